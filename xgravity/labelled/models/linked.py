"""A baseline with tariffs, sectors and inputs, as the linked model takes it."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from xgravity.arrays.marks import review_sectors
from xgravity.errors import InputError
from xgravity.inputs import baselines
from xgravity.inputs.labels import has_selected_sector
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks import tariffs
from xgravity.labelled.checks.flows import CheckedFlows, FlowChecker
from xgravity.labelled.checks.production import check_production
from xgravity.labelled.checks.shocks import Shock
from xgravity.labelled.execution.grid import Array, Field, Grid, Place
from xgravity.labelled.execution.options import Options
from xgravity.labelled.models.base import BatchInputs, Dims, Model
from xgravity.models.linked.hats import Hats, SectorHats
from xgravity.models.linked.problems import Baselines, Problems, Rows, Shocks
from xgravity.models.linked.solver import SOLVER
from xgravity.numerics.arrays import Floats
from xgravity.schema.dims import LINKED_DIMS, LOCATION, PAIR, SECTOR
from xgravity.schema.instruments import PAIR_SHOCKS
from xgravity.schema.variables import Source, dims_of, from_sources

_BY_SECTOR, _BY_ROUTE = SECTOR + LOCATION, SECTOR + PAIR
_LEVELS = dims_of(
    "linked", "Y", "E", "exports", "imports", "domestic", "revenue", "sector_Y", "sector_E"
)
_SHARES = dims_of("linked", "value_added", "spending", "sector_value_added")


class Linked(Model):
    name = "linked"
    solver = SOLVER
    core = LINKED_DIMS
    axes: ClassVar[Mapping[str, Dims]] = {
        **dict.fromkeys(("flows", "tariff", *PAIR_SHOCKS), _BY_ROUTE),
        **dict.fromkeys(("l_hat", "xi_hat"), LOCATION),
        **dict.fromkeys(("final", "a_hat"), _BY_SECTOR),
        "inputs": baselines.DIMS["inputs"],
        "theta": SECTOR,
        "psi": (),
    }
    solved = dims_of(
        name,
        *Hats._fields,
        *SectorHats._fields,
        *("X_hat", "X_prime", "Xi_hat"),
        *from_sources(Source.SOLVER),
    )
    names = frozenset(
        (*solved, *Baselines._fields, *Shocks._fields, *_SHARES, "tariff_prime", "n_locations")
    ) - {"D", "is_embargo"}

    def __init__(self, data: Mapping[str, xr.DataArray]) -> None:
        """``data`` holds ``flows`` and ``tariff``, and perhaps ``inputs`` and ``final``."""
        self.data, locations, sectors = baselines.aligned(data)
        if (tariff := data.get("tariff")) is not None:
            named = tariff.expand_dims("sector") if has_selected_sector(tariff) else tariff
            review_sectors("tariff", named, len(sectors), are_linked=True)
        self.labels = {
            **dict.fromkeys(("input", "sector"), sectors),
            **dict.fromkeys(LOCATION + PAIR, locations),
        }
        self.hidden = () if "sector" in self.data["flows"].dims else ("input", "sector")

    def admit(self, shocks: Collection[str], options: Options) -> None:
        if "c_hat" in shocks:
            raise InputError(
                "c_hat does not tell productivity from labour, which act differently on a "
                "baseline with sectors and tariffs. Give a_hat or l_hat."
            )
        if options.deficits == "multiplicative":
            raise InputError(
                'deficits="multiplicative" leaves markets uncleared, and exists only to match '
                'ge_gravity on flows. For a baseline, use "universal", which it approximates.'
            )

    def measure(
        self, grid: Grid, fields: Mapping[str, Field], options: Options, checks: Checks
    ) -> dict[str, Field]:
        flows = self.checked_flows(grid, fields, checks)
        given = {name: fields[name] for name in ("psi", "inputs", "final") if name in fields}
        check = partial(check_production, checks, not options.is_rebase)
        return {"flows": flows, "production": grid.apply(check, flows=flows, **given)}

    def checked_flows(self, grid: Grid, fields: Mapping[str, Field], checks: Checks) -> Field:
        checker = FlowChecker(checks, np.arange(len(checks.locations)))
        check = partial(tariffs.check_trade, checker)
        return grid.apply(check, flows=fields["flows"], tariff=fields["tariff"])

    review = staticmethod(tariffs.review_change)

    @staticmethod
    def stack(given: BatchInputs, options: Options) -> Problems:
        batch, flows, production = (
            given.batch,
            given.measured["flows"],
            given.measured["production"],
        )
        once, (n_sectors, n) = (1,) * len(batch.shape), flows.baselines.sector_Y.shape[1:]
        arrays: dict[str, Any] = dict.fromkeys(("l_hat", "xi_hat"), np.ones((*once, n)))
        arrays["a_hat"] = np.ones((*once, 1, n))
        arrays["is_embargo"] = (
            np.zeros(once, bool) if given.is_embargo is None else given.is_embargo
        )
        arrays |= {name: shock.values for name, shock in given.shocks.items()}
        shocks, rows = given.stacks(Shocks._fields, arrays)
        theta, theta_rows = batch.stack(given.parameters["theta"] * np.ones(n_sectors))
        own = (batch.rows(outcome.status.shape) for outcome in (flows, production))
        return Problems(
            flows.baselines,
            production.shares,
            theta,
            Shocks(*shocks),
            Rows._make([*own, theta_rows, *rows]),
            options.treatment,
        )

    def record(
        self, grid: Grid, measured: Mapping[str, Field], shocks: Mapping[str, Field], by_pair: bool
    ) -> dict[str, Array]:
        flows = measured["flows"]
        variables = {name: grid.array(name, flows, dims) for name, dims in _LEVELS.items()}
        for name, dims in _SHARES.items():
            variables[name] = grid.array(name, measured["production"], dims)
        sources = {"a_hat": "a_hat", "l_hat": "l_hat"}
        if by_pair:
            variables["X"] = grid.array("X", flows, _BY_ROUTE)
            if "inputs" in self.data:  # Trade in value added and comparisons of GDP need them.
                variables["inputs"] = grid.array(
                    "inputs", measured["production"], self.axes["inputs"]
                )
            sources |= {"tariff": "", "tariff_prime": "tariff_change"}
        for name, source in sources.items():  # each has only the dims of its own source
            given = {"shock": shocks[source]} if source in shocks else {}
            outcome = grid.apply(partial(_recorded, name), flows=flows, **given)
            variables[name] = grid.array(name, outcome, self.axes.get(name, _BY_ROUTE))
        return variables

    def moved_to(self, result: xr.Dataset) -> xr.Dataset:
        arrays = {"X": result.X_prime.variable, "tariff": result.tariff_prime.variable}
        coords = dict(result.coords)
        if "inputs" in self.data:
            problems = {dim: result[dim] for dim in result.xindexes if dim not in LINKED_DIMS}
            inputs, final = (
                array.sel({dim: at for dim, at in problems.items() if dim in array.dims}).variable
                for array in (self.data["inputs"].fillna(0.0), self.data["final"].fillna(0.0))
            )
            # Shares of costs and of final spending are constant. Absent locations stay NaN.
            growth = result.sector_Y_hat.variable.fillna(0.0) + 0.0 * result.Y_hat.variable
            total = final.sum([dim for dim in SECTOR if dim in final.dims])
            arrays["inputs"] = inputs * growth
            arrays["final"] = final * (result.spending_prime.variable / total)
        return baselines.assemble(arrays, coords)


def _recorded(
    name: str, place: Place, flows: CheckedFlows, shock: Shock | None = None
) -> dict[str, Floats]:
    """A shifter or the tariffs, in memory of their own."""
    if name.startswith("tariff"):
        return {name: flows["tariff"] + (0.0 if shock is None else shock.values)}
    ones = 1.0 + 0.0 * flows["sector_Y" if name == "a_hat" else "Y"]
    return {name: ones if shock is None else ones * shock.values}
