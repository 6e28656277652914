"""Anderson acceleration of a fixed-point iteration. It knows no economics.

Past changes in the step are kept orthonormal (truncated Gram-Schmidt), which leaves no
least-squares problem to solve.
"""

from typing import NamedTuple

import numpy as np

from xgravity.numerics.arrays import Floats, aligned
from xgravity.numerics.notation import packs, repeated, total
from xgravity.numerics.packs import compiled

_KEPT = 4  # earlier changes, which with the newest make a memory of five; `advance` spells them out


class History(NamedTuple):
    """What Anderson acceleration remembers."""

    last_step: Floats
    last_target: Floats
    steps: Floats  # changes in the step, orthonormal
    targets: Floats  # the changes in the target that go with them


def allocate(size: int) -> History:
    return History(*aligned(2, size), *aligned(2, _KEPT, size))


@compiled
def advance(x: Floats, step: Floats, size: int, history: History, age: int) -> None:
    """Improve the target ``x`` of a step, ``age`` iterations after the history was started.

    ``step`` measures the move that led there, in whatever units make its entries comparable.
    """
    last_step, last_target = history.last_step, history.last_target
    steps, targets = history.steps, history.targets
    if age == 0:
        for k in packs(0, size):
            last_step[k], last_target[k] = step[k], x[k]
            for row in range(_KEPT):
                steps[row, k] = targets[row, k] = 0.0
        return

    # The overlaps of each of the four kept changes with the new one, and with the step itself.
    a = b = c = d = e = f = g = h = repeated(0.0)
    for k in packs(0, size):
        now, change = step[k], step[k] - last_step[k]
        first, second, third, fourth = steps[0, k], steps[1, k], steps[2, k], steps[3, k]
        a, b, c, d = (
            a + first * change,
            b + second * change,
            c + third * change,
            d + fourth * change,
        )
        e, f, g, h = e + first * now, f + second * now, g + third * now, h + fourth * now
    overlaps = total(a), total(b), total(c), total(d)
    weights = total(e), total(f), total(g), total(h)

    oldest, square, product = (age - 1) % _KEPT, repeated(0.0), repeated(0.0)
    for k in packs(0, size):
        now, better = step[k], x[k]
        change, moved = now - last_step[k], better - last_target[k]
        last_step[k], last_target[k] = now, better
        for row in range(_KEPT):
            change -= overlaps[row] * steps[row, k]
            moved -= overlaps[row] * targets[row, k]
            better -= weights[row] * targets[row, k]
        steps[oldest, k], targets[oldest, k], x[k] = change, moved, better
        square += change * change
        product += change * now

    scale = 1.0 / np.sqrt(total(square)) if total(square) > 0.0 else 0.0
    weight = scale * total(product)
    for k in packs(0, size):
        steps[oldest, k], targets[oldest, k] = scale * steps[oldest, k], scale * targets[oldest, k]
        x[k] = x[k] - weight * targets[oldest, k]
