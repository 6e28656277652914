"""Slips that would give a believable number get a warning or a refusal, and clean data get none."""

import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT, assert_same, matrix
from xgravity.inputs import chunking


@pytest.mark.parametrize(("scale", "share"), [(1e-3, "over 99.9%"), (1e3, "under 1%")])
@pytest.mark.parametrize("prepare", [lambda flows: xg.solve(flows, theta=5), xg.baseline])
def test_trade_in_other_units_than_domestic_sales(flows, scale, share, prepare):
    with pytest.warns(xg.DataWarning, match=f"of 24 locations buy {share} at home.*same units"):
        prepare(flows.where(flows.exporter == flows.importer, flows * scale))


def test_germany_under_its_other_code(paper_flows):
    def loss(members):
        brexit = xg.shocks.between(paper_flows, "GBR", members, -0.5, both_ways=True)
        return xg.solve(paper_flows, brexit, theta=5).W_hat.sel(location="GBR", year=1990)

    with pytest.warns(xg.DataWarning, match="'DEU'.*1950.*1990.*another label") as caught:
        without = loss(["FRA", "DEU"])
    assert len(caught) == 1
    with pytest.warns(xg.DataWarning, match="'WDEU'.*2000"):
        assert loss(["FRA", "DEU", "WDEU"]) < without - 1e-3


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("linked", [False, True])
def test_a_named_member_that_is_absent(world, lazy, linked, no_compute):
    late = world.exporter[world.sel(year=2000).isnull().all("importer")].item(0)
    data = world.chunk(year=1) if lazy else world
    data = xg.baseline(data) if linked else data
    for shock in (
        {"partial": xg.shocks.agreement(world, ["Avaria", late], 0.5)},
        {"tau_hat": np.exp(xg.shocks.border(world, late, 0.1))},
        {"l_hat": {late: 1.1}},
    ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            with no_compute():
                result = xg.solve(data, **shock, theta=5)
            result.compute()
        [warning] = caught
        assert f"{late!r} in year 2000" in str(warning.message)
        assert warning.filename == __file__


def test_absent_locations_that_are_merely_everyone_else(world):
    everyone = world.exporter.values
    for shock in (
        xg.shocks.border(world, PACT, -0.5),
        xg.shocks.between(world, everyone, "Avaria", -0.5),
        xg.shocks.agreement(world, everyone, 0.1),
        xg.shocks.each_pair(world, 0.5)[-30:],
    ):
        assert (xg.solve(world, shock, theta=5).status == 0).all()


def test_a_cost_ratio_given_as_a_partial_effect(flows):
    with pytest.warns(xg.DataWarning, match="Did you mean tau_hat=") as caught:
        xg.solve(flows, 1 + xg.shocks.border(flows, "Avaria", 0.1), theta=5)
    assert "domestic_shocks" not in str(caught[0].message)


@pytest.mark.parametrize("dim", ["Year", "years", "dim_0", "t"])
def test_years_under_another_name(world, dim):
    effect = xr.DataArray([0.1, 0.2, 0.3], {dim: world.year.values})
    with pytest.warns(xg.DataWarning, match=f"'{dim}' of partial.*'year'|'year'.*'{dim}'"):
        xg.solve(world, xg.shocks.agreement(world, PACT, effect), theta=5)


def test_a_sum_of_shocks_with_no_year_in_common(world):
    early, late = (xg.shocks.border(world, "Avaria", world.year[[at]] / 4000) for at in (0, 1))
    with pytest.raises(xg.InputError, match=r"no problem to solve|same labels on 'year'"):
        xg.solve(world, early + late, theta=5)


@pytest.mark.parametrize(
    "derive",
    [
        lambda shock: shock,
        lambda shock: shock.chunk(exporter=5)[::-1] * np.ones(24),
        lambda shock: xr.concat([shock, 2 * shock], "draw").isel(draw=[1, 0]).cumsum("draw"),
        lambda shock: shock.where(shock < 0).reindex(exporter=PACT).fillna(0) - 0 * shock.mean(),
    ],
)
def test_a_chunked_array_and_its_transpose_stay_apart(flows, derive, no_compute):
    ban = xg.shocks.between(flows, "Avaria", "Corvia", -1.0)
    shocks = {"ban": ban, "reverse": ban.copy(data=ban.values.T)}

    def solve_all(prepare):
        given = {name: derive(prepare(shock)) for name, shock in shocks.items()}
        apart = [xg.solve(flows, shock, theta=5).W_hat for shock in given.values()]
        together = xg.solve(flows, **xg.scenarios(given), theta=5).W_hat
        return xr.Dataset({"ban": apart[0], "reverse": apart[1], "together": together})

    with no_compute():
        lazy = solve_all(lambda shock: shock.chunk())
    assert_same(lazy.compute(), solve_all(lambda shock: shock))


def test_a_shock_and_its_reverse_stay_apart_when_added_to_a_lazy_one(flows):
    wall = xg.shocks.between(flows, "Avaria", "Corvia", -1.0)
    back = wall.rename(exporter="importer", importer="exporter")
    pact = xg.shocks.agreement(flows, PACT, 0.3)

    def solve(pact):
        shocks = xg.scenarios({"wall": pact + wall, "back": pact + back})
        apart = (xg.solve(flows, pact + shock, theta=5) for shock in (wall, back))
        together = xg.solve(flows, **shocks, theta=5).W_hat
        return xr.Dataset({"together": together, "compared": xg.compare(*apart).W_hat})

    assert_same(solve(pact.chunk()).compute(), solve(pact))
    stack = xr.concat([pact.chunk() + wall, pact.chunk() + back], "direction")
    with contextlib.suppress(xg.InputError):  # dask has lost one of them by now
        lazy = xg.solve(flows, stack, theta=5).W_hat
        np.testing.assert_allclose(lazy, solve(pact).together, rtol=1e-10)


def test_what_cannot_fit_in_memory_is_refused_at_once(flows, monkeypatch, solved):
    monkeypatch.setattr(chunking, "memory_available", lambda: 10**9)
    theta = np.linspace(2, 9, 200_000)
    with pytest.raises(xg.InputError, match=r"2\.5 GB.*1\.0 GB.*bilateral=False.*\.chunk\(\)"):
        xg.solve(flows, theta=theta)
    with pytest.raises(xg.InputError, match=r"shock would take 1\.8 GB.*\.chunk\(\)"):
        xg.shocks.border(flows, PACT, xr.DataArray(np.zeros(400_000), dims="draw"))
    assert not solved


def test_negative_flows_are_counted_with_their_usual_cause():
    with pytest.raises(xg.InputError, match=r"3 flow.*is -1; .*is -2; .*is -3.*'B'.*re-exports"):
        xg.solve(matrix([[9, -1, 1], [1, -2, 1], [-3, 1, 9]]), theta=5)


def test_a_typo_in_one_cell_is_not_called_a_missing_domestic_flow():
    flows = matrix(np.ones((4, 4)) + np.eye(4), ["France", "Italy", "Spain", "Frnace"])
    flows[3] = flows[:, 3] = np.nan
    flows[3, 1], flows[0, 1] = 1, np.nan
    with pytest.raises(xg.InputError, match=r"'Frnace' has only 1 flow.*misspelling of 'France'"):
        xg.solve(flows, theta=5)


def test_swapped_letters_suggest_the_right_code():
    with pytest.raises(xg.InputError, match=r"Did you mean 'GBR'\?"):
        xg.shocks.border(matrix(np.ones((3, 3)), ["GRC", "GBR", "GRD"]), "GRB", 0.1)


@pytest.mark.parametrize("function", [xg.solve, xg.rebase, xg.conditional])
def test_sigma_is_answered_with_theta(flows, function):
    with pytest.raises(xg.InputError, match="theta = sigma - 1"):
        function(flows, sigma=6)


def test_a_dataset_of_draws_as_an_effect(flows):
    draws = xr.Dataset({"rta": ("draw", [0.1, 0.2]), "eu": ("draw", [0.3, 0.4])})
    with pytest.raises(xg.InputError, match="Pick one of its variables, 'rta', 'eu'"):
        xg.shocks.agreement(flows, PACT, draws)


def test_years_as_text_get_advice_that_works(world):
    x = xg.shocks.agreement(
        world, PACT, xr.DataArray([0.1] * 3, {"year": ["2000", "2010", "2020"]})
    )
    with pytest.raises(xg.InputError, match="Those of partial are not numbers") as error:
        xg.solve(world, x, theta=5)
    remedy = str(error.value).split("Convert them with ")[1].rstrip(".")
    assert (xg.solve(world, eval(remedy), theta=5).status == 0).all()


@pytest.fixture(scope="module")
def linked():
    return xg.tutorial.synthetic_baseline(4, 4, years=[2010]).squeeze("year")


def test_a_tariff_that_is_passed_with_no_name(linked):
    duty = xg.shocks.between(linked, "Avaria", "Corvia", 0.25, both_ways=True)
    for slip in (xg.solve, xg.rebase):
        with pytest.warns(xg.DataWarning, match="raises trade.*tariff_change=.*partial="):
            slip(linked, duty, theta=5)
    with pytest.warns(xg.DataWarning, match="scenario 'duty' has no name"):
        xg.scenarios({"duty": xg.shocks.border(linked, "Avaria", 0.1)})
    pact = xg.shocks.agreement(linked, ["Avaria", "Corvia"], 0.25)
    meant = xg.solve(linked, partial=duty, theta=5)
    assert_same(meant, xg.solve(linked, pact, theta=5))
    xg.solve(linked, **xg.scenarios({"wall": -duty, "pact": {"partial": duty}}), theta=5)


def test_a_tariff_that_is_removed_twice(linked):
    areas = [xg.shocks.free_trade(linked, ["Avaria", "Corvia", x]) for x in ("Brelund", "Dunmark")]
    with pytest.warns(xg.DataWarning, match="into subsidies.*from '(Avaria|Corvia)'.*twice"):
        xg.solve(linked, tariff_change=sum(areas), theta=5)
    rates = xg.solve(linked, tariff_change=np.minimum(*areas), theta=5).tariff_prime
    assert rates.min() == rates.sel(importer="Avaria").max() == 0
    subsidy = xg.shocks.between(linked, "Avaria", "Corvia", -0.1)
    xg.solve(xg.baseline(linked.X), tariff_change=subsidy, theta=5)


def test_a_sum_of_shocks_that_loses_sectors(linked):
    rates = xr.DataArray([0.25, 0.1], {"sector": linked.sector.values[:2]})
    narrow = xg.shocks.between(linked, "Avaria", "Corvia", 1.0) * rates
    reply = xg.shocks.between(linked, "Corvia", "Avaria", 0.25)
    xg.solve(linked, tariff_change=narrow, theta=5)
    with pytest.warns(xg.DataWarning, match="for 4 sectors, but has only 2 left"):
        xg.solve(linked, tariff_change=narrow + reply, theta=5)
    advised = xg.shocks.between(linked, "Avaria", "Corvia", rates) + reply
    assert xg.solve(linked, tariff_change=advised, theta=5).tariff_change.sum() == 1.35


def test_other_sums_that_lose_sectors(linked):
    between, steel = xg.shocks.between, xr.DataArray([0.25], {"sector": ["Metals"]})
    duty = between(linked, "Avaria", "Corvia", 0.1)
    table = between(linked, "Brelund", "Corvia", steel).sel(sector=["Metals"]).to_dataframe("rate")
    table = table.reset_index().drop(columns="year", errors="ignore")
    for total in (
        between(linked.X, "Avaria", "Corvia", 0.1) + between(linked.X, "Brelund", "Corvia", steel),
        duty + steel * between(linked, "Avaria", "Corvia", 1.0),
        duty + xg.read_pairs(table, "rate", sector="sector").rate,
    ):
        with pytest.warns(xg.DataWarning, match="for 4 sectors, but has only 1 left"):
            xg.solve(linked, tariff_change=total, theta=5)
    advised = duty + xg.read_pairs(table, "rate", like=linked, fill=0).rate
    assert xg.solve(linked, tariff_change=advised, theta=5).tariff_change.sum() == 0.65
    selected = (duty + between(linked, "Brelund", "Corvia", steel)).sel(sector=["Metals"])
    xg.solve(linked.X.sel(sector=["Metals"]), selected, theta=5)
    xg.solve(linked.X.sel(sector=["Metals"]), **xg.scenarios({"x": {"partial": selected}}), theta=5)


def test_tables_with_equal_rates_that_share_only_some_sectors(linked):
    first, second, third, _ = linked.sector.values
    rows = [("Avaria", "Corvia", [first, second]), ("Corvia", "Avaria", [second, third])]
    tables = (pd.DataFrame({"i": i, "j": j, "sector": k, "duty": 0.25}) for i, j, k in rows)
    war = sum(xg.read_pairs(table, "duty", fill=0).duty for table in tables)
    for shocks in ({"tariff_change": war}, xg.scenarios({"war": {"tariff_change": war}})):
        with pytest.warns(xg.DataWarning, match="for 4 sectors, but has only 1 left"):
            xg.solve(linked, **shocks, theta=5)


def test_productivity_for_all_sectors_beside_that_of_one(linked):
    everywhere = xr.DataArray([1.1] * 4, {"sector": linked.sector.values})
    for a_hat, message in (
        ({"Avaria": 1.1, "Corvia": everywhere[:1]}, "for all sectors.* only 1 of 4"),
        ({"Avaria": 1.1, "Corvia": {"Metals": 1.2}}, "for all sectors.* only 1 of 4"),
        ({"Avaria": everywhere[0]}, "selected from one sector"),
    ):
        with pytest.raises(xg.InputError, match=f"a_hat for 'Avaria' .*{message}"):
            xg.solve(linked, a_hat=a_hat, theta=5)
        shocks = xg.scenarios({"one": {"a_hat": a_hat}, "two": {"a_hat": {"Avaria": everywhere}}})
        with pytest.raises(xg.InputError, match=f"scenario 'one' .*{message}"):
            xg.solve(linked, **shocks, theta=5)
    draws = xr.DataArray([1.2, 1.3], dims="draw")
    a_hat = {"Avaria": everywhere, "Corvia": {"Metals": draws}, "Brelund": 1.4}
    given = xg.solve(linked, a_hat=a_hat, theta=5).a_hat.isel(draw=1)
    assert given.sel(location=list(a_hat)).T.values.tolist() == [
        [1.1] * 4,
        [1.3, 1, 1, 1],
        [1.4] * 4,
    ]


def test_free_trade_at_another_years_rates():
    panel = xg.tutorial.synthetic_baseline(4, 3, years=[2000, 2020])
    early, late = panel.sel(year=2000), panel.sel(year=2020)
    cut = xg.shocks.free_trade(late, ["Avaria", "Corvia"])
    for shocks in ({"tariff_change": cut}, xg.scenarios({"area": {"tariff_change": cut}})):
        xg.solve(late, **shocks, theta=5)
        for world in (early, panel):
            with pytest.warns(xg.DataWarning, match="that of 2020, but .* the rates of 2000"):
                xg.solve(world, **shocks, theta=5)
    mixed = cut + xg.shocks.free_trade(early, ["Brelund", "Dunmark"])
    for x in (
        cut,
        mixed,
        0.25 - late.tariff,
        xg.scenarios({"x": {"tariff_change": cut}}).tariff_change,
    ):
        options = {"theta": 5, "domestic_shocks": True}
        with pytest.warns(xg.DataWarning, match="2020, but .* the rates of 2000") as caught:
            xg.solve(early, tariff_change=x, **options)
        remedy = str(caught[0].message).split("confirm with ")[1].rstrip(".")
        xg.solve(early, tariff_change=eval(f"x{remedy}"), **options)


@pytest.mark.parametrize("has_inputs", [False, True])
@pytest.mark.parametrize("sectors", ["Metals", ["Metals"], ["Metals", "Farming"]])
def test_selected_sectors_do_not_pass_for_the_whole_economy(linked, sectors, has_inputs):
    whole = linked if has_inputs else xg.baseline(linked.X, tariff=linked.tariff)
    selection = whole.sel(sector=sectors)
    for use in (
        lambda: xg.solve(selection, theta=5),
        lambda: xg.rebase(selection, theta=5),
        lambda: xg.aggregate(selection, {"Union": ["Avaria", "Corvia"]}),
        lambda: xg.sensitivity(selection, "Avaria", theta=5),
        lambda: xg.optimal_tariffs(selection, "Avaria", theta=5),
    ):
        with pytest.raises(xg.InputError, match="of its 4 sectors left"):
            use()
    assert xg.solve(xg.baseline(selection.X, tariff=selection.tariff), theta=5).status == 0


def test_a_list_of_elasticities_for_the_sectors(linked):
    with pytest.warns(xg.DataWarning, match="separate problems.*dict by sector"):
        xg.solve(linked, theta=[7, 8, 4, 6])
    xg.solve(linked, theta=[4, 6, 7, 8])


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize("sectors", ["Metals", ["Metals"], ["Metals", "Farming"]])
def test_totals_do_not_pass_for_those_of_the_selected_sectors(linked, sectors, is_lazy):
    result = xg.solve(linked.chunk() if is_lazy else linked, a_hat={"Avaria": 1.1}, theta=5)
    with pytest.warns(xg.DataWarning, match="'Metals'.* 'Exports' will cover all sectors"):
        xg.table(result.sel(sector=sectors), "Exports")
    with pytest.warns(xg.DataWarning, match="'Metals'.* 'Q_hat' will cover all sectors"):
        assert "Metals" not in xg.plot.ranking(result.sel(sector=sectors), "Q_hat").get_title()
    xg.table(result.sel(sector=sectors), "Welfare")
    xg.table(result.sel(sector=sectors), "Output", by="sector")
