"""The accelerated iteration. What it cannot vouch for, it leaves unsolved for the fall-back.

Each location takes a Newton step in its own prices, sizes and spending, as if the rest of the world
stood still, and Anderson acceleration accounts for the rest. The slopes come from differences of
the equations at the baseline, so scenarios on one baseline share them.
"""

from typing import Any

import numpy as np

from xgravity.models.linked import conditions, loading, reporting
from xgravity.models.linked.economy import Economy, State, Unknowns
from xgravity.models.linked.equations import evaluate
from xgravity.models.linked.general.workspace import Vectors, Workspace
from xgravity.models.linked.problems import Problems, Solutions
from xgravity.models.linked.routes import trade_by_pair
from xgravity.models.outcomes import Status
from xgravity.numerics import anderson
from xgravity.numerics.arrays import WIDTH, Floats, Integers
from xgravity.numerics.blocks import apply_blocks, invert_blocks
from xgravity.numerics.matrices import is_well_linked
from xgravity.numerics.notation import if_positive, largest, packs, repeated, total
from xgravity.numerics.packs import compiled, index, pasted
from xgravity.numerics.references import reference

_MAX_ITER = 1000
_PATIENCE = 60  # iterations allowed without halving the step
_STALE = 10  # iterations without halving it, after which the slopes are taken afresh
_SETBACK = 100.0  # growth of the step at which acceleration starts afresh
_MAX_SETBACKS = 8
_LARGEST_MOVE = 0.5  # in log prices
_WEIGHT_OF_SIZES = 0.1  # beside prices
_NUDGE = 1e-7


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
    x = work.state
    for problem in batch:
        if stop[0] or loading.has_scale_economies(problems, problem):
            continue
        if _has_new_baseline(problems, problem, work.loaded):
            e = loading.economy_of(problems, problem, work.tables, 0.0)
            loading.load_baseline(problems, problem, e)
            loading.load_shock(problems, problem, e)
            loading.start(e, x)
            loading.close_idle_sectors(e, x)
            _find_slopes(e, x, work.inverse_slopes, work.step.rows, stop)

        e = loading.economy_of(problems, problem, work.tables, 1.0)
        loading.load_shock(problems, problem, e)
        loading.start(e, x)
        loss = loading.find_losses(e, x)
        if loss > 0.0:
            work.loaded[0] = -1
            is_dispensable = loading.is_embargo(problems, problem) and loss < loading.DISPENSABLE
            if not (is_dispensable and loading.do_without(e)):
                continue
        needs_own_slopes = loading.close_idle_sectors(e, x) or _has_coalition(e)
        limit = conditions.largest_allowed(problems.theta[problems.rows.theta[problem]], tol)
        n_iter, crit, is_solved = _iterate(e, work, needs_own_slopes, tol, limit, max_iter, stop)
        out.n_iter[problem], out.crit[problem] = n_iter, crit
        if is_solved and _holds_together(e, x, work.queue):
            out.Xi_hat[problem] = 1.0 / (1.0 + x.locations.mean_excess[0])
            reporting.report(problems, problem, e, x, out)
            reporting.report_features(problem, e, x, out.features)
            out.status[problem] = Status.CONVERGED.value


@compiled
def _has_new_baseline(problems: Problems, problem: int, loaded: Integers) -> bool:
    """Note the rows on which the baseline and its slopes rest; return whether any is new."""
    rows, own, is_new = problems.rows, problems.features.rows, False
    keys = (
        rows.baseline,
        rows.production,
        rows.theta,
        own.export_tax,
        own.sourcing,
        own.sector_mobility,
        own.value_added_elasticity,
        own.input_elasticity,
        own.final_elasticity,
        own.scale_elasticity,
    )
    for at in range(len(keys)):
        is_new |= loaded[at] != keys[at][problem]
        loaded[at] = keys[at][problem]
    return is_new


@compiled
def _has_coalition(e: Economy) -> bool:
    members = 0.0
    for label in e.locations.coalition:
        members += label
    return members > 0.0


@compiled
def _find_slopes(e: Economy, x: State, inverse: Floats, before: Floats, stop: Integers) -> None:
    """Invert the fall in each location's gaps as its own unknowns rise, at an evaluated state."""
    unknowns, gaps, lanes = x.unknowns.rows, x.gaps.rows, index(0)
    n_rows, width = unknowns.shape
    for a in range(n_rows):
        for i in packs(0, width):
            before[a, i] = gaps[a, i]
    for b in range(n_rows):
        if stop[0]:
            return
        kept = x.by_pair[0, 0]
        for i in packs(0, width):
            kept[i] = unknowns[b, i]
            unknowns[b, i] += _NUDGE
        evaluate(e, x, False)
        for pack in range(len(inverse)):
            i = index(pack * WIDTH)
            unknowns[b, i] = kept[i]
            for a in range(n_rows):
                inverse[pack, a, b, lanes] = (before[a, i] - gaps[a, i]) * (1.0 / _NUDGE)
    evaluate(e, x, False)
    invert_blocks(inverse)


@pasted
def _iterate(
    e: Economy,
    work: Workspace,
    needs_slopes: bool,
    tol: float,
    limit: float,
    max_iter: int,
    stop: Integers,
) -> tuple[int, float, bool]:
    """Iterate from an evaluated start. Return the count, the last step, and whether all holds."""
    x, vectors = work.state, work.vectors
    now, step, target = vectors.now, vectors.step, vectors.target
    best_now, best_target = vectors.best_now, vectors.best_target
    best, milestone = np.inf, np.inf
    n_iter = milestone_iter = setbacks = 0
    age: Any = np.intp(0)  # A literal 0 would compile `advance` twice.
    while True:
        if needs_slopes:
            work.loaded[0] = -1  # The next problem must not depend on this one.
            _find_slopes(e, x, work.inverse_slopes, work.step.rows, stop)
            age = 0
        apply_blocks(work.inverse_slopes, x.gaps.rows, work.step.rows)
        error = _propose(e, x, work.step, vectors)
        n_iter += 1
        if error < tol and conditions.largest_gap(e, x) <= limit:
            return n_iter, error, True
        if error < milestone / 2:
            milestone, milestone_iter = error, n_iter
        if error < best:
            best = error
            for k in packs(0, len(now)):
                best_now[k], best_target[k] = now[k], target[k]
        stalled = n_iter - milestone_iter
        hopeless = best == np.inf or setbacks > _MAX_SETBACKS or stalled > _PATIENCE
        if hopeless or n_iter >= min(max_iter, _MAX_ITER) or stop[0]:
            return n_iter, error, False

        if error < _SETBACK * best or (age == 0 and error < np.inf):
            anderson.advance(target, step, len(now), work.history, age)
            age += 1
        else:
            age, setbacks = 0, setbacks + 1
            for k in packs(0, len(now)):
                now[k] = best_now[k]
                target[k] = best_now[k] + (best_target[k] - best_now[k]) / (1.0 + setbacks)
        _move(now, target, x.unknowns.price.size)
        evaluate(e, x, True)
        needs_slopes = stalled % _STALE == _STALE - 1 and _is_finite(x.gaps.rows)


@compiled
def _propose(e: Economy, x: State, step: Unknowns, vectors: Vectors) -> float:
    """Move all prices together to the numeraire, and set the target. Return the largest step."""
    n_sectors, width = step.price.shape
    baseline = income = drift = imbalance = repeated(0.0)
    for i in packs(0, width):
        baseline += e.locations.V[i]
        income += e.locations.V[i] * x.locations.V_hat[i]
        imbalance = np.maximum(imbalance, abs(x.gaps.spending[i]))
        for s in range(n_sectors):
            V = e.sectors.labour_share[s, i] * e.sectors.Y[s, i] * x.sectors.V_hat[s, i]
            drift += V * step.size[s, i]
    shift = np.log(total(baseline) / total(income)) - total(drift) / total(income)
    for s in range(n_sectors):
        for i in packs(0, width):
            step.price[s, i] += shift * e.locations.is_present[i]
            step.size[s, i] += shift * e.sectors.is_active[s, i]

    error, checksum, n_prices = (
        conditions.WEIGHT_OF_IMBALANCE * imbalance,
        repeated(0.0),
        step.price.size,
    )
    for k in packs(0, len(vectors.now)):
        vectors.target[k] = vectors.now[k] + vectors.step[k]
    for k in packs(n_prices, 2 * n_prices):
        vectors.step[k] *= _WEIGHT_OF_SIZES
    for k in packs(0, len(vectors.now)):
        error, checksum = np.maximum(error, abs(vectors.step[k])), checksum + vectors.step[k]
    return largest(error) + 0.0 * total(checksum)


@compiled
def _move(now: Floats, target: Floats, n_prices: int) -> None:
    """Go to the target, or as far towards it as prices may move at once."""
    move = repeated(0.0)
    for k in packs(0, n_prices):
        move = np.maximum(move, abs(target[k] - now[k]))
    share = min(1.0, _LARGEST_MOVE / largest(move))
    for k in packs(0, len(now)):
        now[k] += share * (target[k] - now[k])


@compiled
def _is_finite(values: Floats) -> bool:
    checksum = repeated(0.0)
    for row in range(len(values)):
        for i in packs(0, values.shape[1]):
            checksum += values[row, i]
    return np.isfinite(total(checksum))


@compiled
def _holds_together(e: Economy, x: State, queue: Integers) -> bool:
    """Return false if a bloc's wages rest on less trade than its members' balances can resolve."""
    trade, ones, volume = x.by_pair[0], x.scratch[0], x.scratch[1]
    trade_by_pair(e, x, trade)
    for i in packs(0, len(ones)):
        traded = x.locations.exports[i] + x.locations.imports[i]
        ones[i], volume[i] = 1.0, if_positive(e.locations.is_present[i], traded, -1.0)
    return is_well_linked(trade, ones, ones, volume, len(trade), queue)
