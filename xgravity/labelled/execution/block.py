"""Solve one block of problems: everything that needs values, and so runs inside dask tasks."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xgravity.errors import ConvergenceError, Remedy
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.flows import CheckedFlows
from xgravity.labelled.checks.parameters import out_of_range
from xgravity.labelled.checks.shocks import Shock, ShockChecker
from xgravity.labelled.execution import failures
from xgravity.labelled.execution.batches import Batch, split
from xgravity.labelled.execution.grid import Place
from xgravity.labelled.execution.options import Options
from xgravity.labelled.execution.rules import Rules
from xgravity.labelled.models.base import BatchInputs, Model
from xgravity.models.batch import IdleWorkspace, Settings, solve_stack
from xgravity.models.outcomes import Cause, Failure, Status
from xgravity.models.shocks import RouteShock
from xgravity.numerics.arrays import Floats, Integers, Mask
from xgravity.schema.dims import PAIR
from xgravity.schema.instruments import PAIR_SHOCKS, SHOCKS
from xgravity.schema.parameters import ASSUMPTIONS, PARAMETERS

_BATCH_BYTES = 32 << 20
_BALANCED = 1e-6  # deficits as a share of expenditure, such as single precision leaves
_FEWEST = 4  # problems in a batch, so that threads have work


@dataclass(frozen=True)
class Block:
    """A model's Problems, checked. ``status`` and ``present`` are shaped like the grid."""

    problems: Any
    status: np.ndarray
    present: Mask
    settings: Settings
    place: Place
    checks: Checks
    assumed: Collection[str] = ()  # the parameters of `assume` that the baseline has

    def name(self, problem: int) -> str:
        return self.place.name(np.unravel_index(problem, self.status.shape))

    def members(self, problem: int) -> Integers:
        """List the locations that are present."""
        present = np.broadcast_to(self.present, self.status.shape + self.present.shape[-1:])
        return np.flatnonzero(present[np.unravel_index(problem, self.status.shape)])


# Gives results whose first axis is the problem, and the equilibria that were not found.
Work = Callable[[Block], tuple[Mapping[str, np.ndarray], list[Failure]]]


@dataclass(frozen=True)
class BlockSolver:
    model: type[Model]
    options: Options
    settings: Settings
    checker: ShockChecker
    wanted: tuple[str, ...]  # the names of the results
    problem_bytes: int  # of one problem's results
    work: Work | None = None  # instead of solving
    idle: IdleWorkspace | None = None  # if the checked data outlive the call

    def solve_block(self, place: Place, **inputs: Any) -> dict[str, np.ndarray]:
        """Check and solve. ``inputs`` are the measured data, the parameters, shocks and rules."""
        shape, checks = tuple(len(place.labels[dim]) for dim in place.dims), self.checker.checks
        parameters = {name: inputs.pop(name) for name in PARAMETERS if name in inputs}
        shocks = {name: inputs.pop(name) for name in SHOCKS if name in inputs}
        rules = [given for given in inputs.values() if isinstance(given, Rules)]
        measured = {name: given for name, given in inputs.items() if hasattr(given, "status")}
        flows = measured["flows"]

        faults = [out_of_range(name, values, place, checks) for name, values in parameters.items()]
        faults += [one.status == Status.INVALID_INPUT.value for one in measured.values()]
        faults += [self.checker.review(shock, flows.present, place) for shock in shocks.values()]
        faults += [self.model.review(place, flows, shocks, checks)]
        status = np.full(shape, flows.status)
        for invalid in faults:
            _flag(status, invalid)
        for own in rules:
            own.warn_of_absent(flows, place, checks)
        if (shocks or rules) and self.options.deficits == "balanced" and not self.options.is_rebase:
            self._warn_of_deficits(flows)

        results: dict[str, np.ndarray] = {}
        for batch in self._batches(shape, rules, flows):
            given = self._inputs(batch, measured, parameters, shocks, rules, status)
            present, part = batch.cut(flows.present), batch.place(place)
            _flag(batch.cut(status), self.model.review_batch(part, given, checks))
            problems = self.model.stack(given, self.options)
            own_status, assumed = batch.cut(status), parameters.keys() & ASSUMPTIONS
            block = Block(problems, own_status, present, self.settings, part, checks, assumed)
            solved = self._results(block).items()
            shaped = {name: v.reshape(batch.shape + v.shape[1:]) for name, v in solved}
            for name, values in self.model.finish(part, given, shaped, checks).items():
                if batch.shape == shape:
                    results[name] = values
                    continue
                if name not in results:
                    results[name] = np.empty(shape + values.shape[len(shape) :], values.dtype)
                results[name][batch.slices] = values
        if self.options.is_rebase:
            self._warn_of_blanks(results["status"], place)
        return results

    def _batches(
        self, shape: tuple[int, ...], rules: list[Rules], flows: CheckedFlows
    ) -> Iterable[Batch]:
        """Take the block whole, unless its rules would fill much memory once resolved."""
        if 0 in shape or sum(own.n_rows(flows) * own.most_bytes() for own in rules) <= _BATCH_BYTES:
            return [Batch.of_all(shape)]
        sizes = [own.row_bytes() for own in rules]  # a closer estimate, which takes longer
        if sum(own.n_rows(flows) * n for own, n in zip(rules, sizes, strict=True)) <= _BATCH_BYTES:
            return [Batch.of_all(shape)]
        return split(shape, max(_BATCH_BYTES // (self.problem_bytes + sum(sizes)), _FEWEST))

    def _inputs(
        self,
        batch: Batch,
        measured: Mapping[str, Any],
        parameters: Mapping[str, Floats],
        arrays: Mapping[str, Shock],
        rules: list[Rules],
        status: np.ndarray,
    ) -> BatchInputs:
        """Bring arrays and rules to the one form that the models take, and flag invalid rules."""
        shocks, routes, is_embargo = {}, {}, None
        for name, shock in arrays.items():
            values = batch.cut(shock.values)
            if name not in PAIR_SHOCKS:
                shocks[name] = replace(shock, values=values)
            elif len(shock.core_shape) == len(PAIR):
                routes[name] = RouteShock.from_dense(values[..., None, :, :])
            else:
                routes[name] = RouteShock.from_dense(values)
        for own in rules:
            resolved, invalid = own.resolve(batch, measured["flows"], self.checker.checks)
            _flag(batch.cut(status), invalid)
            if own.shock in PAIR_SHOCKS:
                routes[own.shock] = resolved
            else:
                shocks[own.shock] = own.as_shock(resolved)
            if own.shock == "partial" and "embargo" in own.policy.verbs:
                is_embargo = batch.cut(own.is_embargo())
        own_parameters = {name: batch.cut(values) for name, values in parameters.items()}
        return BatchInputs(batch, measured, own_parameters, shocks, routes, is_embargo, self.wanted)

    def _results(self, block: Block) -> Mapping[str, np.ndarray]:
        if self.work:
            results, unsolved = self.work(block)
        else:
            results, unsolved = self._solve(block.problems, block.status.ravel())
        if unsolved and block.checks.raises:
            raise self._error(block, unsolved[0], results)
        return results

    def _solve(
        self, problems: Any, status: np.ndarray
    ) -> tuple[dict[str, np.ndarray], list[Failure]]:
        out, unsolved = solve_stack(self.model.solver, problems, status, self.settings, self.idle)
        results = out.by_name().items()  # those not asked for have no rows
        return {name: values for name, values in results if len(values) == len(status)}, unsolved

    def _error(
        self, block: Block, failure: Failure, results: Mapping[str, Any]
    ) -> ConvergenceError:
        name = block.name(failure.problem)
        if failure.cause is not Cause.ITERATIONS:
            return failures.explained(name, failure, block.checks)
        progress = int(results["n_iter"][failure.problem]), results["residual"][failure.problem]
        return failures.not_converged(
            name, failure, block.checks, progress, self.settings, block.assumed
        )

    def _warn_of_deficits(self, flows: CheckedFlows) -> None:
        """Warn that closing the data's deficits will pass for an effect of the shock."""
        if (np.abs(flows["D"]) > _BALANCED * flows["E"]).any():
            self.checker.checks.notices.once(
                "balanced",
                "Trade in the data is not balanced, so the results mix the effect of the shock "
                "with that of closing all deficits, which is often far larger.",
                Remedy(
                    "To measure the shock alone, remove them first with xg.rebase(..., "
                    'deficits="balanced") and no shock, and solve on what that returns.',
                    action="rebase",
                ),
            )

    def _warn_of_blanks(self, status: np.ndarray, place: Place) -> None:
        """Warn of failures, since what `rebase` returns has no status to show them."""
        if len(failed := np.argwhere((status != Status.CONVERGED) & (status != Status.EMPTY))):
            self.checker.checks.notices.once(
                "failed rebase",
                f"{len(failed):,} problem(s) failed, such as the one{place.name(failed[0])}. Their "
                f"flows are NaN, and solve will count them as empty.{place.caveat}",
            )


def _flag(status: np.ndarray, invalid: Mask | bool) -> None:
    if invalid is not False and np.count_nonzero(invalid):
        status[invalid & (status != Status.EMPTY)] = Status.INVALID_INPUT
