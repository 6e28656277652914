"""Anderson acceleration of a fixed-point iteration. It knows no economics.

Past changes in the step are kept orthonormal (truncated Gram-Schmidt), which leaves no
least-squares problem to solve.
"""

from typing import NamedTuple

import numpy as np

from xgravity.numerics.arrays import Floats, aligned
from xgravity.numerics.matrices import FIRST, multiply
from xgravity.numerics.notation import packs, repeated, total
from xgravity.numerics.packs import compiled

_KEPT = 4  # earlier changes, which with the newest make a memory of five


class History(NamedTuple):
    """What Anderson acceleration remembers."""

    last_step: Floats
    last_target: Floats
    steps: Floats  # changes in the step, orthonormal
    targets: Floats  # the changes in the target that go with them
    new_step: Floats
    new_target: Floats
    overlaps: Floats  # of each of `steps` with `new_step`
    weights: Floats  # the same with the step itself


def allocate(size: int) -> History:
    return History(
        *aligned(2, size), *aligned(2, _KEPT, size), *aligned(2, size), *np.zeros((2, _KEPT))
    )


@compiled
def advance(x: Floats, step: Floats, size: int, history: History, age: int) -> None:
    """Improve the target ``x`` of a step, ``age`` iterations after the history was started.

    ``step`` measures the move that led there, in whatever units make its entries comparable.
    """
    last_step, last_target = history.last_step, history.last_target
    new_step, new_target = history.new_step, history.new_target
    steps, targets = history.steps, history.targets
    overlaps, weights = history.overlaps, history.weights
    for k in packs(0, size):
        new_step[k], new_target[k] = step[k] - last_step[k], x[k] - last_target[k]
        last_step[k], last_target[k] = step[k], x[k]
    if age == 0:
        for row in range(_KEPT):
            for k in packs(0, size):
                steps[row, k] = targets[row, k] = 0.0
        return

    multiply(steps, FIRST, len(steps), size, new_step, overlaps)
    multiply(steps, FIRST, len(steps), size, step, weights)
    square = product = repeated(0.0)
    for k in packs(0, size):
        change, moved, better = new_step[k], new_target[k], x[k]
        for row in range(_KEPT):
            change -= overlaps[row] * steps[row, k]
            moved -= overlaps[row] * targets[row, k]
            better -= weights[row] * targets[row, k]
        new_step[k], new_target[k], x[k] = change, moved, better
        square += change * change
        product += change * step[k]

    scale = 1.0 / np.sqrt(total(square)) if total(square) > 0.0 else 0.0
    weight, oldest = scale * total(product), (age - 1) % _KEPT
    for k in packs(0, size):
        steps[oldest, k], targets[oldest, k] = scale * new_step[k], scale * new_target[k]
        x[k] = x[k] - weight * targets[oldest, k]
