"""What a shock remembers of its extent, so that one that was cut short is noticed.

xarray's arithmetic keeps only the labels that both sides have. A shock may name only some
locations or sectors, so the sum of a wide and a narrow one would pass for a narrow one. Stacking
scenarios can likewise blur which sectors a shock is for.

Whatever must outlast a sum is in an attribute's name, since arithmetic drops those that conflict.
"""

import re
import zlib
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from xgravity.errors import InputError
from xgravity.labelled.labels import listing, show
from xgravity.labelled.notices import warn
from xgravity.labelled.schema import PAIR


def marked(shock: xr.DataArray) -> xr.DataArray:
    return shock.assign_attrs({f"spans_{shock.sizes['exporter']}_locations": 1})


def as_term(shock: xr.DataArray, routes: np.ndarray, n_sectors: int) -> xr.DataArray:
    """Only in a sum is it a fault to have fewer sectors: one shock may be narrowed on purpose."""
    name = f"term_{zlib.crc32(routes.tobytes()):x}"
    return shock.assign_attrs({name: 1, "of_sectors": n_sectors}) if n_sectors > 1 else shock


def of_everyone(shock: xr.DataArray) -> xr.DataArray:
    """Mark a shock whose scenarios run through all locations, none of them the user's choice."""
    return shock.assign_attrs(names_everyone=1)


def names_everyone(shock: xr.DataArray) -> bool:
    return "names_everyone" in shock.attrs and "scenario" in shock.dims


def warn_if_cut(name: str, shock: xr.DataArray, n_locations: float = float("inf")) -> None:
    """A shock that still spans all ``n_locations`` of the flows was selected along with them."""
    matches = (re.fullmatch(r"spans_(\d+)_locations", str(key)) for key in shock.attrs)
    before = max((int(match[1]) for match in matches if match), default=0)
    now = max(shock.sizes.get(dim, before) for dim in PAIR)
    if now < min(before, n_locations):
        warn(
            f"{name} was built over {before:,} locations but has only {now:,} left. Adding or "
            "multiplying shocks keeps only the locations that they share, so read each with "
            "xg.read_pairs(..., like=flows). If you selected them yourself, add .drop_attrs()."
        )
    _warn_if_sectors_cut(name, shock)


def _warn_if_sectors_cut(name: str, shock: xr.DataArray) -> None:
    before, now = shock.attrs.get("of_sectors", 0), shock.sizes.get("sector", float("inf"))
    if now < before and sum(str(key).startswith("term_") for key in shock.attrs) > 1:
        warn(
            f"{name} is a sum of shocks for {before:,} sectors, but has only {now:,} left. Adding "
            "or multiplying keeps only the sectors that both sides have, so give rates by sector "
            "as a builder's effect. If you selected the sectors yourself, add .drop_attrs()."
        )


def sector_doubts(shocks: Mapping[Hashable, xr.DataArray]) -> dict[str, str]:
    """Attributes for a stack of these scenarios. Only `solve` knows whether they matter."""
    by_sector = any("sector" in shock.dims for shock in shocks.values())
    doubts = {}
    for scenario, shock in shocks.items():
        if "sector" in shock.coords and "sector" not in shock.dims:
            doubts["selects_a_sector"] = show(scenario)
        elif by_sector and "sector" not in shock.dims:
            doubts["in_all_sectors"] = show(scenario)
    return doubts


def require_clear_sectors(name: str, shock: xr.DataArray, n_sectors: int) -> None:
    if n_sectors > 1 and (scenario := shock.attrs.get("selects_a_sector")):
        raise InputError(
            f"{name} of scenario {scenario} was selected from one sector. Select with a list, "
            ".sel(sector=[...]), to shock that sector alone, or with drop=True to shock all."
        )
    scenario = shock.attrs.get("in_all_sectors")
    if scenario and shock.sizes.get("sector", n_sectors) < n_sectors:
        raise InputError(
            f"{name} of scenario {scenario} is for all sectors, but was stacked with scenarios "
            f"that name only {listing(shock.sector.values)}. Name every sector in it, with "
            ".expand_dims(sector=baseline.sector) or dict.fromkeys(baseline.sector.values, ...)."
        )
