"""Recognise a table's header, and the part that each column plays."""

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from xgravity.errors import InputError
from xgravity.io.tables.options import Hints
from xgravity.io.tables.table import Table, as_text
from xgravity.labelled.labels import listing, show, suggestion

HEADER_SEARCH = 60  # rows of titles and notes that may stand above a header

# "reporter" and "partner" are left out on purpose: they do not say which way goods go.
_PAIRS = (
    ("exporter", "importer"),
    ("exporter_iso3", "importer_iso3"),
    ("exporter_iso", "importer_iso"),
    ("exp", "imp"),
    ("exp_id", "imp_id"),
    ("iso_o", "iso_d"),
    ("iso3_o", "iso3_d"),
    ("iso3_tp_o", "iso3_tp_d"),
    ("origin", "destination"),
    ("orig", "dest"),
    ("from", "to"),
    ("i", "j"),
)
_USUAL = {
    "exporter": "|".join(pair[0] for pair in _PAIRS),
    "importer": "|".join(pair[1] for pair in _PAIRS),
    "value": r"flows?|trade|trade_?(flows?|value|comb)(_.*)?|values?|v|exports?|imports?",
    "year": "years?|yr|t",
}


def plays(title: Any, role: str) -> bool:
    """Whether a column has one of the usual names of a role."""
    return bool(re.fullmatch(_USUAL[role], _simplified(title)))


def named(table: Table, name: Hashable, argument: str) -> int:
    """The position of a column that the user named; letter case matters only if it must."""
    matches = _matches(table.header, name)
    if not matches:
        raise InputError(
            f"{table.name} has no column {show(name)} for {argument}. "
            + suggestion(name, filter(None, table.header))
        )
    if len(matches) > 1:
        raise InputError(f"{table.name} has {len(matches)} columns {show(name)}. Keep one of them.")
    return matches[0]


def identifier(table: Table, role: str, name: Hashable | None) -> int:
    """The position of the exporter's or the importer's column."""
    if name is not None:
        return named(table, name, role)
    usual = [at for at, title in enumerate(table.header) if plays(title, role)]
    return _only(table, role, _matches(table.header, role) or usual)


def value(table: Table, name: Hashable | None, taken: Iterable[int]) -> int:
    """The position of the flows: named, usually named, or the only column left."""
    if name is not None:
        return named(table, name, "value")
    left = [at for at, title in enumerate(table.header) if title and at not in taken]
    return _only(table, "value", [at for at in left if plays(table.header[at], "value")] or left)


def extra_dims(table: Table, by: list[Hashable] | None, taken: list[int]) -> dict[Hashable, int]:
    """The columns that become dims. Years are never pooled unless ``by`` is an empty list."""
    chosen = {name: named(table, name, "by") for name in by or ()}
    if by is None:
        chosen = {dim: at for at, dim in enumerate(table.dims) if at not in taken}
    years = [
        at for at, title in enumerate(table.header) if plays(title, "year") and at not in taken
    ]
    listed = [at for at in years if at in chosen.values()]
    if by == [] or not years or not table.finds_year:
        return chosen
    year = _only(table, "by", listed[:1] or _matches(table.header, "year") or years)
    return {"year": year} | {name: at for name, at in chosen.items() if at != year}


def is_long(header: Sequence[Any], hints: Hints) -> bool:
    """Whether a row names both an exporter's and an importer's column."""
    return all(
        _matches(header, name) if name is not None else any(plays(cell, role) for cell in header)
        for role, name in (("exporter", hints.exporter), ("importer", hints.importer))
    )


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


def _simplified(title: Any) -> str:
    return re.sub(r"[\s_-]+", "_", as_text(title).casefold())


def _matches(header: Sequence[Any], name: Hashable) -> list[int]:
    exact = [at for at, title in enumerate(header) if as_text(title) == as_text(name)]
    return exact or [
        at for at, title in enumerate(header) if _simplified(title) == _simplified(name)
    ]


def _only(table: Table, argument: str, candidates: list[int]) -> int:
    if len(candidates) == 1:
        return candidates[0]
    role = {"value": "flow", "by": "year"}.get(argument, argument)
    if candidates:
        titles = listing(table.header[at] for at in candidates)
        found = f"several columns that could be the {role}: {titles}"
    else:
        found = f"no column known as the {role} among {listing(filter(None, table.header), 12)}"
    hint = " A matrix needs the header's labels in its first column." * (
        argument == "exporter" and not candidates
    )
    raise InputError(f"{table.name} has {found}. Name it with {argument}=.{hint}")
