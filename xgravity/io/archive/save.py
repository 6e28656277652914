"""Write a result to a netCDF archive, whole or not at all."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import xarray as xr

from xgravity._version import __version__
from xgravity.errors import InputError
from xgravity.io.archive import appending, netcdf, pieces
from xgravity.io.archive.contents import Contents, storable, whole
from xgravity.io.archive.folder import Folder
from xgravity.io.archive.opening import open_archive
from xgravity.io.export.writing import WRITERS
from xgravity.io.files import PathLike, destination, publish
from xgravity.io.handles import drop_shared_handles
from xgravity.progress import progress_bar

_FLUSH_SHARE = 0.1  # of the time, at most, goes to making finished work durable


def save(
    result: xr.Dataset | xr.DataArray,
    path: PathLike,
    *,
    append: str | None = None,
    resume: bool = False,
    progress: bool | None = None,
) -> None:
    """Write a result to a netCDF-4 archive. A lazy result is streamed in bounded memory.

    The archive is drafted in the folder ``<path>.unfinished`` and replaces ``path`` in one step,
    so a kill, a full disk or a failed problem leaves an earlier file untouched.

    Parameters
    ----------
    result : Dataset or DataArray
        A result, or any selection from one, such as ``result[["W_hat", "status"]]``.
    path : path
        The file, usually ending in ``.nc``.
    append : str, optional
        A dim, such as "scenario" or "year", along which to extend the archive. Labels must be
        new, and everything else must fit. If there is no archive yet, it is made.
    resume : bool
        Whether to keep the chunks that an interrupted run of the same call has finished.
    progress : bool, optional
        Whether to show a progress bar; by default, on a terminal or in a notebook.

    Raises
    ------
    InputError
        If the result does not fit the archive, or the unfinished work is of other inputs.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows()
    >>> result = xg.solve(flows, xg.shocks.each_pair(flows, 0.3), theta=5, bilateral=False)
    >>> xg.save(result[["W_hat", "status"]], "pairs.nc")
    """
    if not isinstance(append, str | None):
        raise InputError(f'append must name a dim, such as "scenario", not {append!r}.')
    dataset, target = storable(result), archive_destination(path)
    if append is not None:
        dataset = storable(appending.with_dim(dataset, append, "the result"))
    folder = Folder(target)
    with folder.claimed(keep_on_failure=resume):
        with ExitStack() as stack:
            if append is not None and target.exists():
                old = stack.enter_context(open_archive(target))
                contents = appending.joined(storable(old), dataset, append)
                extends = (append, target.stat().st_size, target.stat().st_mtime_ns)
            else:
                contents, extends = whole(dataset), None
            _write(contents, folder, _fingerprint(dataset, extends), resume, progress)
        publish(folder.draft, target)
        drop_shared_handles(target)


def archive_destination(path: PathLike) -> Path:
    if (suffix := Path(path).suffix.lower()) in WRITERS:
        raise InputError(
            f"An archive is a netCDF file, so end its name in .nc. For a {suffix} table, use "
            "xg.export."
        )
    return destination(path)


def _fingerprint(dataset: xr.Dataset, extends: object) -> str:
    """dask names a task by its function and inputs, so equal names mean equal work."""
    from dask.base import tokenize

    if all(variable.chunks is None for variable in dataset.variables.values()):
        return "nothing to resume"
    variables = [
        (
            name,
            values.dims,
            values.attrs,
            values.data.name if values.chunks is not None else values.values,
        )
        for name, values in dataset.variables.items()
    ]
    return tokenize(variables, dataset.attrs, extends, __version__)


def _write(
    contents: Contents, folder: Folder, fingerprint: str, resume: bool, progress: bool | None
) -> None:
    lazy = [part for part in contents.parts if part.values.chunks is not None]
    plan = pieces.group(lazy)
    done = folder.finished(fingerprint) if resume else set()
    if not done:
        folder.clear()
        netcdf.lay_out(contents, folder.draft)
    ready = [] if done else [part for part in contents.parts if part.values.chunks is None]
    shown = progress if plan or progress else False

    with (
        netcdf.Draft(folder.draft) as draft,
        progress_bar(f"Saving {folder.path.stem}", len(plan) + len(ready), shown) as advance,
    ):
        advance(len(done))
        for part in ready:
            draft.copy(part)
            advance(1)
        next_flush = 0.0

        def checkpoint() -> None:
            nonlocal next_flush
            start = time.monotonic()
            draft.flush()
            folder.record(fingerprint, done)
            next_flush = start + (time.monotonic() - start) / _FLUSH_SHARE

        def receive(number: int, arrays: Sequence[np.ndarray]) -> None:
            for block, values in zip(plan[number], arrays, strict=True):
                draft.write(lazy[block.part], block.starts, values)
            done.add(number)
            advance(1)
            if time.monotonic() >= next_flush:
                checkpoint()

        try:
            if left := {number: piece for number, piece in enumerate(plan) if number not in done}:
                pieces.compute(lazy, left, receive)
        except BaseException as error:
            if resume and done and not isinstance(error, OSError):
                with suppress(OSError):
                    checkpoint()
            raise
