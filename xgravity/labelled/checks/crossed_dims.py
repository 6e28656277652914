"""Notice dims that are crossed with each other, though they were meant to be one."""

import re
from collections.abc import Hashable, Mapping
from itertools import combinations

import pandas as pd
import xarray as xr

from xgravity.arrays.marks import warn_of_other_rates
from xgravity.errors import InputError, Remedy
from xgravity.inputs.arguments import warn_if_by_location
from xgravity.inputs.labels import has_selected_sector, show
from xgravity.inputs.notices import warn
from xgravity.schema.instruments import PAIR_SHOCKS
from xgravity.schema.parameters import ASSUMPTIONS, PARAMETERS


def review(
    inputs: Mapping[str, xr.DataArray], dims: tuple[Hashable, ...], core: Mapping[str, pd.Index]
) -> None:
    """Review the ``dims`` of the problems. ``core`` has the labels within one."""
    owners = {dim: [name for name, array in inputs.items() if dim in array.dims] for dim in dims}
    labels = {dim: inputs[owners[dim][0]].get_index(dim) for dim in dims}
    for dim in dims:
        # Flows that were selected down to nothing give an empty result, as selections do.
        if not len(labels[dim]) and "flows" not in owners[dim]:
            raise InputError(
                f"There is no problem to solve: {owners[dim][0]} has no labels on {show(dim)}.",
                _in_python(
                    "Adding or multiplying arrays keeps only the labels that they share, so give "
                    f"each the same ones first, as in .reindex({dim}=..., fill_value=0)."
                ),
            )
        sectors = core.get("sector")
        if sectors is not None and dim in ASSUMPTIONS and {dim, "flows"}.isdisjoint(owners[dim]):
            raise InputError(
                f"{owners[dim][0]} has a dim {show(dim)}, but the baseline does not assume those "
                "values, so they would label results without being used.",
                Remedy(f"Give them to xg.assume as {dim}, or rename the dim.", action="python"),
            )
        if sectors is not None and len(sectors) > 1 and _are_sectors(dim, labels[dim], sectors):
            remedy = (
                "give a dict by sector" if dim in PARAMETERS else f"use .rename({dim}='sector')"
            )
            warn(
                f"{owners[dim][0]} has a dim {show(dim)}, which gives separate problems, each with "
                f"one value for all sectors.",
                Remedy(f"If it lists sectors, {remedy}.", action="python"),
            )

    for name in filter(inputs.__contains__, PARAMETERS) if dims and "location" in core else ():
        remedy = "Elasticities cannot vary by location. To try several, give a list."
        warn_if_by_location(name, inputs[name], core["location"], remedy)

    for first, second in combinations(dims, 2):
        if set(owners[first]).isdisjoint(owners[second]) and (
            _is_alias(first, second, labels) or _is_alias(second, first, labels)
        ):
            warn(
                f"The dim {show(first)} of {owners[first][0]} is crossed with {show(second)} of "
                f"{owners[second][0]}: every combination is a problem.",
                _in_python(
                    "If they are one dim, give them one name with .rename(); if not, names that "
                    "tell them apart."
                ),
            )

    data = inputs["flows"]
    if "year" in dims and "year" in data.coords and not data.year.ndim:
        warn(
            f"The flows of {show(data.year.values[()])} are the baseline for every year of the "
            "shock.",
            _in_python("Select the same years in both, or confirm with flows.drop_vars('year')."),
        )
    for name in PAIR_SHOCKS.keys() & inputs.keys() if len(labels.get("sector", ())) > 1 else ():
        if has_selected_sector(inputs[name]):
            warn(
                f"{name} is that of the sector {show(inputs[name].sector.values[()])}, but applies "
                "to every sector of the flows.",
                _in_python(
                    "Select that sector of the flows too, or confirm with .drop_vars('sector')."
                ),
            )
    if "year" in data.coords and "tariff_change" in inputs:
        warn_of_other_rates(inputs["tariff_change"], data.year.to_numpy())


def _in_python(text: str) -> Remedy:
    return Remedy(text, action="python")


def _stem(dim: Hashable) -> str:
    return str(dim).strip().casefold().removesuffix("s")


def _is_alias(dim: Hashable, other: Hashable, labels: Mapping[Hashable, pd.Index]) -> bool:
    if other in PARAMETERS:
        return False
    is_unnamed = re.fullmatch(r"dim_\d+|index", str(dim)) is not None
    holds_years = other == "year" and set(map(str, labels[dim])) <= set(map(str, labels[other]))
    return _stem(dim) == _stem(other) or is_unnamed or (holds_years and dim != "scenario")


def _are_sectors(dim: Hashable, labels: pd.Index, sectors: pd.Index) -> bool:
    if _stem(dim) in ("sector", "industry") or re.fullmatch(r"dim_\d+", str(dim)):
        return True
    if dim in PARAMETERS and PARAMETERS[str(dim)].dims:  # a list of values to try would be in order
        is_sorted = labels.is_monotonic_increasing or labels.is_monotonic_decreasing
        return len(labels) == len(sectors) > 3 and not is_sorted
    if dim in ("scenario", "draw", *PARAMETERS):
        return False
    if labels.dtype.kind in "fiu":  # numbers may be sectors' codes by chance
        return set(labels) == set(sectors)
    return 2 * labels.isin(sectors).sum() > len(labels)
