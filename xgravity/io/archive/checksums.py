"""Keep a result's checksums of its baselines in the archive, in a group out of readers' way."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from xgravity.io.handles import open_netcdf
from xgravity.labelled.results.checksum import NAME as _VARIABLE
from xgravity.labelled.results.checksum import Checksum, attach, checksum_of

GROUP = "provenance"
NAME = f"{GROUP}/{_VARIABLE}"  # no variable of a user's may have a slash


def stored(result: xr.Dataset) -> dict[str, xr.Variable]:
    """Return the variable to write, if the result's baselines are known."""
    if (checksum := checksum_of(result)) is None:
        return {}
    values = checksum.values.copy(deep=False)
    values.attrs["selected"] = " ".join(sorted(map(str, checksum.selected)))
    return {NAME: values}


def restore(archive: xr.Dataset, path: Path) -> None:
    """Give an opened archive its checksums. Those of xgravity 0.1 have none."""
    with suppress(OSError, KeyError), open_netcdf(path, group=GROUP) as group:
        values = group.variables[_VARIABLE].compute().drop_encoding()
        labels = {dim: archive.get_index(dim) for dim in values.dims if dim in archive.xindexes}
        selected = frozenset(values.attrs["selected"].split())
        attach(archive, Checksum(values, labels, selected))


def varies_by(dataset: xr.Dataset, dim: str) -> bool:
    """Tell whether the baseline had this dim's one label, so that each label has its own."""
    return NAME in dataset and f" {dim} " in f" {dataset[NAME].attrs['selected']} "


def completed(dataset: xr.Dataset, other: xr.Dataset, dim: str) -> xr.Dataset:
    """Fill in the checksums that only the other side has.

    They are the other's where both sides must share a baseline, and otherwise NaN for unknown.
    """
    if NAME not in other:
        return dataset
    theirs = other.variables[NAME]
    if dim in theirs.dims:
        own = dataset.variables.get(NAME, xr.Variable((), np.nan, theirs.attrs))
    elif NAME not in dataset:
        own = theirs
    elif dim not in (own := dataset.variables[NAME]).dims and own.chunks is None:
        own = own.fillna(theirs) if own.isnull().any() else own
    return dataset.assign({NAME: own})
