"""Which rows and columns of a table are industries, and which are final use."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.io.read.input_output.margins import Key, Keys

# OECD's tables split these countries' producers, by whether they work for export.
_PART = re.compile(r"(CN|MX)[1-4]")
_WHOLES = {"CN": "CHN", "MX": "MEX"}
_TOTAL = re.compile(r"(grand |sub)?total.*|tot|sum|(gross )?out(put)?|go", re.IGNORECASE)


class Blocks(NamedTuple):
    industries: list[Key]
    buyers: list[str]  # the location of each column of final use
    rows: list[int]  # of the industries
    columns: list[int]  # of the industries, then of final use
    codes: list[str]  # of the columns of final use
    subtotals: set[int]  # the columns of a location that are called totals


def find_blocks(keys: Keys, name: str) -> Blocks:
    """Take columns that are also rows for industries, and a location's others for final use."""
    columns = {at: key for at, key in keys.columns.items() if not _TOTAL.fullmatch(key[1])}
    shared = set(keys.rows.values()) & set(columns.values())
    spread = Counter(code for location, code in shared if location)
    makers = {location for location, code in shared if location and spread[code] > 1}
    rows = {at: key for at, key in keys.rows.items() if key in shared and key[0] in makers}
    if not rows:
        raise InputError(
            f"{name} has no industry that is a row and a column in two locations. Its rows are "
            f"{_named(keys.rows.values())}, and its columns {_named(keys.columns.values())}."
        )
    industries = list(rows.values())
    _warn_of_square_totals(keys, makers, name)
    _require_square(keys, industries, name)
    homes = wholes(location for location, _ in (*industries, *columns.values()))
    locations = {homes[location] for location in makers}
    others = {at: key for at, key in columns.items() if key not in shared}
    final = {at: key for at, key in others.items() if homes[key[0]] in locations}
    _require_final_use(final, others, [homes[location] for location, _ in industries], homes, name)

    where = {key: at for at, key in columns.items()}
    _require_apart([where[key] for key in industries], final, name)
    return Blocks(
        [(homes[location], code) for location, code in industries],
        [homes[location] for location, _ in final.values()],
        list(rows),
        [*(where[key] for key in industries), *final],
        [code for _, code in final.values()],
        {at for at, key in keys.columns.items() if at not in columns and key[0] in makers},
    )


def wholes(locations: Iterable[str]) -> dict[str, str]:
    """Return the location that each is, or is a part of."""
    known = set(locations)
    parts = {label: _WHOLES[label[:2]] for label in known if _PART.fullmatch(str(label))}
    return {label: parts[label] if parts.get(label) in known else label for label in known}


def _warn_of_square_totals(keys: Keys, makers: set[str], name: str) -> None:
    """Warn of a code such as GO, which may be gross output or government."""
    both = set(keys.rows.values()) & set(keys.columns.values())
    codes = {code for location, code in both if location in makers and _TOTAL.fullmatch(code)}
    if doubtful := sorted(code for code in codes if "total" not in code.lower()):
        warn(
            f"The rows and columns {listing(doubtful)} of {name} were left out as totals. If they "
            "are an industry, give it another code."
        )


def _require_square(keys: Keys, industries: list[Key], name: str) -> None:
    """Refuse an industry with no row, which would pass for final use, or with no column."""
    known, sectors = set(industries), {code for _, code in industries}
    locations = {location for location, _ in industries}
    for own, other, labels in (("column", "row", keys.columns), ("row", "column", keys.rows)):
        counts = Counter(key for key in labels.values() if key[0] and key[1])
        if lone := [key for key in counts if key[1] in sectors and key not in known]:
            raise InputError(
                f"{name} has a {own} but no {other} for {len(lone):,} industries: {_named(lone)}. "
                "Check their spelling, and that the table was not cut short."
            )
        checked = known if own == "row" else [key for key in counts if key[0] in locations]
        if twice := [key for key in checked if counts[key] > 1]:
            raise InputError(
                f"{name} has more than one {own} for {_named(sorted(twice))}. Keep one of each, "
                "and one year in each table."
            )


def _require_final_use(
    final: dict[int, Key],
    others: dict[int, Key],
    makers: list[str],
    homes: dict[str, str],
    name: str,
) -> None:
    buyers, codes = {homes[key[0]] for key in final.values()}, {key[1] for key in final.values()}
    if lacking := [location for location in dict.fromkeys(makers) if location not in buyers]:
        raise InputError(
            f"{name} has no column of final use, such as AUS_HFCE, for {listing(lacking)}. Flows "
            "need it as well as deliveries between industries."
        )
    if strays := [
        k for at, k in others.items() if at not in final and k[0] and k[1] in codes - {""}
    ]:
        raise InputError(
            f"{name} has final use but no industries in {_named(strays)}. Check their spelling. "
            "If they are totals, remove them."
        )


def _require_apart(industries: list[int], final: dict[int, Key], name: str) -> None:
    """Refuse a sector without its rows, which shows as final use among the industries."""
    last = max(industries)
    codes = {code for at, (_, code) in final.items() if at < last}
    if codes and not codes.issuperset(code for _, code in final.values()):
        raise InputError(
            f"{name} has columns among its industries that have no rows, and would pass for final "
            f"use: {_named(key for at, key in final.items() if at < last)}. Add their rows."
        )


def _named(keys: Iterable[Key]) -> str:
    return listing(" ".join(key).strip() for key in keys)
