"""Notice a location whose code changes in the course of a panel."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import xarray as xr

from xgravity.errors import Option, Remedy
from xgravity.inputs.labels import nearest, show
from xgravity.inputs.notices import warn
from xgravity.io.read.table import as_text
from xgravity.schema.dims import PAIR

_MOST_GROWTH = 3  # of one location's share of all flows, from one year of a panel to the next


def warn_of_changed_codes(flows: xr.DataArray, name: str, settled: Collection[str]) -> None:
    """Warn if a location ends just as another begins, and they look like one."""
    if flows.sizes.get("year", 0) < 2:
        return
    new_codes, examples = {}, []
    for old, last, new, first in _successions(flows):
        if as_text(old) not in settled and as_text(new) not in settled:
            new_codes[old] = new
            examples.append(
                f"{show(old)} ends in {show(last)} and {show(new)} begins in {show(first)}"
            )
    if new_codes:
        warn(
            f"In {name}, {'; '.join(examples)}. They were kept apart.",
            Remedy("If a location has changed its code, pass ", Option("relabel", new_codes), "."),
            Remedy("If not, say ", Option("relabel", {old: old for old in new_codes}), "."),
        )


def _successions(flows: xr.DataArray) -> Iterator[tuple[Any, Any, Any, Any]]:
    """Yield a label and its last year, with a label that may succeed it and its first year.

    The two are of similar size. Their codes are alike, as WIOD's ROM and ROU are, or no others
    come or go at that time.
    """
    years, labels = flows.get_index("year"), flows.get_index("exporter")
    panel = flows.transpose("year", ..., *PAIR).to_numpy()
    if (panel.diagonal(axis1=-2, axis2=-1) > 0).all():
        return  # every location is always there, which spares a pass over the flows
    sizes = np.zeros((len(years), len(labels)))
    for size, table in zip(sizes, panel, strict=True):
        stack = table.reshape(-1, len(labels), len(labels))
        X = stack.sum(axis=0, where=(stack > 0) & (stack < np.inf))
        size += (X.sum(axis=0) + X.sum(axis=1)) / (X.sum() or 1)
    for now in range(1, len(years)):
        ending = labels[(sizes[now - 1] > 0) & ~sizes[now:].any(axis=0)].tolist()
        beginning = labels[(sizes[now] > 0) & ~sizes[:now].any(axis=0)].tolist()
        for old in ending:
            alike = [new for new in beginning if isinstance(new, str) and len(new) == len(str(old))]
            is_swap = len(ending) == len(beginning) == 1
            if (new := beginning[0] if is_swap else nearest(old, alike, cutoff=0.6)) is not None:
                growth = sizes[now, labels.get_loc(new)] / sizes[now - 1, labels.get_loc(old)]
                if 1 / _MOST_GROWTH < growth < _MOST_GROWTH:
                    yield old, years[now - 1], new, years[now]
