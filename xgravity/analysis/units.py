"""The units of answers, and headings that state them."""

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xgravity.errors import InputError
from xgravity.labelled.results import reading as results
from xgravity.schema.dims import ordered
from xgravity.schema.variables import Unit, row_of

PERCENT, MONEY = "percent", "unit of the flows"

_SIZES = ("", "thousand", "million", "billion", "trillion")
_STATED_SIZE = re.compile(rf"({'|'.join(_SIZES[1:])})s?(?: of)? +(.+)", re.IGNORECASE)
_LARGEST_SHOWN = 10_000


class Scale(NamedTuple):
    """What to divide by for showing, and the unit that the numbers then have."""

    divisor: float
    words: str


def as_answer(
    variables: Mapping[str, xr.DataArray], about: Mapping[str, tuple[str, str]], result: xr.Dataset
) -> xr.Dataset:
    """Assemble an answer about a result. ``about`` has each variable's long name and units."""
    arrays = {}
    for name, (long_name, units) in about.items():
        if name in variables:
            values = variables[name].reset_coords(drop=True).drop_attrs(deep=False)
            values = values.transpose(*ordered(values.dims, results.core_dims(result)))
            arrays[name] = values.assign_attrs(long_name=long_name, units=units)
    answer = xr.Dataset(arrays, attrs=result.attrs)
    kept = {
        name: coord.variable
        for name, coord in result.coords.items()
        if name not in (*answer.coords, *results.core_dims(result))
        and set(coord.dims) <= set(answer.dims).difference(results.core_dims(result))
    }
    return answer.assign_coords(kept)


def is_percent(array: xr.DataArray) -> bool:
    return array.attrs.get("units") == PERCENT or "percent" in array.attrs.get("long_name", "")


def is_money(array: xr.DataArray) -> bool:
    return array.attrs.get("units") == MONEY


def is_answer(dataset: xr.Dataset) -> bool:
    """Tell whether all variables are in percent or in money, as those of `indicators` are."""
    units = {values.attrs.get("units") for name, values in dataset.items() if name != "status"}
    return bool(units) and units <= {PERCENT, MONEY}


def with_units_of_answers(level: xr.DataArray, model: str) -> xr.DataArray:
    """Describe one of a result's levels as an answer would."""
    row = row_of(level.name, model)
    assert row is not None
    units = MONEY if row.unit is Unit.MONEY else "unit of the baseline's emissions"
    return level.assign_attrs(long_name=row.words, units=units)


def money_scale(values: Any, money: str | None) -> Scale:
    """Choose the size in which the largest value has at most four digits."""
    if not isinstance(money, str | None) or money == "":
        raise InputError(f'money must name the unit of the flows, as "million USD", not {money!r}.')
    size, currency = 0, money
    if money and (stated := _STATED_SIZE.fullmatch(money.strip())):
        size, currency = _SIZES.index(stated[1].lower()), stated[2]
    magnitudes = np.abs(np.asarray(values, float))
    largest, steps = magnitudes[np.isfinite(magnitudes)].max(initial=0.0), 0
    # A unit such as "USD million" or "1000 EUR" has a size already, to which none is added.
    can_grow = not re.search(rf"\d|\b({'|'.join(_SIZES[1:])}|[kmb]n?)s?\b", currency or "", re.I)
    while can_grow and largest >= _LARGEST_SHOWN * 1000**steps and size + steps < len(_SIZES) - 1:
        steps += 1
    word = _SIZES[size + steps]
    if currency is None:
        return Scale(1000.0**steps, f"{word}s of flow units" if word else "flow units")
    return Scale(1000.0**steps, f"{word} {currency}".strip())


def heading(long_name: Hashable, unit: str = "%") -> str:
    """Turn a long name's first clause into a heading, such as ``Change in welfare (%)``."""
    text, _, rest = str(long_name).removeprefix("percent ").partition(", ")
    share = re.match("in percent( of [^,]+)", rest)
    return f"{text[:1].upper()}{text[1:]} ({unit}{share[1] if share else ''})"


def numeraire(result: xr.Dataset) -> str:
    """Say what is held fixed, and so what new values of money are measured in."""
    if results.is_conditional(result):
        return "at constant incomes"
    return f"at constant world {'value added' if results.is_linked(result) else 'income'}"
