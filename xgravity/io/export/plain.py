"""CSV and Parquet files."""

import csv
from pathlib import Path

import pandas as pd

from xgravity.io.export.sheet import Sheet

# Text that a spreadsheet would run, or that looks as if it had been made safe already.
# A negative number is none, and a column of mixed types holds its numbers as text.
_FORMULA = r"^(?='*[-=+@\t\r])(?!-[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?\Z)"


def write_csv(sheet: Sheet, path: Path) -> None:
    frame = sheet.flat()
    labels = {
        i: pd.Series(column.dropna().unique(), dtype=object)
        for i, (_, column) in enumerate(frame.items())
        if pd.api.types.infer_dtype(getattr(column.dtype, "categories", column)) == "string"
    }
    headers = pd.Series(frame.columns, dtype=object)
    written = "".join(label for text in (headers, *labels.values()) for label in text)
    # Python's csv module quotes a carriage return only where it ends the lines.
    has_return = "\r" in written
    if not sheet.is_raw:
        for i, text in labels.items():
            if not (safe := _as_text(text)).equals(text):
                replacements = dict(zip(text, safe, strict=True))
                frame.isetitem(i, frame.iloc[:, i].astype(object).map(replacements))
        frame.columns = _as_text(headers)
    frame.to_csv(
        path,
        index=False,
        encoding="utf-8" if sheet.is_raw or written.isascii() else "utf-8-sig",
        quoting=csv.QUOTE_NONNUMERIC if has_return else csv.QUOTE_MINIMAL,
    )


def _as_text(text: pd.Series) -> pd.Series:
    return text.str.replace(_FORMULA, "'", regex=True)


def write_parquet(sheet: Sheet, path: Path) -> None:
    sheet.flat(unique=True).to_parquet(path, index=False)
