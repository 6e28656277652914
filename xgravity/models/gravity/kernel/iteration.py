"""The accelerated iteration. What it cannot vouch for, it leaves unsolved for the fall-back."""

from typing import Any

import numpy as np

from xgravity.models.gravity import equations
from xgravity.models.gravity.kernel.loading import load_baseline, load_shock
from xgravity.models.gravity.kernel.markets import propose_step, trade
from xgravity.models.gravity.kernel.reporting import report_locations, report_pairs
from xgravity.models.gravity.kernel.spillovers import add_spillovers, find_spillovers
from xgravity.models.gravity.kernel.workspace import Economy, State, Workspace
from xgravity.models.gravity.problems import Problems, Solutions
from xgravity.models.outcomes import Status
from xgravity.numerics import anderson
from xgravity.numerics.arrays import Floats, Integers, padded
from xgravity.numerics.matrices import is_well_linked
from xgravity.numerics.notation import packs
from xgravity.numerics.packs import compiled, pasted
from xgravity.numerics.references import reference

_MAX_ITER = 2000
_PATIENCE = 50  # iterations allowed without halving the step
_STEERED_PATIENCE = 6  # the same with spillovers
_SETBACK = 5.0  # growth of the step at which acceleration starts afresh
_MAX_SETBACKS = 8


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
    baselines, loaded, n, limit = problems.baselines, -1, 0, min(max_iter, _MAX_ITER)
    for problem in batch:
        row = problems.rows.baseline[problem]
        if row != loaded:
            loaded, n = row, load_baseline(baselines.Y[row], baselines.E[row], work)
            if n <= len(work.spillovers):
                find_spillovers(baselines.X[row], work, n)
        load_shock(problems, problem, work, n)
        theta, psi, size = problems.theta[problem], problems.psi[problem], padded(n)
        own = 0.0 if problems.fixed_income else 1.0 + psi
        is_steered = n <= len(work.spillovers)
        while True:
            n_iter, crit, excess = _iterate(
                work, size, theta, psi, own, is_steered, tol, limit, stop
            )
            out.n_iter[problem], out.crit[problem] = n_iter, crit
            if (
                crit < tol
                and _is_well_linked(work.economy, work.state, n, work.queue, work.scratch[0])
                and report_locations(problems, problem, work, n, excess, out)
                and out.residual[problem] <= 10 * (1 + theta + psi) * tol
            ):
                if len(out.X_hat):
                    report_pairs(problems, problem, work, n, out)
                out.status[problem] = Status.CONVERGED.value
                break
            if not is_steered:
                break
            is_steered = False  # After a large shock, the baseline's spillovers can mislead.


@pasted
def _iterate(
    work: Workspace,
    size: int,
    theta: float,
    psi: float,
    own: float,
    is_steered: bool,
    tol: float,
    max_iter: int,
    stop: Integers,
) -> tuple[int, float, float]:
    economy, state = work.economy, work.state
    best_log_p, best_step = work.scratch[0], work.scratch[1]
    for k in packs(0, size):
        state.log_p[k] = 0.0
    trade(economy, state, size, theta, psi, own)
    if _set_apart_isolated(economy, state, size, theta, psi):
        trade(economy, state, size, theta, psi, own)

    best = milestone = np.inf
    n_iter = milestone_iter = setbacks = 0
    patience, max_setbacks = (_STEERED_PATIENCE, 0) if is_steered else (_PATIENCE, _MAX_SETBACKS)
    age: Any = np.intp(0)  # a literal 0 would compile `advance` twice
    while True:
        error, mean_excess = propose_step(economy, state, size, theta, psi, own)
        n_iter += 1
        if error < milestone / 2:
            milestone, milestone_iter = error, n_iter
        if error < best:
            best = error
            for k in packs(0, size):
                best_log_p[k], best_step[k] = state.log_p[k], state.step[k]
        hopeless = best == np.inf or setbacks > max_setbacks or n_iter > milestone_iter + patience
        if error < tol or hopeless or n_iter >= max_iter or stop[0]:
            return n_iter, error, mean_excess

        if error < _SETBACK * best or (age == 0 and error < np.inf):
            if is_steered:
                add_spillovers(work, size)
            for k in packs(0, size):
                state.log_p[k] = state.log_p[k] + state.step[k]
            anderson.advance(state.log_p, state.step, size, work.history, age)
            age += 1
        else:
            age, setbacks = 0, setbacks + 1
            for k in packs(0, size):
                state.log_p[k] = best_log_p[k] + best_step[k] / (1.0 + setbacks)
        trade(economy, state, size, theta, psi, own)


@compiled
def _set_apart_isolated(
    economy: Economy, state: State, size: int, theta: float, psi: float
) -> bool:
    """Price the locations that have neither trade nor a deficit; return whether any price moved."""
    moved = False
    for i in range(size):
        economy.trades[i] = 1.0
        if state.orders[i] == state.foreign[i] == economy.level[i] == economy.excess[i] == 0.0:
            economy.trades[i] = 0.0
            weight = economy.domestic[i] / economy.E[i]
            state.log_p[i] = equations.isolated_price(economy.c_hat[i], weight, theta, psi)
            moved |= state.log_p[i] != 0.0
    return moved


@compiled
def _is_well_linked(
    economy: Economy, state: State, n: int, queue: Integers, volume: Floats
) -> bool:
    """Whether every trading location hangs, by links that matter to it, on the largest trader.

    If not, a bloc's price level rests on less trade than its members' balances can resolve.
    """
    for i in range(n):
        imports = state.foreign[i] * (economy.ratio[i] * state.Y[i] + economy.level[i])
        volume[i] = state.appeal[i] * state.orders[i] + imports if economy.trades[i] else -1.0
    return is_well_linked(economy.inflows, state.demand, state.appeal, volume, n, queue)
