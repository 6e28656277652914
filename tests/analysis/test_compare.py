import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import DIAGNOSTICS, PACT, matrix

EU = ["AUT", "DNK", "ESP", "FIN", "FRA", "GRC", "IRL", "ITA", "NLD", "PRT", "SWE"]


def assert_like(compared, direct):
    """Every variable, though one that is alike in all scenarios may lack their dim."""
    assert set(compared) == set(direct)
    for name in set(direct) - set(DIAGNOSTICS):
        found, expected = xr.broadcast(compared[name], direct[name])
        assert_allclose(found, expected, rtol=1e-8, atol=1e-12, err_msg=name)
        assert compared[name].attrs["long_name"] == direct[name].attrs["long_name"]


@pytest.fixture
def result(world):
    shocks = {
        name: xg.shocks.border(world, PACT, x) for name, x in (("soft", -0.1), ("hard", -0.4))
    }
    return xg.solve(world, **xg.scenarios(shocks), theta=5, psi=1)


def test_hard_against_soft_brexit_is_the_remaining_shock(paper_flows):
    soft, hard = (
        xg.shocks.between(paper_flows, "GBR", EU, x, both_ways=True) for x in (-0.2, -0.5)
    )
    options = {"theta": 5.03, "psi": 1.24}
    both = xg.solve(paper_flows, **xg.scenarios({"soft": soft, "hard": hard}), **options)
    compared = xg.compare(both, "soft").sel(scenario="hard", drop=True)
    direct = xg.solve(both.X_prime.sel(scenario="soft", drop=True), hard - soft, **options)
    assert_like(compared, direct)
    groups = {"EU": EU, "UK": ["GBR"], "World": paper_flows.exporter.values}
    table = xg.summary(compared, groups)
    assert_allclose(table, xg.summary(direct, groups), atol=1e-8)
    assert (table.Welfare < 0).all()


@pytest.mark.parametrize("deficits", ["constant", "universal", "balanced"])
def test_every_kind_of_shock_on_flows(world, deficits):
    options = {"theta": [4, 6], "psi": 0.7, "deficits": deficits}
    cost, pact = np.exp(xg.shocks.border(world, PACT, 0.1)), xg.shocks.agreement(world, PACT, 0.4)
    base = xg.solve(world, tau_hat=cost, a_hat={"Avaria": 1.2}, **options)
    result = xg.solve(world, pact, l_hat={"Corvia": 0.9}, **options)
    rest = {"tau_hat": 1 / cost, "a_hat": {"Avaria": 1 / 1.2}, "l_hat": {"Corvia": 0.9}}
    direct = xg.solve(base.X_prime, pact, **rest, **options)
    assert_like(xg.compare(result, base), direct)
    assert xg.compare(result, base).attrs["shocks"] == direct.attrs["shocks"]


@pytest.mark.parametrize(
    ("kind", "deficits"),
    [
        ("inputs", "constant"),
        ("inputs", "balanced"),
        ("sectors", "constant"),
        ("inputs", "universal"),
        ("one", "universal"),
        ("awkward", "constant"),
    ],
)
def test_a_baseline_against_its_rebase(economy, awkward, kind, deficits):
    world = {
        "inputs": economy,
        "sectors": xg.baseline(economy.X, tariff=economy.tariff),
        "one": xg.baseline(economy.X.sum("sector")),
        "awkward": awkward,
    }[kind]
    a, b = world.exporter.values[:2]
    theta = 5 if kind == "one" else 3 + xr.ones_like(world.sector, float).cumsum()
    options = {"theta": theta, "psi": 0.5 * (kind == "sectors"), "deficits": deficits}
    tariff, cost = xg.shocks.between(world.X, b, a, 0.3), xg.shocks.between(world.X, a, b, -0.2)
    first = {"tariff_change": tariff, "a_hat": {a: 1.1}, "l_hat": {b: 1.05}}
    if kind == "one":  # without tariffs, universal deficits are the same rule from any baseline
        first["tariff_change"] = 0 * tariff
    result = xg.solve(world, cost, tariff_change=2 * tariff, **options)
    rest = {"a_hat": {a: 1 / 1.1}, "l_hat": {b: 1 / 1.05}}
    rest["tariff_change"] = 2 * tariff - first["tariff_change"]
    compared = xg.compare(result, xg.solve(world, **first, **options))
    if (kind, deficits) == ("inputs", "universal"):  # the rule moves with value added per output
        rest["xi_hat"] = compared.xi_hat.reset_coords(drop=True)
        assert 0 < abs(rest["xi_hat"] - 1).max() < 0.01
    direct = xg.solve(xg.rebase(world, **first, **options), cost, **rest, **options)
    assert_like(compared, direct)
    groups = {"all": world.exporter.values, "two": [a, b]}
    for by in ("location", "sector"):
        assert_allclose(xg.summary(compared, groups, by), xg.summary(direct, groups, by), atol=1e-7)
    xr.testing.assert_allclose(xg.decompose(compared), xg.decompose(direct), atol=1e-7)


def test_a_lazy_war_seen_from_a_tariff_saves(economy, war, no_compute, tmp_path):
    with no_compute():
        lazy = xg.solve(economy, tariff_change=war.tariff_change.chunk(scenario=1), theta=5)
        compared = xg.compare(lazy, "tariff")
    assert compared.X_hat.chunks
    xg.save(compared, tmp_path / "compared.nc")
    first, both = (war.tariff_change.sel(scenario=name, drop=True) for name in ("tariff", "war"))
    moved = xg.rebase(economy, tariff_change=first, theta=5)
    direct = xg.solve(moved, tariff_change=both - first, theta=5)
    with xg.open_archive(tmp_path / "compared.nc") as archive:
        assert_like(archive.sel(scenario="war", drop=True).compute(), direct)


def test_sectors_of_plain_flows_are_compared_apart(economy):
    flows = economy.X.isel(sector=[0, 1])
    soft, hard = (xg.shocks.border(flows, PACT, x) for x in (-0.1, -0.4))
    base = xg.solve(flows, soft, theta=5)
    compared = xg.compare(xg.solve(flows, hard, theta=5), base)
    assert_like(compared, xg.solve(base.X_prime, hard - soft, theta=5))


def test_conditional_results(flows):
    soft, hard = (xg.shocks.border(flows, PACT, x) for x in (-0.1, -0.4))
    options = {"theta": 4, "reference": "Dunmark"}
    base = xg.conditional(flows, soft, **options)
    compared = xg.compare(xg.conditional(flows, hard, **options), base)
    assert_like(compared, xg.conditional(base.X_prime, hard - soft, **options))


def test_multiplicative_deficits_weight_groups_by_the_new_flows(flows):
    base = xg.solve(flows, a_hat={"Avaria": 1.5}, theta=4, deficits="multiplicative")
    compared = xg.compare(xg.solve(flows, theta=4, deficits="multiplicative"), base)
    home = base.X_prime.sel(exporter=PACT, importer=PACT).values.diagonal()
    expected = np.average(compared.domestic_hat.sel(location=PACT), weights=home)
    assert xg.summary(compared, {"pact": PACT}).Domestic.item() == pytest.approx(
        100 * expected - 100
    )


def test_comparisons_chain_and_the_base_has_ones(result):
    compared = xg.compare(result, "soft")
    assert_allclose(xg.summary(compared.sel(scenario="soft")), 0, atol=1e-12)
    assert_like(xg.compare(compared, "hard"), xg.compare(result, "hard"))
    assert_like(xg.compare(result, result.sel(scenario=["soft"])), compared)
    shuffled = result.sel(scenario="soft").isel(year=[2, 0, 1], location=slice(None, None, -1))
    assert_like(xg.compare(result, shuffled), compared)


def test_no_domestic_sales_leave_no_weight():
    flows = matrix([[0, 2, 1], [1, 8, 1], [2, 1, 5]]) / 7
    with pytest.warns(xg.DataWarning, match="exactly zero"):
        results = [xg.solve(flows, a_hat={"B": x}, theta=4) for x in (1.3, 1.1)]
    compared = xg.compare(*results)
    assert xg.summary(compared, {"AB": ["A", "B"]}).Domestic.item() == pytest.approx(
        xg.summary(compared).Domestic["B"]
    )


def test_trade_that_reopens_is_not_left_out_of_its_group(flows):
    flows = xg.rebase(flows, theta=5, deficits="balanced")
    shocks = xg.scenarios({"embargo": xg.shocks.border(flows, ["Avaria"], -np.inf), "open": {}})
    compared = xg.compare(xg.solve(flows, **shocks, theta=5), "embargo")
    assert compared.partial.sel(exporter="Avaria", importer="Corvia").values.tolist() == [0, np.inf]
    assert xg.summary(compared).Exports["open", "Avaria"] == np.inf
    assert xg.summary(compared.sel(scenario="open", location="Avaria")).Welfare.item() > 0
    pact = xg.summary(compared, {"pact": PACT}).loc["open", "pact"]
    assert np.isnan(pact.Exports)
    assert pact.Welfare > 0


def test_a_failed_base_fails_the_comparison(flows):
    shocks = xg.scenarios({"wall": xg.shocks.border(flows, PACT, -np.inf), "none": {}})
    compared = xg.compare(xg.solve(flows, **shocks, theta=5, errors="flag"), "wall")
    assert compared.status.values.tolist() == [2, 2]
    for table in (xg.summary(compared), xg.to_frame(compared)[["W_hat"]]):
        assert (len(table), table.count().sum()) == (48, 0)


def test_selections_never_give_partial_totals(war):
    whole = xg.compare(war, "tariff")
    for selection in ({"location": "Avaria"}, {"location": PACT[::-1]}):
        expected = whole.sel(selection).drop_vars("real_gdp_hat")  # It needs all partners' prices.
        assert_like(xg.compare(war.sel(selection), "tariff"), expected)
    for sectors in (war.sector[1:], war.sector[0]):
        for drop in (False, True):
            part = xg.compare(war.sel(sector=sectors.values, drop=drop), "tariff")
            assert part.Q_hat.count() == part.imports_hat.count() == 0
            assert_allclose(part.sector_Q_hat, whole.sector_Q_hat.sel(sector=sectors))
    assert xg.compare(war.sel(importer=PACT), "tariff").exports_hat.count() == 0
    light = xg.compare(war.drop_dims(["exporter", "importer"]), "tariff")
    assert list(xg.summary(light)) == ["Output", "Welfare", "RealWage", "Revenue"]
    assert light.Q_hat.equals(whole.Q_hat)


def test_lazy_results_stay_lazy_and_are_checked_when_computed(world, no_compute, tmp_path):
    def study(flows, other):
        pact = xg.shocks.agreement(world, PACT, 0.5)
        return xg.compare(xg.solve(flows, pact, theta=5), xg.solve(other, -pact, theta=5))

    lazy = world.chunk(year=1)
    other = lazy * (1 + (lazy.year == 2020))
    with no_compute():
        good, bad = study(lazy, world.chunk(year=2)), study(lazy, other)
    xg.save(good, tmp_path / "compared.nc")
    with xg.open_archive(tmp_path / "compared.nc") as archive:
        assert_like(archive, study(world, world))
        assert archive.status.dtype == np.int8
    with pytest.raises(xg.InputError, match=r"different baselines.*year=2020"):
        bad.W_hat.compute()


def test_different_baselines_are_refused(world, result, war):
    one = result.sel(scenario="hard", year=2010)
    cases = [
        (result, result.sel(scenario="soft", year=2010), r"baseline income, Y.*year=2000"),
        (one, xg.solve(1.001 * one.X, theta=5, psi=1), r"different baselines.*in 24 place"),
        (one, xg.solve(one.X, theta=4, psi=1), "differ in theta"),
        (one, xg.solve(xg.baseline(one.X), theta=5), "base is solved on a baseline"),
        (one, xg.conditional(one.X, theta=5, reference="Avaria"), "base is conditional"),
        (result, result.sel(year=[2000]), "same labels on 'year'"),
        (one.sel(location="Avaria"), one.sel(location="Corvia"), "different selections"),
        (one[["W_hat"]], one[["W_hat"]], "Keep Y and E"),
        (war, war.assign(tariff=war.tariff * 2), "baseline tariff rate"),
        (result, "sotf", "Did you mean 'soft'"),
        (one, "soft", "no dim 'scenario'"),
        (result.W_hat, "soft", "Compare first"),
        (xg.interval(result, "year"), "soft", "take the interval second"),
    ]
    for first, base, message in cases:
        with pytest.raises(xg.InputError, match=message):
            xg.compare(first, base)


@pytest.mark.parametrize(
    "use",
    [
        xg.summary,
        xg.table,
        xg.to_frame,
        xg.decompose,
        xg.plot.ranking,
        lambda quotient: xg.summary(quotient.chunk()),
        lambda quotient: xg.summary(quotient[["W_hat", "E", "spending"]], {"pact": PACT}),
        lambda quotient: xg.interval(quotient.expand_dims(draw=2)),
        lambda quotient: xg.compare(quotient, quotient),
    ],
)
def test_a_quotient_of_results_is_refused(war, use):
    with pytest.raises(xg.InputError, match=r"use xg\.compare"):
        use(war.sel(scenario="war") / war.sel(scenario="tariff"))


def test_a_quotient_on_flows_is_refused_only_where_it_is_wrong(result):
    quotient = result.sel(scenario="hard") / result.sel(scenario="soft")
    compared = xg.compare(result, "soft").sel(scenario="hard")
    with pytest.warns(xg.DataWarning, match=r"IntlTrade.*xg\.compare"):
        gap = abs(xg.summary(quotient) - xg.summary(compared)).max()
    assert list(gap.index[gap > 1e-10]) == ["IntlTrade"]
    for part in (quotient, quotient.chunk(), quotient[["W_hat", "E"]]):
        with pytest.raises(xg.InputError, match=r"use xg\.compare"):
            xg.summary(part, {"pact": PACT})
    with pytest.raises(xg.InputError, match=r"use xg\.compare"):
        xg.compare(quotient, quotient)


def test_a_product_of_results_does_not_weight_groups_in_silence(result):
    with pytest.warns(xg.DataWarning, match=r"Multiplying results.*xg\.compare"):
        xg.summary(result.sel(scenario="hard") * result.sel(scenario="soft"), {"pact": PACT})


def test_what_merely_resembles_a_quotient_is_taken(result, no_compute):
    groups = {"pact": PACT}
    for other in (
        result.mean("year"),
        result.reindex(year=[1990, 2010]),
        result.where(result.Y > 0),
    ):
        assert xg.summary(other, groups).notnull().all(axis=None)
    with no_compute():
        xg.interval(result.chunk().mean("scenario"), "year")
    shares = xg.solve(matrix([[0.75, 0.25], [0.25, 0.75]]), a_hat={"A": 1.1}, theta=4)
    assert xg.summary(shares[["W_hat", "E", "status"]], {"all": ["A", "B"]}).Welfare.item() > 0


@pytest.mark.parametrize("form", ["eager", "lazy", "computed"])
def test_another_theta_by_sector_is_refused_after_a_selection_too(form):
    world = xg.tutorial.synthetic_baseline(4, 3, years=[2010, 2020])
    theta = xr.DataArray([7.0, 8, 4], {"sector": world.sector.values})

    def solve(rate, theta, data=world):
        duty = xg.shocks.between(world, "Avaria", "Corvia", rate)
        data = data if form == "eager" else data.chunk(year=1)
        result = xg.solve(data, tariff_change=duty, theta=theta)[["W_hat", "Y", "E"]]
        return result.compute() if form == "computed" else result

    high, low = solve(0.2, theta), solve(0.1, theta[::-1], world.isel(year=[1, 0]))
    xr.testing.assert_allclose(xg.compare(high, low).W_hat, high.W_hat / low.W_hat)
    with pytest.raises(xg.InputError, match="theta by sector"):
        xg.compare(high, solve(0.2, 2 * theta)).compute()
