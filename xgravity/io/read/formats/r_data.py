"""R's data files."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs.labels import listing, show, suggestion
from xgravity.io.read import columns
from xgravity.io.read.columns import likeness
from xgravity.io.read.formats.encodings import Opener
from xgravity.io.read.table import CHOOSE_SHEET, Hints
from xgravity.numerics.arrays import Floats

MARKS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")


Tabular: TypeAlias = pd.DataFrame | xr.DataArray
_Attributes: TypeAlias = Mapping[str, Any]
_Constructor: TypeAlias = Callable[[Any, _Attributes], Any]

# Classes that only change how their values print or combine.
_PLAIN = (
    *("AsIs", "noquote", "glue", "pillar_num", "units", "difftime", "table", "matrix", "array"),
    *("numeric", "double", "integer", "logical", "character"),
)


@dataclass(frozen=True)
class _Unknown:
    """Stands for a value whose class may give its stored number any meaning."""

    r_class: str


class _Classes(Mapping[str | bytes, _Constructor]):
    """How rdata should convert each class. By itself, it returns the stored numbers of most."""

    def __init__(self, with_labels: bool) -> None:
        from rdata.conversion import DEFAULT_CLASS_MAP

        labelled = partial(_labelled, with_labels)
        self._known: dict[str | bytes, _Constructor] = {
            **DEFAULT_CLASS_MAP,
            **dict.fromkeys(("haven_labelled", "labelled"), labelled),
            "ts": lambda values, attributes: values,
            "integer64": _integer64,
            "Date": lambda days, attributes: pd.to_datetime(_floats(days), unit="D").to_numpy(),
            "POSIXct": _times,
            "yearmon": _months,
            "yearqtr": _months,
        }

    def __getitem__(self, name: str | bytes) -> _Constructor:
        return self._known.get(name, partial(_by_another_class, name))

    def __iter__(self) -> Iterator[str | bytes]:
        return iter(self._known)

    def __len__(self) -> int:
        return len(self._known)


def read_objects(stream: IO[bytes]) -> Any:
    """Return a dict of the objects in an .rda file, or the one object in an .rds file."""
    return _converted(_parsed(stream))


def read_table(
    open_bytes: Opener, name: str, hints: Hints
) -> tuple[Tabular, Callable[[], Tabular]]:
    """Find the data frame or the labelled array that holds pairs, even inside a list.

    Also return a way to read it with codes in place of value labels.
    """
    try:
        with open_bytes() as stream:
            parsed = _parsed(stream)
        tables = dict(_tables("", _converted(parsed)))
    except (NotImplementedError, LookupError, AssertionError, TypeError, ValueError) as error:
        raise InputError(
            f"Cannot read {name}: it holds an object that only R can load, such as a fitted "
            "model, or it is damaged. Save the table by itself, with saveRDS."
        ) from error
    if not tables:
        raise InputError(f"{name} holds no data frame, and no matrix with dimnames.")
    if hints.sheet is not None:
        chosen = [key for key in tables if hints.sheet in (key, key.rpartition("$")[2])]
        if not chosen:
            hint = suggestion(hints.sheet, tables)
            raise InputError(f"{name} has no table {show(hints.sheet)}. {hint}")
    else:
        chosen = [key for key, table in tables.items() if _has_pairs(table, hints)] or [*tables]
    if len(chosen) > 1:
        raise InputError(f"{name} holds the tables {listing(chosen)}.", CHOOSE_SHEET)
    _require_known_classes(tables[chosen[0]], name)
    return tables[chosen[0]], lambda: dict(_tables("", _converted(parsed, False)))[chosen[0]]


def _parsed(stream: IO[bytes]) -> Any:
    import rdata

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="rdata")
        return rdata.parser.parse_data(stream.read())


def _converted(parsed: Any, with_labels: bool = True) -> Any:
    import rdata

    with warnings.catch_warnings():
        # Such as that a tibble is read as the data frame that it is.
        warnings.filterwarnings("ignore", module="rdata")
        return rdata.conversion.convert(parsed, _Classes(with_labels))


def _floats(values: Any) -> Floats:
    return np.ma.filled(np.ma.asarray(values, float), np.nan)


def _integer64(values: Any, attributes: _Attributes) -> Any:
    """Read the bits of doubles as the whole numbers that bit64 keeps in them."""
    whole = np.asarray(np.ma.getdata(values), "=f8").view(np.int64)
    numbers = np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    return values.copy(data=numbers) if isinstance(values, xr.DataArray) else numbers


def _labelled(with_labels: bool, values: Any, attributes: _Attributes) -> Any:
    """Apply haven's value labels, and SPSS's codes for missing values."""
    if not isinstance(values, np.ndarray | xr.DataArray) or "levels" in attributes:
        return NotImplemented
    if values.dtype.kind not in "fi":
        return values
    codes = _floats(values)
    low, high = attributes.get("na_range", (np.nan, np.nan))
    is_missing = np.isin(codes, attributes.get("na_values", ())) | (low <= codes) & (codes <= high)
    codes = np.where(is_missing, np.nan, codes)
    if not with_labels or not isinstance(labels := attributes.get("labels"), xr.DataArray):
        return codes
    names = dict(zip(labels.to_numpy().tolist(), labels.get_index(labels.dims[0]), strict=True))
    return pd.Categorical(pd.Categorical(codes).map(lambda code: names.get(code, code), "ignore"))


def _times(seconds: Any, attributes: _Attributes) -> np.ndarray:
    zone = str(attributes.get("tzone", [""])[0]) or "UTC"
    times = pd.to_datetime(_floats(seconds), unit="s", utc=True)
    return times.tz_convert(zone).tz_localize(None).to_numpy()


def _months(years: Any, attributes: _Attributes) -> np.ndarray:
    """Turn zoo's months or quarters, which are fractions of years, into their first days."""
    months = np.round((_floats(years) - 1970) * 12)
    return months.astype("timedelta64[M]") + np.datetime64("1970-01", "M") + np.timedelta64(0, "s")


def _by_another_class(name: str | bytes, values: Any, attributes: _Attributes) -> Any:
    """Leave an object to its next class. After the last, mark values that are not understood."""
    classes = list(attributes["class"])
    if name != classes[-1] or not isinstance(values, np.ndarray | xr.DataArray):
        return NotImplemented
    is_plain = name in _PLAIN or values.dtype.kind in "OU"
    return values if is_plain else [_Unknown(str(classes[0]))] * len(values)


def _require_known_classes(table: Tabular, name: str) -> None:
    first_row = table.head(1).to_dict("list") if isinstance(table, pd.DataFrame) else {}
    for title, cells in first_row.items():
        if cells and isinstance(cells[0], _Unknown):
            raise InputError(
                f"The column {show(title)} of {name} has R's class {cells[0].r_class!r}, whose "
                "stored numbers may not be what R prints.",
                "In R, convert it with as.numeric or as.character, or drop it, and save it again.",
            )


def _tables(path: str, found: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(found, pd.DataFrame) or (
        isinstance(found, xr.DataArray) and found.ndim > 1 and len(found.coords) == found.ndim
    ):
        yield path, found
    elif isinstance(found, Mapping):
        for key, inner in found.items():
            yield from _tables(f"{path}${key}".removeprefix("$"), inner)


def _has_pairs(table: Tabular, hints: Hints) -> bool:
    if isinstance(table, pd.DataFrame):
        return columns.is_long(table.columns, hints) or likeness(table.index, table.columns) > 0.3
    sides = (table.get_index(dim) for dim in table.dims[:2])
    return columns.is_long(table.dims, hints) or likeness(*sides) > 0.3
