"""Keep rules as rules through a call, and resolve them for one batch of problems at a time."""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.change import review, words
from xgravity.change.combining import Change, terms_in
from xgravity.change.matching import Stated
from xgravity.change.policy import Policy
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.groups import as_items
from xgravity.inputs.labels import show
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.flows import CheckedFlows
from xgravity.labelled.checks.rules import Absences, RuleChecker
from xgravity.labelled.checks.shocks import Shock
from xgravity.labelled.execution.batches import Batch
from xgravity.labelled.execution.grid import Field, Grid, Place
from xgravity.labelled.execution.options import Options
from xgravity.labelled.models.base import Model
from xgravity.models.shocks import UNTOUCHED, RouteShock
from xgravity.numerics.arrays import Integers, Mask
from xgravity.schema.dims import DESCRIPTION_ATTRS
from xgravity.schema.instruments import BY_SHOCK, INSTRUMENTS

Changes = Change | Mapping[Any, Change]


def second_argument(change: Any, partial: Any) -> tuple[Stated | None, Any]:
    """Tell rules from an array, which is a partial effect. Return the rules and that effect."""
    if isinstance(change, Change):
        return Stated(None, [terms_in(change)]), partial
    if isinstance(change, Mapping) and not isinstance(change, xr.Dataset):
        return _scenarios(change), partial
    if isinstance(change, list | tuple) and any(isinstance(one, Change) for one in change):
        raise InputError(
            "change is a list of changes.",
            "For a scenario each, name them in a dict. For all at once, add them with +.",
        )
    if change is not None and partial is not None:
        raise InputError("An array as change is a partial effect, and so is partial.", "Give one.")
    return None, partial if change is None else change


def _scenarios(changes: Mapping[Any, Any]) -> Stated:
    if not changes:
        raise InputError("The dict of changes is empty.", "For no change, pass xg.Change().")
    for name, change in changes.items():
        if not isinstance(change, Change):
            raise InputError(
                f"The scenario {show(name)} is a {type(change).__name__}, not a Change.",
                "State it with xg.change, or as xg.Change() for no change. Stack arrays with "
                "xg.scenarios, and pass the result as **shocks.",
            )
    names = list(as_items(list(changes), "The dict of changes"))
    if pd.api.types.infer_dtype(names).startswith("mixed") and not all(
        isinstance(name, int | float) for name in names
    ):
        is_text = [isinstance(name, str) for name in names]
        raise InputError(
            f"The scenario {names[is_text.index(False)]!r} has a name that files cannot hold"
            + (" beside text." if any(is_text) else "."),
            "Name all scenarios with text, or all with numbers.",
        )
    return Stated(names, [terms_in(change) for change in changes.values()])


def admit(stated: Stated, model: Model, arrays: Collection[str], options: Options) -> set[str]:
    """Refuse rules that the call cannot honour, and return the shocks that the others make."""
    stated.require_model(model.name, model.data)
    rows = [INSTRUMENTS[name] for name in sorted(stated.instruments())]
    for row in rows:
        if row.shock in arrays and row.name != "embargo":
            stated.refuse(
                row.name,
                f"The call has an array {row.shock} for the same instrument.",
                "Make the array the value of a rule, and combine the rules.",
            )
        if options.reference is not None and not row.is_by_route:
            stated.refuse(
                row.name,
                "conditional holds income and expenditure fixed, and takes only changes in trade.",
                "Use solve.",
            )
        if options.is_rebase and not row.can_rebase:
            stated.refuse(
                row.name,
                f"A baseline cannot hold {row.words}, so rebase would lose it.",
                Remedy(
                    "Solve it with and without the later policy, and see one scenario from the "
                    "other with xg.compare.",
                    action="python",
                ),
            )
        if row.shock == "xi_hat" and options.deficits != "universal":
            stated.refuse(
                row.name,
                f"With {options.deficits} deficits, that ratio is not given.",
                Remedy("Solve with ", Option("deficits", "universal"), "."),
            )
    return {row.shock for row in rows}


def description(policy: Policy, arrays: list[str]) -> xr.Variable:
    """Put each scenario's rules in words, and name the shocks that came as arrays beside them."""
    also = f"\nAlso {' and '.join(arrays)}, given as an array." if arrays else ""
    texts = np.array([words.describe(terms) + also for terms in policy.terms], object)
    # Without fastpath, xarray asks pandas whether the texts are dates, which is slow.
    if policy.names is None:
        return xr.Variable((), texts.reshape(()), DESCRIPTION_ATTRS, fastpath=True)
    return xr.Variable("scenario", texts, DESCRIPTION_ATTRS, fastpath=True)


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
        field = grid.apply(partial(_defer, shock), policy=shared, **given)
        fields[shock] = Deferred(field, policy.reads_rates(shock))
    return fields


def _defer(
    shock: str, place: Place, policy: Policy, array: Shock | None = None, **at: Integers
) -> "Rules":
    positions = {dim: at.get(f"at_{axis}") for axis, dim in enumerate(place.dims)}
    own = {dim: None if values is None else values.ravel() for dim, values in positions.items()}
    return Rules(policy, shock, own, array)


@dataclass(frozen=True)
class Rules:
    """One shock of a block of problems, not yet resolved."""

    policy: Policy
    shock: str
    positions: Mapping[Hashable, Integers | None]  # on each dim of the grid along which it varies
    array: Shock | None  # partial effects, beside which an embargo closes routes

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
        return math.prod(np.broadcast_shapes(*shapes))

    def row_bytes(self) -> int:
        """Estimate the memory of one resolved shock, from the scenario that touches most."""
        policy, n = self.policy, len(self.policy.labels.of("location"))
        n_sectors, most = max(1, policy.n_sectors), 0
        dense = 8 * n_sectors * n * (n if BY_SHOCK[self.shock].is_by_route else 1)
        if self.array is not None or not BY_SHOCK[self.shock].is_by_route:
            return dense
        frame, reads_rates = policy.frame(self.positions), policy.reads_rates(self.shock)
        for scenario in self._scenarios(self.positions).tolist():
            if rules := [rule for own in policy.rules_of(scenario, self.shock) for rule in own]:
                most = max(most, frame.n_lines(rules, reads_rates))
        return 8 * most * n + 4 * n_sectors * n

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
        policy, row = self.policy, BY_SHOCK[self.shock]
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
        line_of, lines, count = np.full(shape + core, UNTOUCHED, np.int32), [np.empty((0, n))], 0

        checker, invalid = None, np.zeros(batch.shape, bool)
        if checks is not None and flows is not None:
            has_domestic = rates is not None and bool(np.einsum("...ii->...i", rates).any())
            checker = RuleChecker(policy, row, checks, has_domestic)
            present = batch.cut(flows.present)
        frame = policy.frame(positions)
        for index, scenario in enumerate(self._scenarios(positions).tolist()):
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
            lines.append(values.reshape(-1, n))
            numbers = np.arange(count, count := count + len(lines[-1])).reshape(values.shape[:-1])
            own = self._of_scenario(line_of, index)
            own[..., slice(None) if sectors is None else sectors[:, None], exporters] = numbers

        shock = RouteShock(np.concatenate(lines), line_of)
        if self.array is not None:
            effects = batch.cut(self.array.values)
            effects = effects if policy.n_sectors else effects[..., None, :, :]
            shock = RouteShock.from_dense(np.where(shock.dense(..., 0.0) < 0, -np.inf, effects))
        return shock, invalid

    def as_shock(self, resolved: RouteShock) -> Shock:
        """Spell a resolved shock out over all its cells."""
        row, n_sectors = BY_SHOCK[self.shock], self.policy.n_sectors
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
    shape = rules.shape if flows is None else np.broadcast_shapes(rules.shape, flows.status.shape)
    return rules.as_shock(rules.resolve(Batch.of_all(shape), flows)[0])
