"""Pairs that a table lists more than once: why, and whether their sums can be trusted."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.io.read import columns
from xgravity.io.read.checks import measures
from xgravity.io.read.layout import Observations
from xgravity.io.read.several_tables import BY_YEAR
from xgravity.io.read.table import as_text
from xgravity.numerics.arrays import Mask
from xgravity.schema.dims import CORE_DIMS

KEEP_SOME = Remedy("Or keep some with ", Option("where"), ".")

_SAMPLE = 2000  # cells whose repeated rows are searched for a column that tells them apart


def without_empty_repeats(data: Observations) -> tuple[Observations, Mask | None]:
    """Drop repeated rows that have no value. Also mark the rows that are still repeated."""
    if (repeats := data.layout.repeats()) is None or (has_value := data.has_value()).all():
        return data, repeats
    cells = data.layout.cells
    is_needed = ~np.isin(cells, cells[has_value & repeats]) & ~pd.Index(cells).duplicated()
    data = data.only(has_value | is_needed)
    return data, data.layout.repeats()


def repeated_pairs(data: Observations, repeats: Mask, *remedies: str | Remedy) -> InputError:
    """Explain why a pair is listed twice. ``remedies`` are the caller's own, and come last."""
    table, layout, first = data.table, data.layout, int(repeats.argmax())
    numbers = layout.rows[layout.cells == layout.cells[first]][:2]
    rows = (table.row(n) if table.name_row else f"{table.row_word} {n}" for n in numbers)
    message = (
        f"{table.name} lists the pair {layout.name(first)} more than once, in {' and '.join(rows)}."
    )
    if telling := _telling_columns(data, repeats):
        title = telling[0]
        apart = Option("by", [*(dim for dim in layout.coords if dim not in CORE_DIMS), title])
        ways = [Remedy("Keep them apart with ", apart, ".")]
        if table.finds_year and "sector" not in layout.coords and not measures.is_no_sector(title):
            # With by=, each sector would be solved as an economy of its own.
            ways = [
                Remedy("If they are sectors, say ", Option("sector", title), "."),
                Remedy("If they are separate economies, keep them apart with ", apart, "."),
            ]
        return InputError(f"{message} Such rows differ in {listing(telling)}.", *ways, *remedies)
    if table.name_row and "year" not in layout.coords:
        remedies = (*remedies, BY_YEAR)
    return InputError(message, "Remove one of them.", *remedies)


def refuse_mixtures(data: Observations, pools_years: bool) -> None:
    if not (mixture := measures.find(data, pools_years)):
        return
    title, labels, has_total = mixture
    if has_total:
        total = next(filter(measures.ALL_SECTORS.fullmatch, labels))
        name = title if title.isidentifier() else f"`{title}`"
        remedy = Remedy("Leave out the total with ", Option("where", f"{name} != {total!r}"), ".")
    else:
        remedy = Remedy("Keep one with ", Option("where", {title: labels[0]}), ".")
    dims = [dim for dim in data.layout.coords if dim not in CORE_DIMS]
    raise InputError(
        f"{data.table.name} lists pairs more than once, in rows that cannot be added up: their "
        f"{title!r} is {listing(labels)}.",
        remedy,
        Remedy("Or keep them apart with ", Option("by", [*dims, title]), "."),
    )


def warn_of_doubtful_sums(data: Observations, repeats: Mask, renamed: Mapping[str, Any]) -> None:
    """Warn of what `solve` would refuse in the parts, and would not see in their sum."""
    table, layout, (values,), _ = data
    if columns.plays(title := table.header[layout.columns[-1]], "rate"):
        warn(
            f"{title!r} in {table.name} was added up, but rates do not add.",
            Remedy(
                "Read them with xg.read_pairs, by sector; xg.aggregate then averages those of a "
                "baseline.",
                action="python",
            ),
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
    """Find unused columns that differ between repeats: the most complete, then the coarsest."""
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
