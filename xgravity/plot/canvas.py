"""The axes that a figure is drawn on, and what surrounds them."""

import math
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.analysis.percent import Shown
from xgravity.inputs.arguments import positive_integer
from xgravity.inputs.extras import optional
from xgravity.plot.text import Namer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Result: TypeAlias = xr.Dataset | xr.DataArray | pd.DataFrame | pd.Series

PAGE_WIDTH = 6.4  # inches, like all lengths here
MOST_LABELS = 160  # on one axis; a longer one labels only every so many
TWO_LINES = 18.0  # points
_NARROWEST = 3.6
_LETTER = 0.075  # the width of a typical one at 9 or 10 points
_PADDING = 0.1


def largest(table: xr.Dataset, dim: Hashable, top: int) -> xr.Dataset:
    """Keep the labels with the largest gains or losses, in the order that they had."""
    size = abs(table.centre).max([other for other in table.dims if other != dim]).to_numpy()
    order = np.argsort(-size, kind="stable")
    return table.isel({dim: np.sort(order[: positive_integer("top", top)])})


def _set_title(ax: "Axes", text: str) -> None:
    """Set a title that gives way to the user's own, also to one on the left."""

    def give_way(_: Any) -> None:
        if title.get_text() == text:
            title.set_text("")

    left, title = ax.set_title("", loc="left"), ax.set_title(text, loc="center", fontsize=10)
    left.add_callback(give_way)


class Canvas:
    """The user's axes, or new ones that keep their size whatever the labels take."""

    def __init__(self, ax: "Axes | None", height: float, width: float = _NARROWEST) -> None:
        """``height`` is that of the axes alone. They fill the page, but have at least ``width``."""
        self._is_own = ax is None
        if ax is None:
            size = max(PAGE_WIDTH, width), height
            ax = optional("matplotlib.pyplot", "Plots").figure(figsize=size).add_subplot()
            ax.set_position((0, 0, 1, 1))
        self.ax: Axes = ax
        self._width, self._height = width, height
        self._legend: dict[str, Any] = {}

    def label(self, axis: Literal["x", "y"], texts: Sequence[str], spacing: float) -> None:
        """Label an axis in the largest font, up to 9 points, at which labels do not touch."""
        size = min(9.0, 0.9 * spacing / max(1.25 * text.count("\n") + 1 for text in texts))
        at = range(0, len(texts), math.ceil(len(texts) / MOST_LABELS))
        own = self.ax.xaxis if axis == "x" else self.ax.yaxis
        own.set_ticks(at, [texts[i] for i in at], fontsize=size, rotation=90 * (axis == "x"))
        own.set_tick_params(length=0 if at.step == 1 else 3)

    def spacing(self, axis: Literal["x", "y"], n_labels: int) -> float:
        """Measure the points from one label to the next."""
        given = np.divide(self.ax.bbox.size, self.ax.figure.dpi)
        width, height = (self._width, self._height) if self._is_own else given
        step = math.ceil(n_labels / MOST_LABELS)
        return float(72 * (width if axis == "x" else height) * step / n_labels)

    def legend(self, handles: Sequence[Any], texts: Sequence[str], title: Hashable | None) -> None:
        """Plan a legend below the axes, where long names take no width from them."""
        self._legend = {"handles": handles, "labels": texts, "title": title and str(title)}

    def grid(self, axis: Literal["x", "y"]) -> None:
        self.ax.grid(axis=axis, color="0.9")
        self.ax.set_axisbelow(True)
        self.ax.spines[["top", "right"]].set_visible(False)

    def finish(self, change: Shown, namer: Namer, notes: Sequence[str]) -> "Axes":
        ax = self.ax
        width = ax.bbox.width / ax.figure.dpi
        if self._is_own:
            width = max(self._width, PAGE_WIDTH - self._margins()[0])
            self._resize(width, self._height)
        _set_title(ax, namer.title(change, notes, max(24, int(width / _LETTER))))
        if self._legend:
            self._place_legend(width)
        if self._is_own:
            page = self._margins() + np.array([width, self._height])
            self._resize(*page)
            ax.set_position((0, 0, width / page[0], self._height / page[1]))
            ax.autoscale_view()  # a map has widened its limits at each size
            ax.set_in_layout(True)
            ax.figure.set_layout_engine("constrained")  # type: ignore[union-attr]
        return ax

    def _resize(self, width: float, height: float) -> None:
        self.ax.figure.set_size_inches(width, height)  # type: ignore[union-attr]

    def _margins(self) -> np.ndarray:
        """Measure the width and the height that surround the axes."""
        whole: Any = self.ax.get_tightbbox(for_layout_only=True)
        return (whole.size - self.ax.bbox.size) / self.ax.figure.dpi + _PADDING

    def _place_legend(self, width: float) -> None:
        from matplotlib.transforms import offset_copy

        ax, texts = self.ax, self._legend["labels"]
        ticks = ax.xaxis.get_tightbbox() if ax.axison else None
        drop = (ax.bbox.y0 - ticks.y0) / ax.figure.dpi if ticks else 0.0
        below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-drop)
        fitting = max(
            1,
            int(width / (0.7 + _LETTER * max(len(line) for line in "\n".join(texts).split("\n")))),
        )
        n_rows = math.ceil(len(texts) / fitting)
        ax.legend(
            **self._legend,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=math.ceil(len(texts) / n_rows),
            frameon=False,
            fontsize=9,
            title_fontsize=9,
            handlelength=3,
        )
