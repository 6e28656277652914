"""What differs between Linux, macOS and Windows."""

import errno
import locale
import math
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
    """Count the cores that this process may use, which a batch system or container may narrow."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return min(cores, _cpu_quota())


@cache
def memory_available() -> int:
    """Return the bytes that this process may hold: the machine's, a container's or ``ulimit``'s."""
    return min(_physical_limit(), *_process_limits().values(), sys.maxsize)


def memory_free() -> int:
    """Return the bytes that this process may still take. Each limit counts its use differently."""
    used = psutil.Process().memory_info()
    left = [limit - getattr(used, kind) for kind, limit in _process_limits().items()]
    return max(0, min([_physical_limit() - used.rss, *left]))


def can_delete_open_files() -> bool:
    return not WINDOWS


def replace(source: Path, target: Path) -> None:
    """Move a file, trying again on Windows, where a virus scanner may hold it for a moment."""
    for pause in _PAUSES if WINDOWS else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def lacks_locks(path: Path) -> bool:
    """Tell whether the disk of this file cannot lock it, as on some clusters."""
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
    """Return the name and the encoding under which the netCDF library finds an existing file.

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
    """Escape what the console cannot show. On Windows, redirected output is often in cp1252."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _short_name(path: Path) -> str:
    """Return the second name, such as JOS~1, that most Windows disks keep for a file."""
    if sys.platform != "win32":
        return str(path)
    import ctypes

    name = ctypes.create_unicode_buffer(32_768)
    ctypes.windll.kernel32.GetShortPathNameW(str(path), name, len(name))
    return name.value or str(path)


def _control_groups(controller: str) -> Iterator[Path]:
    """Yield the folders of a container's or a batch job's nested groups, whose limits all bind."""
    lines = []
    with suppress(OSError):
        lines = _OWN_GROUPS.read_text("utf-8", "surrogateescape").splitlines()
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            root = _GROUPS / controller if controllers else _GROUPS
            group = PurePosixPath(name.lstrip("/"))
            yield from (root / folder for folder in (group, *group.parents))


def _numbers(*files: Path) -> list[int]:
    """Read the limits in these files; none if one is hidden from here, or says "max"."""
    with suppress(OSError, ValueError):
        return [int(word) for file in files for word in file.read_bytes().split()]
    return []


@cache
def _cpu_quota() -> int:
    """Return the cores that the control groups' shares of time amount to, rounded up."""
    cores = sys.maxsize
    for group in _control_groups("cpu"):
        older = group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us"
        match _numbers(group / "cpu.max") or _numbers(*older):
            case [quota, period] if quota > 0:
                cores = min(cores, math.ceil(quota / period))
    return cores


@cache
def _physical_limit() -> int:
    names = ("memory.max", "memory.limit_in_bytes")
    files = [group / name for group in _control_groups("memory") for name in names]
    return min([psutil.virtual_memory().total, *(n for file in files for n in _numbers(file))])


def _process_limits() -> dict[str, int]:
    """Return the limits that ``ulimit`` sets, by psutil's name for the memory that each counts."""
    if sys.platform != "linux":  # Windows has no such limits, and macOS does not enforce them
        return {}
    import resource

    kinds = {"vms": resource.RLIMIT_AS, "data": resource.RLIMIT_DATA}
    limits = {name: resource.getrlimit(kind)[0] for name, kind in kinds.items()}
    return {name: limit for name, limit in limits.items() if limit != resource.RLIM_INFINITY}
