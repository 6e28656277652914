"""Refuse rules that select nothing or can be read in two ways."""

from collections.abc import Hashable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from xgravity.change import resolving, words
from xgravity.change.lookup import Lookup
from xgravity.change.policy import Policy
from xgravity.change.resolving import Bound, Effect, Frame, first_cell, value_at
from xgravity.change.rules import Term
from xgravity.change.selection import At, Selection
from xgravity.change.slips import warn_of_slips
from xgravity.change.values import KEY_DIMS
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import show
from xgravity.schema.dims import PAIR
from xgravity.schema.instruments import RATES


def check(policy: Policy) -> None:
    """Check all that needs only the labels of the data."""
    frame = policy.frame()
    for scenario, rule in policy.each_rule():
        if not _selects_something(rule, frame):
            raise policy.error(scenario, rule.term, "It selects nothing.", *_why_nothing(rule))
        if rule.values is not None:
            _refuse_two_values(policy, scenario, rule, frame)
    for scenario, by_instrument in enumerate(policy.scenarios):
        terms = policy.terms[scenario]
        if len(terms) > 1:
            for rules in by_instrument.values():
                _refuse_conflicts(policy, scenario, rules, frame)
        if terms and all(term.filters for term in terms):
            _require_something_left(policy, scenario, frame)
        for term in terms:
            for name, _ in term.rule.covers:
                _require_price(policy, scenario, term, name, frame)
    warn_of_slips(policy, frame)


def out_of_range(
    policy: Policy,
    scenario: int,
    effects: Sequence[Effect],
    at: At,
    cell: tuple[int, ...],
    before: Any,
    after: Any,
) -> InputError:
    """Blame the rule that takes a cell out of its range: one with a bad value, or the last."""
    acting = [effect for effect in effects if value_at(effect.mask, cell)]
    dims = set[Hashable](("sector", "year")).union(*(effect.bound.dims for effect in acting))
    where = policy.name_cell(at, cell, dims)
    for bound, _, values in acting:
        rule, value = bound.term.rule, value_at(values, cell)
        if not rule.range.holds(value):
            problem = f"{rule.verb} is {value:g} {where}."
            return policy.error(scenario, bound.term, problem, rule.range.words)
    term, old, new = acting[-1].bound.term, value_at(before, cell), value_at(after, cell)
    row = term.rule.row
    problem = f"It takes {row.words} {where} from {old:g} to {new:g}."
    return policy.error(scenario, term, problem, (RATES if row.rate else row.range).words)


def taxed_cells(rates: xr.DataArray | None) -> tuple[list[Hashable], Any]:
    """Tell where a rate is not zero in some problem, by year and cell. It is lazy if they are."""
    if rates is None:
        return [], np.zeros((), bool)
    kept: list[Hashable] = [dim for dim in rates.dims if dim in KEY_DIMS]
    others = tuple(axis for axis, dim in enumerate(rates.dims) if dim not in kept)
    return kept, (abs(rates.data) > 0).any(axis=others)


def require_rates(policy: Policy, instrument: str, dims: Sequence[Hashable], taxed: Any) -> Policy:
    """Refuse to multiply rates that are all zero, as `taxed_cells` finds them."""
    index = {dim: np.arange(size) for dim, size in zip(dims, taxed.shape, strict=True)}
    is_taxed, frame = Lookup(np.asarray(taxed), index), policy.frame()
    for scenario, by_instrument in enumerate(policy.scenarios):
        rules = by_instrument.get(instrument, ())
        if not any(rule.term.rule.verb == "times" for rule in rules):
            continue
        at = frame.window(rules, every_sector=True).at
        effects = resolving.effects(rules, at)
        for rule, mask, _ in effects:
            if rule.term.rule.verb != "times" or not mask.any():
                continue
            earlier = [other.mask for other in effects if _follows(rule, other.bound)]
            if all(first_cell(mask, rates) is None for rates in (is_taxed.at(at), *earlier)):
                raise policy.error(
                    scenario,
                    rule.term,
                    "All the rates that it multiplies are zero, so it does nothing.",
                    "times is a factor on the rate: 0.5 turns 10% into 5%. To levy a rate, use "
                    "add or to. If the baseline should have rates, give them to it.",
                )
    return policy


def _selects_something(rule: Bound, frame: Frame) -> bool:
    if rule.cells.blocs or (rule.values is not None and not rule.values.names_all):
        at = frame.window([rule]).at
        return bool(resolving.without_domestic(rule, at, resolving.reach(rule, at)[0]).any())
    masks, among = rule.cells.masks, rule.term.rule.selection.among
    if rule.dims.issubset(PAIR) and type(among) is tuple and len(among) > 1:
        return True  # Two parties, neither of which is a group, have a route between them.
    counts = {dim: np.count_nonzero(mask) for dim, mask in masks.items()}
    if not all(counts.values()):
        return False
    is_one_by_one = counts.get("exporter") == counts.get("importer") == 1
    is_domestic = is_one_by_one and masks["exporter"].argmax() == masks["importer"].argmax()
    return rule.term.rule.domestic or not is_domestic


def _why_nothing(rule: Bound) -> list[str | Remedy]:
    reasons: list[str | Remedy] = []
    if rule.values is not None:
        reasons.append("A value covers only the selected cells that it names.")
    if rule.cells.blocs:
        reasons.append("Trade within a group is skipped, unless among is that group.")
    if rule.term.rule.row.is_by_route and not rule.term.rule.domestic:
        reasons.append(Remedy("A location's sales to itself need ", Option("domestic", True), "."))
    return reasons or ["Check its selection."]


def _require_something_left(policy: Policy, scenario: int, frame: Frame) -> None:
    for rules in policy.scenarios[scenario].values():
        if any(effect.mask.any() for effect in resolving.effects(rules, frame.window(rules).at)):
            return
    term = policy.terms[scenario][0]
    operation, selection = term.filters[-1]
    assert isinstance(selection, Selection)
    raise policy.error(
        scenario,
        term,
        Remedy("After ", words.cited_step(operation, selection), ", the change selects nothing."),
        Remedy("For a scenario with no change, use xg.Change().", action="no_change"),
    )


def _require_price(policy: Policy, scenario: int, term: Term, name: str, frame: Frame) -> None:
    """Refuse a border or a rebate that covers no sector with a price, and so does nothing."""
    piece = policy.piece(scenario, term.rule.row.covers[name], frame, None)
    assert piece is not None
    own = next(effect.mask for effect in piece.effects if effect.bound.term is term)
    prices = resolving.effects(policy.scenarios[scenario][term.rule.instrument], piece.window.at)
    if own.any() and all(first_cell(own, price.mask) is None for price in prices):
        raise policy.error(
            scenario,
            term,
            f"No sector of its {name} has a price in these locations, so the {name} does nothing.",
            "Give those sectors a price too.",
        )


def _refuse_two_values(policy: Policy, scenario: int, rule: Bound, frame: Frame) -> None:
    if not resolving.is_mirrored(rule):
        return
    at = frame.window([rule]).at
    (there, stated), (back, mirrored) = resolving.both_readings(rule, at)
    if cell := first_cell(there & back, stated != mirrored):
        raise policy.error(
            scenario,
            rule.term,
            f"both_ways gives two values {policy.name_cell(at, cell, rule.dims)}: "
            f"{value_at(stated, cell):g} as stated, and {value_at(mirrored, cell):g} in reverse.",
            "State each direction as a rule of its own.",
        )


def _refuse_conflicts(policy: Policy, scenario: int, rules: list[Bound], frame: Frame) -> None:
    """Refuse two rules that are joined by + and meet in a cell where their order would matter."""
    verbs = {rule.term.rule.verb for rule in rules}
    if len(rules) == 1 or (len(verbs) == 1 and not verbs & {"to", "share"}):
        return
    at = frame.window(rules).at
    effects = resolving.effects(rules, at)
    once = twice = np.False_
    for effect in effects:
        once, twice = once | effect.mask, twice | (once & effect.mask)
    meeting = [effect for effect in effects if (effect.mask & twice).any()] if twice.any() else []
    for first, second in combinations(meeting, 2):
        if verbs == {"share"}:
            _refuse_two_coalitions(policy, scenario, first, second, at)
        elif not _follows(second.bound, first.bound):
            _refuse_conflict(policy, scenario, first, second, at)


def _refuse_two_coalitions(
    policy: Policy, scenario: int, first: Effect, second: Effect, at: At
) -> None:
    if cell := first_cell(first.mask, second.mask):
        raise policy.error(
            scenario,
            second.bound.term,
            f"A location is in one coalition at most, but {words.quote(first.bound.term.rule)} "
            f"also holds {policy.name_cell(at, cell, first.bound.dims | second.bound.dims)}.",
            "Join the two in one rule, or exempt that location from one.",
        )


def _refuse_conflict(policy: Policy, scenario: int, first: Effect, second: Effect, at: At) -> None:
    values = {effect.bound.term.rule.verb: effect.value for effect in (first, second)}
    matters: Any = np.True_
    if values.keys() == {"to"}:
        matters = first.value != second.value
    elif values.keys() == {"at_least", "at_most"}:
        matters = values["at_least"] > values["at_most"]
    elif len(values) == 1:
        return
    if cell := first_cell(first.mask, second.mask, matters):
        a, b = (words.cited(effect.bound.term.rule) for effect in (first, second))
        where = "" if policy.names is None else f"In scenario {show(policy.names[scenario])}, "
        shared = policy.name_cell(at, cell, first.bound.dims | second.bound.dims)
        clash = f" are joined by +, but both apply {shared}, where their order matters."
        raise InputError(
            Remedy(where, a, " and ", b, clash),
            Remedy(
                "Use a.override(b) to let b replace a there, or a.then(b) to let b act on what a "
                "leaves.",
                action="combine",
            ),
        )


def _follows(later: Bound, earlier: Bound) -> bool:
    return any(earlier.term.number in numbers for numbers in later.term.follows)
