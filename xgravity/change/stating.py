"""Check a constructor's keywords, and make its rule."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from xgravity.change import words
from xgravity.change.combining import Change, from_steps
from xgravity.change.rules import Rule, Step
from xgravity.change.selection import Items, as_flag, as_selection
from xgravity.change.values import KEY_DIMS, Keyed, as_value, selected_dims, tables_in
from xgravity.errors import InputError, Option, Quote, Remedy
from xgravity.inputs.arguments import choice
from xgravity.inputs.groups import AllBut, as_items, labels_in
from xgravity.schema.instruments import INSTRUMENTS, Instrument

_ONE_EACH = Remedy("Give each its own rule, and join them with .then.", action="then")


def state(instrument: str, keywords: Mapping[str, Any]) -> Change:
    """Make a Change of one rule from a constructor's keywords."""
    try:
        return from_steps((Step("+", _rule(INSTRUMENTS[instrument], keywords)),))
    except InputError as error:
        quoted = Quote(words.call(f"change.{instrument}", keywords), f'change = "{instrument}"')
        raise InputError(Remedy("In ", quoted, ": ", error.problem), *error.remedies) from None


def _rule(row: Instrument, keywords: Mapping[str, Any]) -> Rule:
    given = {name: value for name, value in keywords.items() if value is not None}
    domestic, by = as_flag("domestic", given.pop("domestic", False)), given.pop("by", None)
    verbs = {verb: given.pop(verb) for verb in row.verbs if verb in given}
    covers = _covers({name: given.pop(name, False) for name in row.covers}) if row.covers else ()
    if row.action == "share":
        given = {"locations": _coalition(given.get("members"))}
    selection = as_selection(given)
    if row.action:
        return Rule(row.name, row.action, 0.0, selection, domestic)
    if len(verbs) != 1:
        raise InputError(
            f"A rule needs exactly one of {', '.join(row.verbs)}."
            if len(row.verbs) > 1
            else f"The rule needs {row.verbs[0]}.",
            *([_ONE_EACH] if verbs else []),
        )
    ((verb, amount),) = verbs.items()
    if by is not None:
        choice("by", by, (*row.dims, "year"))
    value = as_value(verb, amount, by, takes_percent=row.rate is not None and verb != "times")
    rule = Rule(row.name, verb, value, selection, domestic, covers)
    for number in value.values if isinstance(value, Keyed) else (value,):
        if isinstance(number, float) and not rule.range.holds(number):
            raise InputError(f"{verb} cannot be {number!r}.", rule.range.words)
    if not isinstance(amount, (float, int, str)):
        _check_dims(rule, selected_dims(amount))
    return rule


def _covers(keywords: Mapping[str, Any]) -> tuple[tuple[str, Items], ...]:
    """Read the keywords that take sectors, or True for all."""
    covers: list[tuple[str, Items]] = []
    for name, sectors in keywords.items():
        if isinstance(sectors, bool | np.bool_):
            covers += [(name, None)] if sectors else []
        elif items := sectors if isinstance(sectors, AllBut) else as_items(sectors, name):
            covers.append((name, items))
        else:
            raise InputError(f"{name} is empty.", "Name a sector, or leave it out for none.")
    return tuple(covers)


def _coalition(members: Any) -> Items:
    if isinstance(members, AllBut):
        return members
    items = () if members is None else as_items(members, "members")
    if len(set(labels_in(items))) < 2:
        raise InputError("A coalition needs two members or more.", "Give a list or a group.")
    return items


def _check_dims(rule: Rule, selected: Mapping[str, str]) -> None:
    """Refuse a value over dims that the instrument lacks, or one that was cut down to a label."""
    row, value = rule.row, rule.value
    dims = [dim for table in tables_in(value) for dim in table.dims]
    if isinstance(value, Keyed) and not (value.by == "location" and row.is_by_route):
        dims.append(value.by)
    for dim in dims:
        if dim in KEY_DIMS and dim not in (*row.dims, "year"):
            raise InputError(
                f"{rule.verb} varies by {dim!r}, but this instrument varies by "
                f"{', '.join(row.dims)} and year.",
                Remedy("Rename that dim, or select on it.", action="python"),
            )
    stated = rule.selection.keywords
    for dim, label in selected.items():
        is_stated = f"{dim}s" in stated or ("among" in stated and dim != "sector")
        if dim in row.dims and not is_stated:
            raise InputError(
                f"{rule.verb} holds the values of the {dim} {label}, but would apply to every one.",
                Remedy("Give ", Option(f"{dim}s"), " in the rule."),
                Remedy(
                    "If they hold for all, add .reset_coords(drop=True).drop_attrs().",
                    action="python",
                ),
            )
