"""Choose dask chunks by what they will produce, and refuse what fits only in chunks."""

import math
from collections.abc import Hashable, Iterable, Mapping
from itertools import accumulate, pairwise
from typing import Any

import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs.task_names import distinct, named_by_values
from xgravity.platforms import memory_free

Chunks = dict[Hashable, tuple[int, ...]]

_WORTH_CHECKING = 10**7  # bytes; asking the system would slow down a small solve
_RESERVE = 6 * 10**8  # bytes for what is yet to start: the compiler, threads and their buffers

GO_LAZY = Remedy(
    "To work chunk by chunk, add .chunk() to an input and write the result with xg.save.",
    action="in_parts",
)


class OutOfMemoryError(InputError, MemoryError):
    """A call is too large for the memory that this process may use."""


def is_lazy(array: xr.DataArray | xr.Variable) -> bool:
    """Tell whether dask holds the values. Asking for ``chunks`` takes ten times as long."""
    variable = array.variable if isinstance(array, xr.DataArray) else array
    return variable.__dask_graph__() is not None


def chunk_bytes() -> int:
    """Return a quarter of dask's ``array.chunk-size``, since a task holds several such arrays."""
    import dask.config
    import dask.utils

    return dask.utils.parse_bytes(dask.config.get("array.chunk-size")) // 4


def plan(sizes: Mapping[Hashable, int], arrays: Iterable[xr.DataArray], item_bytes: int) -> Chunks:
    """Respect every cut that the arrays have, and cut further, first dims first, to fit."""
    cuts = {dim: {0, size} for dim, size in sizes.items()}
    for array in arrays:
        for dim, lengths in array.variable.chunksizes.items():
            if dim in cuts:
                cuts[dim].update(accumulate(lengths))
    chunks = {
        dim: tuple(b - a for a, b in pairwise(sorted(at))) or (0,) for dim, at in cuts.items()
    }
    for dim in sizes:
        others = math.prod(max(lengths) for other, lengths in chunks.items() if other != dim)
        limit = max(1, chunk_bytes() // max(1, item_bytes * others))
        chunks[dim] = tuple(part for length in chunks[dim] for part in _split(length, limit))
    return chunks


def require_room(n_bytes: int, what: str, *remedies: str | Remedy) -> None:
    """Refuse at once what would otherwise fill the memory slowly.

    ``n_bytes`` is the most that the caller will hold at one time, working copies included.
    """
    if n_bytes < _WORTH_CHECKING:
        return
    free = memory_free()
    room = free - min(_RESERVE, free // 4)
    if n_bytes > room:
        raise OutOfMemoryError(
            f"{what} would take {n_bytes / 1e9:,.1f} GB, and the memory here has room for "
            f"{room / 1e9:,.1f} GB.",
            *remedies,
        )


def chunked(data: Any, chunks: tuple[Any, ...]) -> Any:
    """Put a NumPy or dask array in these chunks."""
    import dask.array as da

    if isinstance(data, da.Array):
        return distinct(data).rechunk(chunks, method="tasks")
    return named_by_values(data, chunks)


def chunked_variable(variable: xr.Variable, chunks: Chunks) -> xr.Variable:
    """Chunk an array, leaving whole the dims that ``chunks`` does not name."""
    data = chunked(variable.data, tuple(chunks.get(dim, -1) for dim in variable.dims))
    return xr.Variable(variable.dims, data)


def _split(length: int, limit: int) -> list[int]:
    n_parts = max(1, -(-length // limit))
    return [length // n_parts + (part < length % n_parts) for part in range(n_parts)]
