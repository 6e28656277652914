"""A table from any source, and what the user says about it."""

import unicodedata
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
import pandas as pd

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.arguments import choice

HEAD = 200  # rows that show what a column holds
CHOOSE_SHEET = Remedy("Choose with ", Option("sheet"), ".")

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff\x1a\x00")) | {0xA0: " "}

Where: TypeAlias = str | Mapping[Any, Any]
Relabel: TypeAlias = Mapping[Any, Any] | pd.Series


class Loader(Protocol):
    def __call__(self, positions: list[int], labels: Collection[int] = ()) -> pd.DataFrame:
        """Load columns, indexed by row number. Those in ``labels`` may come as categories."""


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    load: Loader
    is_typed: bool  # if so, text that looks like a number was meant as text
    row_word: str = "row"
    delimiter: str | None = None
    guessed_encoding: str | None = None
    matrix_rows: str | None = None  # what the rows would be, if the source says
    dims: tuple[str, ...] = ()  # leading columns that the source itself holds as dims
    finds_year: bool = True  # whether a year column becomes a dim unasked
    load_codes: Callable[[list[int]], pd.DataFrame] | None = None  # without value labels
    load_head: Loader | None = None  # the first rows, where they cost less than all
    name_row: Callable[[int], str] | None = None  # where rows come from several files

    def row(self, number: int) -> str:
        return (
            self.name_row(number) if self.name_row else f"{self.row_word} {number} of {self.name}"
        )

    def head(self, positions: list[int]) -> dict[int, list[str]]:
        """Return the cells that are filled in among the first rows of some columns."""
        rows = (self.load_head or self.load)(positions).head(HEAD) if positions else {}
        return {at: [*filter(None, map(as_text, rows[at].tolist()))] for at in positions}


def as_text(cell: Any) -> str:
    """Spell a label or a title in one way, however it was stored. A missing one is empty."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str):
        if cell.isascii() and cell.isprintable():
            return cell.strip()
        return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell)


def from_frame(frame: pd.DataFrame, name: str = "the DataFrame", **traits: Any) -> Table:
    """Wrap a DataFrame. Its index leads the columns, unless one of them has the same name."""
    index = frame.index
    levels = [n for n, level in enumerate(index.names) if level is None or level not in frame]

    def column(position: int) -> Any:
        if position < len(levels):
            return index.get_level_values(levels[position]).array
        return frame.iloc[:, position - len(levels)].array

    def load(positions: list[int], labels: Collection[int] = ()) -> pd.DataFrame:
        return pd.DataFrame({position: column(position) for position in positions}, copy=False)

    header = [as_text(title) for title in (*(index.names[n] for n in levels), *frame.columns)]
    return Table(name, header, load, is_typed=True, row_word="row position", **traits)


def from_rows(rows: Sequence[Sequence[Any]], header_row: int, name: str, **traits: Any) -> Table:
    """Wrap rows of cells, of any lengths, below a header and perhaps a title."""
    header = [as_text(cell) for cell in rows[header_row]]
    body = rows[header_row + 1 :]
    first = header_row + 2
    # R writes a matrix with no cell above its row labels.
    if (
        body
        and len(body[0]) == len(header) + 1
        and any(header[0] == as_text(r[0]) for r in body if r)
    ):
        header = ["", *header]
    width = max(position for position, title in enumerate(header) if title) + 1
    if traits.get("delimiter"):
        for number, row in enumerate(body, first):
            if len(row) > width and any(map(as_text, row[width:])):
                raise InputError(
                    f"Row {number} of {name} has more cells than the header: {list(row)}. Put "
                    f"quotes around any label or number that contains {traits['delimiter']!r}."
                )

    def load(positions: list[int], labels: Collection[int] = ()) -> pd.DataFrame:
        columns = {at: [row[at] if at < len(row) else "" for row in body] for at in positions}
        return pd.DataFrame(columns, pd.RangeIndex(first, first + len(body)), dtype=object)

    return Table(name, header[:width], load, is_typed=False, **traits)


@dataclass(frozen=True)
class Hints:
    """The readers' arguments that settle what a file leaves open. None means: find out."""

    exporter: Hashable | None = None
    importer: Hashable | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    rows: str | None = None
    relabel: Relabel | None = None
    sector: Hashable | None = None
    where: Where | None = None
    finds_sector: Literal["sector", "sector-like"] | None = None  # titles that become that dim
    symmetric: bool = False  # if so, the pair's columns need not say which way goods go
    reads_rates: bool = False  # if so, values may be written with a percent sign
    builds_arrays: bool = True  # if not, the rows need no room for the cells that they leave out

    def __post_init__(self) -> None:
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        if self.rows is not None:
            choice("rows", self.rows, ("exporter", "importer"))
        if not isinstance(self.relabel, Mapping | pd.Series | None):
            raise InputError(
                "relabel must be a dict or a Series from old labels to new, such as {'usa': 'USA'}."
            )
        if not isinstance(self.where, Mapping | str | None):
            raise InputError(
                "where must be a dict such as {'year': [2019, 2020]}, or a query such as "
                "'year >= 2019'."
            )
