"""A table for a paper."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.analysis import units
from xgravity.analysis.columns import figures_of
from xgravity.analysis.groups import Groups
from xgravity.analysis.interval import interval
from xgravity.analysis.names import Names, as_names, named, with_names
from xgravity.analysis.summary import PRESENT, as_frame
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import as_list, show, suggestion
from xgravity.labelled.results import reading as results

BOUNDS = ("median", "lower", "upper")
ESTIMATE = "estimate"  # It takes the place of the median.
# The keys in a table's attrs that tell `export` how to show and describe its numbers.
DIGITS, TITLE = "digits", "variable"


def table(
    result: xr.Dataset | xr.DataArray,
    variable: str | Sequence[str] | None = None,
    *,
    columns: Hashable | None = "scenario",
    groups: Groups | None = None,
    level: float = 0.95,
    digits: int = 2,
    by: Literal["location", "sector"] | None = None,
    estimate: xr.Dataset | xr.DataArray | None = None,
    names: Names = None,
    money: str | None = None,
) -> pd.DataFrame:
    """Lay out figures for a paper: locations or groups down, and a dim across.

    Parameters
    ----------
    result : Dataset or DataArray
        Anything that `summary` takes, or an answer of `indicators`, `trade` or
        `gains_from_trade`. A lazy one is computed.
    variable : str or list of str, optional
        Columns of the `summary`, `indicators` such as ``"real_gdp"``, hats such as ``"P_hat"``,
        or levels such as ``"revenue_prime"``. By default Welfare, or all of an answer.
    columns : str or None
        The dim to go across. Other dims, such as ``year``, go down beside the locations.
    groups : list of groups, or dict of lists, optional
        The rows, as in `summary`. Beside a group a location stands for itself: ``["USA", EU]``.
    level : float
        The share of draws within the interval.
    digits : int
        The decimals to round to, and to show in an export.
    by : {"location", "sector"}, optional
        As in `summary`. ``columns="sector"`` implies ``"sector"``.
    estimate : Dataset or DataArray, optional
        The same as ``result``, solved at the point estimates. It stands in place of the median.
    names : dict or Series, optional
        Names to show for locations, sectors, scenarios and variables.
    money : str, optional
        The unit of the flows, such as ``"million USD"``. Money is shown in thousands or millions
        of it where that is easier to read, and the heading says which.

    Returns
    -------
    DataFrame
        Rounded numbers, with labels in the result's order. Hats are percent changes. With a
        ``draw`` dim, each column becomes three: median, lower and upper. `export` writes it as
        .docx, .tex, .md or .xlsx.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows().sel(year=2020)
    >>> boom = xg.change.productivity(locations="Avaria", times=1.1)
    >>> result = xg.solve(flows, {"boom": boom, "none": xg.Change()}, theta=5)
    >>> xg.table(result, "Output").loc["Avaria"].to_dict()
    {'boom': 10.0, 'none': 0.0}
    """
    if isinstance(digits, bool) or digits not in range(16):
        raise InputError(f"digits must be a whole number from 0 to 15, not {digits!r}.")
    result = results.as_dataset(result, "table")
    is_answer = units.is_answer(result)
    if variable is None:
        variable = (
            [name for name in map(str, result) if name != "status"] if is_answer else "Welfare"
        )
    if not (wanted := list(dict.fromkeys(as_list(variable)))):
        raise InputError("variable is empty.", 'Name at least one, such as "Welfare".')
    by_sector = columns == "sector" and results.is_linked(result) and not is_answer
    by = by or ("sector" if by_sector else "location")
    found = [figures_of(result, wanted, groups, by)]
    if estimate is not None:
        found.append(figures_of(results.as_dataset(estimate, "estimate"), wanted, groups, by))
        _require_same_rows(*found)
    has_units = any("units" in values.attrs for values in found[0].values())
    found = _with_headings(found, as_names(names), money)

    across = _across(found[0], columns)
    has_rows = bool(set(found[0].dims) - {*across, "draw"})
    if not has_rows and is_answer:
        found = [_variables_down(figures) for figures in found]
    frame, order = _with_intervals(found, result, level)
    wide = _spread(frame, across, order).round(int(digits)) + 0.0  # no negative zeros
    if not has_rows and across:
        wide = wide.droplevel(0, axis=1) if columns in across else wide
    elif isinstance(variable, str) and columns in across and not has_units:
        wide = wide.droplevel(0, axis=1)
        wide.attrs[TITLE] = variable
    wide.attrs[DIGITS] = int(digits)
    return with_names(wide, names)


def _require_same_rows(figures: xr.Dataset, points: xr.Dataset) -> None:
    if "draw" in points.dims or not {"draw", "statistic"} & set(figures.dims):
        raise InputError(
            "estimate goes beside an interval, so the result must have draws, and it must not.",
            "Solve once with the draws, and once with the point estimates.",
        )
    for dim in (set(figures.dims) | set(points.dims)) - {"draw", "statistic"}:
        labels = [
            set(side.get_index(dim)) if dim in side.dims else None for side in (figures, points)
        ]
        if labels[0] != labels[1]:
            raise InputError(
                f"estimate and the result differ in their labels on {show(dim)}.",
                "Solve and select both alike, but for the draws.",
            )


def _with_headings(
    found: list[xr.Dataset], names: Mapping[Hashable, str], money: str | None
) -> list[xr.Dataset]:
    """Put units into the headings of the figures that have them, and all money in one size."""
    figures = found[0]
    if "statistic" in figures.dims:  # A count of draws is no amount.
        figures = figures.drop_sel(statistic="count", errors="ignore")
    in_money = [name for name, values in figures.items() if units.is_money(values)]
    amounts = [figures[name].to_numpy().ravel() for name in in_money]
    scale = units.money_scale(np.concatenate([[], *amounts]), money)
    headings = {}
    for name, values in figures.items():
        if unit := values.attrs.get("units"):
            unit = scale.words if name in in_money else "%" if unit == units.PERCENT else unit
            long_name = values.attrs.get("long_name", name)
            headings[name] = (
                f"{names[name]} ({unit})" if name in names else units.heading(long_name, unit)
            )
    headings = dict(zip(headings, named(None, headings, headings), strict=True))
    return [
        each.assign({name: each[name] / scale.divisor for name in in_money}).rename_vars(headings)
        for each in found
    ]


def _across(figures: xr.Dataset, columns: Hashable | None) -> list[Hashable]:
    dims = [dim for dim in figures.dims if dim not in ("draw", "statistic")]
    if columns not in (*dims, "scenario", None):
        raise InputError(f"The table has no dim {show(columns)}.", suggestion(columns, dims))
    has_intervals = len(dims) < len(figures.dims)
    return [*([columns] if columns in dims else []), *(["statistic"] if has_intervals else [])]


def _variables_down(figures: xr.Dataset) -> xr.Dataset:
    """Make rows of the variables, for totals that have nothing else to go down."""
    values = figures.drop_vars(PRESENT).to_dataarray("variable")
    return xr.Dataset({"value": values, PRESENT: figures[PRESENT]})


def _with_intervals(
    found: list[xr.Dataset], result: xr.Dataset, level: float
) -> tuple[pd.DataFrame, dict[Hashable, pd.Index]]:
    """Lay out the figures with draws replaced by bounds, and give the order of their labels."""
    figures, *points = found
    frame = as_frame(figures, result)
    order = {dim: frame.index.unique(dim) for dim in frame.index.names}
    order |= {dim: figures.get_index(dim) for dim in order if dim in figures.dims}
    if "draw" in figures.dims:
        frame = interval(frame, level=level)
    if "statistic" not in frame.index.names:
        return frame, order
    frame = frame[frame.index.get_level_values("statistic").isin(BOUNDS)].copy()
    if not points:
        return frame, order | {"statistic": pd.Index(BOUNDS)}
    is_centre = frame.index.get_level_values("statistic") == BOUNDS[0]
    rows = frame.index[is_centre].droplevel("statistic")
    frame.loc[is_centre] = as_frame(points[0], result).reindex(rows).to_numpy()
    frame = frame.rename({BOUNDS[0]: ESTIMATE}, level="statistic")
    return frame, order | {"statistic": pd.Index([ESTIMATE, *BOUNDS[1:]])}


def _spread(
    changes: pd.DataFrame, across: list[Hashable], order: dict[Hashable, pd.Index]
) -> pd.DataFrame:
    """Unstack, but keep the order of labels, also of those that the first problem lacks."""
    if not across:
        return changes
    down = [dim for dim in changes.index.names if dim not in across]
    if not down:
        raise InputError(
            f"With {show(across[0])} across, no dim is left to go down.",
            Remedy("Drop ", Option("columns"), "."),
        )
    ranks = {
        dim: order[dim].get_indexer(changes.index.get_level_values(dim)) for dim in down + across
    }
    ranked = changes.set_axis(pd.MultiIndex.from_arrays(list(ranks.values()), names=list(ranks)))
    wide = ranked.set_axis(range(changes.shape[1]), axis=1).unstack(across)
    wide = wide.sort_index().sort_index(axis=1)

    def labelled(index: pd.Index) -> pd.Index:
        levels = [order.get(dim, changes.columns) for dim in index.names]
        codes = [index.get_level_values(i) for i in range(index.nlevels)]
        named = pd.MultiIndex(levels, codes, names=index.names)  # sorted codes make look-ups quick
        return named if named.nlevels > 1 else named.get_level_values(0)

    return wide.set_axis(labelled(wide.index)).set_axis(labelled(wide.columns), axis=1)
