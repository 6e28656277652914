"""What an archive will hold, worked out before any value is computed."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs import baselines
from xgravity.inputs.labels import listing, plain, show
from xgravity.inputs.task_names import distinct
from xgravity.io.archive import checksums, settings
from xgravity.labelled.results.reading import as_dataset, is_linked
from xgravity.schema.instruments import INSTRUMENTS
from xgravity.schema.variables import FORMATS, version_attrs

# netCDF's rule for names. Any character outside ASCII counts as a letter.
_NAME = re.compile(r"[\w\x80-\U0010ffff][^/\x00-\x1f\x7f]*(?<! )")
_LONGEST_NAME = 255  # in bytes
_RESERVED_ATTRS = {"NAME", "CLASS", "DIMENSION_LIST", "REFERENCE_LIST", "_Format", "_NCProperties"}

Check = Callable[[Mapping[Hashable, int], np.ndarray], None]  # takes a block's starts and values


class Part(NamedTuple):
    """Values for a box of one variable. They repeat along the dims that they lack."""

    name: Hashable
    values: xr.Variable
    box: Mapping[Hashable, range]
    check: Check | None = None  # if given, it takes the lazy values in place of the file


@dataclass(frozen=True)
class Contents:
    """``frame`` is small and written by xarray; numeric variables are streamed in ``parts``."""

    frame: xr.Dataset
    variables: dict[Hashable, xr.Variable]  # only their dims, shape, dtype and attrs count
    parts: list[Part]  # those of the groups too, named by their paths
    groups: dict[str, "Contents"] = field(default_factory=dict)

    def with_group(self, path: str, group: "Contents") -> "Contents":
        parts = [part._replace(name=f"{path}/{part.name}") for part in group.parts]
        return replace(self, parts=self.parts + parts, groups=self.groups | {path: group})


def storable(result: Any) -> xr.Dataset:
    """Return a result as netCDF can hold it, with its checksums and the format's number."""
    dataset = as_dataset(result, "save")
    _require_legal_names(dataset)
    dataset = dataset.assign(checksums.stored(dataset)).drop_encoding()
    return with_plain_labels(dataset)


def with_plain_labels(dataset: xr.Dataset) -> xr.Dataset:
    """Convert labels and attributes to the types that netCDF has."""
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
    dataset.attrs = stamp | _attrs(settings.true_attrs(dataset))
    if is_linked(dataset) and _has_features(dataset):  # Joining or editing keeps old attributes.
        dataset.attrs["xgravity_format"] = max(dataset.attrs["xgravity_format"], FORMATS["full"])
    return dataset


def _has_features(dataset: xr.Dataset) -> bool:
    """Tell whether a result or a baseline shows any feature that format 2 lacks."""
    of_instruments = {name for row in INSTRUMENTS.values() for name in row.results}
    return bool(baselines.features(dataset)) or not of_instruments.isdisjoint(dataset)


def streamed(dataset: xr.Dataset) -> list[Hashable]:
    """Return the names of the numeric variables, which may be larger than memory."""
    return [name for name, array in dataset.data_vars.items() if array.dtype.kind in "fiub"]


def whole(dataset: xr.Dataset) -> Contents:
    """Plan a new archive that holds this Dataset alone."""
    variables = {name: dataset.variables[name] for name in streamed(dataset)}
    parts = [
        Part(name, values, {dim: range(size) for dim, size in values.sizes.items()})
        for name, values in variables.items()
    ]
    return Contents(dataset.drop_vars(variables).compute(), variables, parts)


def _require_legal_names(dataset: xr.Dataset) -> None:
    attributes = [*dataset.attrs, *(key for v in dataset.variables.values() for key in v.attrs)]
    names = [*dataset.variables, *dataset.dims]
    for name in (*names, *attributes):
        if not _is_legal(name):
            raise InputError(
                f"netCDF cannot hold the name {name!r}.",
                "Rename it to plain text that begins with a letter or a digit, has no slash, and "
                f"takes at most {_LONGEST_NAME} bytes.",
            )
    if taken := _RESERVED_ATTRS.intersection(attributes) | {checksums.GROUP}.intersection(names):
        raise InputError(f"An archive keeps the name {listing(taken)} for itself.", "Rename it.")
    for name in dataset.coords:
        if name not in dataset.dims and len(str(name).split()) > 1:
            raise InputError(
                f"netCDF lists coordinates with spaces between them, so {name!r} would be lost.",
                f"Rename it, for example to {'_'.join(str(name).split())!r}.",
            )


def _is_legal(name: Hashable) -> bool:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        return False
    encoded = name.encode(errors="ignore")
    # netCDF would change a name whose accents are separate characters.
    return len(encoded) <= _LONGEST_NAME and unicodedata.normalize("NFC", encoded.decode()) == name


def _labels(dim: Hashable, index: pd.Index) -> np.ndarray:
    if isinstance(index, pd.MultiIndex):
        raise InputError(
            f"netCDF cannot hold the stacked dim {show(dim)}.",
            Remedy("Use .unstack() first.", action="python"),
        )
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
        f"{show(dim)} has {listing(values)}.",
        Remedy("Convert them, for example with .astype(str).", action="python"),
    )


def _attrs(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    return {key: _attribute(value) for key, value in attrs.items() if value is not None}


def _attribute(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return int(value)
    is_list = isinstance(value, Iterable) and not isinstance(value, Mapping)
    return value if is_list or isinstance(value, int | float | np.number) else str(value)
