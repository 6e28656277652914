"""From arguments to a Dataset: the steps that `solve` and `conditional` share."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.labelled import arguments, schema
from xgravity.labelled.block import (
    ELASTICITY_RULES,
    BlockSolver,
    is_valid_elasticity,
    supply_shifters,
)
from xgravity.labelled.flows import FlowChecker
from xgravity.labelled.grid import Field, Grid
from xgravity.labelled.labels import labels_of, positions, show
from xgravity.labelled.notices import Notices, warn
from xgravity.labelled.schema import CORE_DIMS, LOCATION, PAIR
from xgravity.labelled.shock_checks import ShockChecker
from xgravity.labelled.spans import warn_if_cut
from xgravity.models.batch import METHODS, Settings
from xgravity.models.deficits import Deficits
from xgravity.models.gravity.equations import Hats
from xgravity.models.search import DEFAULT_MAX_ITER


@dataclass(frozen=True)
class Options:
    """How to solve. With a ``reference``, income and expenditure are held fixed."""

    deficits: str
    bilateral: bool
    domestic_shocks: bool
    errors: str
    method: str
    tol: float
    max_iter: int | None
    threads: int | None
    reference: Any = None

    def __post_init__(self) -> None:
        arguments.choice("deficits", self.deficits, [name.lower() for name in Deficits.__members__])
        arguments.choice("errors", self.errors, ("raise", "flag"))
        arguments.choice("method", self.method, METHODS)
        if not isinstance(self.tol, Real) or not 0 < self.tol < 1:
            raise InputError(f"tol must be between 0 and 1, such as 1e-12, not {self.tol!r}.")
        for name in ("max_iter", "threads"):
            if getattr(self, name) is not None:
                arguments.positive_integer(name, getattr(self, name))

    def settings(self, is_lazy: bool) -> Settings:
        return Settings(
            method=self.method,
            tol=float(self.tol),
            max_iter=int(self.max_iter or DEFAULT_MAX_ITER),
            bilateral=bool(self.bilateral),
            stop_at_failure=self.errors == "raise",
            threads=0 if is_lazy else self.threads and int(self.threads),
        )


def run(
    flows: xr.DataArray, shocks: dict[str, Any], theta: Any, psi: Any, options: Options
) -> xr.Dataset:
    """Align the inputs, and solve every problem or lay out the tasks that will."""
    locations = arguments.locations_of(flows)
    shocks = {name: arguments.as_shock(name, v) for name, v in shocks.items() if v is not None}
    given = {"theta": theta, "psi": psi}
    elasticities = {name: _elasticity(name, value, options) for name, value in given.items()}
    inputs = arguments.share_labels({"flows": flows, **shocks, **elasticities})
    n = len(locations)
    for name, shock in shocks.items():
        warn_if_cut(name, shock, n)
    problem_bytes = 8 * n * (len(Hats._fields) + 2 * n * bool(options.bilateral))
    grid = Grid(list(inputs.values()), n, problem_bytes)
    coords = _coords(grid, inputs, locations, options.bilateral)
    if "year" in grid.dims and "year" in flows.coords and not flows.year.ndim:
        warn(
            f"The flows of {show(flows.year.values[()])} are the baseline for every year of the "
            "shock. Select the same years in both, or confirm with flows.drop_vars('year')."
        )

    raises, notices, fixed_income = (
        options.errors == "raise",
        Notices(),
        options.reference is not None,
    )
    required = positions([options.reference], locations, "reference")[0] if fixed_income else None
    importers = labels_of(flows, "importer", "flows").get_indexer(locations)
    flow_checker = FlowChecker(locations, importers, required, raises, notices)
    checker = ShockChecker(
        locations, bool(options.domestic_shocks), bool(options.bilateral), raises, notices
    )
    spreaders = {
        name: partial(checker.spread_shock, name, _positions(name, inputs[name], locations))
        for name in shocks
    }
    by_scenario = "c_hat" in shocks and "scenario" in shocks["c_hat"].dims
    settings = options.settings(grid.is_lazy)
    solver = BlockSolver(options.deficits, fixed_income, by_scenario, settings, checker)

    fields = {name: grid.field(array) for name, array in inputs.items()}
    baseline = grid.apply(flow_checker.check_flows, flows=fields["flows"])
    spread = {name: grid.apply(spreaders[name], shock=fields[name]) for name in shocks}
    solution = grid.apply(
        solver.solve_block, flows=baseline, theta=fields["theta"], psi=fields["psi"], **spread
    )
    variables = _variables(grid, baseline, spread, solution, options.bilateral)
    variables |= _shifter_variables(grid, baseline, spread, by_scenario)
    attrs = {
        "deficits": options.deficits,
        "method": options.method,
        "tol": float(options.tol),
        "shocks": schema.shocks_attr(shocks),
        **schema.version_attrs(),
    }
    in_order = {name: variables[name] for name in schema.LONG_NAMES if name in variables}
    return xr.Dataset(in_order, coords, attrs)


def _elasticity(name: str, value: Any, options: Options) -> xr.DataArray:
    """Refuse bad values at once if they were typed in; those of an array are its problems' own."""
    array = arguments.as_elasticity(name, value)
    if array.chunks is None and (
        array.ndim == 0 or (array.dims == (name,) and options.errors == "raise")
    ):
        values = np.atleast_1d(array.values)
        if len(bad := values[~is_valid_elasticity(name, values)]):
            raise InputError(f"Invalid {name}: it is {bad[0]:g}. {ELASTICITY_RULES[name]}")
    return array


def _positions(name: str, shock: xr.DataArray, locations: pd.Index) -> tuple[np.ndarray, ...]:
    dims = (dim for dim in CORE_DIMS if dim in shock.dims)
    return tuple(positions(labels_of(shock, dim, name), locations, name) for dim in dims)


def _coords(
    grid: Grid, inputs: dict[str, xr.DataArray], locations: pd.Index, bilateral: bool
) -> xr.Coordinates:
    added: dict[Hashable, xr.Variable] = {}
    for name, long_name in schema.ELASTICITIES.items():
        values = inputs[name].variable
        if name in grid.dims and values.dims != (name,):
            raise InputError(
                f"Another input has a dim {name!r}, which {name} must then follow. Pass its labels "
                f"as {name}, select one with .sel({name}=...), or rename the dim."
            )
        values = values.transpose(*schema.ordered(values.dims))
        added[name] = xr.Variable(values.dims, values.data.astype(float), {"long_name": long_name})
    for dim in CORE_DIMS if bilateral else LOCATION:
        added[dim] = xr.Variable(dim, locations.to_numpy())
    # Coordinates.assign would align and merge, which takes longer than solving a problem.
    indexes = dict(grid.coords.xindexes)
    for key, labels in list(added.items()):
        if labels.dims == (key,):
            indexes[key] = xr.indexes.PandasIndex.from_variables({key: labels}, options={})
            added |= indexes[key].create_variables({key: labels})
    return xr.Coordinates({**grid.coords.variables, **added}, indexes)


def _variables(
    grid: Grid, baseline: Field, spread: dict[str, Field], solution: Field, bilateral: bool
) -> dict[str, xr.Variable]:
    variables = {name: grid.variable(name, solution, LOCATION) for name in Hats._fields}
    for name in ("Y", "E", "exports", "imports"):
        variables[name] = grid.variable(name, baseline, LOCATION)
    variables["n_locations"] = grid.variable("n_locations", baseline, dtype=np.int64)
    dtypes = {
        "Xi_hat": float,
        "n_iter": np.int64,
        "crit": float,
        "residual": float,
        "status": np.int8,
    }
    for name, dtype in dtypes.items():
        variables[name] = grid.variable(name, solution, dtype=dtype)
    if bilateral:
        sources = {"X": baseline, "X_hat": solution, "X_prime": solution}
        sources |= {name: spread[name] for name in schema.PAIR_SHOCKS if name in spread}
        variables |= {name: grid.variable(name, source, PAIR) for name, source in sources.items()}
    return variables


def _shifter_variables(
    grid: Grid, baseline: Field, spread: dict[str, Field], by_scenario: bool
) -> dict[str, xr.Variable]:
    """Each shifter carries only the dims of the shocks that it comes from."""
    sources = {"a_hat": ("a_hat", "c_hat"), "l_hat": ("l_hat", "c_hat")}
    variables = {}
    for name, needed in (sources | {"c_hat": ("a_hat", "l_hat", "c_hat")}).items():
        shocks = {shock: spread[shock] for shock in needed if shock in spread}
        outcome = grid.apply(partial(supply_shifters, by_scenario), flows=baseline, **shocks)
        variables[name] = grid.variable(name, outcome, LOCATION)
    return variables
