"""Share batches of work among threads, and stop them at Ctrl-C.

Kernels release the GIL and run on a plain pool, because numba's own threading layer is not safe
to enter from dask's threads.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from queue import Empty, SimpleQueue

import numpy as np

from xgravity.numerics.arrays import Integers
from xgravity.platforms import usable_cores

Worker = Callable[[Integers, Integers], None]  # takes a batch, and a flag that is set to stop it


def share_out(
    new_worker: Callable[[], Worker], batches: Sequence[Integers], threads: int | None
) -> None:
    """Give each thread a worker. ``threads`` is None for all cores, 0 for this thread alone."""
    waiting: SimpleQueue[Integers] = SimpleQueue()
    for batch in batches:
        waiting.put(batch)
    stop = np.zeros(1, np.intp)

    def work_through() -> None:
        worker = new_worker()
        with suppress(Empty):
            while not stop[0]:
                worker(waiting.get_nowait(), stop)

    if threads == 0:
        work_through()
        return

    n_threads = min(threads or _default_threads(), len(batches))
    with ThreadPoolExecutor(n_threads) as pool:
        try:  # only wait here: Ctrl-C reaches the main thread alone
            running = [pool.submit(work_through) for _ in range(n_threads)]
            while wait(running, timeout=0.1).not_done:
                pass
        finally:
            stop[0] = 1
    for thread in running:
        thread.result()


def _default_threads() -> int:
    import numba  # slow to import

    return min(usable_cores(), numba.config.NUMBA_NUM_THREADS)
