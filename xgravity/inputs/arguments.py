"""Turn loosely given arguments into labelled arrays, without looking at lazy values."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs.labels import (
    difference,
    is_same_order,
    labels_of,
    listing,
    plain,
    show,
)
from xgravity.inputs.notices import warn
from xgravity.schema.dims import CORE_DIMS, LINKED_DIMS, PAIR, problem_dims
from xgravity.schema.parameters import PARAMETERS

Elasticity = float | Sequence[float] | np.ndarray | xr.DataArray | pd.Series | Mapping[Any, float]
LocationShock = xr.DataArray | pd.Series | Mapping[Any, float | xr.DataArray | Mapping[Any, float]]

_P = ParamSpec("_P")
_R = TypeVar("_R")


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {listing(allowed)}, not {value!r}.")
    return value


def positive_integer(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or value < 1 or value % 1 != 0:
        raise InputError(f"{name} must be a positive integer, not {value!r}.")
    return int(float(value))


def locations_of(flows: Any) -> pd.Index:
    """Return the locations of a flow array, in the order of its exporters."""
    require_dims(flows, "flows", PAIR, "Make one from a table with xg.read_flows.")
    exporters, importers = (labels_of(flows, dim, "flows") for dim in PAIR)
    if not is_same_order(exporters, importers) and (
        odd := difference(exporters, "exporter", importers, "importer")
    ):
        raise InputError(
            f"flows must have the same locations as exporters and as importers, but {odd}. "
            "Give each location one spelling and a domestic flow, or drop it on both dims."
        )
    if exporters.empty:
        raise InputError("flows has no locations. Check the selection that made it.")
    return exporters.rename(None)


def explaining_sigma(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Answer ``sigma=``, which other packages take, with the conversion."""

    @wraps(function)
    def explained(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if "sigma" in kwargs:
            raise InputError(
                "There is no argument sigma. Pass the trade elasticity, theta = sigma - 1: "
                "sigma=6 is theta=5."
            )
        return function(*args, **kwargs)

    return explained


def as_parameter(name: str, value: Any, core: tuple[str, ...] = ()) -> xr.DataArray:
    """Read a number, or an array over the dims of problems and perhaps these ``core`` dims."""
    if isinstance(value, xr.Dataset):
        raise InputError(
            f"{name} must be a number or a DataArray, not a Dataset. Pick one of its variables, "
            f"{listing(value.data_vars)}; or, if each is a sector's, use .to_dataarray('sector')."
        )
    if isinstance(value, pd.Series) and value.index.nlevels == 1 and value.index.name is not None:
        value = along(value.index.name, name, value)
    elif not isinstance(value, xr.DataArray):
        if isinstance(value, Mapping) or np.ndim(value) != 0:
            raise InputError(
                f"{name} must be a number, or a DataArray that names its dim, such as "
                "xr.DataArray([0.3, 0.5], {'year': [1990, 2000]})."
            )
        value = xr.DataArray(as_numbers(name, value))
    own = tuple(dim for dim in core if dim in value.dims)
    require_dims(value, name, own, "")
    coords = value.coords
    selected = [dim for dim in CORE_DIMS if dim in coords and dim not in own]
    return value.drop_vars(selected) if selected else value


def warn_if_by_location(
    name: str, values: xr.DataArray, locations: pd.Index, *remedies: str | Remedy
) -> None:
    """Warn of a dim such as ``Country``, which lists locations but would give separate problems."""
    if set(PAIR) <= set(values.dims):
        return
    for dim in values.xindexes.keys() & values.dims:
        if dim in (*LINKED_DIMS, "scenario", "year", "draw", *PARAMETERS):
            continue
        labels = values.get_index(dim)
        known = labels[labels.isin(locations)]
        # Numbers may be locations' codes by chance, so all of them must match.
        if len(known) and (len(known) == len(labels) or labels.dtype.kind not in "fiu"):
            warn(
                f"{name} has a dim {show(dim)} that lists locations, such as {show(known[0])}, but "
                "it gives separate problems, each with one value for all locations.",
                *remedies,
            )


def as_elasticity(name: str, value: Any, core: tuple[str, ...]) -> xr.DataArray:
    """Read a parameter. A list becomes a dim named after it, and a dict runs over ``core``."""
    if isinstance(value, list | tuple | range | np.ndarray | pd.Index) and np.ndim(value) == 1:
        value = xr.DataArray(as_numbers(name, value), dims=name)
    elif core and isinstance(value, Mapping) and not isinstance(value, xr.Dataset):
        value = along(core[0], name, pd.Series(value))
    elif core and isinstance(value, pd.Series) and value.index.names == [None]:
        value = along(core[0], name, value)
    array = as_parameter(name, value)
    if array.dims == (name,):
        return array.assign_coords({name: array.to_numpy().astype(float)})
    return array


def share_labels(
    arrays: Mapping[str, xr.DataArray], core: tuple[str, ...] = CORE_DIMS
) -> dict[str, xr.DataArray]:
    """Put the labels of shared problem dims in one order. They must be the same labels."""
    first: dict[Hashable, str] = {}
    aligned: dict[str, xr.DataArray] = {}
    for name, array in arrays.items():
        for dim in problem_dims(array.dims, core):
            owner = first.setdefault(dim, name)
            array = _follow(array, name, aligned.get(owner, array), owner, dim)
        aligned[name] = array
    return aligned


def _follow(
    array: xr.DataArray, name: str, leader: xr.DataArray, owner: str, dim: Hashable
) -> xr.DataArray:
    if dim not in array.xindexes and dim not in leader.xindexes:
        if array.sizes[dim] != leader.sizes[dim]:
            raise InputError(
                f"{dim!r} has length {leader.sizes[dim]} in {owner} but {array.sizes[dim]} in "
                f"{name}. Give it one length, or two names to cross them."
            )
        return array
    labels, wanted = labels_of(array, dim, name), labels_of(leader, dim, owner)
    if is_same_order(labels, wanted):
        return array
    if odd := difference(wanted, owner, labels, name):
        remedy = Remedy(f"Select the same ones in both with .sel({dim}=[...]).", action="python")
        if pd.api.types.is_numeric_dtype(wanted) != pd.api.types.is_numeric_dtype(labels):
            other = name if pd.api.types.is_numeric_dtype(wanted) else owner
            is_date = "M" in (wanted.dtype.kind, labels.dtype.kind)
            remedy = Remedy(
                f"Those of {other} are not numbers. Convert them with "
                f"x.assign_coords({dim}=x.{dim}{'.dt.year' if is_date else '.astype(int)'}).",
                action="python",
            )
        raise InputError(
            f"{owner} and {name} must have the same labels on {dim!r}, but {odd}.", remedy
        )
    return array.isel({dim: labels.get_indexer(wanted)})


def along(dim: Hashable, name: str, values: pd.Series) -> xr.DataArray:
    return xr.DataArray(as_numbers(name, values), {dim: plain(values.index).to_numpy()})


def as_numbers(name: str, values: Any) -> np.ndarray:
    if isinstance(values, pd.Series) and pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(float, na_value=np.nan)
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must be numeric, but it holds {listing(array.ravel())}.")
    return array.astype(float)


def require_dims(array: Any, name: str, core: tuple[str, ...], remedy: str) -> None:
    needs = f"{name} must be a DataArray with the dims {listing(core)}"
    if isinstance(array, xr.Dataset):
        raise InputError(
            f"{needs}, not a Dataset. Pick one of its variables, or pass the Dataset of "
            "xg.scenarios as **shocks."
        )
    if not isinstance(array, xr.DataArray):
        raise InputError(f"{needs}, not a {type(array).__name__}. {remedy}")
    dims = array.dims
    if not set(core).issubset(dims):
        raise InputError(f"{needs}, but its dims are {array.dims}. {remedy}")
    if extra := [dim for dim in CORE_DIMS if dim in dims and dim not in core]:
        raise InputError(
            f"{name} cannot vary by {listing(extra)}. Select on that dim or rename it."
        )
    if array.dtype.kind not in "fiub":
        raise InputError(
            f"{name} must be numeric, not {array.dtype}. Convert it with .astype(float)."
        )
