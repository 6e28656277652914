"""A table for a paper."""

from collections.abc import Hashable, Sequence
from typing import Literal

import pandas as pd
import xarray as xr

from xgravity.analysis.groups import Groups
from xgravity.analysis.interval import interval
from xgravity.analysis.summary import Column, columns_of, percent_changes
from xgravity.errors import InputError
from xgravity.inputs.groups import as_groups
from xgravity.inputs.labels import as_list, listing, show, suggestion
from xgravity.labelled.results import reading as results

BOUNDS = ("median", "lower", "upper")
# The keys in a table's attrs that tell `export` how to show and describe its numbers.
DIGITS, TITLE = "digits", "variable"


def table(
    result: xr.Dataset,
    variable: str | Sequence[str] = "Welfare",
    *,
    columns: Hashable | None = "scenario",
    groups: Groups | None = None,
    level: float = 0.95,
    digits: int = 2,
    by: Literal["location", "sector"] | None = None,
) -> pd.DataFrame:
    """Lay out percent changes for a paper: locations or groups down, and a dim across.

    Parameters
    ----------
    result : Dataset
        Anything that `summary` takes. A lazy result is computed.
    variable : str or list of str
        Columns of the `summary`, or hat variables such as ``"P_hat"``.
    columns : str or None
        The dim to go across. Other dims, such as ``year``, go down beside the locations.
    groups : dict, optional
        As in `summary`.
    level : float
        The share of draws within the interval.
    digits : int
        The decimals to round to, and to show in an export.
    by : {"location", "sector"}, optional
        As in `summary`. ``columns="sector"`` implies ``"sector"``.

    Returns
    -------
    DataFrame
        Rounded numbers, with labels in the result's order. With a ``draw`` dim, each column
        becomes three: median, lower and upper. `export` writes it as .tex, .md or .xlsx.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows().sel(year=2020)
    >>> shocks = xg.scenarios({"boom": {"a_hat": {"Avaria": 1.1}}, "none": {}})
    >>> xg.table(xg.solve(flows, **shocks, theta=5), "Output").loc["Avaria"].to_dict()
    {'boom': 10.0, 'none': 0.0}
    """
    if isinstance(digits, bool) or digits not in range(16):
        raise InputError(f"digits must be a whole number from 0 to 15, not {digits!r}.")
    if not (names := as_list(variable)):
        raise InputError('variable is empty. Name at least one, such as "Welfare".')
    result = results.as_dataset(result, "table")
    by = by or ("sector" if columns == "sector" and results.is_linked(result) else "location")
    wanted = {name: _column(result, name, by, groups) for name in names}
    changes = percent_changes(result, wanted, groups, by)
    if missing := [name for name in wanted if name not in changes]:
        raise InputError(
            f"The result lacks what {listing(missing)} is made from. Keep it selected."
        )

    across: list[Hashable] = []
    if columns in changes.index.names and columns != "draw":
        across.append(columns)
    elif columns not in ("scenario", None):
        dims = [dim for dim in changes.index.names if dim != "draw"]
        raise InputError(f"The table has no dim {show(columns)}. {suggestion(columns, dims)}")
    if "draw" in changes.index.names:
        changes = interval(changes, level=level)
        changes = changes[changes.index.get_level_values("statistic").isin(BOUNDS)]
        across.append("statistic")

    order = {dim: changes.index.unique(dim) for dim in changes.index.names}
    order |= {dim: result.get_index(dim) for dim in order if dim in result.dims}
    order |= {"location": pd.Index(list(as_groups(groups)), tupleize_cols=False)} if groups else {}
    wide = _spread(changes, across, order | {"statistic": pd.Index(BOUNDS)})
    wide = wide.round(int(digits)) + 0.0  # no negative zeros
    if isinstance(variable, str) and columns in across:
        wide = wide.droplevel(0, axis=1)
        wide.attrs[TITLE] = variable
    wide.attrs[DIGITS] = int(digits)
    return wide


def _column(result: xr.Dataset, name: str, by: str, groups: Groups | None) -> Column:
    known = columns_of(result, by)
    if by == "location" and "Welfare" in known:
        known = {"RealWage": Column("rw_hat", ("Y",))} | known  # wages are a fixed share of Y
    for label, column in known.items():
        if name in (label, column.hat):
            return column
    is_by_sector = by == "sector" and "sector" in result.dims
    hats = [
        hat
        for hat in map(str, result)
        if hat.endswith("_hat")
        and "location" in result[hat].coords
        and not {"exporter", "importer"} & set(result[hat].dims)
        and (not results.is_linked(result) or ("sector" in result[hat].dims) == is_by_sector)
    ]
    if name not in hats:
        hint = ' For one by sector, add by="sector".' * (
            results.is_linked(result) and by != "sector"
        )
        meant = f"sector_{name}" if f"sector_{name}" in hats else name
        raise InputError(
            f"There is no variable {show(name)} by {by}. {suggestion(meant, [*known, *hats])}{hint}"
        )
    if groups is not None:
        raise InputError(f"Groups have no weights for {name}. Choose from {listing(known, 8)}.")
    return Column(name, ())


def _spread(
    changes: pd.DataFrame, across: list[Hashable], order: dict[Hashable, pd.Index]
) -> pd.DataFrame:
    """Like ``unstack``, but labels keep their order, also those that the first problem lacks."""
    if not across:
        return changes
    down = [dim for dim in changes.index.names if dim not in across]
    if not down:
        raise InputError(
            f"With {show(across[0])} across, no dim is left to go down. Drop columns=."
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
