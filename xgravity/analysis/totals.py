"""Add up flows and sectors, where a selection may have left some of them out."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from xgravity.schema.variables import VARIABLES

_ROUNDING, _SINGLE_ROUNDING = 1e-9, 1e-5


class Trade(NamedTuple):
    """A location's flows, under the names of their baseline levels."""

    exports: xr.DataArray
    imports: xr.DataArray
    domestic: xr.DataArray


def trade_of(X: xr.DataArray, locations: xr.DataArray) -> Trade:
    """Sum over partners. Sectors stay apart, and a location without flows is NaN."""
    X = X.reset_coords(drop=True)
    at_home = X.exporter == X.importer

    def total(flows: xr.DataArray, own: str, partner: str) -> xr.DataArray:
        sums = flows.sum(partner, min_count=1).rename({own: "location"})
        return sums.reindex(location=np.atleast_1d(locations)).sel(location=locations.variable)

    return Trade(
        total(X * ~at_home, "exporter", "importer"),
        total(X * ~at_home, "importer", "exporter"),
        total(X * at_home, "exporter", "importer"),
    )


def trade_in_values(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """Sum the changes in the value of trade and their levels, for a result of flows alone."""
    old, new = (trade_of(X, result.location) for X in (result.X, result.X_prime))
    has_all_partners = agree(old.exports + old.domestic, result.Y) & agree(
        old.imports + old.domestic, result.E
    )
    hats = {f"{name}_hat": getattr(new, name) / level for name, level in old._asdict().items()}
    hats["trade_hat"] = (new.exports + new.imports) / (old.exports + old.imports)
    levels = {
        name: level.where(has_all_partners, result.Y) for name, level in old._asdict().items()
    }
    return levels | {name: hat.where(has_all_partners) for name, hat in hats.items()}


def new_level(result: xr.Dataset, name: str) -> xr.DataArray | None:
    """Find the counterfactual value of a baseline level, if the result still tells it."""
    if f"{name}_prime" in result:
        return result[f"{name}_prime"]
    hats = VARIABLES["linked"][name].grows_with
    # Where labour moves freely, every sector pays its location's wage.
    if "sector_wage_hat" not in result and np.all(result.get("sector_mobility", np.inf) == np.inf):
        hats = tuple("nw_hat" if hat == "sector_wage_hat" else hat for hat in hats)
    if not hats or any(each not in result for each in (name, *hats)):
        return None
    return scaled(result[name], math.prod((result[hat] for hat in hats), start=xr.DataArray(1.0)))


def over_sectors(values: xr.DataArray) -> xr.DataArray:
    return values.sum("sector", skipna=False) if "sector" in values.dims else values


def scaled(level: xr.DataArray, factor: xr.DataArray) -> xr.DataArray:
    """Multiply a level. Zero stays zero, although its change and its price are NaN."""
    return level * factor.where(level != 0, 0.0)


def agree(first: xr.DataArray, second: xr.DataArray, tolerance: float = _ROUNDING) -> xr.DataArray:
    """Tell where two arrays are equal up to the rounding of their types, or both NaN."""
    if np.float32 in (first.dtype, second.dtype):
        tolerance = max(tolerance, _SINGLE_ROUNDING)
    is_same = (first == second) | (first.isnull() & second.isnull())
    first, second = (side.where(abs(side) < np.inf) for side in (first, second))
    return is_same | (abs(first - second) <= tolerance * abs(second))
