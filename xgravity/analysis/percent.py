"""Reduce a result to the percent changes that one figure or table can show."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.analysis.interval import interval
from xgravity.analysis.summary import COLUMNS
from xgravity.errors import InputError
from xgravity.labelled.labels import as_list, listing, show, suggestion
from xgravity.labelled.results import as_dataset, require_ratios
from xgravity.labelled.schema import LONG_NAMES, ordered

_Labelled = TypeVar("_Labelled", xr.Dataset, xr.DataArray)


class Change(NamedTuple):
    table: xr.Dataset  # centre, lower and upper
    axis_label: str
    caption: str  # the labels that were chosen
    interval: str | None


def select(result: _Labelled, selection: Mapping[str, Any]) -> _Labelled:
    """Like ``.sel``, with errors that offer the nearest dim or label."""
    for dim, wanted in selection.items():
        if dim not in result.coords or (dim not in result.dims and result[dim].ndim):
            raise InputError(f"The result has no dim {show(dim)}. {suggestion(dim, result.dims)}")
        if dim not in result.dims:
            result = result.expand_dims(dim)
        labels = result.get_index(dim)
        if not isinstance(wanted, slice):
            for label in as_list(wanted):
                if label not in labels:
                    raise InputError(
                        f"The result has no {dim} {show(label)}. {suggestion(label, labels)}"
                    )
        result = result.sel({dim: wanted})
    return result


def percent_change(
    result: Any,
    variable: str | None,
    default: str,
    selection: Mapping[str, Any],
    axes: tuple[str, ...],
    n_free: int,
    level: float,
) -> Change:
    """``axes`` are the dims that must be there; ``n_free`` more may be, beside the draws."""
    is_percent = isinstance(result, pd.DataFrame | pd.Series)
    array = _column(result, variable) if is_percent else _variable(result, variable, default)
    array = select(array, selection)
    array = array.expand_dims(
        [dim for dim in axes if dim in array.coords and dim not in array.dims]
    )
    if missing := [dim for dim in axes if dim not in array.dims]:
        raise InputError(
            f"This figure needs the dim {listing(missing)}; {array.name} has {array.dims}."
        )
    others = [dim for dim in ordered(array.dims) if dim not in (*axes, "draw", "statistic")]
    free = [dim for dim in others if array.sizes[dim] > 1]
    if len(free) > n_free:
        raise _choose(array, free, n_free)
    array = array.squeeze([dim for dim in others if dim not in free]).compute()
    if array.isnull().all():
        raise InputError(
            f"{array.name} is NaN throughout this selection. Check the result's status, and that "
            "the location is present. With c_hat, welfare is unknown: show Q_hat."
        )

    if "draw" in array.dims:
        array = interval(array, level=level)
    if not is_percent:
        require_ratios(array.sel(statistic="median") if "statistic" in array.dims else array)
    percent = array if is_percent else 100 * (array - 1)
    caption = ", ".join(
        f"{name} {_brief(array[name].values[()])}"
        for name in ordered(array.coords)
        if not array[name].ndim
    )
    description = LONG_NAMES.get(str(array.name)) or array.attrs.get("long_name", "change")
    axis_label = f"{description[0].upper()}{description[1:]} (%)"
    if "statistic" not in array.dims:
        table = xr.Dataset({"centre": percent, "lower": percent, "upper": percent})
        return Change(table, axis_label, caption, None)
    table = percent.to_dataset("statistic").rename(median="centre")
    share = f"{100 * array.attrs['level']:g}% " if "level" in array.attrs else ""
    return Change(table, axis_label, caption, f"Medians and {share}intervals")


def _variable(result: Any, variable: str | None, default: str) -> xr.DataArray:
    dataset = as_dataset(result, "A plot")
    only = next(iter(dataset.data_vars)) if len(dataset.data_vars) == 1 else default
    name = variable or only
    if name not in dataset.data_vars:
        hats = [other for other in dataset if str(other).endswith("_hat")] or list(dataset)
        advice = suggestion(name, hats) if variable else f"Choose from {listing(hats)}."
        advice = "Solve with bilateral=True." if name == "X_hat" else advice
        raise InputError(f"The result has no variable {show(name)}. {advice}")
    if name in LONG_NAMES and not str(name).endswith("_hat"):
        raise InputError(f"{name} is not a change. Choose a hat variable, such as W_hat.")
    return dataset[name]


def _column(table: Any, column: str | None) -> xr.DataArray:
    """A column of a summary, or any Series: these are in percent already."""
    if isinstance(table, pd.DataFrame):
        column = column or "Welfare"
        if column not in table:
            raise InputError(
                f"The table has no column {show(column)}, only {listing(table)}. Plots take a "
                "result, or a table of percent changes such as xg.summary gives."
            )
        table = table[column]
    name = COLUMNS[table.name][0] if table.name in COLUMNS else table.name
    return table.to_xarray().rename(name)


def _choose(array: xr.DataArray, free: list[Hashable], n_free: int) -> InputError:
    # The longest dim makes the worst set of lines, so it is the first to choose from.
    chosen = sorted(free, key=lambda dim: -array.sizes[dim])[: len(free) - n_free]
    example = ", ".join(f"{dim}={show(array[dim].values[0])}" for dim in chosen)
    rule = "only one can give the lines" if n_free else "this figure shows one problem"
    return InputError(
        f"{array.name} still varies over {listing(free)}, and {rule}. Choose, as in {example}."
    )


def _brief(label: Any) -> str:
    return f"{label:g}" if isinstance(label, float | np.floating) else show(label).strip("'")
