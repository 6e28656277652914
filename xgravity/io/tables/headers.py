"""Find a table's header among titles and notes."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.io.tables.columns import is_long
from xgravity.io.tables.options import Hints
from xgravity.io.tables.table import Table, as_text

HEADER_SEARCH = 60  # rows of titles and notes that may stand above a header

_NUMBER = re.compile(r"[-+]?\d[\d.,]*([eE][-+]?\d+)?")


def likeness(row_labels: Iterable[Any], column_labels: Iterable[Any]) -> float:
    """The share of labels that a would-be matrix has on both sides."""
    rows, columns = (
        {as_text(cell).casefold() for cell in side} - {""} for side in (row_labels, column_labels)
    )
    return len(rows & columns) / max(len(rows | columns), 1)


def find_header(rows: Sequence[Sequence[Any]], hints: Hints) -> tuple[float, int]:
    """How sure we are of a header (2 for a long table, up to 1 for a matrix), and its row."""
    top = rows[:HEADER_SEARCH]
    for number, row in enumerate(top):
        if is_long(row, hints):
            return 2.0, number
    scores = [
        (
            likeness((row[at] for row in rows[number + 1 :] if len(row) > at), cells[at + 1 :]),
            -number,
        )
        for number, cells in enumerate(top)
        for at in range(min(len(cells) - 1, 3))
    ]
    score, number = max(scores, default=(0.0, 0))
    if score > 0.3 and _is_first_full_row(top, -number):
        return score, -number
    filled = [sum(map(bool, map(as_text, row))) for row in top]
    return 0.0, filled.index(max(filled)) if filled else 0


def _is_first_full_row(rows: Sequence[Sequence[Any]], number: int) -> bool:
    """A header is the first full row: above a row of a long table there are others like it."""
    filled = [sum(map(bool, map(as_text, row))) for row in rows[: number + 1]]
    return all(count < max(filled[-1], 3) for count in filled[:-1])


def require_header(table: Table) -> None:
    """Refuse a table whose titles are all numbers, or labels that recur below them."""
    titles = table.header
    if not (2 < len(titles) <= 12 and all(titles) and any(map(_NUMBER.fullmatch, titles[1:]))):
        return
    head = table.head([*range(len(titles))])
    cells = {cell for column in head.values() for cell in column}
    is_matrix = max(likeness(column, titles[at + 1 :]) for at, column in head.items()) > 0.7
    if not is_matrix and all(_NUMBER.fullmatch(title) or title in cells for title in titles):
        raise InputError(
            f"{table.name} has no header: its first row, {listing(titles)}, looks like data. Add "
            "a first row that names the columns, such as exporter,importer,flow, or pass "
            "pd.read_csv(..., names=[...], keep_default_na=False)."
        )
