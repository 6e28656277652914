"""Excel workbooks."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from xgravity.errors import InputError
from xgravity.io.export.sheet import Sheet

_MOST_ROWS = 1_048_575  # below the header
_MOST_COLUMNS = 16_384
_GENERAL_WIDTH = 11  # characters that Excel shows of a number with no format
_WIDEST = 60


def require_room(n_rows: int, n_columns: int = 0) -> None:
    for size, most, kind, remedy in (
        (n_rows, _MOST_ROWS, "rows", "Select fewer problems"),
        (n_columns, _MOST_COLUMNS, "columns", "Turn it, keep it long"),
    ):
        if size > most:
            raise InputError(
                f"The table has {size:,} {kind}, and an Excel sheet holds {most:,}.",
                f"{remedy}, or export to .csv, .dta or .parquet.",
            )


def write_excel(sheet: Sheet, path: Path) -> None:
    import xlsxwriter

    n_labels = sheet.labels.shape[1]
    require_room(len(sheet.frame), n_labels + sheet.frame.shape[1])
    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd", "use_zip64": True}
    try:
        with xlsxwriter.Workbook(path, options | {"tmpdir": path.parent}) as workbook:
            _fill(workbook, sheet.flat(), n_labels, sheet.digits)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None  # the OSError that it wraps


def _fill(workbook: Any, frame: pd.DataFrame, n_labels: int, digits: int | None) -> None:
    page = workbook.add_worksheet("xgravity")
    page.freeze_panes(1, n_labels)
    fixed = None if digits is None else workbook.add_format({"num_format": f"{0:.{digits}f}"})
    left, right = (workbook.add_format({"bold": True, "align": side}) for side in ("left", "right"))
    formats = []
    for i, (header, column) in enumerate(frame.items()):
        is_fixed = i >= n_labels and column.dtype.kind == "f"
        formats.append(fixed if is_fixed else None)
        width = max(len(header), _width(column, digits if is_fixed else None))
        page.set_column(i, i, min(width + 2, _WIDEST))
        page.write_string(0, i, header, right if column.dtype.kind in "fiu" else left)
    for number, row in enumerate(frame.itertuples(index=False, name=None), 1):
        for i, value in enumerate(row):
            # Left to itself, xlsxwriter makes formulas and links of some labels.
            if isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
                page.write_string(number, i, str(value))
            elif not pd.isna(value):
                page.write(number, i, value, formats[i])


def _width(column: pd.Series, digits: int | None) -> int:
    if column.dtype.kind != "f":
        return max((len(str(value)) for value in column.dropna().unique()), default=0)
    if digits is None:
        return _GENERAL_WIDTH
    return max(len(f"{value:.{digits}f}") for value in (column.min(), column.max()))
