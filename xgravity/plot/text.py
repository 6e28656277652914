"""The words in a figure."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xgravity.analysis.names import Names, as_names, named
from xgravity.analysis.percent import Shown
from xgravity.inputs.labels import show
from xgravity.schema.parameters import PARAMETERS


class Namer:
    """Gives the text for labels, with the user's names in place of codes."""

    def __init__(self, names: Names) -> None:
        self._names = as_names(names)

    def heading(self, dim: str) -> str:
        return literal(self._names.get(dim) or dim.replace("_", " ").capitalize())

    def labels(self, labels: xr.DataArray, width: int, n_lines: int | None = None) -> list[str]:
        """Wrap labels, and cut them after ``n_lines`` unless that would make two alike."""
        names = [_text(name) for name in named(labels.name, labels.values, self._names)]
        cut = [textwrap.fill(name, width, max_lines=n_lines, placeholder="…") for name in names]
        counts = Counter(cut)
        return [
            literal(text if counts[text] == 1 and text != "…" else name)
            for name, text in zip(names, cut, strict=True)
        ]

    def title(self, change: Shown, notes: Sequence[str], n_letters: int) -> str:
        """Say what was selected and what it is compared with, and add the notes."""
        chosen = sorted(change.chosen.items(), key=lambda item: item[0] in PARAMETERS)
        parts = [
            f"{dim} {label:g}"
            if isinstance(label, float | np.floating)
            else f"{dim} {_text(*named(dim, [label], self._names))}"
            for dim, label in chosen
            if dim != "psi" or label != 0 or "theta" in change.chosen  # alone, it is no news
        ]
        parts += [f"relative to {change.base}"] if change.base else []
        return literal("\n".join(_lines(parts, ", ", n_letters) + _lines(notes, ". ", n_letters)))


def _text(label: Any) -> str:
    if isinstance(label, float | np.floating):
        return str(float(f"{label:.12g}"))  # A sweep holds values such as 0.30000000000000004.
    return show(label).strip("'") if isinstance(label, np.datetime64) else str(label)


def literal(text: str) -> str:
    """Escape text so that matplotlib does not take it for mathematics."""
    return text.replace("$", r"\$")


def _lines(parts: Sequence[str], separator: str, n_letters: int) -> list[str]:
    """Wrap text, between its parts where that is possible."""
    glued = (part.replace(" ", "\xa0") if len(part) < n_letters else part for part in parts)
    lines = textwrap.wrap(separator.join(glued), n_letters, break_on_hyphens=False)
    return [line.replace("\xa0", " ") for line in lines]


def largest_of(shown: int, total: int) -> str:
    return f"the {shown:,} largest changes of {total:,}" if shown < total else ""
