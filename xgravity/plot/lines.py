"""Changes over the years."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xgravity.analysis.percent import percent_change, values_of
from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.plot import styles
from xgravity.plot.canvas import Canvas, Result, largest
from xgravity.plot.text import Namer, Names, largest_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def over_time(
    result: Result,
    variable: str | None = None,
    *,
    top: int | None = None,
    level: float = 0.95,
    names: Names = None,
    percent: bool | None = None,
    ax: "Axes | None" = None,
    **selection: Any,
) -> "Axes":
    """Draw changes over ``year``, with one line for each scenario, location or sector.

    Parameters
    ----------
    result, variable, level, names, percent, ax
        As in `ranking`. Over ``draw``, lines show the median and bands the interval.
    top : int, optional
        Show only this many lines, those that reach the largest changes. The legend says so.
    **selection
        Labels to select, such as ``location="ESP"``. Any one dim may remain beside ``year`` and
        ``draw``; it gives the lines, up to 21.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows()
    >>> result = xg.solve(flows, a_hat={"Avaria": 1.1}, theta=5, psi=[0, 1, 2])
    >>> xg.plot.over_time(result, location="Brelund").get_legend().get_title().get_text()
    'psi'
    """
    namer, values = Namer(names), values_of(result, variable, selection, percent)
    change = percent_change(values, ("year",), 1, level)
    table = change.table.sortby("year")
    dim = next((dim for dim in table.dims if dim != "year"), None)
    if dim is not None and top is not None:
        table = largest(table, dim, top)
    lines = [table] if dim is None else [table.isel({dim: i}) for i in range(table.sizes[dim])]
    if len(lines) > len(styles.LINES):
        raise InputError(
            f"{dim!r} has {len(lines)} labels, too many lines to tell apart. Choose some, as in "
            f"{dim}=[{listing(table[dim].values[:2])}], or the largest changes with top=7."
        )

    canvas = Canvas(ax, 3.2)
    ax, years = canvas.ax, table.year.values
    drawn = [
        _draw(ax, line, bool(change.interval), **style)
        for line, style in zip(lines, styles.LINES, strict=False)
    ]
    ax.axhline(0, color="0.2", linewidth=0.8)
    _mark_years(ax, years)
    ax.set(xlabel="Year", ylabel=change.axis_label)
    if dim is not None:
        texts = namer.labels(table[dim], width=50)
        for line, text in zip(drawn, texts, strict=True):
            line.set_label(text)
        part = largest_of(len(lines), change.table.sizes[dim])
        canvas.legend(drawn, texts, f"{dim}: {part}" if part else dim)
    canvas.grid("y")
    return canvas.finish(change, namer, [change.interval] if change.interval else [])


def _draw(ax: "Axes", line: xr.Dataset, band: bool, marker: str, **style: Any) -> Any:
    years = line.year.values
    if band:
        edge = {"edgecolor": style["color"], "linestyle": style["linestyle"], "linewidth": 0.5}
        ax.fill_between(years, line.lower, line.upper, facecolor=(style["color"], 0.15), **edge)
    return ax.plot(years, line.centre, marker=marker, markersize=4.5, **style)[0]


def _mark_years(ax: "Axes", years: np.ndarray) -> None:
    """Each year has a tick if there is room for it."""
    room = 2 * ax.bbox.width / ax.figure.dpi
    if years.dtype.kind in "iuf":
        if len(years) == 1 or np.ptp(years) < room * np.diff(years).min():
            ax.set_xticks(years)
        else:
            ax.locator_params(axis="x", integer=years.dtype.kind != "f", steps=[1, 2, 5, 10])
    elif years.dtype.kind != "M":
        ax.set_xticks(range(0, len(years), 1 + int(len(years) / room)))
    elif len(years) <= 12:
        ax.set_xticks(years)
