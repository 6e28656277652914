"""Find the location and the code of each row and column, from the shape of the labels alone."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, permutations
from typing import Any, NamedTuple

import pandas as pd

from xgravity.errors import InputError, Remedy
from xgravity.io.read.columns import HEADER_SEARCH
from xgravity.io.read.table import as_text

LEFT = 8  # columns that may hold the labels of rows

Key = tuple[str, str]  # location and code
_Lines = list[list[str]]

_SEPARATORS = "_.:|/- "
_NUMBERED = re.compile(r"v?([A-Za-z]{2,})(\d+)")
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
    """Return the first rows, and the first cells of every row."""
    top = [[*map(as_text, row)] for row in rows[:HEADER_SEARCH]]
    return top, [[*map(as_text, row[:LEFT])] for row in rows]


def frame_margins(frame: pd.DataFrame) -> tuple[_Lines, _Lines]:
    """Return `margins`, with the header as the first rows and the index as the first columns."""

    def rows(part: pd.DataFrame) -> list[list[Any]]:
        corner, labels = [""] * part.index.nlevels, part.index.to_frame().to_numpy(object).tolist()
        header = part.columns.to_frame().to_numpy(object).T.tolist()
        body = zip(labels, part.to_numpy(object).tolist(), strict=True)
        return [corner + level for level in header] + [label + cells for label, cells in body]

    return margins(rows(frame.head(HEADER_SEARCH)))[0], margins(rows(frame.iloc[:, :LEFT]))[1]


def find_keys(top: _Lines, left: _Lines) -> Keys | None:
    """Read labels that are joined, as AUS_A01 and AUS1 are, or that have a cell for each part."""
    if keys := _exact_keys(top, left) or _numbered_keys(top, left):
        return keys
    # Stata, for one, writes a header in lower case.
    lowered = [[[cell.lower() for cell in row] for row in lines] for lines in (top, left)]
    if not (keys := _exact_keys(*lowered) or _numbered_keys(*lowered)):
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


def _numbered_keys(top: _Lines, left: _Lines) -> Keys | None:
    """Match titles such as AUS1 or vAUS1 with rows that give the location and the number apart."""
    sides = [[cell.removesuffix(".0") for cell in side] for side in _sides(left)]
    for row, header in enumerate(top):
        matches = {at: _NUMBERED.fullmatch(title) for at, title in enumerate(header)}
        across = {at: (match[1], match[2]) for at, match in matches.items() if match}
        if len(across) < 4 or min(across) < 2:
            continue
        titles, leading = set(across.values()), sides[: min(across)]
        options = []
        for places, numbers in permutations(leading, 2):
            down = {at: (places[at], numbers[at]) for at in range(row + 1, len(left)) if places[at]}
            options.append(([at for at, key in down.items() if key in titles], numbers, down))
        rows, numbers, down = max(options, key=lambda option: len(option[0]))
        if len(rows) > 1 and 2 * len(rows) > len(down):
            codes = _codes_by_number(rows, numbers, leading)
            down, across = (
                {at: (place, codes.get(number, number)) for at, (place, number) in side.items()}
                for side in (down, across)
            )
            return Keys(down, across)
    return None


def _codes_by_number(rows: list[int], numbers: list[str], sides: _Lines) -> dict[str, str]:
    """Return the first column's codes that go one to one with the industries' numbers."""
    count = len({numbers[at] for at in rows})
    for side in sides:
        pairs = {(numbers[at], side[at]) for at in rows}
        codes = {code for _, code in pairs}
        if len(pairs) == len(codes) == count and all(map(_LETTER.search, codes)):
            return dict(pairs)
    return {}


def _sides(left: _Lines) -> _Lines:
    return [[row[at] if at < len(row) else "" for row in left] for at in range(LEFT)]


def refuse_input_output(top: _Lines, left: _Lines, name: str) -> None:
    """Refuse a table in whose first rows most locations have columns that are no industries."""
    if not (keys := find_keys(top, left)):
        return
    industries = set(keys.rows.values()) & set(keys.columns.values())
    locations = {location for location, _ in industries} - {""}
    codes = {code for _, code in keys.rows.values()}
    uses = [key for key in keys.columns.values() if key[0] in locations and key[1] not in codes]
    buyers = {location for location, _ in uses}
    if len(buyers) > max(1, len(locations) / 2) and len({code for _, code in uses}) < len(uses):
        raise IsInputOutput(
            f"{name} is an input-output table: it has industries and final use by location.",
            Remedy("Read it with xg.read_io, whose flows are by sector.", action="python"),
        )


def _levels(top: _Lines, left: _Lines) -> list[_Level]:
    """Find the levels above the table's body, which words mark off: numbers agree by chance."""
    sides = _sides(left)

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
    """Pair the level that final use shares with the industries, the locations, with the codes."""
    written = {level.row: level.across for level in levels}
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
    columns = _within_headings(across(codes), written[places.row])
    return list(zip(places.down, codes.down, strict=True)), columns


def _within_headings(columns: list[Key], headings: list[str]) -> list[Key]:
    """Keep a merged heading from running on, over totals that no other location has."""
    spread = Counter(code for _, code in set(columns))
    is_written = [at < len(headings) and bool(headings[at]) for at in range(len(columns))]
    return [
        (location, code) if is_own or (code and spread[code] > 1) else ("", code)
        for (location, code), is_own in zip(columns, is_written, strict=True)
    ]


def _reach(level: _Level) -> int:
    return sum(label in level.shared for label in level.across)


def _unmerged(level: _Level) -> _Level:
    """Fill in the gaps that merged cells leave, since they hold their label once."""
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
                places = _places(level, separator)
                down, across = (
                    [_parts(label, separator, places) for label in line]
                    for line in (level.down, level.across)
                )
                return down, across
    return None


def _places(level: _Level, separator: str) -> set[str]:
    """Return the first or else the last parts of the industries' labels, as final use has them."""
    starts = {label.partition(separator)[0] for label in level.shared}
    ends = {label.rpartition(separator)[2] for label in level.shared}
    others = (label for label in level.across if label not in level.shared and separator in label)
    parts = {part for label in others for part in label.split(separator)}
    return ends if ends <= parts and starts.isdisjoint(parts) else starts


def _parts(label: str, separator: str, places: set[str]) -> Key:
    """Split AUS_A01 or HFCE_AUS into the location and the code."""
    location, _, code = label.partition(separator)
    start, _, end = label.rpartition(separator)
    if start and location not in places and end in places:
        return end, start
    return (location, code) if code else ("", label)
