"""Tell whether unfinished work is that of the same call."""

import io
import pickle
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from dask.base import tokenize
from xarray.backends import CachingFileManager

from xgravity._version import __version__
from xgravity.inputs.notices import warn
from xgravity.io.handles import FileManager


def fingerprint(dataset: xr.Dataset, extends: Hashable) -> str | None:
    """Return a hash of the work, or None if nothing is lazy.

    dask names a task by its function and inputs, so equal names mean equal work.
    """
    if all(variable.chunks is None for variable in dataset.variables.values()):
        return None
    variables = [
        (name, values.dims, values.attrs, values.chunks, _identity(values))
        for name, values in dataset.variables.items()
    ]
    return tokenize(variables, dataset.attrs, extends, __version__)


def warn_unless_resumable(dataset: xr.Dataset) -> None:
    """Warn of inputs with random names, which xarray before 2026.12 gives to a file's chunks."""
    if hasattr(CachingFileManager, "__dask_tokenize__"):
        return
    lazy = (values.data for values in dataset.variables.values() if values.chunks is not None)
    layers = {name: layer for data in lazy for name, layer in data.dask.layers.items()}
    sources = (layer for name, layer in layers.items() if str(name).startswith("original-xarray-"))
    if any(_reads_file(source) for layer in sources for source in layer.values()):
        warn(
            "If this run is interrupted, it cannot be resumed: an input was opened from a file "
            "and then given .chunk(), which gets another name in every process. Pass chunks= as "
            'you open it, as in xr.open_dataarray(path, chunks={"year": 1}), or .load() it first.'
        )


def _identity(values: xr.Variable) -> Any:
    # dask hashes bytes as they lie in memory, which are the same in a transposed view.
    return np.ascontiguousarray(values.values) if values.chunks is None else values.data.name


def _reads_file(source: Any) -> bool:
    """Tell whether an object holds a file that xarray opened. Pickling visits all it holds."""
    managers = []

    class Search(pickle.Pickler):
        def persistent_id(self, held: Any) -> int | None:
            if isinstance(held, CachingFileManager) and not isinstance(held, FileManager):
                managers.append(held)
            return 0 if isinstance(held, CachingFileManager | np.ndarray) else None

    with suppress(Exception):  # what cannot be pickled is not xarray's own
        Search(io.BytesIO()).dump(source)
    return bool(managers)
