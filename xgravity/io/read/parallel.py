"""Long columns, worked through in parts on all cores. NumPy and Arrow release the GIL."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_BLOCK = 1 << 16  # rows whose temporaries stay in cache


def assign(target: np.ndarray, cells: np.ndarray, values: Any) -> None:
    """Do ``target[cells] = values``. Of repeated cells, any one may win."""
    values = np.broadcast_to(values, cells.shape)

    def fill(rows: slice) -> None:
        target[cells[rows]] = values[rows]

    for_blocks(len(cells), fill)


def for_blocks(n_rows: int, work: Callable[[slice], Any]) -> None:
    _run(work, (slice(start, start + _BLOCK) for start in range(0, n_rows, _BLOCK)))


def convert(column: pa.ChunkedArray, dtype: Any, how: Callable[[pa.Array], Any]) -> np.ndarray:
    """Make one NumPy array from the chunks of an Arrow column."""
    values = np.empty(len(column), dtype)
    spans = pairwise(accumulate(map(len, column.chunks), initial=0))

    def fill(chunk: pa.Array, span: tuple[int, int]) -> None:
        values[slice(*span)] = how(chunk)

    _run(fill, column.chunks, spans)
    return values


def to_frame(cells: pa.Table, positions: list[int]) -> pd.DataFrame:
    """Make a DataFrame whose text stays in Arrow's memory, with dictionaries as categories."""
    columns = dict(zip(positions, map(_to_pandas, cells.columns), strict=True))
    return pd.DataFrame(columns, copy=False)


def _to_pandas(column: pa.ChunkedArray) -> Any:
    if column.type in (pa.string(), pa.large_string()):
        return pd.arrays.ArrowExtensionArray(column)
    if column.type == pa.float64():
        return convert(column, float, lambda chunk: chunk.to_numpy(zero_copy_only=False))
    if not pa.types.is_dictionary(column.type) or column.null_count or not len(column):
        return column.to_pandas()
    labels = pa.chunked_array([chunk.dictionary for chunk in column.chunks]).unique()
    dtype = np.min_scalar_type(-len(labels) - 2)

    def recode(chunk: pa.Array) -> np.ndarray:
        codes = pc.index_in(chunk.dictionary, labels).to_numpy().astype(dtype)
        return codes.take(chunk.indices.to_numpy())

    codes = convert(column, dtype, recode)
    return pd.Categorical.from_codes(codes, labels.to_pandas(), validate=False)


def _run(work: Callable[..., Any], *arguments: Iterable[Any]) -> None:
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        list(pool.map(work, *arguments))
