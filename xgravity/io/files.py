"""Paths that must exist, and files that appear whole or not at all."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PathLike = str | os.PathLike[str]

NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def existing(path: PathLike) -> Path:
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(errno.ENOENT, "There is no such file", str(path))
    return path


def destination(path: PathLike) -> Path:
    """Where a file will really go, checked before any work is done for it."""
    path = Path(path).expanduser().resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "There is no such folder", str(path.parent))
    if path.exists() and not path.is_file():
        raise FileExistsError(errno.EEXIST, "This is a folder or a device, not a file", str(path))
    return path


def flush_to_disk(path: Path) -> None:
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


def publish(draft: Path, path: Path) -> None:
    """Replace ``path`` in one step. The draft must be on the same file system."""
    flush_to_disk(draft)
    with suppress(FileNotFoundError):
        shutil.copymode(path, draft)
    draft.replace(path)


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """A path to write to, which replaces ``path`` if all goes well."""
    with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as folder:
        draft = Path(folder) / path.name
        yield draft
        publish(draft, path)
