"""Put rules in words for a reader, and quote them as code for a message."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from xgravity.change.rules import Rule, Term
from xgravity.change.selection import Items, Selection, blocs
from xgravity.change.values import KEY_DIMS, Keyed, Table
from xgravity.errors import Quote
from xgravity.inputs.groups import AllBut, Group, labels_in

_MOST_WORDED = 40  # labels in one list
_MOST_QUOTED = 6

_PHRASES = {
    "add": "add {value} to {what}",
    "times": "multiply {what} by {value}",
    "to": "set {what} to {value}",
    "at_least": "raise {what} to at least {value}",
    "at_most": "cut {what} to at most {value}",
    "close": "stop {what}",
    "share": "share {what}, by transfers that give each the same change in welfare",
}
_COVERS = {"border": "charge imports at the border", "rebate": "rebate it on exports"}


def describe(terms: Sequence[Term]) -> str:
    """Give a numbered line for each rule."""
    return "\n".join([_line(term, terms) for term in terms]) or "No change."


def quote(rule: Rule) -> str:
    """Write a rule as the call that makes it."""
    return call(f"change.{rule.instrument}", rule.keywords)


def cited(rule: Rule) -> Quote:
    """Cite a rule in a message: as its call in Python, and elsewhere in words."""
    term = Term(rule, 1)
    return Quote(quote(rule), f'"{_line(term, [term]).removeprefix("1. ").removesuffix(".")}"')


def cited_step(operation: str, selection: Selection) -> Quote:
    """Cite an ``exempt`` or an ``only`` likewise."""
    return Quote(call(f".{operation}", selection.keywords), f'"{operation}"')


def call(function: str, keywords: Mapping[str, Any]) -> str:
    given = ((k, v) for k, v in keywords.items() if v is not None and v is not False)
    return f"{function}({', '.join(f'{name}={_code(value)}' for name, value in given)})"


def _code(value: Any) -> str:
    if isinstance(value, Group):
        return value.name
    if isinstance(value, AllBut):
        return f"all_but({_few(map(_code, value.items))})"
    if isinstance(value, Table | xr.DataArray):
        return f"<array over {', '.join(map(str, value.dims)) or 'nothing'}>"
    if isinstance(value, Keyed):
        value = dict(zip(value.keys, value.values, strict=True))
    if isinstance(value, dict | pd.Series):
        return "{" + _few(f"{_code(key)}: {_code(one)}" for key, one in value.items()) + "}"
    if isinstance(value, tuple | list):
        is_one = isinstance(value, tuple) and len(value) == 1
        return _code(value[0]) if is_one else f"[{_few(map(_code, value))}]"
    text = repr(value)
    return text if len(text) < 60 and "\n" not in text else f"<{type(value).__name__}>"


def _few(codes: Iterable[str]) -> str:
    listed = list(codes)
    return ", ".join(listed if len(listed) <= _MOST_QUOTED else [*listed[:_MOST_QUOTED], "..."])


def _line(term: Term, terms: Sequence[Term]) -> str:
    rule, row = term.rule, term.rule.row
    sides, rest = _where(rule.selection)
    if rule.verb == "share":
        sides = f"among {sides.removeprefix('in ')}"
    what = f"{row.words} {sides}" if sides else row.words
    value, listed = _value(rule)
    text = _PHRASES[rule.verb].format(what=what, value=value) + rest
    if rule.domestic:
        text += ", domestic sales included"
    text += listed
    for name, sectors in rule.covers:
        text += f"; {_COVERS[name]}, in {_names(sectors, 'sectors') if sectors else 'all sectors'}"
    for operation, selection in term.filters:
        assert isinstance(selection, Selection)
        sides, rest = _where(selection, is_filter=True)
        cells = sides + rest if sides else rest.removeprefix(", ")
        text += f"; {'except' if operation == 'exempt' else 'only'} {cells}"
    for lead, ranges in (("after", term.follows), ("in place of", term.replaces)):
        if ranges and (others := _others(term, ranges, terms)):
            text = f"{lead} {others}, {text}"
    may_skip = rule.selection.has_groups or isinstance(rule.value, Keyed)
    if row.is_by_route and may_skip and (skipped := _skipped(rule)):
        text += f". This skips trade within {' and within '.join(map(str, skipped))}"
    return f"{term.number}. {text[0].upper()}{text[1:]}."


def _skipped(rule: Rule) -> list[Group]:
    """List the blocs that hold routes which the rule would otherwise select."""
    value, selection = rule.value, rule.selection
    sides = (selection.among or selection.exporters, selection.among or selection.importers)
    groups = blocs(selection)
    if isinstance(value, Keyed) and value.by not in ("sector", "year"):
        open_side = "exporter" if selection.exporters is None else "importer"
        by = value.by if value.by in ("exporter", "importer") else open_side
        # Without data, only a side that lists its members shows that a key is no group of sectors.
        if value.by is not None or any(isinstance(side, tuple) for side in sides):
            groups = blocs(selection, value.keys, by)
    return [group for group in groups if all(_may_hold(side, group) for side in sides)]


def _may_hold(side: Items, group: Group) -> bool:
    if isinstance(side, AllBut):
        return not set(group) <= set(labels_in(side.items))
    return side is None or not set(group).isdisjoint(labels_in(side))


def _others(term: Term, ranges: tuple[range, ...], terms: Sequence[Term]) -> str:
    instrument = term.rule.instrument
    numbers = sorted({n for span in ranges for n in span if terms[n - 1].rule[0] == instrument})
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"rules {numbers[0]} to {numbers[-1]}"
    return f"{'rule' if len(numbers) == 1 else 'rules'} {_join(numbers)}" if numbers else ""


def _where(selection: Selection, is_filter: bool = False) -> tuple[str, str]:
    """Word the locations of a selection, and then its sectors and years."""
    exporters, importers, among, locations, sectors, years, both_ways = selection
    if among is not None:
        is_one = isinstance(among, tuple) and len(among) == 1
        sides = f"{'within' if is_one else 'among'} {_names(among, 'locations')}"
    elif locations is not None:
        sides = f"in {_names(locations, 'locations')}"
    else:
        phrases = []
        if exporters is not None:
            phrases.append(f"from {_names(exporters, 'locations')}")
        if importers is not None:
            phrases.append(f"into {_names(importers, 'locations')}")
        sides = " ".join(phrases)
        if sides and both_ways:
            sides += " and back"
    if not sides and not is_filter:
        sides = "everywhere"
    rest = "" if sectors is None else f", in {_names(sectors, 'sectors')}"
    return sides, rest if years is None else f"{rest}, in {_names(years, 'years')}"


def _names(items: tuple[Hashable, ...] | AllBut, kind: str) -> str:
    return f"all {kind} but {_join(items.items)}" if isinstance(items, AllBut) else _join(items)


def _join(items: Sequence[Any]) -> str:
    if len(items) > _MOST_WORDED:
        items = [*items[:_MOST_WORDED], f"{len(items) - _MOST_WORDED:,} more"]
    if len(items) == 1:
        return str(items[0])
    return f"{', '.join(map(str, items[:-1]))} and {items[-1]}"


def _value(rule: Rule) -> tuple[str, str]:
    """Word a value: a phrase within the sentence, and a list to end it."""
    value = rule.value
    if not isinstance(value, Keyed):
        return _amount(rule, value), ""
    entries = zip(value.keys, value.values, strict=True)
    listed = _join([f"{_amount(rule, one)} for {key}" for key, one in entries])
    return f"these values by {value.by}" if value.by else "these values", f": {listed}"


def _amount(rule: Rule, value: float | Table) -> str:
    if isinstance(value, Table):
        if value.origin:
            return value.origin
        if len(value.dims) == 1 and value.dims[0] not in KEY_DIMS and value.data.size <= 6:
            amounts = " or ".join(_amount(rule, float(one)) for one in value.data)
            return f"{amounts} by {value.dims[0]}"
        return f"values by {_join(value.dims)}"
    if rule.row.rate is None or rule.verb == "times":
        return f"{value:.10g}"
    percent = f"{100 * value:.10g}"
    if rule.verb != "add":
        return f"{percent}%"
    return f"{percent} {'point' if percent in ('1', '-1') else 'points'}"
