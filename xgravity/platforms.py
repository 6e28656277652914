"""What differs between Linux, macOS and Windows."""

import errno
import locale
import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

from xgravity.errors import InputError

WINDOWS = sys.platform == "win32"

# How disks without locks answer. 524 is Linux's ENOTSUPP, which has no name in Python.
NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, 524}

_PAUSES = (0.02, 0.1, 0.4)  # in seconds
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """The cores that this process may run on, which a batch system may have narrowed."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def memory_available() -> int:
    """The most bytes that this process may hold: the machine's, a container's or ``ulimit``'s."""
    return min(psutil.virtual_memory().total, *_group_limits(), _process_limit())


def memory_limit() -> int:
    """The most bytes for flows: half of what is available, since solving copies them."""
    return memory_available() // 2


def can_delete_open_files() -> bool:
    return not WINDOWS


def replace(source: Path, target: Path) -> None:
    """On Windows, a virus scanner or an indexer may hold either file for a moment."""
    for pause in _PAUSES if WINDOWS else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def lacks_locks(path: Path) -> bool:
    """Whether the disk of this file cannot lock it, as on some clusters."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        with path.open("rb") as stream:
            fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in NO_LOCKS
    return False


def netcdf_name(path: Path) -> tuple[str, str]:
    """The name and the encoding under which the netCDF library finds an existing file.

    On Windows it reads names in the system's code page, and Python would hand it UTF-8.
    """
    if not WINDOWS or str(path).isascii():
        return str(path), sys.getfilesystemencoding()
    code_page = locale.getencoding()
    for name in (_short_name(path), str(path)):
        with suppress(UnicodeError):
            if name.encode(code_page).decode(code_page) == name:
                return name, code_page
    raise InputError(
        f"On Windows, netCDF cannot use the path {path}: it has letters outside the system's code "
        f"page ({code_page}), and the disk keeps no short names. Use a path without those letters."
    )


def printable(text: str) -> str:
    """Text that the console can show. On Windows, redirected output is often in cp1252."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _short_name(path: Path) -> str:
    """The second name, such as JOS~1, that most Windows disks keep for a file."""
    if sys.platform != "win32":
        return str(path)
    import ctypes

    name = ctypes.create_unicode_buffer(32_768)
    ctypes.windll.kernel32.GetShortPathNameW(str(path), name, len(name))
    return name.value or str(path)


def _group_limits() -> Iterator[int]:
    """Containers and batch jobs are nested control groups, and the limit of each one binds."""
    lines = []
    with suppress(OSError):
        lines = _OWN_GROUPS.read_text("utf-8", "surrogateescape").splitlines()
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if not controllers:
            root, file = _GROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            root, file = _GROUPS / "memory", "memory.limit_in_bytes"
        else:
            continue
        group = PurePosixPath(name.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # not visible from here, or "max"
                yield int((root / folder / file).read_bytes())


def _process_limit() -> int:
    if sys.platform != "linux":  # Windows has no such limits, and macOS does not enforce them
        return sys.maxsize
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min(sys.maxsize if limit == resource.RLIM_INFINITY else limit for limit in limits)
