"""Winners and losers as sorted bars."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xgravity.analysis import units
from xgravity.analysis.groups import Groups
from xgravity.analysis.names import Names
from xgravity.analysis.percent import choose, shown_of, values_of
from xgravity.errors import InputError
from xgravity.inputs.labels import show
from xgravity.plot import styles
from xgravity.plot.canvas import MOST_LABELS, TWO_LINES, Canvas, Result, largest
from xgravity.plot.text import Namer, largest_of
from xgravity.schema.dims import PAIR, SECTOR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PAGE_HEIGHT = 7.5  # inches, for the bars alone
_LETTERS = 38  # in a line of a label
_NO_BAR = {"x": (np.isnan, "Crosses: no result"), ">": (np.isinf, "Arrows: growth from zero")}


def ranking(
    result: Result,
    variable: str | None = None,
    *,
    top: int | None = None,
    level: float = 0.95,
    names: Names = None,
    groups: Groups | None = None,
    money: str | None = None,
    percent: bool | None = None,
    ax: "Axes | None" = None,
    **selection: Any,
) -> "Axes":
    """Draw winners and losers as sorted bars, with scenarios side by side.

    Parameters
    ----------
    result : Dataset, DataArray, DataFrame or Series
        A result, one of its hat variables, a `xgravity.summary`, an `xgravity.interval`, or an
        answer of `xgravity.indicators` or `xgravity.trade`. Over ``draw``, bars show the median
        and whiskers the interval.
    variable : str, optional
        A hat, an indicator, a column of the summary, or a variable of an answer. By default it
        is welfare, or the ``change`` in trade.
    top : int, optional
        Show this many of the largest changes, gains or losses; by default, as many as fit a
        page. The axis says so if some are left out.
    level : float
        The level of intervals.
    names : dict or Series, optional
        Names to show for labels of locations, sectors or scenarios.
    groups : list of groups, or dict of lists, optional
        Groups to show in place of the locations, as in `xgravity.table`.
    money : str, optional
        The unit of the flows, such as ``"million USD"``, for an axis in money.
    percent : bool, optional
        True if the values are percent changes, False if they are ratios of new to old. By
        default, tables and Series are in percent, and arrays are ratios unless their
        ``long_name`` says percent.
    ax : Axes, optional
        Where to draw; by default, a new figure as tall as the labels need.
    **selection
        Labels to select, such as ``year=1990``. The rows are locations, or sectors if fewer
        locations than sectors remain. For trade they are the longest of its dims. One more dim
        may remain beside ``draw``; its labels, up to six, stand side by side.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import xgravity as xg
    >>> boom = xg.change.productivity(locations="Avaria", times=1.1)
    >>> result = xg.solve(xg.tutorial.synthetic_flows(), boom, theta=5)
    >>> xg.plot.ranking(result, year=2020).get_xlabel()
    'Change in welfare (%)'
    """
    namer, values = (
        Namer(names),
        values_of(result, variable, selection, percent, groups=groups, money=money),
    )
    rows = _row_dim(values.array)
    change = shown_of(values, (rows,), 1, level)
    table = change.table.transpose(rows, ...).dropna(rows, how="all", subset=["centre"])
    beside = next((dim for dim in table.centre.dims if dim != rows), None)
    n_rows, n_series = table.sizes[rows], table.sizes.get(beside, 1)
    if n_series > len(styles.BARS):
        raise InputError(
            f"{values.array.name} still varies over {show(beside)}, whose {n_series:,} labels are "
            "too many to stand side by side.",
            choose({beside: table.get_index(beside).tolist()[:2]}),
        )

    row_height = max(0.15, 0.055 + 0.06 * n_series)
    table = largest(table, rows, int(_PAGE_HEIGHT / row_height) if top is None else top)
    table = table.sortby(table.centre if beside is None else table.centre.mean(beside))
    n_shown = table.sizes[rows]
    has_long_names = any("\n" in text for text in namer.labels(table[rows], _LETTERS))
    roomy = min(0.32 * n_shown, _PAGE_HEIGHT if has_long_names else 3.0)
    lowest = 2.1 if n_shown < n_rows else 1.2  # room for the label that says so
    canvas = Canvas(ax, max(lowest, roomy, row_height * min(n_shown, MOST_LABELS)))
    ax = canvas.ax
    if beside is None:
        colours = np.where(table.centre < 0, styles.LOSS, styles.GAIN)
        _draw(ax, table, 0.0, 0.72, bool(change.interval), color=colours)
    else:
        series = _side_by_side(ax, table, beside, bool(change.interval))
        canvas.legend(series, namer.labels(table[beside], _LETTERS), beside)

    ax.axvline(0, color="0.2", linewidth=0.8)
    spacing = canvas.spacing("y", n_shown)
    canvas.label("y", namer.labels(table[rows], _LETTERS, 1 + (spacing > TWO_LINES)), spacing)
    ax.set(xlabel=change.axis_label, ylim=(-0.7, n_shown - 0.3))
    side = rows if rows in PAIR else ""
    ax.set_ylabel(": ".join(filter(None, (side, largest_of(n_shown, n_rows)))).capitalize())
    ax.tick_params(axis="x", labeltop=row_height * n_shown > _PAGE_HEIGHT)
    canvas.grid("x")
    notes = [change.interval] if change.interval else []
    notes += [note for applies, note in _NO_BAR.values() if applies(table.centre).any()]
    return canvas.finish(change, namer, notes)


def _row_dim(array: xr.DataArray) -> str:
    sides = [dim for dim in (*PAIR, *SECTOR) if dim in array.dims]
    if units.is_answer(array.to_dataset(name="shown")) and sides and "location" not in array.coords:
        return max(sides, key=lambda dim: array.sizes[dim])
    n_locations, n_sectors = (array.sizes.get(dim, 1) for dim in ("location", "sector"))
    return "sector" if 1 < n_sectors > n_locations else "location"


def _side_by_side(ax: "Axes", table: xr.Dataset, dim: Hashable, whiskers: bool) -> list[Any]:
    n_rows, n_series = table.centre.shape
    ax.set_yticks(np.arange(0.5, min(n_rows, MOST_LABELS) - 1), minor=True)
    ax.tick_params(axis="y", which="minor", length=0)
    ax.grid(axis="y", which="minor", color="0.9", linewidth=0.5)
    height = 0.8 / n_series
    offsets = height * ((n_series - 1) / 2 - np.arange(n_series))
    return [
        _draw(ax, table.isel({dim: i}), offset, height, whiskers, **styles.BARS[i])
        for i, offset in enumerate(offsets)
    ]


def _draw(
    ax: "Axes", series: xr.Dataset, offset: float, height: float, whiskers: bool, **style: Any
) -> Any:
    """Draw one series. A value that has no bar gets a mark, or it would pass for no change."""
    centre = series.centre.to_numpy()
    rows, known = np.arange(len(centre)) + offset, np.isfinite(centre)
    bars = ax.barh(rows, np.where(known, centre, np.nan), height, **style)
    if whiskers:
        width = min(1.1, 2.5 * height)
        ax.hlines(rows[known], series.lower[known], series.upper[known], "0.1", linewidth=width)
    for marker, (applies, _) in _NO_BAR.items():
        if len(at := rows[applies(centre)]):
            ax.plot(0 * at, at, marker, color="0.1", markersize=4, clip_on=False)
    return bars
