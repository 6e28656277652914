"""Changes in bilateral trade as a heat map."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xgravity.analysis.names import Names
from xgravity.analysis.percent import select, shown_of, values_of
from xgravity.analysis.units import MONEY, PERCENT
from xgravity.inputs.arguments import positive_integer
from xgravity.labelled.results import reading as results
from xgravity.plot import styles
from xgravity.plot.canvas import MOST_LABELS, TWO_LINES, Canvas
from xgravity.plot.text import Namer, largest_of
from xgravity.schema.dims import PAIR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CELL = 0.1  # inches


def pairs(
    result: xr.Dataset | xr.DataArray,
    variable: str | None = None,
    *,
    top: int = 45,
    limit: float | None = None,
    names: Names = None,
    money: str | None = None,
    percent: bool | None = None,
    ax: "Axes | None" = None,
    **selection: Any,
) -> "Axes":
    """Draw changes in bilateral trade as a heat map, exporters in rows.

    Parameters
    ----------
    result : Dataset or DataArray
        A result with bilateral variables. Pairs that do not trade in its baseline are hatched.
        Over ``draw``, the median is shown. For a baseline, the flows of the sectors that remain
        are added up. An answer of `xgravity.trade` by both sides shows its ``percent``.
    variable : str, optional
        The variable to show; by default, ``X_hat``.
    top : int
        The most rows and columns to show: those with the largest sum of absolute changes. The
        default fits a page, and the axes say so if some are left out.
    limit : float, optional
        The percent change at both ends of the colour scale; by default, the largest one.
    names, money, percent, ax
        As in `ranking`.
    **selection
        Labels to select, such as ``year=1990`` or ``exporter=["CAN", "MEX"]``.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import xgravity as xg
    >>> boom = xg.change.productivity(locations="Avaria", times=1.1)
    >>> result = xg.solve(xg.tutorial.synthetic_flows(), boom, theta=5)
    >>> xg.plot.pairs(result, year=2020).get_ylabel()
    'Exporter'
    """
    notes: list[str] = []
    if isinstance(result, xr.Dataset):
        result, notes = _trade(results.as_dataset(result, "A plot"), variable or "X_hat", selection)
        selection = {}
    namer, values = (
        Namer(names),
        values_of(result, variable, selection, percent, "X_hat", money=money),
    )
    change = shown_of(values, PAIR, 0, 0.95)
    every = change.table.centre.transpose(*PAIR)
    every = every.dropna("exporter", how="all").dropna("importer", how="all")
    cells = _most_changed(every, positive_integer("top", top))

    scale = styles.colour_scale(cells.to_numpy(), limit)

    side = max(_CELL, min(0.4, 3.6 / max(cells.shape)))
    height, width = (side * min(n, MOST_LABELS) for n in cells.shape)
    canvas = Canvas(ax, max(2.0, height), max(3.0, width))
    ax = canvas.ax
    spacing = min(canvas.spacing("y", cells.shape[0]), canvas.spacing("x", cells.shape[1]))
    _draw(ax, cells.to_numpy(), scale, spacing)
    styles.draw_scale(ax, scale, cells.to_numpy(), change.axis_label)
    for own, dim in ((ax.yaxis, "exporter"), (ax.xaxis, "importer")):
        texts = namer.labels(cells[dim], 24, 1 + (spacing > TWO_LINES))
        canvas.label("y" if dim == "exporter" else "x", texts, spacing)
        part = largest_of(cells.sizes[dim], every.sizes[dim])
        own.set_label_text(dim.capitalize() + (f": {part}" if part else ""))
    if change.interval:
        notes.append("Medians")
    if cells.isnull().any():
        is_of_trade = values.array.attrs.get("units") in (PERCENT, MONEY)
        notes.append(f"Hatched: no {'such' if is_of_trade else 'baseline'} trade")
    return canvas.finish(change, namer, notes)


def _trade(
    result: xr.Dataset, variable: str, selection: Mapping[str, Any]
) -> tuple[xr.Dataset, list[str]]:
    """Select, add up linked sectors, and blank the pairs without trade."""
    notes: list[str] = []
    if "X" not in result or variable not in result or "exporter" not in result[variable].coords:
        return select(result, selection), notes
    select(result[variable], selection)  # refuses the dims that only other variables have
    result = select(result, selection)
    shown, X = result[variable], result.X
    can_add = variable == "X_hat" and "X_prime" in result and "statistic" not in result.coords
    if can_add and results.is_linked(result) and X.sizes.get("sector", 1) > 1:
        notes.append(f"Sum of {X.sizes['sector']:,} sectors")
        X = X.sum("sector", skipna=False)
        shown = result.X_prime.sum("sector", skipna=False) / X.where(X > 0)
    return xr.Dataset({variable: shown.where(X > 0)}, attrs=result.attrs), notes


def _most_changed(cells: xr.DataArray, top: int) -> xr.DataArray:
    """Keep the rows and columns that change most; in a square table, the same on both sides."""
    scores = {dim: abs(cells).sum(other).to_series() for dim, other in (PAIR, PAIR[::-1])}
    if set(scores["exporter"].index) == set(scores["importer"].index):
        scores = dict.fromkeys(PAIR, scores["exporter"] + scores["importer"])
    kept = {dim: cells.get_index(dim).isin(scores[dim].nlargest(top).index) for dim in PAIR}
    return cells.isel(kept)


def _draw(ax: "Axes", cells: np.ndarray, scale: dict[str, Any], spacing: float) -> None:
    from matplotlib.patches import Rectangle

    finite = np.where(np.isinf(cells), np.sign(cells) * scale["norm"].vmax, cells)
    ax.imshow(finite, aspect="auto", interpolation="nearest", **scale)
    behind = Rectangle((0, 0), 1, 1, transform=ax.transAxes, zorder=-1, lw=0, **styles.MISSING)
    ax.add_artist(behind)
    if max(cells.shape) <= MOST_LABELS:
        rows, columns = np.nonzero(cells < 0)
        ax.scatter(columns, rows, s=max(3, (spacing / 4) ** 2), color="white", linewidths=0)
