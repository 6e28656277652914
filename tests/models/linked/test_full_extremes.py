"""Embargoes, closed sectors, scale economies and failures in the full model."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from benchmarks import full_sweep
from tests.helpers import PACT
from tests.models.linked.test_extremes import EVEN, two_goods
from xgravity import change

both_solvers = pytest.mark.parametrize("assumptions", [{}, {"final_elasticity": 0.5}])


def with_wine_from_a(share):
    """C buys this share of its purchases as wine, all of it from A."""
    return xg.baseline(two_goods(EVEN, [[9, 1, 24 * share / (1 - share)], [1, 9, 0], [0, 0, 0]]))


@both_solvers
def test_a_buyer_does_without_a_small_purchase_under_an_embargo(assumptions):
    ban = change.embargo(exporters="A", importers="C", sectors="Wine") + change.trade_cost(
        times=1.1
    )
    world, without = (xg.assume(with_wine_from_a(share), **assumptions) for share in (1e-7, 0))
    with pytest.warns(xg.DataWarning, match="'C'.*'Wine'|'Wine'.*'C'"):
        result = xg.solve(world, ban, theta=4)
    assert result.X_prime.sel(sector="Wine", importer="C").sum() == 0
    assert_allclose(result.W_hat, xg.solve(without, ban, theta=4).W_hat, rtol=1e-6)


@both_solvers
def test_a_larger_loss_is_refused_with_a_finite_cost_to_try(assumptions):
    world = xg.assume(with_wine_from_a(2e-4), **assumptions)
    route = {"exporters": "A", "importers": "C", "sectors": "Wine"}
    with pytest.raises(xg.ConvergenceError, match=r"'C'.*'Wine'.*finite"):
        xg.solve(world, change.embargo(**route), theta=4)
    assert xg.solve(world, change.trade_cost(**route, times=10), theta=4).status == 0


def test_canada_can_be_closed_though_china_loses_a_good(shared, monkeypatch):
    monkeypatch.setenv("XGRAVITY_DATA", str(shared / "data"))
    with pytest.warns(xg.DataWarning):
        world = xg.rebase(xg.baseline(**xg.tutorial.wiod([2009])), theta=5, deficits="balanced")
    with pytest.warns(xg.DataWarning, match="CHN"):
        result = xg.solve(world, change.embargo(exporters="CAN", both_ways=True), theta=5)
    assert result.W_hat.sel(location="CAN") == result.W_hat.min() < 0.97


@pytest.mark.parametrize("mobility", [0, 1, np.inf])
@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_sector_that_loses_all_its_buyers_closes(mobility, method):
    flows = two_goods(EVEN, [[0, 3, 0], [3, 9, 1], [0, 1, 9]])
    world = xg.assume(xg.baseline(flows), sector_mobility=mobility, final_elasticity=0.8)
    route = {"exporters": "A", "importers": "B", "sectors": "Wine"}
    closed = xg.solve(world, change.embargo(**route), theta=4, method=method)
    nearly = xg.solve(world, change.trade_effect(**route, add=-150), theta=4)
    assert_allclose(closed.W_hat, nearly.W_hat, rtol=1e-9)
    wine = closed.sel(sector="Wine", location="A")
    assert (wine.sector_Y_hat, wine.employment_hat) == (0, 1 if mobility == 0 else 0)
    if mobility < np.inf:
        assert wine.sector_wage_hat == 0
        assert np.isnan(wine.p_hat)


def test_a_member_that_is_cut_off_cannot_share_a_burden():
    world = xg.baseline(two_goods(EVEN, EVEN))
    policy = change.embargo(exporters="C", both_ways=True) + change.shared_burden(["A", "C"])
    with pytest.raises(xg.ConvergenceError, match="'C' is cut off"):
        xg.solve(world, policy, theta=4)


def test_transfers_can_pay_for_trade_that_flows_one_way():
    world = xg.baseline(two_goods(EVEN, EVEN))
    policy = change.embargo(exporters="C") + change.shared_burden(["A", "B", "C"])
    result = xg.solve(world, policy, theta=4)
    imports = result.X_prime.sel(importer="C", exporter=["A", "B"]).sum()
    assert_allclose(result.transfer.sel(location="C"), imports, rtol=1e-9)
    assert np.ptp(result.W_hat.values) < 1e-10


@pytest.mark.filterwarnings("ignore:.*is a fall of 80%")
def test_scale_economies_fail_where_the_path_from_the_baseline_ends():
    """In Krugman's model a sector vanishes at a finite disadvantage, and no equilibrium follows."""
    world = xg.assume(
        xg.baseline(two_goods(EVEN, EVEN)), scale_elasticity={"Cloth": 0, "Wine": 0.25}
    )

    def handicap(times):
        return change.productivity(locations="B", sectors="Wine", times=times)

    assert (
        xg.solve(world, handicap(0.95), theta=4).sector_Y_hat.sel(location="B", sector="Wine") < 1
    )
    with pytest.raises(xg.ConvergenceError, match=r"'Wine' in 'B'.*scale_elasticity"):
        xg.solve(world, handicap(0.2), theta=4)
    assert xg.solve(world, handicap(0.2), theta=4, errors="flag").status == 1


def test_each_problem_is_solved_as_it_is_alone_on_any_number_of_threads():
    world = xg.tutorial.synthetic_baseline(10, 5, [2020]).squeeze("year", drop=True)
    world = xg.assume(world, sector_mobility=[0, 1], input_elasticity=0.3)
    scenarios = {
        "shared": change.tariff(importers=PACT[0], add=0.5) + change.shared_burden(PACT),
        "taxed": change.export_tax(exporters=PACT[1], add=0.3),
        "impossible": change.embargo(exporters=PACT[0], both_ways=True),
        "far": change.trade_cost(times=3),
        "near": change.tariff(importers=PACT[2], add=0.1),
    } | {str(rate): change.export_tax(add=rate) for rate in np.linspace(0, 1, 60)}
    options = {"theta": 5, "errors": "flag", "bilateral": False}
    one, three = (xg.solve(world, scenarios, threads=n, **options) for n in (1, 3))
    xr.testing.assert_identical(one, three)
    assert one.status.sum() == one.status.sel(scenario="impossible").sum() == 4
    for name in ("shared", "taxed", "far", "near"):
        alone = xg.solve(world, scenarios[name], **options)
        assert np.array_equal(one.W_hat.sel(scenario=name), alone.W_hat)


@pytest.mark.parametrize(("seed", "largest"), [(178, (30, 15)), (236, (12, 6))])
def test_an_equilibrium_in_which_a_location_collapses_is_found(seed, largest):
    model = full_sweep.random_model(seed, *largest)
    result = full_sweep.solve(model)
    assert result.nw_hat.min() < 1e-4
    assert full_sweep.judge(model, result, patience=0) == "right"


def test_no_wrong_and_no_missed_equilibrium():
    verdicts, _ = full_sweep.sweep(range(16, 56), largest=(10, 5), patience=1000)
    assert {"right"} <= set(verdicts.values()) <= {"right", "no_equilibrium", "not_converged"}
    assert list(verdicts.values()).count("right") >= 36


@pytest.mark.parametrize(
    "name", ["p_hat", "employment_hat", "spending_prime", "real_gdp_hat", "transfer", "X_prime"]
)
def test_the_judge_notices_a_small_error(name):
    model = full_sweep.random_model(1, 8, 4)
    result = full_sweep.solve(model).copy(deep=True)
    assert full_sweep.judge(model, result, patience=0) == "right"
    result[name] += 1e-6 * abs(result[name]).max()
    assert full_sweep.judge(model, result, patience=0) == "wrong"
