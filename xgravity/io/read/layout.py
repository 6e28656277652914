"""Place each row of a long table in a dense array, by its labels."""

import math
import re
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.chunking import require_room
from xgravity.inputs.labels import naming, show
from xgravity.io.read import identifiers, parallel
from xgravity.io.read.columns import is_units_row
from xgravity.io.read.numbers import is_blank
from xgravity.io.read.table import Table, as_text
from xgravity.numerics.arrays import Floats, Integers, Mask
from xgravity.schema.dims import PAIR

COPIES = 2  # of an array that was read, since solving copies it

FOOTER = re.compile(r"(?i)(grand )?total:?|sum(me|a)?|gesamt")
_NO_ROWS = np.zeros(1, bool)  # broadcasts, and spares the usual table a pass over its rows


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
        """Mark the rows that share their cell with another, if any do."""
        seen = np.zeros(math.prod(self.shape), bool)
        parallel.assign(seen, self.cells, True)
        if np.count_nonzero(seen) == len(self.cells):
            return None
        return pd.Index(self.cells).duplicated(keep=False)

    def only(self, kept: Mask) -> "Layout":
        return replace(self, cells=self.cells[kept], rows=self.rows[kept])

    def moved(self, places: Mapping[Hashable, tuple[pd.Index, Integers]]) -> "Layout":
        """Move to other labels, given where these stand among them. Other dims are pooled."""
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
        """Name the pair and the problem of the row at a position."""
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
        """Return each row's value in an array over some of the layout's dims."""
        sizes = dict(zip(self.coords, self.shape, strict=True))
        values = array.sel({dim: self.coords[dim] for dim in array.dims}).variable.set_dims(sizes)
        return values.to_numpy()[np.unravel_index(self.cells, self.shape)]


class Observations(NamedTuple):
    """The rows that were read from a table."""

    table: Table
    layout: Layout
    values: list[Floats]  # for each column of values
    guessed: frozenset[Hashable]  # the dims that nobody asked for

    def has_value(self) -> Mask:
        return ~np.logical_and.reduce([np.isnan(column) for column in self.values])

    def only(self, kept: Mask) -> "Observations":
        values = [column[kept] for column in self.values]
        return self._replace(layout=self.layout.only(kept), values=values)

    def without_needless(self, dim: Hashable) -> "Observations":
        """Pool a dim, unless it keeps rows apart."""
        pooled = self.layout.without(dim)
        if len(pd.unique(pooled.cells)) < len(pd.unique(self.layout.cells)):
            return self
        return self._replace(layout=pooled)

    def reload(self, positions: list[int], labels: Collection[int] = ()) -> pd.DataFrame:
        """Load other columns of the same rows."""
        rows = self.table.load(positions, labels)
        if rows.index.equals(self.layout.rows):
            return rows
        return rows[~rows.index.duplicated()].loc[self.layout.rows]


def lay_out(
    table: Table,
    rows: pd.DataFrame,
    dims: dict[Hashable, int],
    renamed: Mapping[str, Any],
    n_arrays: int,
) -> tuple[Layout, pd.DataFrame]:
    """Return the layout and the rows that it keeps. ``dims`` gives columns, the pair's last."""
    codes, distinct = _factorized(rows, dims)
    _require_room(table, dims, distinct, n_arrays)
    if (notes := _notes(rows, codes, distinct)).any():
        rows = rows[~notes]
        codes, distinct = _factorized(rows, dims)
    if rows.empty:
        raise InputError(f"{table.name} has no rows of data.")

    exporters, importers = (distinct[dim].tolist() for dim in PAIR)
    places, at = identifiers.locations(exporters + importers, table, renamed)
    labelled: dict[Hashable, Any] = {
        dim: identifiers.labelled(dim, cells.tolist(), table)
        for dim, cells in distinct.items()
        if dim not in PAIR
    }
    labelled |= {
        "exporter": (places, at[: len(exporters)]),
        "importer": (places, at[len(exporters) :]),
    }

    dropped = _NO_ROWS
    for dim, (_, positions) in labelled.items():
        if (blank := _rows_with(codes[dim], positions == identifiers.BLANK, missing=True)).any():
            raise InputError(
                f"In {table.row(rows.index[blank.argmax()])}, {table.header[dims[dim]]!r} is "
                "empty.",
                "Fill it in, or remove the row.",
                *([identifiers.KEEP_NAMIBIA] if table.is_typed and dim in PAIR else []),
            )
        dropped = dropped | _rows_with(codes[dim], positions == identifiers.DROPPED, missing=False)

    n_cells = math.prod(len(labels) for labels, _ in labelled.values())
    cells: Any = np.zeros(len(rows), np.int32 if n_cells < 2**31 else np.intp)

    def place(block: slice) -> None:
        for dim, (labels, positions) in labelled.items():
            cells[block] *= len(labels)
            cells[block] += positions.take(codes[dim][block])

    parallel.for_blocks(len(rows), place)
    if dropped.any():
        cells, rows = cells[~dropped], rows[~dropped]
    coords = {dim: labels for dim, (labels, _) in labelled.items()}
    spellings = frozenset(map(as_text, exporters + importers))
    return Layout(coords, cells, rows.index, list(rows), spellings), rows


def without_notes(rows: pd.DataFrame, pair: dict[Hashable, int]) -> pd.DataFrame:
    notes = _notes(rows, *_factorized(rows, pair))
    return rows[~notes] if notes.any() else rows


def require_array(
    name: str, shape: tuple[int, ...], copies: float, *remedies: str | Remedy
) -> None:
    """Refuse to build an array if the memory cannot hold so many copies of it."""
    cells = " x ".join(f"{size:,}" for size in shape)
    what = f"Reading {name} into an array of {cells} cells, with working copies,"
    require_room(int(8 * copies * math.prod(shape)), what, *remedies)


def _factorized(
    rows: pd.DataFrame, dims: dict[Hashable, int]
) -> tuple[dict[Hashable, np.ndarray], dict[Hashable, pd.Index]]:
    codes, distinct = {}, {}
    for dim, position in dims.items():
        wide, distinct[dim] = _factorize(rows[position])
        codes[dim] = wide.astype(np.min_scalar_type(-len(distinct[dim]) - 1), copy=False)
    return codes, distinct


def _factorize(cells: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Return each row's code (-1 if missing) and the distinct cells, hashing as a last resort."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        codes, distinct = cells.array.codes, cells.array.categories
    elif cells.dtype.kind == "i" and isinstance(cells.dtype, np.dtype) and len(cells):
        low, high = int(cells.min()), int(cells.max())
        if high - low >= 2**15:
            return pd.factorize(cells)
        codes = np.empty(len(cells), np.int16)
        np.subtract(cells.to_numpy(), low, out=codes, dtype=np.int64)  # the column's may overflow
        distinct = pd.RangeIndex(low, high + 1)
    else:
        return pd.factorize(cells)
    used = np.zeros(len(distinct) + 1, bool)
    for sample in (codes[::97], codes):  # the first usually meets every label
        used[sample] = True
        if used[:-1].all():
            return codes, distinct
    used = used[:-1]
    return np.append(used.cumsum() - 1, -1).astype(codes.dtype)[codes], distinct[used]


def _rows_with(codes: np.ndarray, marked: Mask, missing: bool) -> Mask:
    """Mark the rows whose distinct cell is marked, and perhaps those that have none."""
    if marked.any() or (missing and codes.min(initial=0) < 0):
        return np.append(marked, missing)[codes]
    return _NO_ROWS


def _require_room(
    table: Table, dims: dict[Hashable, int], distinct: dict[Hashable, pd.Index], n_arrays: int
) -> None:
    counts = {dim: len(cells) for dim, cells in distinct.items()}
    others = [count for dim, count in counts.items() if dim not in PAIR]
    longest = max(counts, key=counts.__getitem__)
    remedies = (
        Remedy(
            f"{table.header[dims[longest]]!r} has {counts[longest]:,} distinct values: is it the "
            "right column for ",
            Option(str(longest) if longest in PAIR else "by"),
            "?",
        ),
        Remedy("If so, read it in parts with ", Option("where"), "."),
    )
    # The longer side is a lower bound, which spares spelling out millions of wrong labels.
    n = max(counts[dim] for dim in PAIR)
    require_array(table.name, (*others, n, n), COPIES * n_arrays, *remedies)
    n = len({as_text(cell) for dim in PAIR for cell in distinct[dim].tolist()} - {""})
    require_array(table.name, (*others, n, n), COPIES * n_arrays, *remedies)


def _notes(
    rows: pd.DataFrame, codes: dict[Hashable, np.ndarray], distinct: dict[Hashable, pd.Index]
) -> Mask:
    """Mark the rows that hold no data: empty ones, comments, units, and notes or a total below."""
    lacks_exporter, lacks_importer = (
        _rows_with(codes[dim], is_blank(distinct[dim].to_series()), missing=True) for dim in PAIR
    )
    notes, has_no_side = lacks_exporter | lacks_importer, lacks_exporter & lacks_importer
    if notes.any():
        suspects = rows[notes]
        filled = sum(~is_blank(suspects[position]) for position in suspects)
        is_comment = suspects[min(suspects)].astype(str).str.startswith("#").to_numpy(bool)
        is_below = np.flatnonzero(notes) > np.flatnonzero(~notes).max(initial=-1)
        is_note = (filled == 0) | (filled == 1) & (is_below | is_comment)
        is_note[0] |= has_no_side[0] and is_units_row(rows.iloc[0])
        if (footer := np.flatnonzero(is_below & ~is_note)).size == 1:
            first_cell = next(filter(None, map(as_text, suspects.iloc[footer[0]])))
            is_note[footer] = bool(FOOTER.fullmatch(first_cell))
        notes[notes] = is_note
    return notes
