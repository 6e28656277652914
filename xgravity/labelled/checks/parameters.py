"""Check the values and the labels of parameters."""

from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs import arguments
from xgravity.inputs.chunking import is_lazy
from xgravity.inputs.labels import is_same_order, labels_of, listing, suggestion
from xgravity.inputs.notices import Checks
from xgravity.labelled.execution.grid import Place
from xgravity.labelled.models.base import Model
from xgravity.numerics.arrays import Floats, Mask
from xgravity.schema.parameters import PARAMETERS


def within(name: str, array: xr.DataArray, model: Model) -> xr.DataArray:
    """Refuse the model's core dims where an argument cannot have them."""
    foreign = [dim for dim in array.dims if dim in model.core and dim not in model.axes[name]]
    if foreign:
        raise InputError(f"{name} cannot vary by {listing(foreign)}. Select on that dim.")
    if "sector" in model.hidden and "sector" in array.dims and model.labels["sector"][0] is None:
        raise InputError(
            f"{name} varies by 'sector', but the baseline has no sectors.",
            "Make it from flows by sector.",
            Remedy(
                f"Or rename the dim of {name}. If both are for one sector alone, select it with "
                ".sel(sector=..., drop=True), or drop its label with .drop_vars('sector').",
                action="python",
            ),
        )
    return array


def as_parameter(name: str, value: Any, model: Model, raises: bool) -> xr.DataArray:
    """Put a parameter in the order of the data's labels, and refuse bad values that were typed in.

    The bad values of an array make only their own problems invalid.
    """
    if type(value) in (int, float) and PARAMETERS[name].range.holds(value):
        return _number(name, value)
    array = within(name, arguments.as_elasticity(name, value, model.axes[name]), model)
    if (not array.dims or (array.dims == (name,) and raises)) and not is_lazy(array):
        values = np.atleast_1d(array.values)
        if len(bad := values[~PARAMETERS[name].range.holds(values)]):
            raise InputError(f"Invalid {name}: it is {bad[0]:g}.", PARAMETERS[name].range.words)
    for dim in model.axes[name]:
        wanted = model.labels[dim]
        if dim in array.dims and not is_same_order(own := labels_of(array, dim, name), wanted):
            if len(lacking := wanted[~wanted.isin(own)]):
                spare = own[~own.isin(wanted)]
                raise InputError(
                    f"{name} lacks {len(lacking):,} {dim}(s): {listing(lacking)}. Give a value for "
                    f"each, traded or not. {suggestion(lacking[0], spare) if len(spare) else ''}"
                )
            array = array.isel({dim: own.get_indexer(wanted)})
    return array


@lru_cache(maxsize=64)
def _number(name: str, value: float) -> xr.DataArray:
    """Wrap a number once for all calls, which only read it."""
    return arguments.as_parameter(name, value)


def out_of_range(name: str, values: Floats, place: Place, checks: Checks) -> Mask | bool:
    """Tell which problems a parameter makes invalid, or raise the first fault."""
    if not np.count_nonzero(invalid := ~PARAMETERS[name].range.holds(values)):
        return False
    sector_axes = tuple(range(len(place.dims), values.ndim))
    if checks.raises:
        index = np.unravel_index(invalid.argmax(), invalid.shape)
        sector = int(index[-1]) if sector_axes and values.shape[-1] > 1 else None
        raise InputError(
            f"Invalid {name}: it is {values[index]:g}{checks.in_sector(sector)}"
            f"{place.name(index)}.",
            PARAMETERS[name].range.words,
        )
    return np.asarray(invalid.any(axis=sector_axes))
