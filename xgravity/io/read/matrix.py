"""Turn a matrix, or matrices stacked by year, into a long table."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from xgravity.errors import InputError, Option, Remedy
from xgravity.io.read import columns
from xgravity.io.read.columns import likeness
from xgravity.io.read.numbers import is_blank
from xgravity.io.read.table import Hints, Table, as_text

_LEADING = 4  # columns that may hold the row labels


def as_long(table: Table, hints: Hints, value_name: str) -> Table | None:
    """Return the long table, or None if the rows and the columns name different things."""
    table = _with_labels_first(table)
    leading = table.load([*range(min(_LEADING, len(table.header) - 1))])
    scores = [likeness(leading[at].unique(), table.header[at + 1 :]) for at in leading]
    if not scores or (max(scores) <= 0.3 and hints.rows is None):
        return None
    corner = int(np.argmax(scores))
    rows = hints.rows or table.matrix_rows or _rows_by_corner(table.header[corner], table.name)

    cells = table.load([*range(corner + 1, len(table.header))])
    labels = [as_text(cell) for cell in leading[corner]]
    spelled = _spelled_like(labels, table.header)
    locations = set(labels).intersection(spelled) - {""}
    used = [at for at in cells if spelled[at] in locations or _has_numbers(cells[at])]
    if not used:
        return None
    filled = ~np.column_stack([is_blank(cells[at]) for at in used])
    kept = filled.any(axis=1) | np.isin(labels, list(locations))  # not blanks or notes
    if len(labels) > 1 and not labels[0] and columns.is_units_row(cells[used].iloc[0]):
        kept[0] = False
    values = pd.concat([cells[at][kept] for at in used])
    long = leading.loc[values.index, :corner].copy()
    titles = np.array([spelled[at] for at in used], dtype=object)
    long[corner + 1] = pd.Categorical(titles).take(np.repeat(np.arange(len(used)), kept.sum()))
    long[corner + 2] = values.array

    sides = ["exporter", "importer"] if rows == "exporter" else ["importer", "exporter"]
    header = [*table.header[:corner], *sides, value_name]
    return replace(
        table, header=header, load=lambda at, labels=(): long[at], load_codes=None, load_head=None
    )


def _with_labels_first(table: Table) -> Table:
    """Move the labels of the rows to the front, if they are the last column."""
    last = len(table.header) - 1
    cells = table.head([last])[last] if last > 1 else []
    if not any(map(str.isalpha, "".join(cells))) or likeness(cells, table.header[:last]) <= 0.5:
        return table
    order = [last, *range(last)]

    def load(positions: list[int], labels: Collection[int] = ()) -> pd.DataFrame:
        return table.load([order[at] for at in positions]).set_axis(positions, axis=1)

    return replace(table, header=[table.header[at] for at in order], load=load)


def _spelled_like(labels: list[str], header: list[str]) -> list[str]:
    """Give a header in one letter case, as Stata makes it, the case of the rows."""
    by_case = {label.casefold(): label for label in labels}
    is_clear = len(by_case) == len(set(labels)) and set(header).isdisjoint(filter(None, labels))
    return [by_case.get(title.casefold(), title) for title in header] if is_clear else header


def _has_numbers(cells: pd.Series) -> bool:
    """Tell a column of figures from one of names or notes."""
    return any(re.search(r"(?i)\d|^([+-]?inf(inity)?|true|false)$", as_text(c)) for c in cells)


def _rows_by_corner(corner: str, name: str) -> str:
    """Take the rows for exporters, unless the corner says otherwise: "importer/exporter"."""
    words = [word.removesuffix("s") for word in re.findall(r"\w+", corner.casefold())]
    roles = [
        role for word in words for role in ("exporter", "importer") if columns.plays(word, role)
    ]
    if roles == ["importer"]:
        raise InputError(
            f"The corner of the matrix in {name} says {corner!r}, which may describe its rows or "
            "its columns.",
            Remedy(
                "Say what the rows are with ",
                Option("rows", "exporter"),
                " or ",
                Option("rows", "importer"),
                ".",
            ),
        )
    return roles[0] if roles else "exporter"
