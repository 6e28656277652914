"""Recovered changes give back the chosen year, and reveal the shocks that made a panel."""

import warnings

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.history.panels import PAIR, random_panel, value_of
from xgravity import change

quietly = pytest.mark.filterwarnings("ignore::xgravity.DataWarning")


def assert_gives_back(panel, year, **model):
    """Check every route that is open before the change."""
    prices = model.pop("prices", None)
    everything = sum(xg.recover(panel, year, prices=prices, **model).values())
    got = xg.solve(panel, everything, deficits="universal", **model).X_prime
    wanted = panel.sel(year=year, drop=True).where(panel > 0, 0).where(panel.notnull())
    got, wanted = xr.broadcast(got / got.sum(PAIR), wanted / wanted.sum(PAIR))
    assert_allclose(got, wanted, rtol=1e-9)


@quietly
@pytest.mark.parametrize("year", [1950, 1960, 1970, 1980, 1990, 2000])
def test_the_articles_panel_is_given_back(paper_flows, year):
    is_present = paper_flows.sel(year=year).notnull().any("importer")
    places = paper_flows.exporter.values[is_present]
    assert_gives_back(paper_flows.sel(exporter=places, importer=places), year, theta=5.03, psi=1.24)


@quietly
@pytest.mark.parametrize("year", [1995, 2011])
def test_wiod_summed_over_sectors_is_given_back(wiod, year):
    assert_gives_back(wiod.flows.sum("sector"), year, theta=5, psi=[0, 1.24])


@quietly
@pytest.mark.parametrize("seed", range(12))
def test_any_panel_is_given_back_at_any_prices(seed):
    rng = np.random.default_rng(seed)
    panel = random_panel(rng, n=rng.integers(3, 9), zeros=rng.choice([0, 0.1]))
    shape = panel.isel(importer=0, drop=True).rename(exporter="location")
    prices = shape.copy(data=rng.lognormal(0, 0.5, shape.shape)) if seed % 4 else None
    year = rng.choice(panel.year)
    assert_gives_back(panel, year, theta=rng.uniform(2, 9), psi=rng.uniform(0, 2), prices=prices)


@quietly
def test_wiod_with_sectors_and_links_at_the_costs_of_1995(wiod):
    world = xg.baseline(**wiod)
    then = xg.recover(world, 1995, theta=5)
    assert list(then) == ["trade_costs"]
    result = xg.solve(world, then["trade_costs"], theta=5, deficits="universal", bilateral=False)
    percent = 100 * (result.W_hat - 1)
    assert_allclose(percent.sel(year=1995), 0, atol=1e-10)
    got = percent.sel(year=2011, location=["USA", "CHN", "DEU", "POL"])
    assert_allclose(got, [-0.67, -2.9, -4.3, -9.1], rtol=0.02)


@quietly
def test_chinas_loss_depends_on_the_prices(wiod):
    flows = wiod.flows.sum("sector")
    levels = xg.solve(flows, theta=5)
    home_share = (levels.E - levels.imports) / levels.E
    losses = []
    for prices in (None, levels.Y * home_share ** (1.24 / 5)):
        then = xg.recover(flows, 1995, theta=5, psi=1.24, prices=prices)
        result = xg.solve(flows, then["trade_costs"], theta=5, psi=1.24, deficits="universal")
        losses.append(100 * (1 - result.rw_hat.sel(year=2011, location="CHN").item()))
    assert (round(losses[0], 1), round(losses[1], 2)) == (2.4, 0.25)
    assert_allclose(value_of(then["productivity"]).sel(location="CHN"), 1, rtol=1e-12)


def panel_of(before, after):
    return xr.concat([before, after], xr.DataArray([1, 2], dims="year", name="year"))


def test_known_shocks_come_back_at_their_true_prices():
    rng = np.random.default_rng(0)
    flows = random_panel(rng).isel(year=0, drop=True)
    costs = flows.copy(data=rng.uniform(0.8, 1.2, flows.shape))
    growth = xr.DataArray(rng.uniform(0.8, 1.5, len(flows)), {"location": flows.exporter.values})
    shock = change.trade_cost(times=costs) + change.productivity(times=growth)
    truth = xg.solve(flows, shock, theta=4, psi=1, deficits="universal")
    inflation = 3.0
    panel = panel_of(flows, inflation * truth.X_prime.reset_coords(drop=True))
    p_hat = truth.p_hat.reset_coords(drop=True)
    prices = panel_of(xr.ones_like(p_hat), inflation * p_hat).isel(location=slice(None, None, -1))
    found = xg.recover(panel, 2, theta=4, psi=1, prices=prices)
    wanted = costs.where(costs.exporter != costs.importer, 1)
    assert_allclose(value_of(found["trade_costs"]).sel(year=1), wanted, rtol=1e-10)
    assert_allclose(value_of(found["productivity"]).sel(year=1), growth, rtol=1e-10)


def test_without_prices_the_weighted_asymmetry_is_least():
    panel = random_panel(np.random.default_rng(1))
    found = xg.recover(panel, 2000, theta=4, psi=1)
    logs = np.log(value_of(found["trade_costs"]).sel(year=2010).values)
    now, then = panel.sel(year=2010).values, panel.sel(year=2000).values
    weight = (now * now.T * then * then.T) ** 0.25
    assert_allclose((weight * (logs - logs.T)).sum(axis=1), 0, atol=1e-12)
    growth = np.log(value_of(found["productivity"]).sel(year=2010))
    assert np.average(growth, weights=now.sum(axis=1)) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("has_prices", [False, True])
def test_costs_by_sector_are_told_apart_from_tariffs(has_prices):
    rng = np.random.default_rng(2)
    flows = xr.concat([random_panel(rng).isel(year=0, drop=True) for _ in "ab"], "sector")
    flows = flows.assign_coords(sector=["a", "b"])
    old, new = (flows.copy(data=rng.uniform(0, 0.3, flows.shape)) for _ in range(2))
    logs = rng.normal(0, 0.1, flows.shape)
    costs = flows.copy(data=np.exp(logs if has_prices else logs + logs.swapaxes(1, 2)))
    theta, world = {"a": 3, "b": 8}, xg.baseline(flows, tariff=old)
    shock = change.trade_cost(times=costs) + change.tariff(to=new, domestic=True)
    growth = change.productivity(locations="P1", sectors="a", times=1.4)
    truth = xg.solve(world, shock + growth, theta=theta).reset_coords(drop=True)
    panel = xg.baseline(panel_of(flows, truth.X_prime), tariff=panel_of(old, new))
    prices = panel_of(xr.ones_like(truth.p_hat), truth.p_hat) if has_prices else None

    found = xg.recover(panel, 2, theta=theta, prices=prices)
    assert list(found) == ["trade_costs", "tariffs"]
    again = xg.solve(panel.sel(year=1), sum(found.values()) + growth, theta=theta)
    assert_allclose(again.tau_hat, truth.tau_hat, rtol=1e-10)
    assert_allclose(again.X_prime, truth.X_prime, rtol=1e-9)


def test_flows_by_sector_are_separate_economies():
    rng = np.random.default_rng(3)
    panel = xr.concat([random_panel(rng), random_panel(rng)], "sector")
    panel = panel.assign_coords(sector=["a", "b"])
    together = xg.recover(panel, 2000, theta={"a": 3, "b": 6}, psi=1)
    alone = xg.recover(panel.sel(sector="b"), 2000, theta=6, psi=1)
    assert list(together) == ["trade_costs", "productivity"]
    for name, found in together.items():
        assert_allclose(value_of(found).sel(sector="b"), value_of(alone[name]), rtol=1e-12)
    assert not xg.solve(panel, sum(together.values()), theta=5).status.any()


def test_other_dims_and_lazy_data_give_the_same_values():
    rng = np.random.default_rng(4)
    panel = xr.concat([random_panel(rng), random_panel(rng)], "source")
    both = xg.recover(panel.chunk(year=1), 2000, theta=[4, 6])
    one = xg.recover(panel.isel(source=1, importer=slice(None, None, -1)), 2000, theta=6)
    for name, found in both.items():
        values = value_of(found).isel(source=1, theta=1, missing_dims="ignore")
        assert_allclose(values, value_of(one[name]), rtol=1e-12)
    assert_gives_back(panel, 2000, theta=[4, 6])


@pytest.fixture
def panel():
    return random_panel(np.random.default_rng(5))


@pytest.mark.parametrize("years", [2010, [2020], [2020, 2000]])
def test_the_changes_hold_for_some_of_the_years(panel, years):
    then = xg.recover(panel, 2000, theta=5)["trade_costs"].only(exporters="P1", both_ways=True)
    whole = xg.solve(panel, then, theta=5)
    assert_allclose(xg.solve(panel.sel(year=years), then, theta=5).W_hat, whole.W_hat.loc[years])
    assert (whole.tau_hat.sel(year=2010) != 1).sum() == 2 * (panel.sizes["exporter"] - 1)


def test_the_changes_refuse_data_of_another_or_an_unknown_year(panel):
    then = xg.recover(panel.sel(year=[2000, 2010]), 2000, theta=5)["trade_costs"]
    with pytest.raises(xg.InputError, match="a panel without 2020"):
        xg.solve(panel, then, theta=5)
    assert_allclose(xg.solve(panel, then.only(years=2010), theta=5).W_hat.sel(year=2020), 1)
    with pytest.raises(xg.InputError, match="do not say which year"):
        xg.solve(panel.sel(year=2010, drop=True), then, theta=5)


def test_the_changes_print_briefly_and_compare(panel):
    then = xg.recover(panel, 2000, theta=5)
    assert str(then["trade_costs"].only(importers="P1")) == (
        "1. Multiply trade costs everywhere by the values that lead to 2000's "
        "(changes taken as symmetric); only into P1."
    )
    assert then == xg.recover(panel, 2000, theta=5) != xg.recover(panel, 2000, theta=4)


def ones(panel):
    return xr.ones_like(panel.sum("importer")).rename(exporter="location")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda p: {"year": 1999}, "1999 is not in the panel. Choose one of 2000, 2010, 2020"),
        (lambda p: {"year": "2000"}, "'2000' is not in the panel"),
        (lambda p: {"year": [2000]}, "is not in the panel"),
        (lambda p: {"panel": p.sel(year=2000)}, "no dim 'year'"),
        (lambda p: {"panel": p.where(p.year != 2000)}, "no flows in 2000"),
        (lambda p: {"panel": p.where(p.exporter != p.importer)}, "no domestic flows"),
        (lambda p: {"panel": p.where(p.exporter != p.importer, 0)}, "no domestic flows"),
        (lambda p: {"panel": -p}, "negative"),
        (lambda p: {"panel": p.to_series()}, "must be a DataArray"),
        (lambda p: {"theta": -5}, "Invalid theta"),
        (lambda p: {"theta": p.year / 400}, "theta varies by year"),
        (lambda p: {"prices": 1.0}, "prices must be a DataArray"),
        (lambda p: {"prices": ones(p).isel(year=0)}, "'year', 'location'"),
        (lambda p: {"prices": ones(p).drop_sel(location="P1")}, "lacks the location.* 'P1'"),
        (lambda p: {"prices": ones(p).drop_sel(year=2010)}, "lacks the year.* 2010"),
        (lambda p: {"prices": ones(p).where(p.year != 2010)}, "prices is nan .*year=2010"),
        (lambda p: {"prices": ones(p).expand_dims(sector=["a"])}, "vary by sector"),
    ],
)
def test_bad_input_is_refused(panel, mistake, message):
    with pytest.raises(xg.InputError, match=message), warnings.catch_warnings(action="error"):
        xg.recover(**{"panel": panel, "year": 2000, "theta": 5} | mistake(panel))
