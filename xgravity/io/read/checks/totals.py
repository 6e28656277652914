"""A location or a sector that is the sum of the others, and would pass for one of them."""

import re
from collections.abc import Collection

import numpy as np
import xarray as xr

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import show
from xgravity.inputs.notices import warn
from xgravity.io.read.checks.measures import ALL_SECTORS
from xgravity.numerics.arrays import Floats, Mask

TOTAL = re.compile(r"(grand )?total.*|sum(me|a)?|gesamt|all|world|wld|w00?|_t", re.IGNORECASE)

_CELLS = 1 << 20  # enough to tell: a total is there in every year
_ROUNDING = 0.01


def check_locations(flows: xr.DataArray, name: str, settled: Collection[str]) -> None:
    """Refuse a total that is called one, and warn of any other."""
    labels = flows.get_index("exporter")
    if len(labels) < 3:
        return
    is_named = np.array([bool(TOTAL.fullmatch(str(label))) for label in labels])
    stack = flows.to_numpy().reshape(-1, len(labels), len(labels))
    stack = stack if is_named.any() else stack[:: -(-stack.size // _CELLS)]
    X = stack.sum(axis=0, where=(stack > 0) & (stack < np.inf))
    found = _adds_up(X) | _adds_up(X.T) | is_named & (_covers(X) | _covers(X.T))
    for label, is_sure in zip(labels[found].tolist(), is_named[found], strict=True):
        if str(label) not in settled:
            dropping, keeping = (Option("relabel", {label: new}) for new in (None, label))
            if is_sure:
                raise InputError(
                    f"{show(label)} in {name} is the sum of the other locations.",
                    Remedy("Leave it out with ", dropping, "."),
                )
            warn(
                f"{show(label)} in {name} equals the sum of the other locations.",
                Remedy(
                    "If it is a total, leave it out with ", dropping, "; if not, say ", keeping, "."
                ),
            )


def check_sectors(flows: xr.DataArray, name: str) -> None:
    labels = flows.get_index("sector") if flows.sizes.get("sector", 0) > 1 else []
    for label in (label for label in labels if ALL_SECTORS.fullmatch(str(label))):
        if 2 * flows.sel(sector=label).sum() >= (1 - _ROUNDING) * flows.sum():
            warn(
                f"The sector {show(label)} in {name} is as large as all others together.",
                Remedy(
                    "If it is their total, leave it out with ",
                    Option("where", f"sector != {show(label)}"),
                    ".",
                ),
            )


def _adds_up(X: Floats) -> Mask:
    """Mark the columns that are, in nearly every other row, the sum of two or more other cells."""
    abroad = X * ~np.eye(len(X), dtype=bool)
    judged = (abroad > 0) & ((X > 0).sum(axis=1, keepdims=True) > 2)
    found = np.zeros(len(X), bool)
    for cells in (X, abroad):
        fits = np.abs(2 * cells - cells.sum(axis=1, keepdims=True)) <= _ROUNDING * cells
        count = (fits & judged & ((cells > 0).sum(axis=1, keepdims=True) > 2)).sum(axis=0)
        found |= (count >= 2) & (count >= 0.8 * judged.sum(axis=0))
    return found


def _covers(X: Floats) -> Mask:
    """Mark the columns that hold all others, as a world does beside some of its countries.

    A rest of the world has domestic flows, and not just a grand total, so it differs.
    """
    own = X.sum(axis=0)
    abroad = X.sum() - np.trace(X)
    is_margin = np.isclose(2 * own, X.sum(), rtol=_ROUNDING)
    partners = abroad - own - X.sum(axis=1)
    is_world = (X.diagonal() == 0) & (own >= (1 - _ROUNDING) * partners)
    return (own > 0) & (is_margin | is_world)
