import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import PACT

ESTIMATES = pd.Series({"fta": 0.5, "wall": -1.0})
COVARIANCE = pd.DataFrame([[0.04, -0.03], [-0.03, 0.09]], ESTIMATES.index, ESTIMATES.index)


def test_draws_have_the_given_moments():
    sample = xg.draws(ESTIMATES, COVARIANCE, n=200_000).to_dataframe()
    assert_allclose(sample.mean(), ESTIMATES, atol=0.003)
    assert_allclose(sample.cov(), COVARIANCE, atol=0.001)


def test_a_covariance_is_matched_by_label_or_taken_in_order():
    expected = xg.draws(ESTIMATES, COVARIANCE)
    larger = COVARIANCE.reindex(index=["wall", "other", "fta"], columns=["other", "fta", "wall"])
    for covariance in (larger, xr.DataArray(COVARIANCE)):
        xr.testing.assert_allclose(xg.draws(ESTIMATES, covariance), expected)
    xr.testing.assert_allclose(xg.draws(dict(ESTIMATES), COVARIANCE.to_numpy()), expected)
    with pytest.warns(xg.DataWarning, match="no labels.*order 'fta', 'wall'.*xg.draws.fit"):
        xr.testing.assert_allclose(xg.draws(ESTIMATES, COVARIANCE.to_numpy()), expected)
    xr.testing.assert_allclose(xg.draws(ESTIMATES[::-1], COVARIANCE), expected)
    assert not xg.draws(ESTIMATES, COVARIANCE, seed=1).equals(expected)


def test_standard_errors_give_independent_draws_also_across_calls():
    together = xg.draws(ESTIMATES, {"wall": 0.3, "fta": 0.2}, n=50_000)
    assert_allclose(together.to_dataframe().cov(), np.diag([0.04, 0.09]), atol=0.002)
    assert_allclose(xg.draws({"fta": 0.5}, 0.2, n=50_000).fta, together.fta)


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        ({"fta": 0.1, "wal": 0.1}, "lacks 'wall'. Did you mean 'wal'"),
        ([[1, 2], [2, 1]], "positive semi-definite"),
        ([[1, 0.5], [0, 1]], "symmetric"),
        ([0.1, -0.1], "'wall' is negative"),
        ([0.1, np.nan], "NaN"),
        (np.eye(3), "2 x 2 covariance"),
    ],
)
def test_an_impossible_covariance(covariance, message):
    with pytest.raises(xg.InputError, match=message):
        xg.draws(ESTIMATES, covariance)


def test_the_statistics_are_numpys():
    values = np.random.default_rng(0).lognormal(size=(3, 57))
    found = xg.interval(xr.DataArray(values, dims=("x", "replicate")), "replicate", 0.8)
    assert found.statistic.values.tolist() == ["mean", "std", "lower", "median", "upper", "count"]
    quantiles = np.quantile(values, [0.1, 0.5, 0.9], axis=1)
    assert_allclose(found.T, [values.mean(1), values.std(1, ddof=1), *quantiles, [57] * 3])


def test_a_monotone_effects_interval_is_the_solution_at_the_coefficients_quantiles(flows):
    def welfare(effect):
        return xg.solve(flows, xg.shocks.agreement(flows, PACT, effect), theta=5).W_hat.loc[
            ..., PACT
        ]

    # With 1,001 draws, each quantile is a draw itself.
    effect = xg.draws({"fta": 0.5}, {"fta": 0.1}, n=1001).fta
    bounds = ["lower", "median", "upper"]
    at_quantiles = welfare(xg.interval(effect).loc[bounds])
    assert_allclose(xg.interval(welfare(effect)).loc[bounds], at_quantiles, rtol=1e-12)


def test_draws_of_elasticities_lazily(world, no_compute):
    def study(sample):
        pact = xg.shocks.agreement(world, PACT, sample.fta)
        return xg.interval(xg.solve(world, pact, theta=sample.theta))

    sample = xg.draws({"fta": 0.5, "theta": 5}, {"fta": 0.1, "theta": 0.5}, n=40)
    with no_compute():
        lazy = study(sample.chunk(draw=15))
    xr.testing.assert_allclose(lazy.compute(), study(sample))
    assert lazy.W_hat.dims == ("year", "statistic", "location")
    assert lazy.partial.dims == ("statistic", "exporter", "importer")
    assert lazy.Y.dims == ("year", "location")


@pytest.mark.parametrize(
    "view",
    [
        lambda result: result,
        lambda result: result.W_hat,
        lambda result: result.W_hat.chunk(draw=2),
        lambda result: result.W_hat.sel(location="Avaria"),
        lambda result: xg.summary(result, {"Avaria": ["Avaria"]}),
    ],
)
def test_failed_draws_are_counted_and_warned_about(world, view):
    theta = xr.DataArray([4, -1, 5, 6, -2], dims="draw")
    result = xg.solve(world, a_hat={"Avaria": 1.1}, theta=theta, errors="flag")
    with pytest.warns(xg.DataWarning, match="2 of 5 draws failed") as caught:
        found = loaded(xg.interval(view(result)))
    assert len(caught) == 1
    assert found.sel(statistic="count").max() == 3


def loaded(found):
    if isinstance(found, pd.DataFrame):
        return found.Welfare.to_xarray()
    return (found.W_hat if isinstance(found, xr.Dataset) else found).compute()


def test_an_interval_by_group(flows):
    effect = xg.draws({"fta": 0.5}, 0.1, n=50).fta
    result = xg.solve(flows, xg.shocks.agreement(flows, PACT, effect), theta=5)
    table = xg.summary(result, {"in": PACT, "out": ["Dunmark"]})
    found = xg.interval(table, level=0.5)
    assert_allclose(found.loc["in", "upper"], table.xs("in", level="location").quantile(0.75))
    assert xg.interval(table.Welfare, level=0.5).equals(found.Welfare)


def test_a_whole_result_in_percent_loses_only_its_failed_draws(flows):
    theta = xr.DataArray([4, 5, -1], dims="draw")
    change = 100 * (xg.solve(flows, a_hat={"Avaria": 1.1}, theta=theta, errors="flag") - 1)
    with pytest.warns(xg.DataWarning, match="1 of 3 draws failed"):
        found = xg.interval(change)
    assert found.W_hat.equals(xg.interval(change.W_hat[:2]))


def test_a_baseline_with_draws_of_theta_by_sector(awkward, no_compute):
    theta = xr.DataArray([[4, 6], [5, 3], [7, 8]], {"sector": awkward.sector}, ("draw", "sector"))
    result = xg.solve(awkward, a_hat={"A": 1.1}, theta=theta)
    found = xg.interval(result)
    assert found.p_hat.dims == ("year", "statistic", "sector", "location")
    assert_allclose(found.p_hat.sel(statistic="median"), result.p_hat.median("draw", skipna=False))
    with no_compute():
        lazy = xg.interval(xg.solve(awkward, a_hat={"A": 1.1}, theta=theta.chunk(draw=2)))
    xr.testing.assert_allclose(lazy.compute(), found)


def test_a_failed_draw_that_a_sum_made_zero_is_left_out(economy, war):
    tariff, theta = war.tariff_change.sel(scenario="war"), xr.DataArray([4, -1, 6], dims="draw")
    parts = xg.decompose(xg.solve(economy, tariff_change=tariff, theta=theta, errors="flag"))
    totals = parts.sum(["sector", "partner"])
    with pytest.warns(xg.DataWarning, match="1 of 3 draws failed"):
        found = xg.interval(totals)
    assert found.equals(xg.interval(totals.isel(draw=[0, 2])))
