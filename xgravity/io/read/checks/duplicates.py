"""Pairs that a table lists more than once: why, and whether their sums can be trusted."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.io.read import columns
from xgravity.io.read.checks import measures
from xgravity.io.read.layout import Observations
from xgravity.io.read.table import as_text
from xgravity.numerics.arrays import Mask

_SAMPLE = 2000  # cells whose repeated rows are searched for a column that tells them apart


def without_empty_repeats(data: Observations) -> tuple[Observations, Mask | None]:
    """A row with no value is no duplicate. Also gives the rows that are still repeated."""
    if (repeats := data.layout.repeats()) is None or (has_value := data.has_value()).all():
        return data, repeats
    cells = data.layout.cells
    is_needed = ~np.isin(cells, cells[has_value & repeats]) & ~pd.Index(cells).duplicated()
    data = data.only(has_value | is_needed)
    return data, data.layout.repeats()


def repeated_pairs(data: Observations, repeats: Mask, remedy: str) -> InputError:
    """``remedy`` is the caller's own way out, beside making a dim of a column."""
    table, layout, first = data.table, data.layout, int(repeats.argmax())
    numbers = layout.rows[layout.cells == layout.cells[first]][:2]
    rows = (table.row(n) if table.name_row else f"{table.row_word} {n}" for n in numbers)
    message = (
        f"{table.name} lists the pair {layout.name(first)} more than once, in {' and '.join(rows)}."
    )
    if telling := _telling_columns(data, repeats):
        sectors = f" or sector={telling[0]!r}" * (
            table.finds_year and columns.plays(telling[0], "sector-like")
        )
        return InputError(
            f"{message} Such rows differ in {listing(telling)}. Keep them apart with "
            f"by={[*list(layout.coords)[:-2], telling[0]]}{sectors}, or {remedy}."
        )
    if table.name_row and "year" not in layout.coords:
        remedy += ". If the tables are by year, pass them as a dict, {2019: ..., 2020: ...}"
    return InputError(f"{message} Remove one of them, or {remedy}.")


def refuse_mixtures(data: Observations, pools_years: bool) -> None:
    if not (mixture := measures.find(data, pools_years)):
        return
    title, labels, has_total = mixture
    if has_total:
        total = next(filter(measures.ALL_SECTORS.fullmatch, labels))
        name = title if title.isidentifier() else f"`{title}`"
        remedy = f'Leave out the total with where="{name} != {total!r}"'
    else:
        remedy = f"Keep one with where={{{title!r}: {labels[0]!r}}}"
    raise InputError(
        f"{data.table.name} lists pairs more than once, in rows that cannot be added up: their "
        f"{title!r} is {listing(labels)}. {remedy}, or keep them apart with "
        f"by={[*list(data.layout.coords)[:-2], title]}."
    )


def warn_of_doubtful_sums(data: Observations, repeats: Mask, renamed: Mapping[str, Any]) -> None:
    """A sum hides what `solve` would refuse in its parts."""
    table, layout, (values,), _ = data
    if columns.plays(title := table.header[layout.columns[-1]], "rate"):
        warn(
            f"{title!r} in {table.name} was added up, but rates do not add. Read them with "
            "xg.read_pairs, by sector; xg.aggregate then averages those of a baseline."
        )
    if (negative := repeats & (values < 0)).any():
        warn(
            f"{np.count_nonzero(negative):,} negative flow(s) in {table.name} were added to "
            f"others, such as one {layout.name(int(negative.argmax()))}. Check the data."
        )
    parts = np.bincount(layout.cells[~np.isnan(values)], minlength=math.prod(layout.shape))
    parts = parts.reshape(layout.shape)
    # A merged location has a row for each member, so only the others count industries.
    members = Counter(as_text(renamed.get(old, old)) for old in layout.spellings)
    is_single = np.array([members[as_text(label)] < 2 for label in layout.coords["exporter"]])
    parts *= np.outer(is_single, is_single)
    domestic = np.einsum("...ii->...i", parts)
    fuller = (parts > domestic[..., None]).sum(-1) + (parts > domestic[..., None, :]).sum(-2)
    # One fuller pair is a mere duplicate, and solve refuses a wholly missing domestic flow.
    if len(short := np.argwhere((fuller > 1) & (domestic > 0))):
        cell = np.ravel_multi_index((*short[0], short[0][-1]), layout.shape)
        example = layout.name(int((layout.cells == cell).argmax()))
        warn(
            f"{len(short):,} domestic flow(s) in {table.name} add up fewer rows than that "
            f"location's trade, such as the one {example}. "
            "If some industries lack domestic flows, these locations will look too open."
        )


def _telling_columns(data: Observations, repeats: Mask) -> list[str]:
    """Unused columns that differ between repeats: the most complete first, then the coarsest."""
    table, layout = data.table, data.layout
    unused = [at for at, title in enumerate(table.header) if title and at not in layout.columns]
    if not unused:
        return []
    sample = data.only(np.isin(layout.cells, layout.cells[repeats][:_SAMPLE]))
    rows, cells = sample.reload(unused), sample.layout.cells
    splits = {at: rows[at].groupby(cells).nunique(dropna=False).sum() for at in unused}
    telling = [at for at in unused if splits[at] > len(np.unique(cells))]
    telling.sort(key=lambda at: (-splits[at], rows[at].nunique()))
    return [table.header[at] for at in telling]
