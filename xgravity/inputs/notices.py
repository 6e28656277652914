"""Warnings about the data, given once however many chunks, threads or workers meet the cause."""

import inspect
import os
import sys
import threading
import warnings
from dataclasses import dataclass, field
from types import FrameType

import pandas as pd

from xgravity.errors import DataWarning, Remedy
from xgravity.inputs.labels import show

_given: set[str] = set()
_lock = threading.RLock()


def warn(problem: str | Remedy, *remedies: str | Remedy) -> None:
    """Warn, pointing at the user's own line."""
    warnings.warn(DataWarning(problem, *remedies), stacklevel=_users_frame()[1])


class Notices:
    """The warnings of one call, which may be computed later and elsewhere."""

    def __init__(self) -> None:
        self._call, self.any_given = os.urandom(16).hex(), False
        frame = _users_frame()[0]
        self._line = frame.f_code.co_filename, frame.f_lineno
        self._module = frame.f_globals.get("__name__", "<string>")

    def __dask_tokenize__(self) -> str:
        # Equal calls must get equal task names, or their work could not be resumed.
        return "xgravity-notices"

    def is_given(self, topic: str) -> bool:
        return f"xgravity-{self._call}-{topic}" in _given

    def once(self, topic: str, problem: str | Remedy, *remedies: str | Remedy) -> None:
        message, self.any_given = DataWarning(problem, *remedies), True
        key = f"xgravity-{self._call}-{topic}"
        with _lock:
            if key in _given:
                return
            if _in_worker():
                _warn_client(key, "{} (From the call at {}:{}.)".format(message, *self._line))
            else:
                warnings.warn_explicit(message, DataWarning, *self._line, self._module)
            _given.add(key)


@dataclass(frozen=True)
class Checks:
    """What a check of values needs: labels for its messages, and what to do about a fault."""

    locations: pd.Index
    sectors: pd.Index | None  # None if there are none to name
    raises: bool  # if not, the problem is flagged
    notices: Notices = field(default_factory=Notices)

    def route(self, sector: int | None, *sides: int) -> str:
        """Name a location or a pair by its positions, and its sector if there is one."""
        labels = " to ".join(show(self.locations[i]) for i in sides)
        return f"{'from' if len(sides) == 2 else 'for'} {labels}{self.in_sector(sector)}"

    def in_sector(self, sector: int | None) -> str:
        return "" if sector is None or self.sectors is None else f" in {show(self.sectors[sector])}"


def _users_frame() -> tuple[FrameType, int]:
    """Find the innermost frame outside xgravity, and its level as seen from the caller."""
    frame, level = inspect.currentframe(), 0
    assert frame is not None
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("xgravity."):
        frame, level = frame.f_back, level + 1
    return frame, level


def _in_worker() -> bool:
    if "distributed" not in sys.modules:
        return False
    try:
        sys.modules["distributed"].get_worker()
    except ValueError:
        return False
    return True


def _warn_client(key: str, message: str) -> None:
    import distributed

    with distributed.Lock(key):
        given = distributed.Event(key)
        if not given.is_set():
            given.set()
            distributed.warn(message, DataWarning)
