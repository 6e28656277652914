"""From arguments to a Dataset: the steps that everything which solves has in common."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xgravity.arrays import marks
from xgravity.arrays.keywords import as_shock
from xgravity.arrays.marks import names_everyone, warn_if_cut
from xgravity.change.matching import Stated, match
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs import arguments
from xgravity.inputs.baselines import assumed_attrs
from xgravity.inputs.labels import labels_of, positions
from xgravity.labelled.checks import crossed_dims
from xgravity.labelled.checks.parameters import as_parameter, within
from xgravity.labelled.checks.shocks import ShockChecker
from xgravity.labelled.execution import datasets, recent, rules, scenarios
from xgravity.labelled.execution.block import BlockSolver, Work
from xgravity.labelled.execution.grid import Array, Field
from xgravity.labelled.execution.options import Options
from xgravity.labelled.execution.room import Room
from xgravity.labelled.models.base import Dims, Model
from xgravity.labelled.results import checksum
from xgravity.schema.dims import DESCRIPTION, PAIR
from xgravity.schema.instruments import BY_SHOCK, PAIR_SHOCKS, shocks_attr
from xgravity.schema.parameters import PARAMETERS
from xgravity.schema.variables import VARIABLES, version_attrs


def run(
    model: Model,
    stated: Stated | None,
    shocks: dict[str, Any],
    theta: Any,
    psi: Any,
    options: Options,
) -> xr.Dataset:
    """Solve every problem, or lay out the tasks that will."""
    plan = Plan(model, shocks, theta, psi, options, None, stated)
    grid, variables = plan.grid, plan.variables()
    variables["n_locations"] = grid.array("n_locations", plan.measured["flows"], dtype=np.int64)
    recorded = plan.recorded_shocks()
    variables |= model.record(grid, plan.measured, recorded, variables)
    for name in PAIR_SHOCKS.keys() & recorded.keys() if options.bilateral else ():
        variables[name] = grid.array(name, recorded[name], model.axes[name])
    attrs = {
        "model": model.name,
        "deficits": options.deficits,
        "method": options.method,
        "tol": float(options.tol),
        "shocks": shocks_attr([*plan.shocks, *plan.rules]),
        **assumed_attrs(model.features),
        **version_attrs(model.name, model.has_features([*plan.shocks, *plan.rules])),
    }
    in_order = {name: variables[name] for name in VARIABLES[model.name] if name in variables}
    return plan.dataset(in_order, attrs)


class Plan:
    """The inputs of one call, aligned and checked.

    ``results`` gives the core dims of what the call works out, if that is not the equilibrium.
    """

    def __init__(
        self,
        model: Model,
        shocks: Mapping[str, Any],
        theta: Any,
        psi: Any,
        options: Options,
        results: Mapping[str, Dims] | None,
        stated: Stated | None = None,
    ) -> None:
        self._model, self._options = model, options
        shocks = {name: value for name, value in shocks.items() if value is not None}
        ruled = scenarios.admit(stated, model, shocks, options) if stated else set()
        model.admit({*shocks, *ruled}, options)
        self._results = results = results or model.results({*shocks, *ruled}, options)
        _require_deficits(shocks, options)
        shocks = {name: _shock(name, value, model) for name, value in shocks.items()}
        given, raises = {"theta": theta, "psi": psi, **model.assumptions}, options.errors == "raise"
        parameters = {name: as_parameter(name, v, model, raises) for name, v in given.items()}
        arrays, policy = {**model.data, **shocks, **parameters}, None
        if stated is None:
            inputs = arguments.share_labels(arrays, model.core)
        else:
            inputs, policy = match(stated, arrays, model.labels, model.core)

        sizes = {dim: len(labels) for dim, labels in model.labels.items()}
        problem_bytes = 8 * sum(math.prod(sizes[dim] for dim in dims) for dims in results.values())
        self._problem_bytes = problem_bytes
        self.grid = grid = model.grid(inputs, problem_bytes, results)
        crossed_dims.review(inputs, grid.dims, model.labels)
        room = Room(model, grid, options, results, problem_bytes)
        room.require_for_inputs(inputs, shocks)
        used = {dim for dims in results.values() for dim in dims}
        by_input = "input" in used or ("X_prime" in results and "inputs" in model.data)
        labels = model.coords(PAIR[0] in used, by_input)
        if policy is not None and not options.is_rebase:
            labels[DESCRIPTION] = scenarios.description(policy, list(shocks))
        self._coords = datasets.coords_of(grid, inputs, model, labels)

        checks = model.checks(raises)
        self._checker = ShockChecker(checks, bool(options.domestic_shocks))
        self._fields = {name: grid.field(inputs[name], model.axes[name]) for name in arrays}
        unshocked = {name: self._fields[name] for name in (*model.data, *parameters)}
        self.measured, sums, self._idle = recent.measure(
            model, grid, inputs, unshocked, options, checks
        )
        self._checksum = checksum.labelled(model, grid, inputs, sums)
        self.shocks = {name: self._spread(name, inputs[name]) for name in shocks}
        self.rules = rules.deferred(policy, grid, inputs, self.shocks) if policy else {}
        fields = self.shocks | {name: own.field for name, own in self.rules.items()}
        room.require_for_results(self.measured["flows"], fields)

    def recorded_shocks(self) -> dict[str, Field]:
        """Return the shocks that the result holds. Only those are spelt out over all cells."""
        recorded = dict(self.shocks)
        for name, own in self.rules.items():
            is_held = name in VARIABLES[self._model.name]
            if is_held and (self._options.bilateral or name not in PAIR_SHOCKS):
                given = {"flows": self.measured["flows"]} if own.reads_rates else {}
                recorded[name] = self.grid.apply(rules.spelt_out, rules=own.field, **given)
        return recorded

    def variables(self, work: Work | None = None) -> dict[str, Array]:
        """Solve the problems, or do other ``work`` on them."""
        settings = self._options.settings(self.grid.is_lazy)
        wanted = tuple(self._results), self._problem_bytes
        solver = BlockSolver(
            type(self._model), self._options, settings, self._checker, *wanted, work, self._idle
        )
        fields = self.measured | {name: f for name, f in self._fields.items() if name in PARAMETERS}
        fields |= self.shocks | {f"{name} rules": own.field for name, own in self.rules.items()}
        # Scenarios that change nothing still make a dim.
        covered = {dim for field in fields.values() for dim in field.dims}
        fields |= {f"along {d}": self.grid.positions(d) for d in self.grid.dims if d not in covered}
        outcome = self.grid.apply(solver.solve_block, **fields)
        return {
            name: self.grid.array(name, outcome, dims, VARIABLES[self._model.name][name].dtype)
            for name, dims in self._results.items()
        }

    def dataset(
        self, variables: Mapping[str, Array | xr.Variable], attrs: Mapping[str, Any]
    ) -> xr.Dataset:
        arrays = {
            name: (one.dims, one.data) if isinstance(one, xr.Variable) else one
            for name, one in variables.items()
        }
        result = datasets.assemble(self._model.name, arrays, self._coords, attrs)
        checksum.attach(result, self._checksum)
        return result

    def _spread(self, name: str, shock: xr.DataArray) -> Field:
        axes = []
        for dim in self._model.axes[name]:
            known, at = self._model.labels[dim], None
            if dim in shock.dims:
                at = positions(labels_of(shock, dim, name), known, name, dim)
            axes.append((at, len(known)))
        spread = partial(
            self._checker.spread_shock,
            name,
            tuple(axes),
            by_scenario="scenario" in shock.dims,
            names_everyone=names_everyone(shock),
        )
        return self.grid.apply(spread, shock=self._fields[name])


def _require_deficits(shocks: Iterable[str], options: Options) -> None:
    for name in shocks:
        if (needed := BY_SHOCK[name].deficits) not in (None, options.deficits):
            wanted, given = Option("deficits", needed), Option("deficits", options.deficits)
            raise InputError(Remedy(f"{name} needs ", wanted, ", not ", given, "."))


def _shock(name: str, value: Any, model: Model) -> xr.DataArray:
    shock = as_shock(name, value, "sector" in model.axes[name])
    n_sectors = model.data["flows"].sizes.get("sector", 0)
    warn_if_cut(name, shock, len(model.labels["location"]))
    marks.review_sectors(name, shock, n_sectors, "sector" in model.core)
    return within(name, shock, model)
