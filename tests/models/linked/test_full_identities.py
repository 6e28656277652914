"""Identities of the full model, on seeded random economies that mix its features."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from benchmarks import full_sweep, linked_sweep
from benchmarks.full_equilibrium import FullModel
from tests.helpers import PACT, assert_same
from xgravity import change
from xgravity.models.batch import solve_stack
from xgravity.models.linked.features import Features

seeds = pytest.mark.parametrize("seed", range(4))
THETA = 4.0


def economy(seed, by_use=None, export_tax=True):
    """Draw a small baseline, and the assumptions to make on it."""
    rng = np.random.default_rng(seed)
    by_use = seed % 2 == 1 if by_use is None else by_use
    world = xg.tutorial.synthetic_baseline(
        5, 3, [2020], seed=seed, export_tax=export_tax, by_use=by_use, emissions=True
    )
    assumptions = {
        "sector_mobility": [0, 2, np.inf, 0.5][seed % 4],
        "value_added_elasticity": rng.uniform(0.2, 1.8),
        "input_elasticity": rng.uniform(0.2, 1.8),
        "final_elasticity": rng.uniform(0.2, 1.8),
        "scale_elasticity": 0.05 * (seed % 3 == 2),
    }
    return world.squeeze("year", drop=True), assumptions


def assumed(seed, **options):
    world, assumptions = economy(seed, **options)
    return xg.assume(world, **assumptions)


def everything(world):
    price = 0.05 * float(xg.solve(world, theta=THETA).Y.sum() / world.emissions.sum())
    return (
        change.tariff(importers="Avaria", add=0.2)
        + change.export_tax(exporters="Brelund", add=0.15)
        + change.carbon_price(locations=PACT, add=price, border=True, rebate="Metals")
        + change.shared_burden(PACT)
    )


def assert_same_where_both_report(first, second, rtol=1e-9):
    names = sorted(set(first) & set(second))
    assert {"W_hat", "real_gdp_hat", "X_hat", "sector_P_hat", "imports_hat"} <= set(names)
    first, second = (side[names].reset_coords(drop=True) for side in (first, second))
    assert_same(first, second, rtol)


@pytest.mark.parametrize("seed", range(12))
def test_the_general_solver_equals_the_fast_one_at_the_defaults(seed, monkeypatch):
    model = linked_sweep.random_model(seed, 12, 6)
    fast = linked_sweep.solve(model)
    assert "transfer" not in fast
    with monkeypatch.context() as patch:  # Neutral features send it to the general solver.
        patch.setattr("xgravity.labelled.execution.block.solve_stack", with_neutral_features)
        patch.setattr("xgravity.models.batch._solve_one", lambda *arguments: None)
        general = linked_sweep.solve(model)
    assert general.status == fast.status == 0
    xr.testing.assert_allclose(
        *(side.drop_vars(["n_iter", "crit", "residual"]) for side in (fast, general)),
        rtol=1e-8,
        atol=1e-12,
    )


def with_neutral_features(solver, problems, status, *others):
    problems = problems._replace(features=Features.of(len(status)))
    return solve_stack(solver, problems, status, *others)


@seeds
def test_numpy_equals_the_compiled_solver(seed, monkeypatch):
    world = assumed(seed)
    policy = everything(world)
    with monkeypatch.context() as patch:
        patch.setattr("xgravity.models.batch._solve_one", lambda *arguments: None)
        compiled = xg.solve(world, policy, theta=THETA)
    assert compiled.status == 0
    monkeypatch.setattr("xgravity.models.batch._accelerate", lambda *arguments: None)
    assert_same(xg.solve(world, policy, theta=THETA), compiled, rtol=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_identical_users_give_the_pooled_results(seed):
    model = full_sweep.random_model(seed, 8, 4)
    inputs, final = model.base.bought[..., :-1].transpose(1, 0, 2), model.base.bought[..., -1]
    model = replace(model, uses=FullModel.pooled(model.uses.sum(axis=-1), inputs, final))
    by_use, pooled = (full_sweep.solve(replace(model, by_use=each)) for each in (True, False))
    assert by_use.status == 0
    assert_same_where_both_report(by_use, pooled, rtol=1e-8)


@seeds
def test_with_balanced_trade_an_export_tax_equals_a_tariff(seed):
    world = xg.rebase(assumed(seed, export_tax=False), theta=THETA, deficits="balanced")
    tariff = change.tariff(importers="Avaria", add=0.3 * (1 + world.tariff))
    export_tax = change.export_tax(exporters="Avaria", add=0.3)
    on_imports, on_exports = (xg.solve(world, each, theta=THETA) for each in (tariff, export_tax))
    assert abs(on_imports.W_hat - 1).max() > 1e-3
    for name in ("W_hat", "sector_Q_hat", "employment_hat", "emissions_prime"):
        assert_allclose(on_imports[name], on_exports[name], rtol=1e-9, err_msg=name)


@seeds
def test_a_tax_and_then_its_repeal_lead_back(seed):
    world = assumed(seed)

    def taxes(rate):
        tariff = change.tariff(importers="Avaria", add=rate)
        return tariff + change.export_tax(exporters=PACT[1:], add=rate)

    there, taxed = (step(world, taxes(0.2), theta=THETA) for step in (xg.solve, xg.rebase))
    back = xg.solve(taxed, taxes(-0.2), theta=THETA)
    for name in ("W_hat", "real_gdp_hat", "p_hat", "X_hat"):
        assert_allclose(there[name] * back[name], 1 + 0 * there[name], rtol=1e-9, err_msg=name)
    xr.testing.assert_allclose(xg.rebase(taxed, taxes(-0.2), theta=THETA), world, 1e-9, 1e-12)


@seeds
@pytest.mark.parametrize("deficits", ["constant", "universal", "balanced"])
def test_spending_is_value_added_revenue_the_deficit_and_transfers(seed, deficits):
    world = assumed(seed)
    new = xg.solve(world, everything(world), theta=THETA, deficits=deficits)
    flows, old = (new[name].sum("sector").values for name in ("X_prime", "X"))
    inflow = flows.sum(axis=0) - flows.sum(axis=1)
    taxes = new.revenue_prime + new.export_tax_revenue_prime + new.carbon_revenue_prime
    assert_allclose(new.spending_prime, new.value_added * new.nw_hat + taxes + inflow, rtol=1e-10)
    if deficits != "universal":
        D = (old.sum(axis=0) - old.sum(axis=1)) * (deficits == "constant")
        assert_allclose((inflow - new.transfer - D) / new.value_added, 0, atol=1e-10)
    assert abs(new.transfer.sum()) < 1e-10 * abs(new.transfer).sum()
    assert np.ptp(new.W_hat.sel(location=PACT).values) < 1e-10


@seeds
def test_small_shocks_move_real_gdp_by_the_shares_of_value_added(seed):
    world, assumptions = economy(seed, export_tax=False)
    world = xg.assume(world, **assumptions | {"scale_elasticity": 0})
    untaxed, small = xg.rebase(world, change.tariff(to=0), theta=THETA), 1e-6
    gain = change.productivity(locations="Avaria", sectors="Metals", times=1 + small)
    result = xg.solve(untaxed, gain, theta=THETA)
    share = result.sector_value_added.sel(sector="Metals") / result.value_added
    assert_allclose(
        (result.real_gdp_hat - 1) / small, share * (share.location == "Avaria"), atol=1e-5
    )


@pytest.mark.parametrize("name", ["value_added", "input", "final"])
def test_an_elasticity_next_to_one_gives_the_results_of_one(name):
    values = [1, 1 + 2e-16, 1 - 1e-12, 0.96, 0.95, 0.94]
    world = xg.assume(economy(0)[0], **{f"{name}_elasticity": values})
    W_hat = xg.solve(world, change.trade_cost(times=1.5), theta=THETA).W_hat.values
    assert_allclose(W_hat[1:3], W_hat[[0, 0]], rtol=1e-11)
    assert_allclose(W_hat[3] - W_hat[4], W_hat[4] - W_hat[5], rtol=0.05)
