"""Readable names in place of codes, for tables and figures."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from xgravity.errors import InputError
from xgravity.schema.dims import LINKED_DIMS

Names: TypeAlias = Mapping[Any, str] | pd.Series | None

_NAMED_DIMS = (*LINKED_DIMS, "partner", "scenario")


def as_names(names: Names) -> dict[Hashable, str]:
    if not isinstance(names, Mapping | pd.Series | None):
        raise InputError(
            "names must be a dict or a Series from labels to names, such as {'ESP': 'Spain'}."
        )
    given = () if names is None else names.items()
    return {label: str(name) for label, name in given if not pd.isna(name)}


def named(dim: Hashable, labels: Iterable[Any], names: Mapping[Hashable, str]) -> list[Any]:
    """Replace distinct labels by their names. Those that would be alike keep their codes too."""
    codes = list(labels)
    # A location numbered 4 must not lend its name to a theta of 4.
    shown = [
        names.get(code, code) if isinstance(code, str) or dim in _NAMED_DIMS else code
        for code in codes
    ]
    counts = Counter(shown)
    return [
        f"{name} ({code})" if counts[name] > 1 and name != code else name
        for name, code in zip(shown, codes, strict=True)
    ]


def with_names(frame: pd.DataFrame, names: Names) -> pd.DataFrame:
    """Name the labels of a table's rows and headings, and those in its columns of labels."""
    if not (known := as_names(names)):
        return frame
    frame = frame.copy()
    for dim in _NAMED_DIMS:
        if frame.columns.nlevels == 1 and list(frame.columns).count(dim) == 1:
            frame[dim] = _renamed(pd.Index(frame[dim]), known)
    return frame.set_axis(_renamed(frame.index, known)).set_axis(
        _renamed(frame.columns, known), axis=1
    )


def _renamed(index: pd.Index, names: Mapping[Hashable, str]) -> pd.Index:
    if isinstance(index, pd.MultiIndex):
        return index.set_levels([_renamed(level, names) for level in index.levels])
    codes = index.unique()
    shown = pd.Index(named(index.name, codes, names), name=index.name, tupleize_cols=False)
    return shown[codes.get_indexer(index)]
