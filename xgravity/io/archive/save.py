"""Write a result or a baseline to a netCDF archive, whole or not at all."""

from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.io.archive import appending, contents, fingerprints, vouching
from xgravity.io.archive.comparing import OtherBaselineError
from xgravity.io.archive.folder import Folder
from xgravity.io.archive.opening import open_archive
from xgravity.io.archive.writing import write
from xgravity.io.export.writing import WRITERS
from xgravity.io.files import PathLike, destination, publish
from xgravity.io.handles import drop_shared_handles, version_of


def save(
    result: xr.Dataset | xr.DataArray,
    path: PathLike,
    *,
    append: str | None = None,
    overwrite: bool = True,
    resume: bool = False,
    progress: bool | None = None,
) -> None:
    """Write a result or a baseline to a netCDF-4 archive. A lazy one is streamed.

    Without ``append``, an existing file is replaced. The archive is drafted in the folder
    ``<path>.unfinished`` and moved into place in one step, so a kill, a full disk or a failed
    problem leaves an earlier file untouched. If only that move fails, the draft is kept, and
    repeating the call solves nothing again.

    The archive of a whole result of Changes also holds the data and the rules, for `open_study`.

    Parameters
    ----------
    result : Dataset or DataArray
        A result, a baseline, or any selection, such as ``result[["W_hat", "status"]]``.
    path : path
        The file, usually ending in ``.nc``.
    append : str, optional
        A dim, such as "scenario" or "year", along which to extend the archive. Labels must be
        new, and everything else must fit. If there is no archive yet, it is made.
    overwrite : bool
        If False, refuse to replace an existing file. Appending to it is still allowed.
    resume : bool
        Whether to keep the chunks that an interrupted run of the same call has finished.
    progress : bool, optional
        Whether to show a progress bar; by default, on a terminal or in a notebook.

    Raises
    ------
    InputError
        If the result does not fit the archive, or the unfinished work is of other inputs.
    FileExistsError, PermissionError
        If the file exists and ``overwrite`` is False, or it is read-only.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows()
    >>> result = xg.solve(flows, xg.shocks.each_pair(flows, 0.3), theta=5, bilateral=False)
    >>> xg.save(result[["W_hat", "status"]], "pairs.nc")
    """
    if not isinstance(append, str | None):
        raise InputError(f'append must name a dim, such as "scenario", not {append!r}.')
    overwrite = overwrite or append is not None
    target = archive_destination(path, overwrite)
    dataset = contents.storable(result)
    if append is not None:
        dataset = contents.with_plain_labels(appending.with_dim(dataset, append, "the result"))
    if resume:
        fingerprints.warn_unless_resumable(dataset)

    folder = Folder(target)
    with folder.claimed(keep_pieces=resume):
        extends = (append, version_of(target)) if append is not None and target.exists() else None
        with ExitStack() as files:
            study = vouching.study_of(result, files)
            fingerprint = fingerprints.fingerprint(dataset, (extends, vouching.identity(study)))
            if not folder.holds_complete(fingerprint):
                if extends:
                    old = contents.storable(files.enter_context(open_archive(target)))
                    planned = appending.joined(old, dataset, dim := extends[0])
                    planned = vouching.with_joined_study(planned, study, target, old, dim, files)
                else:
                    planned = vouching.with_study(contents.whole(dataset), study, dataset)
                try:
                    write(planned, folder, fingerprint, resume, progress)
                except OtherBaselineError:
                    folder.clear()  # this work can never be finished
                    raise
        publish(folder.complete, target, overwrite)
        drop_shared_handles(target)


def archive_destination(path: PathLike, overwrite: bool = True) -> Path:
    """Return where an archive will go, refusing the name of a table."""
    if (suffix := Path(path).suffix.lower()) in WRITERS:
        raise InputError(
            "An archive is a netCDF file, so end its name in .nc.",
            Remedy(f"For a {suffix} table, use xg.export.", action="export"),
        )
    return destination(path, overwrite)
