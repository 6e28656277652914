"""What differs between Linux, macOS and Windows."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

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
