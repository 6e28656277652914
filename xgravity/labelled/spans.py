"""What a shock remembers of its extent, so that one that was cut short is noticed.

xarray's arithmetic keeps only the labels that both sides have. A shock may name only some
locations or sectors, so the sum of a wide and a narrow one would pass for a narrow one. Stacking
scenarios or locations can likewise blur which sectors, or which year, a shock is for.

Whatever must outlast a sum is in an attribute's name, since arithmetic drops those that conflict.
"""

import re
import zlib
from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
import xarray as xr

from xgravity.errors import InputError
from xgravity.labelled.labels import has_selected_sector, show
from xgravity.labelled.notices import warn
from xgravity.labelled.schema import PAIR

_SAMPLE = 1 << 16


def marked(shock: xr.DataArray) -> xr.DataArray:
    return shock.assign_attrs({f"spans_{shock.sizes['exporter']}_locations": 1})


def as_term(shock: xr.DataArray, n_sectors: int, *sources: Any) -> xr.DataArray:
    """Only in a sum is it a fault to have fewer sectors: one shock may be narrowed on purpose.

    ``sources`` are the arrays that it was made from, which tell one term from another.
    """
    if not n_sectors:
        return shock
    samples = (x.flat[:: 1 + x.size // _SAMPLE] for x in sources if isinstance(x, np.ndarray))
    name = f"term_{zlib.crc32(b''.join(sample.tobytes() for sample in samples)):x}"
    return shock.assign_attrs({name: n_sectors})


def with_found_sector(table: xr.Dataset) -> xr.Dataset:
    """As a selected label, a table's one sector still tells a baseline where it belongs."""
    return table.assign_coords(sector=table.sector.assign_attrs(found=1)).squeeze("sector")


def without_found_sector(shock: xr.DataArray) -> xr.DataArray:
    """Nobody asked for that label, so it is none of a result's."""
    is_found = has_selected_sector(shock) and "found" in shock.sector.attrs
    return shock.drop_vars("sector") if is_found else shock


def of_everyone(shock: xr.DataArray) -> xr.DataArray:
    """Mark a shock whose scenarios run through all locations, none of them the user's choice."""
    return shock.assign_attrs(names_everyone=1)


def names_everyone(shock: xr.DataArray) -> bool:
    return "names_everyone" in shock.attrs and "scenario" in shock.dims


def warn_if_cut(
    name: str, shock: xr.DataArray, n_locations: float = inf, n_sectors: float = inf
) -> None:
    """A shock that still spans all locations or sectors of the flows was selected with them."""
    matches = (re.fullmatch(r"spans_(\d+)_locations", str(key)) for key in shock.attrs)
    before = max((int(match[1]) for match in matches if match), default=0)
    now = max(shock.sizes.get(dim, before) for dim in PAIR)
    if now < min(before, n_locations):
        warn(
            f"{name} was built over {before:,} locations but has only {now:,} left. Adding or "
            "multiplying shocks keeps only the locations that they share, so read each with "
            "xg.read_pairs(..., like=flows) and a fill= that changes nothing, such as 0. If you "
            "selected them yourself, add .drop_attrs()."
        )
    terms = [count for key, count in shock.attrs.items() if str(key).startswith("term_")]
    if len(terms) > 1 and (left := shock.sizes.get("sector", inf)) < min(max(terms), n_sectors):
        warn(
            f"{name} is a sum of shocks for {max(terms):,} sectors, but has only {left:,} left. "
            "Adding or multiplying keeps only the sectors that both sides have, so give rates by "
            "sector as the effect of a builder on the baseline, or read them with like= and "
            "fill=0. If you selected the sectors yourself, add .drop_attrs()."
        )


def doubts(shocks: Mapping[str, xr.DataArray]) -> dict[str, Any]:
    """Attributes for a stack of these shocks, by owner. Only `solve` knows whether they matter."""
    by_sector = any("sector" in shock.dims for shock in shocks.values())
    found: dict[str, Any] = {}
    for owner, shock in shocks.items():
        if has_selected_sector(shock):
            found["selects_a_sector"] = owner
        elif by_sector and "sector" not in shock.dims:
            found["in_all_sectors"] = owner
    # Those that are stacks already were spread over the sectors that they had then.
    for owner, shock in shocks.items():
        if "selects_a_sector" in shock.attrs:
            found["selects_a_sector"] = owner
        if "in_all_sectors" in shock.attrs and _n_spread(shock) < found.get("spread_over", inf):
            found |= {"in_all_sectors": owner, "spread_over": _n_spread(shock)}
    if years := set().union(*map(selected_years, shocks.values())):
        found["of_years"] = ", ".join(sorted(years))
    return found


def selected_years(shock: xr.DataArray) -> set[str]:
    """The years that a shock, or those stacked in it, were selected from."""
    if (year := shock.coords.variables.get("year")) is not None and not year.ndim:
        return {show(year.values[()])}
    return set(shock.attrs["of_years"].split(", ")) if "of_years" in shock.attrs else set()


def require_clear_sectors(name: str, shock: xr.DataArray, n_sectors: int, are_linked: bool) -> None:
    if are_linked and n_sectors > 1 and (owner := shock.attrs.get("selects_a_sector")):
        raise InputError(
            f"{name} {owner} was selected from one sector. Select with a list, "
            ".sel(sector=[...]), to shock that sector alone, or with drop=True to shock all."
        )
    if (owner := shock.attrs.get("in_all_sectors")) and _n_spread(shock) < n_sectors:
        raise InputError(
            f"{name} {owner} has a value for all sectors, but was stacked with others that name "
            f"only {_n_spread(shock):,} of {n_sectors:,}. Name every sector in it, with "
            ".expand_dims(sector=baseline.sector) or dict.fromkeys(baseline.sector.values, ...)."
        )


def _n_spread(shock: xr.DataArray) -> float:
    return min(shock.attrs.get("spread_over", inf), shock.sizes.get("sector", inf))
