"""The article's table of percent changes, by location or by group."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.labelled.labels import as_list, listing, positions, show
from xgravity.labelled.results import as_dataset, is_present, require_ratios, with_dims
from xgravity.labelled.schema import LOCATION, ordered

# Each column's variable, and the signed baseline levels that weight it within a group.
COLUMNS = {
    "Exports": ("exports_hat", {"exports": 1}),
    "Imports": ("imports_hat", {"imports": 1}),
    "IntlTrade": ("trade_hat", {"exports": 1, "imports": 1}),
    "Domestic": ("domestic_hat", {"Y": 1, "exports": -1}),
    "Output": ("Q_hat", {"Y": 1}),
    "Welfare": ("W_hat", {"E": 1}),
}


def summary(
    result: xr.Dataset, groups: Mapping[Hashable, Iterable[Hashable]] | None = None
) -> pd.DataFrame:
    """Tabulate percent changes in trade, output and welfare.

    Parameters
    ----------
    result : Dataset
        A result of `solve`, or a selection from one. A lazy result is computed.
    groups : dict, optional
        Lists of locations by name, such as ``{"EU": [...]}``; they may overlap. Trade is then
        weighted by its baseline level, output by income and welfare by expenditure, over the
        members that are present.

    Returns
    -------
    DataFrame
        The columns Exports, Imports, IntlTrade, Domestic, Output and Welfare, indexed by the
        problems' dims and ``location``, which holds the groups' names if there are groups.
        Absent locations have no rows; those of a failed problem are NaN.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows().sel(year=2020)
    >>> result = xg.solve(flows, a_hat={"Avaria": 1.1}, theta=5)
    >>> xg.summary(result).Output.round(3).head(2).to_dict()
    {'Avaria': 10.0, 'Brelund': 0.0}
    """
    result = with_dims(as_dataset(result, "summary"), LOCATION)
    hats = {column: result[name] for column, (name, _) in COLUMNS.items() if name in result}
    if not hats or "location" not in result.dims:
        raise InputError("summary needs a result of xg.solve, with variables such as W_hat.")
    if "statistic" in result.coords:
        raise InputError(
            "Summarise first and take the interval second: xg.interval(xg.summary(result)). A "
            "group's bounds are not the average of its members' bounds."
        )
    present = is_present(result, LOCATION)
    if groups is not None:
        members = _membership(groups, result.get_index("location"))
        hats = {
            column: _average(hats[column], _weights(result, column), members) for column in hats
        }
        present = _by_group(present.astype(float), members) > 0

    table = xr.Dataset({**hats, "present": present}).reset_coords(drop=True).compute()
    for column in hats:
        require_ratios(table[column].rename(COLUMNS[column][0]))
    frame = table.to_dataframe(ordered(table.dims))
    return 100 * (frame[frame.pop("present")] - 1)


def _membership(groups: Any, locations: pd.Index) -> dict[Hashable, np.ndarray]:
    if not isinstance(groups, Mapping) or not groups:
        raise InputError("groups must be a dict of lists, such as {'EU': ['DEU', 'FRA']}.")
    members = {}
    for name, labels in groups.items():
        members[name] = np.unique(positions(as_list(labels), locations, f"Group {show(name)}"))
        if not len(members[name]):
            raise InputError(f"Group {show(name)} is empty. Name at least one location.")
    return members


def _weights(result: xr.Dataset, column: str) -> xr.DataArray:
    levels = COLUMNS[column][1]
    if missing := [name for name in levels if name not in result]:
        raise InputError(
            f"Groups need the baseline {listing(missing)} to weight {column}. Keep it selected."
        )
    weights = sum((sign * result[name] for name, sign in levels.items()), xr.DataArray(0.0))
    # Without domestic sales, Y is exactly the exports, so a zero base gets no weight.
    return weights.fillna(0.0)


def _average(
    hat: xr.DataArray, weights: xr.DataArray, members: dict[Hashable, np.ndarray]
) -> xr.DataArray:
    """A member with weight and no result makes its group NaN; it is never skipped."""
    total = _by_group(weights, members)
    return _by_group(hat.where(weights != 0, 0.0) * weights, members) / total.where(total > 0)


def _by_group(values: xr.DataArray, members: dict[Hashable, np.ndarray]) -> xr.DataArray:
    sums = [
        values.variable.isel(location=at).sum("location", skipna=False) for at in members.values()
    ]
    coords = {dim: values[dim].variable for dim in sums[0].dims if dim in values.xindexes}
    stacked = xr.DataArray(xr.Variable.concat(sums, "location"), coords)
    return stacked.assign_coords(location=pd.Index(list(members), tupleize_cols=False).to_numpy())
