"""Anderson acceleration of a fixed-point iteration. It knows no economics.

Past changes in the step are kept orthonormal (truncated Gram-Schmidt), which leaves no
least-squares problem to solve.
"""

from typing import NamedTuple

import numpy as np

from xgravity.numerics.arrays import Floats
from xgravity.numerics.packs import aligned, compiled, packs, repeated, total

MEMORY = 5


class History(NamedTuple):
    """What Anderson acceleration remembers."""

    last_step: Floats
    last_target: Floats
    step_changes: Floats  # orthonormal rows
    target_changes: Floats
    weights: Floats


def allocate(size: int) -> History:
    last_step, last_target = aligned(2, size)
    step_changes, target_changes = aligned(2, MEMORY, size)
    return History(last_step, last_target, step_changes, target_changes, np.zeros(MEMORY))


@compiled
def advance(x: Floats, step: Floats, size: int, history: History, age: int) -> None:
    """Improve the target ``x`` of a step, ``age`` iterations after the history was started.

    ``step`` measures the move that led there, in whatever units make its entries comparable.
    """
    steps, targets = history.step_changes, history.target_changes
    newest, remembered = (age - 1) % MEMORY, min(age, MEMORY)
    step_change, target_change = steps[newest], targets[newest]
    for k in packs(0, size):
        step_change[k] = step[k] - history.last_step[k]
        target_change[k] = x[k] - history.last_target[k]
        history.last_step[k], history.last_target[k] = step[k], x[k]
    if age == 0:
        return

    weights = history.weights
    for row in range(remembered):
        weights[row] = 0.0 if row == newest else _dot(steps[row], step_change, size)
    _subtract(step_change, weights, steps, remembered, size)
    _subtract(target_change, weights, targets, remembered, size)
    length = np.sqrt(_dot(step_change, step_change, size))
    scale = 1.0 / length if length > 0.0 else 0.0
    for k in packs(0, size):
        step_change[k], target_change[k] = scale * step_change[k], scale * target_change[k]

    for row in range(remembered):
        weights[row] = _dot(steps[row], step, size)
    _subtract(x, weights, targets, remembered, size)


@compiled
def _dot(a: Floats, b: Floats, size: int) -> float:
    products = repeated(0.0)
    for k in packs(0, size):
        products += a[k] * b[k]
    return total(products)


@compiled
def _subtract(x: Floats, weights: Floats, rows: Floats, n_rows: int, size: int) -> None:
    for k in packs(0, size):
        rest = x[k]
        for row in range(n_rows):
            rest -= weights[row] * rows[row][k]
        x[k] = rest
