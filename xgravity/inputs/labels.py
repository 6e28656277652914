"""Matching labels, and naming them in messages."""

import difflib
import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.numerics.arrays import Integers, Mask


def show(label: Any) -> str:
    """Write a label as the user would type it."""
    if isinstance(label, np.datetime64 | pd.Timestamp):
        return repr(str(pd.Timestamp(label)).removesuffix(" 00:00:00"))
    return repr(label.item() if isinstance(label, np.generic) else label)


def listing(labels: Iterable[Any], limit: int = 6) -> str:
    """List labels for a message. The environment variable XGRAVITY_LIST_ALL lifts the limit."""
    labels = list(labels)
    if len(labels) <= limit or os.environ.get("XGRAVITY_LIST_ALL", "0") not in ("", "0"):
        return ", ".join(map(show, labels))
    shown = ", ".join(map(show, labels[:limit]))
    return f"{shown} and {len(labels) - limit:,} more (XGRAVITY_LIST_ALL=1 shows all)"


def naming(labels: Mapping[Any, Any]) -> str:
    """Word a problem's labels, if it has any, as a phrase such as `` (year=1990)``."""
    phrase = ", ".join(f"{dim}={show(label)}" for dim, label in labels.items())
    return f" ({phrase})" if phrase else ""


def nearest(label: Any, known: Iterable[Any], cutoff: float = 0.5) -> Any:
    """Find the known label that a misspelt one most resembles, or None."""
    word = str(label).strip().casefold()
    by_spelling = {str(name).casefold(): name for name in known}
    # difflib counts two swapped letters as further off than a wrong one.
    swaps = (word[:i] + word[i + 1] + word[i] + word[i + 2 :] for i in range(len(word) - 1))
    matches = [spelling for spelling in (word, *swaps) if spelling in by_spelling]
    matches = matches or difflib.get_close_matches(word, by_spelling, 1, cutoff)
    return by_spelling[matches[0]] if matches else None


def suggestion(label: Any, known: Iterable[Any]) -> str:
    """Offer the nearest known label in a sentence, or else list some."""
    known = list(known)
    if (meant := nearest(label, known)) is not None:
        return f"Did you mean {show(meant)}?"
    return f"Choose from {listing(dict.fromkeys(known))}."


def first_few(mask: Mask, count: int = 3) -> list[tuple[Any, ...]]:
    """List the indices of the first true entries, as examples for a message."""
    return list(zip(*np.unravel_index(np.flatnonzero(mask)[:count], mask.shape), strict=True))


def plain(index: pd.Index) -> pd.Index:
    """Make an index that netCDF can hold, with no categories and no dtype of pandas' own."""
    if isinstance(index, pd.MultiIndex) or isinstance(index.dtype, np.dtype):
        return index
    values = np.asarray(index)
    return pd.Index(values, dtype=values.dtype, name=index.name)


def labels_of(array: xr.DataArray | xr.Dataset, dim: Hashable, owner: str) -> pd.Index:
    """Return the labels on a dim, which must exist and be distinct."""
    index = array.get_index(dim) if dim in array.dims else None
    # xarray numbers a dim that has no labels. Asking for its indexes is slow, so that comes last.
    if index is None or (isinstance(index, pd.RangeIndex) and dim not in array.xindexes):
        raise InputError(
            f"{owner} has no labels on {dim!r}, and xgravity never matches by position.",
            Remedy(f"Give them with .assign_coords({dim}=[...]).", action="python"),
        )
    index = plain(index)
    if not index.is_unique:
        repeated = listing(index[index.duplicated()].unique())
        raise InputError(f"{owner} repeats {repeated} on {dim!r}. Keep one of each label.")
    return index


def sizes_of(arrays: Iterable[xr.DataArray]) -> dict[Hashable, int]:
    """Give the length of every dim that any of these arrays has."""
    return {dim: size for one in arrays for dim, size in zip(one.dims, one.shape, strict=True)}


def is_same_order(labels: pd.Index, wanted: pd.Index) -> bool:
    """Tell whether two indexes are equal. For the usual few labels, lists tell far sooner."""
    return labels.tolist() == wanted.tolist() or bool(labels.equals(wanted))


def positions(
    labels: Iterable[Any], known: pd.Index, owner: str, dim: Hashable = "location"
) -> Integers:
    """Where some labels stand among the locations or the sectors, all of which must be known."""
    wanted = labels if isinstance(labels, pd.Index) else pd.Index(list(labels), dtype=object)
    found = known.get_indexer(wanted)
    if (found < 0).any():
        unknown, kind = wanted[found < 0], "sectors" if dim == "sector" else "locations"
        raise InputError(
            f"{owner} names {listing(unknown)}, not among the {kind} of the flows. "
            + suggestion(unknown[0], known)
        )
    return found


def has_selected_sector(array: xr.DataArray) -> bool:
    """Tell whether its sector is a scalar, as after ``.sel(sector="Steel")``."""
    sector = array.coords.variables.get("sector")  # array.sector would build a DataArray
    return sector is not None and not sector.ndim


def widened(
    array: xr.DataArray, known: Mapping[str, pd.Index], owner: str, fill: float
) -> xr.DataArray:
    """Spread an array over all the known labels of its dims. It may name no others."""
    new = {}
    for dim, wanted in known.items():
        if dim in array.dims and not is_same_order(own := labels_of(array, dim, owner), wanted):
            positions(own, wanted, owner, dim)
            new[dim] = wanted.to_numpy()
    array = array if array.dtype == float else array.astype(float)
    return array.reindex(new, fill_value=fill) if new else array


def as_list(labels: Any) -> list[Any]:
    """List one label or many. A string is one."""
    if isinstance(labels, xr.DataArray | np.ndarray):
        return list(np.ravel(labels))
    return (
        list(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
    )


def difference(first: pd.Index, first_owner: str, second: pd.Index, second_owner: str) -> str:
    """Say which labels only one of two owners has, or nothing if they have the same."""
    sides = ((first, second, first_owner), (second, first, second_owner))
    extras = ((own[~own.isin(other)], owner) for own, other, owner in sides)
    return "; ".join(f"only {owner} has {listing(extra)}" for extra, owner in extras if len(extra))
