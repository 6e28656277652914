"""Paths that must exist, and files that appear whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from xgravity import platforms
from xgravity.errors import Remedy, XGravityError

PathLike = str | os.PathLike[str]

NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")

_WRITABLE = 0o222
_COARSEST_TICK = 2 * 10**9  # FAT's, in nanoseconds


class FileError(XGravityError, OSError):
    """A fault of the file system whose remedies name options."""

    def __init__(self, problem: str, *remedies: str | Remedy, code: int | None = None) -> None:
        super().__init__(problem, *remedies)
        self.errno = code


def existing(path: PathLike) -> Path:
    """Return the path of a file, which must exist."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(errno.ENOENT, "There is no such file", str(path))
    return path


def destination(path: PathLike, overwrite: bool = True) -> Path:
    """Return where a file will really go, and check it before any work is done."""
    path = Path(path).expanduser().resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "There is no such folder", str(path.parent))
    if not path.exists():
        return path
    if not path.is_file():
        raise FileExistsError(errno.EEXIST, "This is a folder or a device, not a file", str(path))
    if not overwrite:
        message = "This file exists. Choose another path, append to it, or pass overwrite=True"
        raise FileExistsError(errno.EEXIST, message, str(path))
    # Replacing needs permission only for the folder, so the system would not object.
    if not (path.stat().st_mode & _WRITABLE and os.access(path, os.W_OK)):
        message = "This file is read-only. Choose another path, or make it writable"
        raise PermissionError(errno.EACCES, message, str(path))
    return path


def flush_to_disk(path: Path) -> None:
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


def publish(draft: Path, path: Path, overwrite: bool = True) -> None:
    """Replace ``path`` in one step, or say where the draft stays. They must share a disk."""
    try:
        destination(path, overwrite)  # the work may have taken hours
        with suppress(OSError):
            _date_after(draft, path)
        with suppress(OSError):  # shared and foreign disks refuse
            shutil.copymode(path, draft)
        platforms.replace(draft, path)
    except OSError as error:
        message = (
            f"Could not move the finished file to {path} ({error.strerror or error}). If that is "
            "open, in this program or another, close it and run again. Nothing is lost: the "
            f"finished file is {draft}"
        )
        raise OSError(error.errno or errno.EIO, message) from error


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which replaces ``path`` if all goes well."""
    # On Windows, a file drafted in a folder of tempfile's would be closed to all but its owner.
    folder = path.with_name(f"{path.name}.{secrets.token_hex(3)}.unfinished")
    folder.mkdir()
    draft = folder / path.name
    try:
        yield draft
        flush_to_disk(draft)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    publish(draft, path)
    shutil.rmtree(folder, ignore_errors=True)


def _date_after(draft: Path, path: Path) -> None:
    """Date the draft after the file, since readers tell them apart by times that may be coarse."""
    if draft.stat().st_mtime_ns <= (before := path.stat().st_mtime_ns):
        os.utime(draft, ns=(before + _COARSEST_TICK,) * 2)
