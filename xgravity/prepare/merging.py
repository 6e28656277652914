"""Which labels of a dim are merged, and sums over them."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xgravity.errors import InputError, Remedy
from xgravity.inputs.groups import Group, as_parties
from xgravity.inputs.labels import listing, positions, show
from xgravity.numerics.arrays import Integers, Mask


class Merger(NamedTuple):
    """The labels of one dim before and after merging."""

    old: pd.Index
    new: pd.Index
    target: Integers  # where each old label goes among the new ones

    @property
    def is_merged(self) -> Mask:
        """Tell which old labels share their new one."""
        return np.bincount(self.target)[self.target] > 1

    def with_label(self, label: Hashable) -> "Merger":
        """Add one more label at the end, which is merged with none."""
        old, new = (pd.Index([*labels, label], dtype=object) for labels in (self.old, self.new))
        return Merger(old, new, np.append(self.target, len(self.new)))

    def add(self, values: np.ndarray, axis: int) -> np.ndarray:
        """Add up the values of each new label along this axis."""
        order = np.argsort(self.target, kind="stable")
        starts = np.searchsorted(self.target[order], np.arange(len(self.new)))
        return np.add.reduceat(values.take(order, axis), starts, axis, dtype=float)


def merger(dim: str, old: pd.Index, groups: Any, rest: Hashable | None = None) -> Merger:
    """Plan a merger, in which a group takes its first member's place and the rest comes last."""
    groups = {} if groups is None else _as_groups(dim, old, groups, rest)
    members = {name: _members(dim, old, name, labels) for name, labels in groups.items()}
    counts = np.bincount([i for at in members.values() for i in at], minlength=len(old))
    if (counts > 1).any():
        raise InputError(
            f"{np.sum(counts > 1):,} {dim}(s) are in more than one group: "
            f"{listing(old[counts > 1])}. Name each once, or its flows would count twice."
        )
    unnamed = old[counts == 0]
    if taken := [name for name in members if name in unnamed or name == rest]:
        raise InputError(
            f"The name {show(taken[0])} is taken, by rest= or by a {dim} outside that group. "
            "Choose another name, or make that one a member."
        )

    names = dict(enumerate(old)) | {i: name for name, at in members.items() for i in at}
    if rest is not None:
        names |= dict.fromkeys(np.flatnonzero(counts == 0).tolist(), rest)
    labels = sorted(dict.fromkeys(names.values()), key=lambda name: name == rest)
    if len({isinstance(label, str) for label in labels}) > 1:
        raise InputError(
            f"The {dim}s would be a mix of text and numbers, {listing(labels)}, which no archive "
            "can hold.",
            "Name the groups like the others.",
            Remedy("Or convert the labels with .astype(str).", action="python"),
        )
    new = pd.Index(labels, tupleize_cols=False)
    return Merger(old, new, new.get_indexer(list(names.values())))


def _as_groups(dim: str, old: pd.Index, groups: Any, rest: Hashable | None) -> Mapping[Any, Any]:
    """Read the argument as members by name. With a rest, a plain label is one to keep."""
    items = groups if isinstance(groups, list | tuple) else [groups]
    has_group = any(isinstance(item, Group) for item in items)
    if has_group or (rest is not None and not isinstance(groups, Mapping | pd.Series)):
        return as_parties(groups, f"{dim}s")
    if not isinstance(groups, Mapping):
        raise InputError(
            f"{dim}s must be a dict of lists, as in {{'name': [{listing(old[:2])}]}}, or a list "
            "of groups from xg.change.group.",
            Remedy(
                f"A Series of each {dim}'s group converts with series.groupby(series).groups.",
                action="python",
            ),
        )
    groups = as_parties(groups, f"{dim}s")
    values = [label for labels in groups.values() for label in labels]
    if values and all(name in old for name in groups) and not old.isin(values).any():
        raise InputError(
            f"{dim}s must list the members of each group, not the group of each member.",
            Remedy(
                "Turn it round with s = pd.Series(...) and s.groupby(s).groups.", action="python"
            ),
        )
    return groups


def _members(dim: str, old: pd.Index, name: Hashable, labels: Iterable[Hashable]) -> list[int]:
    found = positions(labels, old, f"Group {show(name)}", dim)
    if not len(found):
        raise InputError(f"Group {show(name)} is empty. Name at least one {dim}.")
    return np.unique(found).tolist()
