"""Products of stacked matrices, in NumPy. `packed_products` gives kernels the same four.

The last axis is padded to whole packs. Each product overwrites its last arguments.
"""

import numpy as np

from xgravity.numerics.arrays import Floats, Integers


def contract(m: Floats, x: Floats, out: Floats) -> None:
    """Set out[a, j] = sum_b m[a, b, j] x[a, b, j], where one ``a`` of ``x`` may serve all."""
    if len(m):
        np.einsum("abj,abj->aj", m, np.broadcast_to(x, m.shape), out=out)


def spread(m: Floats, x: Floats, out: Floats) -> None:
    """Set out[a, b, j] = m[a, b, j] x[a, j], summed over ``a`` if ``out`` has only one."""
    if not len(m):
        out[...] = 0.0
    elif len(out) == 1:
        np.einsum("abj,aj->bj", m, x, out=out[0])
    else:
        np.multiply(m, x[:, None], out=out)


def sum_columns(
    shares: Floats,
    matrices: tuple[Floats, Floats],
    is_used: Integers,
    x: Floats,
    outs: tuple[Floats, Floats],
) -> None:
    """Set, for both matrices, out[u, s, j] = sum_i shares[s, u, i, j] m[s, i, j] x[s, i].

    Empty ``shares`` count as 1. Where ``is_used[s]`` is 0, the matrices must be zero.
    """
    for m, out in zip(matrices, outs, strict=True):
        by_row = x[:, None, : m.shape[1]]
        if len(shares):
            np.einsum("suij,sij->usj", shares, m * by_row.mT, out=out)
        else:
            out[0] = (by_row @ m)[:, 0]


def sum_rows(
    shares: Floats,
    matrices: tuple[Floats, Floats],
    is_used: Integers,
    x: Floats,
    room: Floats,
    outs: tuple[Floats, Floats],
) -> None:
    """Set, for both matrices, out[s, i] = sum_uj shares[s, u, i, j] m[s, i, j] x[u, s, j].

    Kernels need ``room`` for one matrix.
    """
    mixed = np.einsum("suij,usj->sij", shares, x) if len(shares) else None
    for m, out in zip(matrices, outs, strict=True):
        sums = (m @ x[0, :, :, None])[:, :, 0] if mixed is None else np.vecdot(m, mixed)
        out[:, : m.shape[1]] = sums
