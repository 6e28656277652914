"""What an archive will hold, worked out before any value is computed."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs.labels import listing, plain, show
from xgravity.inputs.task_names import distinct
from xgravity.io.archive import checksums
from xgravity.labelled.results.reading import as_dataset, is_linked
from xgravity.schema.variables import version_attrs


class Part(NamedTuple):
    """Values for a box of one variable. They repeat along the dims that they lack."""

    name: Hashable
    values: xr.Variable
    box: Mapping[Hashable, range]


@dataclass(frozen=True)
class Contents:
    """``frame`` is small and written by xarray; numeric variables are streamed in ``parts``."""

    frame: xr.Dataset
    variables: dict[Hashable, xr.Variable]  # only their dims, shape, dtype and attrs count
    parts: list[Part]


def storable(result: Any) -> xr.Dataset:
    """A result that netCDF can hold, with its checksums, stamped with the format."""
    dataset = as_dataset(result, "save")
    for name in (*dataset.variables, *dataset.dims):
        if not isinstance(name, str) or "/" in name or name != name.strip() or not name:
            raise InputError(f"netCDF cannot hold the name {name!r}. Rename it to plain text.")
    dataset = dataset.assign(checksums.stored(dataset)).drop_encoding()
    return with_plain_labels(dataset)


def with_plain_labels(dataset: xr.Dataset) -> xr.Dataset:
    labels = {
        dim: _labels(dim, dataset.get_index(dim)) for dim in dataset.dims if dim in dataset.xindexes
    }
    coords: dict[Hashable, Any] = {
        dim: (dim, values, dataset[dim].attrs) for dim, values in labels.items()
    }
    for name, coord in dataset.coords.items():
        if not coord.ndim and coord.dtype == object:  # a label that was selected
            label = _labels(name, pd.Index([coord.item()], object, tupleize_cols=False))
            coords[name] = ((), label.reshape(()), coord.attrs)
    dataset = dataset.assign_coords(coords).copy(deep=False)
    for variable in dataset.variables.values():
        variable.attrs = _attrs(variable.attrs)
        if variable.chunks is not None:
            variable.data = distinct(variable.data)
    stamp = version_attrs("linked" if is_linked(dataset) else "gravity")
    dataset.attrs = stamp | _attrs(dataset.attrs)
    return dataset


def streamed(dataset: xr.Dataset) -> list[Hashable]:
    """The names of the numeric variables, which may be larger than memory."""
    return [name for name, array in dataset.data_vars.items() if array.dtype.kind in "fiub"]


def whole(dataset: xr.Dataset) -> Contents:
    variables = {name: dataset.variables[name] for name in streamed(dataset)}
    parts = [
        Part(name, values, {dim: range(size) for dim, size in values.sizes.items()})
        for name, values in variables.items()
    ]
    return Contents(dataset.drop_vars(variables).compute(), variables, parts)


def _labels(dim: Hashable, index: pd.Index) -> np.ndarray:
    if isinstance(index, pd.MultiIndex):
        raise InputError(f"netCDF cannot hold the stacked dim {show(dim)}. Use .unstack() first.")
    values = plain(index).to_numpy()
    if values.dtype != object or all(hasattr(value, "calendar") for value in values):
        return values
    kind = pd.api.types.infer_dtype(values, skipna=False)
    if kind in ("string", "empty"):
        return values
    if kind in ("integer", "floating", "mixed-integer-float", "boolean"):
        return np.array(values.tolist())
    if kind in ("date", "datetime", "datetime64") and (dates := pd.to_datetime(values)).tz is None:
        return dates.to_numpy()
    raise InputError(
        f"An archive holds labels that are all text, all numbers or all plain dates, but "
        f"{show(dim)} has {listing(values)}. Convert them, for example with .astype(str)."
    )


def _attrs(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    return {key: _attribute(value) for key, value in attrs.items() if value is not None}


def _attribute(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return int(value)
    is_list = isinstance(value, Iterable) and not isinstance(value, Mapping)
    return value if is_list or isinstance(value, int | float | np.number) else str(value)
