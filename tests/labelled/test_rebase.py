import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import PACT

PANEL = xg.tutorial.synthetic_baseline(16, 3)


def test_flows_move_to_the_new_equilibrium(world):
    options = {"partial": xg.shocks.agreement(world, PACT, 0.5), "theta": 5, "psi": 1}
    moved = xg.rebase(world, **options)
    assert set(moved.coords) == set(world.coords)
    assert_allclose(moved, xg.solve(world, **options).X_prime)
    assert xg.solve(moved, theta=[4, 6]).n_locations.values.tolist() == [22, 24, 23]


def test_data_that_do_not_fit_are_reconciled():
    rng = np.random.default_rng(0)
    given = PANEL.assign(final=PANEL.final * rng.uniform(0.8, 1.2, PANEL.final.shape))
    world = xg.rebase(given, theta=4)
    assert_allclose(xg.solve(world, theta=7).W_hat.fillna(1), 1, rtol=1e-10)
    for kept in (
        lambda data: data.final / data.final.sum("sector"),
        lambda data: data.inputs / data.X.sum("importer").rename(exporter="location"),
        lambda data: data.X.sum(["sector", "exporter"]).values - data.X.sum(["sector", "importer"]),
    ):
        assert_allclose(kept(world), kept(given), rtol=1e-8)


def test_deficits_are_removed_lazily(no_compute):
    with no_compute():
        world = xg.rebase(PANEL.chunk(year=1), theta=4, deficits="balanced")
    trade = world.X.compute().sum("sector")
    assert_allclose(trade.sum("exporter"), trade.sum("importer"), rtol=1e-10)
    assert world.final.isnull().equals(PANEL.final.isnull())


def test_two_steps_make_one():
    first = xg.shocks.free_trade(PANEL, PACT)
    second = xg.shocks.border(PANEL, "Avaria", xr.DataArray([0.1, 0.2], {"size": [1, 2]}))
    stepwise = xg.rebase(
        xg.rebase(PANEL, tariff_change=first, theta=4), tariff_change=second, theta=4
    )
    at_once = xg.rebase(PANEL, tariff_change=first + second, theta=4)
    assert at_once.inputs.dims == ("year", "size", "location", "input", "sector")
    xr.testing.assert_allclose(stepwise, at_once, rtol=1e-9, atol=1e-15)


def test_a_failed_problem_is_blank_and_says_so(flows):
    theta = xr.DataArray([4, -1], dims="draw")
    with pytest.warns(xg.DataWarning, match="draw"):
        moved = xg.rebase(flows, theta=theta, errors="flag")
    assert xg.solve(moved, theta=5).status.values.tolist() == [0, 4]
