"""Turn the shock keywords of `solve` into labelled arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.arrays import marks
from xgravity.errors import InputError
from xgravity.inputs.arguments import along, as_numbers, as_parameter, require_dims, share_labels
from xgravity.inputs.labels import (
    has_selected_sector,
    show,
)
from xgravity.schema.dims import LOCATION, PAIR, SECTOR
from xgravity.schema.instruments import PAIR_SHOCKS, SHOCKS
from xgravity.schema.variables import VARIABLES

_RULES = "A Change, or a dict of them, is the second argument of solve."


def as_shock(name: str, value: Any, links_sectors: bool = False) -> xr.DataArray:
    """Any of `solve`'s shock arguments as a DataArray."""
    if name in PAIR_SHOCKS:
        require_dims(value, name, PAIR, f"Make one with xg.shocks or xg.read_pairs. {_RULES}")
        of_rates = VARIABLES["linked"]["tariff_change"].long_name
        is_rate = links_sectors or value.attrs.get("long_name") == of_rates
        if name == "partial" and value.name == "tariff_change" and is_rate:
            raise InputError(
                "A change in tariffs was given as a partial effect. Pass it as tariff_change=, or "
                "in xg.scenarios as {'tariff_change': ...}. If you have converted it to a partial "
                "effect, add .rename('partial')."
            )
    else:
        if isinstance(value, pd.Series) and value.index.nlevels > 1:
            raise InputError(
                f"{name} has several index levels. Name one of them 'location', and convert it "
                "with .to_xarray()."
            )
        if isinstance(value, pd.Series):
            value = along("location", name, value)
        elif isinstance(value, Mapping):
            value = _from_mapping(name, value, SHOCKS.get(name, np.nan))
        remedy = "A Series, or a dict such as {'CHN': 1.1}, will do too. " + _RULES
        require_dims(value, name, LOCATION, remedy)
    if links_sectors and has_selected_sector(value):
        return value.expand_dims("sector")  # a selected sector is still that sector alone
    return value


def _from_mapping(
    name: str, values: Mapping[Any, Any], neutral: float, dim: str = "location"
) -> xr.DataArray:
    """By location. A location's value may be a dict by sector, which leaves the others alone."""
    labels = pd.Index(list(values)).to_numpy()
    if not any(isinstance(v, xr.DataArray | Mapping) or np.ndim(v) for v in values.values()):
        return xr.DataArray(as_numbers(name, list(values.values())), {dim: labels})
    parts = {}
    for label, value in values.items():
        owner = f"{name}[{label!r}]"
        if isinstance(value, dict) and dim == "location":
            value = _from_mapping(owner, value, neutral, "sector")
        parts[owner] = as_parameter(owner, value)
        if dim in parts[owner].dims:
            raise InputError(f"{owner} cannot vary by {dim!r}. Select on that dim.")
    shared = share_labels(parts, SECTOR).values()
    arrays = [part.reset_coords(drop=True) for part in shared]
    arrays = list(xr.align(*arrays, join="outer", fill_value=neutral))
    stack = xr.concat(xr.broadcast(*arrays), dim).assign_coords({dim: labels})
    owners = dict(zip((f"for {show(label)}" for label in values), parts.values(), strict=True))
    return stack.assign_attrs(marks.of_stack(owners)) if dim == "location" else stack
