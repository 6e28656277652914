"""From arguments to a Dataset: the steps that everything which solves has in common."""

import math
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.arrays import marks
from xgravity.arrays.keywords import as_shock
from xgravity.arrays.marks import names_everyone, warn_if_cut
from xgravity.change.matching import Stated, match
from xgravity.errors import InputError
from xgravity.inputs import arguments, chunking
from xgravity.inputs.labels import labels_of, listing, positions, suggestion
from xgravity.labelled.checks import crossed_dims
from xgravity.labelled.checks.shocks import ShockChecker
from xgravity.labelled.execution import rules
from xgravity.labelled.execution.block import (
    BlockSolver,
    Work,
)
from xgravity.labelled.execution.grid import Array, Field, Grid
from xgravity.labelled.execution.options import Options
from xgravity.labelled.models.base import Dims, Model
from xgravity.labelled.results import checksum
from xgravity.schema.dims import DESCRIPTION, PAIR, ordered
from xgravity.schema.instruments import PAIR_SHOCKS, shocks_attr
from xgravity.schema.parameters import ELASTICITIES
from xgravity.schema.variables import VARIABLES, variable_attrs, version_attrs


def run(
    model: Model,
    stated: Stated | None,
    shocks: dict[str, Any],
    theta: Any,
    psi: Any,
    options: Options,
) -> xr.Dataset:
    """Solve every problem, or lay out the tasks that will."""
    solved = {
        name: dims
        for name, dims in model.solved.items()
        if options.bilateral or "exporter" not in dims
    }
    plan = Plan(model, shocks, theta, psi, options, solved, stated)
    grid, variables = plan.grid, plan.variables()
    variables["n_locations"] = grid.array("n_locations", plan.measured["flows"], dtype=np.int64)
    recorded = plan.recorded_shocks()
    variables |= model.record(grid, plan.measured, recorded, options.bilateral)
    for name in PAIR_SHOCKS.keys() & recorded.keys() if options.bilateral else ():
        variables[name] = grid.array(name, recorded[name], model.axes[name])
    attrs = {
        "model": model.name,
        "deficits": options.deficits,
        "method": options.method,
        "tol": float(options.tol),
        "shocks": shocks_attr([*plan.shocks, *plan.rules]),
        **version_attrs(model.name),
    }
    in_order = {name: variables[name] for name in VARIABLES[model.name] if name in variables}
    return plan.dataset(in_order, attrs)


class Plan:
    """The inputs of one call, aligned and checked. ``results`` gives the core dims of its own."""

    def __init__(
        self,
        model: Model,
        shocks: Mapping[str, Any],
        theta: Any,
        psi: Any,
        options: Options,
        results: Mapping[str, Dims],
        stated: Stated | None = None,
    ) -> None:
        self._model, self._options, self._results = model, options, results
        shocks = {name: value for name, value in shocks.items() if value is not None}
        ruled = rules.admit(stated, model.name, shocks, options) if stated else set()
        model.admit({*shocks, *ruled}, options)
        if "xi_hat" in shocks and options.deficits != "universal":
            raise InputError(
                f'xi_hat needs deficits="universal", not deficits="{options.deficits}".'
            )
        shocks = {name: _shock(name, value, model) for name, value in shocks.items()}
        given = {"theta": theta, "psi": psi}
        elasticities = {name: _elasticity(name, v, model, options) for name, v in given.items()}
        arrays, policy = {**model.data, **shocks, **elasticities}, None
        if stated is None:
            inputs = arguments.share_labels(arrays, model.core)
        else:
            inputs, policy = match(stated, arrays, model.labels, model.core)

        sizes = {dim: len(labels) for dim, labels in model.labels.items()}
        problem_bytes = 8 * sum(math.prod(sizes[dim] for dim in dims) for dims in results.values())
        self._problem_bytes = problem_bytes
        self.grid = grid = model.grid(inputs, problem_bytes)
        crossed_dims.review(inputs, grid.dims, model.labels)
        if not grid.is_lazy:
            chunking.require_room(
                problem_bytes * math.prod(grid.sizes.values()),
                "The results",
                "Solve with bilateral=False, or lazily: add .chunk() to the flows or the baseline, "
                "and write the result with xg.save.",
            )
        by_pair = any(PAIR[0] in dims for dims in results.values())
        labels = model.coords(by_pair, by_input="X_prime" in results and "inputs" in model.data)
        if policy is not None and not options.is_rebase:
            labels[DESCRIPTION] = rules.description(policy, list(shocks))
        self._coords = _coords(grid, inputs, model, labels)

        checks = model.checks(options.errors == "raise")
        self._checker = ShockChecker(checks, bool(options.domestic_shocks))
        self._fields = {name: grid.field(inputs[name], model.axes[name]) for name in arrays}
        self.measured = model.measure(grid, self._fields, options, checks)
        checksum.attach(self._coords, checksum.measure(model, grid, inputs, self._fields))
        self.shocks = {name: self._spread(name, inputs[name]) for name in shocks}
        self.rules = rules.deferred(policy, grid, inputs, self.shocks) if policy else {}

    def recorded_shocks(self) -> dict[str, Field]:
        """Return the shocks that the result holds. Only those are spelt out over all cells."""
        recorded = dict(self.shocks)
        for name, own in self.rules.items():
            if self._options.bilateral or name not in PAIR_SHOCKS:
                given = {"flows": self.measured["flows"]} if own.reads_rates else {}
                recorded[name] = self.grid.apply(rules.spelt_out, rules=own.field, **given)
        return recorded

    def variables(self, work: Work | None = None) -> dict[str, Array]:
        """Solve the problems, or do other ``work`` on them."""
        settings = self._options.settings(self.grid.is_lazy)
        solver = BlockSolver(
            type(self._model), self._options, settings, self._checker, self._problem_bytes, work
        )
        fields = {**self.measured, **{name: self._fields[name] for name in ELASTICITIES}}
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
        result = xr.Dataset(variables, self._coords, attrs)
        for name in variables:  # afterwards, since xarray copies each variable that has any
            result.variables[name].attrs = variable_attrs(name, self._model.name)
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


def _shock(name: str, value: Any, model: Model) -> xr.DataArray:
    shock = as_shock(name, value, "sector" in model.axes[name])
    n_sectors = model.data["flows"].sizes.get("sector", 0)
    warn_if_cut(name, shock, len(model.labels["location"]))
    marks.review_sectors(name, shock, n_sectors, "sector" in model.core)
    return _within(name, shock, model)


def _within(name: str, array: xr.DataArray, model: Model) -> xr.DataArray:
    """Refuse the model's core dims where an argument cannot have them."""
    foreign = [dim for dim in array.dims if dim in model.core and dim not in model.axes[name]]
    if foreign:
        raise InputError(f"{name} cannot vary by {listing(foreign)}. Select on that dim.")
    if "sector" in model.hidden and "sector" in array.dims and model.labels["sector"][0] is None:
        raise InputError(
            f"{name} varies by 'sector', but the baseline has no sectors. Make it from flows by "
            f"sector, or rename the dim of {name}. If both are for one sector alone, select it "
            "with .sel(sector=..., drop=True), or drop its label with .drop_vars('sector')."
        )
    return array


def _elasticity(name: str, value: Any, model: Model, options: Options) -> xr.DataArray:
    """Refuse bad values at once if they were typed in; those of an array are its problems' own."""
    array = _within(name, arguments.as_elasticity(name, value, model.axes[name]), model)
    if array.chunks is None and (
        array.ndim == 0 or (array.dims == (name,) and options.errors == "raise")
    ):
        values = np.atleast_1d(array.values)
        if len(bad := values[~ELASTICITIES[name].range.holds(values)]):
            raise InputError(f"Invalid {name}: it is {bad[0]:g}. {ELASTICITIES[name].range.words}")
    for dim in model.axes[name]:
        if dim in array.dims and not (own := labels_of(array, dim, name)).equals(model.labels[dim]):
            wanted = model.labels[dim]
            if len(lacking := wanted[~wanted.isin(own)]):
                spare = own[~own.isin(wanted)]
                raise InputError(
                    f"{name} lacks {len(lacking):,} {dim}(s): {listing(lacking)}. Give a value for "
                    f"each, traded or not. {suggestion(lacking[0], spare) if len(spare) else ''}"
                )
            array = array.isel({dim: own.get_indexer(wanted)})
    return array


def _coords(
    grid: Grid, inputs: dict[str, xr.DataArray], model: Model, of_model: Mapping[Hashable, Any]
) -> xr.Coordinates:
    added: dict[Hashable, xr.Variable] = {}
    for name, parameter in ELASTICITIES.items():
        values = inputs[name].variable
        if name in grid.dims and values.dims != (name,):
            raise InputError(
                f"Another input has a dim {name!r}, which {name} must then follow. Pass its labels "
                f"as {name}, select one with .sel({name}=...), or rename the dim."
            )
        if hidden := [dim for dim in model.hidden if dim in values.dims]:
            values = values.squeeze(hidden)
        values = values.transpose(*ordered(values.dims, model.core))
        added[name] = xr.Variable(
            values.dims, values.data.astype(float), {"long_name": parameter.long_name}
        )

    # Coordinates.assign would align and merge, which takes longer than solving a problem.
    indexes = dict(grid.coords.xindexes)
    for key, labels in (added | dict(of_model)).items():
        if isinstance(labels, pd.Index) or labels.dims == (key,):
            indexes[key] = xr.indexes.PandasIndex(labels, key)
            added |= indexes[key].create_variables(added)
        else:
            added[key] = labels
    return xr.Coordinates({**grid.coords.variables, **added}, indexes)
