"""Domestic flows from output and foreign sales."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.arguments import choice, locations_of, require_dims
from xgravity.inputs.labels import first_few, labels_of, listing
from xgravity.inputs.notices import Checks, warn
from xgravity.labelled.execution.grid import Grid, Place
from xgravity.numerics.arrays import Floats, Mask
from xgravity.schema.dims import LOCATION, PAIR, SECTOR

_VARIANTS = ("scenario", "draw")  # dims that only one of trade and output may have


def add_domestic(
    trade: xr.DataArray,
    output: xr.DataArray | pd.Series | Mapping[Any, Any],
    *,
    missing: Literal["raise", "drop"] = "raise",
) -> xr.DataArray:
    """Fill the diagonal of trade with domestic sales: output less foreign sales.

    Parameters
    ----------
    trade : DataArray
        Over (..., exporter, importer), with all of each location's partners. Whatever its
        diagonal holds, such as trade within a merged region, is replaced.
    output : dict, Series or DataArray
        Gross output of the goods that ``trade`` covers, in its units. By location, and by year
        and sector if ``trade`` is. Levels or dims with other names are matched by their labels.
    missing : {"raise", "drop"}
        What becomes of a location that lacks output, or exports more than it. "drop" makes it
        absent from that year, in all sectors, with a warning. The others keep their true domestic
        sales, so their rows fall short of output by what they sold to it.

    Returns
    -------
    DataArray
        Flows whose rows add up to output. They are lazy if either argument is. A location with
        no trade at all in a year stays absent from it.

    Examples
    --------
    >>> import pandas as pd
    >>> import xgravity as xg
    >>> customs = pd.DataFrame({"exporter": [*"AB"], "importer": [*"BA"], "value": [20, 30]})
    >>> xg.add_domestic(xg.read_flows(customs), {"B": 250, "A": 100}).values.tolist()
    [[80.0, 20.0], [30.0, 220.0]]
    """
    choice("missing", missing, ("raise", "drop"))
    locations = locations_of(trade)
    trade = trade.sel(importer=locations.to_numpy())
    output = _aligned(_by_dims_of(trade, _as_array(output), locations), trade, locations)
    sectors = labels_of(trade, "sector", "trade") if "sector" in trade.dims else None
    n, n_sectors = len(locations), trade.sizes.get("sector", 1)
    core = {"sector": n_sectors, **dict.fromkeys(LOCATION + PAIR, n)}
    hidden = SECTOR if sectors is None else ()
    grid = Grid([trade, output], core, hidden, (), 16 * n_sectors * n * n)
    grid.require_room(12 * n_sectors * n * n * grid.count(grid.dims), "The flows")
    filled = grid.apply(
        partial(_fill_diagonal, Checks(locations, sectors, raises=missing == "raise")),
        trade=grid.field(trade, SECTOR + PAIR),
        output=grid.field(output, SECTOR + LOCATION),
    )
    flows = grid.variable("X", filled, SECTOR + PAIR).transpose(..., *trade.dims)
    coords = {**grid.coords, **trade.coords}
    return xr.DataArray(flows.data, coords, flows.dims, "flows", trade.attrs)


def _as_array(output: Any) -> xr.DataArray:
    if isinstance(output, Mapping) and not isinstance(output, xr.Dataset) and output:
        is_nested = all(isinstance(value, Mapping | pd.Series) for value in output.values())
        parts = {key: pd.Series(value) for key, value in output.items()} if is_nested else None
        output = pd.concat(parts) if parts else pd.Series(output)
    if isinstance(output, pd.Series):
        if output.index.has_duplicates:
            repeated = listing(output.index[output.index.duplicated()].unique())
            raise InputError(f"output repeats {repeated}. Add them up, or index it by year too.")
        if not pd.api.types.is_numeric_dtype(output := output.infer_objects()):
            raise InputError(
                f"output must be numeric, not {output.dtype}.",
                Remedy("Use pd.to_numeric.", action="python"),
            )
        names = [name or f"level_{at}" for at, name in enumerate(output.index.names)]
        output = pd.Series(output.to_numpy(float, na_value=np.nan), output.index.set_names(names))
        output = output.to_xarray()
    if not isinstance(output, xr.DataArray):
        raise InputError(
            "output must be a dict, Series or DataArray by location, and not empty.",
            Remedy(
                "From a DataFrame, take one column, as in "
                "table.set_index(['iso3', 'year']).output.",
                action="python",
            ),
        )
    return output


def _own_dims(trade: xr.DataArray) -> list[Hashable]:
    """Return the dims whose labels each need an output of their own."""
    others = (dim for dim in trade.dims if dim not in (*PAIR, *_VARIANTS))
    return list(dict.fromkeys(("year", "sector", *others)))


def _by_dims_of(trade: xr.DataArray, output: xr.DataArray, locations: pd.Index) -> xr.DataArray:
    """Rename each dim of the output after the one of the trade whose labels it shares."""
    wanted: dict[Hashable, Any] = {"location": locations}
    wanted |= {dim: np.ravel(trade[dim]) for dim in _own_dims(trade) if dim in trade.coords}
    for dim, labels in wanted.items():
        if dim not in output.dims:
            others = [own for own in output.dims if own not in (*wanted, *_VARIANTS)]
            shared = {own: labels_of(output, own, "output").isin(labels).sum() for own in others}
            if any(shared.values()):
                best = max(shared, key=shared.__getitem__)
                output = output.drop_vars([dim], errors="ignore").rename({best: dim})
    if "location" not in output.dims:
        found = [label for dim in output.dims for label in output.get_index(dim)]
        raise InputError(
            f"output has {listing(found) or 'no labels'}, and none of the locations of trade, "
            f"{listing(locations)}. Give both the same codes."
        )
    if odd := [dim for dim in output.dims if dim not in (*wanted, "year", "sector", *_VARIANTS)]:
        raise InputError(
            f"output varies by {listing(odd)}, whose labels match nothing in trade, which is by "
            f"{listing(trade.dims)}. Select on it, or give it the same name and labels as in trade."
        )
    require_dims(output, "output", LOCATION, "")
    return output


def _aligned(output: xr.DataArray, trade: xr.DataArray, locations: pd.Index) -> xr.DataArray:
    """Put the output on the labels of the trade, with NaN for those that it lacks."""
    for dim in _own_dims(trade):
        if dim in output.coords and dim in trade.coords and dim not in output.dims:
            output = output.expand_dims(dim)
        if dim in output.dims and dim not in trade.coords:
            raise InputError(
                f"output is by {dim}, and trade is not. Keep only the output that trade is for: "
                "select its year, or add up its sectors."
            )
        if dim not in output.dims and trade.sizes.get(dim, 1) > 1:
            raise InputError(f"trade is by {dim}, and output is not. Give output for each {dim}.")
    for dim in (dim for dim in output.dims if dim in trade.coords and dim != "location"):
        own, wanted = labels_of(output, dim, "output"), np.ravel(trade[dim])
        if not own.isin(wanted).any():
            raise InputError(
                f"On {dim!r}, output has {listing(own)}, but trade has {listing(wanted)}. Give "
                "both the same labels, of the same type."
            )
        if dim == "sector" and dim in trade.dims and len(extra := own[~own.isin(wanted)]):
            warn(
                f"{len(extra):,} sector(s) of output are not in trade, and were left out: "
                f"{listing(extra)}.",
                Remedy(
                    "To keep them as untraded, pass trade.reindex(sector=...) with all sectors; "
                    "if not, select output's.",
                    action="python",
                ),
            )
        output = output.reindex({dim: wanted})
        output = output if dim in trade.dims else output.squeeze(dim)
    own = labels_of(output, "location", "output")
    if len(extra := own[~own.isin(locations)]):
        warn(
            f"{len(extra):,} location(s) of output are not in trade: {listing(extra)}. Sales to "
            "them count as domestic, and their output is left out. Merge locations in trade and "
            "output alike, and drop any only afterwards; or select output's to confirm."
        )
    return output.reindex(location=locations.to_numpy()).reset_coords(drop=True)


def _fill_diagonal(
    checks: Checks, place: Place, trade: np.ndarray, output: np.ndarray
) -> dict[str, Floats]:
    X = np.array(np.broadcast_arrays(trade, output[..., None])[0], float)
    known = ~np.isnan(X)
    present = (known.any(axis=-1) | known.any(axis=-2)).any(axis=-2, keepdims=True)
    exports = X.sum(axis=-1, where=known & ~np.eye(X.shape[-1], dtype=bool))
    output = np.broadcast_to(output, exports.shape)
    lacks = present & ~np.isfinite(output)
    exceeds = present & ~lacks & (exports > output * (1 + 1e-12))
    np.einsum("...ii->...i", X)[:] = np.where(present, (output - exports).clip(0), np.nan)
    if (faulty := lacks | exceeds).any():
        _report(checks, place, lacks, exceeds, exports, output)
        dropped = faulty.any(axis=-2, keepdims=True)
        X = np.where(dropped[..., :, None] | dropped[..., None, :], np.nan, X)
    return {"X": X}


def _report(
    checks: Checks, place: Place, lacks: Mask, exceeds: Mask, exports: Floats, output: Floats
) -> None:
    def named(cell: tuple[Any, ...]) -> str:
        return checks.route(*cell[-2:]) + place.name(cell[:-2])

    faults = []
    if lacks.any():
        examples = "; ".join(map(named, first_few(lacks, 5)))
        faults.append(f"Output is missing in {lacks.sum():,} case(s): {examples}.")
    if exceeds.any():
        examples = "; ".join(
            f"{named(at)}, {exports[at]:g} against {output[at]:g}" for at in first_few(exceeds, 5)
        )
        faults.append(
            f"Exports exceed output in {exceeds.sum():,} case(s): {examples}. Usually exports "
            "include re-exports, or output is value added or in other units."
        )
    if checks.raises:
        raise InputError(
            " ".join(faults),
            Remedy(
                "Correct the output, merge such locations into a region, or make them absent with ",
                Option("missing", "drop"),
                ", which also removes the others' trade with them.",
            ),
        )
    dropped = (lacks | exceeds).reshape(-1, len(checks.locations)).any(axis=0)
    checks.notices.once(
        "dropped",
        f"{' '.join(faults)} So {dropped.sum():,} location(s) were made absent there, with the "
        f"others' trade with them: {listing(checks.locations[dropped], 20)}.{place.caveat}",
    )
