"""The accelerated iteration. What it cannot vouch for, it leaves unsolved for the fall-back."""

from typing import Any

import numpy as np

from xgravity.models.linked.kernel import loading, reporting, supply_chains
from xgravity.models.linked.kernel.markets import (
    SHRINK,
    find_budgets,
    find_trade,
    set_up_chains,
    step_sectors,
    step_wages,
)
from xgravity.models.linked.kernel.workspace import Unknowns, Workspace
from xgravity.models.linked.problems import Problems, Solutions
from xgravity.models.outcomes import Status
from xgravity.numerics import anderson
from xgravity.numerics.arrays import Floats, Integers
from xgravity.numerics.notation import largest, packs, repeated
from xgravity.numerics.packs import compiled, pasted
from xgravity.numerics.references import reference

_MAX_ITER = 2000
_PATIENCE = 80  # iterations allowed without halving the step
_STALE = 12  # iterations without halving it, after which the chains move to the current shares
_SETBACK = 100.0  # growth of the step at which acceleration starts afresh
_MAX_SETBACKS = 8
_LARGEST_MOVE = 0.5  # in log prices
_WEIGHT_OF_IMBALANCE = 0.03  # so that balanced trade leaves `NEGLIGIBLE` deficits at any theta
_BASELINE, _CHAINS, _N_OPEN = range(3)  # in `Workspace.loaded`


def solve_batch(
    stack: Problems,
    solutions: Solutions,
    tol: float,
    max_iter: int,
    memory: Workspace,
    batch: Integers,
    stop: Integers,
) -> None:
    """Solve the problems listed in ``batch``, unless another thread sets ``stop[0]``."""
    problems, out, work = reference(stack), reference(solutions), reference(memory)
    for problem in batch:
        n_open, a_changes = _load(problems, problem, work)
        gamma = problems.production.gamma[problems.rows.production[problem]]
        limit = min(max_iter, _MAX_ITER)
        n_iter, crit, excess = _iterate(work, gamma, n_open, a_changes, tol, limit, stop)
        out.n_iter[problem], out.crit[problem] = n_iter, crit
        if crit < tol and reporting.report(problems, problem, work, n_open, excess, tol, out):
            out.status[problem] = Status.CONVERGED.value


@pasted
def _load(problems: Problems, problem: int, work: Workspace) -> tuple[int, bool]:
    """Return the number of sectors to iterate on, and whether productivity changes."""
    baselines, production, shocks, rows = (
        problems.baselines,
        problems.production,
        problems.shocks,
        problems.rows,
    )
    row, own, loaded, order = (
        rows.baseline[problem],
        rows.production[problem],
        work.loaded,
        work.order,
    )
    X, tariff = baselines.X[row], baselines.tariff[row]
    is_new = row != loaded[_BASELINE]
    if is_new:
        loaded[_BASELINE], loaded[_CHAINS] = row, -1
        loaded[_N_OPEN] = loading.order_sectors(X, tariff, baselines.sector_E[row], order)
    if own != loaded[_CHAINS]:
        loaded[_CHAINS] = own
        loading.load_sectors(
            baselines, production, (row, own), order, work.sectors, work.chains.home
        )
        supply_chains.invert(production.gamma[own], order, work.chains)
        supply_chains.set_contents(work.sectors, work.chains, work.markets, work.step)

    for s, sector in enumerate(order):
        work.routes.theta[s] = problems.theta[rows.theta[problem], sector]
    loading.load_locations(
        baselines.Y[row],
        baselines.D[row],
        production.value_added[own],
        shocks.l_hat[rows.l_hat[problem]],
        shocks.xi_hat[rows.xi_hat[problem]],
        problems.deficits,
        work.locations,
    )
    changes = loading.route_shocks_of(shocks, rows, problem, tariff)
    reach = loading.load_routes(
        X, is_new, changes, order, work.sectors.E, work.routes, work.scratch
    )
    a_changes = loading.load_productivity(shocks.a_hat[rows.a_hat[problem]], order, work.sectors)
    supply_chains.set_productivity(work.sectors, work.chains, work.markets, work.step, a_changes)
    return max(reach, loaded[_N_OPEN]), a_changes


@pasted
def _iterate(
    work: Workspace,
    gamma: Floats,
    n_open: int,
    a_changes: bool,
    tol: float,
    max_iter: int,
    stop: Integers,
) -> tuple[int, float, float]:
    now, target, size = work.now, work.target, len(work.now.log_w)
    length, best_now, best_target = (1 + 2 * n_open) * size, work.best[0], work.best[1]
    for k in packs(0, size):
        now.log_w[k] = 0.0
        for s in range(n_open):
            now.log_p[s, k], now.E[s, k] = work.chains.productivity[s, k], work.sectors.E[s, k]

    best, milestone, weight_of_costs = np.inf, np.inf, 1.0
    n_iter = milestone_iter = setbacks = 0
    age: Any = np.intp(0)  # a literal 0 would compile `advance` twice
    while True:
        error, mean_excess = _propose(work, n_open, weight_of_costs)
        n_iter += 1
        if error < milestone / 2:
            milestone, milestone_iter = error, n_iter
        if error < best:
            best = error
            for k in packs(0, length):
                best_now[k], best_target[k] = now.vector[k], target.vector[k]
        stalled = n_iter - milestone_iter
        hopeless = best == np.inf or setbacks > _MAX_SETBACKS or stalled > _PATIENCE
        if error < tol or hopeless or n_iter >= max_iter or stop[0]:
            return n_iter, error, mean_excess

        if error < _SETBACK * best or (age == 0 and error < np.inf):
            anderson.advance(target.vector, work.step.vector, length, work.history, age)
            age += 1
            if stalled % _STALE == _STALE - 1:
                _renew_chains(work, gamma, n_open, a_changes)
                age, weight_of_costs = (
                    0,
                    0.0,
                )  # it saves steps, but can overshoot where labour is scant
        else:
            age, setbacks = 0, setbacks + 1
            for k in packs(0, length):
                now.vector[k] = best_now[k]
                target.vector[k] = best_now[k] + (best_target[k] - best_now[k]) / (1.0 + setbacks)
        _move(now, target, n_open)


@pasted
def _propose(work: Workspace, n_open: int, weight_of_costs: float) -> tuple[float, float]:
    """Fill ``target`` and ``step``; return the largest step and the `world_excess`."""
    chains, markets, budgets, locations = work.chains, work.markets, work.budgets, work.locations
    now, target, step, bought = work.now, work.target, work.step, work.sectors.E
    find_trade(work.routes, bought, now, n_open, markets, budgets.revenue)
    mean_excess = find_budgets(locations, markets, now, n_open, budgets)
    set_up_chains(chains, markets, now, budgets.final, n_open, n_open, target)
    supply_chains.propagate(
        chains.inputs, markets.outside_prices, markets.outside_sales, n_open, target
    )
    theta, V = work.routes.theta, locations.value_added
    imbalance = step_wages(
        theta, chains.labour, V, markets, budgets, now, target, n_open, weight_of_costs, step.log_w
    )
    error = step_sectors(bought, locations, chains, budgets.growth, now, n_open, target, step)
    return error + _WEIGHT_OF_IMBALANCE * imbalance, mean_excess


@compiled
def _move(now: Unknowns, target: Unknowns, n_open: int) -> None:
    """Go to the target, or as far towards it as prices may move at once."""
    size, move = len(now.log_w), repeated(0.0)
    for k in packs(0, size):
        move = np.maximum(move, abs(target.log_w[k] - now.log_w[k]))
        for s in range(n_open):
            move = np.maximum(move, abs(target.log_p[s, k] - now.log_p[s, k]))
    share = min(1.0, _LARGEST_MOVE / largest(move))
    for k in packs(0, size):
        now.log_w[k] = now.log_w[k] + share * (target.log_w[k] - now.log_w[k])
        for s in range(n_open):
            log_p, E = now.log_p[s, k], now.E[s, k]
            now.log_p[s, k] = log_p + share * (target.log_p[s, k] - log_p)
            now.E[s, k] = np.maximum(E + share * (target.E[s, k] - E), SHRINK * E)


@pasted
def _renew_chains(work: Workspace, gamma: Floats, n_open: int, a_changes: bool) -> None:
    chains, markets = work.chains, work.markets
    for s in range(n_open):
        for k in packs(0, len(work.now.log_w)):
            chains.home[s, k] = markets.home[s, k]
    work.loaded[_CHAINS] = -1  # the next problem must not depend on this one
    supply_chains.invert(gamma, work.order, chains)
    supply_chains.set_contents(work.sectors, chains, markets, work.step)
    supply_chains.set_productivity(work.sectors, chains, markets, work.step, a_changes)
