"""Check in which directions, sectors and years a table's values are meant to hold."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import Option, Remedy
from xgravity.inputs.labels import listing, show
from xgravity.inputs.notices import warn
from xgravity.io.read import columns, identifiers
from xgravity.io.read.checks.measures import ALL_SECTORS
from xgravity.io.read.layout import Observations
from xgravity.io.read.table import as_text

_LEVY = re.compile(r"tariff|dut(y|ies)|rate|mfn", re.IGNORECASE)  # one-way by nature
_TREATY = re.compile(r"(^|[\W_])[rfp]ta|agree|treaty|union", re.IGNORECASE)  # both ways by nature


def warn_if_one_way(data: Observations, names: list[Hashable]) -> None:
    """Warn of a list of treaties, which gives each pair once and would hold one way only."""
    table, layout, n = data.table, data.layout, data.layout.shape[-1]
    listed = np.zeros(n * n, bool)
    listed[layout.cells[data.has_value()] % (n * n)] = True
    listed = listed.reshape(n, n) & ~np.eye(n, dtype=bool)
    if (listed & listed.T).any() or all(_LEVY.search(str(name)) for name in names):
        return
    is_directed = any(columns.plays(table.header[at], "importer") for at in layout.columns)
    is_directed &= not any(_TREATY.search(str(name)) for name in names)
    if listed.any(axis=0).sum() > is_directed:  # one importer's measures are its own
        warn(
            f"{table.name} lists {listed.sum():,} pair(s), and none of them both ways, so its "
            "values hold in one direction only.",
            Remedy(
                "If each holds both ways, as a treaty does, pass ",
                Option("symmetric", True),
                "; if not, ",
                Option("symmetric", False),
                ".",
            ),
        )


def warn_of_missing_schedules(data: Observations, name: Hashable) -> None:
    """Warn if a table of most importers' tariffs has no row for some, which will look open."""
    importers = data.layout.coords["importer"]
    has_rows = np.zeros(len(importers), bool)
    has_rows[data.layout.cells % len(importers)] = True
    if columns.plays(name, "rate") and len(importers) / 2 < has_rows.sum() < len(importers):
        warn(
            f"{data.table.name} has no row of {show(name)} for the importer(s) "
            f"{listing(importers[~has_rows])}, so their rates count as zero.",
            "Add their rates, or a row with 0 for each that has none.",
        )


def are_sectors_of(like: xr.DataArray | xr.Dataset | None, labels: pd.Index) -> bool:
    """Tell whether labels are meant as sectors. Beside a baseline, unknown ones are misspelt."""
    if like is None or "sector" not in like.dims:
        return False
    known = set(map(as_text, like.get_index("sector")))
    return isinstance(like, xr.Dataset) or not known.isdisjoint(map(as_text, labels))


def without_idle_dims(
    data: Observations, like: xr.DataArray | xr.Dataset | None, duplicates: str
) -> Observations:
    """Pool the dims that nobody asked for, and that tell nothing."""
    coords = data.layout.coords
    if "sector" in data.guessed:
        is_foreign = like is not None and "sector" in like.dims
        is_foreign = is_foreign and not are_sectors_of(like, coords["sector"])
        if len(coords["sector"]) == 1 or is_foreign:
            data = data.without_needless("sector")
    if duplicates == "equal" and "year" in data.guessed and "year" in coords:
        tables = (data.layout.scatter(column, np.nan) for column in data.values)
        if all(table.variable.broadcast_equals(table.isel(year=0).variable) for table in tables):
            data = data._replace(layout=data.layout.without("year"))
    return data


def review_unread(
    data: Observations, has_repeats: bool, like: xr.DataArray | xr.Dataset | None
) -> pd.Index | None:
    """Warn of columns that look like dims and were left out.

    Return the one sector that all rows are for, if any, which must not pass for every sector.
    """
    sizes = {} if like is None else like.sizes
    title, sectors = _unread(data, "sector", "sector-like")
    if not has_repeats or len(sectors) < sizes.get("sector", 0):
        _warn_of_pooling(data, "sector", title, sectors)
    if not has_repeats:
        _warn_of_pooling(data, "scenario", *_unread(data, "scenario", "scenario"))
    if not has_repeats and "year" in sizes and "year" in data.guessed:
        _warn_of_pooling(data, "year", *_unread(data, "year", "year-like"))
    if len(sectors) != 1 or not sectors[0] or ALL_SECTORS.fullmatch(sectors[0]):
        return None
    return identifiers.labelled("sector", list(sectors), data.table)[0]


def _unread(data: Observations, dim: str, role: str) -> tuple[str, list[str]]:
    """Return the title and the labels of a column that plays this role and is no dim, if any."""
    table, layout = data.table, data.layout
    is_read = any(columns.plays(name, role) for name in layout.coords)
    taken = () if dim in data.guessed else layout.columns  # it was read, and then pooled
    if is_read or not (found := columns.playing(table, role, taken)[:1]):
        return "", []
    labels = set(map(as_text, data.reload(found, found)[found[0]].unique()))
    return table.header[found[0]], sorted(labels)


def _warn_of_pooling(data: Observations, dim: str, title: str, labels: list[str]) -> None:
    """Warn that rows meant for one sector, scenario or year each all apply together."""
    if len(labels) > 1:
        ways: dict[str, str | Option] = {
            "sector": Option("sector", title),
            "year": "the title 'year'",
        }
        warn(
            f"The rows of {data.table.name} differ in {title!r}, such as {listing(labels, 3)}, "
            f"but were read as one {dim}.",
            Remedy("Keep them apart with ", ways.get(dim, Option("by", title)), "."),
        )
