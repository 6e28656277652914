"""Load, solve and report each problem. What it cannot vouch for, it leaves to the fall-back."""

import numpy as np

from xgravity.models import stages
from xgravity.models.linked import conditions, loading, reporting, starting
from xgravity.models.linked.economy import Economy, State
from xgravity.models.linked.equations import evaluate
from xgravity.models.linked.general.iteration import iterate
from xgravity.models.linked.general.slopes import find_slopes
from xgravity.models.linked.general.workspace import Path, Workspace
from xgravity.models.linked.problems import Problems, Solutions
from xgravity.models.linked.routes import trade_by_pair
from xgravity.models.outcomes import Status
from xgravity.numerics.arrays import Integers
from xgravity.numerics.matrices import is_well_linked
from xgravity.numerics.notation import if_positive, largest, packs, repeated
from xgravity.numerics.packs import compiled, pasted
from xgravity.numerics.references import reference

_MAX_STAGES = 60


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
        if _has_new_baseline(problems, problem, work.loaded):
            _load_baseline(problems, problem, work, stop)
        e = loading.economy_of(problems, problem, work.tables, 1.0)
        if _solve(problems, problem, work, tol, max_iter, out, stop) and _holds_together(
            e, x, work.queue
        ):
            out.Xi_hat[problem] = 1.0 / (1.0 + x.locations.mean_excess[0])
            reporting.report(problems, problem, e, x, out)
            reporting.report_features(problem, e, x, out.features)
            out.status[problem] = Status.CONVERGED.value


@pasted
def _load_baseline(problems: Problems, problem: int, work: Workspace, stop: Integers) -> None:
    """Load the baseline and take its slopes, leaving no trace of this problem's shock in them."""
    e = loading.economy_of(problems, problem, work.tables, 0.0)
    loading.load_baseline(problems, problem, e)
    loading.load_shock(problems, problem, e)
    for i in packs(0, len(e.locations.coalition)):
        e.locations.coalition[i], e.locations.fixed_budget[i] = 0.0, abs(e.locations.level[i])
    starting.start(e, work.state)
    starting.close_idle_sectors(e, work.state)
    find_slopes(e, work, work.baseline_slopes, stop)


@pasted
def _solve(
    problems: Problems,
    problem: int,
    work: Workspace,
    tol: float,
    max_iter: int,
    out: Solutions,
    stop: Integers,
) -> bool:
    """Solve in one stage, or with scale economies in the careful stages of `stages.follow_path`."""
    x, theta = work.state, problems.theta[problems.rows.theta[problem]]
    on_path = loading.has_scale_economies(problems, problem)
    fraction, done, stride = 0.0 if on_path else 1.0, 0.0, stages.FIRST_STAGE
    for _ in range(_MAX_STAGES):
        e = loading.economy_of(problems, problem, work.tables, fraction)
        loading.load_shock(problems, problem, e)
        starting.start(e, x)
        loss = starting.find_losses(e, x)
        if loss > 0.0:
            work.loaded[0] = -1  # Doing without changes the baseline's shares.
            is_dispensable = starting.is_embargo(problems, problem) and loss < starting.DISPENSABLE
            if on_path or not (is_dispensable and starting.do_without(e)):
                return False
        is_far = starting.close_idle_sectors(e, x) or _has_coalition(e)
        if on_path and fraction > 0.0:
            _guess(e, x, work.path, fraction - done)

        aim = tol if fraction == 1.0 else stages.STAGE_TOL
        limit, left = conditions.largest_allowed(theta, aim), max_iter - out.n_iter[problem]
        n_iter, crit, is_solved = iterate(e, work, is_far, aim, limit, left, stop)
        out.n_iter[problem] += n_iter
        out.crit[problem] = crit
        if not (on_path and is_solved) or n_iter >= left:
            return is_solved and not on_path

        strain = _strain(e, x, work.path, fraction - done) if fraction > 0.0 else 0.0
        if strain <= 1.0 and fraction == 1.0:
            return True
        if fraction > 0.0:
            stride = stages.next_stride(fraction - done, strain)
        if strain <= 1.0:
            _advance(x, work.path, fraction - done)
            done = fraction
        fraction = min(done + stride, 1.0)
    return False


@compiled
def _guess(e: Economy, x: State, path: Path, stride: float) -> None:
    """Evaluate the point to which the path leads."""
    for row in range(len(path.last)):
        for i in packs(0, path.last.shape[1]):
            x.unknowns.rows[row, i] = path.last[row, i] + stride * path.trend[row, i]
    evaluate(e, x, True)


@compiled
def _strain(e: Economy, x: State, path: Path, stride: float) -> float:
    n_sectors, width = x.unknowns.size.shape
    moved = missed = repeated(0.0)
    for s in range(n_sectors):
        for i in packs(0, width):
            last, trend = path.last[n_sectors + s, i], path.trend[n_sectors + s, i]
            is_active = e.sectors.is_active[s, i]
            found = stages.position(x.unknowns.size[s, i], is_active)
            moved = np.maximum(moved, abs(found - stages.position(last, is_active)))
            guess = stages.position(last + stride * trend, is_active)
            missed = np.maximum(missed, abs(found - guess))
    return stages.strain_of(largest(moved), largest(missed))


@compiled
def _advance(x: State, path: Path, stride: float) -> None:
    """Make the state the path's last stage. The first, with a stride of 0, has no trend."""
    per_stride = 1.0 / stride if stride > 0.0 else 0.0
    for row in range(len(path.last)):
        for i in packs(0, path.last.shape[1]):
            path.trend[row, i] = per_stride * (x.unknowns.rows[row, i] - path.last[row, i])
            path.last[row, i] = x.unknowns.rows[row, i]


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
def _holds_together(e: Economy, x: State, queue: Integers) -> bool:
    """Return false if a bloc's wages rest on less trade than its members' balances can resolve."""
    trade, ones, volume = x.by_pair[0], x.scratch[0], x.scratch[1]
    trade_by_pair(e, x, trade)
    for i in packs(0, len(ones)):
        traded = x.locations.exports[i] + x.locations.imports[i]
        ones[i], volume[i] = 1.0, if_positive(e.locations.is_present[i], traded, -1.0)
    return is_well_linked(trade, ones, ones, volume, len(trade), queue)
