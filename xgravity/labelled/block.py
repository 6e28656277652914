"""Solve one block of problems: everything that needs values, and so runs inside dask tasks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xgravity.errors import ConvergenceError, InputError
from xgravity.labelled import failures
from xgravity.labelled.flows import CheckedFlows
from xgravity.labelled.grid import Place
from xgravity.labelled.shock_checks import Shock, ShockChecker
from xgravity.models.batch import Settings, solve_stack
from xgravity.models.deficits import Deficits
from xgravity.models.gravity.equations import Hats
from xgravity.models.gravity.problems import Problems, Rows, Shocks, Solutions
from xgravity.models.gravity.solver import SOLVER
from xgravity.models.outcomes import Cause, Failure, Status
from xgravity.numerics.arrays import Floats, Mask

ELASTICITY_RULES = {
    "theta": "The trade elasticity must be positive and finite; it is sigma - 1.",
    "psi": "The supply elasticity must be finite, and zero or positive.",
}


def is_valid_elasticity(name: str, values: Floats) -> Mask:
    return (values > 0 if name == "theta" else values >= 0) & (values < np.inf)


def supply_shifters(
    by_scenario: bool, place: Place, flows: CheckedFlows, **shocks: Shock
) -> dict[str, Floats]:
    """``a_hat``, ``l_hat`` and their product ``c_hat``, as the result records them."""
    present = np.where(flows.present, 1.0, np.nan)
    return {name: v * present for name, v in _shifters(shocks, flows, by_scenario).items()}


@dataclass(frozen=True)
class BlockSolver:
    deficits: str
    fixed_income: bool
    c_hat_by_scenario: bool
    settings: Settings
    checker: ShockChecker

    def solve_block(
        self, place: Place, flows: CheckedFlows, theta: Floats, psi: Floats, **shocks: Shock
    ) -> dict[str, np.ndarray]:
        shape = tuple(len(place.labels[dim]) for dim in place.dims)
        status = np.broadcast_to(flows.status, shape).copy()
        invalid: Any = self._invalid("theta", theta, place) | self._invalid("psi", psi, place)
        for shock in shocks.values():
            invalid = invalid | self.checker.review(shock, flows.present, place)
        status[invalid & (status != Status.EMPTY)] = Status.INVALID_INPUT

        problems = self._stack(shape, flows, theta, psi, shocks)
        out, unsolved = solve_stack(SOLVER, problems, status.ravel(), self.settings)
        if unsolved and self.checker.raises:
            name = place.name(np.unravel_index(unsolved[0].problem, shape))
            raise self._error(name, unsolved[0], out)

        results = dict(zip(Hats._fields, out.hats, strict=True))
        results |= {name: getattr(out, name) for name in out._fields[1:]}
        if not self.settings.bilateral:
            del results["X_hat"], results["X_prime"]
        return {name: values.reshape(shape + values.shape[1:]) for name, values in results.items()}

    def _invalid(self, name: str, values: Floats, place: Place) -> Mask:
        invalid = ~is_valid_elasticity(name, values)
        if self.checker.raises and invalid.any():
            index = np.unravel_index(invalid.argmax(), invalid.shape)
            raise InputError(
                f"Invalid {name}: it is {values[index]:g}{place.name(index)}. "
                + ELASTICITY_RULES[name]
            )
        return invalid

    def _stack(
        self,
        shape: tuple[int, ...],
        flows: CheckedFlows,
        theta: Floats,
        psi: Floats,
        shocks: dict[str, Shock],
    ) -> Problems:
        """List each distinct baseline and shock once, and point every problem at its own."""
        once, n = (1,) * len(shape), flows.present.shape[-1]
        arrays = dict.fromkeys(("partial", "tau_hat"), np.empty((*once, 0, 0)))
        arrays["xi_hat"] = np.ones((*once, n))
        arrays |= {name: shock.values for name, shock in shocks.items()}
        arrays |= _shifters(shocks, flows, self.c_hat_by_scenario)

        def by_problem(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values, shape).ravel()

        def rows(own_shape: tuple[int, ...]) -> np.ndarray:
            return by_problem(np.arange(np.prod(own_shape, dtype=int)).reshape(own_shape))

        stacks, pointers = [], [rows(flows.status.shape)]
        for name in Shocks._fields:
            own_shape, core = arrays[name].shape[: len(shape)], arrays[name].shape[len(shape) :]
            stacks.append(arrays[name].reshape(np.prod(own_shape, dtype=int), *core))
            pointers.append(rows(own_shape))
        return Problems(
            flows.baselines,
            Shocks(*stacks),
            Rows(*pointers),
            by_problem(theta.astype(float)),
            by_problem(psi.astype(float)),
            Deficits[self.deficits.upper()].value,
            self.fixed_income,
        )

    def _error(self, name: str, failure: Failure, out: Solutions) -> ConvergenceError:
        location = self.checker.locations[failure.location]
        if failure.cause is not Cause.ITERATIONS:
            treatment = "fixed_income" if self.fixed_income else self.deficits
            return failures.no_equilibrium(name, failure.cause, location, None, treatment)
        n_iter, residual = int(out.n_iter[failure.problem]), out.residual[failure.problem]
        limit, method = self.settings.max_iter, self.settings.method
        return failures.not_converged(name, location, n_iter, residual, limit, method)


def _shifters(
    shocks: dict[str, Shock], flows: CheckedFlows, by_scenario: bool
) -> dict[str, Floats]:
    ones = np.ones((1,) * flows.status.ndim + flows.present.shape[-1:])
    if "c_hat" not in shocks:
        a_hat, l_hat = (
            shocks[name].values if name in shocks else ones for name in ("a_hat", "l_hat")
        )
        with np.errstate(all="ignore"):  # invalid values are flagged elsewhere
            return {"a_hat": a_hat, "l_hat": l_hat, "c_hat": a_hat * l_hat}
    # c_hat does not tell productivity from labour, except in a scenario that leaves it alone.
    c_hat = shocks["c_hat"].values
    untouched = by_scenario & (c_hat == 1.0).all(axis=-1, keepdims=True)
    unknown = np.where(untouched, ones, np.nan)
    return {"a_hat": unknown, "l_hat": unknown, "c_hat": c_hat}
