"""The table of result variables: what each means, its dims and unit, and how it is combined.

A new result is one row here. Rows stand in the order that results have them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np

from xgravity._version import __version__
from xgravity.models.outcomes import Status
from xgravity.schema.dims import LOCATION, PAIR, SECTOR

# A reader of format 1 would take a baseline's result for one of flows, and weight groups wrongly.
# One of format 2 would leave out export taxes, uses, carbon, transfers and assumed parameters.
FORMATS = {"gravity": 1, "linked": 2, "full": 3}


class Unit(Enum):
    """What a long name ends in. CF has no unit for money, so each is "1" in the attributes."""

    RATIO = ", as a ratio of new to old"
    MONEY = ", in the unit of the flows"
    EMISSIONS = ", in the unit of the baseline's emissions"
    NUMBER = ""


class Source(Enum):
    """What a variable depends on."""

    DATA = auto()  # the baseline alone
    SHARES = auto()  # the baseline and psi
    SHOCK = auto()  # what was given, so it has values for absent locations and failed problems
    EQUILIBRIUM = auto()
    SOLVER = auto()  # how the search went


class Compared(Enum):
    """What a variable is when one equilibrium is seen from another, the base."""

    RATIO = auto()
    DIFFERENCE = auto()
    SAME = auto()
    BASE = auto()  # the base's new level: its _prime, or else this level times `grows_with`
    WORST = auto()
    DERIVED = auto()  # it adds up goods at the base's prices, so it is worked out again
    DROPPED = auto()


@dataclass(frozen=True)
class Variable:
    """One result, as the gravity model gives it. ``linked`` holds what differs in the other."""

    words: str
    dims: tuple[str, ...]  # within one problem
    unit: Unit = Unit.NUMBER
    source: Source = Source.EQUILIBRIUM
    compared: Compared = Compared.DROPPED
    weights: tuple[str, ...] = ()  # a group's hat is the mean, weighted by the sum of these levels
    grows_with: tuple[str, ...] = ()  # the hats whose product takes a level to its new value
    is_total: bool = False  # a hat of all sectors, which could pass for that of selected ones
    needs_baseline: bool = False  # no result of flows has it, so it tells the model
    is_optional: bool = False  # a result lacks it where it is zero throughout
    note: str = ""  # what the long name adds, where the variable is easily misread
    dtype: type = float
    since: int = 1  # 2 if the archives of the first releases lack it; 3 if a feature brings it
    linked: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def long_name(self) -> str:
        return self.words + self.unit.value + (f"; {self.note}" if self.note else "")


def _hat(of: str, *weights: str, dims: tuple[str, ...] = LOCATION, **more: Any) -> Variable:
    row = Variable(f"change in {of}", dims, Unit.RATIO, compared=Compared.RATIO, weights=weights)
    return replace(row, **more)


def _old(of: str, dims: tuple[str, ...] = LOCATION, **more: Any) -> Variable:
    return replace(Variable(f"baseline {of}", dims, Unit.MONEY, Source.DATA, Compared.BASE), **more)


def _new(of: str, dims: tuple[str, ...] = LOCATION, **more: Any) -> Variable:
    row = Variable(f"counterfactual {of}", dims, Unit.MONEY, compared=Compared.SAME)
    return replace(row, **more)


def _of_search(words: str, dtype: type = float) -> Variable:
    return Variable(words, (), source=Source.SOLVER, compared=Compared.WORST, dtype=dtype)


_PLANTS, _ROUTES = SECTOR + LOCATION, SECTOR + PAIR
_INPUTS, _USES = (*LOCATION, "input", *SECTOR), (*_ROUTES, "use")

Options = dict[str, Any]
_BY_SECTOR: Options = {"dims": _PLANTS}
_OF_SECTOR: Options = {"dims": _PLANTS, "needs_baseline": True}
_REAL_TOTAL: Options = {"is_total": True, "linked": {"compared": Compared.DERIVED}}
_NOMINAL: Options = {"note": "at constant world income"}
_SHOCK: Options = {"source": Source.SHOCK}
_ADDED: Options = {"source": Source.SHOCK, "compared": Compared.DIFFERENCE}
_RATE: Options = {"unit": Unit.NUMBER}
_OPTIONAL: Options = {"is_optional": True, "since": 3}
_EMITTED: Options = {"unit": Unit.EMISSIONS, "since": 3}
_SHARES: Options = {"source": Source.SHARES}

# fmt: off
_ROWS = {
    "W_hat": _hat("welfare", "E", linked={"weights": ("spending",)}),
    "rw_hat": _hat("the real wage", "Y", linked={"weights": ("value_added",)}),
    "nw_hat": _hat("the nominal wage", **_NOMINAL),
    "real_gdp_hat": _hat("real GDP", compared=Compared.DERIVED, is_total=True, since=2),
    "Q_hat": _hat("real output", "Y", **_REAL_TOTAL, note="gross of inputs, so not GDP"),
    "Y_hat": _hat("income", "Y", is_total=True, linked={"words": "change in sales"}),
    "E_hat": _hat("expenditure", "E", is_total=True),
    "p_hat": _hat("the output price", **_NOMINAL,
                  linked=_BY_SECTOR | {"weights": ("sector_Y",)}),
    "P_hat": _hat("the price index", is_total=True, **_NOMINAL),
    "rp_hat": _hat("the real output price"),
    "exports_hat": _hat("real exports", "exports", **_REAL_TOTAL),
    "imports_hat": _hat("real imports", "imports", **_REAL_TOTAL),
    "trade_hat": _hat("real international trade", "exports", "imports", is_total=True,
                      compared=Compared.DERIVED),
    "domestic_hat": _hat("real domestic sales", "domestic", **_REAL_TOTAL),
    "sector_P_hat": _hat("the sector's price index", "sector_E", **_OF_SECTOR, **_NOMINAL),
    "sector_Y_hat": _hat("the sector's sales", "sector_Y", **_OF_SECTOR),
    "sector_Q_hat": _hat("the sector's real output", "sector_Y", **_OF_SECTOR),
    "sector_E_hat": _hat("expenditure on the sector", "sector_E", **_OF_SECTOR),
    "employment_hat": _hat("the sector's employment", "sector_value_added", **_OF_SECTOR),
    "sector_wage_hat": _hat("the sector's nominal wage", "sector_value_added", **_OF_SECTOR,
                            **_NOMINAL, since=3),
    "xi_hat": _hat("the deficit parameter", **_SHOCK, linked={"compared": Compared.DERIVED}),
    "c_hat": _hat("the supply shifter", **_SHOCK),
    "a_hat": _hat("productivity", **_SHOCK, linked=_BY_SECTOR),
    "l_hat": _hat("the labour force", **_SHOCK),

    "Y": _old("income", linked={"words": "baseline sales"}),
    "E": _old("expenditure", linked={"words": "baseline expenditure on all uses"}),
    "Y_prime": _new("income", linked={"words": "counterfactual sales"}),
    "E_prime": _new("expenditure", linked={"words": "counterfactual expenditure on all uses"}),
    "exports": _old("exports"),
    "imports": _old("imports"),
    "domestic": _old("domestic sales"),
    "spending": _old("final spending", **_SHARES, needs_baseline=True),
    "spending_prime": _new("final spending"),
    "revenue": _old("tariff revenue"),
    "revenue_prime": _new("tariff revenue"),
    "export_tax_revenue": _old("revenue from export taxes", **_OPTIONAL),
    "export_tax_revenue_prime": _new("revenue from export taxes", **_OPTIONAL),
    "carbon_revenue": _old("revenue from carbon", **_OPTIONAL),  # only `compare` gives it
    "carbon_revenue_prime": _new("revenue from carbon", **_OPTIONAL),
    "transfer": Variable("transfer received", LOCATION, Unit.MONEY, compared=Compared.DIFFERENCE,
                         **_OPTIONAL),
    "value_added": _old("value added", **_SHARES, grows_with=("nw_hat", "l_hat")),
    "sector_Y": _old("sales of the sector", **_OF_SECTOR, grows_with=("sector_Y_hat",)),
    "sector_value_added": _old("value added of the sector", _PLANTS, **_SHARES,
                               grows_with=("employment_hat", "sector_wage_hat")),
    "sector_E": _old("expenditure on the sector", _PLANTS, grows_with=("sector_E_hat",)),
    "emissions": _old("emissions", _PLANTS, **_EMITTED),
    "emissions_prime": _new("emissions", _PLANTS, **_EMITTED),
    "inward_hat": _hat("inward multilateral resistance", "E"),
    "outward_hat": _hat("outward multilateral resistance", "Y"),

    "X": _old("trade flow", PAIR),
    "X_hat": _hat("the trade flow", dims=PAIR),
    "X_prime": _new("trade flow", PAIR),
    "partial": Variable("partial effect on log trade", PAIR, **_ADDED),
    "tau_hat": _hat("the iceberg trade cost", dims=PAIR, **_SHOCK),
    "tariff": _old("tariff rate", PAIR, **_RATE),
    "tariff_prime": _new("tariff rate", PAIR, **_RATE, **_SHOCK),
    "tariff_change": Variable("change in the tariff rate", PAIR, **_ADDED),
    "export_tax": _old("export tax rate", PAIR, **_RATE, **_OPTIONAL),
    "export_tax_prime": _new("export tax rate", PAIR, **_RATE, **_SHOCK, **_OPTIONAL),
    "export_tax_change": Variable("change in the export tax rate", PAIR, **_ADDED, since=3),
    "carbon_charge": Variable("baseline charge on carbon at the origin, over the producer's price",
                              PAIR, source=Source.DATA, compared=Compared.BASE, **_OPTIONAL),
    "carbon_charge_prime": _new("charge on carbon at the origin, over the producer's price", PAIR,
                                **_RATE, **_OPTIONAL),
    "inputs": _old("spending on inputs with tariffs", _INPUTS, grows_with=("sector_Y_hat",),
                   **_SHARES, since=2),
    "inputs_prime": _new("spending on inputs with tariffs", _INPUTS, since=3),
    "final": _old("final use with tariffs", LOCATION + SECTOR),
    "final_prime": _new("final use with tariffs", _PLANTS, since=3),
    "uses": _old("trade flow by use with tariffs", _USES, since=3),
    "uses_prime": _new("trade flow by use with tariffs", _USES, since=3),

    "cost_elasticity": Variable("elasticity of welfare to the iceberg trade cost", PAIR),
    "productivity_elasticity": Variable("elasticity of welfare to productivity", LOCATION,
                                        linked=_BY_SECTOR),
    "tariff_slope": Variable("derivative of log welfare in the tariff rate", PAIR),
    "rate": Variable("optimal tariff rate", LOCATION, linked=_BY_SECTOR),

    "Xi_hat": _hat("the factor that makes deficits add up to zero", dims=()),
    "n_locations": Variable("number of locations present", (), source=Source.DATA,
                            compared=Compared.SAME, dtype=np.int64),
    "n_iter": _of_search("number of iterations", np.int64),
    "crit": _of_search("last change in prices"),
    "residual": _of_search("largest relative excess demand"),
    "status": _of_search("outcome of the problem", np.int8),
    "baseline_checksum": Variable("checksum of the baseline", (), source=Source.DATA),
}
# fmt: on


def _in_linked_model(row: Variable) -> Variable:
    """Give a variable by pair its sectors, and apply what the row says differs."""
    return replace(row, **{"dims": _ROUTES if row.dims == PAIR else row.dims, **row.linked})


# The rows by model and name. What does not differ by model may be read from either.
VARIABLES: dict[str, dict[str, Variable]] = {
    "gravity": _ROWS,
    "linked": {name: _in_linked_model(row) for name, row in _ROWS.items()},
}


def row_of(name: object, model: str = "gravity") -> Variable | None:
    """Look up a variable of a Dataset, which may be the user's own and have no row."""
    return VARIABLES[model].get(str(name))


def from_sources(*sources: Source) -> tuple[str, ...]:
    """Name the variables that have one of these sources."""
    return tuple(name for name, row in _ROWS.items() if row.source in sources)


def dims_of(model: str, *names: str) -> dict[str, tuple[str, ...]]:
    """Look up the dims that these variables have within one problem."""
    return {name: VARIABLES[model][name].dims for name in names}


def variable_attrs(name: str, model: str = "gravity") -> dict[str, Any]:
    """Make a variable's attributes, as the CF conventions have them."""
    attrs: dict[str, Any] = {"long_name": VARIABLES[model][name].long_name}
    if name != "status":
        return attrs | {"units": "1"}
    attrs["flag_values"] = np.array(list(Status), np.int8)
    attrs["flag_meanings"] = " ".join(status.name.lower() for status in Status)
    return attrs


def version_attrs(model: str, has_features: bool = False) -> dict[str, Any]:
    """Make the attributes that keep a reader from a file that it would misread."""
    number = FORMATS["full" if has_features else model]
    return {"xgravity_version": __version__, "xgravity_format": number}
