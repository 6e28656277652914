import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT, matrix

FLOWS = matrix(np.ones((3, 3)), "CAB")


def shocked(shock):
    return {"".join(pair): value for pair, value in shock.to_series().items() if value != 0}


@pytest.mark.parametrize("effect", [0.5, -np.inf])
def test_which_pairs_each_builder_shocks(effect):
    built = {
        "AB BA": xg.shocks.agreement(FLOWS, ["A", "B"], effect),
        "AC CA BC CB": xg.shocks.border(FLOWS, ["A", "B"], effect),
        "AB AC BC": xg.shocks.between(FLOWS, ["A", "B"], ["B", "C"], effect),
    }
    for pairs, shock in built.items():
        assert shocked(shock) == dict.fromkeys(pairs.split(), effect)
        assert shock.shape == (3, 3)


def test_each_pair_is_every_agreement_lazily(world, no_compute):
    effect = xr.DataArray([0.1, 0.2, 0.3], world.year.coords)
    with no_compute():
        pairs = xg.shocks.each_pair(world[:, ::-1], effect)
    assert pairs.dims == ("scenario", "year", "exporter", "importer")
    assert len(set(pairs.scenario.values)) == 24 * 23 / 2
    for shock in pairs.compute():
        members = shock.scenario.item().split("-")
        assert members == sorted(members)
        assert (shock.variable == xg.shocks.agreement(world[:, ::-1], members, effect)).all()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: xg.shocks.agreement(FLOWS, ["A", "A"], 1), "two members or more"),
        (lambda: xg.shocks.agreement(FLOWS, ["A", "b"], 1), "Did you mean 'B'"),
        (lambda: xg.shocks.border(FLOWS, [], 1), "members is empty"),
        (lambda: xg.shocks.border(FLOWS, ["A"], [1, 2]), "DataArray that names its dim"),
        (lambda: xg.shocks.each_pair(matrix(np.eye(4), ["A-B", "C", "A", "B-C"]), 1), "'A-B-C'"),
        (lambda: xg.scenarios({}), "at least one entry"),
        (lambda: xg.scenarios({"x": {"ahat": {"A": 2}}}), "Did you mean 'a_hat'"),
        (lambda: xg.scenarios({"x": {"a_hat": {"A": 2}}, "y": {"c_hat": {"A": 2}}}), "excludes"),
        (lambda: xg.scenarios({"x": xg.shocks.each_pair(FLOWS, 1)}), "'scenario' of its own"),
    ],
)
def test_mistakes(build, message):
    with pytest.raises(xg.InputError, match=message):
        build()


def test_scenarios_leave_alone_what_they_do_not_name(world):
    by_year = xr.DataArray([0.3, 0.2, 0.1], {"year": [2020, 2010, 2000]})
    named = {
        "pact": {"partial": xg.shocks.agreement(world, ["Avaria", "Corvia"], by_year)},
        "cost": {"tau_hat": xr.DataArray([[2]], {"exporter": ["Corvia"], "importer": ["Avaria"]})},
        "boom": {"a_hat": {"Corvia": 1.1}, "l_hat": {"Avaria": 1.2}},
        "none": {},
    }
    together = xg.solve(world, **xg.scenarios(named), theta=5)
    assert together.scenario.values.tolist() == list(named)
    for name, shock in named.items():
        alone = xg.solve(world, **shock, theta=5)
        xr.testing.assert_allclose(together.W_hat.sel(scenario=name, drop=True), alone.W_hat)


def test_scenarios_drop_no_year_silently(world):
    early, late = (xg.shocks.border(world, "Avaria", world.year[at] / 2000) for at in ([0], [1]))
    with pytest.raises(xg.InputError, match="same labels on 'year'"):
        xg.scenarios({"early": early, "late": late})


def test_members_may_be_a_selection_of_labels():
    assert xg.shocks.border(FLOWS, FLOWS.exporter[:2], 1).equals(
        xg.shocks.border(FLOWS, [*"CA"], 1)
    )


def test_a_sum_that_has_lost_locations_is_noticed():
    flows = FLOWS + np.eye(3)
    table = pd.DataFrame({"exporter": ["A"], "importer": ["B"], "ban": [-1.0]})
    pact = xg.shocks.agreement(flows, ["B", "C"], 0.5)
    cut = pact + xg.read_pairs(table, "ban", fill=0).ban
    for use in (lambda: xg.solve(flows, cut, theta=5), lambda: xg.scenarios({"both": cut})):
        with pytest.warns(xg.DataWarning, match="over 3 locations but has only 2 left.*like=flows"):
            use()

    whole = pact + xg.read_pairs(table, "ban", fill=0, like=flows).ban
    assert shocked(xg.solve(flows, whole, theta=5).partial) == {"AB": -1, "BC": 0.5, "CB": 0.5}
    assert xg.solve(flows[1:, 1:], whole[1:, 1:], theta=5).status == 0
    assert xg.solve(flows, cut.drop_attrs(), theta=5).status == 0
    with pytest.raises(xg.InputError, match="names 'A', not among the locations"):
        xg.read_pairs(table, "ban", like=flows[::2, ::2])


WORLD = xg.tutorial.synthetic_baseline(3, 3, years=[2010, 2020])


def test_both_ways_mirrors_each_partners_rate():
    rates = pd.Series({"A": 0.1, "B": 0.3}).rename_axis("exporter")
    assert shocked(xg.shocks.between(FLOWS, [*"AB"], "C", rates)) == {"AC": 0.1, "BC": 0.3}
    war = xg.shocks.between(FLOWS, [*"AB"], "C", rates, both_ways=True)
    assert shocked(war) == {"AC": 0.1, "CA": 0.1, "BC": 0.3, "CB": 0.3}
    overlapping = xg.shocks.between(FLOWS, [*"AB"], [*"AB"], 0.5, both_ways=True)
    assert shocked(overlapping) == {"AB": 0.5, "BA": 0.5}
    table = xg.shocks.between(FLOWS, [*"AB"], "C", rates)
    for one_way in (table.where(table != 0), table.sel(importer=["C"])):
        for sides in (([*"AB"], "C"), ([*"ABC"], [*"ABC"])):
            mirrored = xg.shocks.between(FLOWS, *sides, one_way, both_ways=True).fillna(0)
            assert shocked(mirrored) == shocked(war)


@pytest.mark.parametrize("is_lazy", [False, True])
def test_both_ways_leaves_a_rate_that_is_at_its_level_already(is_lazy, no_compute):
    world = xg.baseline(FLOWS, tariff=xg.shocks.between(FLOWS, "A", "B", 0.2))
    removal = 0.0 - (world.chunk() if is_lazy else world).tariff
    with pytest.warns(xg.DataWarning, match="0 on the reverse routes.*effect != 0"):  # noqa: PT031
        with no_compute():
            change = xg.shocks.between(world, "A", "B", removal, both_ways=True)
        assert shocked(change.compute()) == {"AB": -0.2}


@pytest.mark.parametrize("world", [WORLD, WORLD.chunk(year=1)], ids=["eager", "lazy"])
def test_both_ways_sets_each_routes_own_rate_to_a_level(world):
    change = xg.shocks.between(world, "Avaria", "Corvia", 0.25 - world.tariff, both_ways=True)
    rates = world.tariff + change
    for exporter, importer in (("Avaria", "Corvia"), ("Corvia", "Avaria")):
        np.testing.assert_allclose(rates.sel(exporter=exporter, importer=importer), 0.25)
    assert not change.sel(importer="Brelund").any()


@pytest.mark.parametrize("data", [WORLD, WORLD.X], ids=["baseline", "flows"])
def test_each_builder_takes_sectors(data):
    for build in (
        lambda **only: xg.shocks.agreement(data, ["Avaria", "Corvia"], 0.5, **only),
        lambda **only: xg.shocks.border(data, "Avaria", 0.5, **only),
        lambda **only: xg.shocks.between(data, "Avaria", "Corvia", 0.5, both_ways=True, **only),
        lambda **only: xg.shocks.each_pair(data, 0.5, **only),
    ):
        some = build(sectors="Farming")
        assert some.dims[-3:] == ("sector", "exporter", "importer")
        assert (some == build() * (WORLD.sector == "Farming")).all()
        with pytest.raises(xg.InputError, match="Did you mean 'Farming'"):
            build(sectors=["farming"])


def test_an_effect_by_sector_is_zero_where_it_is_not_given():
    rates = pd.Series({"Services": 0.3, "Metals": 0.1}).rename_axis("sector")
    shock = xg.shocks.between(WORLD, "Avaria", "Corvia", rates)
    by_sector = shock.sum(["exporter", "importer"]).to_series().to_dict()
    assert by_sector == {"Metals": 0.1, "Farming": 0, "Services": 0.3}


def test_free_trade_removes_tariffs_among_members_only():
    change = xg.shocks.free_trade(WORLD, ["Avaria", "Corvia"], sectors="Metals")
    freed = (
        (WORLD.sector == "Metals") & (WORLD.exporter != "Brelund") & (WORLD.importer != "Brelund")
    )
    xr.testing.assert_equal(WORLD.tariff + change, WORLD.tariff.where(~freed, 0.0))
    with pytest.raises(xg.InputError, match="needs tariffs to remove"):
        xg.shocks.free_trade(WORLD.X, ["Avaria", "Corvia"])
    with pytest.raises(xg.InputError, match=r"'tariff_change': ..."):
        xg.scenarios({"pact": change})


def test_scenarios_never_blur_which_sectors_a_shock_is_for():
    duty = xg.shocks.between(WORLD, "Avaria", "Corvia", 0.2)
    in_metals = xg.shocks.between(WORLD, "Avaria", "Corvia", 0.2, sectors="Metals")

    def solve(**changes):
        shocks = xg.scenarios({name: {"tariff_change": x} for name, x in changes.items()})
        return xg.solve(WORLD, **shocks, theta=4).tariff_change.sum(["exporter", "importer"])

    assert solve(all=duty, one=in_metals).values.tolist() == [[0.2, 0.2, 0.2], [0.2, 0, 0]]
    apart = solve(first=in_metals[[0]], second=duty.expand_dims(sector=["Farming"]))
    assert apart.values.tolist() == [[0.2, 0, 0], [0, 0.2, 0]]
    with pytest.raises(xg.InputError, match="'all' has a value for all sectors"):
        solve(all=duty, one=in_metals[[0]])
    with pytest.raises(xg.InputError, match="'one' was selected from one sector"):
        solve(one=in_metals[0])


@pytest.mark.parametrize("name", ["Country", "iso3", "partner"])
def test_an_effect_by_location_under_another_name(flows, name):
    rates = pd.Series({"Avaria": 0.1, "Brelund": 0.2, "Nowhere": 0.3}).rename_axis(name)
    with pytest.warns(xg.DataWarning, match=rf"'{name}' that lists locations.*xg\.change"):
        xg.shocks.between(flows, PACT, "Dunmark", rates)
    advised = xg.shocks.between(flows, PACT, "Dunmark", rates[:2].rename_axis("exporter"))
    assert advised.sel(exporter=PACT, importer="Dunmark").values.tolist() == [0.1, 0.2, 0]


def test_a_shock_with_no_route_says_so(flows):
    with pytest.warns(xg.DataWarning, match="zero everywhere.*agreement"):
        xg.shocks.border(flows, flows.exporter, -0.3)
    with pytest.warns(xg.DataWarning, match="zero everywhere"):
        xg.shocks.between(flows, "Avaria", "Avaria", -0.3)
