"""What every writer takes: a table's labels and values, and how to show them."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from xgravity.analysis.table import DIGITS
from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.schema.dims import CORE_DIMS


@dataclass(frozen=True)
class Sheet:
    frame: pd.DataFrame
    long_names: Mapping[Hashable, str] = field(default_factory=dict)
    is_raw: bool = False

    @cached_property
    def digits(self) -> int | None:
        """Give the decimals of `table`, unless arithmetic has undone its rounding."""
        digits = self.frame.attrs.get(DIGITS)
        values = self.frame.select_dtypes("floating").to_numpy(float, na_value=np.nan)
        return digits if digits is not None and is_rounded(values, digits) else None

    @property
    def labels(self) -> pd.DataFrame:
        """Give the index as columns, or none if it only numbers the rows."""
        index = self.frame.index
        if _numbers_rows(self.frame):
            return pd.DataFrame(index=range(len(index)))
        return index.set_names(range(index.nlevels)).to_frame(index=False)

    def flat(self, unique: bool = False) -> pd.DataFrame:
        """Put labels and values under one row of headers, in types that any file can hold."""
        labels, frame = self.labels, self.frame
        unnamed = (
            ["index"] if labels.shape[1] == 1 else [f"level_{i}" for i in range(labels.shape[1])]
        )
        names = [
            default if name is None else name
            for name, default in zip(frame.index.names, unnamed, strict=False)
        ]
        headers = pd.Index(map(flat_name, [*names, *frame.columns]), dtype=object)
        if not headers.is_unique and (
            unique or (frame.columns.nlevels > 1 and frame.columns.is_unique)
        ):
            repeated = listing(headers[headers.duplicated()].unique())
            raise InputError(f"Several columns would be named {repeated}. Rename them.")
        parts = (labels, frame.reset_index(drop=True))
        columns = [_plain(column) for part in parts for _, column in part.items()]
        flat = pd.DataFrame(dict(enumerate(columns)), labels.index, copy=False)
        return flat.set_axis(headers, axis=1)


def flat_name(header: Any) -> str:
    """Join the levels of a heading, so that ``("Welfare", "hard")`` becomes ``Welfare_hard``."""
    parts = header if isinstance(header, tuple) else (header,)
    return "_".join(str(part) for part in parts if str(part))


def is_rounded(values: np.ndarray, digits: int) -> bool:
    return np.allclose(values.round(digits), values, rtol=1e-12, atol=0, equal_nan=True)


def _numbers_rows(frame: pd.DataFrame) -> bool:
    """Tell whether unnamed integers only count rows, or are left from a tidy table."""
    index = frame.index
    if index.names != [None] or not (index.empty or pd.api.types.is_integer_dtype(index)):
        return False
    has_text = not all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    holds_years = index.isin(range(1800, 2101)).all() and "year" not in frame.columns
    has_own_labels = any(dim in frame.columns for dim in CORE_DIMS) or (
        has_text and not holds_years
    )
    return has_own_labels or np.array_equal(np.sort(index), np.arange(len(index)))


def _plain(column: pd.Series) -> pd.Series:
    """Turn intervals, periods, tuples and dates with a time zone into text."""
    is_coded = isinstance(column.dtype, pd.CategoricalDtype)
    values = column.cat.categories if is_coded else column
    kind = pd.api.types.infer_dtype(values)
    if (
        kind in ("interval", "period")
        or kind.startswith("mixed")
        or getattr(values.dtype, "tz", None)
    ):
        return column.astype(object).map(str, na_action="ignore")
    return column
