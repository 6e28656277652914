"""Which sectors and which year a shock is for, where adding or stacking may have blurred that.

Only the data tell whether it matters, so a stack carries the doubts about its parts to `solve`.
"""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
import xarray as xr

from xgravity.errors import InputError
from xgravity.labelled.labels import has_selected_sector, listing, show
from xgravity.labelled.notices import warn
from xgravity.labelled.spans import marks, with_mark


def of_one_sector(values: xr.DataArray, sector: Any) -> xr.DataArray:
    """Mark values that were read with no dim of sectors, from rows that all name one."""
    return with_mark(values, "rows_for", show(sector))


def of_its_year(shock: xr.DataArray) -> xr.DataArray:
    """Mark the year that it was selected from, whose label a sum or a stack would drop."""
    year = shock.coords.variables.get("year")
    is_selected = year is not None and not year.ndim
    return with_mark(shock, "of_year", show(shock.year.values[()])) if is_selected else shock


def of_stack(shocks: Mapping[str, xr.DataArray]) -> dict[str, Any]:
    """Attributes for a stack of these shocks, which are given by how a message names each."""
    by_sector = any("sector" in shock.dims for shock in shocks.values())
    found: dict[str, Any] = {}
    for owner, shock in shocks.items():
        found |= marks(of_its_year(shock), "of_year")
        if has_selected_sector(shock) or "selects_a_sector" in shock.attrs:
            found["selects_a_sector"] = owner
        elif by_sector and "sector" not in shock.dims and "spread_over" not in found:
            found["in_all_sectors"] = owner
        if "in_all_sectors" in shock.attrs and _n_spread(shock) < found.get("spread_over", inf):
            found |= {"in_all_sectors": owner, "spread_over": _n_spread(shock)}
        if sector := _spread_sector(shock):
            found["spreads_sector"] = sector
        if (left := _n_left(shock)) < found.get("sectors_left", inf):
            found["sectors_left"] = left
    return found


def review_sectors(name: str, shock: xr.DataArray, n_sectors: int, are_linked: bool) -> None:
    """Where sectors are separate economies, one's shock may be meant for all."""
    if n_sectors < 2:
        return
    if are_linked and (owner := shock.attrs.get("selects_a_sector")):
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
    if sector := _spread_sector(shock):
        message = (
            f"{name} holds rows that are all for the sector {sector}, but would apply to every "
            "sector. Read them with like= and fill=0, and spell it as the data do; or, if they "
            "hold for all, add .drop_attrs()."
        )
        if are_linked:
            raise InputError(message)
        warn(message)
    if (left := _n_left(shock)) < n_sectors:
        warn(
            f"{name} is a sum of shocks for {n_sectors:,} sectors, but has only {left:,} left. "
            "Adding or multiplying keeps only the sectors that both sides have, so give rates by "
            "sector as the effect of a builder on the baseline, or read them with like= and "
            "fill=0. If you selected the sectors yourself, add .drop_attrs()."
        )


def warn_of_other_rates(change: xr.DataArray, years: np.ndarray) -> None:
    """A change that removes or replaces rates is right for their own year alone."""
    selected = set(marks(of_its_year(change), "of_year").values())
    if selected and (len(selected) > 1 or selected != set(map(show, years.flat))):
        remedy = ".drop_vars('year')" * ("year" in change.coords and "year" not in change.dims)
        remedy += ".drop_attrs()" * bool(marks(change, "of_year"))
        warn(
            f"tariff_change is that of {' and '.join(sorted(selected))}, but is added to the rates "
            f"of {listing(years.flat)}. If it removes or replaces rates, build it from the "
            f"baseline that you solve. If not, confirm with {remedy}."
        )


def _n_spread(stack: xr.DataArray) -> float:
    """The sectors that a part for all of them was spread over."""
    return min(stack.attrs.get("spread_over", inf), stack.sizes.get("sector", inf))


def _n_left(shock: xr.DataArray) -> float:
    """The sectors of a sum, if one of its terms had more."""
    terms, left = marks(shock, "term").values(), shock.sizes.get("sector", inf)
    return left if len(terms) > 1 and left < max(terms) else shock.attrs.get("sectors_left", inf)


def _spread_sector(shock: xr.DataArray) -> str | None:
    """A sector whose values hold for others too. With a dim and one term, the user has chosen."""
    if "sector" in shock.dims and len(marks(shock, "term")) < 2:
        return shock.attrs.get("spreads_sector")
    return next(iter(marks(shock, "rows_for").values()), shock.attrs.get("spreads_sector"))
