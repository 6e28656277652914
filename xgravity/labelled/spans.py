"""Notice a shock that has lost locations.

xarray's arithmetic keeps only the labels that both sides have. A shock may name only some
locations, so the sum of a wide and a narrow one would pass for a narrow one.
"""

import re

import xarray as xr

from xgravity.labelled.notices import warn
from xgravity.labelled.schema import PAIR


def marked(shock: xr.DataArray) -> xr.DataArray:
    """The size is in the attribute's name, since arithmetic drops attributes that conflict."""
    return shock.assign_attrs({f"spans_{shock.sizes['exporter']}_locations": 1})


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
