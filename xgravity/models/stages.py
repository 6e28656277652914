"""Grow a shock from zero in stages, each solved from where the last ones point."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from xgravity.models.search import Search
from xgravity.numerics.arrays import Floats

STAGE_TOL = 1e-6
STAGE_STEPS = 12
_MAX_STAGES = 80
_SMALLEST_STAGE = 1e-4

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
