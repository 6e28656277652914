"""Rows of a long table, each with its place in a dense array."""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.inputs.labels import naming, show
from xgravity.io.tables import parallel
from xgravity.io.tables.table import Table
from xgravity.numerics.arrays import Floats, Integers, Mask


@dataclass(frozen=True)
class Layout:
    """Where the rows of a table go."""

    coords: dict[Hashable, pd.Index]
    cells: Integers  # each row's flat position
    rows: pd.Index  # each row's number in the table
    columns: list[int]  # those that were read
    spellings: frozenset[str]  # of the locations, before they were relabelled

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.coords.values()))

    def repeats(self) -> Mask | None:
        """The rows that share their cell with another, if any do."""
        seen = np.zeros(math.prod(self.shape), bool)
        parallel.assign(seen, self.cells, True)
        if np.count_nonzero(seen) == len(self.cells):
            return None
        return pd.Index(self.cells).duplicated(keep=False)

    def only(self, kept: Mask) -> "Layout":
        return replace(self, cells=self.cells[kept], rows=self.rows[kept])

    def moved(self, places: Mapping[Hashable, tuple[pd.Index, Integers]]) -> "Layout":
        """On other labels, given with the positions of these among them. Other dims are pooled."""
        cells = np.zeros(len(self.cells), np.intp)
        for dim, (labels, positions) in places.items():
            axis = list(self.coords).index(dim)
            own = self.cells // math.prod(self.shape[axis + 1 :]) % self.shape[axis]
            cells = cells * len(labels) + positions[own]
        return replace(self, coords={dim: place[0] for dim, place in places.items()}, cells=cells)

    def without(self, dim: Hashable) -> "Layout":
        others = ((name, labels) for name, labels in self.coords.items() if name != dim)
        return self.moved({name: (labels, np.arange(len(labels))) for name, labels in others})

    def name(self, row: int) -> str:
        """The pair and the problem of the row at a position."""
        index = np.unravel_index(self.cells[row], self.shape)
        at = {dim: labels[i] for (dim, labels), i in zip(self.coords.items(), index, strict=True)}
        return f"from {show(at.pop('exporter'))} to {show(at.pop('importer'))}{naming(at)}"

    def scatter(self, values: Floats, fill: float, add: bool = False) -> xr.DataArray:
        dense = np.full(math.prod(self.shape), fill, float)
        if add:
            known = ~np.isnan(values)
            dense[self.cells[known]] = 0.0
            np.add.at(dense, self.cells[known], values[known])
        else:
            parallel.assign(dense, self.cells, values)
        coords = {dim: labels.to_numpy() for dim, labels in self.coords.items()}
        return xr.DataArray(dense.reshape(self.shape), coords, tuple(coords))

    def gather(self, array: xr.DataArray) -> Floats:
        """For each row, its value in an array over some of the layout's dims."""
        sizes = dict(zip(self.coords, self.shape, strict=True))
        values = array.sel({dim: self.coords[dim] for dim in array.dims}).variable.set_dims(sizes)
        return values.to_numpy()[np.unravel_index(self.cells, self.shape)]


class Placed(NamedTuple):
    """The rows that were read from a table."""

    table: Table
    layout: Layout
    values: list[Floats]  # for each column of values
    guessed: frozenset[Hashable]  # the dims that nobody asked for

    def has_value(self) -> Mask:
        return ~np.logical_and.reduce([np.isnan(column) for column in self.values])

    def only(self, kept: Mask) -> "Placed":
        values = [column[kept] for column in self.values]
        return self._replace(layout=self.layout.only(kept), values=values)

    def without_needless(self, dim: Hashable) -> "Placed":
        """Pool a dim, unless it keeps rows apart."""
        pooled = self.layout.without(dim)
        if len(pd.unique(pooled.cells)) < len(pd.unique(self.layout.cells)):
            return self
        return self._replace(layout=pooled)

    def reload(self, positions: list[int], labels: Collection[int] = ()) -> pd.DataFrame:
        """Other columns of the same rows."""
        rows = self.table.load(positions, labels)
        if rows.index.equals(self.layout.rows):
            return rows
        return rows[~rows.index.duplicated()].loc[self.layout.rows]
