"""A table as the text that a reader sees, before any markup."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xgravity.analysis.table import BOUNDS, ESTIMATE
from xgravity.inputs.labels import show
from xgravity.io.export.sheet import Sheet, is_rounded

_MOST_DIGITS = 6
_USUAL_DIGITS = 3


class Column(NamedTuple):
    header: tuple[str, ...]  # from the top row down
    cells: list[str]  # empty where a value is missing
    is_number: bool = False
    intervals: list[str] | None = None


def label_columns(sheet: Sheet) -> list[Column]:
    above = ("",) * (len(_header_levels(sheet.frame)) - 1)
    return [
        Column((*above, _text(name)), [_text(label) for label in labels])
        for name, (_, labels) in zip(sheet.frame.index.names, sheet.labels.items(), strict=False)
    ]


def row_labels(labels: list[Column], n_rows: int) -> Iterator[list[str]]:
    """Give each row's labels. An outer label stands only once for its rows."""
    previous: list[str] = []
    for i in range(n_rows):
        names = [column.cells[i] for column in labels]
        yield [
            "" if names[:depth] == previous[:depth] and depth < len(names) else name
            for depth, name in enumerate(names, 1)
        ]
        previous = names


def value_columns(sheet: Sheet) -> list[Column]:
    """Turn values into text. A median or an estimate and its bounds make one column."""
    frame, depth = sheet.frame, len(_header_levels(sheet.frame))
    step = len(BOUNDS) if depth < frame.columns.nlevels else 1
    columns = []
    for i in range(0, frame.shape[1], step):
        name, values = frame.columns[i], frame.iloc[:, i]
        header = tuple(map(_text, name[:depth] if frame.columns.nlevels > 1 else [name]))
        if values.dtype.kind not in "fiu":
            columns.append(Column(header, [_text(value) for value in values]))
            continue
        cells, *bounds = (_numbers(frame.iloc[:, i + j], sheet.digits) for j in range(step))
        intervals = [low and f"[{low}, {high}]" for low, high in zip(*bounds, strict=True)]
        columns.append(Column(header, cells, True, intervals or None))
    return columns


def _header_levels(frame: pd.DataFrame) -> list[Any]:
    """Name the levels of headings, but not the statistic if it is as `table` left it."""
    names, columns = list(frame.columns.names), frame.columns
    if len(names) == 1 or names[-1] != "statistic":
        return names
    bounds = (ESTIMATE, *BOUNDS[1:]) if columns[0][-1] == ESTIMATE else BOUNDS
    triples = [(*name[:-1], bound) for name in columns[:: len(bounds)] for bound in bounds]
    return names[:-1] if list(columns) == triples else names


def _numbers(values: pd.Series, digits: int | None) -> list[str]:
    numbers = values.to_numpy(float, na_value=np.nan)
    if values.dtype.kind != "f":
        digits = 0
    elif digits is None:  # as many as the user has rounded to
        fits = (d for d in range(_MOST_DIGITS + 1) if is_rounded(numbers, d))
        digits = next(fits, _USUAL_DIGITS)
    return ["" if np.isnan(number) else f"{number:z.{digits}f}" for number in numbers]


def _text(label: Any) -> str:
    """Write a label on one line."""
    if isinstance(label, tuple):
        return ", ".join(map(_text, label))
    if pd.isna(label):
        return ""
    if isinstance(label, float | np.floating):
        return f"{label:.12g}"
    text = show(label).strip("'") if isinstance(label, pd.Timestamp) else str(label)
    return " ".join(text.split())
