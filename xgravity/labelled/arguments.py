"""Turn loosely given arguments into labelled arrays, without looking at lazy values."""

from collections.abc import Collection, Hashable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.labelled.labels import difference, labels_of, listing, plain
from xgravity.labelled.schema import CORE_DIMS, LOCATION, PAIR, PAIR_SHOCKS, problem_dims

LocationShock = xr.DataArray | pd.Series | Mapping[Any, float | xr.DataArray]


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {listing(allowed)}, not {value!r}.")
    return value


def positive_integer(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or value < 1 or value % 1 != 0:
        raise InputError(f"{name} must be a positive integer, not {value!r}.")
    return int(float(value))


def locations_of(flows: Any) -> pd.Index:
    """The locations of a flow array, in the order of its exporters."""
    _require_dims(flows, "flows", PAIR, "Make one from a table with xg.read_flows.")
    exporters, importers = (labels_of(flows, dim, "flows") for dim in PAIR)
    if not exporters.equals(importers) and (
        odd := difference(exporters, "exporter", importers, "importer")
    ):
        raise InputError(
            f"flows must have the same locations as exporters and as importers, but {odd}. "
            "Give each location one spelling and a domestic flow, or drop it on both dims."
        )
    if exporters.empty:
        raise InputError("flows has no locations. Check the selection that made it.")
    return exporters.rename(None)


def as_shock(name: str, value: Any) -> xr.DataArray:
    """Any of `solve`'s shock arguments as a DataArray."""
    if name in PAIR_SHOCKS:
        _require_dims(value, name, PAIR, "Make one with xg.shocks or xg.read_pairs.")
        return value
    if isinstance(value, pd.Series) and value.index.nlevels == 1:
        value = xr.DataArray(_numbers(name, value), {"location": plain(value.index).to_numpy()})
    elif isinstance(value, pd.Series):
        raise InputError(
            f"{name} has several index levels. Name one of them 'location', and convert it with "
            ".to_xarray()."
        )
    elif isinstance(value, Mapping):
        value = _from_mapping(name, value)
    _require_dims(value, name, LOCATION, "A Series, or a dict such as {'CHN': 1.1}, will do too.")
    return value


def as_parameter(name: str, value: Any) -> xr.DataArray:
    """A number, or an array over the dims of problems only."""
    if isinstance(value, pd.Series) and value.index.nlevels == 1 and value.index.name is not None:
        labels = {value.index.name: plain(value.index).to_numpy()}
        value = xr.DataArray(_numbers(name, value), labels)
    elif not isinstance(value, xr.DataArray):
        if np.ndim(value) != 0:
            raise InputError(
                f"{name} must be a number, or a DataArray that names its dim, such as "
                "xr.DataArray([0.3, 0.5], {'year': [1990, 2000]})."
            )
        value = xr.DataArray(_numbers(name, value))
    _require_dims(value, name, (), "")
    return value.drop_vars([dim for dim in CORE_DIMS if dim in value.coords])


def as_elasticity(name: str, value: Any) -> xr.DataArray:
    """As `as_parameter`, and a list becomes a dim named after the elasticity."""
    if isinstance(value, list | tuple | range | np.ndarray | pd.Index) and np.ndim(value) == 1:
        value = xr.DataArray(_numbers(name, value), dims=name)
    array = as_parameter(name, value)
    if array.dims == (name,):
        return array.assign_coords({name: array.to_numpy().astype(float)})
    return array


def share_labels(arrays: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """Put the labels of shared problem dims in one order. They must be the same labels."""
    first: dict[Hashable, str] = {}
    aligned: dict[str, xr.DataArray] = {}
    for name, array in arrays.items():
        for dim in problem_dims(array.dims):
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
    if labels.equals(wanted):
        return array
    if odd := difference(wanted, owner, labels, name):
        raise InputError(
            f"{owner} and {name} must have the same labels on {dim!r}, but {odd}. "
            f"Select the same ones in both with .sel({dim}=[...])."
        )
    return array.isel({dim: labels.get_indexer(wanted)})


def _from_mapping(name: str, values: Mapping[Any, Any]) -> xr.DataArray:
    labels = pd.Index(list(values)).to_numpy()
    if not any(isinstance(value, xr.DataArray) or np.ndim(value) for value in values.values()):
        return xr.DataArray(_numbers(name, list(values.values())), {"location": labels})
    owners = (f"{name}[{label!r}]" for label in values)
    parts = {o: as_parameter(o, value) for o, value in zip(owners, values.values(), strict=True)}
    arrays = [part.reset_coords(drop=True) for part in share_labels(parts).values()]
    return xr.concat(xr.broadcast(*arrays), "location").assign_coords(location=labels)


def _numbers(name: str, values: Any) -> np.ndarray:
    if isinstance(values, pd.Series) and pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(float, na_value=np.nan)
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must be numeric, but it holds {listing(array.ravel())}.")
    return array.astype(float)


def _require_dims(array: Any, name: str, core: tuple[str, ...], remedy: str) -> None:
    needs = f"{name} must be a DataArray with the dims {listing(core)}"
    if isinstance(array, xr.Dataset):
        raise InputError(
            f"{needs}, not a Dataset. Pick one of its variables, or pass the Dataset of "
            "xg.scenarios as **shocks."
        )
    if not isinstance(array, xr.DataArray):
        raise InputError(f"{needs}, not a {type(array).__name__}. {remedy}")
    if any(dim not in array.dims for dim in core):
        raise InputError(f"{needs}, but its dims are {array.dims}. {remedy}")
    if extra := [dim for dim in CORE_DIMS if dim in array.dims and dim not in core]:
        raise InputError(
            f"{name} cannot vary by {listing(extra)}. Select on that dim or rename it."
        )
    if array.dtype.kind not in "fiub":
        raise InputError(
            f"{name} must be numeric, not {array.dtype}. Convert it with .astype(float)."
        )
