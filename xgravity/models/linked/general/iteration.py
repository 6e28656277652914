"""The accelerated iteration.

It takes the rough Newton steps of `slopes`, and Anderson acceleration accounts for the rest.
Scenarios on one baseline share its slopes, for as long as those serve them well.
"""

from typing import Any

import numpy as np

from xgravity.models.linked import conditions
from xgravity.models.linked.economy import Economy
from xgravity.models.linked.equations import evaluate
from xgravity.models.linked.general.slopes import find_slopes, find_step
from xgravity.models.linked.general.workspace import Slopes, Workspace
from xgravity.numerics import long_anderson
from xgravity.numerics.arrays import Floats, Integers
from xgravity.numerics.notation import largest, packs, repeated, total
from xgravity.numerics.packs import compiled, pasted

_MAX_ITER = 1000
_PATIENCE = 100  # iterations allowed without progress
_PROGRESS = 0.3  # the share of the last milestone to which the step must fall
_STALE = 14  # iterations without progress, after which the slopes are taken afresh
_SETBACK = 100.0  # growth of the step at which acceleration starts afresh
_MAX_SETBACKS = 8
# Far from the equilibrium, slopes say little about distances. So steps in logs are held short at
# first, and may grow with each iteration, as a sector that is collapsing needs.
_FIRST_STEP, _LONGEST_STEP, _GROWTH = 0.25, 2.0, 1.15
_WEIGHT_OF_SIZES = 0.1  # beside prices


@pasted
def iterate(
    e: Economy,
    work: Workspace,
    needs_slopes: bool,
    tol: float,
    limit: float,
    max_iter: int,
    stop: Integers,
) -> tuple[int, float, bool]:
    """Iterate from an evaluated start. Return the count, the last step, and whether all holds."""
    x, vectors, slopes = work.state, work.vectors, work.baseline_slopes
    now, step, target = vectors.now, vectors.step, vectors.target
    best_now, best_target = vectors.best_now, vectors.best_target
    best, milestone = np.inf, np.inf
    n_iter = milestone_iter = setbacks = 0
    age: Any = np.intp(0)  # A literal 0 would compile `advance` twice.
    while True:
        if needs_slopes:
            slopes, age = work.own_slopes, 0
            find_slopes(e, work, slopes, stop)
        error = _propose(e, work, slopes, min(_FIRST_STEP * _GROWTH**n_iter, _LONGEST_STEP))
        n_iter += 1
        if error < tol and conditions.largest_gap(e, x) <= limit:
            return n_iter, error, True
        if error < _PROGRESS * milestone:
            milestone, milestone_iter = error, n_iter
        if error < best:
            best = error
            for k in packs(0, len(now)):
                best_now[k], best_target[k] = now[k], target[k]
        stalled = n_iter - milestone_iter
        hopeless = best == np.inf or setbacks > _MAX_SETBACKS or stalled > _PATIENCE
        if hopeless or n_iter >= min(max_iter, _MAX_ITER) or stop[0]:
            return n_iter, error, False

        is_setback = not (error < _SETBACK * best or (age == 0 and error < np.inf))
        if is_setback:
            age, setbacks = 0, setbacks + 1
            for k in packs(0, len(now)):
                now[k] = best_now[k]
                target[k] = best_now[k] + (best_target[k] - best_now[k]) / (1.0 + setbacks)
        else:
            long_anderson.advance(target, step, work.history, age)
            age += 1
        _move(now, target)
        evaluate(e, x, True)
        is_stale = stalled % _STALE == _STALE - 1 or (is_setback and setbacks % 2 == 0)
        needs_slopes = is_stale and _is_finite(x.gaps.rows)


@compiled
def _propose(e: Economy, work: Workspace, slopes: Slopes, reach: float) -> float:
    """Set the step and its target. Return the largest step, or NaN if any is."""
    x, step, vectors = work.state, work.step, work.vectors
    baseline = income = imbalance = checksum = repeated(0.0)
    for i in packs(0, len(step.spending)):
        baseline += e.locations.V[i]
        income += e.locations.V[i] * x.locations.V_hat[i]
        imbalance = np.maximum(imbalance, abs(x.gaps.spending[i]))
    find_step(e, work, slopes, np.log(total(baseline) / total(income)), len(step.price))

    now, steps, target = vectors.now, vectors.step, vectors.target
    n_sectors, width = step.price.shape
    error = conditions.WEIGHT_OF_IMBALANCE * imbalance
    for row in range(len(step.rows)):
        weight, longest = 1.0, reach
        if n_sectors <= row < 2 * n_sectors:  # Sizes may move further where they set no wage.
            weight = _WEIGHT_OF_SIZES
            longest = min(reach * (1.0 + e.parameters.kappa), _LONGEST_STEP)
        for k in packs(row * width, (row + 1) * width):
            full, checksum = steps[k], checksum + steps[k]
            shortened = full / np.sqrt(1.0 + full * full * (1.0 / longest**2))
            target[k], steps[k] = now[k] + shortened, weight * shortened
            error = np.maximum(error, weight * abs(full))
    return largest(error) + 0.0 * total(checksum)


@compiled
def _move(now: Floats, target: Floats) -> None:
    """Take each unknown to its target, or as far towards it as it may move at once."""
    for k in packs(0, len(now)):
        move = np.maximum(target[k] - now[k], -_LONGEST_STEP)
        now[k] -= np.maximum(-move, -_LONGEST_STEP)


@compiled
def _is_finite(values: Floats) -> bool:
    checksum = repeated(0.0)
    for row in range(len(values)):
        for i in packs(0, values.shape[1]):
            checksum += values[row, i]
    return np.isfinite(total(checksum))
