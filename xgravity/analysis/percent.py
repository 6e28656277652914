"""Reduce a result to the changes that one figure can show."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.analysis import units
from xgravity.analysis.checks import review_selection
from xgravity.analysis.columns import figures_of
from xgravity.analysis.groups import Groups
from xgravity.analysis.indicators import INDICATORS
from xgravity.analysis.interval import interval
from xgravity.analysis.summary import DESCRIPTIONS, PRESENT, columns_of
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.groups import Group, labels_in
from xgravity.inputs.labels import as_list, listing, show, suggestion
from xgravity.inputs.notices import warn
from xgravity.labelled.results import reading as results
from xgravity.schema.dims import LINKED_DIMS, ordered
from xgravity.schema.variables import row_of

_Labelled = TypeVar("_Labelled", xr.Dataset, xr.DataArray)

# What a figure shows of an answer, in place of the variable that it shows of a result.
_OF_ANSWERS = {"W_hat": ("welfare", "change"), "X_hat": ("percent",)}


class Values(NamedTuple):
    """One variable, selected but not yet computed."""

    array: xr.DataArray
    is_ratio: bool  # If not, it is in percent or in money, and is shown as it is.
    is_stated: bool  # The caller said whether it is in percent.
    long_name: str
    base: str | None  # what it was compared with
    money: str | None  # the unit of the flows


class Shown(NamedTuple):
    """The numbers of one figure, and its words."""

    table: xr.Dataset  # centre, lower and upper
    axis_label: str
    chosen: dict[Hashable, Any]  # the labels that all of the table shares
    base: str | None
    interval: str | None


def select(result: _Labelled, selection: Mapping[str, Any]) -> _Labelled:
    """Select as ``.sel`` does, with errors that offer the nearest dim or label."""
    owner = (isinstance(result, xr.DataArray) and result.name) or "The result"
    for dim, wanted in selection.items():
        if dim not in result.coords or (dim not in result.dims and result[dim].ndim):
            raise InputError(f"{owner} has no dim {show(dim)}. {suggestion(dim, result.dims)}")
        if dim not in result.dims:
            result = result.expand_dims(dim)
        labels = result.get_index(dim)
        if isinstance(wanted, Group | list | tuple) and labels.nlevels == 1:
            items = [wanted] if isinstance(wanted, Group) else wanted
            # A group that the values report under its name is that row, and any other its members.
            wanted = labels_in(
                item.name if isinstance(item, Group) and item.name in labels else item
                for item in items
            )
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
    groups: Groups | None = None,
    money: str | None = None,
) -> Values:
    """Find a figure's variable. Unless ``percent`` says so, tables are in percent, arrays not."""
    if not isinstance(percent, bool | np.bool_ | None):
        raise InputError(f"percent must be True or False, not {percent!r}.")
    base, is_nominal = None, False
    if isinstance(result, pd.DataFrame | pd.Series):
        if groups is not None:
            raise InputError("A table has no weights for groups.", "Pass the result instead.")
        array, is_ratio = _column(result, variable), False
    else:
        dataset = results.as_dataset(result, "A plot")
        base = dataset.attrs.get(results.COMPARED)
        if groups is not None or _is_worked_out(dataset, variable):
            if percent is not None:
                raise InputError(f"{variable} is worked out from ratios. Leave out percent=.")
            array, is_ratio = _worked_out(dataset, variable or default, selection, groups), False
            is_nominal = results.is_conditional(dataset)
        else:
            array = _variable(dataset, variable, default, percent)
            is_ratio = not (units.is_percent(array) or units.is_money(array))
    if is_stated := percent is not None:
        array, is_ratio = array.assign_attrs(units="1"), not percent
    if not {"std", "count"}.isdisjoint(np.ravel(selection.get("statistic", ())).tolist()):
        raise InputError("The std and count of draws are no changes.", "Choose another statistic.")
    text = _long_name(array)
    if is_nominal:
        text = text.replace(" real ", " the value of ")
    return Values(select(array, selection), is_ratio, is_stated, text, base, money)


def shown_of(values: Values, axes: tuple[str, ...], n_free: int, level: float) -> Shown:
    """Compute a figure's numbers. It needs the dims ``axes``, and takes ``n_free`` more."""
    array = values.array.drop_vars("description", errors="ignore")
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
    percent = 100 * (array - 1) if values.is_ratio else array
    names = ordered(array.coords, LINKED_DIMS)
    chosen = {name: array[name].values[()] for name in names if not array[name].ndim}
    table, note = xr.Dataset(dict.fromkeys(("centre", "lower", "upper"), percent)), None
    if "statistic" in array.dims:
        table = percent.to_dataset("statistic").rename(median="centre")[list(table)]
        share = f"{100 * array.attrs['level']:g}% " if "level" in array.attrs else ""
        note = f"Medians and {share}intervals"
    unit = "%"
    if units.is_money(array):
        divisor, unit = units.money_scale(table.to_dataarray(), values.money)
        table = table / divisor
    return Shown(table, units.heading(values.long_name, unit), chosen, values.base, note)


def _variable(
    dataset: xr.Dataset, variable: str | None, default: str, percent: bool | None
) -> xr.DataArray:
    if units.is_answer(dataset):
        default = next((name for name in _OF_ANSWERS[default] if name in dataset), default)
    only = next(iter(dataset.data_vars)) if len(dataset.data_vars) == 1 else default
    name = variable or only
    if name not in dataset.data_vars:
        hats = [other for other in dataset if str(other).endswith("_hat")] or list(dataset)
        advice = suggestion(name, hats) if variable else f"Choose from {listing(hats)}."
        by_pair = Remedy("Solve with ", Option("bilateral", True), ".")
        remedy = by_pair if name == "X_hat" else advice
        raise InputError(f"The result has no variable {show(name)}.", remedy)
    if units.is_answer(dataset):
        return dataset[name]
    if row_of(name) and not str(name).endswith("_hat") and percent is None:
        raise InputError(
            f"{name} is not a change.",
            "Choose a hat variable, such as W_hat.",
            Remedy("If you have turned it into percentages, pass ", Option("percent", True), "."),
        )
    review_selection(dataset, {str(name): str(name)})
    return _without_foreign_labels(dataset[name], name, dataset)


def _without_foreign_labels(array: xr.DataArray, hat: Hashable, result: xr.Dataset) -> xr.DataArray:
    """Drop the selected labels that do not describe a variable, or the title would list them."""
    foreign = results.foreign_dims(hat, results.model_of(result)).difference(array.dims)
    return array.drop_vars(foreign, errors="ignore")


def _is_worked_out(result: xr.Dataset, name: str | None) -> bool:
    if name in INDICATORS:
        return not units.is_answer(result)
    return name in DESCRIPTIONS and name not in result


def _worked_out(
    result: xr.Dataset, name: str, selection: Mapping[str, Any], groups: Groups | None
) -> xr.DataArray:
    """Compute what a table would show under this name. Output is by sector if some are chosen."""
    by, hat = "location", name
    if name in DESCRIPTIONS:
        if results.is_linked(result) and ("sector" in selection or name not in columns_of(result)):
            by = "sector" if name in columns_of(result, "sector") else by
        if name not in (known := columns_of(result, by)):
            raise InputError(f"This result has no {name}. Choose from {listing(known, 8)}.")
        hat = known[name].hat.replace("revenue_gain", "revenue")
    elif name in INDICATORS:
        hat = "W_hat"
    elif results.is_linked(result) and name in result and "sector" in result[name].dims:
        by = "sector"
    result = select(result, {dim: at for dim, at in selection.items() if dim not in LINKED_DIMS})
    figures = figures_of(result, [name], groups, by)
    array = figures[name].where(figures[PRESENT]).assign_attrs(figures[name].attrs)
    array = array.isel(location=figures[PRESENT].any(set(figures[PRESENT].dims) - {"location"}))
    chosen = {dim: at for dim, at in result.coords.variables.items() if not at.ndim}
    array = array.assign_coords({dim: at for dim, at in chosen.items() if dim not in array.dims})
    array.attrs.setdefault("units", units.PERCENT)
    return _without_foreign_labels(array, hat, result)


def _column(table: Any, column: str | None) -> xr.DataArray:
    """Convert a column of a summary, or any Series, and keep the order of its labels."""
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


def _long_name(array: xr.DataArray) -> str:
    own = array.attrs.get("long_name")
    row = None if own and units.is_percent(array) else row_of(array.name)
    return DESCRIPTIONS.get(str(array.name)) or (row and row.words) or own or "change"


def _check_unit(centre: xr.DataArray, values: Values) -> None:
    if values.is_ratio:
        if not values.is_stated or (centre < 0).any():
            results.require_ratios(centre)
    elif centre.attrs.get("units") in (units.PERCENT, units.MONEY):
        return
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
    example = choose({dim: array.get_index(dim).tolist()[0] for dim in chosen})
    rule = "this figure can compare only one" if n_free else "this figure shows one problem"
    return InputError(f"{array.name} still varies over {listing(free)}, and {rule}.", example)


class Chosen(Option):
    """Labels by dim, which a figure takes as keywords."""

    def __str__(self) -> str:
        def spelt(labels: Any) -> str:
            return f"[{listing(labels)}]" if isinstance(labels, list) else show(labels)

        return ", ".join(f"{dim}={spelt(labels)}" for dim, labels in self.value.items())


def choose(labels: Mapping[Hashable, Any]) -> Remedy:
    """Advise selecting on some dims, with these labels as an example."""
    return Remedy("Choose, as in ", Chosen("selection", labels), ".")
