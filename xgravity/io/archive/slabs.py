"""Cut an array into contiguous slabs of bounded size."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

_CELLS = 4_000_000


def slabs(shape: Sequence[int]) -> Iterator[tuple[slice, ...]]:
    n_outer = next(n for n in range(len(shape) + 1) if math.prod(shape[n:]) <= _CELLS)
    inner = tuple(slice(0, size) for size in shape[n_outer:])
    if n_outer == 0:
        if math.prod(shape):
            yield inner
        return
    length, step = shape[n_outer - 1], _CELLS // math.prod(shape[n_outer:])
    for index in np.ndindex(*shape[: n_outer - 1]):
        for start in range(0, length, step):
            cut = slice(start, min(start + step, length))
            yield (*(slice(at, at + 1) for at in index), cut, *inner)
