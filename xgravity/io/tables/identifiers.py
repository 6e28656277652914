"""Turn the distinct cells of identifying columns into clean, sorted labels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from xgravity.errors import InputError
from xgravity.io.tables.table import Table, as_text
from xgravity.labelled.labels import listing, show, suggestion
from xgravity.labelled.notices import warn
from xgravity.numerics.arrays import Integers

BLANK, DROPPED = -1, -2

_INTEGER = re.compile(r"(0|-?[1-9][0-9]{0,17})(?:[.,]0+)?")
_YEAR = re.compile(r"([0-9])[.,\s']?([0-9]{3})(?:[.,]0+|-01-01(?: 00:00:00)?)?")


def locations(
    cells: list[Any], table: Table, relabel: Mapping[Any, Any]
) -> tuple[pd.Index, Integers]:
    """The locations, and the position of each cell among them, or `BLANK` or `DROPPED`."""
    texts = [as_text(cell) for cell in cells]
    renamed = {as_text(old): new for old, new in relabel.items()}
    if unknown := [old for old in renamed if old not in texts]:
        raise InputError(
            f"relabel names {listing(unknown)}, not in {table.name}. "
            + suggestion(unknown[0], texts)
        )
    dropped = [text in renamed and renamed[text] is None for text in texts]
    cells = [renamed.get(text, cell) for text, cell in zip(texts, cells, strict=True)]
    labels, positions = categories(cells, table)
    positions[dropped] = DROPPED
    _require_one_spelling([label for label in labels if isinstance(label, str)], table, renamed)
    return labels, positions


def years(cells: list[Any], table: Table) -> tuple[pd.Index, Integers]:
    """Years are integers, whether typed as 1990.0, "1990", 1,990 or the first of January."""
    matches = [_YEAR.fullmatch(as_text(cell)) for cell in cells]
    if all(match or not as_text(cell) for match, cell in zip(matches, cells, strict=True)):
        cells = [match and int(match[1] + match[2]) for match in matches]
    return categories(cells, table)


def categories(cells: list[Any], table: Table) -> tuple[pd.Index, Integers]:
    """Labels become numbers only where no spelling is lost, so "01" stays text."""
    texts = [as_text(cell) for cell in cells]
    filled = [(cell, text) for cell, text in zip(cells, texts, strict=True) if text]
    is_text = [isinstance(cell, str | bytes) for cell, _ in filled]
    values: list[Any] = [text for _, text in filled]
    if table.is_typed and all(is_text):
        pass
    elif all(integers := [_INTEGER.fullmatch(text) for text in values]):
        values = [int(match[1]) for match in integers if match]
    elif not any(is_text):
        values = [cell for cell, _ in filled]
    elif all(map(_is_exact_decimal, values)):
        values = [float(text) for text in values]
    elif table.guessed_encoding and (foreign := [text for text in values if not text.isascii()]):
        warn(
            f"{table.name} does not state its encoding. As {table.guessed_encoding}, it has labels "
            f"such as {listing(dict.fromkeys(foreign), 3)}. Confirm or correct that with encoding=."
        )
    labels = pd.Index(sorted(set(values)))
    positions = np.full(len(cells), BLANK)
    positions[[bool(text) for text in texts]] = labels.get_indexer(values)
    return labels, positions


def _is_exact_decimal(text: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]+\.[0-9]+", text)) and repr(float(text)) == text


def _require_one_spelling(labels: list[str], table: Table, settled: Mapping[str, Any]) -> None:
    spellings = defaultdict(list)
    for label in labels:
        loose = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        spellings[" ".join(loose.split())].append(label)
    for first, *others in spellings.values():
        if others and not any(label in settled for label in (first, *others)):
            one, other = show(first), show(others[0])
            raise InputError(
                f"{table.name} has both {one} and {other}. If they are one location, pass "
                f"relabel={{{other}: {one}}}; if they are two, relabel={{{other}: {other}}}."
            )
