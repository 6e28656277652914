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
    """A shock by importer, for each exporter that each of some scenarios touches."""

    scenarios: Integers  # where they stand among those that were asked for
    exporters: Integers
    shock: Floats


def resolved(policy: Policy, shock: str, scenarios: Sequence[int]) -> Iterator[Lines]:
    """Resolve those of the scenarios that can be taken together. They need no further check."""
    row = BY_SHOCK[shock]
    if not row.is_by_route or row.rate is not None:
        return
    kinds: dict[tuple[Any, ...], dict[int, Bound]] = {}
    for index, scenario in enumerate(scenarios):
        match policy.rules_of(scenario, shock):
            case [[bound]] if _is_plain(bound):
                rule, cells = bound.term.rule, bound.cells
                kind = rule.verb, rule.domestic, cells.both_ways, *cells.masks
                kinds.setdefault(kind, {})[index] = bound
    for alike in kinds.values():
        if len(alike) > 1:
            yield _side_by_side(alike, len(policy.labels.of("location")), row.neutral)


def _is_plain(rule: Bound) -> bool:
    has_more = rule.values or rule.filters or rule.cells.blocs
    return not has_more and rule.dims.issubset(PAIR)


def _side_by_side(alike: dict[int, Bound], n: int, neutral: float) -> Lines:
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
    shock = resolving.applied([effect._replace(value=values)], neutral)
    return Lines(np.array(list(alike))[copy], original, np.broadcast_to(shock, (len(copy), n)))
