"""Lines over the years, or over any other dim."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xgravity.analysis.groups import Groups
from xgravity.analysis.names import Names
from xgravity.analysis.percent import choose, shown_of, values_of
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import show
from xgravity.plot import styles
from xgravity.plot.canvas import Canvas, Result, largest
from xgravity.plot.text import Namer, largest_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def over_time(
    result: Result,
    variable: str | None = None,
    *,
    x: str = "year",
    top: int | None = None,
    level: float = 0.95,
    names: Names = None,
    groups: Groups | None = None,
    money: str | None = None,
    percent: bool | None = None,
    ax: "Axes | None" = None,
    **selection: Any,
) -> "Axes":
    """Draw changes over the years or another dim, a line for each scenario, location or sector.

    Parameters
    ----------
    result, variable, level, names, groups, money, percent, ax
        As in `ranking`. Over ``draw``, lines show the median and bands the interval.
    x : str
        The dim along the axis, such as that of a sweep of rates.
    top : int, optional
        Show only this many lines, those that reach the largest changes. The legend says so.
    **selection
        Labels to select, such as ``location="ESP"``. Any one dim may remain beside ``x`` and
        ``draw``; it gives the lines, up to 21.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows()
    >>> boom = xg.change.productivity(locations="Avaria", times=1.1)
    >>> result = xg.solve(flows, boom, theta=5, psi=[0, 1, 2])
    >>> xg.plot.over_time(result, location="Brelund").get_legend().get_title().get_text()
    'psi'
    """
    namer, values = (
        Namer(names),
        values_of(result, variable, selection, percent, groups=groups, money=money),
    )
    if x not in (*values.array.dims, *values.array.coords):
        raise InputError(
            f"This figure needs the dim {show(x)}; {values.array.name} has {values.array.dims}.",
            Remedy("Name the dim to draw over with ", Option("x"), "."),
        )
    change = shown_of(values, (x,), 1, level)
    is_in_order = x != "year" and change.table[x].dtype.kind in "OUS"  # Text keeps its order.
    table = change.table if is_in_order else change.table.sortby(x)
    dim = next((dim for dim in table.dims if dim != x), None)
    if dim is not None and top is not None:
        table = largest(table, dim, top)
    lines = [table] if dim is None else [table.isel({dim: i}) for i in range(table.sizes[dim])]
    if len(lines) > len(styles.LINES):
        raise InputError(
            f"{dim!r} has {len(lines)} labels, too many lines to tell apart.",
            choose({dim: table.get_index(dim).tolist()[:2]}),
            Remedy("Or show the largest changes with ", Option("top", 7), "."),
        )

    canvas = Canvas(ax, 3.2)
    ax, at = canvas.ax, np.arange(table.sizes[x]) if is_in_order else table[x].values
    drawn = [
        _draw(ax, at, line, bool(change.interval), **style)
        for line, style in zip(lines, styles.LINES, strict=False)
    ]
    ax.axhline(0, color="0.2", linewidth=0.8)
    if is_in_order:
        ax.set_xticks(at, namer.labels(table[x], width=max(8, 70 // len(at))), fontsize=9)
    else:
        _mark_ticks(ax, at)
    ax.set(xlabel=namer.heading(x), ylabel=change.axis_label)
    if dim is not None:
        texts = namer.labels(table[dim], width=50)
        for line, text in zip(drawn, texts, strict=True):
            line.set_label(text)
        part = largest_of(len(lines), change.table.sizes[dim])
        canvas.legend(drawn, texts, f"{dim}: {part}" if part else dim)
    canvas.grid("y")
    return canvas.finish(change, namer, [change.interval] if change.interval else [])


def _draw(
    ax: "Axes", at: np.ndarray, line: xr.Dataset, band: bool, marker: str, **style: Any
) -> Any:
    if band:
        edge = {"edgecolor": style["color"], "linestyle": style["linestyle"], "linewidth": 0.5}
        ax.fill_between(at, line.lower, line.upper, facecolor=(style["color"], 0.15), **edge)
    return ax.plot(at, line.centre, marker=marker, markersize=4.5, **style)[0]


def _mark_ticks(ax: "Axes", at: np.ndarray) -> None:
    """Give each label a tick if there is room for it."""
    room = 2 * ax.bbox.width / ax.figure.dpi
    if at.dtype.kind in "iuf":
        is_short = np.allclose(at, np.round(at, 3), rtol=0, atol=1e-12)
        if is_short and (len(at) == 1 or np.ptp(at) < room * np.diff(at).min()):
            ax.set_xticks(at)
        else:
            ax.locator_params(axis="x", integer=at.dtype.kind != "f", steps=[1, 2, 5, 10])
    elif at.dtype.kind != "M":
        ax.set_xticks(range(0, len(at), 1 + int(len(at) / room)))
    elif len(at) <= 12:
        ax.set_xticks(at)
