"""Grow a shock from zero in stages, each solved from where the last ones point."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from xgravity.models.search import Search
from xgravity.numerics.arrays import Floats, Values

STAGE_TOL = 1e-6
STAGE_STEPS = 12
_MAX_STAGES = 80
_SMALLEST_STAGE = 1e-4

# For a path that must not be left.
FIRST_STAGE, _SMALLEST_CAREFUL_STAGE, _MAX_CAREFUL_STAGES = 1 / 256, 1e-7, 300
_SMALL = 0.05  # Below this share of its baseline, a level may move freely.
_LONGEST_MOVE = 0.5
_SURPRISE, _SLACK = 0.3, 0.02  # A stage may miss its guess by this share of its move, plus this.

_State = TypeVar("_State")


def grow_shock(
    solve: Callable[[float, Floats], tuple[_State, Floats] | None], start: Floats, search: Search
) -> Iterator[tuple[float, _State]]:
    """Yield solutions for growing fractions of the shock, up to 1 or until the path ends.

    ``solve`` takes a fraction and a guess, and gives the state and its unknowns if it finds them.
    """
    done, stride, unknowns, trend = 0.0, 0.125, start, np.zeros_like(start)
    for _ in range(_MAX_STAGES):
        fraction = min(done + stride, 1.0)
        stride = fraction - done
        if found := solve(fraction, unknowns + stride * trend):
            yield fraction, found[0]
            trend = (found[1] - unknowns) / stride
            done, unknowns, stride = fraction, found[1], 2 * stride
        else:
            stride /= 4
        if done == 1.0 or stride < _SMALLEST_STAGE or search.exhausted:
            return


def position(log_level: Values, is_active: Values) -> Values:
    """Place a level on the scale on which the moves of a path are measured."""
    return np.log(np.exp(log_level) * is_active + _SMALL)


def strain_of(moved: float, missed: float) -> float:
    """Rate a stage by its move and by how far it missed its guess. Above 1, it does not count."""
    return max(moved / _LONGEST_MOVE, missed / (_SURPRISE * moved + _SLACK))


def next_stride(stride: float, strain: float) -> float:
    """Choose the stride that should bring a strain somewhat below 1."""
    return stride * min(max(0.7 / max(strain, 1e-9), 0.25), 4.0)


def follow_path(
    solve: Callable[[float, Floats], Floats | None],
    start: Floats,
    locate: Callable[[Floats], Floats],
    search: Search,
) -> Iterator[tuple[float, Floats]]:
    """Yield solutions as `grow_shock` does, but only those on the path that begins at ``start``.

    A stage counts if ``locate`` puts it near the last one, and near where the path pointed. So the
    stages shrink and stop at a fold, where a longer one could land on another path.
    """
    if (unknowns := solve(0.0, start)) is None:
        return
    done, stride, trend = 0.0, FIRST_STAGE, np.zeros_like(start)
    for _ in range(_MAX_CAREFUL_STAGES):
        fraction = min(done + stride, 1.0)
        stride, guess = fraction - done, unknowns + (fraction - done) * trend
        strain = np.inf
        if (found := solve(fraction, guess)) is not None:
            moved, missed = (np.abs(locate(found) - locate(at)).max() for at in (unknowns, guess))
            strain = strain_of(moved, missed)
        if found is not None and strain <= 1.0:
            yield fraction, found
            done, unknowns, trend = fraction, found, (found - unknowns) / stride
        stride = next_stride(stride, strain)
        if done == 1.0 or stride < _SMALLEST_CAREFUL_STAGE or search.exhausted:
            return
