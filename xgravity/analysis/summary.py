"""The article's table of percent changes, by location or by group."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import pandas as pd
import xarray as xr

from xgravity.analysis import checks, gdp
from xgravity.analysis.groups import (
    ACCOUNTS,
    Groups,
    average,
    by_group,
    check_weights,
    membership,
    warn_of_absent,
)
from xgravity.analysis.totals import trade_in_values
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.arguments import choice
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.labelled.results import reading as results
from xgravity.schema.dims import LOCATION, PAIR, SECTOR, ordered
from xgravity.schema.variables import VARIABLES

PRESENT = "present"  # the mask of the rows of a table
_ROUNDING = 1e-15


class Column(NamedTuple):
    hat: str
    weights: tuple[str, ...]  # the baseline levels whose sum weights a member of a group


def _columns(model: str, **hats: str) -> dict[str, Column]:
    return {name: Column(hat, VARIABLES[model][hat].weights) for name, hat in hats.items()}


_TRADE = _columns(
    "gravity",
    Exports="exports_hat",
    Imports="imports_hat",
    IntlTrade="trade_hat",
    Domestic="domestic_hat",
)
COLUMNS = _TRADE | _columns("gravity", Output="Q_hat", Welfare="W_hat")
_LINKED = COLUMNS | _columns("linked", Welfare="W_hat", RealWage="rw_hat")
_LINKED["Revenue"] = Column("revenue_gain", ("spending",))
_BY_SECTOR = _columns(
    "linked",
    Output="sector_Q_hat",
    Price="p_hat",
    PriceIndex="sector_P_hat",
    Employment="employment_hat",
)
_CONDITIONAL = _TRADE | _columns("gravity", Inward="inward_hat", Outward="outward_hat")
DESCRIPTIONS = {
    name: f"percent {VARIABLES['linked'][column.hat].words}"
    for name, column in (_BY_SECTOR | _CONDITIONAL | _LINKED).items()
    if name != "Revenue"
} | {"Revenue": "change in tax revenue, in percent of baseline spending"}


def summary(
    result: xr.Dataset,
    groups: Groups | None = None,
    by: Literal["location", "sector"] = "location",
) -> pd.DataFrame:
    """Tabulate percent changes in trade, output and welfare.

    Parameters
    ----------
    result : Dataset
        A result of `solve`, `conditional` or `compare`, or a selection from one. A lazy result
        is computed.
    groups : list of groups, or dict of lists, optional
        Such as ``[EU, NAFTA]`` or ``{"EU": [...]}``; they may overlap. Each change is
        then weighted by its own baseline level, over the members that are present: welfare by
        expenditure for flows, and by final spending for a baseline.
    by : {"location", "sector"}
        For the result of a baseline, ``"sector"`` gives a row for each sector and location.

    Returns
    -------
    DataFrame
        Indexed by the problems' dims and ``location``, which holds the groups' names if there
        are groups. Absent locations have no rows; those of a failed problem are NaN. The
        columns are Exports, Imports, IntlTrade, Domestic, Output and Welfare. A baseline adds
        RealWage, and Revenue, that of all taxes, in percent of baseline spending. By sector they
        are Output, Price, PriceIndex and Employment. A conditional result has the four of
        trade, in values, and the resistances Inward and Outward. Output is gross of inputs, and
        is not GDP. A group's trade here includes that between its members. For GDP see
        `indicators`, and for a group's trade with outsiders see `trade`.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows().sel(year=2020)
    >>> boom = xg.change.productivity(locations="Avaria", times=1.1)
    >>> result = xg.solve(flows, boom, theta=5)
    >>> xg.summary(result).Output.round(3).head(2).to_dict()
    {'Avaria': 10.0, 'Brelund': 0.0}
    """
    result = results.as_dataset(result, "summary")
    return as_frame(changes_of(result, columns_of(result, by), groups, by), result)


def columns_of(result: xr.Dataset, by: str = "location") -> dict[str, Column]:
    """List the columns that a summary of this kind of result can have."""
    if choice("by", by, ("location", "sector")) == "location":
        if results.is_conditional(result):
            return _CONDITIONAL
        return _LINKED if results.is_linked(result) else COLUMNS
    if not results.is_linked(result):
        raise InputError(
            Remedy(Option("by", "sector"), " needs the result of a baseline."),
            Remedy("Make one with xg.solve(xg.baseline(flows), ...).", action="baseline"),
            Remedy(
                "With plain flows each sector is a problem of its own, and has its rows without ",
                Option("by"),
                ".",
            ),
        )
    return _BY_SECTOR


def changes_of(
    result: xr.Dataset, columns: Mapping[str, Column], groups: Groups | None, by: str
) -> xr.Dataset:
    """Compute those of the columns that the result has, and the mask of the rows that exist."""
    if "statistic" in result.coords:
        raise InputError(
            "A group's bounds are not the average of its members' bounds.",
            Remedy(
                "Summarise first and take the interval second: xg.interval(xg.summary(result)).",
                action="python",
            ),
        )
    if groups is not None or results.is_conditional(result):
        result = results.without_quotient(result)
    if by == "sector":
        result = checks.without_summed_sectors(result)
    core = SECTOR + LOCATION if by == "sector" and "sector" in result.coords else LOCATION
    result = results.with_dims(result.assign(_derived(result)), core)
    found = {name: column for name, column in columns.items() if column.hat in result}
    if not found or "location" not in result.dims:
        wanted = listing(column.hat for column in columns.values() if column.hat.endswith("_hat"))
        raise InputError(f"A summary needs a result of solve, with {wanted} by location.")

    _warn_of_wrong_totals(result, found)
    by_location = result.drop_dims(set(results.core_dims(result)) - set(core), errors="ignore")
    names = [column.hat for column in found.values()]
    if groups is not None:
        members = membership(groups, result.get_index("location"))
        names += _levels_for(result, found)
    loaded = result[names].assign(present=results.is_present(by_location, LOCATION)).compute()
    hats, present = {name: loaded[column.hat] for name, column in found.items()}, loaded.present
    results.require_ratios(*hats.values())
    if groups is not None:
        check_weights(loaded, has_status="status" in result)
        warn_of_absent(members, present)
        for name, column in found.items():
            weights = sum((loaded[level] for level in column.weights), xr.DataArray(0.0))
            hats[name] = average(hats[name], weights, members)
        present = by_group(present.astype(float), members) > 0

    changes = {name: _in_percent(hat) for name, hat in hats.items()}
    return xr.Dataset({**changes, PRESENT: present}).reset_coords(drop=True)


def as_frame(figures: xr.Dataset, result: xr.Dataset) -> pd.DataFrame:
    """Lay out the rows that are present, with dims in the order of the result's."""
    frame = figures.to_dataframe(ordered(figures.dims, results.core_dims(result)))
    return frame.loc[frame[PRESENT], [name for name in figures.data_vars if name != PRESENT]]


def _in_percent(hat: xr.DataArray) -> xr.DataArray:
    """Give the change. One that is only rounding is zero, so that no processor prints -0.0."""
    change = hat.drop_attrs(deep=False) - 1
    return 100 * change.where(~(abs(change) < _ROUNDING), 0.0)


def _warn_of_wrong_totals(result: xr.Dataset, columns: Mapping[str, Column]) -> None:
    if _TRADE["IntlTrade"] in columns.values() and results.is_quotient(result).any():
        warn(
            "This is one result divided by another, so IntlTrade weights exports and imports "
            "wrongly.",
            results.USE_COMPARE,
        )
    checks.review_selection(result, {name: column.hat for name, column in columns.items()})


def _derived(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """Work out what the columns need beyond the result's own variables."""
    names = set(result.data_vars)
    if results.is_conditional(result):
        has_flows = names >= {"X", "X_prime", "Y", "E"} and set(PAIR) <= set(result.dims)
        return trade_in_values(result) if has_flows else {}
    derived = {}
    if "domestic" not in names and names >= {"Y", "exports"}:
        # Without domestic sales, Y is exactly the exports, so a zero base gets no weight.
        derived["domestic"] = result.Y - result.exports
    if names >= {"spending", "value_added", "domestic", "Y", "E", "exports"}:
        # In a join of both models, the problems of flows have no such levels, but equal ones.
        of_flows = result.spending.isnull()
        stand_ins = {"spending": result.E, "value_added": result.Y}
        stand_ins["domestic"] = result.Y - result.exports
        derived |= {name: result[name].where(~of_flows, level) for name, level in stand_ins.items()}
    old, new = gdp.revenues(result), gdp.revenues(result, "_prime")
    if not (old is None or new is None or gdp.has_lost_revenue(result)) and "spending" in names:
        derived["revenue_gain"] = 1 + (new - old) / result.spending
    return derived


def _levels_for(result: xr.Dataset, columns: Mapping[str, Column]) -> list[str]:
    for name, column in columns.items():
        if missing := [level for level in column.weights if level not in result]:
            if missing == ["domestic"] and not results.is_linked(result):
                missing = ["Y", "exports"]
            raise InputError(
                f"Groups need the baseline {listing(missing)} to weight {name}. Keep it selected."
            )
    weights = [level for column in columns.values() for level in column.weights]
    is_additive = results.clears_markets(result)
    checked = (*ACCOUNTS, "revenue") if is_additive and not results.is_conditional(result) else ()
    return list(dict.fromkeys([*weights, *(name for name in checked if name in result)]))
