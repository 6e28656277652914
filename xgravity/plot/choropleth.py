"""Changes by location on a map."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from xgravity.analysis.names import Names
from xgravity.analysis.percent import shown_of, values_of
from xgravity.inputs.labels import listing, show
from xgravity.inputs.notices import warn
from xgravity.plot import borders, styles
from xgravity.plot.canvas import Canvas, Result
from xgravity.plot.text import Namer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH, _TALLEST = 5.4, 6.5  # inches
_SPECK = 2e-5  # the share of the map below which a location's colour cannot be seen
_OUTLINE: dict[str, Any] = {"edgecolor": "0.3", "linewidth": 0.25}


def map(
    result: Result,
    shapes: Any,
    variable: str | None = None,
    *,
    key: Hashable | None = None,
    limit: float | None = None,
    names: Names = None,
    money: str | None = None,
    percent: bool | None = None,
    ax: "Axes | None" = None,
    **selection: Any,
) -> "Axes":
    """Colour locations by their changes, on your borders and in an equal-area projection.

    It needs geopandas, which the extra ``maps`` installs. Locations that have no shape are named
    in a `DataWarning` and counted in the title. Shapes that have no result are hatched, and
    locations too small to see get a circle.

    Parameters
    ----------
    result, variable, names, money, percent, ax
        As in `ranking`. Over ``draw``, the median is shown.
    shapes : GeoDataFrame or path
        Polygons with a coordinate system, or a file that geopandas reads. A location may have
        several rows.
    key : str, optional
        The column of ``shapes`` that holds the locations' labels; by default, the one that
        matches the most. Labels that are numbers need it.
    limit : float, optional
        The percent change at both ends of the colour scale; by default, the largest one.
    **selection
        Labels to select, such as ``year=1990``. Only ``location`` and ``draw`` may remain.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import geopandas, shapely
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows(3, 2020)
    >>> squares = [shapely.box(x, 40, x + 5, 45) for x in (0, 5, 10)]
    >>> shapes = geopandas.GeoDataFrame({"name": flows.exporter}, geometry=squares, crs=4326)
    >>> boom = xg.change.productivity(locations="Avaria", times=1.1)
    >>> xg.plot.map(xg.solve(flows, boom, theta=5), shapes).get_title()
    'year 2020, theta 5, psi 0'
    """
    namer, values = Namer(names), values_of(result, variable, selection, percent, money=money)
    shapes = borders.read(shapes)
    change = shown_of(values, ("location",), 0, 0.95)
    changes = change.table.centre.to_series().dropna()
    key, at = borders.matched(shapes, changes.index, key)
    notes = ["Medians"] if change.interval else []
    if len(lacking := changes.index.delete(np.unique(at[at >= 0]))):
        notes.append(f"Not shown: {len(lacking):,} of {len(changes):,} locations")
        warn(
            f"{len(lacking):,} location(s) have no shape and are not on the map: "
            f"{listing(lacking, 20)}. Add them to the column {show(key)} of the shapes, name "
            "another with key=, or select the rest with location=[...]."
        )

    kept = (at >= 0) | ~borders.is_antarctic(shapes)
    areas, at = borders.projected(shapes[kept]), at[kept]
    west, south, east, north = areas.total_bounds
    shown = changes.to_numpy()[at[at >= 0]]
    scale = styles.colour_scale(shown, limit)
    canvas = Canvas(ax, np.clip(_WIDTH * (north - south) / (east - west), 2.2, _TALLEST))
    ax = canvas.ax
    styles.draw_scale(ax, scale, shown, change.axis_label)
    shown = shown.clip(scale["norm"].vmin, scale["norm"].vmax)
    _draw(ax, areas[at >= 0], shown, scale)
    _mark_specks(ax, areas[at >= 0], at[at >= 0], shown, (east - west) * (north - south), scale)
    if (at < 0).any():
        areas[at < 0].plot(ax=ax, zorder=0.5, linewidth=0.25, **styles.MISSING)
        notes.append("Hatched: no result")
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.01)
    ax.set_axis_off()
    return canvas.finish(change, namer, notes)


def _draw(ax: "Axes", areas: Any, changes: np.ndarray, scale: dict[str, Any]) -> None:
    areas.plot(ax=ax, color=scale["cmap"](scale["norm"](changes)), linewidth=0)
    if (changes < 0).any():
        areas[changes < 0].plot(ax=ax, **styles.DOTS)
    areas.plot(ax=ax, facecolor="none", **_OUTLINE)


def _mark_specks(
    ax: "Axes", areas: Any, at: np.ndarray, changes: np.ndarray, whole: float, scale: dict[str, Any]
) -> None:
    sizes = pd.Series(areas.area.to_numpy()).groupby(at)
    specks = sizes.idxmax()[sizes.sum() < _SPECK * whole].to_numpy()
    if len(specks):
        points = areas.iloc[specks].representative_point()
        ax.scatter(points.x, points.y, 14, changes[specks], zorder=3, **_OUTLINE, **scale)
        losers = points[changes[specks] < 0]
        ax.scatter(losers.x, losers.y, 1.5, color="white", linewidths=0, zorder=3)
