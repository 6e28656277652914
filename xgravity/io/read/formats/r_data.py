"""R's data files."""

import warnings
from collections.abc import Iterator, Mapping
from typing import IO, Any

import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs.labels import listing, show, suggestion
from xgravity.io.read import columns
from xgravity.io.read.columns import likeness
from xgravity.io.read.formats.encodings import Opener
from xgravity.io.read.table import Hints

MARKS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")


def read_objects(stream: IO[bytes]) -> Any:
    """A dict of the objects in an .rda file, or the one object in an .rds file."""
    import rdata

    with warnings.catch_warnings():
        # Such as that a tibble is read as the data frame that it is.
        warnings.filterwarnings("ignore", module="rdata")
        return rdata.conversion.convert(rdata.parser.parse_data(stream.read()))


def read_table(open_bytes: Opener, name: str, hints: Hints) -> pd.DataFrame | xr.DataArray:
    """The data frame or the labelled array that holds pairs, even inside a list."""
    try:
        with open_bytes() as stream:
            tables = dict(_tables("", read_objects(stream)))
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
        raise InputError(f"{name} holds the tables {listing(chosen)}. Choose with sheet=.")
    return tables[chosen[0]]


def _tables(path: str, found: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(found, pd.DataFrame) or (
        isinstance(found, xr.DataArray) and found.ndim > 1 and len(found.coords) == found.ndim
    ):
        yield path, found
    elif isinstance(found, Mapping):
        for key, inner in found.items():
            yield from _tables(f"{path}${key}".removeprefix("$"), inner)


def _has_pairs(table: pd.DataFrame | xr.DataArray, hints: Hints) -> bool:
    if isinstance(table, pd.DataFrame):
        return columns.is_long(table.columns, hints) or likeness(table.index, table.columns) > 0.3
    sides = (table.get_index(dim) for dim in table.dims[:2])
    return columns.is_long(table.dims, hints) or likeness(*sides) > 0.3
