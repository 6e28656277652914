"""Anderson acceleration with a long memory, by least squares. It knows no economics.

`anderson` is quicker for a memory of five, but its truncated orthogonalisation drifts beyond that.
"""

from typing import NamedTuple

import numpy as np

from xgravity.numerics.arrays import Floats, aligned
from xgravity.numerics.notation import packs, repeated, total
from xgravity.numerics.packs import compiled

_RIDGE = 1e-9  # keeps the least-squares problem solvable when changes repeat each other


class History(NamedTuple):
    """What is remembered. Changes are scaled so that each one in the step has a length of 1."""

    last_step: Floats
    last_target: Floats
    steps: Floats  # changes in the step; single precision is enough, since errors shrink with them
    targets: Floats  # the changes in the target that go with them
    overlaps: Floats  # of `steps` with each other
    system: Floats  # room for them, and a last column of their overlaps with the step itself


def allocate(size: int, memory: int) -> History:
    """Make room for vectors of a padded size."""
    steps, targets = aligned(2, memory, size, dtype=np.float32)
    overlaps, system = np.zeros((memory, memory)), np.zeros((memory, memory + 1))
    return History(aligned(size), aligned(size), steps, targets, overlaps, system)


@compiled
def advance(x: Floats, step: Floats, history: History, age: int) -> None:
    """Improve the target ``x`` of a step, ``age`` iterations after the history was started.

    ``step`` measures the move that led there, in whatever units make its entries comparable.
    """
    steps, targets, overlaps, system = (
        history.steps,
        history.targets,
        history.overlaps,
        history.system,
    )
    last_step, last_target, size = history.last_step, history.last_target, len(x)
    count, newest = min(age, len(steps)), (age + len(steps) - 1) % len(steps)
    square = repeated(0.0)
    for k in packs(0, size):
        square += (step[k] - last_step[k]) * (step[k] - last_step[k])
    scale = 1.0 / np.sqrt(total(square)) if total(square) > 0.0 else 0.0
    for k in packs(0, size):
        steps[newest, k] = scale * (step[k] - last_step[k])
        targets[newest, k] = scale * (x[k] - last_target[k])
        last_step[k], last_target[k] = step[k], x[k]

    for row in range(count):
        with_newest = with_step = repeated(0.0)
        for k in packs(0, size):
            with_newest += steps[row, k] * steps[newest, k]
            with_step += steps[row, k] * step[k]
        overlaps[row, newest] = overlaps[newest, row] = total(with_newest)
        system[row, count] = total(with_step)
    _solve(overlaps, system, count)
    for row in range(count):
        weight = system[row, count]
        for k in packs(0, size):
            x[k] -= weight * targets[row, k]


@compiled
def _solve(overlaps: Floats, system: Floats, count: int) -> None:
    """Turn the last column of the system into the weights, by Gauss-Jordan elimination."""
    for a in range(count):
        for b in range(count):
            system[a, b] = overlaps[a, b] + (_RIDGE if a == b else 0.0)
    for p in range(count):
        per_pivot = 1.0 / system[p, p]
        for b in range(p, count + 1):
            system[p, b] *= per_pivot
        for a in range(count):
            factor = 0.0 if a == p else system[a, p]
            for b in range(p, count + 1):
                system[a, b] -= factor * system[p, b]
