"""Write Changes as the TOML that `reading` turns back into them."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import count
from typing import Any

from xgravity.change.combining import Change, steps_of, terms_in
from xgravity.change.rules import Rule, Step
from xgravity.change.selection import Selection
from xgravity.change.values import Keyed, Table
from xgravity.inputs.groups import AllBut, Group
from xgravity.io.read.table import as_text
from xgravity.io.rules.documents import key_of, section
from xgravity.io.rules.reading import Changes
from xgravity.io.rules.values import ValueWriter


class RuleWriter:
    """``labels`` are the data's. No group is written under one of them."""

    def __init__(self, changes: Changes, labels: Iterable[Any], values: ValueWriter) -> None:
        self._changes, self._values = changes, values
        each = changes.values() if isinstance(changes, Mapping) else [changes]
        named = (label for one in each for label in _labels_in(one))
        self._taken = {as_text(label) for label in (*labels, *named)}
        self._keys: dict[Group, str] = {}
        self._groups: dict[str, Any] = {}

    def settings(self) -> dict[str, Any]:
        """Return the keys that must stand above every heading."""
        if isinstance(self._changes, Change) or all(type(name) is str for name in self._changes):
            return {}
        return {"scenario_labels": list(self._changes)}

    def sections(self) -> list[str]:
        if isinstance(self._changes, Change):
            lists = {"rules": self._changes}
        else:
            lists = {f"scenario.{key_of(str(name))}": one for name, one in self._changes.items()}
        rules = [
            text for path, one in lists.items() for text in self._sections(path, steps_of(one))
        ]
        return [section("[groups]", self._groups), *rules] if self._groups else rules

    def _sections(self, path: str, steps: tuple[Step, ...]) -> Iterator[str]:
        heading = f"[[{path}]]"
        if not steps:
            yield heading
        for operation, item in steps:
            combine = {} if operation == "+" else {"combine": operation}
            if isinstance(item, Selection):
                yield section(heading, {operation: self._keywords(item.keywords)})
            elif isinstance(item, Rule):
                keywords = self._keywords(item.keywords)
                yield section(heading, combine | {"change": item.instrument} | keywords)
            else:
                yield section(heading, combine)
                yield from self._sections(f"{path}.rules", item)

    def _keywords(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        given = ((k, v) for k, v in keywords.items() if v is not None and v is not False)
        return {key: self._written(value) for key, value in given}

    def _written(self, given: Any) -> Any:
        if isinstance(given, Keyed | Table):
            return self._values.value(given, self._written)
        if isinstance(given, AllBut):
            return {"all_but": self._listed(given.items)}
        if isinstance(given, tuple):
            return self._listed(given)[0] if len(given) == 1 else self._listed(given)
        return self._key(given) if isinstance(given, Group) else given

    def _listed(self, items: Iterable[Hashable]) -> list[Any]:
        return [self._key(item) if isinstance(item, Group) else item for item in items]

    def _key(self, group: Group) -> str:
        """Enter a group under its name, or under another if a label or a group has that."""
        if group not in self._keys:
            members = self._listed(group.items)
            choices = (group.name if n == 1 else f"{group.name} ({n})" for n in count(1))
            key = self._keys[group] = next(k for k in choices if as_text(k) not in self._taken)
            self._taken.add(as_text(key))
            is_renamed = key != group.name
            self._groups[key] = {"name": group.name, "members": members} if is_renamed else members
        return self._keys[group]


def _labels_in(given: Any) -> Iterator[Any]:
    """List the labels that a Change names, which may be more than the data have."""
    if isinstance(given, Change):
        for term in terms_in(given):
            selections = [term.rule.selection, *(step.item for step in term.filters)]
            keys = term.rule.value.keys if isinstance(term.rule.value, Keyed) else ()
            yield from _labels_in(
                (*selections, keys, *(sectors for _, sectors in term.rule.covers))
            )
    elif isinstance(given, Group | AllBut):
        yield from _labels_in(given.items)
    elif isinstance(given, tuple):
        for item in given:
            yield from _labels_in(item)
    elif isinstance(given, str):
        yield given
