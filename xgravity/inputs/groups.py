"""Named groups of locations or sectors, and the lists of members that they stand for."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs.labels import listing, show

_PLAIN = frozenset((str, int))


@dataclass(frozen=True)
class Group:
    """A named list of labels and other groups. Iterating gives each label once."""

    name: str
    items: tuple[Hashable, ...]

    @cached_property
    def members(self) -> tuple[Hashable, ...]:
        return tuple(dict.fromkeys(labels_in(self.items)))

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.members)

    def __len__(self) -> int:
        return len(self.members)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"group({self.name!r}, {list(self.items)!r})"


@dataclass(frozen=True)
class AllBut:
    """Every label of the data but these."""

    items: tuple[Hashable, ...]

    def __repr__(self) -> str:
        return f"all_but({', '.join(map(repr, self.items))})"


def labels_in(items: Iterable[Hashable]) -> list[Hashable]:
    """List these labels, with each group replaced by its members."""
    items = list(items)
    if Group not in map(type, items):
        return items
    return [label for item in items for label in (item if isinstance(item, Group) else (item,))]


def as_items(given: Any, owner: str) -> tuple[Hashable, ...]:
    """Read a label, a group or a sequence of them as a tuple of plain labels and groups."""
    if type(given) in (list, tuple) and _PLAIN.issuperset(map(type, given)):
        return tuple(given)  # the usual case, without the slower tests of type below
    if isinstance(given, str | Group):
        return (given if type(given) is not np.str_ else str(given),)
    if isinstance(given, xr.DataArray | pd.Series | pd.Index | np.ndarray):
        if given.dtype == bool:
            raise InputError(
                f"{owner} is a mask of True and False.", "Give the labels at which it is True."
            )
        given = np.ravel(given.to_numpy() if isinstance(given, pd.Series | pd.Index) else given)
        given = list(given) if given.dtype.kind in "mM" else given.tolist()
    elif isinstance(given, Mapping):
        raise InputError(
            f"{owner} is a dict, whose values would be ignored.",
            "Give a list of labels. A group's members have no weights of their own.",
        )
    elif isinstance(given, set | frozenset):
        given = sorted(given, key=str)  # the order of a set differs from run to run
    elif not isinstance(given, Iterable):
        given = [given]
    return tuple([item if type(item) in _PLAIN else _as_item(item, owner) for item in given])


def as_groups(groups: Any) -> dict[Hashable, list[Hashable]]:
    """Read ``groups=``, a dict of lists, a group or a list of groups, as members by name."""
    if isinstance(groups, Group):
        groups = [groups]
    if isinstance(groups, list | tuple) and all(isinstance(one, Group) for one in groups):
        names = [one.name for one in groups]
        if repeated := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
            raise InputError(f"Two groups are called {listing(repeated)}.", "Rename one.")
        groups = dict(zip(names, groups, strict=True))
    if not isinstance(groups, Mapping) or not groups:
        raise InputError(
            "groups must be a dict of lists, such as {'EU': ['DEU', 'FRA']}, or a list of groups "
            "from xg.change.group."
        )
    return {
        name.name if isinstance(name, Group) else name: members_of(given, f"Group {show(name)}")
        for name, given in groups.items()
    }


def members_of(given: Any, owner: str) -> list[Hashable]:
    """Read a label, a group or a sequence of them as a list of labels."""
    return labels_in(as_items(given, owner))


def as_parties(given: Any, owner: str) -> dict[Hashable, list[Hashable]]:
    """Read a dict of lists, or labels and groups that each stand for themselves, by name."""
    if isinstance(given, Mapping):
        return as_groups(given) if given else {}
    parties = dict.fromkeys(as_items(given, owner))
    names = [one.name if isinstance(one, Group) else one for one in parties]
    if repeated := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(f"{owner} has two items called {listing(repeated)}.", "Rename the group.")
    return {name: labels_in([one]) for name, one in zip(names, parties, strict=True)}


def _as_item(item: Any, owner: str) -> Hashable:
    if isinstance(item, xr.DataArray) and not item.ndim:
        item = item.to_numpy()[()]
    if isinstance(item, np.datetime64):
        return pd.Timestamp(item)
    if isinstance(item, np.generic):
        return item.item()
    if isinstance(item, AllBut):
        raise InputError(
            f"{owner} cannot hold {item!r}, whose members depend on the data.",
            "Use all_but alone as a rule's selection, or list the members.",
        )
    if item is None or isinstance(item, bool) or not isinstance(item, Hashable):
        raise InputError(
            f"{owner} holds {item!r}, which is neither a label nor a group.",
            "Join lists into one, or make each a group with xg.change.group.",
        )
    return item
