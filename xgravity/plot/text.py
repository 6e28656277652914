"""The words in a figure."""

import textwrap
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.analysis.percent import Change
from xgravity.errors import InputError
from xgravity.inputs.labels import show
from xgravity.schema.dims import LINKED_DIMS
from xgravity.schema.parameters import ELASTICITIES

Names: TypeAlias = Mapping[Any, str] | pd.Series | None


class Namer:
    """Gives the text for labels, with the user's names in place of codes."""

    def __init__(self, names: Names) -> None:
        if not isinstance(names, Mapping | pd.Series | None):
            raise InputError(
                "names must be a dict or a Series from labels to names, such as {'ESP': 'Spain'}."
            )
        given = () if names is None else names.items()
        self._names = {label: str(name) for label, name in given if not pd.isna(name)}

    def labels(self, labels: xr.DataArray, width: int, n_lines: int | None = None) -> list[str]:
        """Wrapped, and cut after ``n_lines`` unless that would make two alike."""
        codes = list(labels.values)
        names = [self._name(labels.name, code) for code in codes]
        counts = Counter(names)
        names = [
            f"{name} ({code})" if counts[name] > 1 and name != str(code) else name
            for name, code in zip(names, codes, strict=True)
        ]
        cut = [textwrap.fill(name, width, max_lines=n_lines, placeholder="…") for name in names]
        counts = Counter(cut)
        return [
            literal(text if counts[text] == 1 and text != "…" else name)
            for name, text in zip(names, cut, strict=True)
        ]

    def title(self, change: Change, notes: Sequence[str], n_letters: int) -> str:
        """What was selected, what it is compared with, and notes."""
        chosen = sorted(change.chosen.items(), key=lambda item: item[0] in ELASTICITIES)
        parts = [
            f"{dim} {label:g}"
            if isinstance(label, float | np.floating)
            else f"{dim} {self._name(dim, label)}"
            for dim, label in chosen
            if dim != "psi" or label != 0 or "theta" in change.chosen  # alone, it is no news
        ]
        parts += [f"relative to {change.base}"] if change.base else []
        return literal("\n".join(_lines(parts, ", ", n_letters) + _lines(notes, ". ", n_letters)))

    def _name(self, dim: Hashable, label: Any) -> str:
        # A location numbered 4 must not lend its name to a theta of 4.
        if (isinstance(label, str) or dim in (*LINKED_DIMS, "scenario")) and label in self._names:
            return self._names[label]
        return show(label).strip("'") if isinstance(label, np.datetime64) else str(label)


def literal(text: str) -> str:
    """Text that matplotlib will not take for mathematics."""
    return text.replace("$", r"\$")


def _lines(parts: Sequence[str], separator: str, n_letters: int) -> list[str]:
    """They break between the parts where they can."""
    glued = (part.replace(" ", "\xa0") if len(part) < n_letters else part for part in parts)
    lines = textwrap.wrap(separator.join(glued), n_letters, break_on_hyphens=False)
    return [line.replace("\xa0", " ") for line in lines]


def largest_of(shown: int, total: int) -> str:
    return f"the {shown:,} largest changes of {total:,}" if shown < total else ""
