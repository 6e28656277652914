"""Resolve together the scenarios that differ only in the locations and the number of one rule.

Sweeps over agreements or barriers have thousands of these, and NumPy takes far longer to start
work on a few cells than to finish it.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from xgravity.change import resolving
from xgravity.change.policy import Policy
from xgravity.change.resolving import Bound
from xgravity.change.selection import At, Cells
from xgravity.numerics.arrays import Floats, Integers
from xgravity.schema.dims import PAIR
from xgravity.schema.instruments import BY_SHOCK


class Lines(NamedTuple):
    """A shock over (..., line, importer), with a line for each exporter that a scenario touches."""

    scenarios: Integers  # where they stand among those that were asked for
    exporters: Integers
    shock: Floats
    after: Floats | None  # the new rates, if the baseline's had to be read


def resolved(
    policy: Policy, shock: str, scenarios: Sequence[int], rates: Floats | None
) -> Iterator[Lines]:
    """Resolve those of the scenarios that can be taken together. ``rates`` are over the grid."""
    row = BY_SHOCK[shock]
    if len(scenarios) < 2 or not row.is_by_route or (rates is not None and len(rates) > 1):
        return
    kinds: dict[tuple[Any, ...], dict[int, Bound]] = {}
    for index, scenario in enumerate(scenarios):
        match policy.rules_of(scenario, shock):
            case [[bound]] if _is_plain(bound):
                rule, cells = bound.term.rule, bound.cells
                kind = rule.verb, rule.domestic, cells.both_ways, frozenset(bound.dims)
                kinds.setdefault(kind, {})[index] = bound
    for alike in kinds.values():
        if len(alike) > 1:
            yield _side_by_side(alike, len(policy.labels.of("location")), rates)


def _is_plain(rule: Bound) -> bool:
    has_more = rule.values or rule.filters or rule.cells.blocs
    return not has_more and rule.dims.issubset(PAIR)


def _side_by_side(alike: dict[int, Bound], n: int, rates: Floats | None) -> Lines:
    """Join the rules into one, on a world that has a copy of each location for each of them."""
    rules = list(alike.values())
    first = rules[0]
    masks = {
        side: np.concatenate([rule.cells.masks[side] for rule in rules])
        for side in first.cells.masks
    }
    joined = Bound(first.term, Cells(masks, first.cells.both_ways, []), None, [], first.dims)
    selected = joined.cells.exporters()
    exporters = np.arange(n * len(rules)) if selected is None else np.flatnonzero(selected)
    copy, original = np.divmod(exporters, n)
    at: At = {"exporter": exporters[:, None], "importer": n * copy[:, None] + np.arange(n)}
    (effect,) = resolving.effects([joined], at)
    values = np.array([rule.term.rule.value for rule in rules])[copy, None]
    effects, rule = [effect._replace(value=values)], first.term.rule
    scenarios = np.array(list(alike))[copy]
    if rule.row.rate is None or rule.verb == "add":
        shock = np.broadcast_to(resolving.applied(effects, rule.row.neutral), (len(copy), n))
        return Lines(scenarios, original, shock, None)
    assert rates is not None
    before = rates[0].take(original, axis=-2)  # a copy, which becomes the shock
    after = resolving.applied(effects, before)
    return Lines(scenarios, original, np.subtract(after, before, out=before), after)
