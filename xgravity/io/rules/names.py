"""Tell what the words of a document name: labels of the data, or its own groups."""

import datetime
import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from xgravity.change.constructors import all_but, group
from xgravity.errors import InputError
from xgravity.inputs.groups import AllBut, Group, labels_in
from xgravity.inputs.labels import listing, show, suggestion
from xgravity.io.read.table import as_text
from xgravity.io.rules.documents import located, require_known, typed

KINDS = ("location", "sector", "year")


def labels_of_data(data: xr.DataArray | xr.Dataset) -> dict[str, list[Any]]:
    """List the data's labels of each kind that it has."""
    dims = {"location": "exporter", "sector": "sector", "year": "year"}
    return {
        kind: pd.Index(data[dim].to_numpy().ravel()).tolist()
        for kind, dim in dims.items()
        if dim in data.coords
    }


def kind_of(dim: Any) -> Any:
    return "location" if dim in ("exporter", "importer") else dim


def as_label(given: Any) -> Any:
    return pd.Timestamp(given) if isinstance(given, datetime.date) else given


def as_integers(words: list[str]) -> list[Any]:
    """Turn keys into numbers if they all are, and no spelling such as "01" is lost."""
    are_numbers = all(re.fullmatch(r"0|-?[1-9]\d*", word) for word in words)
    return [int(word) for word in words] if are_numbers else words


class Names:
    """The groups of a document, and the labels of its data where they are known.

    A word that is not itself a label stands for the label that it spells, as "10" does for 10.
    """

    def __init__(self, groups: Any, labels: Mapping[str, list[Any]]) -> None:
        self._labels = {kind: dict.fromkeys(own) for kind, own in labels.items()}
        self._spelt = {
            kind: {_spelling(label): label for label in own} for kind, own in labels.items()
        }
        self._stated, self._pending = typed("groups", groups, dict), list[str]()
        self.groups: dict[str, Group | AllBut] = {}
        for name in self._stated:
            self._group(name)

    def selection(self, given: Any, kind: str | None = None) -> Any:
        """Read a label, a group, a list of them or ``{ all_but = [...] }``."""
        if isinstance(given, dict):
            require_known(given, ["all_but"])
            return all_but(self.selection(given.get("all_but", []), kind))
        if isinstance(given, list):
            return [self.selection(item, kind) for item in given]
        item = self.item(given, kind)
        if kind in self._labels or (kind is None and self._labels):
            self._require_labels(item, [kind] if kind else list(self._labels))
        return item

    def item(self, word: Any, kind: str | None = None) -> Any:
        """Return the group or the label that a word names, or else the word."""
        if isinstance(word, str) and word in self._stated:
            return self._group(word)
        return self.label(word, kind)

    def label(self, word: Any, kind: str | None = None) -> Any:
        word, kinds = as_label(word), [one for one in self._labels if kind in (None, one)]
        # A float has lost its spelling: 10.10 is not the code 10.1.
        if type(word) not in (str, int) or any(word in self._labels[one] for one in kinds):
            return word
        found = (self._spelt[one].get(_spelling(word)) for one in kinds)
        return next((label for label in found if label is not None), word)

    def keys(self, words: list[str], by: Any) -> list[Hashable]:
        """Read the keys of a value, which are text even where the labels are numbers."""
        if by == "year" and "year" not in self._labels:
            return [_year(self.item(word)) for word in words]
        kinds = [kind for kind in self._labels if by is None or kind == kind_of(by)]
        readings = {kind: [self.item(word, kind) for word in words] for kind in kinds}
        counts = {kind: self._count(readings[kind], kind) for kind in kinds}
        if not any(counts.values()):
            return [self.item(word) for word in words]
        best = [kind for kind in kinds if counts[kind] == max(counts.values())]
        if any(readings[kind] != readings[best[0]] for kind in best):
            raise InputError(
                f"The keys {listing(words)} could be {' or '.join(f'{k}s' for k in best)}.",
                "Say which with the key by.",
            )
        # A rule that keeps only some years may name others.
        return list(map(_year, readings["year"])) if best == ["year"] else readings[best[0]]

    def _count(self, items: Iterable[Any], kind: str) -> int:
        return sum(label in self._labels[kind] for label in labels_in(items))

    def _require_labels(self, item: Any, kinds: list[str]) -> None:
        known = [label for kind in kinds for label in self._labels[kind]]
        for label in labels_in(item.items if isinstance(item, AllBut) else [item]):
            if not any(label in self._labels[kind] for kind in kinds):
                owner = f", in the group {item.name}," if isinstance(item, Group) else ""
                raise InputError(
                    f"{show(label)}{owner} is neither a group nor among the data's "
                    f"{' or '.join(f'{kind}s' for kind in kinds)}.",
                    suggestion(label, [*known, *self._stated]),
                )

    def _group(self, name: str) -> Group | AllBut:
        if name in self._pending:
            raise InputError(f"The group {name} holds itself.", "Take it out of its members.")
        if name not in self.groups:
            self._pending.append(name)
            with located(f"the group {name!r}"):
                self.groups[name] = self._read_group(name, self._stated[name])
            self._pending.pop()
        return self.groups[name]

    def _read_group(self, name: str, given: Any) -> Group | AllBut:
        if taken := [kind for kind, spelt in self._spelt.items() if _spelling(name) in spelt]:
            raise InputError(f"That is the name of a {taken[0]} too.", "Rename the group.")
        if not isinstance(given, dict):
            return group(name, self._members(given))
        require_known(given, ["all_but"] if "all_but" in given else ["all_but", "name", "members"])
        if "all_but" in given:
            return all_but(self._members(given["all_but"]))
        return group(given.get("name", name), self._members(given.get("members", [])))

    def _members(self, given: Any) -> Any:
        """Read members as labels of the kind that has most of them."""
        words = given if isinstance(given, list) else [given]
        plain = [word for word in words if not isinstance(word, list | dict)]

        def count(kind: str) -> int:
            return self._count([self.label(word, kind) for word in plain], kind)

        kind = max(self._labels, key=count, default=None)
        return self.selection(words, kind if kind and count(kind) == len(plain) else None)


def _year(key: Any) -> Any:
    return as_integers([key])[0] if isinstance(key, str) else key


def _spelling(label: Any) -> str:
    return as_text(label).removesuffix(" 00:00:00")
