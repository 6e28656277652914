"""Put a call's results and their coordinates together in a Dataset."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.labelled.execution.grid import Array, Grid
from xgravity.labelled.models.base import Model
from xgravity.schema.dims import ordered
from xgravity.schema.parameters import ELASTICITIES, PARAMETERS
from xgravity.schema.variables import variable_attrs


class Coords(NamedTuple):
    variables: dict[Hashable, xr.Variable]
    indexes: dict[Hashable, xr.Index]


def coords_of(
    grid: Grid, inputs: Mapping[str, xr.DataArray], model: Model, labels: Mapping[Hashable, Any]
) -> Coords:
    """Join the coordinates of the problems, the parameters and these other ``labels``."""
    added: dict[Hashable, xr.Variable] = {}
    for name in (*ELASTICITIES, *model.assumptions):
        values = inputs[name].variable
        if name in grid.dims and values.dims != (name,):
            raise InputError(
                f"Another input has a dim {name!r}, which {name} must then follow.",
                f"Pass its labels as {name}.",
                Remedy(f"Or select one with .sel({name}=...), or rename the dim.", action="python"),
            )
        if hidden := [dim for dim in model.hidden if dim in values.dims]:
            values = values.squeeze(hidden)
        if values.ndim > 1:
            values = values.transpose(*ordered(values.dims, model.core))
        attrs = {"long_name": PARAMETERS[name].long_name}
        added[name] = xr.Variable(values.dims, values.data.astype(float), attrs)

    # Coordinates.assign would align and merge, which takes longer than solving a problem.
    indexes = dict(grid.indexes)
    for key, own in (added | dict(labels)).items():
        if isinstance(own, pd.Index):
            indexes[key], added[key] = _index(key, own)
        elif own.dims == (key,):
            indexes[key] = xr.indexes.PandasIndex(own, key)
            added |= indexes[key].create_variables(added)
        else:
            added[key] = own
    return Coords({**grid.coords, **added}, indexes)


def assemble(
    model: str, variables: Mapping[str, Array], coords: Coords, attrs: Mapping[str, Any]
) -> xr.Dataset:
    """Fill a copy of an empty Dataset, which takes about half the time of making a new one."""
    layout = _Layout(
        model,
        tuple([(name, dims, values.shape) for name, (dims, values) in variables.items()]),
        tuple([(name, coord.dims, coord.shape) for name, coord in coords.variables.items()]),
        tuple([(name, id(index)) for name, index in coords.indexes.items()]),
        {name: (index, coords.variables[name]) for name, index in coords.indexes.items()},
    )
    result = _empty(layout).copy(data={name: values for name, (_, values) in variables.items()})
    filled = result.variables
    for name, coord in coords.variables.items():
        if name not in coords.indexes:
            filled[name].data = coord  # xarray takes a Variable's values as they are
        filled[name].attrs, filled[name].encoding = coord.attrs, coord.encoding
    result.attrs = attrs
    return result


_Shapes = tuple[tuple[Any, tuple[Hashable, ...], tuple[int, ...]], ...]  # with names and dims


@dataclass(frozen=True)
class _Layout:
    """All that a result's values do not change. It holds its indexes, so their ids stay theirs."""

    model: str
    variables: _Shapes
    coords: _Shapes
    index_ids: tuple[tuple[Hashable, int], ...]
    indexed: Mapping[Hashable, tuple[xr.Index, xr.Variable]] = field(compare=False)


@lru_cache(maxsize=8)
def _empty(layout: _Layout) -> xr.Dataset:
    shapes = {shape for _, _, shape in layout.variables + layout.coords}
    nothing = {shape: np.broadcast_to(0.0, shape) for shape in shapes}
    coords = {name: xr.Variable(dims, nothing[shape]) for name, dims, shape in layout.coords}
    coords |= {name: labels for name, (_, labels) in layout.indexed.items()}
    indexes = {name: index for name, (index, _) in layout.indexed.items()}
    variables = {name: (dims, nothing[shape]) for name, dims, shape in layout.variables}
    empty = xr.Dataset(variables, xr.Coordinates(coords, indexes))
    for name in variables:  # afterwards, since xarray copies each variable that has any
        empty.variables[name].attrs = variable_attrs(name, layout.model)
    return empty


def _index(dim: Hashable, labels: pd.Index) -> tuple[xr.Index, xr.Variable]:
    if labels.dtype.kind in "iu" or (labels.dtype == object and labels.inferred_type == "string"):
        key = dim, tuple(labels.tolist()), labels.dtype
        if (shared := _shared_index(*key))[0].to_pandas_index().name == dim:
            return shared
        _shared_index.cache_clear()  # A user has renamed it in place, on an earlier result.
        return _shared_index(*key)
    index = xr.indexes.PandasIndex(labels, dim)
    return index, index.create_variables()[dim]


@lru_cache(maxsize=16)
def _shared_index(
    dim: Hashable, labels: tuple[str | int, ...], dtype: Any
) -> tuple[xr.Index, xr.Variable]:
    """Make an index once for all the calls that have these labels."""
    index = xr.indexes.PandasIndex(pd.Index(labels, dtype=dtype), dim)
    return index, index.create_variables()[dim]
