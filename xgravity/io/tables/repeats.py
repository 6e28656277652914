"""Pairs that a table lists more than once: why, and whether their sums can be trusted."""

import math

import numpy as np

from xgravity.errors import InputError
from xgravity.io.tables.layout import Layout
from xgravity.io.tables.table import Table
from xgravity.labelled.labels import listing
from xgravity.labelled.notices import warn
from xgravity.numerics.arrays import Floats, Mask

_SAMPLE = 2000  # cells whose repeated rows are searched for a column that tells them apart


def repeated_pairs(table: Table, layout: Layout, repeats: Mask, remedy: str) -> InputError:
    """``remedy`` is the caller's own way out, beside making a dim of a column."""
    first = int(repeats.argmax())
    second = np.flatnonzero(layout.cells == layout.cells[first])[1]
    numbers = layout.rows
    message = (
        f"{table.name} lists the pair {layout.name(first)} more than once, in {table.row_word} "
        f"{numbers[first]} and {table.row_word} {numbers[second]}. "
    )
    if telling := _telling_columns(table, layout, repeats):
        by = [*list(layout.coords)[:-2], telling[0]]
        return InputError(
            f"{message}Such rows differ in {listing(telling)}. Keep them apart with by={by}, "
            f"or {remedy}."
        )
    return InputError(f"{message}Remove one of them, or {remedy}.")


def warn_of_doubtful_sums(table: Table, layout: Layout, repeats: Mask, values: Floats) -> None:
    """A sum hides what `solve` would refuse in its parts."""
    if (negative := repeats & (values < 0)).any():
        warn(
            f"{np.count_nonzero(negative):,} negative flow(s) in {table.name} were added to "
            f"others, such as one {layout.name(int(negative.argmax()))}. Check the data."
        )
    parts = np.bincount(layout.cells[~np.isnan(values)], minlength=math.prod(layout.shape))
    parts = parts.reshape(layout.shape)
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


def _telling_columns(table: Table, layout: Layout, repeats: Mask) -> list[str]:
    """Unused columns that differ between repeats: the most complete first, then the coarsest."""
    unused = [at for at, title in enumerate(table.header) if title and at not in layout.columns]
    if not unused:
        return []
    sample = np.isin(layout.cells, layout.cells[repeats][:_SAMPLE])
    rows = table.load(unused)
    rows = rows[~rows.index.duplicated()].loc[layout.rows[sample]]
    cells = layout.cells[sample]
    splits = {at: rows[at].groupby(cells).nunique(dropna=False).sum() for at in unused}
    telling = [at for at in unused if splits[at] > len(np.unique(cells))]
    telling.sort(key=lambda at: (-splits[at], rows[at].nunique()))
    return [table.header[at] for at in telling]
