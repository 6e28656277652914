"""Delimited text. Regular files go through Arrow's parser, and ragged ones through Python's."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain, islice

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from xgravity.errors import InputError
from xgravity.io.read import parallel
from xgravity.io.read.columns import HEADER_SEARCH, find_header
from xgravity.io.read.formats.encodings import Opener, survey
from xgravity.io.read.input_output.margins import margins, refuse_input_output
from xgravity.io.read.numbers import MISSING, has_decimal_point
from xgravity.io.read.table import Hints, Table, as_text, from_rows

_DELIMITERS = ",;\t| "
_SAMPLE_LINES = HEADER_SEARCH + 200
_ESCAPE = re.compile(r"^'(?='*[-=+@\t\r])")  # keeps a spreadsheet from running a label
_LABELS_END = 2000  # characters at the start of a long line that hold all its labels
_LABELS = pa.dictionary(pa.int32(), pa.string())


def open_text(open_bytes: Opener, name: str, hints: Hints) -> Table:
    encoding, is_guess, n_lines = survey(open_bytes, name, hints.encoding)

    lines = partial(lines_of, open_bytes, encoding)
    sample = list(islice(lines(), _SAMPLE_LINES))
    if not any(map(as_text, sample)):
        raise InputError(f"{name} is empty.")
    delimiter, header_row = _find_delimiter(sample, name, hints)
    traits = {"delimiter": delimiter, "guessed_encoding": encoding if is_guess else None}

    @cache
    def whole() -> Table:
        return from_rows(split(lines(), delimiter, name), header_row, name, **traits)

    if n_lines <= _SAMPLE_LINES or delimiter == " " or any(f'{delimiter} "' in s for s in sample):
        return whole()
    rows = split(iter(sample), delimiter, name)
    table, width = from_rows(rows, header_row, name, **traits), len(rows[header_row])

    def load(positions: list[int], labels: Collection[int] = ()) -> pd.DataFrame:
        # Cells beyond the header would show that a row has slipped.
        beyond = [*range(len(table.header), width)]
        verbatim = {at: _LABELS if at in labels else pa.string() for at in positions + beyond}
        values = [at for at in positions if labels and at not in labels and hints.decimal != ","]
        decimals = [at for at, cells in table.load(values).items() if has_decimal_point(cells)]
        typed = verbatim | dict.fromkeys(decimals, pa.float64())
        for types in [typed, verbatim] if decimals else [verbatim]:
            with suppress(pa.ArrowException), open_bytes() as stream:
                cells = _parse(stream, encoding, delimiter, header_row + 1, width, types)
                if len(cells) == n_lines - header_row - 1 and (cells[beyond] == "").all(axis=None):
                    return cells[positions].set_axis(pd.RangeIndex(header_row + 2, n_lines + 1))
        return whole().load(positions)

    return (
        replace(table, load=load, load_head=table.load) if width >= len(table.header) else whole()
    )


def lines_of(open_bytes: Opener, encoding: str) -> Iterator[str]:
    with io.TextIOWrapper(open_bytes(), encoding, newline="") as stream:
        yield stream.readline().removeprefix("\ufeff")
        yield from stream


def _find_delimiter(sample: list[str], name: str, hints: Hints) -> tuple[str, int]:
    """Choose the delimiter that shows the clearest header, or else the most regular rows."""
    found, splits = [], []
    for delimiter in _DELIMITERS:
        if any(delimiter in line for line in sample) or delimiter == ",":
            rows = split(iter(sample), delimiter, name, checked=False)
            splits.append(rows)
            certainty, header_row = find_header(rows, hints)
            width = len(rows[header_row])
            regular = sum(len(row) == width for row in rows) * (width > 1 and delimiter != " ")
            found.append(((certainty, regular), delimiter, header_row))
    (certainty, _), delimiter, header_row = max(found, key=lambda entry: entry[0])
    for rows in splits if certainty < 2 else ():
        refuse_input_output(*margins(rows), name)
    return delimiter, header_row


def split(lines: Iterator[str], delimiter: str, name: str, checked: bool = True) -> list[list[str]]:
    """Split lines into rows of cells. Unless ``checked``, faulty quotes merely end them."""
    return [*_rows(lines, delimiter, name, checked)] or [[]]


def long_rows(lines: Iterator[str], delimiter: str, name: str) -> Iterator[tuple[list[str], str]]:
    """Yield the first cells of each row, and the rest of its line, which has no quotes.

    The rest begins with a delimiter. Python is slow to split thousands of cells, so it need not.
    """
    for number, line in enumerate(lines):
        cut = line.find(delimiter, max(line.rfind('"'), _LABELS_END))
        if cut < 0 or delimiter == " " or line.count('"') % 2:
            # A label in quotes may run on over the next lines.
            yield next(_rows(chain([line], lines), delimiter, name, n_above=number)), ""
        else:
            start = next(_rows(iter([line[:cut]]), delimiter, name, n_above=number))
            yield start, line[cut:].rstrip("\r\n")


def _rows(
    lines: Iterator[str], delimiter: str, name: str, checked: bool = True, n_above: int = 0
) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = map(str.strip, lines)
    reader, count = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for count, row in enumerate(reader, 1):
            if checked and reader.line_num > count and _hides_rows(row, delimiter):
                raise csv.Error("a quote is not closed")
            yield [*map(_unescaped, row)] if "'" in "".join(row) else row
    except csv.Error as error:
        if checked:
            raise InputError(
                f"Cannot read {name} near row {n_above + max(count, 1)}: {error}. Check its quotes."
            ) from error


def _unescaped(cell: str) -> str:
    return _ESCAPE.sub("", cell)


def _hides_rows(row: list[str], delimiter: str) -> bool:
    inner_lines = (line for cell in row for line in cell.splitlines()[1:])
    return any(line.count(delimiter) >= max(len(row) - 1, 2) for line in inner_lines)


def _parse(
    stream: object,
    encoding: str,
    delimiter: str,
    skipped: int,
    width: int,
    types: dict[int, pa.DataType],
) -> pd.DataFrame:
    named = {str(position): kind for position, kind in types.items()}
    cells = pyarrow.csv.read_csv(
        stream,
        pyarrow.csv.ReadOptions(
            encoding=encoding,
            skip_rows=skipped,
            column_names=[*map(str, range(width))],
            block_size=1 << 22,
        ),
        pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            include_columns=list(named), column_types=named, null_values=MISSING, check_utf8=False
        ),
    )
    frame = parallel.to_frame(cells, list(types))
    for at, column in frame.select_dtypes("category").items():
        if any(map(_ESCAPE.match, column.cat.categories)):
            frame[at] = column.map(_unescaped)
    return frame
