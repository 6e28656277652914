"""A stack of shocks by route, which stores only the exporters that they touch."""

import math
from types import EllipsisType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xgravity.numerics.arrays import Floats

UNTOUCHED = -1


class RouteShock(NamedTuple):
    """Each line holds the shock on one exporter's routes, and many rows may share a line.

    The sector axis has length 1 where all sectors are alike, as in the gravity model. For a shock
    that is not given, both it and the exporter axis are empty.
    """

    lines: Floats  # (line, importer)
    line_of: NDArray[np.int32]  # (row, sector, exporter); UNTOUCHED where nothing changes

    @classmethod
    def not_given(cls) -> "RouteShock":
        return cls(np.empty((0, 0)), np.empty((1, 0, 0), np.int32))

    @classmethod
    def from_dense(cls, values: Floats) -> "RouteShock":
        """Wrap values over (row, sector, exporter, importer), without a copy."""
        count = math.prod(values.shape[:-1])
        line_of = np.arange(count, dtype=np.int32).reshape(values.shape[:-1])
        return cls(values.reshape(count, values.shape[-1]), line_of)

    def dense(self, row: int | EllipsisType, neutral: float) -> Floats:
        """Spell out a row, or all, over (sector, exporter, importer).

        A shock that is not given is one number. One that is dense already shares its memory.
        """
        if not self.line_of.shape[-1]:
            return np.array(neutral)
        line_of = self.line_of[row]
        shape = line_of.shape + self.lines.shape[1:]
        if line_of.size == len(self.lines) and (line_of.ravel() == np.arange(line_of.size)).all():
            return self.lines.reshape(shape)
        values = np.full(shape, neutral) if neutral else np.zeros(shape)
        is_touched = line_of != UNTOUCHED
        values[is_touched] = self.lines[line_of[is_touched]]
        return values


class RouteShockBuilder:
    """Collects lines. Whoever adds some puts their numbers in ``line_of``."""

    def __init__(self, shape: tuple[int, ...], n_importers: int) -> None:
        self.line_of = np.full(shape, UNTOUCHED, np.int32)
        self._parts: list[Floats] = []
        self._count, self._n = 0, n_importers

    def add(self, values: Floats) -> NDArray[np.int32]:
        """Take values over (..., importer), and return the number of each line."""
        self._parts.append(lines := values.reshape(-1, self._n))
        first, self._count = self._count, self._count + len(lines)
        return np.arange(first, self._count, dtype=np.int32).reshape(values.shape[:-1])

    def build(self) -> RouteShock:
        if len(self._parts) == 1:
            return RouteShock(self._parts[0], self.line_of)
        return RouteShock(np.concatenate([np.empty((0, self._n)), *self._parts]), self.line_of)


def line(shock: RouteShock, row: int, sector: int, exporter: int) -> Floats:
    """Return an exporter's values by importer, or none if it is untouched."""
    n_sectors, at = shock.line_of.shape[1], UNTOUCHED
    if n_sectors:
        at = shock.line_of[np.uintp(row), np.uintp(min(sector, n_sectors - 1)), np.uintp(exporter)]
    # Compiled code checks no bounds, and an empty slice reads nothing.
    return shock.lines[max(at, 0)][: 0 if at == UNTOUCHED else shock.lines.shape[1]]
