"""Find the location and the code of each row and column, from the shape of the labels alone."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import pandas as pd

from xgravity.errors import InputError
from xgravity.io.read.columns import HEADER_SEARCH
from xgravity.io.read.table import as_text

LEFT = 8  # columns that may hold the labels of rows

Key = tuple[str, str]  # location and code
_Lines = list[list[str]]

_SEPARATORS = "_.:|/- "
_LETTER = re.compile(r"[^\W\deE]|^\D+$")


class IsInputOutput(InputError):
    """An input-output table was given where flows were expected."""


class Keys(NamedTuple):
    """By position in the table. Labels that have one part only have no location."""

    rows: dict[int, Key]
    columns: dict[int, Key]


class _Level(NamedTuple):
    """A row of the header, and the column that has the same labels."""

    row: int
    column: int
    across: list[str]
    down: list[str]
    shared: set[str]


def margins(rows: Sequence[Sequence[Any]]) -> tuple[_Lines, _Lines]:
    """The first rows, and the first cells of every row."""
    top = [[*map(as_text, row)] for row in rows[:HEADER_SEARCH]]
    return top, [[*map(as_text, row[:LEFT])] for row in rows]


def frame_margins(frame: pd.DataFrame) -> tuple[_Lines, _Lines]:
    """As `margins`, with the header as the first rows and the index as the first columns."""

    def rows(part: pd.DataFrame) -> list[list[Any]]:
        corner, labels = [""] * part.index.nlevels, part.index.to_frame().to_numpy(object).tolist()
        header = part.columns.to_frame().to_numpy(object).T.tolist()
        body = zip(labels, part.to_numpy(object).tolist(), strict=True)
        return [corner + level for level in header] + [label + cells for label, cells in body]

    return margins(rows(frame.head(HEADER_SEARCH)))[0], margins(rows(frame.iloc[:, :LEFT]))[1]


def find_keys(top: _Lines, left: _Lines) -> Keys | None:
    """Labels are either joined, as in AUS_A01, or have a row and a column for each part."""
    if keys := _exact_keys(top, left):
        return keys
    # Stata, for one, writes a header in lower case.
    lowered = ([[cell.lower() for cell in row] for row in lines] for lines in (top, left))
    if not (keys := _exact_keys(*lowered)):
        return None
    parts = (part for row in left for cell in row for part in (cell, *cell.split("_", 1)))
    spelled = {part.lower(): part for part in parts}
    rows, columns = (
        {
            at: (spelled.get(place, place), spelled.get(code, code))
            for at, (place, code) in side.items()
        }
        for side in keys
    )
    return Keys(rows, columns)


def _exact_keys(top: _Lines, left: _Lines) -> Keys | None:
    if not (levels := _levels(top, left)):
        return None
    first_row = max(level.row for level in levels) + 1
    first_column = max(level.column for level in levels) + 1
    down, across = _paired(levels) or _split(levels) or ([], [])
    rows, columns = (
        {at: key for at, key in enumerate(keys) if at >= first and any(key)}
        for keys, first in ((down, first_row), (across, first_column))
    )
    return Keys(rows, columns) if rows else None


def refuse_input_output(top: _Lines, left: _Lines, name: str) -> None:
    """The first rows are enough: all their locations have columns that are not industries."""
    if not (keys := find_keys(top, left)):
        return
    industries = set(keys.rows.values()) & set(keys.columns.values())
    locations = {location for location, _ in industries} - {""}
    codes = {code for _, code in keys.rows.values()}
    uses = [key for key in keys.columns.values() if key[0] in locations and key[1] not in codes]
    buyers = {location for location, _ in uses}
    if len(buyers) > max(1, len(locations) / 2) and len({code for _, code in uses}) < len(uses):
        raise IsInputOutput(
            f"{name} is an input-output table: it has industries and final use by location. "
            "Read it with xg.read_io, whose flows are by sector."
        )


def _levels(top: _Lines, left: _Lines) -> list[_Level]:
    """Numbers agree by chance, so the first level with words marks off the table's body."""
    sides = [[row[at] if at < len(row) else "" for row in left] for at in range(LEFT)]

    def matching(n_rows: int, n_columns: int) -> Iterator[_Level]:
        for row, across in enumerate(top[:n_rows]):
            for column, down in enumerate(sides[:n_columns]):
                below = [*filter(None, down[row + 1 :])]
                shared = set(below).intersection(across[column + 1 :])
                if 4 * sum(label in shared for label in below) > len(below):
                    yield _Level(row, column, across, down, shared)

    for row, column, across, down, shared in matching(len(top), LEFT):
        if len(shared) > 1 and any(map(_LETTER.search, shared)):
            n_rows = next(at for at in range(row + 1, len(down)) if down[at] in shared)
            n_columns = next(at for at in range(column + 1, len(across)) if across[at] in shared)
            return list(matching(n_rows, n_columns))
    return []


def _paired(levels: list[_Level]) -> tuple[list[Key], list[Key]] | None:
    """The locations are the level that final use shares with the industries."""
    levels = [*map(_unmerged, levels)]
    places = max(levels, key=_reach)
    others = [
        level for level in levels if level.row != places.row and level.column != places.column
    ]
    if not (others := [level for level in others if _reach(level) < _reach(places)]):
        return None
    width = max(len(level.across) for level in levels)

    def across(level: _Level) -> list[Key]:
        lines = (line + [""] * (width - len(line)) for line in (places.across, level.across))
        return list(zip(*lines, strict=True))

    def merits(level: _Level) -> tuple[bool, ...]:
        keys = [key for key in across(level) if key[0] in places.shared]
        industries = [key for key in keys if key[1] in level.shared]
        return (
            len(level.shared) < len(industries),  # not a running number
            len(set(industries)) == len(industries),
            not any(" " in code for code in level.shared),  # a code rather than a name
            all(code for _, code in keys),
        )

    codes = max(others, key=merits)
    return list(zip(places.down, codes.down, strict=True)), across(codes)


def _reach(level: _Level) -> int:
    return sum(label in level.shared for label in level.across)


def _unmerged(level: _Level) -> _Level:
    """A merged cell holds its label once, and leaves gaps between the rows."""
    rows = [at for at, label in enumerate(level.down) if label in level.shared]
    if len(rows) > len(level.shared) or 2 * len(rows) > rows[-1] - rows[0] + 2:
        return level
    return level._replace(across=_carried(level.across), down=_carried(level.down))


def _carried(labels: list[str]) -> list[str]:
    carried: Iterator[str] = accumulate(labels, lambda last, label: label or last)
    return list(carried)


def _split(levels: list[_Level]) -> tuple[list[Key], list[Key]] | None:
    for separator in _SEPARATORS:
        for level in levels:
            if 2 * sum(separator in label for label in level.shared) > len(level.shared):
                down, across = (
                    [_parts(label, separator) for label in line]
                    for line in (level.down, level.across)
                )
                return down, across
    return None


def _parts(label: str, separator: str) -> Key:
    location, _, code = label.partition(separator)
    return (location, code) if code else ("", label)
