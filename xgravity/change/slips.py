"""Warn of rules that are valid, but may well not say what was meant."""

from itertools import chain
from typing import Any

import numpy as np

from xgravity.change import resolving, words
from xgravity.change.policy import Policy
from xgravity.change.resolving import Bound, Frame, first_cell
from xgravity.change.rules import Step, Term
from xgravity.change.selection import At, Selection, in_reverse
from xgravity.change.values import Keyed, Percent, Table
from xgravity.errors import Remedy
from xgravity.inputs.notices import warn
from xgravity.inputs.rates import about_growth, looks_like_growth, looks_like_percent
from xgravity.schema.dims import PAIR

_DROP_BLANKS = Remedy(
    "If that is meant, give only the cells that have values, as with .to_series().dropna().",
    action="drop_blanks",
)


def warn_of_slips(policy: Policy, frame: Frame) -> None:
    """Give each kind of warning once, for the first rule that calls for it."""
    percentages, growth, blanks, one_way, abroad, filtered = [], [], [], [], [], []
    for scenario, rule in policy.each_rule():
        if rule.values is not None:
            blanks += _blanks(policy, scenario, rule, frame)
            one_way += _one_way(policy, scenario, rule, frame)
        abroad += _only_abroad(policy, scenario, rule, frame)
        if (typical := _as_percentage(rule)) is not None:
            doubt = (
                f"A rate of {typical:g} is {100 * typical:,g}%. Is it in percent? Write "
                f'"{typical:g}%" or {typical / 100:g}; or, if you mean it, "{100 * typical:g}%".'
            )
            percentages.append(policy.about(scenario, rule.term, doubt))
        if (typical := _as_growth(rule)) is not None:
            growth.append(policy.about(scenario, rule.term, about_growth(typical)))
        if rule.filters:
            filtered.append(scenario)
    idle = [one for at in dict.fromkeys(filtered) for one in _idle_steps(policy, at, frame)]
    for messages, *remedies in (
        (percentages,),
        (growth,),
        (blanks, _DROP_BLANKS),
        (one_way, "Give it values for both directions, or state each as a rule of its own."),
        (abroad, "Give each member's sales to itself a rule of their own."),
        (idle, "Check that it names the right side of the routes."),
    ):
        if messages:
            others = len(messages) - 1
            more = f"The same holds for {others:,} more rule(s)." if others else ""
            warn(messages[0], *remedies, more)


def _selected(rule: Bound, frame: Frame) -> tuple[At, Any]:
    """Return a rule's window, and the cells in it that it selects whatever its value names."""
    at = frame.window([rule]).at
    return at, resolving.filtered(rule, at, rule.cells.covers(at))


def _blanks(policy: Policy, scenario: int, rule: Bound, frame: Frame) -> list[Remedy]:
    if rule.values is None or rule.values.blank is None:
        return []
    at, selected = _selected(rule, frame)
    cell = first_cell(resolving.without_domestic(rule, at, selected), rule.values.blank.at(at))
    if cell is None:
        return []
    problem = (
        "The value is NaN in cells that the rule selects, such as that "
        f"{policy.name_cell(at, cell, rule.dims)}, so the rule leaves them alone."
    )
    return [policy.about(scenario, rule.term, problem)]


def _one_way(policy: Policy, scenario: int, rule: Bound, frame: Frame) -> list[Remedy]:
    """Tell of an array that lacks the way back, since only a dict is mirrored."""
    assert rule.values is not None
    if not rule.cells.both_ways or resolving.is_mirrored(rule) or rule.values.blank is not None:
        return []
    (at, selected), named = _selected(rule, frame), rule.values.named
    cell = first_cell(selected, ~named.at(at), named.at(in_reverse(at)))
    if cell is None:
        return []
    problem = (
        "An array is read at each route, and is never mirrored. This one has no value "
        f"{policy.name_cell(at, cell, rule.dims)}, so the rule holds there in one direction only."
    )
    return [policy.about(scenario, rule.term, problem)]


def _only_abroad(policy: Policy, scenario: int, rule: Bound, frame: Frame) -> list[Remedy]:
    """Tell of a rule that asks for domestic sales, but skips them all with its groups."""
    if not rule.term.rule.domestic or not rule.cells.blocs:
        return []
    at = frame.window([rule]).at
    if first_cell(resolving.reach(rule, at)[0], at["exporter"] == at["importer"]):
        return []
    problem = (
        "It changes no domestic sales. Trade within a group is skipped, and so are its members' "
        "sales to themselves."
    )
    return [policy.about(scenario, rule.term, problem)]


def _idle_steps(policy: Policy, scenario: int, frame: Frame) -> list[Remedy]:
    """Tell of an ``exempt`` or an ``only`` that meets no cell of any rule before it."""
    # Equal steps may stand in several places, so each is known by its identity.
    unmet: dict[int, tuple[Term, Step]] = {}
    met: set[int] = set()
    for rule in chain(*policy.scenarios[scenario].values()):
        pairs = zip(rule.term.filters, rule.filters, strict=True)
        open_steps = [(step, cells) for step, (cells, _) in pairs if id(step) not in met]
        if not open_steps:
            continue
        at = frame.window([rule]).at
        selected = resolving.reach(rule, at)[0]
        abroad = resolving.without_domestic(rule, at, selected)
        for step, cells in open_steps:
            # Naming a merged region on both sides confirms that its own rates are to stay.
            own = selected if cells.masks.keys() >= set(PAIR) else abroad
            # A border reaches sectors that have no price themselves.
            if rule.term.rule.covers or first_cell(own, cells.covers(at)) is not None:
                met.add(id(step))
                unmet.pop(id(step), None)
            else:
                unmet[id(step)] = rule.term, step
    doubts = []
    for term, (operation, selection) in unmet.values():
        assert isinstance(selection, Selection)
        effect = "spares nothing" if operation == "exempt" else "leaves nothing of it"
        cited = words.cited_step(operation, selection)
        doubts.append(policy.about(scenario, term, Remedy("Its ", cited, f" {effect}.")))
    return doubts


def _as_growth(bound: Bound) -> float | None:
    """Return a typical factor, if it looks like a rate of growth. Tariffs may well be cut so."""
    rule = bound.term.rule
    if rule.verb != "times" or rule.row.rate is not None:
        return None
    values = rule.value.values if isinstance(rule.value, Keyed) else (rule.value,)
    parts = [np.ravel(value.data if isinstance(value, Table) else value) for value in values]
    return looks_like_growth(np.concatenate(parts))


def _as_percentage(bound: Bound) -> float | None:
    rule = bound.term.rule
    if rule.row.rate is None or rule.verb == "times":
        return None
    for value in rule.value.values if isinstance(rule.value, Keyed) else (rule.value,):
        if isinstance(value, Table):
            highest = np.fmax.reduce(value.data, None) if np.isnan(value.highest) else value.highest
            typical = looks_like_percent(value.data, highest)
        else:
            is_clear = isinstance(value, Percent) or value <= 1
            typical = None if is_clear else looks_like_percent(np.array([value]), value)
        if typical is not None:
            return typical
    return None
