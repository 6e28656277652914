"""Compute lazy parts piece by piece, each chunk once, and hand the pieces to this thread.

Only the calling process writes, so workers need no access to the file and may die freely.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple
from uuid import uuid4

import dask.array
import numpy as np
from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.highlevelgraph import HighLevelGraph
from dask.optimization import cull

from xgravity.io.archive.contents import Part
from xgravity.labelled.schema import problem_dims

Receiver = Callable[[int, Sequence[np.ndarray]], None]


class Block(NamedTuple):
    part: int
    chunk: tuple[int, ...]
    starts: dict[Hashable, int]


def group(parts: Sequence[Part]) -> list[list[Block]]:
    """Blocks that cover the same problems form a piece, since one task solves them all."""
    pieces = defaultdict(list)
    for number, part in enumerate(parts):
        dims, chunks = part.values.dims, part.values.data.chunks
        edges = [[0, *accumulate(lengths)] for lengths in chunks]
        for index in np.ndindex(*map(len, chunks)):
            spans = {
                dim: tuple(at[i : i + 2]) for dim, at, i in zip(dims, edges, index, strict=True)
            }
            problems = tuple((spans[dim], str(dim)) for dim in problem_dims(dims))
            starts = {dim: span[0] for dim, span in spans.items()}
            pieces[problems].append(Block(number, index, starts))
    return [pieces[problems] for problems in sorted(pieces)]


def compute(parts: Sequence[Part], pieces: dict[int, list[Block]], receive: Receiver) -> None:
    """Use the scheduler that dask would. Memory holds only a few pieces at a time."""
    arrays = [part.values.data for part in parts]
    # dask.optimize would treat each array alone, and fuse a copy of the solver into every one.
    merged = HighLevelGraph.merge(*(array.dask for array in arrays))
    graph = dict(dask.array.optimize(merged, [array.__dask_keys__() for array in arrays]))
    name = f"piece-{uuid4().hex}"
    for number, blocks in pieces.items():
        graph[name, number] = (_bundle, *((arrays[b.part].name, *b.chunk) for b in blocks))
    keys = [(name, number) for number in pieces]

    scheduler = get_scheduler(collections=arrays)
    client = getattr(scheduler, "__self__", None)
    if hasattr(client, "nthreads"):
        _on_cluster(client, graph, keys, receive)
    else:
        _locally(scheduler, graph, keys, receive)


def _bundle(*blocks: np.ndarray) -> tuple[np.ndarray, ...]:
    return blocks


def _discard(piece: object) -> None:
    """dask keeps what it was asked for, so it is asked for this."""


def _locally(scheduler: Any, graph: dict, keys: list[tuple[str, int]], receive: Receiver) -> None:
    waiting = set(keys)

    def finished(key: Any, result: Any, *state: Any) -> None:
        if key in waiting:
            receive(key[1], result)
            waiting.remove(key)

    ends = {(f"end-{name}", number): (_discard, (name, number)) for name, number in keys}
    with Callback(posttask=finished):
        scheduler(cull(graph | ends, list(ends))[0], list(ends))
    # A scheduler that reports to no callbacks must be asked for one piece at a time.
    for key in sorted(waiting):
        receive(key[1], scheduler(cull(graph, [key])[0], [key])[0])


def _on_cluster(client: Any, graph: dict, keys: list[tuple[str, int]], receive: Receiver) -> None:
    """Keep the workers busy, but no further ahead of the disk than two pieces a thread."""
    from distributed import as_completed

    subgraphs = {key: cull(graph, [key])[0] for key in keys}
    users = Counter(task for subgraph in subgraphs.values() for task in subgraph)
    held: dict[Any, Any] = {}  # what later pieces need too, such as the baseline
    queue, running = keys[::-1], as_completed()
    try:
        while queue or not running.is_empty():
            window = 2 + 2 * sum(client.nthreads().values())
            while queue and running.count() < window:
                key = queue.pop()
                subgraph = subgraphs.pop(key)
                wanted = [key, *(t for t in subgraph if users[t] > 1 and t not in held)]
                held.update(zip(wanted, client.get(subgraph, wanted, sync=False), strict=True))
                running.add(held.pop(key))
                users.subtract(subgraph.keys())
                held = {task: future for task, future in held.items() if users[task]}
            future = next(running)
            receive(future.key[1], future.result())
            future.release()
    finally:
        running.clear()
        held.clear()
