"""Open an archive, and check that it is one."""

import errno
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.io.archive import checksums, conventions
from xgravity.io.files import NETCDF_MARKS, PathLike, existing
from xgravity.io.handles import open_netcdf, version_of
from xgravity.labelled.results import record
from xgravity.schema.variables import FORMATS

_NEWEST = max(FORMATS.values())


@dataclass(frozen=True)
class Origin(record.Rider):
    """The file that a result was opened from, where `save` finds its study."""

    path: Path
    version: tuple[int, int]


def open_archive(path: PathLike, chunks: int | str | Mapping[Any, Any] | None = None) -> xr.Dataset:
    """Open an archive that `save` wrote. Values are read only when they are used.

    Parameters
    ----------
    path : path
        The netCDF file.
    chunks : int, "auto" or dict, optional
        Opens the variables as dask arrays with these chunks, such as ``{"scenario": 100}``.

    Returns
    -------
    Dataset
        The result or baseline as it was saved. Close it, or use ``with``, to release the file.
        Values that were not loaded by then can be read only until the file is replaced.

    Raises
    ------
    InputError
        If the file is cut short, is not an archive, or has a newer format.

    Examples
    --------
    >>> import xgravity as xg
    >>> boom = xg.change.productivity(locations="Avaria", times=1.1)
    >>> result = xg.solve(xg.tutorial.synthetic_flows(), boom, theta=5)
    >>> xg.save(result, "boom.nc")
    >>> with xg.open_archive("boom.nc") as archive:
    ...     archive.identical(result)
    True
    """
    file = existing(path)
    with file.open("rb") as stream:
        start = stream.read(4)
    if not any(mark.startswith(start) for mark in NETCDF_MARKS):
        raise InputError(f"{file} is not an xgravity archive, nor any netCDF file. Check the path.")
    try:
        dataset = open_netcdf(file, chunks)
    except (OSError, RuntimeError) as error:
        if getattr(error, "errno", None) == errno.ENOLCK:
            raise
        raise InputError(
            f"{file} is truncated or damaged, or another program is writing it. Copy it again, "
            f"or solve and save again. ({error})"
        ) from error

    version = dataset.attrs.get("xgravity_format")
    if isinstance(version, Integral) and 1 <= int(version) <= _NEWEST:
        checksums.restore(dataset, file)
        conventions.restore(dataset)
        record.attach(dataset, Origin(file.absolute(), version_of(file)))
        return dataset
    dataset.close()
    if isinstance(version, Integral) and int(version) > _NEWEST:
        raise InputError(
            f"{file} has format {version}, newer than the format {_NEWEST} that this xgravity "
            f"reads. Upgrade xgravity to {dataset.attrs.get('xgravity_version', 'the latest')}."
        )
    raise InputError(
        f"{file} is a netCDF file but not an xgravity archive: it has no valid attribute "
        "xgravity_format.",
        Remedy(
            "Open it with xr.open_dataset, or with xg.read_flows if it holds flows.",
            action="read_flows",
        ),
    )
