"""The functions of `products`, for kernels. Importing this module lets compiled code call them."""

from collections.abc import Callable

from numba.extending import overload

from xgravity.numerics import products
from xgravity.numerics.arrays import Floats, Integers
from xgravity.numerics.notation import packs, repeated, total
from xgravity.numerics.packs import OPTIONS


def _compiled_form_of(function: Callable) -> Callable[[Callable], Callable]:
    def register(implementation: Callable) -> Callable:
        overload(function, jit_options=OPTIONS, strict=False)(lambda *types: implementation)
        return implementation

    return register


@_compiled_form_of(products.contract)
def _contract(m: Floats, x: Floats, out: Floats) -> None:
    last = len(m) - 1
    for a in range(0, len(m), 2):  # Two rows at a time; an odd one is paired with itself.
        other = min(a + 1, last)
        own, others = min(a, len(x) - 1), min(other, len(x) - 1)
        for j in packs(0, m.shape[2]):
            first = second = repeated(0.0)
            for b in range(m.shape[1]):
                first += m[a, b, j] * x[own, b, j]
                second += m[other, b, j] * x[others, b, j]
            out[a, j], out[other, j] = first, second


@_compiled_form_of(products.spread)
def _spread(m: Floats, x: Floats, out: Floats) -> None:
    n_rows, size = out.shape[1:]
    if len(out) > 1:
        for a in range(len(m)):
            for b in range(n_rows):
                for j in packs(0, size):
                    out[a, b, j] = m[a, b, j] * x[a, j]
        return
    for b in range(n_rows):
        for j in packs(0, size):
            out[0, b, j] = 0.0
    for a in range(0, len(m), 2):
        other = min(a + 1, len(m) - 1)
        for j in packs(0, size):
            first, second = x[a, j], x[other, j] * float(other - a)
            for b in range(n_rows):
                out[0, b, j] = out[0, b, j] + m[a, b, j] * first + m[other, b, j] * second


@_compiled_form_of(products.sum_columns)
def _sum_columns(
    shares: Floats,
    matrices: tuple[Floats, Floats],
    is_used: Integers,
    x: Floats,
    outs: tuple[Floats, Floats],
) -> None:
    first, second = matrices
    for s in range(len(first)):
        n_rows = first.shape[1] if is_used[s] else 0
        for u in range(len(outs[0])):
            for j in packs(0, first.shape[2]):
                a = b = repeated(0.0)
                for i in range(n_rows):
                    factor = shares[s, u, i, j] * x[s, i] if len(shares) else repeated(x[s, i])
                    a += first[s, i, j] * factor
                    b += second[s, i, j] * factor
                outs[0][u, s, j], outs[1][u, s, j] = a, b


@_compiled_form_of(products.sum_rows)
def _sum_rows(
    shares: Floats,
    matrices: tuple[Floats, Floats],
    is_used: Integers,
    x: Floats,
    room: Floats,
    outs: tuple[Floats, Floats],
) -> None:
    first, second = matrices
    for s in range(len(first)):
        if not is_used[s]:
            for j in packs(0, first.shape[2]):
                outs[0][s, j] = outs[1][s, j] = 0.0
            continue
        for u in range(shares.shape[1]):  # The shares are large, so read them in order.
            for i in range(first.shape[1]):
                for j in packs(0, first.shape[2]):
                    term = shares[s, u, i, j] * x[u, s, j]
                    room[i, j] = room[i, j] + term if u else term
        for i in range(first.shape[1]):
            a = b = repeated(0.0)
            for j in packs(0, first.shape[2]):
                mixed = room[i, j] if len(shares) else x[0, s, j]
                a += first[s, i, j] * mixed
                b += second[s, i, j] * mixed
            outs[0][s, i], outs[1][s, i] = total(a), total(b)
