"""Compile the kernel once, cache it on disk, and run it on threads."""

import hashlib
import os
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from xgravity.models import deficits
from xgravity.models.gravity import equations
from xgravity.models.gravity.kernel import workspace
from xgravity.models.gravity.kernel.iteration import solve_batch
from xgravity.models.gravity.problems import Problems, Solutions
from xgravity.models.outcomes import Status
from xgravity.numerics import packs
from xgravity.numerics.arrays import Integers
from xgravity.numerics.packs import OPTIONS

for _equation in (
    equations.balance,
    equations.hats,
    equations.income,
    equations.isolated_price,
    equations.price_index,
    deficits.reported_excess,
    deficits.spending,
    deficits.spending_rule,
    deficits.world_excess,
):
    register_jitable(forceinline=True, **OPTIONS)(_equation)

_BATCH_CELLS = 500_000  # matrix cells to a batch: a few milliseconds of work
_compiling = threading.Lock()


def accelerate(
    problems: Problems, out: Solutions, tol: float, max_iter: int, threads: int | None
) -> None:
    """Try every unsolved problem. ``threads`` is None for all cores, 0 for this thread alone."""
    pending = np.flatnonzero(out.status == Status.NOT_CONVERGED)
    # Neighbours then share a baseline, of which only the shocked part is loaded again.
    pending = pending[np.argsort(problems.rows.baseline[pending], kind="stable")]
    n_locations = problems.baselines.Y.shape[1]
    per_batch = max(1, _BATCH_CELLS // (n_locations + 16) ** 2)
    batches: SimpleQueue[Integers] = SimpleQueue()
    for start in range(0, len(pending), per_batch):
        batches.put(pending[start : start + per_batch])
    problems, stop = _read_only(problems), np.zeros(1, np.intp)
    with _compiling:
        kernel = _kernel()

    def work_through() -> None:
        work = workspace.allocate(n_locations)
        with suppress(Empty):
            while not stop[0]:
                kernel(problems, batches.get_nowait(), work, tol, max_iter, stop, out)

    if threads == 0 or len(pending) * n_locations**2 < _BATCH_CELLS:
        return work_through()

    # Compile here, and only wait afterwards: Ctrl-C reaches the main thread alone.
    kernel(problems, pending[:0], workspace.allocate(1), tol, max_iter, stop, out)
    n_threads = min(threads or _usable_cores(), batches.qsize())
    with ThreadPoolExecutor(n_threads) as pool:
        try:
            running = [pool.submit(work_through) for _ in range(n_threads)]
            while wait(running, timeout=0.1).not_done:
                pass
        finally:
            stop[0] = 1
    for thread in running:
        thread.result()
    return None


def is_compiled() -> bool:
    """Whether the kernel is ready, in memory or on disk."""
    kernel = _kernel()
    folder = kernel.stats.cache_path
    return bool(kernel.signatures or (folder and any(Path(folder).glob(f"*{_digest()}*.nbc"))))


@cache
def _digest() -> str:
    sources = sorted(
        path
        for module in (deficits, packs)
        for path in Path(str(module.__file__)).parent.rglob("*.py")
    )
    code = b"".join(path.read_bytes() for path in sources) + numba.__version__.encode()
    return hashlib.sha256(code).hexdigest()[:16]


@cache
def _kernel() -> Any:
    # numba's cache watches one file only, so the cached name carries a digest of the others.
    solve_batch.__qualname__ = f"solve_batch_{_digest()}"
    try:
        return numba.njit(nogil=True, cache=True, **OPTIONS)(solve_batch)
    except RuntimeError:  # no folder to cache in
        return numba.njit(nogil=True, **OPTIONS)(solve_batch)


def _read_only(value: Any) -> Any:
    """numba would compile again for each mix of layouts and write flags."""
    if isinstance(value, tuple):
        return type(value)(*map(_read_only, value))
    if isinstance(value, np.ndarray):
        value = np.ascontiguousarray(value).view()
        value.flags.writeable = False
    return value


def _usable_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(allowed or 1, numba.config.NUMBA_NUM_THREADS)
