"""Cut a block of problems into batches, and point each problem at its own row of every input."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from xgravity.labelled.execution.grid import Place
from xgravity.models.shocks import RouteShock
from xgravity.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class Batch:
    """Some problems of a block: a slice on each dim of the grid."""

    slices: tuple[slice, ...]
    shape: tuple[int, ...]
    is_whole: bool = False

    @classmethod
    def of_all(cls, shape: tuple[int, ...]) -> "Batch":
        return cls((slice(None),) * len(shape), shape, is_whole=True)

    def cut(self, values: np.ndarray) -> np.ndarray:
        """Take this batch's part of an array whose leading axes are the block's, or of length 1."""
        if self.is_whole:
            return values
        sizes = zip(self.slices, values.shape, strict=False)
        index: tuple[Any, ...] = (*(cut if size > 1 else slice(None) for cut, size in sizes), ...)
        return values[index]

    def place(self, whole: Place) -> Place:
        if self.is_whole:
            return whole
        cuts = zip(whole.dims, self.slices, strict=True)
        return replace(whole, labels={dim: whole.labels[dim][cut] for dim, cut in cuts})

    def by_problem(self, values: np.ndarray) -> np.ndarray:
        """List a value for each problem, from an array that is cut already."""
        is_full = values.shape == self.shape
        return (values if is_full else np.broadcast_to(values, self.shape)).ravel()

    def rows(self, own_shape: tuple[int, ...]) -> Integers:
        """Point each problem at its row in an input of the whole block."""
        return self.by_problem(self.cut(np.arange(math.prod(own_shape)).reshape(own_shape)))

    def stack(self, values: np.ndarray) -> tuple[Floats, Integers]:
        """List the distinct rows of an array that is cut already, and point each problem at one."""
        own_shape, core = values.shape[: len(self.shape)], values.shape[len(self.shape) :]
        count = math.prod(own_shape)
        return values.reshape(count, *core), self.by_problem(np.arange(count).reshape(own_shape))

    def stack_routes(self, shock: RouteShock | None) -> tuple[RouteShock, Integers]:
        """Do the same for a shock by route, whose ``line_of`` starts with the dims of the grid."""
        if shock is None:
            return RouteShock.not_given(), np.zeros(math.prod(self.shape), np.intp)
        line_of, rows = self.stack(shock.line_of)
        return RouteShock(shock.lines, line_of), rows  # type: ignore[arg-type]


def split(shape: tuple[int, ...], most: int) -> Iterator[Batch]:
    """Cut a block into batches of at most so many problems, first dims first."""
    steps = []
    for axis in range(len(shape)):
        steps.append(max(1, most // max(1, math.prod(shape[axis + 1 :]))))
    cuts = (
        [slice(start, min(start + step, size)) for start in range(0, size, step)]
        for size, step in zip(shape, steps, strict=True)
    )
    for slices in product(*cuts):
        yield Batch(slices, tuple(cut.stop - cut.start for cut in slices))
