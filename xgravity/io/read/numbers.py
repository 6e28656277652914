"""Read numbers as people type them, and refuse those that can be read two ways."""

from copy import copy
from numbers import Number
from string import ascii_lowercase

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xgravity.errors import InputError, Option, Remedy
from xgravity.io.read import parallel
from xgravity.io.read.table import Table, as_text
from xgravity.numerics.arrays import Floats, Mask

MISSING = [
    *("", ".", "..", "...", "-", "\N{EN DASH}", "\N{EM DASH}", "#N/A", "<NA>", "None"),
    *("NA", "N/A", "NULL", "NaN", "na", "n/a", "n.a.", "null", "nan"),
    *(f".{letter}" for letter in ascii_lowercase),  # Stata's
]
_SPACERS = " '\N{RIGHT SINGLE QUOTATION MARK}\xa0\u2009\u202f"
_OTHER_MARK = {".": ",", ",": "."}
TRUTH = {"true": "1", "false": "0"}


def is_blank(cells: pd.Series) -> Mask:
    codes, distinct = pd.factorize(cells)
    return np.array([not as_text(cell) for cell in distinct] + [True])[codes]


def has_decimal_point(cells: pd.Series) -> bool:
    """Tell whether some cell has a dot that cannot separate thousands."""
    return bool(cells.str.fullmatch(r"-?\d+\.(\d{1,2}|\d{4,})").any())


def parse(
    cells: pd.Series, table: Table, title: str, decimal: str | None, takes_percent: bool = False
) -> Floats:
    """Read one column as floats, NaN where a cell is missing. Rates may be written as 25%."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.astype(object)
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan)
    if cells.dtype != object and pd.api.types.is_string_dtype(cells):
        text = _Text(cells, table, title)
        if takes_percent and text.has_percent_sign():
            return text.percentages(decimal)
        return text.numbers(decimal)
    # In a workbook or a column of objects, some cells are numbers already.
    cells = cells.astype(object)
    is_number = np.fromiter((isinstance(cell, Number) for cell in cells), bool, len(cells))
    values = np.empty(len(cells))
    values[is_number] = cells[is_number].to_numpy(float)
    typed = cells[~is_number].map(as_text).astype(pd.ArrowDtype(pa.string()))
    if takes_percent and _Text(typed, table, title).has_percent_sign():
        return parse(cells.map(as_text).astype(typed.dtype), table, title, decimal, takes_percent)
    values[~is_number] = _Text(typed, table, title).numbers(decimal)
    return values


class _Text:
    def __init__(self, cells: pd.Series, table: Table, title: str) -> None:
        self.rows, self.table, self.title = cells.index, table, title
        self.text = pa.chunked_array(pa.array(cells))

    def numbers(self, decimal: str | None) -> Floats:
        values = self._plain(decimal)
        if values is None or (decimal is None and self._may_group_by_dots()):
            values = self._formatted(decimal)
        return values

    def has_percent_sign(self) -> bool:
        return bool(pc.any(pc.match_substring(self.text, "%")).as_py())

    def percentages(self, decimal: str | None) -> Floats:
        """Read 25% as 0.25. Beside it, a bare 10 or 0.1 could be meant in either way."""
        is_signed = pc.match_substring_regex(self.text, r"\d\s*\x{a0}?\x{202f}?%\s*$")
        signed, bare = _indices(is_signed), copy(self)
        unsigned = pc.replace_substring_regex(self.text, r"%\s*$", "")
        bare.text = pc.if_else(is_signed, unsigned, self.text)
        values = bare.numbers(decimal)
        if len(unclear := np.setdiff1d(np.flatnonzero(np.nan_to_num(values)), signed)):
            raise InputError(
                f"{self._cell(unclear[0])}, but other cells have a percent sign.",
                "Give it to all of them, or write all as fractions: 0.25 for 25%.",
            )
        return values / 100

    def _plain(self, decimal: str | None) -> Floats | None:
        """Read numbers as programs write them, which is quick, or return None."""
        text = self.text
        if decimal == ",":
            if pc.any(pc.match_substring(text, ".")).as_py():
                return None
            text = pc.replace_substring(text, ",", ".")
        try:
            return parallel.convert(text, float, _cast)
        except pa.ArrowInvalid:
            return None

    def _may_group_by_dots(self) -> bool:
        """Tell whether there are dots, and all of them could separate thousands."""
        any_dot = False
        for chunk in self.text.chunks:
            dotted = _without_missing(chunk.filter(pc.match_substring(chunk, "."))).drop_null()
            if len(dotted) and not pc.all(_fits(dotted, ",")).as_py():
                return False
            any_dot |= len(dotted) > 0
        return any_dot

    def _formatted(self, decimal: str | None) -> Floats:
        text = pc.utf8_trim_whitespace(self.text)
        text = pc.utf8_lower(_without_missing(pc.replace_substring(text, "\N{MINUS SIGN}", "-")))
        for word, digit in TRUTH.items():
            text = pc.if_else(pc.equal(text, word), digit, text)
        misfits = {mark: _indices(pc.invert(_fits(text, mark))) for mark in decimal or ".,"}
        mark = min(misfits, key=lambda mark: len(misfits[mark]))
        if len(misfits[mark]):
            if self.text[int(misfits[mark][0])].as_py().startswith("="):
                raise InputError(
                    f"{self._cell(misfits[mark][0])}, a formula that was never calculated.",
                    "Open the file in a spreadsheet, recalculate it, and save it again.",
                )
            raise InputError(
                f"{self._cell(misfits[mark][0])}, which is not a number with the decimal mark "
                f"{mark!r}. Correct it, or leave it empty if it is missing."
            )
        marked = _indices(pc.match_substring_regex(text, "[.,]"))
        if decimal is None and len(marked) and not len(misfits[","]) and mark == ".":
            self._require_plain_decimals(text, marked)
        digits = pc.replace_substring_regex(text, f"[{_OTHER_MARK[mark]}{_SPACERS}+]", "")
        return pc.cast(pc.replace_substring(digits, ",", "."), pa.float64()).to_numpy()

    def _require_plain_decimals(self, text: pa.ChunkedArray, marked: np.ndarray) -> None:
        """Refuse numbers that fit both marks. With commas between cells, only 1.200 and 40 do."""
        if self.table.delimiter == "," and not pc.any(pc.match_substring(text, ",")).as_py():
            padded = pc.any(pc.match_substring_regex(text, r"\.\d\d0$")).as_py()
            if not (padded and pc.any(pc.match_substring_regex(text, r"^[1-9]\d*$")).as_py()):
                return
        raise InputError(
            f"{self._cell(marked[0])}, where the mark may separate decimals or thousands, and no "
            "other cell tells which.",
            Remedy("Say it with ", Option("decimal", "."), " or ", Option("decimal", ","), "."),
        )

    def _cell(self, position: int) -> str:
        cell = self.text[int(position)].as_py().strip()
        return f"In {self.table.row(self.rows[position])}, {self.title!r} is {cell!r}"


def _cast(text: pa.Array) -> Floats:
    """Cast to floats. Most columns have no missing cell, and looking costs as much as the cast."""
    try:
        pc.cast(text[:200], pa.float64())  # a cast that fails is slow, so try a few cells first
        numbers = pc.cast(text, pa.float64())
    except pa.ArrowInvalid:
        numbers = pc.cast(_without_missing(text), pa.float64())
    return numbers.to_numpy(zero_copy_only=False)


def _without_missing(text: pa.Array) -> pa.Array:
    missing = pc.is_in(text, pa.array(MISSING, text.type))
    return (
        pc.if_else(missing, pa.scalar(None, text.type), text) if pc.any(missing).as_py() else text
    )


def _fits(text: pa.Array, mark: str) -> pa.Array:
    """Mark the cells that are numbers with this decimal mark. Thousands may be grouped."""
    group = f"[{_OTHER_MARK[mark]}{_SPACERS}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})"
    number = rf"({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?"
    return pc.match_substring_regex(text, f"^[+-]?({number}|inf|infinity)$")


def _indices(mask: pa.Array) -> np.ndarray:
    return np.flatnonzero(pc.fill_null(mask, False))
