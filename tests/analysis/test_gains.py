import numpy as np
import pytest
import xarray as xr

import xgravity as xg


def loss_in_autarky(data, **elasticities):
    flows = data.X if isinstance(data, xr.Dataset) else data
    closed = xr.where(flows.exporter == flows.importer, 0.0, -np.inf)
    result = xg.solve(data, closed, deficits="balanced", **elasticities)
    return 100 * (1 - result.rw_hat), 100 * (1 - result.W_hat)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.filterwarnings("ignore::xgravity.DataWarning")
def test_the_closed_form_is_the_solvers_real_wage_in_autarky(seed):
    world = xg.tutorial.synthetic_baseline(5, 3, years=[2010], seed=seed).squeeze("year")
    theta = dict(
        zip(world.sector.values, np.random.default_rng(seed).uniform(2, 9, 3), strict=True)
    )
    cases = [
        (world, {"theta": theta}),
        (xg.baseline(world.X, tariff=world.tariff), {"theta": theta, "psi": [0, 0.7]}),
        (xg.baseline(world.X.sum("sector")), {"theta": [3, 6], "psi": 0.7}),
        (world.X.sel(sector=["Metals", "Farming"]), {"theta": [3, 6], "psi": [0, 1.2]}),
    ]
    for data, elasticities in cases:
        wage, welfare = loss_in_autarky(data, **elasticities)
        gains = xg.gains_from_trade(data, **elasticities)
        assert gains.dims == wage.dims
        np.testing.assert_allclose(gains, wage, rtol=1e-8)
        assert abs(gains - welfare).max() > 0.1


def test_it_is_welfare_without_taxes_and_deficits(economy):
    free = xg.rebase(economy, tariff_change=-economy.tariff, theta=5, deficits="balanced")
    gains = xg.gains_from_trade(free, theta=5)
    np.testing.assert_allclose(gains, loss_in_autarky(free, theta=5)[1], rtol=1e-8)
    assert gains.units == "percent"


def test_a_good_with_no_home_source_makes_one_gain_100(awkward):
    with pytest.warns(xg.DataWarning, match="1 good.*'ore' of 'C'"):
        gains = xg.gains_from_trade(awkward, theta=5)
    assert gains.sel(year=2010, location="C") == 100
    assert gains.sel(year=2000, location="C").isnull()
    assert ((gains.sel(location=["A", "B"]) > 0) & (gains.sel(location=["A", "B"]) < 20)).all()


def test_lazy_data_give_a_lazy_answer(no_compute, economy):
    with no_compute():
        lazy = xg.gains_from_trade(economy.chunk(), theta=[4, 5])
    xr.testing.assert_allclose(lazy, xg.gains_from_trade(economy, theta=[4, 5]))


def test_what_has_no_closed_form_is_refused(economy):
    with pytest.raises(xg.InputError, match="'sector_mobility'"):
        xg.gains_from_trade(xg.assume(economy, sector_mobility=0), theta=5)
    with pytest.raises(xg.InputError, match="Invalid theta: it is -1"):
        xg.gains_from_trade(economy, theta={"Metals": 4, "Farming": -1, "Services": 4})


@pytest.mark.filterwarnings("ignore::xgravity.DataWarning")
def test_observed_and_rebalanced_shares_give_lebanon_different_gains(shared, monkeypatch):
    monkeypatch.setenv("XGRAVITY_DATA", str(shared / "data"))
    flows, elasticities = xg.tutorial.paper_flows().sel(year=1990), {"theta": 5.03, "psi": 1.24}
    balanced = xg.rebase(flows, **elasticities, deficits="balanced")
    gains = [
        xg.gains_from_trade(data, **elasticities).sel(location="LBN") for data in (flows, balanced)
    ]
    assert [round(float(gain), 1) for gain in gains] == [27.7, 19.9]
