"""A small dense matrix for each lane of a pack: inverses and products, for kernels.

Blocks are (pack, row, column, lane), and the vectors that they multiply are (row, padded lane).
"""

from xgravity.numerics.arrays import WIDTH, Floats
from xgravity.numerics.notation import repeated
from xgravity.numerics.packs import compiled, index


@compiled
def invert_blocks(blocks: Floats) -> None:
    """Invert in place, by Gauss-Jordan elimination. It does not pivot, so order rows well."""
    n, lanes = blocks.shape[1], index(0)
    for pack in range(len(blocks)):
        block = blocks[pack]
        for p in range(n):
            per_pivot = 1.0 / block[p, p, lanes]
            block[p, p, lanes] = 1.0
            for b in range(n):
                block[p, b, lanes] *= per_pivot
            for a in range(n):
                if a != p:
                    factor = block[a, p, lanes]
                    block[a, p, lanes] = 0.0
                    for b in range(n):
                        block[a, b, lanes] -= factor * block[p, b, lanes]


@compiled
def apply_blocks(blocks: Floats, x: Floats, out: Floats) -> None:
    """Set out = block @ x in every lane, four rows at a time."""
    n, lanes = blocks.shape[1], index(0)
    for pack in range(len(blocks)):
        block, at = blocks[pack], index(pack * WIDTH)
        for a in range(0, n, 4):
            b, c, d = min(a + 1, n - 1), min(a + 2, n - 1), min(a + 3, n - 1)
            first = second = third = fourth = repeated(0.0)
            for k in range(n):
                value = x[k, at]
                first += block[a, k, lanes] * value
                second += block[b, k, lanes] * value
                third += block[c, k, lanes] * value
                fourth += block[d, k, lanes] * value
            out[a, at], out[b, at], out[c, at], out[d, at] = first, second, third, fourth
