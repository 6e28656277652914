"""Write a loop once, for NumPy and for a kernel::

    for s in each(n_rows):
        for i in packs(0, size):
            y[s, i] = np.exp(x[s, i] - w[i])

In NumPy each loop runs once and its index is a slice, so this is one operation on whole arrays.
`packs.py` teaches numba the same words: there `each` counts, and `packs` takes eight at a time.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from xgravity.numerics.arrays import Integers, Values


def each(count: int) -> Iterator[Any]:
    """Go through the indices below ``count``."""
    yield slice(0, count)


def listed(indices: Integers) -> Iterator[Any]:
    """Go through these indices, which must all differ."""
    yield indices


def packs(start: int, stop: int) -> Iterator[Any]:
    """Go through a last axis that is padded to whole packs."""
    yield slice(start, stop)


def repeated(value: float) -> Values:
    """Make a pack of one value, as the start of a sum."""
    return value


def column(values: Values) -> Values:
    """Repeat along the last axis the values that were read with an index from `each`."""
    return values[..., None]


def summed(values: Values) -> Values:
    """Mark a term of a sum over `each`, whose index is the first: ``y += summed(x[s, i])``."""
    return values.sum(axis=0)


def highest(values: Values) -> Values:
    """Mark a term of a maximum over `each`, as `summed` does for a sum."""
    return values.max(axis=0)


def total(values: Values) -> Values:
    """Add up a pack."""
    return np.sum(values, axis=-1)


def largest(values: Values) -> float:
    """Find the maximum of a pack. In a kernel this may drop NaN, as ``np.maximum`` does there."""
    return float(np.max(values))


def if_positive(test: Values, yes: Values, no: Values) -> Values:
    """Choose ``yes`` where ``test`` is above zero, and ``no`` elsewhere and for NaN."""
    return np.where(test > 0, yes, no)
