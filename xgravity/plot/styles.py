"""Colours and patterns that stay apart for colour-blind readers, and in greyscale."""

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from xgravity.errors import InputError
from xgravity.inputs.extras import optional
from xgravity.numerics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GAIN, LOSS = _COLOURS[:2]
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)))
_MARKERS = "os^DvPX"

LINES: list[dict[str, Any]] = [
    {"color": colour, "linestyle": dash, "marker": marker}
    for colour, dash, marker in zip(_COLOURS * 3, cycle(_DASHES), cycle(_MARKERS))
]
BARS: list[dict[str, Any]] = [
    {"color": colour, "hatch": hatch, "edgecolor": "0.15", "linewidth": 0.4}
    for colour, hatch in (
        ("#0072B2", None),
        ("#F5C04A", None),
        ("white", "//////"),
        ("#A6E3D0", "\\" * 6),
        ("white", None),
        ("0.2", None),
    )
]
MISSING: dict[str, Any] = {"facecolor": "0.95", "edgecolor": "0.7", "hatch": "//////"}
# Losses and gains of one size are equally dark, so losses carry dots. They fade with the colour.
DOTS: dict[str, Any] = {"facecolor": "none", "edgecolor": "white", "hatch": "....", "linewidth": 0}


def colour_scale(values: Floats, limit: float | None) -> dict[str, Any]:
    """The options for a scale that is centred on no change."""
    if limit is not None and not 0 < limit < np.inf:
        raise InputError(f"limit must be a positive percent change, not {limit!r}.")
    reach = limit or np.abs(values[np.isfinite(values)]).max(initial=0) or 1.0
    pyplot = optional("matplotlib.pyplot", "Plots")
    return {"norm": pyplot.Normalize(-reach, reach), "cmap": pyplot.get_cmap("RdBu")}


def draw_scale(ax: "Axes", scale: dict[str, Any], values: Floats, label: str) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.patches import Rectangle

    width = ax.bbox.width / ax.figure.dpi
    inset = ax.inset_axes((1 + 0.1 / width, 0.1, 0.15 / width, 0.8))
    extend = "both" if (np.abs(values) > scale["norm"].vmax).any() else "neither"
    ax.figure.colorbar(ScalarMappable(**scale), cax=inset, label=label, extend=extend)
    inset.add_patch(Rectangle((0, 0), 1, 0.5, transform=inset.transAxes, zorder=2, **DOTS))
