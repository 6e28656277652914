"""Read a result, or any selection from one."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial, reduce
from operator import or_
from typing import Any

import numpy as np
import xarray as xr

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.notices import warn
from xgravity.models.outcomes import Status
from xgravity.schema.dims import CORE_DIMS, LINKED_DIMS, LOCATION, PAIR, SECTOR
from xgravity.schema.instruments import SHOCKS
from xgravity.schema.variables import VARIABLES, Source, from_sources, row_of

Message = Callable[[xr.DataArray], InputError]  # from a mask of faults

PARTNERS = ("location", "partner")  # the pairs of a decomposition
WITHIN = (*LINKED_DIMS, "use", "partner")  # every dim that can lie within one problem
COMPARED = "compared_with"  # the attribute that `compare` sets
USE_COMPARE = Remedy(
    "To see one scenario from another, use xg.compare(result, base), where base is a scenario's "
    "label or a result.",
    action="python",
)

_LEVELS = {LOCATION: "Y", SECTOR + LOCATION: "sector_Y", PAIR: "X"}
_GIVEN = {*from_sources(Source.SHOCK), "tariff", "export_tax"}  # absent locations have them too


def as_dataset(result: Any, function: str) -> xr.Dataset:
    if isinstance(result, xr.DataArray):
        return result.to_dataset(name=result.name or "value")
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f"{function} needs a result of xg.solve or a selection from one, not a "
            f"{type(result).__name__}."
        )
    # With flows, nearly all hats of a quotient are right. With sectors, no real total is.
    return without_quotient(result) if is_linked(result) else result


def is_quotient(result: xr.Dataset) -> xr.DataArray:
    """Find where one result was divided by another, which leaves a status of 0 / 0."""
    hats = [name for name in map(str, result) if name.endswith("_hat") and name not in SHOCKS]
    if not hats or "status" not in result or result.status.dtype.kind != "f":
        return xr.DataArray(False)
    return result.status.isnull() & result[hats[0]].notnull()


def without_quotient(result: xr.Dataset) -> xr.Dataset:
    return refusing(result, {_about_quotient: is_quotient(result)})


def _about_quotient(faults: xr.DataArray) -> InputError:
    return InputError(
        "This is one result divided by another. That divides the baseline levels too, which "
        "weight groups and totals, and it loses the status.",
        USE_COMPARE,
    )


def refusing(result: xr.Dataset, checks: Mapping[Message, xr.DataArray]) -> xr.Dataset:
    """Raise if there is any fault: at once, or for lazy faults when the result is computed."""
    pending = []
    for message, faults in checks.items():
        faults = faults.reset_coords(drop=True)
        if faults.chunks is None:
            _refuse(message, faults)
        else:
            faults = faults if faults.ndim else faults.expand_dims("location")  # for map_blocks
            pending.append(faults.map_blocks(partial(_refuse, message), template=faults).variable)
    if not pending:
        return result

    # Each chunk of numbers is multiplied by one, which waits for the checks of its problems.
    passed = ~reduce(or_, (faults.any(set(faults.dims) & set(WITHIN)) for faults in pending))
    guarded = {}
    for name, array in result.data_vars.items():
        if array.dtype.kind in "fi":
            one = passed.all(set(passed.dims) - set(array.dims))
            guarded[name] = array.copy(data=(array.variable * one).data)
    return result.assign(guarded)


def _refuse(message: Message, faults: xr.DataArray) -> xr.DataArray:
    if faults.any():
        raise message(faults)
    return faults


def is_linked(result: xr.Dataset) -> bool:
    """Tell the result of a baseline. Merging can lose attributes, so its variables tell too."""
    rows = VARIABLES["linked"].items()
    return result.attrs.get("model") == "linked" or any(
        row.needs_baseline and name in result for name, row in rows
    )


def model_of(result: xr.Dataset) -> str:
    """Name the model whose rows in the table of variables describe this result."""
    return "linked" if is_linked(result) else "gravity"


def is_conditional(result: xr.Dataset) -> bool:
    return "reference" in result.attrs or "inward_hat" in result


def clears_markets(result: xr.Dataset) -> bool:
    """Tell whether sales equal income in every problem. Results may be joined over deficits."""
    given = (
        result["deficits"].values if "deficits" in result.coords else result.attrs.get("deficits")
    )
    return "multiplicative" not in np.ravel(np.asarray(given, object)).tolist()


def core_dims(result: xr.Dataset) -> tuple[str, ...]:
    """List the dims within one problem, in order."""
    return WITHIN if is_linked(result) else CORE_DIMS


def foreign_dims(name: Hashable, model: str) -> set[str]:
    """Find the core dims that a variable never had. Their selected labels do not describe it."""
    if (row := row_of(name, model)) is None or not row.dims:
        return set()
    return set(CORE_DIMS + SECTOR if model == "linked" else CORE_DIMS) - set(row.dims)


def with_dims(result: xr.Dataset, core: tuple[str, ...]) -> xr.Dataset:
    """Restore the core dims that selecting a single label has removed."""
    for dim in core:
        if dim in result.coords and dim not in result.dims:
            result = result.expand_dims(dim, -1)
    return result


def has_failed(status: xr.DataArray) -> xr.DataArray:
    return (status != Status.CONVERGED.value) & (status != Status.EMPTY.value)


def baseline_level(result: xr.Dataset, core: tuple[str, ...]) -> str | None:
    """Name the variable that tells, without solving, which locations or pairs are present."""
    name = _LEVELS.get(core)
    return name if name in result and COMPARED not in result.attrs else None


def is_present(result: xr.Dataset, core: tuple[str, ...]) -> xr.DataArray:
    """Find the locations or pairs that take part, from the baseline if it was kept."""
    if level := baseline_level(result, core):
        return result[level].notnull()
    present = has_failed(result.status) if "status" in result else xr.DataArray(False)
    outcomes = [name for name in result.data_vars if set(core) <= set(result[name].dims)]
    for name in [name for name in outcomes if name not in _GIVEN] or outcomes:
        present = present | result[name].notnull()
    return present


def present_locations(result: xr.Dataset) -> xr.DataArray:
    """Tell which locations take part in each problem, whatever else the result is by."""
    others = set(core_dims(result)) - set(LOCATION)
    by_location = with_dims(result.drop_dims(others, errors="ignore"), LOCATION)
    return is_present(by_location, LOCATION).reset_coords(drop=True)


def require_ratios(*hats: xr.DataArray) -> None:
    """Object to percentages under a hat's name, which ``100 * (W_hat - 1)`` keeps.

    One large hat among ordinary ones, such as exports after an embargo, is no sign of that.
    """
    remedy = Remedy(
        "Pass the hat itself, new over old; or, to plot percentages, add ",
        Option("percent", True),
        ".",
        action="python",
    )
    medians = {}
    for hat in hats:
        values = hat.to_numpy()
        if (values < 0).any():
            raise InputError(
                f"{hat.name} has negative values, so it is no ratio.", remedy, USE_COMPARE
            )
        if (finite := values[np.isfinite(values)]).size:
            medians[hat.name] = np.median(finite)
    if medians and min(medians.values()) > 3:
        name, median = medians.popitem()
        warn(f"{name} is typically {median:.3g}. Is it in percent already?", remedy)
