"""A baseline with tariffs, sectors and inputs, as the linked model takes it."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from xgravity.arrays.marks import review_sectors
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs import baselines
from xgravity.inputs.labels import has_selected_sector
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks import tariffs
from xgravity.labelled.checks.emissions import check_emissions
from xgravity.labelled.checks.flows import CheckedFlows, FlowChecker
from xgravity.labelled.checks.production import check_production
from xgravity.labelled.checks.shocks import Shock
from xgravity.labelled.checks.uses import check_uses
from xgravity.labelled.execution.grid import Array, Field, Grid, Place
from xgravity.labelled.execution.options import Options
from xgravity.labelled.models import features
from xgravity.labelled.models.base import BatchInputs, Dims, Model
from xgravity.models.linked.hats import Hats, SectorHats
from xgravity.models.linked.problems import Baselines, Problems, Rows, Shocks
from xgravity.models.linked.solver import SOLVER
from xgravity.numerics.arrays import Floats
from xgravity.schema.dims import LOCATION, PAIR, SECTOR
from xgravity.schema.instruments import ARRAY_SHOCKS, BY_SHOCK
from xgravity.schema.parameters import PARAMETERS
from xgravity.schema.variables import Source, dims_of, from_sources

_BY_SECTOR, _BY_ROUTE = SECTOR + LOCATION, SECTOR + PAIR
_LEVELS = dims_of(
    "linked", "Y", "E", "exports", "imports", "domestic", "revenue", "sector_Y", "sector_E"
)
_SHARES = dims_of("linked", "value_added", "spending", "sector_value_added")


class Linked(Model):
    name = "linked"
    solver = SOLVER
    axes: ClassVar[Mapping[str, Dims]] = {
        **baselines.DIMS,
        **dict.fromkeys(("final", "emissions"), _BY_SECTOR),
        "flows": _BY_ROUTE,
        **{shock: row.dims for shock, row in BY_SHOCK.items()},
        **{parameter: row.dims for parameter, row in PARAMETERS.items()},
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
        """Take the arguments of `baseline`, of which ``flows`` and ``tariff`` are needed."""
        self.data, locations, sectors = baselines.aligned(data)
        self.core = baselines.core_dims(data)
        for name in baselines.RATES:
            if (rates := data.get(name)) is not None:
                named = rates.expand_dims("sector") if has_selected_sector(rates) else rates
                review_sectors(name, named, len(sectors), are_linked=True)
        self.labels = {
            **dict.fromkeys(("input", "sector"), sectors),
            **dict.fromkeys(LOCATION + PAIR, locations),
        }
        if "uses" in data:
            self.labels["use"] = baselines.users(data["flows"], sectors)
        self.hidden = () if "sector" in self.data["flows"].dims else ("input", "sector")

    @classmethod
    def of(cls, baseline: xr.Dataset) -> "Linked":
        """Take a whole baseline, with the parameters that it carries."""
        model = cls(baselines.whole_parts(baseline))
        model.assumptions = baselines.assumptions(baseline)
        model.features = baselines.features(baseline)
        return model

    def results(self, shocks: Collection[str], options: Options) -> dict[str, Dims]:
        names = features.results_of(self.features, self.data, shocks, options.bilateral)
        return super().results(shocks, options) | dims_of(self.name, *names)

    def has_features(self, shocks: Collection[str]) -> bool:
        return bool(self.features) or not ARRAY_SHOCKS.keys() >= set(shocks)

    def admit(self, shocks: Collection[str], options: Options) -> None:
        if "c_hat" in shocks:
            raise InputError(
                "c_hat does not tell productivity from labour, which act differently on a "
                "baseline with sectors and tariffs.",
                Remedy("Give ", Option("a_hat"), " or ", Option("l_hat"), "."),
            )
        if options.deficits == "multiplicative":
            raise InputError(
                Remedy(
                    Option("deficits", "multiplicative"),
                    " leaves markets uncleared, and exists only to match ge_gravity on flows.",
                ),
                'For a baseline, use "universal", which it approximates.',
            )

    def measure(
        self, grid: Grid, fields: Mapping[str, Field], options: Options, checks: Checks
    ) -> dict[str, Field]:
        flows = self.checked_flows(grid, fields, checks)
        given = {name: fields[name] for name in ("psi", "inputs", "final") if name in fields}
        measured = {"flows": flows}
        for name, check_one in (("uses", check_uses), ("emissions", check_emissions)):
            if name in fields:
                measured[name] = grid.apply(
                    partial(check_one, checks), flows=flows, values=fields[name]
                )
        given |= {name: measured[name] for name in ("flows", "uses") if name in measured}
        check = partial(check_production, checks, not options.is_rebase)
        return measured | {"production": grid.apply(check, **given)}

    def checked_flows(self, grid: Grid, fields: Mapping[str, Field], checks: Checks) -> Field:
        checker = FlowChecker(checks, np.arange(len(checks.locations)))
        check = partial(tariffs.check_trade, checker)
        names = [name for name in ("flows", *baselines.RATES) if name in fields]
        return grid.apply(check, **{name: fields[name] for name in names})

    review = staticmethod(tariffs.review_change)
    review_batch = staticmethod(features.review)
    finish = staticmethod(features.finish)

    @staticmethod
    def stack(given: BatchInputs, options: Options) -> Problems:
        batch = given.batch
        flows, production = given.measured["flows"], given.measured["production"]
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
            features.stack(given),
        )

    def record(
        self,
        grid: Grid,
        measured: Mapping[str, Field],
        shocks: Mapping[str, Field],
        solved: Collection[str],
    ) -> dict[str, Array]:
        flows = measured["flows"]
        variables = {name: grid.array(name, flows, dims) for name, dims in _LEVELS.items()}
        for name, dims in _SHARES.items():
            variables[name] = grid.array(name, measured["production"], dims)
        if "emissions" in measured:
            variables["emissions"] = grid.array("emissions", measured["emissions"], _BY_SECTOR)
        rates = ["tariff"]
        if "export_tax_revenue_prime" in solved:
            rates.append("export_tax")
            variables["export_tax_revenue"] = grid.array("export_tax_revenue", flows, LOCATION)

        def add(name: str, dims: Dims, function: Callable[..., Floats], shock: str = "") -> None:
            """Add a result that has only the dims of the flows and of its own shock."""
            own = {"shock": shocks[shock]} if shock in shocks else {}
            outcome = grid.apply(partial(_recorded, name, function), flows=flows, **own)
            variables[name] = grid.array(name, outcome, dims)

        add("a_hat", _BY_SECTOR, partial(_shifter, "sector_Y"), "a_hat")
        add("l_hat", LOCATION, partial(_shifter, "Y"), "l_hat")
        if "X_prime" not in solved:
            return variables
        variables["X"] = grid.array("X", flows, _BY_ROUTE)
        for rate in rates:
            add(rate, _BY_ROUTE, partial(_rate, rate))
            add(f"{rate}_prime", _BY_ROUTE, partial(_rate, rate), f"{rate}_change")
        # Trade in value added and comparisons of GDP need these.
        for name, source in (("inputs", "production"), ("uses", "uses")):
            if name in self.data:
                variables[name] = grid.array(name, measured[source], self.axes[name])
        return variables

    def moved_to(self, result: xr.Dataset) -> xr.Dataset:
        """Make the new baseline. Transfers need no place in it, since its deficits include them."""
        if "inputs" not in self.data:
            result = result.drop_vars(["inputs_prime", "final_prime"], errors="ignore")
        new = [name for name in baselines.DIMS if f"{name}_prime" in result]
        arrays = {name: result[f"{name}_prime"].variable for name in new}
        if "inputs" in self.data and "inputs" not in arrays:
            arrays |= self._grown_uses(result)
        return baselines.assemble(arrays, dict(result.coords))

    def _grown_uses(self, result: xr.Dataset) -> dict[str, xr.Variable]:
        """Find new inputs and final use, where shares of costs and of spending are constant."""
        problems = {dim: result[dim] for dim in result.xindexes if dim not in self.core}
        inputs, final = (
            array.sel({dim: at for dim, at in problems.items() if dim in array.dims}).variable
            for array in (self.data["inputs"].fillna(0.0), self.data["final"].fillna(0.0))
        )
        if "partial" in result and not self.hidden:
            # Under an embargo, buyers spread over other goods what they spent on a lost one.
            is_kept = result.sector_E_hat.fillna(1.0) != 0
            kept = inputs * is_kept.rename(sector="input").variable
            left = kept.sum("input")
            inputs = kept * (inputs.sum("input") / left.where(left != 0, 1.0))
            final = final * is_kept.variable
        # Absent locations stay NaN.
        growth = result.sector_Y_hat.variable.fillna(0.0) + 0.0 * result.Y_hat.variable
        total = final.sum([dim for dim in SECTOR if dim in final.dims])
        return {
            "inputs": inputs * growth,
            "final": final * (result.spending_prime.variable / total),
        }


def _recorded(
    name: str, function: Callable[..., Floats], place: Place, **given: Any
) -> dict[str, Floats]:
    return {name: function(**given)}


def _shifter(level: str, flows: CheckedFlows, shock: Shock | None = None) -> Floats:
    """Spell a shifter out, with NaN where a location is absent."""
    ones = 1.0 + 0.0 * flows[level]
    return ones if shock is None else ones * shock.values


def _rate(name: str, flows: CheckedFlows, shock: Shock | None = None) -> Floats:
    """Return the old or the new rates, in memory of their own."""
    return flows[name] + (0.0 if shock is None else shock.values)
