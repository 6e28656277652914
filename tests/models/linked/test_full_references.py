"""The full model against KITE, KITE.jl, TradMod.jl and Baqaee and Farhi's code."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from xgravity import change

SHORT_RUN = {
    "sector_mobility": 0,
    "value_added_elasticity": 0.05,
    "input_elasticity": 0.05,
    "final_elasticity": 0.9,
}
WEST = [
    *("Austria", "Denmark", "Finland", "France", "Germany", "Greece", "Ireland", "Italy"),
    *("Netherlands", "Portugal", "Spain", "Sweden", "UK", "USA", "Canada", "Japan"),
]
EU = [
    *("AUT", "BEL", "BGR", "CYP", "CZE", "DEU", "DNK", "ESP", "EST", "FIN", "FRA", "GRC", "HUN"),
    *("IRL", "ITA", "LTU", "LUX", "LVA", "MLT", "NLD", "POL", "PRT", "ROM", "SVK", "SVN", "SWE"),
]


def expected(shared, name):
    return pd.read_csv(shared / "expected" / "full" / f"{name}.csv", index_col="location")


def assert_as_kite(shared, case, result):
    """Compare hats to 1e-9, and amounts of money to 1e-9 of the location's value added."""
    table = expected(shared, "kite").query("case == @case")
    result = result.sel(location=table.index.values)
    assert len(table) == result.sizes["location"] > 0
    for name in ("W_hat", "nw_hat", "P_hat"):
        assert_allclose(result[name], table[name], rtol=1e-9, err_msg=name)
    for ours, theirs in [
        ("revenue_prime", "tariff_revenue"),
        ("export_tax_revenue_prime", "export_tax_revenue"),
        ("transfer", "transfer"),
    ]:
        if table[theirs].notna().all():
            gap = (result.get(ours, 0.0) - table[theirs].values) / result.value_added
            assert_allclose(gap, 0, atol=1e-9, err_msg=ours)
    if table.emissions_mt.notna().all():
        assert_allclose(result.emissions_prime.sum("sector"), table.emissions_mt, rtol=1e-9)


@pytest.mark.parametrize("case", ["xt_china", "xt_lerner", "co_shared", "co_export_tax"])
def test_export_taxes_and_shared_burdens_on_nafta(shared, nafta, published, case):
    theta = nafta.theta
    deficits = "balanced" if case == "xt_lerner" else "constant"
    world = xg.rebase(published, theta=theta, deficits=deficits)
    goods, sharing = world.sector.values[:20], change.shared_burden(WEST)
    raw = ["Mining", "Minerals", "Basic metals"]
    advanced = ["Office", "Electrical", "Communication", "Medical"]
    against_china = {"exporters": WEST, "importers": "China"}
    policy = {
        "xt_china": change.export_tax(exporters="China", sectors=raw, add=0.25),
        "xt_lerner": change.export_tax(exporters="Mexico", sectors=goods, add=0.2),
        "co_shared": change.trade_cost(**against_china, both_ways=True, sectors=goods, times=1.5)
        + sharing,
        "co_export_tax": change.export_tax(**against_china, sectors=advanced, add=0.3) + sharing,
    }[case]
    assert_as_kite(shared, case, xg.solve(world, policy, theta=theta))


@pytest.fixture(scope="module")
def ten_by_eleven(shared):
    """Give the baselines by use and pooled, and theta."""
    table = pd.read_csv(shared / "data" / "wiod2008_10x11_co2.csv", index_col="seller")
    tonnes = table.pop("co2_kt") / 1000

    def split(labels, *names):
        return pd.MultiIndex.from_tuples([tuple(label.split(".")) for label in labels], names=names)

    table.index = split(table.index, "exporter", "sector")
    table.columns = split(table.columns, "importer", "use")
    tonnes.index = split(tonnes.index, "location", "sector")
    sectors = table.index.unique("sector")
    uses = table.stack(["importer", "use"], future_stack=True).to_xarray().sel(sector=sectors)
    flows, emissions = uses.sum("use"), tonnes.to_xarray()
    inputs = uses.sum("exporter").drop_sel(use="final").rename(sector="input", importer="location")
    return (
        xg.baseline(flows, uses=uses, emissions=emissions),
        xg.baseline(flows, inputs=inputs.rename(use="sector"), emissions=emissions),
        pd.Series([8, 12, 5, 10, 4, 3, 7, 6, 4, 4, 4], sectors),
    )


@pytest.mark.parametrize("case", ["use_war", "use_war_pooled", "co2_tax", "co2_cbam"])
def test_sourcing_by_use_and_carbon_on_wiod(shared, ten_by_eleven, case):
    by_use, pooled, theta = ten_by_eleven
    policy = change.tariff(among=["USA", "CHN"], sectors=theta.index[:8], add=0.25)
    if case.startswith("co2"):
        border = ["chemicals", "minerals", "metals", "utilities"] if case == "co2_cbam" else False
        policy = change.carbon_price(locations=["DEU", "FRA", "EU_rest"], add=50, border=border)
    world = by_use if case == "use_war" else pooled
    assert_as_kite(shared, case, xg.solve(world, policy, theta=theta))


def five_by_four(shared, column):
    def read(name, *dims):
        table = pd.read_csv(shared / "data" / f"wiod2008_5x4_{name}.csv", index_col=dims)
        return table[column].to_xarray()

    flows = read("flows", "sector", "exporter", "importer")
    world = xg.baseline(flows, inputs=read("inputs", "location", "input", "sector"))
    return world, {"primary": 8, "light": 5, "heavy": 4, "services": 5}


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_scale_economies(shared, method):
    world, theta = five_by_four(shared, "balanced")
    mu = {"primary": 0, "light": 1 / 5, "heavy": 1 / 4, "services": 0}
    world, table = xg.assume(world, scale_elasticity=mu), expected(shared, "scale")
    result = xg.solve(world, change.trade_cost(times=1.1), theta=theta, method=method)
    for name in table:
        assert_allclose(result[name].sel(location=table.index.values), table[name], rtol=1e-9)


def test_the_short_run_of_baqaee_and_farhi(shared):
    world, theta = five_by_four(shared, "observed")
    cut_off = change.trade_cost(exporters="RUS", importers=["DEU", "REST"], times=2.5)
    result = xg.solve(xg.assume(world, **SHORT_RUN), cut_off, theta=theta)
    table = expected(shared, "baqaee_farhi")
    ours = np.log(result.W_hat.sel(location=table.index.values))
    assert_allclose(ours, table.log_W_hat, rtol=0, atol=1e-6)


@pytest.mark.filterwarnings("ignore::xgravity.DataWarning")  # The table needs its repairs.
def test_the_short_run_on_all_of_wiod_by_use(shared, monkeypatch):
    monkeypatch.setenv("XGRAVITY_DATA", str(shared / "data"))
    world = xg.baseline(**xg.tutorial.wiod([2008], by_use=True)).squeeze("year", drop=True)
    cut_off = change.trade_cost(exporters="RUS", importers=EU, times=2.5)
    result = xg.solve(xg.assume(world, **SHORT_RUN), cut_off, theta=5, bilateral=False)
    table = expected(shared, "wiod2008_short_run")
    assert_allclose(result.W_hat.sel(location=table.index.values), table.W_hat, rtol=1e-4)
