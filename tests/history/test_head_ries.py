"""The index of Head and Ries gives back the costs of a gravity equation."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.history.panels import random_panel


@pytest.fixture
def panel():
    return random_panel(np.random.default_rng(0))


def gravity(rng, costs, theta):
    n = costs.shape[-1]
    return rng.lognormal(size=(n, 1)) * rng.lognormal(size=n) * costs**-theta


def both_ways(costs):
    return np.sqrt(costs * costs.values.swapaxes(-1, -2)) - 1


def test_it_is_the_geometric_mean_of_the_costs_in_both_directions(panel):
    rng = np.random.default_rng(1)
    costs = panel.copy(data=rng.uniform(1.2, 2, panel.shape))
    costs = costs.where(costs.exporter != costs.importer, 1)
    flows = gravity(rng, costs, 4).isel(importer=slice(None, None, -1))
    got = xg.head_ries(flows, theta=[4, 8])
    assert got.dims == ("year", "theta", "exporter", "importer")
    assert_allclose(got.sel(theta=4), both_ways(costs), rtol=1e-12)
    assert_allclose((1 + got.sel(theta=8)) ** 2, 1 + got.sel(theta=4), rtol=1e-12)


def test_a_baselines_costs_include_its_tariffs(panel):
    rng = np.random.default_rng(2)
    is_abroad = panel.exporter != panel.importer
    rates = xr.DataArray([0.1, 0.3], {"sector": ["a", "b"]}) * is_abroad
    costs = (1 + 0.5 * is_abroad) * (1 + rates)
    costs = costs.transpose("sector", ...)
    paid = gravity(rng, costs, xr.DataArray([3, 6], {"sector": ["a", "b"]}))
    world = xg.baseline(paid / (1 + rates), tariff=rates)
    assert_allclose(xg.head_ries(world, theta={"b": 6, "a": 3}), both_ways(costs), rtol=1e-12)


def test_zeros_are_infinite_and_absent_locations_are_nan(panel):
    panel.loc[2000, "P0", "P1"] = 0
    panel.loc[2010, "P2", :] = panel.loc[2010, :, "P2"] = np.nan
    costs = xg.head_ries(panel, theta=5)
    assert np.argwhere(np.isinf(costs.values)).tolist() == [[0, 0, 1], [0, 1, 0]]
    assert (costs.isnull() == panel.isnull()).all()


@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_sector_with_no_domestic_sales_is_announced_once(panel, is_lazy):
    flows = xr.concat([panel, panel], xr.DataArray(["a", "b"], dims="sector", name="sector"))
    flows.loc["b", 2010, "P0", "P0"] = 0
    year = panel.loc[2010].values
    share = (year[0, 1:].sum() + year[1:, 0].sum()) / (year.sum() - year.trace()) / 2
    with pytest.warns(xg.DataWarning, match=f"{share:.1%} of international trade, in 2010") as seen:
        costs = xg.head_ries(flows.chunk(year=1) if is_lazy else flows, theta=5).compute()
    assert len(seen) == 1
    assert costs.isnull().sum() == costs.sel(sector="b", year=2010).isnull().sum() == 9


def test_lazy_flows_give_a_lazy_answer(panel, no_compute):
    with no_compute():
        costs = xg.head_ries(panel.chunk(year=1), theta=5)
    xr.testing.assert_identical(costs.compute(), xg.head_ries(panel, theta=5))


def test_one_year_keeps_its_label(panel):
    one = xg.head_ries(panel.sel(year=2010), theta=5)
    xr.testing.assert_identical(one, xg.head_ries(panel, theta=5).sel(year=2010))


def test_bad_input_is_refused(panel):
    with pytest.raises(xg.InputError, match="no domestic flows"):
        xg.head_ries(panel.where(panel.exporter != panel.importer), theta=5)
    with pytest.raises(xg.InputError, match="Invalid theta"):
        xg.head_ries(panel, theta=0)
