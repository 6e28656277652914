"""The table of policy instruments, and of the shocks through which they reach a model."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import Any

from xgravity.schema.dims import LOCATION, PAIR, SECTOR


@dataclass(frozen=True)
class Range:
    """The values that a shock or a parameter may take, and a sentence that says so."""

    low: float
    high: float
    words: str
    has_low: bool = False
    has_high: bool = False

    def holds(self, values: Any) -> Any:
        """Tell which values lie in the range. NaN does not."""
        above = values >= self.low if self.has_low else values > self.low
        return above & (values <= self.high if self.has_high else values < self.high)


@dataclass(frozen=True)
class Instrument:
    name: str  # of its constructor in xg.change
    words: str  # what a rule in words calls it
    shock: str  # its name in the solvers and in results
    dims: tuple[str, ...]  # within one problem of the linked model
    verbs: tuple[str, ...]
    neutral: float  # the shock that changes nothing
    range: Range  # of the shock
    models: tuple[str, ...] = ("gravity", "linked")
    rate: str | None = None  # the baseline's variable to which the shock is added

    @property
    def is_by_route(self) -> bool:
        return "exporter" in self.dims


RATES = Range(
    -1, inf, "Rates must be finite and above -1: 0.25 is a rate of 25%, and -0.25 a subsidy."
)
_RATE_CHANGE = Range(
    -inf, inf, "It must be finite. To close a route, use an embargo or a partial effect of -inf."
)
_RATIO = Range(0, inf, "It is a ratio of new to old and must be positive and finite: 1.1 adds 10%.")
_COST = Range(
    0,
    inf,
    "It is a ratio of new to old costs and must be positive; inf closes a route.",
    has_high=True,
)
_EFFECT = Range(  # exp() overflows soon after 700
    -inf,
    700,
    "It is a change in log trade and must be below 700; -inf closes a route.",
    has_low=True,
)
_RATE_VERBS = ("add", "to", "times", "at_least", "at_most")
_ROUTES, _PLANTS = SECTOR + PAIR, SECTOR + LOCATION

# fmt: off
INSTRUMENTS = {row.name: row for row in (
    Instrument("trade_effect", "log trade", "partial", _ROUTES, ("add",), 0.0, _EFFECT),
    Instrument("trade_cost", "trade costs", "tau_hat", _ROUTES, ("times",), 1.0, _COST),
    Instrument("tariff", "tariffs", "tariff_change", _ROUTES, _RATE_VERBS, 0.0, _RATE_CHANGE,
               models=("linked",), rate="tariff"),
    Instrument("embargo", "trade", "partial", _ROUTES, (), 0.0, _EFFECT),
    Instrument("productivity", "productivity", "a_hat", _PLANTS, ("times",), 1.0, _RATIO),
    Instrument("labour", "the labour force", "l_hat", LOCATION, ("times",), 1.0, _RATIO),
    # The supply shifter has a keyword in solve, and no constructor.
    Instrument("supply", "supply", "c_hat", LOCATION, ("times",), 1.0, _RATIO, models=("gravity",)),
    Instrument("expenditure_ratio", "the ratio of expenditure to income", "xi_hat", LOCATION,
               ("times",), 1.0, _RATIO),
)}
# fmt: on

# Each shock, and the instrument that it stands for. An embargo is a partial effect of -inf.
BY_SHOCK = {row.shock: row for row in INSTRUMENTS.values() if row.name != "embargo"}

# The value of each shock that changes nothing.
SHOCKS = {name: row.neutral for name, row in BY_SHOCK.items()}
PAIR_SHOCKS = {name: row.neutral for name, row in BY_SHOCK.items() if row.is_by_route}
LOCATION_SHOCKS = {name: value for name, value in SHOCKS.items() if name not in PAIR_SHOCKS}


def shocks_attr(names: Iterable[str]) -> str:
    """Word the attribute that lists which shocks were given."""
    given = set(names)
    return " ".join(name for name in SHOCKS if name in given) or "none"
