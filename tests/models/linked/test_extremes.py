"""Closed routes, prohibitive tariffs and failures with sectors: right, or says why not."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from benchmarks.linked_equilibrium import ROUTE, LinkedModel
from tests.helpers import METHODS, PACT, assert_same

both_methods = pytest.mark.parametrize("method", METHODS)
all_deficits = pytest.mark.parametrize("deficits", ["constant", "universal", "balanced"])


@pytest.fixture(scope="module")
def world():
    return xg.tutorial.synthetic_baseline(10, 5, [2020]).squeeze("year", drop=True)


@pytest.fixture(scope="module")
def theta(world):
    return xr.DataArray([2.0, 4.0, 30.0, 8.0, 5.0], [world.sector])


@pytest.fixture(scope="module")
def balanced(world, theta):
    return xg.rebase(world, theta=theta, deficits="balanced")


def checked(world, theta, deficits="constant", method="auto", **shocks):
    """Solve, and judge the result by code that shares nothing with the solver."""
    result = xg.solve(world, **shocks, theta=theta, deficits=deficits, method=method)
    plain = {name: x.broadcast_like(world.X).transpose(*ROUTE).values for name, x in shocks.items()}
    assert LinkedModel.of(world, theta, deficits=deficits, **plain).judge(result) < 1e-9
    return result


def two_goods(cloth, wine):
    labels = {"sector": ["Cloth", "Wine"], "exporter": list("ABC"), "importer": list("ABC")}
    return xr.DataArray(np.array([cloth, wine], float), labels)


EVEN = [[20, 2, 2], [2, 20, 2], [2, 2, 20]]


@both_methods
@all_deficits
def test_an_embargo_between_two(world, theta, deficits, method):
    embargo = xg.shocks.agreement(world, PACT[:2], -np.inf)
    result = checked(world, theta, deficits, method, partial=embargo)
    assert not result.X_prime.sel(exporter=PACT[0], importer=PACT[1]).any()


@both_methods
@all_deficits
@pytest.mark.parametrize("members", [PACT[:1], PACT])
def test_a_bloc_cut_off_keeps_its_value_added(balanced, theta, members, deficits, method):
    wall = xg.shocks.border(balanced, members, -np.inf)
    inside = checked(balanced, theta, deficits, method, partial=wall).sel(location=members)
    assert_allclose(np.average(inside.nw_hat, weights=inside.value_added), 1, rtol=1e-10)
    assert (inside.W_hat < 1).all()


@pytest.mark.parametrize("members", [PACT[:1], PACT])
@pytest.mark.parametrize("rate", [1e7, 1e12])
def test_a_prohibitive_tariff_approaches_a_closed_border(balanced, theta, members, rate):
    wall = xg.shocks.border(balanced, members, 1.0)
    taxed = checked(balanced, theta, tariff_change=rate * wall)
    closed = xg.solve(balanced, wall.where(wall == 0, -np.inf), theta=theta)
    assert_allclose(taxed.W_hat, closed.W_hat, rtol=1e-9)
    crossing = taxed.X_prime * wall
    assert_allclose(
        crossing.sel(exporter=members).sum(), crossing.sel(importer=members).sum(), 1e-6
    )


@both_methods
def test_a_good_without_a_source_is_named(method):
    world = xg.baseline(two_goods(EVEN, [[9, 1, 2], [1, 9, 0], [0, 0, 0]]))
    ban = xg.shocks.between(world, "A", "C", -np.inf, sectors="Wine")
    with pytest.raises(xg.ConvergenceError, match=r"'C' needs 'Wine' and has no source.*aggregate"):
        xg.solve(world, ban, theta=4, method=method)
    assert xg.solve(world, ban, theta=4, method=method, errors="flag").status == 2


@both_methods
@pytest.mark.filterwarnings("ignore:a_hat is new over old")  # a fall of 80% is meant
def test_a_surplus_that_cannot_be_earned_is_named(method):
    world = xg.baseline(two_goods(EVEN, [[9, 1, 1], [60, 9, 1], [1, 1, 9]]))
    options = {"a_hat": {"B": 0.2}, "theta": 4, "method": method}
    with pytest.raises(xg.ConvergenceError, match=r"'B' cannot earn its trade surplus.*xg.rebase"):
        xg.solve(world, **options)
    assert xg.solve(xg.rebase(world, theta=4, deficits="balanced"), **options).status == 0


def test_a_subsidy_that_cannot_be_paid_is_named():
    world = xg.baseline(two_goods(EVEN, EVEN))
    subsidy = xg.shocks.between(world, ["A", "C"], "B", -0.8)
    with pytest.raises(xg.ConvergenceError, match="'B' cannot pay for its subsidies"):
        xg.solve(world, tariff_change=subsidy, theta=4, psi=4)


def test_a_location_with_next_to_no_value_added_is_refused():
    flows = two_goods([[5, 1, 1], [4, 50, 9], [4, 9, 50]], [[3, 2, 1], [5, 40, 7], [6, 8, 60]])
    labels = {"location": list("ABC"), "input": ["Cloth", "Wine"], "sector": ["Cloth", "Wine"]}
    inputs = xr.DataArray(np.full((3, 2, 2), 9.0), labels)
    inputs[0] = [[3.6, 3.6], [4.3, 4.3]]
    with pytest.warns(xg.DataWarning), pytest.raises(xg.InputError, match="'A' has no value added"):
        xg.solve(xg.baseline(flows, inputs=inputs), xg.change.tariff(add=0.25), theta=4)


def test_one_way_trade_is_found_within_a_bloc():
    world = xg.baseline(two_goods(EVEN, EVEN))
    walls = xg.shocks.border(world, "A", -np.inf) + xg.shocks.between(world, "B", "C", -np.inf)
    with pytest.raises(xg.ConvergenceError, match=r"'[BC]' and the rest can flow only one way"):
        xg.solve(world, walls, theta=4)


def test_the_fall_back_has_a_budget(world, monkeypatch):
    monkeypatch.setattr("xgravity.models.batch._accelerate", lambda *arguments: None)
    for name in ("newton._MOST_CELLS", "newton._FEWEST_TRIALS", "strategy._LAST_RESORT_CELLS"):
        monkeypatch.setattr(f"xgravity.models.linked.fallback.{name}", 1)
    result = xg.solve(world, a_hat={"Avaria": 2}, theta=5, errors="flag")
    assert (result.status, result.n_iter) == (1, 1)


@both_methods
def test_too_few_iterations_report_the_residual(world, method):
    options = {"a_hat": {"Avaria": 2}, "theta": 5, "max_iter": 3, "method": method}
    with pytest.raises(xg.ConvergenceError, match=r"after 3 iterations: the residual.*max_iter"):
        xg.solve(world, **options)
    result = xg.solve(world, **options, errors="flag")
    assert (result.status, result.n_iter) == (1, 3)
    assert result.residual > 1e-6


def test_prices_must_settle_even_where_wages_do_not_move():
    """In a symmetric world, labour markets clear from the first step."""
    flows = two_goods(EVEN, EVEN)
    inputs = xr.DataArray(
        np.full((3, 2, 2), 11.0),
        {"location": list("ABC"), "input": flows.sector.values, "sector": flows.sector.values},
    )
    world, a_hat = xg.baseline(flows, inputs=inputs), dict.fromkeys("ABC", 1.5)
    for method in METHODS:
        result = xg.solve(world, a_hat=a_hat, theta=4, method=method)
        assert_allclose(result.P_hat, 1 / 1.5, rtol=1e-10)


@both_methods
def test_failures_leave_their_neighbours_exactly_as_they_are_alone(world, theta, method):
    shocks = xg.scenarios(
        {
            "fine": {"tariff_change": xg.shocks.border(world, PACT, 0.2)},
            "impossible": xg.shocks.border(world, PACT, -np.inf),
            "after a failure": {"tariff_change": xg.shocks.free_trade(world, PACT)},
            "invalid": {"tariff_change": xg.shocks.border(world, PACT, -2.0)},
            "hard": {"tariff_change": xg.shocks.border(world, PACT, 1.0), "a_hat": {"Avaria": 3}},
            "after a hard one": xg.shocks.border(world, PACT, -0.2),
        }
    )
    options = {"theta": theta, "errors": "flag", "method": method}
    result = xg.solve(world, **shocks, **options)
    assert result.status.values.tolist() == [0, 2, 0, 3, 0, 0]
    for name in ("W_hat", "p_hat", "X_prime", "Xi_hat"):
        assert result[name].where(result.status > 0).isnull().all()
    for scenario in shocks.scenario.values:
        alone = xg.solve(world, **shocks.sel(scenario=scenario), **options)
        xr.testing.assert_identical(result.sel(scenario=scenario), alone)


def test_threads_change_nothing(world, theta):
    rates = xr.DataArray(np.linspace(0, 2, 400), dims="rate")
    change = xg.shocks.border(world, PACT, rates)
    one, three = (xg.solve(world, tariff_change=change, theta=theta, threads=n) for n in (1, 3))
    xr.testing.assert_identical(one, three)


def test_the_kernel_stops_within_an_iteration_of_ctrl_c(world, monkeypatch):
    def interrupted(new_worker, batches, threads):
        new_worker()(batches[0], np.ones(1, np.intp))

    monkeypatch.setattr("xgravity.models.batch.share_out", interrupted)
    monkeypatch.setattr("xgravity.models.batch._solve_one", lambda *arguments: None)
    assert xg.solve(world, a_hat={"Avaria": 2}, theta=5).n_iter == 1


def test_the_fall_back_holds_no_dense_jacobian(monkeypatch):
    world = xg.tutorial.synthetic_baseline(60, 40, [2020]).squeeze("year", drop=True)
    options = {"tariff_change": xg.shocks.border(world, PACT, 0.3), "theta": 5}
    by_kernel = xg.solve(world, **options)
    monkeypatch.setattr("xgravity.models.batch._accelerate", lambda *arguments: None)
    tracemalloc.start()
    try:
        by_newton, peak = xg.solve(world, **options), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_same(by_newton, by_kernel, rtol=1e-8)
    dense_jacobian = 8 * (60 * (2 * 40 + 1)) ** 2
    assert peak < dense_jacobian / 6
