"""Cut lazy parts into pieces, which are computed, written and journalled as one."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from xgravity.io.archive import schedulers
from xgravity.io.archive.contents import Part
from xgravity.schema.dims import ordered

Receiver = Callable[[int, Sequence[np.ndarray]], None]


class Block(NamedTuple):
    part: int
    chunk: tuple[int, ...]
    starts: dict[Hashable, int]


def group(parts: Sequence[Part]) -> list[list[Block]]:
    """Group the blocks that cover the same problems, since one task solves them all."""
    pieces = defaultdict(list)
    for number, part in enumerate(parts):
        dims, chunks = part.values.dims, part.values.data.chunks
        edges = [[0, *accumulate(lengths)] for lengths in chunks]
        cut = ordered(dim for dim, lengths in zip(dims, chunks, strict=True) if len(lengths) > 1)
        for index in np.ndindex(*map(len, chunks)):
            spans = {
                dim: tuple(at[i : i + 2]) for dim, at, i in zip(dims, edges, index, strict=True)
            }
            problems = tuple((spans[dim], str(dim)) for dim in cut)
            starts = {dim: span[0] for dim, span in spans.items()}
            pieces[problems].append(Block(number, index, starts))
    return [pieces[problems] for problems in sorted(pieces)]


def compute(parts: Sequence[Part], pieces: dict[int, list[Block]], receive: Receiver) -> None:
    """Compute these pieces, and hand each to ``receive`` with its number."""
    arrays = [part.values.data for part in parts]
    wanted = {
        number: [(arrays[block.part].name, *block.chunk) for block in blocks]
        for number, blocks in pieces.items()
    }
    schedulers.stream(arrays, wanted, receive)
