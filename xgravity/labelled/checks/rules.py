"""Check what rules make of a baseline: rates out of range, and cells that they cannot reach."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from xgravity.change import resolving, review
from xgravity.change.alike import Lines
from xgravity.change.policy import Piece, Policy, within
from xgravity.change.resolving import Bound, first_cell, value_at
from xgravity.change.values import Keyed
from xgravity.errors import Option, Remedy
from xgravity.inputs.groups import labels_in
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.absent_locations import warn_of_named
from xgravity.labelled.checks.tariffs import SUBSIDY
from xgravity.labelled.execution.grid import Place
from xgravity.numerics.arrays import Floats, Integers, Mask
from xgravity.schema.instruments import RATES, Instrument


@dataclass(frozen=True)
class RuleChecker:
    """Checks one shock in one batch of problems."""

    policy: Policy
    row: Instrument
    checks: Checks
    has_domestic_rates: bool

    def passes(self, lines: Lines) -> bool:
        """Tell whether alike scenarios are beyond doubt. If not, each must be checked alone."""
        return self.row.rate is None or (not self.has_domestic_rates and _keeps_rates_up(lines))

    def invalid(self, piece: Piece, rates: Floats | None, present: Mask) -> Mask | None:
        """Tell which of a scenario's problems its shock makes invalid, if any."""
        before: Any = self.row.neutral
        if rates is None:
            after = piece.shock
            if len(piece.effects) < 2 and all(one.bound.is_in_range for one in piece.effects):
                return None
            allowed = self.row.range
        else:
            if self.has_domestic_rates:
                self._warn_of_merged(piece, within(rates, piece.window))
            if _keeps_rates_up(piece):
                return None
            before, allowed = within(rates, piece.window), RATES
            after = before + piece.shock

        applies = present[..., None, None, :]
        if self.row.is_by_route:
            applies = applies & present[..., None, piece.window.exporters, None]
        if (faults := ~allowed.holds(after) & applies).any():
            if not self.checks.raises:
                return np.asarray(faults.any(axis=(-3, -2, -1)))
            cell = first_cell(faults)
            assert cell is not None
            at = piece.window.at
            raise review.out_of_range(
                self.policy, piece.scenario, piece.effects, at, cell, before, after
            )
        if rates is not None:
            self._warn_of_subsidies(piece, before, after, applies)
        return None

    def _warn_of_subsidies(
        self, piece: Piece, before: Floats, after: Floats, applies: Mask
    ) -> None:
        """Warn of a cut that goes past zero. A rate that is set below zero is meant to be."""
        crossed = (after < SUBSIDY) & (before > 0) & applies
        for bound, mask, value in piece.effects:
            if bound.term.rule.verb == "add" and (cell := first_cell(crossed, mask, value < 0)):
                problem = (
                    f"It turns rates into subsidies, such as {value_at(before, cell):.3g} into "
                    f"{value_at(after, cell):.3g} {self._name(piece, cell, bound)}."
                )
                floor = (
                    f"To stop at zero, add .then(change.{self.row.name}(at_least=0)), with the "
                    "same selection: a floor also ends every other subsidy that it covers."
                )
                self.checks.notices.once(
                    "subsidies",
                    self.policy.about(piece.scenario, bound.term, problem),
                    Remedy(floor, action="floor"),
                )
                return

    def _warn_of_merged(self, piece: Piece, before: Floats) -> None:
        """Warn of a rate within a merged region, which a rule selects on both sides and leaves."""
        if self.checks.notices.is_given("merged"):
            return
        at = piece.window.at
        left = (at["exporter"] == at["importer"]) & (before != 0)
        for effect in piece.effects:
            left = left & ~effect.mask
        for bound, _, _ in piece.effects:
            selected = resolving.filtered(bound, at, resolving.reach(bound, at)[0])
            if not bound.term.rule.domestic and (cell := first_cell(selected, left)):
                problem = (
                    "It leaves the rates within a merged region, such as "
                    f"{value_at(before, cell):.3g} {self._name(piece, cell, bound)}, since they "
                    "count as domestic."
                )
                self.checks.notices.once(
                    "merged",
                    self.policy.about(piece.scenario, bound.term, problem),
                    Remedy(
                        "To change them, add a rule for that region with ",
                        Option("domestic", True),
                        ". To leave them, exempt it as both exporter and importer.",
                        action="merged_rates",
                    ),
                )
                return

    def _name(self, piece: Piece, cell: tuple[int, ...], bound: Bound) -> str:
        return self.policy.name_cell(piece.window.at, cell, bound.dims | {"sector"})


def _keeps_rates_up(resolved: Piece | Lines) -> bool:
    """Tell whether no rate falls, or none ends as a subsidy."""
    if resolved.after is None:
        return bool(resolved.shock.min(initial=0) >= 0)
    return bool(resolved.after.min(initial=0) >= SUBSIDY)


@dataclass(frozen=True)
class Absences:
    """Notices a location that a rule names in problems from which it is absent."""

    policy: Policy
    present: Mask
    place: Place
    checks: Checks

    def warn(self, shock: str, scenarios: Integers) -> None:
        if self.present.all() or self.checks.notices.is_given("absent"):
            return
        suspects = np.flatnonzero(self._absent.reshape(-1, self._absent.shape[-1]).any(axis=0))
        labels = {label: at for at, label in enumerate(self.checks.locations[suspects].tolist())}
        if not self.policy.may_name(labels):
            return
        for index, scenario in enumerate(scenarios.tolist()):
            for rules in self.policy.rules_of(scenario, shock):
                for rule in rules:
                    if named := [labels[one] for one in _named(rule) if one in labels]:
                        self._warn(rule, scenario, index, suspects[named])

    @cached_property
    def _absent(self) -> Mask:
        return ~self.present & self.present.any(axis=-1, keepdims=True)

    def _warn(self, rule: Bound, scenario: int, index: int, suspects: Integers) -> None:
        absent, dims = self._absent, self.place.dims
        if self.policy.names is not None and len(absent) > 1:
            absent = absent & (np.arange(len(absent)) == index).reshape(-1, *(1,) * len(dims))
        named = np.ones((1,) * len(dims) + suspects.shape, bool)
        kept = [rule.cells, *(cells for cells, keeps in rule.filters if keeps)]
        for years in (cells.masks["year"] for cells in kept if "year" in cells.masks):
            if "year" in dims:
                known = self.policy.labels.of("year")
                own = years[[known[year] for year in self.place.labels["year"]]]
                named = named & own.reshape(-1, *(1,) * (len(dims) - dims.index("year")))
        owner = self.policy.about(scenario, rule.term, "It")
        effect = "it does nothing to them"
        warn_of_named(owner, effect, named, suspects, absent, self.place, self.checks)


def _named(bound: Bound) -> list[Hashable]:
    rule, items = bound.term.rule, list[Hashable]()
    selection = rule.selection
    for side in (selection.exporters, selection.importers, selection.among, selection.locations):
        if isinstance(side, tuple):
            items += side
    if isinstance(rule.value, Keyed) and bound.values and bound.values.by not in ("sector", "year"):
        items += rule.value.keys
    return labels_in(items)
