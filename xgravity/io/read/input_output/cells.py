"""A wide table from any source: its margins at once, and its numbers a few rows at a time."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xgravity.errors import InputError
from xgravity.io.read import numbers
from xgravity.io.read.columns import HEADER_SEARCH
from xgravity.io.read.formats.encodings import Opener, survey
from xgravity.io.read.formats.text import lines_of, long_rows
from xgravity.io.read.input_output.margins import LEFT, frame_margins, margins
from xgravity.io.read.layout import require_array
from xgravity.io.read.table import Table, as_text
from xgravity.numerics.arrays import Floats

_DELIMITERS = ";\t|, "  # a comma may be the decimal mark, and a space part of a name
_BATCH = 1 << 20  # cells that are held as text at one time

# Given columns, return those cells of a batch of rows, one row after another.
_Picker = Callable[[list[int]], pd.Series]


class WideTable(NamedTuple):
    name: str
    top: list[list[str]]
    left: list[list[str]]
    read: Callable[[list[list[int]]], Iterator[_Picker]]  # takes batches of rows, in order
    delimiter: str | None = None


def read_numbers(
    table: WideTable, rows: list[int], columns: list[int], others: list[int], decimal: str | None
) -> tuple[Floats, Floats]:
    """Read some rows of ``columns`` and of ``others``, which are NaN where they hold notes."""
    merging = "Merge some of its sectors or locations first."
    require_array(table.name, (len(rows), len(columns)), 1.25, merging)

    def parsed(cells: pd.Series, batch: list[int], at: list[int]) -> Floats:
        def name_cell(position: int) -> str:
            row, column = divmod(position, len(at))
            return f"row {batch[row] + 1}, column {at[column] + 1} of {table.name}"

        traits: dict[str, Any] = {"delimiter": table.delimiter, "name_row": name_cell}
        source = Table(table.name, [], pd.DataFrame, is_typed=False, **traits)
        return numbers.parse(cells.reset_index(drop=True), source, "value", decimal)

    values, extras = np.empty((len(rows), len(columns))), np.full((len(rows), len(others)), np.nan)
    size = max(_BATCH // len(columns), 1)
    spans = [slice(start, start + size) for start in range(0, len(rows), size)]
    for span, pick in zip(spans, table.read([rows[span] for span in spans]), strict=True):
        cells = pick(columns)
        if table.delimiter:
            decimal = decimal or _clear_decimal(cells[:: len(cells) // 5000 + 1])
        values[span] = parsed(cells, rows[span], columns).reshape(-1, len(columns))
        cells = pick(others)
        for number, at in enumerate(others):
            with suppress(InputError):
                extras[span, number] = parsed(cells[number :: len(others)], rows[span], [at])
    return values, extras


def from_rows(rows: Sequence[Sequence[Any]], name: str) -> WideTable:
    def pick(batch: list[int], columns: list[int]) -> pd.Series:
        chosen = (rows[number] for number in batch)
        cells = [row[at] if at < len(row) else "" for row in chosen for at in columns]
        return pd.Series(cells, dtype=object)

    return WideTable(name, *margins(rows), lambda batches: (partial(pick, b) for b in batches))


def from_frame(frame: pd.DataFrame, name: str) -> WideTable:
    above, beside = frame.columns.nlevels, frame.index.nlevels

    def pick(batch: list[int], columns: list[int]) -> pd.Series:
        part = frame.iloc[[at - above for at in batch]].iloc[:, [at - beside for at in columns]]
        if all(map(pd.api.types.is_numeric_dtype, part.dtypes)):
            return pd.Series(part.to_numpy(float, na_value=np.nan).ravel())
        return pd.Series(part.to_numpy(object).ravel(), dtype=object)

    return WideTable(
        name, *frame_margins(frame), lambda batches: (partial(pick, b) for b in batches)
    )


def from_text(open_bytes: Opener, name: str, encoding: str | None) -> WideTable:
    """Read the margins. The file is read again for its numbers, and is never held whole."""
    lines = partial(lines_of, open_bytes, survey(open_bytes, name, encoding).encoding)
    sample = [line for line in islice(lines(), 3 * HEADER_SEARCH) if line.strip()] or [""]
    usual = {mark: statistics.median(line.count(mark) for line in sample) for mark in _DELIMITERS}
    delimiter = next((mark for mark in _DELIMITERS if usual[mark] > 2), ",")

    first_rows = islice(long_rows(lines(), delimiter, name), HEADER_SEARCH)
    top, _ = margins([start + rest.split(delimiter)[1:] for start, rest in first_rows])
    left = [[*map(as_text, start[:LEFT])] for start, _ in long_rows(lines(), delimiter, name)]
    if len(top) > 1 and len(top[1]) == len(top[0]) + 1 and top[0][:1] == top[1][:1]:
        top[0].insert(0, "")  # R writes no cell above the labels of rows

    def pick(batch: dict[int, pa.Array], width: int, columns: list[int]) -> pd.Series:
        at = pa.array(columns, pa.int64())
        last = max(columns, default=-1)
        for number, row in batch.items():
            if len(row) <= last or any(map(as_text, row[width:].to_pylist())):
                raise InputError(
                    f"Row {number + 1} of {name} has {len(row):,} cells, and its header {width:,}.",
                    f"Check that it is whole, and put quotes around cells that hold {delimiter!r}.",
                )
        cells = pa.concat_arrays([row.take(at) for row in batch.values()])
        return pd.Series(pd.arrays.ArrowExtensionArray(cells))

    def read(batches: list[list[int]]) -> Iterator[_Picker]:
        header = top[: batches[0][0]]
        width = max(at for row in header for at, title in enumerate(row) if title) + 1
        rows = enumerate(long_rows(lines(), delimiter, name))
        for batch in batches:
            wanted = set(batch)
            found = islice(((at, row) for at, row in rows if at in wanted), len(batch))
            yield partial(pick, {at: _as_array(*row, delimiter) for at, row in found}, width)

    return WideTable(name, top, left, read, delimiter)


def _as_array(start: list[str], rest: str, delimiter: str) -> pa.Array:
    others = pc.split_pattern(pa.array([rest]), delimiter).flatten()[1:]
    return pa.concat_arrays([pa.array(start, pa.string()), others])


def _clear_decimal(cells: pd.Series) -> str | None:
    """Return the decimal mark, if these cells leave no doubt of it."""
    if numbers.has_decimal_point(cells):
        return "."
    return "," if numbers.has_decimal_point(cells.str.replace(",", ".")) else None
