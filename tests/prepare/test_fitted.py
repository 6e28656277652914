import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import matrix

BORDER = matrix(-2 * (1 - np.eye(3)))
SIZES = {"A": 1.0, "B": 2.0, "C": 3.0}


def refitted(flows, spread=3.0, seed=0):
    """From its margins, and its logs with arbitrary exporter and importer terms."""
    rng = np.random.default_rng(seed)
    with np.errstate(divide="ignore"):
        logs = np.log(flows)
    for dim in ("exporter", "importer"):
        logs = logs + xr.DataArray(rng.normal(0, spread, flows.sizes[dim]), dims=dim)
    return xg.fitted_flows(logs, flows.sum("importer"), flows.sum("exporter"))


@pytest.mark.parametrize("spread", [0, 3, 1000])
def test_recovers_the_flows_of_gegravity(shared, spread):
    flows = xg.read_flows(shared / "data" / "gegravity_fitted_flows.csv")
    xr.testing.assert_allclose(refitted(flows, spread), flows, rtol=1e-9, atol=0)


def test_recovers_a_panel_with_zeros_and_absent_locations(world, no_compute):
    xr.testing.assert_allclose(refitted(world), world, rtol=1e-9, atol=0)
    with no_compute():
        lazy = refitted(world.chunk(year=1))
    xr.testing.assert_allclose(lazy, world, rtol=1e-9, atol=0)


@pytest.mark.parametrize("seed", range(12))
def test_recovers_sparse_flows_where_some_sell_or_buy_nothing(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(4, 16)
    values = rng.lognormal(0, 2, (n, n)) * (rng.random((n, n)) < 0.8) + 20 * np.eye(n) * (seed % 2)
    values[rng.integers(n, size=2)] = values[:, rng.integers(n)] = 0
    flows = matrix(values)
    assert_allclose(refitted(flows, seed=seed).fillna(0), flows, rtol=1e-8)


@pytest.mark.parametrize("seed", [4, 19, 66, 82])
def test_recovers_flows_with_hardly_any_routes(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 30)
    trade = rng.lognormal(0, rng.uniform(0, 3), (n, n))
    trade *= rng.random((n, n)) < rng.uniform(0.02, 0.3)
    domestic = rng.lognormal(rng.uniform(0, 8), 1, n) * (rng.random(n) < 0.9)
    flows = matrix(trade + np.diag(domestic), range(n))
    assert_allclose(refitted(flows).fillna(0), flows, rtol=1e-6)


def test_equals_the_fitted_values_of_ppml(flows):
    pf = pytest.importorskip("pyfixest")
    data = flows.to_dataframe("flow").reset_index().eval("border = 1.0 * (exporter != importer)")
    fit = pf.fepois("flow ~ border | exporter + importer", data, fixef_tol=1e-10)
    costs = fit.coef()["border"] * xg.read_pairs(data, "border").border
    margins = (data.groupby(side).flow.sum() for side in ("exporter", "importer"))
    ours = xg.fitted_flows(costs, *margins).sel(flows.coords)
    assert_allclose(ours.values.ravel(), fit.predict(type="response"), rtol=1e-5)


def test_labels_are_matched_and_other_dims_are_problems():
    effect = xr.DataArray([0.0, 1.0], dims="draw")
    years = pd.concat({2000: pd.Series(SIZES), 2010: 2 * pd.Series(SIZES)}).iloc[::-1]
    output = years.rename_axis(["year", "location"])
    flows = xg.fitted_flows(effect * BORDER.isel(importer=[2, 0, 1]), output, output)
    assert flows.dims == ("year", "draw", "exporter", "importer")
    assert_allclose(flows.sel(year=2010, draw=0), np.outer([1, 2, 3], [1, 2, 3]) / 3)
    assert_allclose(flows.sel(year=2000, draw=1), xg.fitted_flows(BORDER, SIZES, SIZES))


def test_zero_margins_mean_absent_except_in_a_sector():
    sizes = xr.DataArray([1.0, 2.0, 0.0], {"location": list("ABC")})
    assert xg.fitted_flows(BORDER, sizes, sizes)[2].isnull().all()
    by_sector = sizes.expand_dims(sector=["oil"])
    assert (xg.fitted_flows(BORDER, by_sector, by_sector)[0, 2] == 0).all()


def test_rounding_in_the_totals_is_taken_out_of_expenditure():
    flows = xg.fitted_flows(BORDER, SIZES, SIZES | {"C": 3.000001})
    assert_allclose(flows.sum("importer"), [1, 2, 3], rtol=1e-11)


@pytest.mark.parametrize(
    ("partial", "expenditure", "message"),
    [
        (BORDER, SIZES | {"C": 4}, "output is 6.0, but world expenditure is 7.0"),
        (BORDER, {"A": 3, "B": 3}, "only partial has 'C'"),
        (BORDER, SIZES | {"C": np.nan}, "expenditure is missing.*for 'C'"),
        (BORDER.where(BORDER < 0), SIZES, "NaN or .inf in 3 place.*from 'A' to 'A'"),
        (BORDER.where(BORDER.exporter != "B", -np.inf), SIZES, "closes every route.*'B'"),
        (BORDER, BORDER.sum("importer"), "dims 'location'"),
    ],
)
def test_refusals(partial, expenditure, message):
    with pytest.raises(xg.InputError, match=message):
        xg.fitted_flows(partial, SIZES, expenditure)


@pytest.mark.parametrize("open_routes", [np.eye(3), np.triu(np.ones((3, 3))), 1 - np.eye(3)])
def test_margins_that_the_open_routes_cannot_carry(open_routes):
    partial = matrix(np.where(open_routes, 0, -np.inf))
    with pytest.raises(xg.ConvergenceError, match="No flows were found"):
        xg.fitted_flows(partial, {"A": 1, "B": 1, "C": 8}, {"A": 2, "B": 2, "C": 6})
