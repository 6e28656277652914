"""Turn the distinct cells of identifying columns into clean, sorted labels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import listing, nearest, show, suggestion
from xgravity.inputs.notices import warn
from xgravity.io.read.table import Relabel, Table, as_text
from xgravity.numerics.arrays import Integers

BLANK, DROPPED = -1, -2
KEEP_NAMIBIA = Remedy(
    "pandas reads NA, Namibia, as missing unless keep_default_na=False.", action="python"
)

_INTEGER = re.compile(r"(0|-?[1-9][0-9]{0,17})(?:[.,]0+)?")
_YEAR = re.compile(r"([0-9])[.,\s']?([0-9]{3})(?:[.,]0+|-01-01(?: 00:00:00)?)?")


def locations(
    cells: list[Any], table: Table, renamed: Mapping[str, Any]
) -> tuple[pd.Index, Integers]:
    """Return the locations, and the position of each cell among them, `BLANK` or `DROPPED`."""
    texts = [as_text(cell) for cell in cells]
    dropped = [text in renamed and renamed[text] is None for text in texts]
    cells = [renamed.get(text, cell) for text, cell in zip(texts, cells, strict=True)]
    outcomes = zip(texts, cells, strict=True)
    if lost := [old for old, new in outcomes if old and new is not None and not as_text(new)]:
        raise InputError(
            f"relabel has no new label for {listing(dict.fromkeys(lost))}.",
            Remedy("Give one, or None in a dict to drop it.", action="python"),
            KEEP_NAMIBIA,
        )
    labels, positions = categories(cells, table)
    positions[dropped] = DROPPED
    _require_one_spelling(labels, table, renamed)
    return labels, positions


def renaming(relabel: Relabel | None) -> dict[str, Any]:
    """Return the new labels by the spelling of the old."""
    renamed: dict[str, Any] = {}
    for old, new in () if relabel is None else relabel.items():
        if (text := as_text(old)) and as_text(renamed.setdefault(text, new)) != as_text(new):
            raise InputError(
                f"relabel turns {show(old)} into both {show(renamed[text])} and {show(new)}. "
                "Keep one of them."
            )
    return renamed


def warn_of_misspelt(renamed: Mapping[str, Any], spellings: Collection[str], name: str) -> None:
    """Warn if ``relabel`` nearly matches a label, or matches none. Other extra codes are fine."""
    unused = [old for old in renamed if old not in spellings]
    left = sorted(set(spellings) - {*renamed, *map(as_text, renamed.values()), ""})
    unpadded = {label.lstrip("0"): label for label in left}
    for old in unused if left else ():
        meant = unpadded.get(old.lstrip("0")) or nearest(old, left, cutoff=0.9)
        if meant or len(unused) == len(renamed):
            hint = f"Did you mean {meant!r}?" if meant else suggestion(old, left)
            warn(f"relabel names {listing([old] if meant else unused)}, not in {name}. {hint}")
            return


def as_years(cells: list[Any]) -> list[int | None] | None:
    """Read years typed as 1990.0, "1990", 1,990 or the first of January, or return None."""
    matches = [_YEAR.fullmatch(as_text(cell)) for cell in cells]
    if all(match or not as_text(cell) for match, cell in zip(matches, cells, strict=True)):
        return [int(match[1] + match[2]) if match else None for match in matches]
    return None


def labelled(dim: Hashable, cells: list[Any], table: Table) -> tuple[pd.Index, Integers]:
    """Return the labels of a dim other than the pair's, and each cell's position among them."""
    labels, positions = categories((dim == "year" and as_years(cells)) or cells, table)
    if alike := _spelled_alike(labels):
        warn(
            f"{table.name} has the {dim} {listing(alike[0])}, which were kept apart. If they are "
            "one, give it one spelling."
        )
    return labels, positions


def categories(cells: list[Any], table: Table) -> tuple[pd.Index, Integers]:
    """Sort cells into labels, which become numbers only if no spelling, as of "01", is lost."""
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
            f"such as {listing(dict.fromkeys(foreign), 3)}.",
            Remedy("Confirm or correct that with ", Option("encoding"), "."),
        )
    labels = pd.Index(sorted(set(values)))
    positions = np.full(len(cells), BLANK)
    positions[[bool(text) for text in texts]] = labels.get_indexer(values)
    return labels, positions


def _is_exact_decimal(text: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]+\.[0-9]+", text)) and repr(float(text)) == text


def _spelled_alike(labels: pd.Index) -> list[list[str]]:
    """Find the sets of labels that differ only in case, spacing or a final dot."""
    spellings = defaultdict(list)
    for label in labels if labels.inferred_type == "string" else ():
        loose = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        spellings[" ".join(loose.split())].append(label)
    return [alike for alike in spellings.values() if len(alike) > 1]


def _require_one_spelling(labels: pd.Index, table: Table, settled: Mapping[str, Any]) -> None:
    for first, *others in _spelled_alike(labels):
        if not any(label in settled for label in (first, *others)):
            other = others[0]
            raise InputError(
                f"{table.name} has both {show(first)} and {show(other)}.",
                Remedy(
                    "If they are one location, pass ",
                    Option("relabel", {other: first}),
                    "; if they are two, ",
                    Option("relabel", {other: other}),
                    ".",
                ),
            )
