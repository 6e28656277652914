"""The netCDF file while it is being written.

Variables are contiguous, and all their room is laid out first. From then on the file's
structure never changes, so a kill leaves it valid and what was flushed can be kept.
"""

import errno
import math
import shutil
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import DummyFileManager, NetCDF4DataStore

from xgravity.errors import Option, Remedy
from xgravity.io.archive import checksums, conventions
from xgravity.io.archive.contents import Contents, Part
from xgravity.io.archive.slabs import slabs
from xgravity.io.files import FileError, flush_to_disk
from xgravity.io.handles import File, library_lock


def lay_out(contents: Contents, path: Path) -> None:
    """Write the labels and attributes, and make room for every numeric variable."""
    groups = [(None, contents), *contents.groups.items()]
    numeric = (values for _, group in groups for values in group.variables.values())
    needed = sum(values.dtype.itemsize * math.prod(values.shape) for values in numeric)
    if needed > (free := shutil.disk_usage(path.parent).free):
        raise FileError(
            f"The archive needs {needed / 1e9:,.2f} GB, but only {free / 1e9:,.2f} GB are free.",
            Remedy("Solve with ", Option("bilateral", False), "."),
            Remedy("Or select fewer variables.", action="python"),
            code=errno.ENOSPC,
        )
    for name, group in groups:
        with Draft(path, "w" if name is None else "a") as draft:
            draft.write_frame(group.frame, name)
        _make_room(group, path, name)


def _make_room(contents: Contents, path: Path, group: str | None) -> None:
    coords = {name: set(c.dims) for name, c in contents.frame.coords.items() if c.dims != (name,)}
    with Draft(path) as draft, draft.access() as root:
        file = root if group is None else root[group]
        for name, values in contents.variables.items():
            for dim, size in values.sizes.items():
                # A group sees the root's dims, and xarray lays its labels along those that fit.
                is_inherited = dim in root.dimensions and len(root.dimensions[dim]) == size
                if dim not in file.dimensions and not is_inherited:
                    file.createDimension(str(dim), size)
            attrs, dtype = conventions.described(name, values.attrs), values.dtype
            if dtype.kind == "b":
                attrs["dtype"], dtype = "bool", np.dtype(np.int8)  # xarray's convention
            own = [str(coord) for coord, dims in coords.items() if dims <= set(values.dims)]
            if own and name != checksums.NAME:
                attrs["coordinates"] = " ".join(own)
            dims = tuple(map(str, values.dims))
            variable = file.createVariable(
                str(name), dtype, dims, contiguous=bool(values.size), fill_value=False
            )
            variable.setncatts(attrs)
            if values.size:
                variable[(-1,) * values.ndim] = 0  # HDF5 assigns room at the first write


def _is_text(values: xr.Variable) -> bool:
    return values.size > 0 and all(isinstance(value, str) for value in values.to_numpy().flat)


class Draft:
    """A laid-out file, open for its values."""

    def __init__(self, path: Path, mode: str = "a") -> None:
        self._path = path
        with library_lock(), _disk_errors():
            self._file: Any = File(path, mode)
            self._file.set_auto_maskandscale(False)

    def __enter__(self) -> "Draft":
        return self

    def __exit__(self, error_type: object, *details: object) -> None:
        with suppress(*([OSError] if error_type else [])), self.access() as file:
            file.close()

    @contextmanager
    def access(self) -> Iterator[File]:
        with library_lock(), _disk_errors():
            yield self._file

    def write_frame(self, frame: xr.Dataset, group: str | None) -> None:
        # With variable-length strings, HDF5 crashes a process that has the file open twice.
        text = [name for name, values in frame.variables.items() if _is_text(values)]
        encoding: dict[Hashable, Any] = {name: {"_FillValue": None} for name in frame.coords}
        encoding |= {name: {"dtype": "S1"} for name in text}
        described = conventions.FILE_ATTRS if group is None else {}
        frame = frame.assign_attrs(described | frame.attrs).copy(deep=False)
        for name, variable in frame.variables.items():
            variable.attrs = conventions.described(name, variable.attrs)
        with self.access():
            store = NetCDF4DataStore(DummyFileManager(self._file), group, mode="w", lock=False)
            frame.dump_to_store(store, encoding=encoding)

    def copy(self, part: Part) -> None:
        """Write a part that is in memory, or in another file."""
        for slab in slabs(part.values.shape):
            starts = {dim: cut.start for dim, cut in zip(part.values.dims, slab, strict=True)}
            self.write(part, starts, part.values[slab].to_numpy())

    def write(self, part: Part, starts: Mapping[Hashable, int], block: np.ndarray) -> None:
        """Write a block of a part's values, which begins at ``starts`` within them."""
        values = xr.Variable(part.values.dims, block)
        sizes = {dim: values.sizes.get(dim, len(span)) for dim, span in part.box.items()}
        spread = values.set_dims(sizes).to_numpy()
        corner = [span.start + starts.get(dim, 0) for dim, span in part.box.items()]
        for slab in slabs(spread.shape):
            target = tuple(
                slice(at + cut.start, at + cut.stop) for at, cut in zip(corner, slab, strict=True)
            )
            with self.access() as file:
                file[str(part.name)][target] = spread[slab]

    def flush(self) -> None:
        with self.access() as file:
            file.sync()
        flush_to_disk(self._path)


@contextmanager
def _disk_errors() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # all that netCDF says is "HDF error"
        raise OSError(f"Could not write the archive; the disk may be full. ({error})") from error
