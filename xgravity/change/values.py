"""The value of a rule as the user gives it: a number, a dict, or a labelled array."""

import hashlib
import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.arrays.marks import spread_sector
from xgravity.change.selection import require_apart
from xgravity.errors import InputError, Option, Quote, Remedy
from xgravity.inputs.chunking import is_lazy
from xgravity.inputs.groups import Group, as_items
from xgravity.inputs.labels import labels_of, listing, plain, show

KEY_DIMS = ("exporter", "importer", "location", "sector", "year")
_SWEEP = "{ sweep = { rate = [0, 0.1] } }"  # as a study file has it
_FACTOR = Remedy(
    "Give a number: ", Option("times", 1.1), " is 10% more, and ", Option("times", 0.5), " is half."
)


class Percent(float):
    """A rate that was written as ``"25%"``, which no one can have mistaken for a fraction."""

    def __repr__(self) -> str:
        return f"'{(100 * Decimal(float.__repr__(self))).normalize():f}%'"


class Table:
    """A frozen copy of a labelled array, which compares by its labels and numbers.

    If ``is_listed``, it came from a list of cells, and NaN only fills the gaps between them.
    Values that were recovered from a panel have an ``origin``, which says so in words. They hold
    for any of that panel's years, and for no other data.
    """

    def __init__(
        self, array: xr.DataArray, is_listed: bool = False, origin: str | None = None
    ) -> None:
        if array.dtype.kind not in "fiu":
            raise InputError(
                f"The array holds {array.dtype}, not numbers.",
                Remedy("Convert it with .astype(float).", action="python"),
            )
        if array.ndim and not array.size:
            raise InputError(
                f"The array is empty: its sizes are {dict(array.sizes)}.",
                "Arithmetic keeps only the labels that both arrays have.",
            )
        self.dims, self.is_listed, self.origin = array.dims, is_listed, origin
        self.labels = {
            dim: labels_of(array, dim, "The array")
            for dim in array.dims
            if dim in KEY_DIMS or dim in array.xindexes
        }
        self.chunks = dict(array.variable.chunksizes) if is_lazy(array) else None
        self.data = np.array(array.to_numpy(), float, order="C")
        self.data.flags.writeable = False
        self.lowest, self.highest = self.data.min(), self.data.max()  # NaN if any value is

    @cached_property
    def _digest(self) -> str:
        # Every NaN and every zero get the same bytes, so that equal tables have one digest.
        digest = hashlib.sha256(np.where(np.isnan(self.data), np.nan, self.data + 0.0).data)
        labels = [(dim, index.tolist()) for dim, index in self.labels.items()]
        digest.update(repr((self.dims, self.data.shape, labels, self.origin)).encode())
        return digest.hexdigest()

    def to_array(self) -> xr.DataArray:
        return xr.DataArray(self.data, self.labels, self.dims)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"Table({self._digest})"


@dataclass(frozen=True)
class Keyed:
    """Values by label or group. ``by`` is the dim of the keys, unless the data must decide."""

    keys: tuple[Hashable, ...]
    values: tuple[float | Table, ...]
    by: str | None = None


Value = float | Keyed | Table


def as_value(verb: str, given: Any, by: str | None, takes_percent: bool) -> Value:
    if type(given) in (int, float) and by is None and given == given:
        return float(given)  # the usual case, without the slower tests of type below
    if isinstance(given, pd.Series) and given.index.nlevels == 1:
        if (name := str(given.index.name)) in KEY_DIMS:
            is_refined = name == "location" and by in ("exporter", "importer")
            if by not in (None, name) and not is_refined:
                raise InputError(f"by is {by!r}, but the index is called {name!r}.", "Drop one.")
            by = by or name
        return _keyed(verb, given.index.tolist(), given.tolist(), by, takes_percent)
    if isinstance(given, Mapping) and not isinstance(given, xr.Dataset):
        return _keyed(verb, list(given), list(given.values()), by, takes_percent)
    if by is not None:
        raise InputError(
            f"by tells what the keys of a dict or a Series are, but {verb} has no keys.",
            "Leave it out.",
        )
    if isinstance(given, pd.Series):
        return _listed(verb, given, takes_percent)
    return _single(verb, given, takes_percent)


def tables_in(value: Value | None) -> list[Table]:
    values = value.values if isinstance(value, Keyed) else (value,)
    return [one for one in values if isinstance(one, Table)]


def selected_dims(given: Any) -> dict[str, str]:
    """Name the single labels that an array was cut down to, such as a sector's."""
    if not isinstance(given, xr.DataArray):
        return {}
    coords, lost = given.coords.variables, set(KEY_DIMS).difference(given.dims, ["year"])
    found = {
        dim: show(coords[dim].to_numpy()[()])
        for dim in KEY_DIMS
        if dim in lost and dim in coords and not coords[dim].ndim
    }
    if "sector" not in given.dims and (sector := spread_sector(given)):
        found["sector"] = sector
    return found


def sweep(**values: Any) -> xr.DataArray:
    """Make several values to try, each of which becomes a problem of its own.

    Parameters
    ----------
    **values : list or dict
        One keyword, which names the new dim. A list is its own labels, and a dict labels its
        values. Rates may be written as ``"25%"``.

    Returns
    -------
    DataArray
        A value for any rule. Rules that use one sweep move together, and two sweeps are crossed.

    Examples
    --------
    >>> from xgravity import change
    >>> rate = change.sweep(rate=[0, "10%", "20%"])
    >>> (rate / 2).values.tolist()
    [0.0, 0.05, 0.1]
    """
    if len(values) != 1:
        raise InputError(
            Remedy("sweep takes one keyword, as in ", Quote("sweep(rate=[0, 0.1])", _SWEEP), "."),
            "Make one for each dim.",
        )
    ((dim, given),) = values.items()
    if dim in KEY_DIMS and dim != "year":
        raise InputError(
            f"A sweep cannot be called {dim!r}.",
            f"Give it another name. For a value by {dim}, give the rule a dict.",
        )
    is_labelled = isinstance(given, Mapping | pd.Series)
    if not is_labelled and np.ndim(given) != 1:
        raise InputError(f"sweep needs a list or a dict for {dim}, not {given!r}.")
    entries = list(given.items()) if is_labelled else list(enumerate(np.array(given, object)))
    numbers = [float(as_number(dim, value, takes_percent=True)) for _, value in entries]
    if not numbers:
        raise InputError(f"The sweep of {dim} is empty.", "Give at least one value.")
    if dim == "year" and not is_labelled:
        raise InputError(
            "A sweep of years needs a value for each.",
            Remedy(
                "Give ",
                Quote("a dict, as in {2027: 0.5, 2032: 0}", "{ 2027 = 0.5, 2032 = 0 }"),
                ".",
            ),
        )
    labels = pd.Index([label for label, _ in entries] if is_labelled else numbers)
    array = xr.DataArray(numbers, {dim: plain(labels).to_numpy()}, dim)
    labels_of(array, dim, "The sweep")
    return array


def as_number(owner: str, given: Any, takes_percent: bool) -> float:
    if isinstance(given, Percent) and takes_percent:
        return given
    if isinstance(given, str) and (match := re.fullmatch(r"\s*([+-]?\d*\.?\d+)\s*%\s*", given)):
        if not takes_percent:
            raise InputError(
                f"{owner} takes no percent sign, since {given!r} could be read in two ways.",
                _FACTOR if owner.startswith("times") else "Give a number.",
            )
        return Percent(Decimal(match[1]) / 100)
    if isinstance(given, bool | np.bool_) or not isinstance(given, Real):
        remedy: str | Remedy = "Give a number" + (
            ', or a rate such as "25%".' if takes_percent else "."
        )
        if isinstance(given, list | tuple | range | np.ndarray):
            sweeping = (
                "To try several values, name them with change.sweep, as in sweep(rate=[...])."
            )
            remedy = Remedy(sweeping, action="sweep")
        elif isinstance(given, xr.Dataset):
            remedy = f"Pick one of its variables, {listing(given.data_vars)}."
        elif isinstance(given, Mapping | pd.DataFrame):
            remedy = "For values by several dims, give a Series with named levels, or a DataArray."
        raise InputError(f"{owner} cannot be {_brief(given)}.", remedy)
    if math.isnan(given):
        raise InputError(f"{owner} is NaN.", "Give a number, or leave that entry out.")
    return float(given)


def _brief(given: Any) -> str:
    return repr(given) if isinstance(given, str | bool | None) else f"a {type(given).__name__}"


def _single(owner: str, given: Any, takes_percent: bool) -> float | Table:
    if isinstance(given, Table):
        return given
    if isinstance(given, xr.DataArray):
        if given.ndim:
            return Table(given)
        given = given.to_numpy()[()]
    return as_number(owner, given, takes_percent)


def _keyed(verb: str, keys: list, values: list, by: str | None, takes_percent: bool) -> Keyed:
    if not keys:
        raise InputError(f"{verb} is empty, so the rule selects nothing.", "Name a label in it.")
    if several := [key for key in keys if isinstance(key, tuple)]:
        raise InputError(
            f"{verb} has the key {several[0]!r}.",
            "For one value on several labels, make them a group. For values by several dims, give "
            "a Series with named levels.",
        )
    items = as_items(keys, verb)
    require_apart(items, verb)
    parsed = []
    for key, value in zip(items, values, strict=True):
        owner = f"{verb}[{key if isinstance(key, Group) else show(key)}]"
        parsed.append(one := _single(owner, value, takes_percent))
        if isinstance(one, Table) and (dims := [dim for dim in one.dims if dim in KEY_DIMS]):
            raise InputError(
                f"{owner} varies by {listing(dims)}.",
                "For values by several dims, give one Series with named levels, or one DataArray.",
            )
    return Keyed(items, tuple(parsed), by)


def _listed(verb: str, series: pd.Series, takes_percent: bool) -> Table:
    if None in series.index.names:
        raise InputError(
            f"{verb} has index levels with no names.",
            Remedy("Name them, as in .rename_axis(['exporter', 'importer']).", action="python"),
        )
    if not series.index.is_unique:
        twice = series.index[series.index.duplicated()][0]
        raise InputError(f"{verb} names {twice!r} twice.", "Keep one value for each.")
    if not pd.api.types.is_numeric_dtype(series) or pd.api.types.is_bool_dtype(series):
        series = series.map(lambda v: as_number(verb, v, takes_percent), na_action="ignore")
    codes, labels = {}, {}
    for name in series.index.names:
        codes[name], found = series.index.get_level_values(name).factorize()
        if (codes[name] < 0).any() or any(isinstance(label, Group) for label in found):
            raise InputError(
                f"The level {name!r} of {verb} must hold plain labels, not groups or NaN.",
                "Give each group a rule of its own.",
            )
        labels[name] = plain(found).to_numpy()
    data = np.full([len(found) for found in labels.values()], np.nan)
    data[tuple(codes.values())] = series.to_numpy(float, na_value=np.nan)
    return Table(xr.DataArray(data, labels, list(labels)), is_listed=not series.isna().any())
