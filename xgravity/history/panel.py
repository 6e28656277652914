"""Check the data that history is read from."""

from typing import Any

import numpy as np
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs.arguments import Elasticity, require_dims, share_labels
from xgravity.inputs.labels import first_few, labels_of, listing, naming
from xgravity.labelled.solve import solve
from xgravity.schema.dims import LINKED_DIMS, LOCATION
from xgravity.schema.instruments import INSTRUMENTS
from xgravity.schema.parameters import ELASTICITIES

TAXES = [row for row in INSTRUMENTS.values() if row.rate]


def checked(data: Any, theta: Elasticity, psi: Elasticity = 0.0) -> xr.Dataset:
    """Return lazy flows ``X``, any tax rates and the elasticities, checked as `solve` would.

    Flows are NaN only where a location is absent.
    """
    if isinstance(data, xr.DataArray) and "sector" in data.dims:
        # A baseline allows a location that makes none of a good, which separate economies do not.
        data = xr.Dataset({"X": data, "tariff": 0.0})
    # A lazy call solves nothing until one of its solved variables is computed.
    is_labelled = isinstance(data, xr.DataArray | xr.Dataset)
    result = solve(data.chunk() if is_labelled else data, theta=theta, psi=psi)
    for name, parameter in ELASTICITIES.items():
        values = result[name].to_numpy()
        if not (holds := parameter.range.holds(values)).all():
            raise InputError(f"Invalid {name}: it is {values[~holds][0]:g}.", parameter.range.words)
    result = result.reset_coords()
    names = ["X", *(row.rate for row in TAXES), *ELASTICITIES]
    return result[[name for name in names if name in result.variables]]


def refuse_uses(function: str, data: Any) -> None:
    if isinstance(data, xr.Dataset) and "uses" in data:
        raise InputError(
            f"{function} cannot read costs from a baseline with uses, whose buyers each have "
            "their own suppliers.",
            Remedy(
                "To treat all buyers as one, give it the same baseline made without uses. The "
                "changes that recover finds there can be solved on this one.",
                action="python",
            ),
        )


def output_prices(prices: Any, flows: xr.DataArray) -> xr.DataArray:
    """Match a user's prices to the flows. They are 1 wherever a location sells nothing."""
    remedy = "Give an index of each location's output prices in each year."
    require_dims(prices, "prices", ("year", *LOCATION), remedy)
    if "sector" in prices.dims and "sector" not in flows.dims:
        raise InputError("prices vary by sector, but the flows have none.", remedy)
    sells = (flows.sum("importer") > 0).rename(exporter="location")
    for dim in {"year", "sector", *LOCATION} & set(prices.dims):
        needed = sells.any(set(sells.dims) - {dim})
        wanted = needed.get_index(dim)
        lacking = wanted[needed.to_numpy() & ~wanted.isin(labels_of(prices, dim, "prices"))]
        if len(lacking):
            raise InputError(f"prices lacks the {dim}(s) {listing(lacking)}.", remedy)
        prices = prices.reindex({dim: wanted})
    prices = share_labels({"flows": sells, "prices": prices}, LINKED_DIMS)["prices"]
    prices = prices.reset_coords(drop=True).astype(float).compute().where(sells, 1.0)
    if (wrong := ~((prices > 0) & (prices < np.inf))).any():
        cell = prices[first_few(wrong.to_numpy(), 1)[0]]
        place = naming({dim: cell[dim].to_numpy()[()] for dim in cell.coords})
        raise InputError(
            f"prices is {cell.item():g}{place}.",
            "They are levels, such as an index, and must be positive and finite.",
        )
    return prices


def domestic(values: xr.DataArray, side: str) -> xr.DataArray:
    """Return the diagonal of an array over routes, along one of its sides."""
    positions = xr.Variable("location", np.arange(values.sizes["exporter"]))
    diagonal = values.variable.isel(exporter=positions, importer=positions)
    dims = [side if dim == "location" else dim for dim in diagonal.dims]
    coords = {dim: values[dim] for dim in dims if dim in values.coords}
    return xr.DataArray(diagonal.data, coords, dims)
