"""List each distinct input once, and point every problem at its own."""

import math
from collections.abc import Iterable

import numpy as np

from xgravity.models.shocks import RouteShock
from xgravity.numerics.arrays import Floats, Integers


def rows(own_shape: tuple[int, ...], shape: tuple[int, ...]) -> Integers:
    """For each problem of a grid, its row in an input that varies over only some dims."""
    return by_problem(np.arange(math.prod(own_shape)).reshape(own_shape), shape)


def by_problem(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return (values if values.shape == shape else np.broadcast_to(values, shape)).ravel()


def stacked(
    arrays: Iterable[Floats], shape: tuple[int, ...]
) -> tuple[list[Floats], list[Integers]]:
    """Turn arrays whose leading axes are the grid's into stacks of rows and pointers into them."""
    stacks, pointers = [], []
    for values in arrays:
        own_shape, core = values.shape[: len(shape)], values.shape[len(shape) :]
        stacks.append(values.reshape(math.prod(own_shape), *core))
        pointers.append(rows(own_shape, shape))
    return stacks, pointers


def as_lines(stack: Floats) -> RouteShock:
    if not stack.size:
        return RouteShock.not_given()
    return RouteShock.from_dense(stack if stack.ndim == 4 else stack[:, None])
