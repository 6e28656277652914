"""What a shock remembers of its extent, so that one that was cut short is noticed.

xarray's arithmetic keeps only the labels that both sides have. A shock may name only some
locations or sectors, so the sum of a wide and a narrow one would pass for a narrow one.

Whatever must outlast a sum is in an attribute's name, since arithmetic drops those that conflict.
"""

import re
import zlib
from math import inf
from typing import Any

import numpy as np
import xarray as xr

from xgravity.labelled.notices import warn
from xgravity.labelled.schema import PAIR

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


def marks(shock: xr.DataArray, kind: str) -> dict[str, Any]:
    """Those of all its terms."""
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
