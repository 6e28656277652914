"""What a shock remembers of its extent, so that one that was cut short is noticed.

xarray's arithmetic keeps only the labels that both sides have. A shock may name only some
locations or sectors, so the sum of a wide and a narrow one would pass for a narrow one.

Whatever must outlast a sum is in an attribute's name, since arithmetic drops those that conflict.
"""

import re
import zlib
from collections.abc import Callable, Mapping
from functools import wraps
from math import inf
from typing import Any, ParamSpec, TypeVar

import numpy as np
import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs.labels import has_selected_sector, listing, show
from xgravity.inputs.notices import warn
from xgravity.schema.dims import PAIR

_P = ParamSpec("_P")
_R = TypeVar("_R")

_POSSIBLE_TARIFF = "may_be_tariff"

_SAMPLE = 1 << 16  # cells of a large array that go into a term's name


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


def with_mark(shock: xr.DataArray, kind: str, text: str) -> xr.DataArray:
    return shock.assign_attrs({f"{kind}_{zlib.crc32(text.encode(errors='replace')):x}": text})


def marks_of(shock: xr.DataArray, kind: str) -> dict[str, Any]:
    """Return the marks of one kind on this shock."""
    return {key: value for key, value in shock.attrs.items() if str(key).startswith(f"{kind}_")}


def of_everyone(shock: xr.DataArray) -> xr.DataArray:
    """Mark a shock whose scenarios run through all locations, none of them the user's choice."""
    return shock.assign_attrs(names_everyone=1)


def names_everyone(shock: xr.DataArray) -> bool:
    return "names_everyone" in shock.attrs and "scenario" in shock.dims


def warn_if_cut(name: str, shock: xr.DataArray, n_locations: float = inf) -> None:
    """A shock that still spans all ``n_locations`` of the flows was selected along with them."""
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
        found |= marks_of(of_its_year(shock), "of_year")
        if has_selected_sector(shock) or "selects_a_sector" in shock.attrs:
            found["selects_a_sector"] = owner
        elif by_sector and "sector" not in shock.dims and "spread_over" not in found:
            found["in_all_sectors"] = owner
        if "in_all_sectors" in shock.attrs and _n_spread(shock) < found.get("spread_over", inf):
            found |= {"in_all_sectors": owner, "spread_over": _n_spread(shock)}
        if sector := spread_sector(shock):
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
    if sector := spread_sector(shock):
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
    selected = set(marks_of(of_its_year(change), "of_year").values())
    if selected and (len(selected) > 1 or selected != set(map(show, years.flat))):
        has_label = "year" in change.coords and "year" not in change.dims
        remedy = ".drop_vars('year')" if has_label else ""
        if marks_of(change, "of_year"):
            remedy += ".drop_attrs()"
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
    terms, left = marks_of(shock, "term").values(), shock.sizes.get("sector", inf)
    return left if len(terms) > 1 and left < max(terms) else shock.attrs.get("sectors_left", inf)


def spread_sector(shock: xr.DataArray) -> str | None:
    """A sector whose values hold for others too. With a dim and one term, the user has chosen."""
    if "sector" in shock.dims and len(marks_of(shock, "term")) < 2:
        return shock.attrs.get("spreads_sector")
    return next(iter(marks_of(shock, "rows_for").values()), shock.attrs.get("spreads_sector"))


def as_possible_tariff(shock: xr.DataArray) -> xr.DataArray:
    return shock.assign_attrs({_POSSIBLE_TARIFF: 1})


def warn_if_tariff(shock: Any, owner: str, as_tariff: str, as_partial: str) -> None:
    """A barrier that only adds trade has the sign of a tariff."""
    is_marked = (
        isinstance(shock, xr.DataArray) and _POSSIBLE_TARIFF in shock.attrs and shock.chunks is None
    )
    if is_marked and shock.values.min(initial=0) >= 0 and shock.values.any():
        warn(
            f"{owner} has no name, so it is a partial effect, and raises trade. If it is a tariff, "
            f"pass it as {as_tariff}; if not, confirm with {as_partial}."
        )


def minding_bare_shock(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """For a function whose first two arguments are the data and ``partial``."""

    @wraps(function)
    def minded(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if len(args) == 2 and isinstance(args[0], xr.Dataset) and "tariff_change" not in kwargs:
            warn_if_tariff(args[1], "The shock", "tariff_change=", "partial=")
        return function(*args, **kwargs)

    return minded
