"""Values by pair: in which directions they hold, and over which labels."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs import baselines
from xgravity.inputs.arguments import locations_of
from xgravity.inputs.labels import labels_of, listing, positions, show
from xgravity.inputs.notices import warn
from xgravity.io.tables import columns, identifiers
from xgravity.io.tables.mixtures import ALL_SECTORS
from xgravity.io.tables.placed import Placed
from xgravity.io.tables.table import as_text
from xgravity.numerics.arrays import Floats
from xgravity.schema.dims import PAIR

_LEVY = re.compile(r"tariff|dut(y|ies)|rate|mfn", re.IGNORECASE)  # one-way by nature
_TREATY = re.compile(r"(^|[\W_])[rfp]ta|agree|treaty|union", re.IGNORECASE)  # both ways by nature


def both_ways(placed: Placed, name: Hashable, column: Floats, array: xr.DataArray) -> xr.DataArray:
    """Copy each value that a row gives to the reverse pair, which may not contradict it."""
    layout = placed.layout
    given = layout.scatter(column, np.nan).to_numpy()
    reverse = given.swapaxes(-1, -2)
    if (clash := (given != reverse) & ~np.isnan(given) & ~np.isnan(reverse)).any():
        row = int(clash.reshape(-1)[layout.cells].argmax())
        back = reverse[np.unravel_index(layout.cells[row], layout.shape)]
        raise InputError(
            f"{placed.table.name} gives {np.count_nonzero(clash) // 2:,} pair(s) two values of "
            f"{show(name)}, such as {column[row]:g} {layout.name(row)} and {back:g} the other way. "
            "Correct one of them, or leave out symmetric=True."
        )
    is_listed = layout.scatter(np.ones(len(column)), 0).to_numpy() > 0
    takes_reverse = is_listed.swapaxes(-1, -2) & np.isnan(given)
    return array.copy(data=np.where(takes_reverse, reverse, array.to_numpy()))


def warn_if_one_way(placed: Placed, names: list[Hashable]) -> None:
    """A list of treaties gives each pair once, and would pass for a shock in one direction."""
    table, layout, n = placed.table, placed.layout, placed.layout.shape[-1]
    listed = np.zeros(n * n, bool)
    listed[layout.cells[placed.has_value()] % (n * n)] = True
    listed = listed.reshape(n, n) & ~np.eye(n, dtype=bool)
    if (listed & listed.T).any() or all(_LEVY.search(str(name)) for name in names):
        return
    is_directed = any(columns.plays(table.header[at], "importer") for at in layout.columns)
    is_directed &= not any(_TREATY.search(str(name)) for name in names)
    if listed.any(axis=0).sum() > is_directed:  # one importer's measures are its own
        warn(
            f"{table.name} lists {listed.sum():,} pair(s), and none of them both ways, so its "
            "values hold in one direction only. If each holds both ways, as a treaty does, pass "
            "symmetric=True; if not, symmetric=False."
        )


def are_sectors_of(like: xr.DataArray | xr.Dataset | None, labels: pd.Index) -> bool:
    """Beside a baseline, unknown labels are misspelt. Beside flows, they may be something else."""
    if like is None or "sector" not in like.dims:
        return False
    known = set(map(as_text, like.get_index("sector")))
    return isinstance(like, xr.Dataset) or not known.isdisjoint(map(as_text, labels))


def without_idle_dims(
    placed: Placed, like: xr.DataArray | xr.Dataset | None, duplicates: str
) -> Placed:
    """Pool the dims that nobody asked for, and that tell nothing."""
    coords = placed.layout.coords
    if "sector" in placed.guessed:
        is_foreign = like is not None and "sector" in like.dims
        is_foreign = is_foreign and not are_sectors_of(like, coords["sector"])
        if len(coords["sector"]) == 1 or is_foreign:
            placed = placed.without_needless("sector")
    if duplicates == "equal" and "year" in placed.guessed and "year" in coords:
        tables = (placed.layout.scatter(column, np.nan) for column in placed.values)
        if all(table.variable.broadcast_equals(table.isel(year=0).variable) for table in tables):
            placed = placed._replace(layout=placed.layout.without("year"))
    return placed


def review_unread(
    placed: Placed, has_repeats: bool, like: xr.DataArray | xr.Dataset | None
) -> pd.Index | None:
    """Warn of columns that look like dims and were left out.

    Gives the one sector that all rows are for, if any, which must not pass for every sector.
    """
    sizes = {} if like is None else like.sizes
    title, sectors = _unread(placed, "sector", "sector-like")
    if not has_repeats or len(sectors) < sizes.get("sector", 0):
        _warn_of_pooling(placed, "sector", title, sectors)
    if not has_repeats:
        _warn_of_pooling(placed, "scenario", *_unread(placed, "scenario", "scenario"))
    if not has_repeats and "year" in sizes and "year" in placed.guessed:
        _warn_of_pooling(placed, "year", *_unread(placed, "year", "year-like"))
    if len(sectors) != 1 or not sectors[0] or ALL_SECTORS.fullmatch(sectors[0]):
        return None
    return identifiers.labelled("sector", list(sectors), placed.table)[0]


def _unread(placed: Placed, dim: str, role: str) -> tuple[str, list[str]]:
    """The title and the labels of a column that plays this role and is no dim, if there is one."""
    table, layout = placed.table, placed.layout
    is_read = any(columns.plays(name, role) for name in layout.coords)
    taken = () if dim in placed.guessed else layout.columns  # it was read, and then pooled
    if is_read or not (found := columns.playing(table, role, taken)[:1]):
        return "", []
    labels = set(map(as_text, placed.reload(found, found)[found[0]].unique()))
    return table.header[found[0]], sorted(labels)


def _warn_of_pooling(placed: Placed, dim: str, title: str, labels: list[str]) -> None:
    """Rows meant for one sector, scenario or year each would all apply together, and everywhere."""
    if len(labels) > 1:
        remedies = {"sector": f"sector={title!r}", "year": "the title 'year'"}
        remedy = remedies.get(dim, f"by={title!r}")
        warn(
            f"The rows of {placed.table.name} differ in {title!r}, such as {listing(labels, 3)}, "
            f"but were read as one {dim}. Keep them apart with {remedy}."
        )


def labels_like(like: xr.DataArray | xr.Dataset) -> dict[str, pd.Index]:
    """The locations of flows or a baseline, and the sectors if it has any."""
    flows = baselines.parts(like)["flows"] if isinstance(like, xr.Dataset) else like
    known = dict.fromkeys(PAIR, locations_of(flows))
    return known | (
        {"sector": labels_of(flows, "sector", "like")} if "sector" in flows.dims else {}
    )


def spread(pairs: xr.Dataset, known: dict[str, pd.Index], name: str, fill: float) -> xr.Dataset:
    """Over all known labels. A file cannot tell 10 from "10", so spellings are matched."""
    for dim, wanted in known.items():
        if dim in pairs.dims:
            spelled = {as_text(label): label for label in wanted}
            own = [spelled.get(as_text(label), label) for label in pairs.get_index(dim)]
            found = wanted[positions(own, wanted, name, dim)]
            pairs = pairs.assign_coords({dim: found.to_numpy()})
            pairs = pairs.reindex({dim: wanted.to_numpy()}, fill_value=fill)
    return pairs
