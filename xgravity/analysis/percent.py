"""Reduce a result to the percent changes that one figure can show."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.analysis.checks import review_selection
from xgravity.analysis.interval import interval
from xgravity.analysis.summary import DESCRIPTIONS, columns_of, percent_changes
from xgravity.errors import InputError
from xgravity.inputs.labels import as_list, listing, show, suggestion
from xgravity.inputs.notices import warn
from xgravity.labelled.results import reading as results
from xgravity.schema.dims import LINKED_DIMS, ordered
from xgravity.schema.variables import row_of

_Labelled = TypeVar("_Labelled", xr.Dataset, xr.DataArray)


class Values(NamedTuple):
    """One variable, selected but not yet computed."""

    array: xr.DataArray
    is_percent: bool
    is_stated: bool  # the caller said whether it is in percent
    description: str
    base: str | None  # what it was compared with


class Change(NamedTuple):
    table: xr.Dataset  # centre, lower and upper
    axis_label: str
    chosen: dict[Hashable, Any]  # the labels that all of the table shares
    base: str | None
    interval: str | None


def select(result: _Labelled, selection: Mapping[str, Any]) -> _Labelled:
    """Like ``.sel``, with errors that offer the nearest dim or label."""
    owner = (isinstance(result, xr.DataArray) and result.name) or "The result"
    for dim, wanted in selection.items():
        if dim not in result.coords or (dim not in result.dims and result[dim].ndim):
            raise InputError(f"{owner} has no dim {show(dim)}. {suggestion(dim, result.dims)}")
        if dim not in result.dims:
            result = result.expand_dims(dim)
        labels = result.get_index(dim)
        if not isinstance(wanted, slice):
            for label in as_list(wanted):
                if label not in labels:
                    raise InputError(
                        f"{owner} has no {dim} {show(label)}. {suggestion(label, labels)}"
                    )
        result = result.sel({dim: wanted})
    return result


def values_of(
    result: Any,
    variable: str | None,
    selection: Mapping[str, Any],
    percent: bool | None,
    default: str = "W_hat",
) -> Values:
    """Unless ``percent`` says otherwise, tables are in percent and arrays are ratios."""
    if not isinstance(percent, bool | np.bool_ | None):
        raise InputError(f"percent must be True or False, not {percent!r}.")
    base, is_nominal = None, False
    if isinstance(result, pd.DataFrame | pd.Series):
        array, is_percent = _column(result, variable), True
    else:
        dataset = results.as_dataset(result, "A plot")
        base = dataset.attrs.get(results.COMPARED)
        if variable in DESCRIPTIONS and variable not in dataset:
            if percent is not None:
                raise InputError(f"{variable} is worked out from ratios. Leave out percent=.")
            array, is_percent = _summarised(dataset, variable, selection), True
            is_nominal = results.is_conditional(dataset)
        else:
            array = _variable(dataset, variable, default, percent)
            is_percent = "percent" in array.attrs.get("long_name", "")
    is_stated = percent is not None
    is_percent = bool(percent) if is_stated else is_percent
    if not {"std", "count"}.isdisjoint(np.ravel(selection.get("statistic", ())).tolist()):
        raise InputError("The std and count of draws are no changes. Leave out statistic=.")
    text = _description(array)
    if is_nominal:
        text = text.replace(" real ", " the value of ")
    return Values(select(array, selection), is_percent, is_stated, text, base)


def percent_change(values: Values, axes: tuple[str, ...], n_free: int, level: float) -> Change:
    """``axes`` are the dims that must be there; ``n_free`` more may be, beside the draws."""
    array = values.array
    array = array.expand_dims([d for d in axes if d in array.coords and d not in array.dims])
    if missing := [dim for dim in axes if dim not in array.dims]:
        raise InputError(
            f"This figure needs the dim {listing(missing)}; {array.name} has {array.dims}."
        )
    others = [dim for dim in ordered(array.dims) if dim not in (*axes, "draw", "statistic")]
    free = [dim for dim in others if array.sizes[dim] > 1]
    if len(free) > n_free:
        raise _choose(array, free, n_free)
    if array.size:
        array = array.squeeze([dim for dim in others if dim not in free]).compute()
    if array.isnull().all():
        raise InputError(
            f"{array.name} is NaN throughout this selection. Check the result's status, and that "
            "the location is present. With c_hat, welfare is unknown: show Q_hat."
        )

    if "draw" in array.dims:
        array = interval(array, level=level)
    _check_unit(array.sel(statistic="median") if "statistic" in array.dims else array, values)
    percent = array if values.is_percent else 100 * (array - 1)
    names = ordered(array.coords, LINKED_DIMS)
    chosen = {name: array[name].values[()] for name in names if not array[name].ndim}
    table, note = xr.Dataset(dict.fromkeys(("centre", "lower", "upper"), percent)), None
    if "statistic" in array.dims:
        table = percent.to_dataset("statistic").rename(median="centre")[list(table)]
        share = f"{100 * array.attrs['level']:g}% " if "level" in array.attrs else ""
        note = f"Medians and {share}intervals"
    return Change(table, values.description, chosen, values.base, note)


def _variable(
    dataset: xr.Dataset, variable: str | None, default: str, percent: bool | None
) -> xr.DataArray:
    only = next(iter(dataset.data_vars)) if len(dataset.data_vars) == 1 else default
    name = variable or only
    if name not in dataset.data_vars:
        hats = [other for other in dataset if str(other).endswith("_hat")] or list(dataset)
        advice = suggestion(name, hats) if variable else f"Choose from {listing(hats)}."
        advice = "Solve with bilateral=True." if name == "X_hat" else advice
        raise InputError(f"The result has no variable {show(name)}. {advice}")
    if row_of(name) and not str(name).endswith("_hat") and percent is None:
        raise InputError(
            f"{name} is not a change. Choose a hat variable, such as W_hat; or, if you have turned "
            "it into percentages, pass percent=True."
        )
    review_selection(dataset, {str(name): str(name)})
    return _without_foreign_labels(dataset[name], name, dataset)


def _without_foreign_labels(array: xr.DataArray, hat: Hashable, result: xr.Dataset) -> xr.DataArray:
    """They would stand in the title."""
    foreign = results.foreign_dims(hat, results.model_of(result)).difference(array.dims)
    return array.drop_vars(foreign, errors="ignore")


def _summarised(result: xr.Dataset, column: str, selection: Mapping[str, Any]) -> xr.DataArray:
    """A column of the summary. Output is by sector if sectors are chosen."""
    by = "location"
    if results.is_linked(result) and ("sector" in selection or column not in columns_of(result)):
        by = "sector" if column in columns_of(result, "sector") else by
    if column not in (known := columns_of(result, by)):
        raise InputError(f"This result has no {column}. Choose from {listing(known, 8)}.")
    problems = {dim: at for dim, at in selection.items() if dim not in LINKED_DIMS}
    result = select(result, problems)
    array = _column(percent_changes(result, {column: known[column]}, None, by), column)
    chosen = {name: at for name, at in result.coords.variables.items() if not at.ndim}
    array = array.assign_coords({name: at for name, at in chosen.items() if name not in array.dims})
    return _without_foreign_labels(
        array, known[column].hat.replace("revenue_gain", "revenue"), result
    )


def _column(table: Any, column: str | None) -> xr.DataArray:
    """A column of a summary, or any Series, with its labels in their order."""
    if isinstance(table, pd.DataFrame):
        column = column or "Welfare"
        if column not in table or table.columns.nlevels > 1:
            raise InputError(
                f"The table has no column {show(column)}, only {listing(table, 8)}. Plots take a "
                "result, or a table of percent changes such as xg.summary gives."
            )
        table = table[column]
    if table.index.names == [None]:
        table = table.rename_axis("location")
    if not table.index.is_unique:
        raise InputError("The table repeats rows of its index. Keep every dim in the index.")
    array = table.astype(float).to_xarray()
    return array.sel({dim: table.index.unique(at) for at, dim in enumerate(array.dims)})


def _description(array: xr.DataArray) -> str:
    name = str(array.name)
    row = row_of(name)
    text = DESCRIPTIONS.get(name) or (row and row.words) or array.attrs.get("long_name") or "change"
    text, _, share_of = text.removeprefix("percent ").partition(", in percent")
    return f"{text[0].upper()}{text[1:]} (%{share_of})"


def _check_unit(centre: xr.DataArray, values: Values) -> None:
    if not values.is_percent:
        if not values.is_stated or (centre < 0).any():
            results.require_ratios(centre)
    elif centre.name not in DESCRIPTIONS and not (centre <= 0).any():
        distance = abs((median := float(centre.median())) - 1)
        typical = f"The values are typically {median:.3g}, like ratios of new to old."
        if distance < 0.1 and not values.is_stated:
            warn(f"{typical} Pass percent=False if they are ratios, or percent=True if not.")
        elif distance < 0.01 and centre.size > 2 and str(centre.name).endswith("_hat"):
            warn(f"{typical} percent=True says that they are percentages already; are they?")


def _choose(array: xr.DataArray, free: list[Hashable], n_free: int) -> InputError:
    # The longest dim makes the worst set of lines or bars, so it is the first to choose from.
    chosen = sorted(free, key=lambda dim: -array.sizes[dim])[: len(free) - n_free]
    example = ", ".join(f"{dim}={show(array[dim].values[0])}" for dim in chosen)
    rule = "this figure can compare only one" if n_free else "this figure shows one problem"
    return InputError(
        f"{array.name} still varies over {listing(free)}, and {rule}. Choose, as in {example}."
    )
