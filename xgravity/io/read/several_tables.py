"""Several tables read as one: parts of a data set, or one for each year."""

import os
import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import listing
from xgravity.io.read import identifiers
from xgravity.io.read.columns import simplified
from xgravity.io.read.layout import COPIES, Layout, Observations, require_array
from xgravity.io.read.table import Table
from xgravity.numerics.arrays import Integers
from xgravity.schema.dims import PAIR

UNCLEAR = object()  # the year of a file, where names hold different years but not one each
BY_YEAR = Remedy(
    "If the tables are by year, pass them as a dict, {2019: ..., 2020: ...}.", action="python"
)

_ROWS = 1 << 40  # row numbers set aside for each table
_YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")
_EDITION = re.compile(r"(?i)icio_?\d{4}(?=\D.*\d{4})")  # as in ICIO2018_2010.CSV
_SHORT_YEAR = re.compile(r"(?i)(?<=wiot)\d\d(?!\d)")  # as in wiot09_row_sep12.xlsx
_NO_MEASURE = re.compile(r"flows?|trade|values?|^v$|(1[89]|20)\d\d|_")


def is_several(source: Any) -> bool:
    is_one = isinstance(source, str | bytes | pd.DataFrame | pd.Series | xr.DataArray | xr.Dataset)
    return isinstance(source, Iterable) and not is_one and not hasattr(source, "read")


def members(source: Any) -> list[tuple[Any, Any]]:
    """Return each table's year, or None, and its source. Names give years only if they differ."""
    sources = listed(source) if is_several(source) else [source]
    if isinstance(source, Mapping):
        return list(source.items())
    if len(set(years := years_in_names(sources) or [])) > 1:
        return list(zip(years, sources, strict=True))
    in_names, in_folders = _years_by_file(sources)
    differ = len(set(in_names)) > 1 or (not years and len(set(in_folders)) > 1)
    return [(UNCLEAR if differ else None, each) for each in sources]


def listed(source: Any) -> list[Any]:
    sources = list(source.values() if isinstance(source, Mapping) else source)
    if not sources:
        raise InputError("source is empty. Name at least one file; check the pattern, if any.")
    paths = pd.Index([Path(s).resolve() for s in sources if isinstance(s, str | os.PathLike)])
    if paths.has_duplicates:
        raise InputError(f"source names {paths[paths.duplicated()][0]} twice. Name each file once.")
    return sources


def file_names(source: Any) -> str:
    """Name the files among the sources, without their folders."""
    sources = source.values() if isinstance(source, Mapping) else source
    sources = sources if is_several(sources) else [sources]
    return ", ".join(Path(one).name for one in sources if isinstance(one, str | os.PathLike))


def years_in_names(sources: list[Any]) -> list[int] | None:
    """Find the one year in each file's name, or else in its folder's."""
    options = []
    for found in _years_by_file(sources):
        if len({len(years) for years in found}) == 1:
            options += [[*map(int, years)] for years in zip(*found, strict=True)]
    options = [years for years in options if len(set(years)) > 1] or options
    return options[0] if len({tuple(years) for years in options}) == 1 else None


def _years_by_file(sources: list[Any]) -> list[list[tuple[str, ...]]]:
    """Find all years in the name of each file, and all in that of its folder."""
    are_files = all(isinstance(source, str | os.PathLike) for source in sources)
    paths = [Path(source).absolute() for source in sources] if are_files else []
    return [
        [tuple(_YEAR.findall(_EDITION.sub("", _SHORT_YEAR.sub(_in_full, n)))) for n in names]
        for names in ([path.name for path in paths], [path.parent.name for path in paths])
    ]


def _in_full(year: re.Match[str]) -> str:
    return ("19" if year[0] >= "50" else "20") + year[0]


def stacked(parts: list[Observations], renamed: Mapping[str, Any]) -> Observations:
    """Join the rows of all parts, on all their labels."""
    first, *others = parts
    if not others:
        return first
    for other in others:
        if list(other.layout.coords) != list(first.layout.coords):
            raise InputError(
                f"{first.table.name} is by {listing(first.layout.coords)}, but {other.table.name} "
                f"by {listing(other.layout.coords)}. Give all tables the same columns."
            )
        titles = [part.table.header[part.layout.columns[-1]] for part in (first, other)]
        if len({_NO_MEASURE.sub("", simplified(title)) for title in titles}) > 1:
            raise InputError(
                f"The flows of {first.table.name} are {titles[0]!r}, but those of "
                f"{other.table.name} {titles[1]!r}. If they are one measure in one unit, give "
                "both columns one title."
            )
    table, used = _stacked_table(parts)
    shared = {dim: _shared(dim, parts, table, renamed) for dim in first.layout.coords}
    shape = tuple(len(labels) for labels, _ in shared.values())
    fewer = Remedy("Read fewer, or select rows with ", Option("where"), ".")
    require_array(table.name, shape, COPIES * len(first.values), fewer)
    moved = [
        part.layout.moved({dim: (labels, at[number]) for dim, (labels, at) in shared.items()})
        for number, part in enumerate(parts)
    ]
    layout = Layout(
        moved[0].coords,
        np.concatenate([own.cells for own in moved]),
        pd.Index(np.concatenate([own.rows + number * _ROWS for number, own in enumerate(moved)])),
        used,
        frozenset().union(*(own.spellings for own in moved)),
    )
    values = [np.concatenate(column) for column in zip(*(p.values for p in parts), strict=True)]
    return Observations(table, layout, values, frozenset.intersection(*(p.guessed for p in parts)))


def _shared(
    dim: Hashable, parts: list[Observations], table: Table, renamed: Mapping[str, Any]
) -> tuple[pd.Index, list[Integers]]:
    """Return all labels on a dim, and where each part's stand among them."""
    own = [part.layout.coords[dim].tolist() for part in parts]
    cells = [label for labels in own for label in labels]
    if dim in PAIR:
        settled = {label: label for label in cells if label in renamed}
        labels, positions = identifiers.locations(cells, table, settled)
    else:
        labels, positions = identifiers.labelled(dim, cells, table)
    return labels, np.split(positions, list(accumulate(map(len, own)))[:-1])


def _stacked_table(parts: list[Observations]) -> tuple[Table, list[int]]:
    """Join the tables, to explain repeated pairs with. Also return the columns that were read."""
    tables = [part.table for part in parts]
    header = list(dict.fromkeys(title for table in tables for title in table.header))
    used = [header.index(part.table.header[at]) for part in parts for at in part.layout.columns]

    def load(
        positions: list[int], labels: Collection[int] = (), head: bool = False
    ) -> pd.DataFrame:
        frames = []
        for number, table in enumerate(tables):
            own = {
                table.header.index(header[at]): at for at in positions if header[at] in table.header
            }
            if own and head:
                rows = pd.DataFrame({at: pd.Series(c) for at, c in table.head(list(own)).items()})
            else:
                rows = table.load(list(own) or [0], [at for at in own if own[at] in labels])
            rows = rows[list(own)].rename(columns=own).reindex(columns=positions).astype(object)
            frames.append(rows.set_axis(rows.index + number * _ROWS))
        return pd.concat(frames)

    table = Table(f"the set of {len(tables):,} tables", header, load, is_typed=True)
    return replace(
        table,
        load_head=lambda positions, labels=(): load(positions, head=True),
        name_row=lambda number: tables[number // _ROWS].row(number % _ROWS),
    ), list(dict.fromkeys(used))
