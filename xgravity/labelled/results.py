"""Reading a result, or any selection from one."""

from typing import Any

import xarray as xr

from xgravity.errors import InputError
from xgravity.labelled.notices import warn
from xgravity.labelled.schema import LOCATION, SHOCKS
from xgravity.models.outcomes import Status


def as_dataset(result: Any, function: str) -> xr.Dataset:
    if isinstance(result, xr.DataArray):
        return result.to_dataset(name=result.name or "value")
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f"{function} needs a result of xg.solve or a selection from one, not a "
            f"{type(result).__name__}."
        )
    return result


def with_dims(result: xr.Dataset, core: tuple[str, ...]) -> xr.Dataset:
    """Restore the core dims that selecting a single label has removed."""
    for dim in core:
        if dim in result.coords and dim not in result.dims:
            result = result.expand_dims(dim, -1)
    return result


def has_failed(status: xr.DataArray) -> xr.DataArray:
    return (status != Status.CONVERGED.value) & (status != Status.EMPTY.value)


def is_present(result: xr.Dataset, core: tuple[str, ...]) -> xr.DataArray:
    """Which locations or pairs take part in each problem. The baseline tells, if it was kept."""
    baseline = "Y" if core == LOCATION else "X"
    if baseline in result:
        return result[baseline].notnull()
    present = has_failed(result.status) if "status" in result else xr.DataArray(False)
    outcomes = [name for name in result.data_vars if set(core) <= set(result[name].dims)]
    for name in [name for name in outcomes if name not in SHOCKS] or outcomes:
        present = present | result[name].notnull()
    return present


def require_ratios(values: xr.DataArray) -> None:
    """Arithmetic keeps a variable's name, so ``100 * (W_hat - 1)`` still looks like a hat."""
    remedy = "Pass the hat itself, new over old; or, to plot percentages, their .to_series()."
    if (values < 0).any():
        raise InputError(f"{values.name} has negative values, so it is no ratio. {remedy}")
    if values.size and values.notnull().any() and (median := float(values.median())) > 3:
        warn(f"{values.name} is typically {median:.3g}. Is it in percent already? {remedy}")
