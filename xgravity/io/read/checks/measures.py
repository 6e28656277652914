"""Rows that must not be added up, since they differ in a unit, measure, direction or year."""

import math
import re
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from xgravity.errors import Option, Remedy
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.io.read import columns
from xgravity.io.read.layout import Observations
from xgravity.io.read.table import as_text
from xgravity.numerics.arrays import Integers

# What a cell says of its row's figure. Empty or false if it says nothing.
_Meaning = Callable[[str], Hashable]

_SUFFIX = r"s?_?(code|desc|description|name|label|id|type|abbr)?"
_UNIT = re.compile(rf"(unit(_?of)?_?(measure|mult|multiplier)?|currency|multiplier|scale){_SUFFIX}")
_MEASURE = re.compile(
    rf"(measure|element|direction|valuation|(trade_?|stk_)?flow|trade_?type|scenario|draw){_SUFFIX}"
)
_QUANTITY = re.compile(r"quantit|qty|weight|wgt|^q$")
_TIME = re.compile(r"year|period|time|date")
_YEAR = re.compile(r"(?:19|20)\d\d")
_WORDS = re.compile(
    r"export|import|value|quantit|weight|volume|share|percent|current|constant|thousand|million"
    r"|dollar|\b(?:tonne|ton|kg|usd|eur|euro|fob|cif|1000)(?=s?\b)|^[xm]$"
)
_MOST_MEASURES = 12  # a column with more labels describes products
ALL_SECTORS = re.compile(
    r"(grand )?total( (trade|goods|all .*))?|tot|_t|all( (commodit|product|industr|sector)\w+)?",
    re.IGNORECASE,
)


class Mixture(NamedTuple):
    title: str
    labels: list[str]  # that meet in one cell
    has_total: bool


def find(data: Observations, pools_years: bool = False) -> Mixture | None:
    """Find an unread column that says different things about the rows of one cell."""
    meanings = _suspects(data, pools_years)
    for at, (codes, texts) in _load(data, list(meanings)).items():
        meaning = meanings[at]
        if meaning is _words and len(texts) > _MOST_MEASURES:
            continue
        if labels := _meeting(data.layout.cells, codes, texts, meaning):
            return Mixture(data.table.header[at], labels, meaning is _is_total)
    return None


def is_no_sector(title: str) -> bool:
    """Tell whether a column's title shows that it holds something else, such as months."""
    title = columns.simplified(title)
    is_time = _TIME.search(title) or title in ("month", "quarter", "week", "day")
    return bool(is_time or _UNIT.fullmatch(title) or _MEASURE.fullmatch(title))


def warn_of_units(data: Observations) -> None:
    """Warn of pairs in different units, which do harm even if none is added to another."""
    titles = _unread(data)
    units = [at for at, title in titles.items() if _UNIT.fullmatch(title)]
    if not units or any(map(_QUANTITY.search, titles.values())):
        return
    problems = data.layout.cells // math.prod(data.layout.shape[-2:])
    for at, (codes, texts) in _load(data, units).items():
        if labels := _meeting(problems, codes, texts, str):
            warn(
                f"The flows in {data.table.name} differ in {data.table.header[at]!r}, which is "
                f"{listing(labels)}.",
                Remedy("Convert them to one unit, or keep some with ", Option("where"), "."),
            )
            return


def _unread(data: Observations) -> dict[int, str]:
    titles = enumerate(map(columns.simplified, data.table.header))
    return {at: title for at, title in titles if title and at not in data.layout.columns}


def _suspects(data: Observations, pools_years: bool) -> dict[int, _Meaning]:
    """Choose columns by their titles and first rows, since loading all would cost too much."""
    titles = _unread(data)
    has_quantity = any(map(_QUANTITY.search, titles.values()))
    minds_years = not pools_years and "year" not in data.layout.coords
    suspects: dict[int, _Meaning] = {}
    for at, cells in data.table.head(list(titles)).items():
        title, cells = titles[at], [cell.casefold() for cell in cells]
        if _QUANTITY.search(title) or (has_quantity and title.startswith("unit")):
            continue  # these describe another column than the flows
        holds_amounts = any(re.fullmatch(r"[\d.,]{2,}|[05-9]", cell) for cell in cells)
        if columns.plays(title, "sector-like"):
            suspects[at] = _is_total
        elif _UNIT.fullmatch(title) or _MEASURE.fullmatch(title):
            suspects |= {} if columns.plays(title, "value") and holds_amounts else {at: str}
        elif _TIME.search(title) or (cells and all(map(_YEAR.fullmatch, cells))):
            suspects |= {at: _year} if minds_years else {}
        elif not holds_amounts and 2 * sum(bool(_words(cell)) for cell in cells) > len(cells):
            suspects[at] = _words
    return suspects


def _words(text: str) -> Hashable:
    return frozenset(_WORDS.findall(text.replace("_", " ")))


def _year(text: str) -> Hashable:
    return (match := re.search(r"(?<![\d.])(?:19|20)\d\d", text)) and match[0]


def _is_total(text: str) -> Hashable:
    return "total" if ALL_SECTORS.fullmatch(text) else "part"


def _load(data: Observations, positions: list[int]) -> dict[int, tuple[Integers, list[str]]]:
    """Return, for each column, the code of each placed row, and the distinct cells."""
    if not positions:
        return {}
    rows = data.reload(positions, labels=positions)
    found = {at: pd.factorize(rows[at], use_na_sentinel=False) for at in positions}
    return {at: (codes, [*map(as_text, cells)]) for at, (codes, cells) in found.items()}


def _meeting(groups: Integers, codes: Integers, texts: list[str], meaning: _Meaning) -> list[str]:
    """Return the cells of the first group whose rows differ in meaning."""
    meanings = [meaning(text.casefold()) or None for text in texts]
    kinds = pd.factorize(pd.Series(meanings, dtype=object))[0]
    if kinds.max(initial=0) < 1:
        return []
    told = kinds[codes] >= 0
    groups, codes = groups[told], codes[told]
    last = np.zeros(groups.max() + 1, np.int32)
    last[groups] = kinds[codes]
    if not (differs := last[groups] != kinds[codes]).any():
        return []
    return [texts[code] for code in pd.unique(codes[groups == groups[differs.argmax()]])]
