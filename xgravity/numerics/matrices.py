"""Compiled passes over a square matrix whose sides are padded to whole packs.

Rows are taken several at a time, so a range of them must be whole packs too.
"""

import numpy as np

from xgravity.numerics.arrays import Floats, Integers
from xgravity.numerics.network import WEAK_LINK
from xgravity.numerics.notation import packs, repeated, total
from xgravity.numerics.packs import compiled

FIRST = np.intp(0)  # for `start`: a literal 0 would compile a function a second time


@compiled
def multiply(matrix: Floats, start: int, stop: int, size: int, x: Floats, out: Floats) -> None:
    """Set out[start:stop] = matrix[start:stop] @ x, four rows at a time."""
    for j in range(start, stop, 4):
        a = b = c = d = repeated(0.0)
        for k in packs(0, size):
            a += matrix[j, k] * x[k]
            b += matrix[j + 1, k] * x[k]
            c += matrix[j + 2, k] * x[k]
            d += matrix[j + 3, k] * x[k]
        for row, sums in enumerate((a, b, c, d)):
            out[np.uintp(j + row)] = total(sums)  # Unsigned, it needs no test for a negative index.


@compiled
def accumulate(matrix: Floats, start: int, stop: int, size: int, x: Floats, out: Floats) -> None:
    """Add x[start:stop] @ matrix[start:stop] to out, eight rows at a time."""
    for j in range(start, stop, 8):
        y = x[np.uintp(j) :]
        a, b, c, d, e, f, g, h = y[0], y[1], y[2], y[3], y[4], y[5], y[6], y[7]
        for k in packs(0, size):
            first = out[k] + a * matrix[j, k] + b * matrix[j + 1, k]
            first = first + c * matrix[j + 2, k] + d * matrix[j + 3, k]
            second = e * matrix[j + 4, k] + f * matrix[j + 5, k]
            out[k] = first + (second + g * matrix[j + 6, k] + h * matrix[j + 7, k])


@compiled
def invert(matrix: Floats, size: int, factors: Floats) -> None:
    """Invert a diagonally dominant matrix in place, by Gauss-Jordan with eight pivots at a time."""
    for start in range(0, size, 8):
        stop = start + 8
        for p in range(start, stop):
            scale, matrix[p, p] = 1.0 / matrix[p, p], 1.0
            for k in packs(0, size):
                matrix[p, k] = matrix[p, k] * scale
            for q in range(start, stop):
                if q != p:
                    factor, matrix[q, p] = matrix[q, p], 0.0
                    for k in packs(0, size):
                        matrix[q, k] = matrix[q, k] - factor * matrix[p, k]
        for row in range(size):
            if not start <= row < stop:
                for p in range(start, stop):
                    factors[p], matrix[row, p] = -matrix[row, p], 0.0
                accumulate(matrix, start, stop, size, factors, matrix[row])


@compiled
def is_well_linked(
    matrix: Floats, by_row: Floats, by_column: Floats, volume: Floats, n: int, queue: Integers
) -> bool:
    """Test whether links that matter to each node join it to the one of the largest ``volume``.

    A link is an entry of the matrix times its two factors. Nodes with a negative volume do not
    count, and ``volume`` is used up.
    """
    needed, n_nodes = volume, 0
    queue[0] = 0
    for i in range(n):
        needed[i] *= WEAK_LINK
        n_nodes += needed[i] >= 0.0
        if needed[i] > needed[queue[0]]:
            queue[0] = i
    needed[queue[0]] = -1.0
    visited, linked = 0, 1
    while visited < linked < n_nodes:
        j = queue[visited]
        visited += 1
        for i in range(n):
            if needed[i] >= 0.0:
                needed[i] -= matrix[j, i] * by_column[i] * by_row[j]
                needed[i] -= matrix[i, j] * by_column[j] * by_row[i]
                if needed[i] < 0.0:
                    queue[linked] = i
                    linked += 1
    return linked >= n_nodes
