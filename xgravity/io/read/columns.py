"""Find a table's header, and recognise the part that each column plays."""

import re
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Any

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import listing, show, suggestion
from xgravity.inputs.rates import RATE_TITLES
from xgravity.io.read.identifiers import as_years
from xgravity.io.read.table import Hints, Table, as_text
from xgravity.schema.dims import PAIR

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
    "year-like": r"(ref|reference|data|trade|fiscal|calendar|obs)?_?(year|yr|period)(_?(id|code))?"
    r"|time(_?period)?|jahr|ann[eé]e|a[nñ]o|anio|anno|jaar",
    "sector": "sector",
    "sector-like": r"(broad_)?(sectors?|industry|product|commodity|cmd|goods?|item"
    r"|isic|nace|sitc|hs)_?(\d+|id|code|name|descr?|description)?|k",
    "scenario": "scenarios?",
    "rate": RATE_TITLES,
}
_SIDES = re.compile(
    r"(?:country|iso3?|c?code|partner|party|member|location|region|state)_?[123abc]"
)

HEADER_SEARCH = 60  # rows of titles and notes that may stand above a header

_NUMBER = re.compile(r"[-+]?\d[\d.,]*([eE][-+]?\d+)?")


def plays(title: Any, role: str) -> bool:
    """Tell whether a column has one of the usual names of a role."""
    return bool(re.fullmatch(_USUAL[role], simplified(title)))


def may_be_rate(title: Any) -> bool:
    """Tell whether 25% would mean 0.25 in a column. As a ratio it could as well mean 1.25."""
    return not re.search(r"hat$|^(times|partial|theta|psi)$", simplified(title))


def named(table: Table, name: Hashable, argument: str) -> int:
    """Find a column that the user named; letter case matters only if it must."""
    matches = _matches(table.header, name)
    if not matches:
        raise InputError(
            f"{table.name} has no column {show(name)} for {argument}.",
            suggestion(name, filter(None, table.header)),
        )
    if len(matches) > 1:
        raise InputError(f"{table.name} has {len(matches)} columns {show(name)}. Keep one of them.")
    return matches[0]


def pair(table: Table, hints: Hints) -> dict[Hashable, int]:
    """Find the exporter's and the importer's column."""
    is_unnamed = hints.exporter is hints.importer is None
    if is_unnamed and not is_long(table.header, Hints()) and (sides := _undirected(table.header)):
        if not hints.symmetric:
            both_ways = (
                "If each row holds both ways, values by pair take ",
                Option("symmetric", True),
                ".",
            )
            raise InputError(
                f"The columns {listing(table.header[at] for at in sides)} of {table.name} do not "
                "say which way goods go.",
                Remedy("Name them with ", Option("exporter"), " and ", Option("importer"), "."),
                Remedy(*both_ways, action=None if hints.reads_rates else "python"),
            )
        return dict(zip(PAIR, sides, strict=True))
    return {
        role: _only(table, role, _matches(table.header, role) or playing(table, role))
        if (name := getattr(hints, role)) is None
        else named(table, name, role)
        for role in PAIR
    }


def value(table: Table, name: Hashable | None, taken: Iterable[int]) -> int:
    """Find the flows: named, usually named, or the only column left."""
    if name is not None:
        return named(table, name, "value")
    left = [at for at, title in enumerate(table.header) if title and at not in taken]
    return _only(table, "value", [at for at in left if plays(table.header[at], "value")] or left)


def extra_dims(table: Table, by: list[Hashable] | None, taken: list[int]) -> dict[Hashable, int]:
    """Find the columns that become dims. Years are never pooled unless ``by`` is an empty list."""
    chosen = {name: named(table, name, "by") for name in by or ()}
    if by is None:
        chosen = {dim: at for at, dim in enumerate(table.dims) if at not in taken}
    years = playing(table, "year", taken)
    listed = [at for at in years if at in chosen.values()]
    if by == [] or not years or not table.finds_year:
        return chosen
    year = _only(table, "by", listed[:1] or _matches(table.header, "year") or years)
    return {"year": year} | {name: at for name, at in chosen.items() if at != year}


def guessed_dims(
    table: Table, hints: Hints, dims: Collection[Hashable], taken: Collection[int]
) -> dict[Hashable, int]:
    """Find the dims that nobody asked for: the year under another name, and the sector."""
    guessed: dict[Hashable, int] = {}
    if "year" not in dims:
        head = table.head(playing(table, "year-like", taken))
        if years := [at for at, cells in head.items() if cells and as_years(cells)]:
            guessed["year"] = years[0]
    if hints.finds_sector and set(dims) <= {"year", "scenario", *PAIR}:
        sectors = playing(table, "sector", taken) or playing(table, hints.finds_sector, taken)
        guessed |= {"sector": _only(table, "sector", sectors)} if sectors else {}
    return guessed


def playing(table: Table, role: str, taken: Collection[int] = ()) -> list[int]:
    return [at for at, title in enumerate(table.header) if plays(title, role) and at not in taken]


def rows_by_names(down: Any, across: Any) -> str | None:
    """Tell what the rows of a matrix are, if the name of its index or of its header says."""
    for rows, other in (PAIR, PAIR[::-1]):
        if plays(down, rows) or plays(across, other):
            return rows
    return None


def is_long(header: Sequence[Any], hints: Hints) -> bool:
    """Tell whether a row names both an exporter's and an importer's column."""
    return bool(hints.symmetric and _undirected(header)) or all(
        _matches(header, name) if name is not None else any(plays(cell, role) for cell in header)
        for role, name in (("exporter", hints.exporter), ("importer", hints.importer))
    )


def _undirected(header: Sequence[Any]) -> list[int]:
    """Find the two columns of a pair that has no direction, such as country1 and country2."""
    titles = [simplified(title) for title in header]
    sides = [at for at, title in enumerate(titles) if _SIDES.fullmatch(title)]
    sides = sides or [at for at, title in enumerate(titles) if title in ("reporter", "partner")]
    return sides if len(sides) == 2 else []


def simplified(title: Any) -> str:
    return re.sub(r"[\s_-]+", "_", as_text(title).casefold())


def _matches(header: Sequence[Any], name: Hashable) -> list[int]:
    exact = [at for at, title in enumerate(header) if as_text(title) == as_text(name)]
    return exact or [at for at, title in enumerate(header) if simplified(title) == simplified(name)]


def _only(table: Table, argument: str, candidates: list[int]) -> int:
    if len(candidates) == 1:
        return candidates[0]
    role = {"value": "flow", "by": "year"}.get(argument, argument)
    if candidates:
        titles = listing(table.header[at] for at in candidates)
        found = f"several columns that could be the {role}: {titles}"
    else:
        found = f"no column known as the {role} among {listing(filter(None, table.header), 12)}"
    remedies = [Remedy("Name it with ", Option(argument), ".")]
    if argument == "exporter" and not candidates:
        remedies.append(Remedy("A matrix needs the header's labels in its first column."))
    raise InputError(f"{table.name} has {found}.", *remedies)


def likeness(row_labels: Iterable[Any], column_labels: Iterable[Any]) -> float:
    """Return the share of labels that a would-be matrix has on both sides."""
    rows, columns = (
        {as_text(cell).casefold() for cell in side} - {""} for side in (row_labels, column_labels)
    )
    return len(rows & columns) / max(len(rows | columns), 1)


def find_header(rows: Sequence[Sequence[Any]], hints: Hints) -> tuple[float, int]:
    """Return a header's certainty (2 for a long table, up to 1 for a matrix), and its row."""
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
    """Tell a header from a row of a long table, which has others like it above."""
    filled = [sum(map(bool, map(as_text, row))) for row in rows[: number + 1]]
    return all(count < max(filled[-1], 3) for count in filled[:-1])


def is_units_row(cells: Iterable[Any]) -> bool:
    """Tell whether cells only name units. Percentages do not, since they change the numbers."""
    return not any(re.search(r"(?i)^[-+.,\d]*\d$|%|per ?cent", as_text(cell)) for cell in cells)


def is_figure(cell: Any) -> bool:
    """Tell whether a cell looks like a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(as_text(cell).removesuffix("%").rstrip()))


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
            f"{table.name} has no header: its first row, {listing(titles)}, looks like data.",
            "Add a first row that names the columns, such as exporter,importer,flow.",
            Remedy(
                "Or pass pd.read_csv(..., names=[...], keep_default_na=False).", action="python"
            ),
        )
