"""Flows, as the gravity model takes them."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import ClassVar

import numpy as np
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs.arguments import locations_of
from xgravity.inputs.labels import labels_of, positions
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.flows import CheckedFlows, FlowChecker
from xgravity.labelled.checks.shocks import Shock
from xgravity.labelled.execution.grid import Array, Field, Grid, Place
from xgravity.labelled.execution.options import Options
from xgravity.labelled.models.base import BatchInputs, Dims, Model
from xgravity.models.gravity import baselines
from xgravity.models.gravity.equations import Hats
from xgravity.models.gravity.problems import Problems, Rows, Shocks
from xgravity.models.gravity.solver import SOLVER
from xgravity.numerics.arrays import Floats
from xgravity.schema.dims import CORE_DIMS, LOCATION, PAIR
from xgravity.schema.instruments import ARRAY_SHOCKS, PAIR_SHOCKS
from xgravity.schema.variables import Source, dims_of, from_sources

_LEVELS = ("Y", "E", "exports", "imports")
_SOURCES = {"a_hat": ("a_hat",), "l_hat": ("l_hat",), "c_hat": ("a_hat", "l_hat")}


class Gravity(Model):
    name = "gravity"
    solver = SOLVER
    core = CORE_DIMS
    axes: ClassVar[Mapping[str, Dims]] = {
        **dict.fromkeys(("flows", "partial", "tau_hat"), PAIR),
        **dict.fromkeys(ARRAY_SHOCKS.keys() - PAIR_SHOCKS, LOCATION),
        **dict.fromkeys(("theta", "psi"), ()),
    }
    solved = dims_of(
        name, *Hats._fields, "X_hat", "X_prime", "Xi_hat", *from_sources(Source.SOLVER)
    )
    names = frozenset(
        (
            *solved,
            *_LEVELS,
            *Shocks._fields,
            "a_hat",
            "X",
            "n_locations",
            "inward_hat",
            "outward_hat",
        )
    )

    def __init__(self, flows: xr.DataArray) -> None:
        self.data = {"flows": flows}
        self.labels = dict.fromkeys(CORE_DIMS, locations_of(flows))

    def admit(self, shocks: Collection[str], options: Options) -> None:
        if "tariff_change" in shocks:
            raise InputError(
                "tariff_change needs the model with tariff revenue, which plain flows do not "
                "select.",
                Remedy(
                    "Solve xg.baseline(flows, tariff=...) instead of the flows.", action="baseline"
                ),
            )
        if "c_hat" in shocks and ("a_hat" in shocks or "l_hat" in shocks):
            raise InputError(
                "c_hat is the product of a_hat and l_hat, so it excludes them.",
                "Give productivity and labour alone, which also yields welfare.",
            )

    def measure(
        self, grid: Grid, fields: Mapping[str, Field], options: Options, checks: Checks
    ) -> dict[str, Field]:
        locations, required = checks.locations, None
        if options.reference is not None:
            required = positions([options.reference], locations, "reference")[0]
        importers = labels_of(self.data["flows"], "importer", "flows").get_indexer(locations)
        check = partial(FlowChecker(checks, importers, required).check_flows, baselines.measure)
        return {"flows": grid.apply(check, flows=fields["flows"])}

    @staticmethod
    def stack(given: BatchInputs, options: Options) -> Problems:
        batch, flows = given.batch, given.measured["flows"]
        arrays = {"xi_hat": np.ones((1,) * len(batch.shape) + flows.present.shape[-1:])}
        arrays |= {name: shock.values for name, shock in given.shocks.items()}
        shocks, rows = given.stacks(Shocks._fields, arrays | _shifters(given.shocks, flows))
        return Problems(
            flows.baselines,
            Shocks(*shocks),
            Rows(batch.rows(flows.status.shape), *rows),
            batch.by_problem(given.parameters["theta"].astype(float)),
            batch.by_problem(given.parameters["psi"].astype(float)),
            options.treatment,
            options.reference is not None,
        )

    def record(
        self,
        grid: Grid,
        measured: Mapping[str, Field],
        shocks: Mapping[str, Field],
        solved: Collection[str],
    ) -> dict[str, Array]:
        flows = measured["flows"]
        variables = {name: grid.array(name, flows, LOCATION) for name in _LEVELS}
        if "X_prime" in solved:
            variables["X"] = grid.array("X", flows, PAIR)
        for name, sources in _SOURCES.items():  # each has only the dims of its own sources
            given = {source: shocks[source] for source in (*sources, "c_hat") if source in shocks}
            outcome = grid.apply(_supply_shifters, flows=flows, **given)
            variables[name] = grid.array(name, outcome, LOCATION)
        return variables

    def moved_to(self, result: xr.Dataset) -> xr.DataArray:
        return result.X_prime.rename("flows").drop_attrs(deep=False)


def _supply_shifters(place: Place, flows: CheckedFlows, **shocks: Shock) -> dict[str, Floats]:
    """Record ``a_hat``, ``l_hat`` or their product ``c_hat``."""
    present = np.where(flows.present, 1.0, np.nan)
    return {name: values * present for name, values in _shifters(shocks, flows).items()}


def _shifters(shocks: Mapping[str, Shock], flows: CheckedFlows) -> dict[str, Floats]:
    ones = np.ones((1,) * flows.status.ndim + flows.present.shape[-1:])
    if "c_hat" not in shocks:
        a_hat, l_hat = (
            shocks[name].values if name in shocks else ones for name in ("a_hat", "l_hat")
        )
        with np.errstate(all="ignore"):  # invalid values are flagged elsewhere
            return {"a_hat": a_hat, "l_hat": l_hat, "c_hat": a_hat * l_hat}
    # c_hat does not tell productivity from labour, except in a scenario that leaves it alone.
    c_hat = shocks["c_hat"]
    untouched = c_hat.by_scenario & (c_hat.values == 1.0).all(axis=-1, keepdims=True)
    unknown = np.where(untouched, ones, np.nan)
    return {"a_hat": unknown, "l_hat": unknown, "c_hat": c_hat.values}
