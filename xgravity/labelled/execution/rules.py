"""Keep rules as rules through a call, and resolve them for one batch of problems at a time."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xgravity.change import alike, review
from xgravity.change.policy import Policy
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.flows import CheckedFlows
from xgravity.labelled.checks.rules import Absences, RuleChecker
from xgravity.labelled.checks.shocks import Shock
from xgravity.labelled.execution.batches import Batch
from xgravity.labelled.execution.grid import Field, Grid, Place
from xgravity.models.shocks import RouteShock, RouteShockBuilder
from xgravity.numerics.arrays import Integers, Mask
from xgravity.schema.instruments import BY_SHOCK, INSTRUMENTS, Instrument


class Deferred(NamedTuple):
    field: Field  # of `Rules`
    reads_rates: bool


def deferred(
    policy: Policy, grid: Grid, inputs: Mapping[str, xr.DataArray], arrays: Mapping[str, Field]
) -> dict[str, Deferred]:
    """Give each shock's rules to the blocks of problems. ``arrays`` are shocks given as such."""
    shared = grid.constant(policy)
    for name, verbs in policy.verbs.items():
        if (rate := INSTRUMENTS[name].rate) and "times" in verbs:
            dims, taxed = review.taxed_cells(inputs.get(rate))
            shared = grid.checked(review.require_rates, shared, name, dims, taxed)
    fields = {}
    for shock, varies in policy.dims.items():
        dims = [d for d in grid.dims if d in varies or (d == "scenario" and policy.names)]
        given = {f"at_{grid.dims.index(dim)}": grid.positions(dim) for dim in dims}
        if shock in arrays:
            given["array"] = arrays[shock]
        field = grid.apply(partial(_defer, shock, not grid.is_lazy), policy=shared, **given)
        fields[shock] = Deferred(field, policy.reads_rates(shock))
    return fields


def _defer(
    shock: str,
    is_eager: bool,
    place: Place,
    policy: Policy,
    array: Shock | None = None,
    **at: Integers,
) -> "Rules":
    positions = {dim: at.get(f"at_{axis}") for axis, dim in enumerate(place.dims)}
    own = {dim: None if values is None else values.ravel() for dim, values in positions.items()}
    return Rules(policy, shock, own, array, is_eager)


@dataclass
class Rules:
    """One shock of a block of problems, not yet resolved."""

    policy: Policy
    shock: str
    positions: Mapping[Hashable, Integers | None]  # on each dim of the grid along which it varies
    array: Shock | None  # partial effects, beside which an embargo closes routes
    is_eager: bool  # Lazy rules are shared among tasks, and so must not change.
    whole: RouteShock | None = None  # once an eager call has resolved them all in one batch

    @property
    def row(self) -> Instrument:
        return BY_SHOCK[self.shock]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(1 if at is None else len(at) for at in self.positions.values())

    def n_rows(self, flows: CheckedFlows) -> int:
        """Count the distinct shocks of the block."""
        shapes = [self.shape]
        if self.policy.reads_rates(self.shock):
            shapes.append(flows.status.shape)
        if self.array is not None:
            shapes.append(self.array.values.shape[: len(self.shape)])
        return math.prod(map(max, zip(*shapes, strict=True)))

    def most_bytes(self) -> int:
        """Give the memory of one resolved shock that touches every cell."""
        n = len(self.policy.labels.of("location"))
        return 8 * max(1, self.policy.n_sectors) * n * (n if self.row.is_by_route else 1)

    def row_bytes(self) -> int:
        """Estimate the memory of one resolved shock, from the scenario that touches most."""
        if self.array is not None or not self.row.is_by_route:
            return self.most_bytes()
        policy, n, most = self.policy, len(self.policy.labels.of("location")), 0
        frame, reads_rates = policy.frame(self.positions), policy.reads_rates(self.shock)
        for scenario in self._scenarios(self.positions).tolist():
            if rules := [rule for own in policy.rules_of(scenario, self.shock) for rule in own]:
                most = max(most, frame.most_lines(rules, reads_rates))
        return 8 * most * n + 4 * max(1, policy.n_sectors) * n

    def warn_of_absent(self, flows: CheckedFlows, place: Place, checks: Checks) -> None:
        absences = Absences(self.policy, flows.present, place, checks)
        absences.warn(self.shock, self._scenarios(self.positions))

    def is_embargo(self) -> Mask:
        """Tell which problems have an embargo, over the dims of the grid."""
        own = (self.policy.scenarios[s] for s in self._scenarios(self.positions).tolist())
        flags = np.array(["embargo" in rules for rules in own])
        return flags.reshape((-1, *(1,) * len(self.shape))[: len(self.shape)])

    def resolve(
        self, batch: Batch, flows: CheckedFlows | None, checks: Checks | None = None
    ) -> tuple[RouteShock, Mask | bool]:
        """Return the shock over the grid's dims and, with ``checks``, the invalid problems."""
        policy, row = self.policy, self.row
        positions = {
            dim: None if at is None else at[cut]
            for (dim, at), cut in zip(self.positions.items(), batch.slices, strict=True)
        }
        shape = tuple(1 if at is None else len(at) for at in positions.values())
        rates = batch.cut(flows[row.rate]) if flows is not None and row.rate else None
        if rates is not None and policy.reads_rates(self.shock):
            shape = np.broadcast_shapes(shape, rates.shape[:-3])
        n = len(policy.labels.of("location"))
        by_sector = "sector" in policy.dims[self.shock] or policy.reads_rates(self.shock)
        core = (policy.n_sectors or 1) if by_sector else 1, n if row.is_by_route else 1
        shock, invalid = RouteShockBuilder(shape + core, n), np.zeros(batch.shape, bool)

        checker = None
        if checks is not None and flows is not None:
            has_domestic = rates is not None and bool(rates.diagonal(0, -2, -1).any())
            checker = RuleChecker(policy, row, checks, has_domestic)
            present = batch.cut(flows.present)

        scenarios = self._scenarios(positions).tolist()
        left, frame = dict(enumerate(scenarios)), policy.frame(positions)
        for lines in alike.resolved(policy, self.shock, scenarios, rates):
            if checker is None or checker.passes(lines):
                by_scenario = np.moveaxis(shock.line_of, 0, -2)
                by_scenario[..., lines.scenarios, lines.exporters] = shock.add(lines.shock)
                for index in set(lines.scenarios.tolist()):
                    del left[index]
        for index, scenario in left.items():
            own_rates = None if rates is None else self._of_scenario(rates, index)
            if (piece := policy.piece(scenario, self.shock, frame, own_rates)) is None:
                continue
            if checker is not None:
                faults = checker.invalid(piece, own_rates, self._of_scenario(present, index))
                if faults is not None:
                    self._of_scenario(invalid, index)[...] = faults
            (_, sectors, exporters), values = piece.window, piece.shock
            if values.shape[-2:] != (len(exporters), n):
                values = np.broadcast_to(values, (*values.shape[:-2], len(exporters), n))
            cells = (..., exporters) if sectors is None else (..., sectors[:, None], exporters)
            self._of_scenario(shock.line_of, index)[cells] = shock.add(values)

        resolved = self._beside_array(shock.build(), batch)
        if self.is_eager and batch.is_whole:
            self.whole = resolved
        return resolved, invalid

    def _beside_array(self, embargo: RouteShock, batch: Batch) -> RouteShock:
        if self.array is None:
            return embargo
        effects = batch.cut(self.array.values)
        effects = effects if self.policy.n_sectors else effects[..., None, :, :]
        return RouteShock.from_dense(np.where(embargo.dense(..., 0.0) < 0, -np.inf, effects))

    def as_shock(self, resolved: RouteShock) -> Shock:
        """Spell a resolved shock out over all its cells."""
        row, n_sectors = self.row, self.policy.n_sectors
        values, n = resolved.dense(..., row.neutral), resolved.lines.shape[1]
        core: tuple[int, ...] = (n, n) if row.is_by_route else (n,)
        if not row.is_by_route:
            values = values[..., 0, :]
        if n_sectors and "sector" in row.dims:
            return Shock(self.shock, values, (n_sectors, *core))
        return Shock(self.shock, values.squeeze(-1 - len(core)), core)

    def _scenarios(self, positions: Mapping[Hashable, Integers | None]) -> Integers:
        scenarios = None if self.policy.names is None else positions["scenario"]
        return np.zeros(1, np.intp) if scenarios is None else scenarios

    def _of_scenario(self, values: Any, index: int) -> Any:
        """Take one scenario's part of an array over the grid, whose first dim they are."""
        if self.policy.names is None:
            return values
        return values[min(index, len(values) - 1), ...]


def spelt_out(place: Place, rules: Rules, flows: CheckedFlows | None = None) -> Shock:
    """Resolve a whole block's shock, for a result that holds it."""
    if rules.whole is not None:
        return rules.as_shock(rules.whole)
    shape = rules.shape if flows is None else np.broadcast_shapes(rules.shape, flows.status.shape)
    return rules.as_shock(rules.resolve(Batch.of_all(shape), flows)[0])
