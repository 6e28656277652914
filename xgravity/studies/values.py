"""Read a value that a study file takes from another file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.change.values import KEY_DIMS, Table
from xgravity.errors import InputError
from xgravity.inputs.arguments import choice
from xgravity.inputs.groups import Group
from xgravity.inputs.labels import listing, show
from xgravity.inputs.notices import warn
from xgravity.io.archive.studies import stored_array
from xgravity.io.read import columns, numbers
from xgravity.io.read.formats.sources import open_table
from xgravity.io.read.layout import FOOTER
from xgravity.io.read.table import Hints, as_text
from xgravity.io.read.table import Table as Rows
from xgravity.io.read.values import read_pairs
from xgravity.io.rules.documents import require_known, typed
from xgravity.io.rules.names import Names, kind_of
from xgravity.studies.data import Data
from xgravity.studies.options import PAIR_OPTIONS, reader_options

_OF_FILES = ("decimal", "encoding", "sheet")
UNLISTED = np.finfo(float).max  # stands for a pair with no row, as NaN does for an empty cell

# The usual titles of a column of labels on each dim, beside the dim's own name.
_ROLES = {
    "exporter": ["exporter"],
    "importer": ["importer"],
    "sector": ["sector-like"],
    "year": ["year", "year-like"],
}


@dataclass
class Files:
    """The files that a study names, which lie relative to its ``folder``."""

    folder: Path
    read: list[Path] = field(default_factory=list)

    def path(self, key: str, name: Any) -> Path:
        path = self.folder / Path(typed(key, name, str)).expanduser()
        if not path.exists():
            raise InputError(
                f"There is no file {str(path)!r}.",
                "Paths are relative to the study file, and are written with /.",
            )
        if path not in self.read:
            self.read.append(path)
        return path

    def value(
        self, data: Data, names: Names, given: Mapping[str, Any], by: Any, takes_percent: bool
    ) -> Any:
        """Read a stored array, a table by pair, or a table by other labels."""
        if "file" not in given:
            raise InputError(f"The array {given['array']!r} needs the key file.")
        path = self.path("file", given["file"])
        if "array" in given:
            return stored_array(path, given["array"])
        require_known(given, ["file", "column", "keys", *PAIR_OPTIONS])
        if "column" not in given:
            raise InputError(f"Name the column of {path.name} to read, with the key column.")
        column = typed("column", given["column"], str)
        options = reader_options({k: v for k, v in given.items() if k in PAIR_OPTIONS})
        hints = Hints(**{k: options[k] for k in ("exporter", "importer", *_OF_FILES) if k in given})
        table = open_table(path, hints, [column])
        is_by_pair = options.keys() - set(_OF_FILES) or columns.is_long(table.header, hints)
        if "keys" in given or not is_by_pair:
            require_known(given, ["file", "column", "keys", *_OF_FILES])
            keyed = _Keyed(table, column, names, hints.decimal, takes_percent)
            return keyed.read(given.get("keys"), by)
        if not takes_percent and columns.is_long(table.header, hints):
            _refuse_percent(table, column)
        values = read_pairs(path, column, fill=UNLISTED, like=data, **options)[column]
        _warn_of_blanks(int(values.isnull().sum()), column, path.name)
        return Table(values.where(values != UNLISTED), is_listed=True)


@dataclass(frozen=True)
class _Keyed:
    """A column of values, beside columns of labels and groups."""

    table: Rows
    column: str
    names: Names
    decimal: str | None
    takes_percent: bool

    def read(self, stated: Any, by: str | None) -> Any:
        table, at = self.table, columns.named(self.table, self.column, "column")
        keys = self._stated_keys(stated) if stated is not None else self._found_keys(at)
        rows = table.load([*keys.values(), at])
        rows = rows[~np.all([numbers.is_blank(rows[one]) for one in rows], axis=0)]
        values = numbers.parse(rows[at], table, self.column, self.decimal, self.takes_percent)
        words = pd.DataFrame({dim: list(map(as_text, rows[one])) for dim, one in keys.items()})
        is_kept = ~np.isnan(values)
        if len(values) > 1 and any(FOOTER.fullmatch(word) for word in words.iloc[-1]):
            is_kept[-1] &= not np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-3)
        _warn_of_blanks(int(np.isnan(values).sum()), self.column, table.name)
        words, values, numbered = words[is_kept], values[is_kept], rows.index[is_kept]
        if words.empty:
            raise InputError(f"{table.name} has no values in {self.column!r}.")
        if (is_blank := (words == "").any(axis=1).to_numpy()).any():
            raise InputError(f"{table.row(numbered[is_blank][0])} lacks a label.", "Fill it in.")
        labels = {dim: self.names.keys(words[dim].tolist(), dim or by) for dim in keys}
        cells = list(zip(*labels.values(), strict=True))
        if (is_repeat := pd.Series(cells).duplicated().to_numpy()).any():
            raise InputError(
                f"{table.name} lists {listing(cells[is_repeat.argmax()])} more than once.",
                "Keep one row for each, or name all the columns of labels with the key keys.",
            )
        levels = [pd.Index(np.fromiter(own, object), name=d or None) for d, own in labels.items()]
        if list(keys) == [""]:
            return dict(zip(labels[""], values.tolist(), strict=True))
        return pd.Series(values, pd.MultiIndex.from_arrays(levels) if levels[1:] else levels[0])

    def _stated_keys(self, stated: Any) -> dict[str, int]:
        """Find the columns by dim. That of a lone column may be left to its labels, as ""."""
        if isinstance(stated, str):
            return {"": columns.named(self.table, stated, "keys")}
        if not typed("keys", stated, dict):
            raise InputError("keys names no column.")
        return {
            choice("A key of keys", dim, KEY_DIMS): columns.named(self.table, title, "keys")
            for dim, title in stated.items()
        }

    def _found_keys(self, values_at: int) -> dict[str, int]:
        others = {at: title for at, title in enumerate(self.table.header) if at != values_at}
        others = {at: title for at, title in others.items() if title} or others
        dims = [_dim_of(title) for title in others.values()]
        if len(dims) == 1 or (dims and all(dims) and len(set(map(kind_of, dims))) == len(dims)):
            return dict(zip(dims, others, strict=True))
        raise InputError(
            f"Cannot tell which columns of {self.table.name} label {self.column!r}. It has "
            f"{listing(filter(None, self.table.header), 12)}.",
            'Name one with keys = "Country", or several with keys = { exporter = "Country", '
            'sector = "Code" }.',
        )


def _dim_of(title: str) -> str:
    for dim in KEY_DIMS:
        roles = _ROLES.get(dim, [])
        if columns.simplified(title) == dim or any(columns.plays(title, role) for role in roles):
            return dim
    return ""


def _refuse_percent(table: Rows, column: str) -> None:
    at = columns.named(table, column, "column")
    if signed := [cell for cell in table.load([at])[at] if isinstance(cell, str) and "%" in cell]:
        raise InputError(
            f"This value takes no percent sign, but {table.name} has {show(signed[0])}.",
            "Write it as a number: a factor of 1.1 is 10% more.",
        )


def _warn_of_blanks(count: int, column: str, name: str) -> None:
    if count:
        warn(
            f"{name} has {count:,} row(s) with no value in {column!r}, which were left out.",
            "Fill them in, or delete them.",
        )


def as_array(value: Any, dim: str) -> Any:
    """Turn a value into a number or a DataArray. Keys that do not say otherwise are on ``dim``."""
    if isinstance(value, Table):
        return value.to_array()
    if isinstance(value, dict):
        if not all(type(number) in (int, float) for number in value.values()):
            raise InputError(f"A table by {dim} must hold plain numbers.")
        value = pd.Series(list(value.values()), pd.Index(np.fromiter(value, object), name=dim))
    if not isinstance(value, pd.Series):
        return value
    if value.index.nlevels == 1:
        spread = [(one, v) for key, v in value.items() for one in _members(key)]
        value = pd.Series(dict(spread)).rename_axis(value.index.name)
        if len(value) < len(spread):
            raise InputError(f"It names a {dim} twice.", "Keep one value for each.")
    array = xr.DataArray.from_series(value.astype(float))
    return array.assign_coords({d: pd.Index(array[d].values.tolist()) for d in array.dims})


def _members(key: Any) -> list[Any]:
    return list(key) if isinstance(key, Group) else [key]
