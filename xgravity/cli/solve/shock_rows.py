"""Read a table of shocks as rows, and match their labels to the data's. No array is built."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xgravity.cli.parsing import EVERYONE, Places
from xgravity.errors import InputError
from xgravity.inputs.labels import listing, nearest, suggestion
from xgravity.inputs.notices import warn
from xgravity.io.read.checks import scope
from xgravity.io.read.checks.duplicates import repeated_pairs
from xgravity.io.read.columns import plays, simplified
from xgravity.io.read.formats.sources import column_titles
from xgravity.io.read.layout import Observations
from xgravity.io.read.long_tables import read_rows
from xgravity.io.read.table import Hints, as_text
from xgravity.numerics.arrays import Floats, Integers, Mask
from xgravity.schema.dims import PAIR
from xgravity.schema.instruments import BY_SHOCK
from xgravity.studies.data import Data, Source, label
from xgravity.studies.tables import sector_column, settling

KINDS = ("partial", "tau_hat", "tariff_change")


@dataclass(frozen=True)
class Rows:
    """Rows of a table of shocks. Each dim's labels are the data's, then groups, then None for *."""

    labels: dict[Hashable, list[Any]]
    at: dict[Hashable, Integers]  # where each row's label stands among them
    values: dict[str, Floats]  # by kind of shock; NaN where a row has none
    numbers: Integers  # of the rows in the file

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, kept: Mask | Integers) -> "Rows":
        at = {dim: positions[kept] for dim, positions in self.at.items()}
        values = {kind: column[kept] for kind, column in self.values.items()}
        return Rows(self.labels, at, values, self.numbers[kept])

    def changes_something(self) -> Mask:
        columns = self.values.items()
        changes = [~np.isnan(column) & (column != BY_SHOCK[k].neutral) for k, column in columns]
        return np.logical_or.reduce(changes)


@dataclass(frozen=True)
class ShockTable:
    rows: Rows
    unused: list[str]  # the titles of columns that change nothing
    is_in_percent: bool  # whether its tariffs have percent signs


def read_shock_table(
    path: Path, data: Data, source: Source, places: Places, both_ways: bool | None
) -> ShockTable:
    """Read ``--shocks``. ``data`` has all its years."""
    kinds, read = settling(partial(_read, path, source, both_ways), source)
    table, layout = read.table, read.layout
    if (is_repeated := pd.Index(layout.cells).duplicated(keep=False)).any():
        raise repeated_pairs(read, is_repeated)
    if both_ways is None and not {EVERYONE} & layout.spellings:
        scope.warn_if_one_way(read, list(kinds))
    scope.review_unread(read, False, data)

    labels: dict[Any, list[Any]] = {}
    at: dict[Any, Integers] = {}
    cells = np.unravel_index(layout.cells, layout.shape)
    for (title, own), positions in zip(layout.coords.items(), cells, strict=True):
        if plays(title, "scenario"):
            labels["scenario"], at["scenario"] = [*map(as_text, own)], positions
        else:
            labels[title], found = _matched(path, title, own, data, places)
            at[title] = found[positions]
    rows = Rows(labels, at, dict(zip(kinds, read.values, strict=True)), layout.rows.to_numpy())
    for kind, column in rows.values.items():
        allowed = BY_SHOCK[kind].range
        if (is_bad := ~allowed.holds(column) & ~np.isnan(column)).any():
            where = table.row(rows.numbers[is_bad][0])
            raise InputError(
                f"Invalid {kind}: it is {column[is_bad][0]:g} in {where}.", allowed.words
            )
    # A row that gives one kind of shock may leave the others empty.
    if (is_empty := np.isnan(read.values).any(axis=0) & ~rows.changes_something()).any():
        warn(
            f"{is_empty.sum():,} row(s) have no value, and so change nothing, such as "
            f"{table.row(rows.numbers[is_empty][0])}."
        )

    unused = [
        title
        for at, title in enumerate(table.header)
        if title
        and (at not in layout.columns or ("year" not in labels and plays(title, "year-like")))
    ]
    for title in unused:
        if meant := nearest(title, [*KINDS, "scenario", "year", "sector"], 0.6):
            warn(f"The column {title!r} of {path} changes nothing. Did you mean {meant!r}?")
    last = read.reload(layout.columns[-1:]).iloc[:, 0]
    is_in_percent = "tariff_change" in kinds and last.astype(str).str.contains("%").any()
    return ShockTable(_mirrored(rows, path) if both_ways else rows, unused, bool(is_in_percent))


def _read(
    path: Path, source: Source, both_ways: bool | None, **notation: Any
) -> tuple[list[str], Observations]:
    """Return the kinds of shock that the file has, and its rows."""
    titles = column_titles(path, Hints(**notation))
    spellings = set(map(simplified, titles))
    if not (kinds := [kind for kind in KINDS if kind in spellings]):
        raise InputError(
            f"{path} has none of the columns {listing(KINDS)}, only "
            f"{listing(filter(None, titles), 12)}. Give one of those names to its shocks."
        )
    keys = keys_in(titles, source)
    by = [title for title in titles if plays(title, "scenario")][:1] + (keys.pop("by") or [])
    keys |= {"symmetric": bool(both_ways), "reads_rates": True, "builds_arrays": False}
    return kinds, read_rows(path, Hints(**notation, **keys), list(kinds), list(by) or None)


def keys_in(titles: list[str], source: Source) -> dict[str, Any]:
    """Find the columns of labels in a table beside the data, which may be named as the data's."""
    spellings = set(map(simplified, titles))
    sides = {role: getattr(source, role) for role in PAIR}
    by = [dim for dim in source.by or [] if simplified(dim) in spellings]
    return {
        **{role: name for role, name in sides.items() if name and simplified(name) in spellings},
        "by": by or None,
        "sector": sector_column([title for title in titles if title not in by], source),
        "relabel": source.renamed,
    }


def _matched(
    path: Path, dim: Hashable, own: pd.Index, data: Data, places: Places
) -> tuple[list[Any], Integers]:
    """Return all that a column may name, and where its own labels stand in that."""
    if dim not in data.dims and set(own) != {EVERYONE}:
        raise InputError(
            f"{path} varies by {dim}, but the data does not. Name the data's column of {dim}s with "
            f"{'--sector' if dim == 'sector' else '--by'}. Without its {dim}, a row would hold for "
            "all of them."
        )
    known = places.locations if dim in PAIR else data.indexes.get(dim, pd.Index([]))
    groups = places.groups if dim in PAIR else {}
    names = pd.Index([*known, *groups, EVERYONE], dtype=object)
    found = names.get_indexer(pd.Index([label(as_text(one), known) for one in own], dtype=object))
    if len(unknown := own[found < 0]):
        kind = "location" if dim in PAIR else dim
        raise InputError(
            f"{path} names the {kind} {listing(unknown)}, which the data lack.",
            f"They have {listing(known)}." if dim == "year" else suggestion(unknown[0], names[:-1]),
        )
    return [*known.tolist(), *groups.values(), None], found


def _mirrored(rows: Rows, path: Path) -> Rows:
    """Add each row's reverse, which another row may repeat but not contradict."""
    there = pd.DataFrame(rows.at).assign(**rows.values, row=rows.numbers)
    both = pd.concat([there, there.rename(columns=dict(zip(PAIR, PAIR[::-1], strict=True)))])
    by_cell = both.groupby(list(rows.at), sort=False)
    if (clash := (by_cell[list(rows.values)].nunique() > 1).any(axis=1)).any():
        first, second = (by_cell["row"].agg(end)[clash].iloc[0] for end in ("min", "max"))
        raise InputError(
            f"Rows {first} and {second} of {path} give one pair two values.",
            "Correct one of them, or leave out --both-ways.",
        )
    merged = by_cell.first().reset_index()
    at = {dim: merged[dim].to_numpy() for dim in rows.at}
    values = {kind: merged[kind].to_numpy() for kind in rows.values}
    return replace(rows, at=at, values=values, numbers=merged["row"].to_numpy())
