"""Never read a replaced netCDF file through a handle to the earlier one.

From version 2026.12, xarray shares one handle among all who open a path with the same options.
"""

from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends.file_manager import FILE_CACHE
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK


def open_netcdf(path: Path, chunks: Any = None) -> xr.Dataset:
    """Reading ignores ``clobber``, so it can tell one version of the file from the next."""
    status = path.stat()
    version = hash((status.st_ino, status.st_mtime_ns))
    return xr.open_dataset(path, engine="netcdf4", chunks=chunks, clobber=version)


def drop_shared_handles(path: Path) -> None:
    """Make plain ``xr.open_dataset`` open the path afresh."""
    with NETCDF4_PYTHON_LOCK:
        for key in list(FILE_CACHE):
            match key:
                case [_, [str(name)], "r", options, "shared"] if ("clobber", True) in options:
                    if Path(name).resolve() == path and (file := FILE_CACHE.pop(key, None)):
                        file.close()
