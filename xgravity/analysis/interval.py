"""Summarise draws, counting those that failed."""

from collections.abc import Hashable
from functools import partial
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import listing, show
from xgravity.inputs.notices import Notices
from xgravity.labelled.results.reading import WITHIN, as_dataset, has_failed
from xgravity.models.outcomes import Status
from xgravity.numerics.arrays import Floats
from xgravity.schema.variables import Source, from_sources

STATISTICS = ["mean", "std", "lower", "median", "upper", "count"]

# These have values even where a draw failed.
_KNOWN = from_sources(Source.DATA, Source.SHARES, Source.SHOCK, Source.SOLVER)

_Values = TypeVar("_Values", xr.DataArray, xr.Dataset, pd.Series, pd.DataFrame)


def interval(values: _Values, dim: Hashable = "draw", level: float = 0.95) -> _Values:
    """Summarise draws by their mean, spread and percentile interval.

    Draws that failed are NaN. They are left out with a `DataWarning`, and ``count`` tells how
    many remain.

    Parameters
    ----------
    values : DataArray, Dataset, Series or DataFrame
        Anything over ``dim``: one variable of a result, a whole result, or a `summary`. Lazy
        values give a lazy answer.
    dim : str
        The dim of draws or of bootstrap replicates.
    level : float
        The share of draws between ``lower`` and ``upper``.

    Returns
    -------
    The same type as ``values``
        ``dim`` is replaced by ``statistic``: mean, std, lower, median, upper and count. A Dataset
        loses ``status``, and keeps as they are the variables that do not vary over ``dim``.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows().sel(year=2020)
    >>> effect = xg.draws({"fta": 0.5}, {"fta": 0.1}, n=100).fta
    >>> pact = xg.change.trade_effect(among=["Avaria", "Brelund"], add=effect)
    >>> xg.interval(xg.solve(flows, pact, theta=5).W_hat).dims
    ('statistic', 'location')
    """
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")
    if isinstance(values, pd.Series | pd.DataFrame):
        _require_draws(values.index.names, dim)
        return _of_table(values, dim, level)
    if not isinstance(values, xr.DataArray | xr.Dataset):
        raise InputError(f"interval needs labelled values, not a {type(values).__name__}.")
    _require_draws(values.dims, dim)
    if not values.sizes[dim]:
        raise InputError(f"There are no draws on {show(dim)}. Check the selection.")

    summarise = partial(_of_array, dim=dim, level=level, notices=Notices())
    if isinstance(values, xr.DataArray):
        return summarise(values, None)
    values = as_dataset(values, "interval")
    failed = _failures(values) if "status" in values else None
    variables = {
        name: summarise(array, failed) if dim in array.dims else array
        for name, array in values.data_vars.items()
        if name != "status"
    }
    return xr.Dataset(variables, attrs=values.attrs | {"level": float(level)})


def _failures(result: xr.Dataset) -> xr.Variable:
    """Find the failed draws. Where arithmetic has spoilt the status, NaN prices tell instead."""
    is_sure = result.status.isin(list(Status))
    if "P_hat" in result:
        is_sure = is_sure | result.P_hat.isnull().all(set(result.P_hat.dims) - set(is_sure.dims))
    return (has_failed(result.status) & is_sure).variable


def _require_draws(dims: Any, dim: Hashable) -> None:
    if dim not in dims:
        raise InputError(
            f"There is no dim {show(dim)} to summarise, only {listing(dims) or 'none'}.",
            Remedy("Name the dim of draws with ", Option("dim"), "."),
        )


def _of_array(
    array: xr.DataArray, failed: xr.Variable | None, dim: Hashable, level: float, notices: Notices
) -> xr.DataArray:
    values = array.variable.astype(float)
    if failed is None:
        lost = _n_lost(values, dim, [name for name in array.dims if name in WITHIN and name != dim])
    else:
        if array.name not in _KNOWN and set(failed.dims) <= set(array.dims):
            values = values.where(~failed)  # a sum may have turned their NaN into zero
        lost = failed.set_dims({**failed.sizes, dim: array.sizes[dim]}).sum(dim)
        lost = lost.max([name for name in lost.dims if name not in array.dims])
    if values.chunks is not None:
        values = values.chunk({name: -1 if name == dim else "auto" for name in values.dims})
    statistics = xr.apply_ufunc(
        partial(_statistics, level=level, notices=notices),
        values,
        lost,
        input_core_dims=[[dim], []],
        output_core_dims=[["statistic"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"statistic": len(STATISTICS)}},
    ).transpose(*("statistic" if name == dim else name for name in array.dims), ...)
    coords = {name: coord for name, coord in array.coords.items() if dim not in coord.dims}
    summary = xr.DataArray(statistics, coords, name=array.name, attrs=array.attrs)
    return summary.assign_coords(statistic=STATISTICS).assign_attrs(level=float(level))


def _n_lost(values: xr.Variable, dim: Hashable, within: list[Hashable]) -> xr.Variable:
    """Count failed draws without a status: NaN where others have a value, or NaN throughout.

    Any other NaN is an absent location, or a change from a base of zero.
    """
    missing = values.isnull()
    is_blank = missing.all(within) if within else False  # one location may be absent
    return ((missing & ~missing.all(dim)) | is_blank).sum(dim).max(within)


def _statistics(values: Floats, lost: np.ndarray, level: float, notices: Notices) -> Floats:
    """Summarise the last axis. Sorting once is far quicker than ``np.nanquantile``."""
    if np.any(lost):
        notices.once(
            "failed draws",
            f"{np.max(lost):,} of {values.shape[-1]:,} draws failed in the worst case met, and are "
            "left out, which can bias the interval. See the statistic 'count' and the result's "
            "status.",
        )
    ascending = np.sort(values, axis=-1)  # NaN comes last
    count = np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True)
    rank = (count - 1).clip(0) * np.array([(1 - level) / 2, 0.5, (1 + level) / 2])
    below, above = (
        np.take_along_axis(ascending, r(rank).astype(int), -1) for r in (np.floor, np.ceil)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        quantiles = np.where(above == below, below, below + (above - below) * (rank % 1))
        mean = np.nansum(values, axis=-1, keepdims=True) / count
        squares = np.nansum((values - mean) ** 2, axis=-1, keepdims=True)
        std = np.sqrt(squares / (count - 1).clip(0))
    return np.concatenate([mean, std, quantiles, count], axis=-1)


def _of_table(table: Any, dim: Hashable, level: float) -> Any:
    if not table.index.is_unique:
        raise InputError("The table repeats rows of its index. Keep every dim in the index.")
    frame = table.to_frame("value") if isinstance(table, pd.Series) else table
    others = [name for name in frame.index.names if name != dim]
    keys = frame.index.droplevel(dim).unique() if others else pd.Index([None])
    rows = keys.get_indexer(frame.index.droplevel(dim)) if others else 0
    draw, labels = pd.factorize(frame.index.get_level_values(dim))
    cube = np.full((len(keys), frame.shape[1], len(labels)), np.nan)
    cube[rows, :, draw] = frame.to_numpy(float)

    lost = _n_lost(xr.Variable(("row", "column", dim), cube), dim, ["column"]).to_numpy()
    is_blank = pd.Series(np.isnan(cube).all(axis=(1, 2)), keys)
    problems = [keys.get_level_values(name) for name in others if name not in WITHIN]
    in_blank_problem = is_blank.groupby(problems or np.zeros(len(keys))).transform("all")
    lost = np.where(is_blank & ~in_blank_problem, 0, lost)
    statistics = (
        _statistics(cube, lost, level, Notices()).swapaxes(1, 2).reshape(-1, frame.shape[1])
    )
    index = keys.repeat(len(STATISTICS)).to_frame(index=False)[others]
    index["statistic"] = STATISTICS * len(keys)
    summary = pd.DataFrame(statistics, index.set_index([*others, "statistic"]).index, frame.columns)
    return summary["value"].rename(table.name) if isinstance(table, pd.Series) else summary
