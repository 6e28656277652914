"""Run dask's tasks, each once under any scheduler, and hand their results to this thread.

Only the calling process writes, so workers need no access to the file and may die freely.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any
from uuid import uuid4

import dask.array
from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.highlevelgraph import HighLevelGraph
from dask.optimization import cull
from dask.task_spec import Task, TaskRef

_Key = tuple[str, int]
_Graph = dict[Any, Any]
_Receiver = Callable[[int, Any], None]


def stream(arrays: Sequence[Any], pieces: Mapping[int, Sequence[Any]], receive: _Receiver) -> None:
    """Call ``receive(number, chunks)`` for each list of keys. Memory holds a few at a time."""
    # dask.optimize would treat each array alone, and fuse a copy of the solver into every one.
    merged = HighLevelGraph.merge(*(array.dask for array in arrays))
    graph = dict(dask.array.optimize(merged, [array.__dask_keys__() for array in arrays]))
    name = f"piece-{uuid4().hex}"
    keys = [(name, number) for number in pieces]
    graph |= {key: Task(key, _bundle, *map(TaskRef, pieces[key[1]])) for key in keys}

    scheduler: Any = get_scheduler(collections=arrays)
    client = getattr(scheduler, "__self__", None)
    if hasattr(client, "nthreads"):
        from distributed import futures_of

        # Optimising drops what was persisted, since it needs no computing.
        persisted = {future.key: future for array in arrays for future in futures_of(array)}
        _on_cluster(client, graph | persisted, keys, receive)
    elif _calls_back(scheduler):
        _at_once(scheduler, graph, keys, receive)
    else:
        _in_turn(scheduler, graph, keys, receive)


def _bundle(*chunks: Any) -> tuple[Any, ...]:
    return chunks


def _discard(piece: object) -> None:
    """Return nothing. dask keeps the results that it is asked for, so it is asked for these."""


def _known(value: Any) -> Any:
    return value


def _calls_back(scheduler: Any) -> bool:
    starts: list[object] = []
    with Callback(start=starts.append):
        scheduler({}, [])
    return bool(starts)


def _at_once(scheduler: Any, graph: _Graph, keys: list[_Key], receive: _Receiver) -> None:
    waiting = set(keys)

    def finished(key: Any, result: Any, *state: Any) -> None:
        if key in waiting:
            receive(key[1], result)
            waiting.remove(key)

    ends = {(f"end-{key[0]}", key[1]): key for key in keys}
    tasks = graph | {end: Task(end, _discard, TaskRef(key)) for end, key in ends.items()}
    with Callback(posttask=finished):
        # Left to optimise, the scheduler of processes would fuse each piece into its end.
        scheduler(cull(tasks, list(ends))[0], list(ends), optimize_graph=False)
    # Callbacks are global, so a computation in another thread may have taken this one.
    _in_turn(scheduler, graph, sorted(waiting), receive)


def _in_turn(scheduler: Any, graph: _Graph, keys: list[_Key], receive: _Receiver) -> None:
    held: dict[Any, Any] = {}
    for subgraph, wanted in _steps(graph, keys, held):
        known = {key: Task(key, partial(_known, value)) for key, value in held.items()}
        values = scheduler(cull(subgraph | known, wanted)[0], wanted)
        held.update(zip(wanted, values, strict=True))
        receive(wanted[0][1], held.pop(wanted[0]))


def _on_cluster(client: Any, graph: _Graph, keys: list[_Key], receive: _Receiver) -> None:
    """Keep the workers busy, but no further ahead of the disk than two pieces a thread."""
    from distributed import as_completed

    held: dict[Any, Any] = {}
    running = as_completed()

    def drain(limit: int) -> None:
        while running.count() > limit:
            future = next(running)
            receive(future.key[1], future.result())
            future.release()

    try:
        for subgraph, wanted in _steps(graph, keys, held):
            held.update(zip(wanted, client.get(subgraph, wanted, sync=False), strict=True))
            running.add(held.pop(wanted[0]))
            drain(1 + 2 * sum(client.nthreads().values()))
        drain(0)
    finally:
        running.clear()
        held.clear()


def _steps(
    graph: _Graph, keys: list[_Key], held: dict[Any, Any]
) -> Iterator[tuple[_Graph, list[Any]]]:
    """Yield each piece's tasks, and the keys to ask for: the piece, then what later ones need.

    The caller keeps the latter, such as the baseline, in ``held``, from where they are dropped
    after their last use.
    """
    subgraphs = {key: cull(graph, [key])[0] for key in keys}
    users = Counter(task for subgraph in subgraphs.values() for task in subgraph)
    for key in keys:
        subgraph = subgraphs.pop(key)
        yield subgraph, [key, *(task for task in subgraph if users[task] > 1 and task not in held)]
        users.subtract(subgraph.keys())
        for task in [task for task in held if not users[task]]:
            del held[task]
