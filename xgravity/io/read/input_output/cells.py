"""A wide table from any source: its margins at once, and its numbers on demand."""

import io
import statistics
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from xgravity.errors import InputError
from xgravity.io.read import numbers
from xgravity.io.read.columns import HEADER_SEARCH
from xgravity.io.read.formats.encodings import Opener, survey
from xgravity.io.read.formats.text import lines_of, split
from xgravity.io.read.input_output.margins import LEFT, frame_margins, margins
from xgravity.io.read.table import Hints, Table, as_text
from xgravity.numerics.arrays import Floats

_DELIMITERS = ";\t|, "  # a comma may be the decimal mark, and a space part of a name
_LABELS = 2000  # characters at the start of a line that hold its labels


class Cells(NamedTuple):
    name: str
    top: list[list[str]]
    left: list[list[str]]
    numbers: Callable[[list[int], list[int]], Floats]  # at these rows and columns


def from_rows(rows: Sequence[Sequence[Any]], name: str, hints: Hints) -> Cells:
    def block(at: list[int], columns: list[int]) -> Floats:
        return _parsed([rows[number] for number in at], at, columns, name, hints)

    return Cells(name, *margins(rows), block)


def from_frame(frame: pd.DataFrame, name: str, hints: Hints) -> Cells:
    above, beside = frame.columns.nlevels, frame.index.nlevels

    def block(at: list[int], columns: list[int]) -> Floats:
        part = frame.iloc[np.subtract(at, above)]
        if all(map(pd.api.types.is_numeric_dtype, part.dtypes.iloc[np.subtract(columns, beside)])):
            return part.iloc[:, np.subtract(columns, beside)].to_numpy(float, na_value=np.nan)
        rows = [[""] * beside + row for row in part.to_numpy(object).tolist()]
        return _parsed(rows, at, columns, name, hints)

    return Cells(name, *frame_margins(frame), block)


def from_text(open_bytes: Opener, name: str, hints: Hints) -> Cells:
    """Only the margins go through Python's parser, unless the numbers are irregular."""
    lines = list(lines_of(open_bytes, survey(open_bytes, name, hints.encoding).encoding))
    sample = [line for line in lines[: 3 * HEADER_SEARCH] if line.strip()] or [""]
    usual = {mark: statistics.median(line.count(mark) for line in sample) for mark in _DELIMITERS}
    delimiter = next((mark for mark in _DELIMITERS if usual[mark] > 2), ",")
    if any(line.count('"') % 2 for line in lines):  # a label runs over several lines
        return from_rows(split(iter(lines), delimiter, name), name, hints)

    starts = [split(iter([line[:_LABELS]]), delimiter, name, checked=False)[0] for line in lines]
    top, _ = margins(split(iter(lines[:HEADER_SEARCH]), delimiter, name))
    left = [[*map(as_text, row[:LEFT])] for row in starts]
    if len(top) > 1 and len(top[1]) == len(top[0]) + 1 and top[0][:1] == top[1][:1]:
        top[0].insert(0, "")  # R writes no cell above the labels of rows

    def block(at: list[int], columns: list[int]) -> Floats:
        chosen = [lines[number].rstrip("\r\n") for number in at]
        first = split(iter(chosen[:: len(chosen) // 8 + 1]), delimiter, name)
        titled = (n for row in top[: at[0]] for n, title in enumerate(row) if title)
        width = max(titled) + 1
        if decimal := hints.decimal or _clear_decimal(first, columns, delimiter):
            with suppress(pa.ArrowException):
                beyond = [*range(width, len(first[0]))]
                values = _by_arrow(chosen, len(first[0]), columns + beyond, delimiter, decimal)
                if np.isnan(values[:, len(columns) :]).all():
                    return values[:, : len(columns)]
        rows = split(iter(chosen), delimiter, name)
        for number, row in zip(at, rows, strict=True):
            if len(row) <= max(columns) or any(map(as_text, row[width:])):
                raise InputError(
                    f"Row {number + 1} of {name} has {len(row):,} cells, and its header {width:,}. "
                    f"Check that it is whole, and put quotes around cells that hold {delimiter!r}."
                )
        return _parsed(rows, at, columns, name, hints, delimiter)

    return Cells(name, top, left, block)


def _clear_decimal(rows: list[list[str]], columns: list[int], delimiter: str) -> str | None:
    """The decimal mark, if these rows leave no doubt of it."""
    cells = pd.Series([row[at] for row in rows for at in columns if at < len(row)], dtype="string")
    if numbers.has_decimal_point(cells) or delimiter == ",":
        return "."
    return "," if numbers.has_decimal_point(cells.str.replace(",", ".")) else None


def _by_arrow(
    lines: list[str], width: int, columns: list[int], delimiter: str, decimal: str
) -> Floats:
    names = [*map(str, columns)]
    cells = pyarrow.csv.read_csv(
        io.BytesIO("\n".join(lines).encode()),
        pyarrow.csv.ReadOptions(column_names=[*map(str, range(width))], block_size=1 << 23),
        pyarrow.csv.ParseOptions(delimiter=delimiter),
        pyarrow.csv.ConvertOptions(
            include_columns=names,
            column_types=dict.fromkeys(names, pa.float64()),
            null_values=numbers.MISSING,
            decimal_point=decimal,
        ),
    )
    values = np.empty((len(columns), len(lines)))
    for target, column in zip(values, cells.columns, strict=True):
        target[:] = column.to_numpy()
    return values.T


def _parsed(
    rows: list[Any],
    at: list[int],
    columns: list[int],
    name: str,
    hints: Hints,
    delimiter: str | None = None,
) -> Floats:
    """All cells are read together, since any one of them may settle the decimal mark."""

    def name_cell(position: int) -> str:
        row, column = divmod(position, len(columns))
        return f"row {at[row] + 1}, column {columns[column] + 1} of {name}"

    flat = [row[n] if n < len(row) else "" for row in rows for n in columns]
    cells = pd.Series(flat, dtype=pd.ArrowDtype(pa.string()) if delimiter else object)
    table = Table(name, [], pd.DataFrame, False, delimiter=delimiter, name_row=name_cell)
    return numbers.parse(cells, table, "value", hints.decimal).reshape(len(rows), len(columns))
