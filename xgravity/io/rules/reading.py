"""Read the scenarios of a document as Changes. Each rule is a call of one of `xg.change`."""

import inspect
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from xgravity import change
from xgravity.change.combining import Change
from xgravity.change.selection import KEYWORD_DIMS, Selection
from xgravity.change.stating import state
from xgravity.errors import InputError
from xgravity.inputs.arguments import choice
from xgravity.inputs.labels import listing, show, suggestion
from xgravity.io.rules.documents import located, require_known, typed
from xgravity.io.rules.names import Names, as_label, kind_of
from xgravity.io.rules.values import FileReader, read_value
from xgravity.schema.instruments import INSTRUMENTS

KEYS = ("groups", "scenario", "scenario_labels", "part", "rules")  # of a whole document

Changes = Change | dict[Hashable, Change]

_FILTERS = ("exempt", "only")
_HEADS = ("change", "use", "rules", "recover", *_FILTERS)  # an entry has exactly one


@dataclass
class RuleReader:
    """``recover`` takes the keys of an entry that asks for a recovered Change."""

    document: Mapping[str, Any]
    names: Names
    read_file: FileReader
    recover: Callable[[dict[str, Any]], Change] | None = None
    _stated: dict[str, tuple[str, Any]] = field(default_factory=dict)
    _read: dict[str, Change | None] = field(default_factory=dict)  # None while it is being read

    def changes(self) -> Changes:
        """Return the scenarios by name, or the one Change of a document that has none."""
        document = self.document
        for kind in ("part", "scenario"):
            for name, entries in self._named(kind).items():
                if name in self._stated:
                    raise InputError(f"{name!r} is both a part and a scenario.", "Rename one.")
                self._stated[name] = kind, entries
        changes = {name: self._used(name) for name in self._stated}
        names = list(self._named("scenario"))
        if ("rules" in document) == bool(names):
            raise InputError(
                "There are both scenarios and [[rules]]." if names else "There is no scenario.",
                "Begin each rule with a heading such as [[scenario.war]].",
            )
        if not names:
            return self._combined(document["rules"], "")
        labels = typed("scenario_labels", document.get("scenario_labels", names), list)
        if len(labels) != len(names) or len(set(map(repr, labels))) < len(names):
            raise InputError(f"scenario_labels must have one label for each of {listing(names)}.")
        return {as_label(label): changes[name] for label, name in zip(labels, names, strict=True)}

    def _named(self, kind: str) -> dict[str, Any]:
        if not isinstance(named := self.document.get(kind, {}), dict):
            raise InputError(f"A {kind} has no name.", f"Write its headings as [[{kind}.war]].")
        return named

    def _used(self, name: str) -> Change:
        if name not in self._stated:
            raise InputError(
                f"use names {name!r}, which is no scenario or part.", suggestion(name, self._stated)
            )
        if name not in self._read:
            self._read[name] = None
            kind, entries = self._stated[name]
            self._read[name] = self._combined(entries, f"{kind} {show(name)}")
        if (found := self._read[name]) is None:
            raise InputError(f"{name!r} uses itself.", "Move the rules that they share to a part.")
        return found

    def _combined(self, entries: Any, owner: str) -> Change:
        if not isinstance(entries, list) or not all(isinstance(one, dict) for one in entries):
            raise InputError(
                f"In {owner or 'rules'}: This is no list of rules.",
                "Give each rule a heading in double brackets, such as [[scenario.war]], and put "
                'quotes around a name that has a dot: [[scenario."war 2.0"]].',
            )
        whole = Change()
        for number, entry in enumerate([] if entries == [{}] else entries, 1):
            with located(f"{owner}, rule {number}" if owner else f"rule {number}"):
                whole = self._extended(whole, dict(entry), is_first=number == 1)
        return whole

    def _extended(self, before: Change, entry: dict[str, Any], is_first: bool) -> Change:
        if len(heads := [key for key in _HEADS if key in entry]) != 1:
            raise _without_one_head(entry, heads)
        (head,) = heads
        if is_first and (head in _FILTERS or entry.get("combine", "+") != "+"):
            raise InputError(
                f"{head if head in _FILTERS else 'combine'} acts on the rules before it, and there "
                "are none.",
                'Check the name in its heading, or begin with use = "..." or with a rule.',
            )
        if head in _FILTERS:
            require_known(entry, [head])
            require_known(given := typed(head, entry[head], dict), Selection._fields)
            return getattr(before, head)(**{k: self._argument(k, v) for k, v in given.items()})
        how = choice("combine", entry.pop("combine", "+"), ("+", "override", "then"))
        if head == "change":
            new = self._rule(entry)
        elif head == "recover" and self.recover is not None:
            new = self.recover(entry)
        else:
            require_known(entry, [head, "combine"])
            is_use = head == "use"
            held = typed(head, entry[head], str if is_use else list)
            new = self._used(held) if is_use else self._combined(held, "")
        return before + new if how == "+" else getattr(before, how)(new)

    def _rule(self, entry: dict[str, Any]) -> Change:
        name = typed("change", entry.pop("change"), str)
        if name not in INSTRUMENTS:
            known = [one for one in INSTRUMENTS if one in change.__all__]
            raise InputError(f"There is no change {name!r}.", suggestion(name, known))
        parameters, row = _parameters(name), INSTRUMENTS[name]
        require_known(entry, [*parameters, "combine"])
        for key, parameter in parameters.items():
            if parameter.default is parameter.empty and key not in entry:
                raise InputError(f"{name} needs the key {key}.")
        keywords = {k: self._argument(k, v) for k, v in entry.items() if k not in row.verbs}
        for verb in (verb for verb in row.verbs if verb in entry):
            takes_percent = row.rate is not None and verb != "times"
            with located(f"the key {verb}"):
                if isinstance(entry[verb], list):
                    raise InputError(
                        "A list is no value.",
                        "To try several, write { sweep = { rate = [0.1, 0.2] } }.",
                    )
                keywords[verb] = read_value(
                    entry[verb], self.names, self.read_file, entry.get("by"), takes_percent
                )
            if row.is_by_route and entry.get("by") == "location":
                keywords[verb] = _by_location(keywords[verb])
                del keywords["by"]
        return state(name, keywords)

    def _argument(self, key: str, given: Any) -> Any:
        if key == "by":
            return typed(key, given, str)
        if key in ("both_ways", "domestic"):
            return typed(key, given, bool)
        with located(f"the key {key}"):
            if isinstance(given, bool):
                return given
            return self.names.selection(given, kind_of(KEYWORD_DIMS.get(key)))


@cache
def _parameters(constructor: str) -> Mapping[str, inspect.Parameter]:
    # The command line states the supply shifter, which has no constructor, like labour.
    constructor = "labour" if constructor == "supply" else constructor
    return inspect.signature(getattr(change, constructor)).parameters


def _by_location(value: Any) -> Any:
    """Say that keys are locations on whichever side is open, as only a Series' index can."""
    if not isinstance(value, dict):
        return value
    keys, values = (np.fromiter(items, object) for items in (value, value.values()))
    return pd.Series(values, pd.Index(keys, object, name="location"))


def _without_one_head(entry: Mapping[str, Any], heads: list[str]) -> InputError:
    if heads:
        return InputError(
            f"It has both {' and '.join(heads)}.",
            "Give each a heading of its own. To narrow one rule alone, put the two entries in "
            "rules = [...].",
        )
    keywords = {key for name in INSTRUMENTS.keys() & change.__all__ for key in _parameters(name)}
    require_known(entry, [*_HEADS, "combine", *sorted(keywords)])
    return InputError(
        f"It has none of the keys {listing(_HEADS)}.", 'Say what changes, as in change = "tariff".'
    )
