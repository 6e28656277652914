"""Solve one block of problems: everything that needs values, and so runs inside dask tasks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xgravity.errors import ConvergenceError, InputError
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.shocks import ShockChecker
from xgravity.labelled.execution import failures
from xgravity.labelled.execution.grid import Place
from xgravity.labelled.execution.options import Options
from xgravity.labelled.models.base import Model
from xgravity.models.batch import Settings, solve_stack
from xgravity.models.outcomes import Cause, Failure, Status
from xgravity.numerics.arrays import Floats, Integers, Mask
from xgravity.schema.instruments import SHOCKS
from xgravity.schema.parameters import ELASTICITIES


@dataclass(frozen=True)
class Block:
    """A model's Problems, checked. ``status`` and ``present`` are shaped like the grid."""

    problems: Any
    status: np.ndarray
    present: Mask
    settings: Settings
    place: Place
    checks: Checks

    def name(self, problem: int) -> str:
        return self.place.name(np.unravel_index(problem, self.status.shape))

    def members(self, problem: int) -> Integers:
        """The locations that are present."""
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
    work: Work | None = None  # instead of solving

    def solve_block(self, place: Place, **inputs: Any) -> dict[str, np.ndarray]:
        """``inputs`` are the model's measured data, the elasticities and the shocks."""
        shape, checks = tuple(len(place.labels[dim]) for dim in place.dims), self.checker.checks
        elasticities = {name: inputs.pop(name) for name in ELASTICITIES}
        shocks = {name: inputs.pop(name) for name in SHOCKS if name in inputs}
        flows = inputs["flows"]

        faults = [self._invalid(name, values, place) for name, values in elasticities.items()]
        faults += [outcome.status == Status.INVALID_INPUT for outcome in inputs.values()]
        faults += [self.checker.review(shock, flows.present, place) for shock in shocks.values()]
        faults += [self.model.review(place, flows, shocks, checks)]
        status = np.broadcast_to(flows.status, shape).copy()
        for invalid in faults:
            if np.any(invalid):
                status[invalid & (status != Status.EMPTY)] = Status.INVALID_INPUT

        problems = self.model.stack(shape, inputs, elasticities, shocks, self.options)
        block = Block(problems, status, flows.present, self.settings, place, checks)
        if self.work:
            results, unsolved = self.work(block)
        else:
            results, unsolved = self._solve(problems, status.ravel())
        if unsolved and checks.raises:
            raise self._error(block.name(unsolved[0].problem), unsolved[0], results)
        if self.options.is_rebase:
            self._warn_of_blanks(results["status"].reshape(shape), place)
        return {name: values.reshape(shape + values.shape[1:]) for name, values in results.items()}

    def _solve(
        self, problems: Any, status: np.ndarray
    ) -> tuple[dict[str, np.ndarray], list[Failure]]:
        out, unsolved = solve_stack(self.model.solver, problems, status, self.settings)
        results = out.by_name().items()  # those not asked for have no rows
        return {name: values for name, values in results if len(values) == len(status)}, unsolved

    def _invalid(self, name: str, values: Floats, place: Place) -> Mask | bool:
        invalid, checks = ~ELASTICITIES[name].range.holds(values), self.checker.checks
        if not invalid.any():
            return False
        sector_axes = tuple(range(len(place.dims), values.ndim))
        if checks.raises:
            index = np.unravel_index(invalid.argmax(), invalid.shape)
            sector = int(index[-1]) if sector_axes and values.shape[-1] > 1 else None
            raise InputError(
                f"Invalid {name}: it is {values[index]:g}{checks.in_sector(sector)}"
                f"{place.name(index)}. {ELASTICITIES[name].range.words}"
            )
        return np.asarray(invalid.any(axis=sector_axes))

    def _error(self, name: str, failure: Failure, results: Mapping[str, Any]) -> ConvergenceError:
        checks, options = self.checker.checks, self.options
        location = checks.locations[failure.location]
        if failure.cause is not Cause.ITERATIONS:
            has_sector = failure.sector is not None and checks.sectors is not None
            sector = checks.sectors[failure.sector] if has_sector else None  # type: ignore[index]
            return failures.no_equilibrium(name, failure.cause, location, sector)
        n_iter, residual = (results[each][failure.problem] for each in ("n_iter", "residual"))
        limit = self.settings.max_iter
        return failures.not_converged(name, location, int(n_iter), residual, limit, options.method)

    def _warn_of_blanks(self, status: np.ndarray, place: Place) -> None:
        """What `rebase` returns has no status to tell a failure from an empty problem."""
        if len(failed := np.argwhere((status != Status.CONVERGED) & (status != Status.EMPTY))):
            self.checker.checks.notices.once(
                "failed rebase",
                f"{len(failed):,} problem(s) failed, such as the one{place.name(failed[0])}. Their "
                f"flows are NaN, and solve will count them as empty.{place.caveat}",
            )
