"""Open netCDF files, on any path and disk, and never read one file in place of another.

xarray reopens a closed file by its path, whatever has become of it. So files are handed to it as
stores, which know the version of the file that they were made from.
"""

import errno
import inspect
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore

from xgravity import platforms
from xgravity.errors import InputError, Remedy

_Version = tuple[int, int]


class File:
    """A ``netCDF4.Dataset``. Hold `library_lock` while using it."""

    def __init__(self, path: Path, mode: Any) -> None:
        if mode == "w":
            path.touch()
        if lacks_locks := platforms.lacks_locks(path):
            os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
        import netCDF4  # no sooner, since HDF5 reads that setting once, as it loads

        name, encoding = platforms.netcdf_name(path)
        try:
            self._file: Any = netCDF4.Dataset(name, mode, encoding=encoding)
        except OSError as error:
            if lacks_locks:
                raise OSError(
                    errno.ENOLCK,
                    f"netCDF could not open {path}, on a disk that cannot lock files. Set the "
                    "environment variable HDF5_USE_FILE_LOCKING=FALSE before Python starts",
                ) from error
            raise
        self._path = path

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def __getitem__(self, name: str) -> Any:
        return self._file[name]

    def filepath(self) -> str:
        """Return the path. netCDF4's own method fails on a name that is not in UTF-8."""
        return str(self._path)


class FileManager(CachingFileManager):
    """The handle of one version of a file.

    dask names an array by its pickle, so that of this class holds nothing random. xarray's own
    holds an id that differs in every process, which would keep a run from being resumed.
    """

    def __init__(self, name: str, version: _Version) -> None:
        self._source = name, version
        super().__init__(_open_version, name, version, mode="r", lock=library_lock())

    def __reduce__(self) -> tuple[Any, ...]:
        return FileManager, self._source

    def __deepcopy__(self, memo: object) -> "FileManager":
        return self  # so that closing an archive releases the file for its copies too


class _LibraryLock:
    """`library_lock`, without the random id that its pickle has before xarray 2026.12."""

    def __enter__(self) -> None:
        library_lock().__enter__()

    def __exit__(self, *details: object) -> None:
        library_lock().__exit__(*details)


class _Store(NetCDF4DataStore):
    """One version of a file, or a group in it, for xarray to read."""

    def __init__(self, path: Path, group: str | None = None) -> None:
        source = str(path.absolute()), version_of(path)
        self._token = (*source, group)
        super().__init__(FileManager(*source), group, mode="r", lock=_LibraryLock())

    def __dask_tokenize__(self) -> object:
        return self._token


def open_netcdf(path: Path, chunks: Any = None, group: str | None = None) -> xr.Dataset:
    store = _Store(path, group)
    try:
        dataset = xr.open_dataset(store, engine="store", chunks=chunks)
    except BaseException:
        store.close()
        raise
    dataset.encoding["source"] = str(path.absolute())
    return dataset


def version_of(path: Path) -> _Version:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@cache
def library_lock() -> Any:
    """Return the lock under which xarray calls netCDF, which is not thread-safe."""
    return inspect.signature(NetCDF4DataStore).parameters["lock"].default


def drop_shared_handles(path: Path) -> None:
    """Make a plain ``xr.open_dataset`` read the file that has just replaced ``path``.

    From version 2026.12, xarray shares one handle among all who open a path. It has no public way
    to drop it, so this is xgravity's one use of its internals, and it gives up if they change.
    """
    with suppress(Exception), library_lock():
        from xarray.backends.file_manager import FILE_CACHE

        for key in list(FILE_CACHE):
            match key:
                case [_, [str(name)], "r", _, "shared"] if Path(name).resolve() == path:
                    FILE_CACHE.pop(key).close()


def _open_version(name: str, version: _Version, mode: str) -> Any:
    if version_of(Path(name)) != version:
        raise InputError(
            f"{name} has changed since these values were taken from it.",
            Remedy(
                "Open it again; to keep values beyond such a change, .load() them first.",
                action="python",
            ),
        )
    return File(Path(name), mode)
