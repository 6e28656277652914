"""Figures of percent changes. They need matplotlib, which the extra ``plot`` installs."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.analysis.percent import Change, percent_change
from xgravity.errors import InputError
from xgravity.labelled.arguments import positive_integer
from xgravity.labelled.labels import listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["over_time", "pairs", "ranking"]

_Result: TypeAlias = xr.Dataset | xr.DataArray | pd.DataFrame | pd.Series

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_GAIN, _LOSS = _COLOURS[:2]
_DASHES = ("-", "--", ":")
_ROW_INCHES = 0.16


def ranking(
    result: _Result,
    variable: str | None = None,
    *,
    top: int | None = None,
    level: float = 0.95,
    ax: "Axes | None" = None,
    **selection: Any,
) -> "Axes":
    """Draw winners and losers as sorted bars.

    Parameters
    ----------
    result : Dataset, DataArray or DataFrame
        A result, one of its hat variables, a `xgravity.summary` or an `xgravity.interval`. Over
        ``draw``, bars show the median and whiskers the interval. Arrays must hold ratios of new
        to old, and tables and Series percent changes.
    variable : str, optional
        The variable or column to show; by default, welfare.
    top : int, optional
        Show only this many of the largest changes, gains or losses.
    level : float
        The level of intervals.
    ax : Axes, optional
        Where to draw; by default, a new figure as tall as the labels need.
    **selection
        Labels to select, such as ``year=1990``. Only ``location`` and ``draw`` may remain.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import xgravity as xg
    >>> result = xg.solve(xg.tutorial.synthetic_flows(), a_hat={"Avaria": 1.1}, theta=5)
    >>> xg.plot.ranking(result, year=2020).get_xlabel()
    'Change in welfare (%)'
    """
    change = percent_change(result, variable, "W_hat", selection, ("location",), 0, level)
    bars = change.table.to_dataframe()[["centre", "lower", "upper"]].dropna(subset="centre")
    if top is not None:
        bars = bars.loc[bars.centre.abs().nlargest(positive_integer("top", top)).index]
    bars = bars.sort_values("centre")
    rows = np.arange(len(bars))

    ax = ax or _new_axes(6.4, max(2.4, 1.3 + _ROW_INCHES * len(bars)))
    ax.barh(rows, bars.centre, 0.72, color=np.where(bars.centre < 0, _LOSS, _GAIN))
    if change.interval:
        ax.hlines(rows, bars.lower, bars.upper, color="0.1", linewidth=1.1)
    ax.axvline(0, color="0.2", linewidth=0.8)
    ax.set_yticks(rows, _literal(bars.index), fontsize=_font_size(ax, len(bars), side=1))
    ax.set(xlabel=change.axis_label, ylim=(-0.7, len(bars) - 0.3))
    ax.tick_params(axis="y", length=0)
    ax.tick_params(axis="x", labeltop=len(bars) > 50)
    return _finish(ax, change, change.interval, grid="x")


def over_time(
    result: _Result,
    variable: str | None = None,
    *,
    level: float = 0.95,
    ax: "Axes | None" = None,
    **selection: Any,
) -> "Axes":
    """Draw changes over ``year``, with one line for each scenario, elasticity or location.

    Parameters
    ----------
    result, variable, level, ax
        As in `ranking`. Over ``draw``, lines show the median and bands the interval.
    **selection
        Labels to select, such as ``location="ESP"``. One dim may remain beside ``year`` and
        ``draw``; it gives the lines.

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
    change = percent_change(result, variable, "W_hat", selection, ("year",), 1, level)
    table = change.table.sortby("year")
    dim = next((dim for dim in table.dims if dim != "year"), None)
    lines = [table] if dim is None else [table.isel({dim: i}) for i in range(table.sizes[dim])]
    if len(lines) > len(_COLOURS) * len(_DASHES):
        raise InputError(
            f"{dim!r} has {len(lines)} labels, too many lines to tell apart. Choose some, as in "
            f"{dim}=[{listing(table[dim].values[:2])}]."
        )

    ax, years = ax or _new_axes(6.4, 4.0), table.year.values
    drawn = []
    for number, line in enumerate(lines):
        dash, colour = divmod(number, len(_COLOURS))
        style: dict[str, Any] = {"color": _COLOURS[colour], "linestyle": _DASHES[dash]}
        label = None if dim is None else _literal([line[dim].values[()]])[0]
        drawn += ax.plot(years, line.centre, marker="o", markersize=4, label=label, **style)
        if change.interval:
            ax.fill_between(years, line.lower, line.upper, alpha=0.18, linewidth=0, **style)
    ax.axhline(0, color="0.2", linewidth=0.8)
    if len(years) <= 12:
        ax.set_xticks(years if years.dtype.kind in "iufM" else range(len(years)))
    elif years.dtype.kind in "iu":
        ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Year", ylabel=change.axis_label)
    if dim is not None:
        ax.legend(
            handles=drawn, title=str(dim), frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
        )
    return _finish(ax, change, change.interval, grid="y")


def pairs(
    result: xr.Dataset | xr.DataArray,
    variable: str | None = None,
    *,
    limit: float | None = None,
    ax: "Axes | None" = None,
    **selection: Any,
) -> "Axes":
    """Draw changes in bilateral trade as a heat map, exporters in rows.

    Parameters
    ----------
    result : Dataset or DataArray
        A result with bilateral variables. Pairs that do not trade in its baseline are grey.
        Over ``draw``, the median is shown.
    variable : str, optional
        The variable to show; by default, ``X_hat``.
    limit : float, optional
        The percent change at both ends of the colour scale; by default, the largest one.
    ax : Axes, optional
        Where to draw.
    **selection
        Labels to select, such as ``year=1990`` or ``exporter=["CAN", "MEX"]``.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import xgravity as xg
    >>> result = xg.solve(xg.tutorial.synthetic_flows(), a_hat={"Avaria": 1.1}, theta=5)
    >>> xg.plot.pairs(result, year=2020).get_ylabel()
    'Exporter'
    """
    if isinstance(result, xr.Dataset) and "X" in result and (variable or "X_hat") in result:
        result = result[[variable or "X_hat"]].where(result.X > 0)
    change = percent_change(result, variable, "X_hat", selection, ("exporter", "importer"), 0, 0.95)
    cells = change.table.centre.transpose("exporter", "importer")
    cells = cells.dropna("exporter", how="all").dropna("importer", how="all")
    if limit is not None and not limit > 0:
        raise InputError(f"limit must be a positive percent change, not {limit!r}.")
    largest = float(np.abs(cells).max())
    reach = limit or largest or 1.0

    height, width = (max(3.6, 1.8 + 0.7 * _ROW_INCHES * n) for n in cells.shape)
    ax = ax or _new_axes(width + 1.2, height)
    colours = _pyplot().get_cmap("RdBu").with_extremes(bad="0.82")
    image = ax.imshow(
        cells, colours, vmin=-reach, vmax=reach, aspect="auto", interpolation="nearest"
    )
    extend = "both" if reach < largest else "neither"
    ax.figure.colorbar(
        image, ax=ax, label=change.axis_label, extend=extend, fraction=0.04, aspect=30
    )
    size = min(_font_size(ax, cells.shape[0], side=1), _font_size(ax, cells.shape[1], side=0))
    ax.set_yticks(range(cells.shape[0]), _literal(cells.exporter.values), fontsize=size)
    ax.set_xticks(
        range(cells.shape[1]), _literal(cells.importer.values), fontsize=size, rotation=90
    )
    ax.tick_params(length=0)
    ax.set(xlabel="Importer", ylabel="Exporter")
    return _finish(ax, change, "Grey: no trade" if cells.isnull().any() else None, grid=None)


def _pyplot() -> Any:
    try:
        import matplotlib.pyplot
    except ModuleNotFoundError as error:
        if error.name != "matplotlib":
            raise
        raise ModuleNotFoundError(
            "Plots need matplotlib. Install it with: pip install matplotlib", name="matplotlib"
        ) from error
    return matplotlib.pyplot


def _new_axes(width: float, height: float) -> "Axes":
    return _pyplot().subplots(figsize=(width, height), layout="constrained")[1]


def _font_size(ax: "Axes", n_labels: int, side: int) -> float:
    """The largest size, up to 9 points, at which labels along a side do not touch."""
    points = ax.bbox.size[side] / ax.figure.dpi * 72
    return float(min(9.0, 0.92 * points / n_labels))


def _literal(labels: Any) -> list[str]:
    """Labels that matplotlib will not take for mathematics."""
    return [str(label).replace("$", r"\$") for label in labels]


def _finish(ax: "Axes", change: Change, note: str | None, grid: Any) -> "Axes":
    notes = [part for part in (change.caption, note) if part]
    ax.set_title("\n".join(_literal(notes)), loc="left", fontsize=10)
    if grid:
        ax.grid(axis=grid, color="0.9")
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
    return ax
