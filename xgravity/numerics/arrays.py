"""Names for the kinds of array, and the layout that kernels need."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]
Values = Any  # an array in NumPy, or a pack of its numbers in a kernel

WIDTH = 8  # numbers in a pack; LLVM splits this up on processors with narrower registers


def padded(n: int) -> int:
    """Round a length up to whole packs."""
    return (n + WIDTH - 1) // WIDTH * WIDTH


def aligned(*shape: int, dtype: type = float) -> NDArray[Any]:
    """Return zeros whose packs do not straddle cache lines."""
    memory: NDArray[Any] = np.zeros(math.prod(shape) + WIDTH, dtype)
    start = -memory.__array_interface__["data"][0] // memory.itemsize % WIDTH
    return memory[start : start + math.prod(shape)].reshape(shape)
