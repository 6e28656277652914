"""Keep apart dask arrays that have one name but other values.

xarray's ``.chunk()`` names an array after its bytes as they lie in memory, and so does dask's
arithmetic with an operand in memory. A square array and its transposed view therefore give one
name, as does all that is derived from them, and in one graph either would stand for both.
"""

from typing import Any

import numpy as np

from xgravity.errors import InputError


def named_by_values(values: Any, chunks: tuple[Any, ...]) -> Any:
    """Make a dask array of values in memory, which `distinct` need not rename."""
    import dask.array as da
    from dask.base import tokenize

    values = np.asarray(values, order="C")
    return da.from_array(values, chunks, name=f"values-{tokenize(values, chunks)}")


def distinct(data: Any) -> Any:
    """Return the array under names that follow from its values. Nothing is computed."""
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    layers, needs = data.dask.layers, data.dask.dependencies
    sources = {name: chunks for name in sorted(layers) if (chunks := _held(name, layers[name]))}
    if not sources:
        return data
    if sources.keys() - {data.name}.union(*needs.values()):  # its task lost out to a namesake
        raise InputError(
            "A lazy input combines an array with the same one reversed, which dask has mistaken "
            "for each other. Stack such shocks with xg.scenarios, or .compute() each of them first."
        )
    suffix, derived = tokenize(*sources.values()), set(sources)
    while more := {name for name in layers if needs[name] & derived} - derived:
        derived |= more

    tasks = {key: task for name in derived for key, task in layers[name].items()}
    names = {key: _renamed(key, suffix) for key in tasks}
    name, kept = _renamed(data.name, suffix), layers.keys() - derived
    layer = {names[key]: _redirected(task, names, names[key]) for key, task in tasks.items()}
    graph = HighLevelGraph(
        {**{other: layers[other] for other in kept}, name: layer},
        {**{other: needs[other] for other in kept}, name: set(kept)},
    )
    return da.Array(graph, name, data.chunks, data.dtype)


def _held(name: Any, layer: Any) -> list[np.ndarray]:
    """Return the chunks of a layer made from an array in memory that could be transposed."""
    if not (str(name).startswith(("xarray-", "array-")) and layer.is_materialized()):
        return []
    chunks = (chunk for chunk in layer.values() if isinstance(chunk, np.ndarray))
    return [np.ascontiguousarray(chunk) for chunk in chunks if chunk.ndim > 1]


def _renamed(key: Any, suffix: str) -> Any:
    if isinstance(key, tuple):
        return (_renamed(key[0], suffix), *key[1:])
    return f"distinct-{key}-{suffix}"


def _redirected(task: Any, names: dict[Any, Any], key: Any) -> Any:
    """Point a task at new names. dask's ``clone`` handles only the older of its two kinds."""
    from dask.core import get_dependencies, subs
    from dask.task_spec import GraphNode

    if isinstance(task, GraphNode):
        return task.substitute(names, key=key)
    for needed in get_dependencies(names, task=task):
        task = subs(task, needed, names[needed])
    return task
