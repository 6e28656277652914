"""Warnings about the data, given once however many chunks, threads or workers meet the cause."""

import inspect
import sys
import threading
import uuid
import warnings

from xgravity.errors import DataWarning

_given: set[str] = set()
_lock = threading.RLock()


def warn(message: str) -> None:
    """Warn, pointing at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("xgravity."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


class Notices:
    """The warnings of one call, which may be computed later and elsewhere."""

    def __init__(self) -> None:
        self._call = uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        # Equal calls must get equal task names, or their work could not be resumed.
        return "xgravity-notices"

    def once(self, topic: str, message: str) -> None:
        key = f"xgravity-{self._call}-{topic}"
        with _lock:
            if key not in _given:
                (_warn_client if _in_worker() else lambda _, text: warn(text))(key, message)
                _given.add(key)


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
