"""What a Change is made of: rules, the steps that combine them, and the same as a flat list."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xgravity.change.selection import Items, Selection
from xgravity.change.values import Keyed, Value
from xgravity.schema.instruments import INSTRUMENTS, RATES, Instrument, Range

# What each verb makes of a cell's level and the rule's value. The last two take no value.
VERBS: dict[str, Callable[[Any, Any], Any]] = {
    "add": np.add,
    "times": np.multiply,
    "to": lambda level, value: value,
    "at_least": np.maximum,
    "at_most": np.minimum,
    "close": lambda level, value: -np.inf,
    "share": lambda level, number: number,
}

_FACTORS = Range(0, np.inf, "It must be finite, and zero or more: 0.5 halves a rate.", True)


class Rule(NamedTuple):
    instrument: str  # a key of INSTRUMENTS
    verb: str
    value: Value
    selection: Selection
    domestic: bool = False
    covers: tuple[tuple[str, Items], ...] = ()  # such as a border's sectors, with None for all

    @property
    def keywords(self) -> dict[str, Any]:
        """Return the arguments with which its constructor makes this rule."""
        if self.verb == "share":
            return {"members": self.selection.locations}
        keywords = self.selection.keywords
        if self.verb in self.row.verbs:
            keywords[self.verb] = self.value
        if isinstance(self.value, Keyed) and self.value.by:
            keywords["by"] = self.value.by
        keywords |= {name: sectors or True for name, sectors in self.covers}
        return keywords | ({"domestic": True} if self.domestic else {})

    @property
    def row(self) -> Instrument:
        return INSTRUMENTS[self.instrument]

    @property
    def range(self) -> Range:
        """Return the range of the value, whatever the baseline."""
        if self.row.rate is None or self.verb == "add":
            return self.row.range
        return _FACTORS if self.verb == "times" else RATES


class Step(NamedTuple):
    """One operation on all the steps before it."""

    operation: str  # "+", "override" or "then", with a rule or steps; "exempt" or "only"
    item: "Rule | tuple[Step, ...] | Selection"


@dataclass(slots=True)
class Term:
    """A rule, and what the steps around it do to it. Ranges hold the numbers of other terms."""

    rule: Rule
    number: int  # from 1, as printed
    filters: tuple[Step, ...] = ()
    overridden_by: tuple[range, ...] = ()
    replaces: tuple[range, ...] = ()
    follows: tuple[range, ...] = ()


def terms_of(steps: tuple[Step, ...], first: int = 1) -> list[Term]:
    """Flatten steps. Applying the terms in order, each to its own cells, gives their meaning."""
    terms: list[Term] = []
    for step in steps:
        operation, item = step
        if isinstance(item, Selection):
            for term in terms:
                term.filters += (step,)
            continue
        start = first + len(terms)
        new = [Term(item, start)] if isinstance(item, Rule) else terms_of(item, start)
        if operation == "override":
            for term in terms:
                term.overridden_by += (range(start, start + len(new)),)
            for term in new:
                term.replaces += (range(first, start),)
        elif operation == "then":
            for term in new:
                term.follows += (range(first, start),)
        terms += new
    return terms
