"""The table of policy instruments, and of the shocks through which they reach a model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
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
    action: str | None = None  # what it does, if it has no verbs and takes no value
    # Its keywords that take sectors. Each makes a shock, which is 1 where it covers them.
    covers: Mapping[str, str] = field(default_factory=dict)
    needs: str | None = None  # a variable that the baseline must have
    deficits: str | None = None  # the only treatment under which it has a meaning
    results: tuple[str, ...] = ()  # those that a result has only with this instrument
    can_rebase: bool = True  # whether a baseline can hold what it leaves

    @cached_property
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
_PRICE = Range(0, inf, "A price must be finite, and zero or positive.", has_low=True)
_ANY = Range(-inf, inf, "It must be finite.")
_RATE_VERBS = ("add", "to", "times", "at_least", "at_most")
_ROUTES, _PLANTS = SECTOR + PAIR, SECTOR + LOCATION

# fmt: off
INSTRUMENTS = {row.name: row for row in (
    Instrument("trade_effect", "log trade", "partial", _ROUTES, ("add",), 0.0, _EFFECT),
    Instrument("trade_cost", "trade costs", "tau_hat", _ROUTES, ("times",), 1.0, _COST),
    Instrument("tariff", "tariffs", "tariff_change", _ROUTES, _RATE_VERBS, 0.0, _RATE_CHANGE,
               models=("linked",), rate="tariff"),
    Instrument("export_tax", "export taxes", "export_tax_change", _ROUTES, _RATE_VERBS, 0.0,
               _RATE_CHANGE, models=("linked",), rate="export_tax",
               results=("export_tax_revenue_prime",)),
    Instrument("embargo", "trade", "partial", _ROUTES, (), 0.0, _EFFECT, action="close"),
    Instrument("carbon_price", "the price of carbon", "carbon_price", _PLANTS, ("add",), 0.0,
               _PRICE, models=("linked",), needs="emissions", can_rebase=False,
               covers={"border": "carbon_border", "rebate": "carbon_rebate"},
               results=("carbon_revenue_prime", "carbon_charge_prime")),
    # Its shock is the number of the rule that names each location.
    Instrument("shared_burden", "the burden", "coalition", LOCATION, (), -1.0, _ANY,
               models=("linked",), action="share", results=("transfer",)),
    Instrument("productivity", "productivity", "a_hat", _PLANTS, ("times",), 1.0, _RATIO),
    Instrument("labour", "the labour force", "l_hat", LOCATION, ("times",), 1.0, _RATIO),
    # The supply shifter has a keyword in solve, and no constructor.
    Instrument("supply", "supply", "c_hat", LOCATION, ("times",), 1.0, _RATIO, models=("gravity",)),
    Instrument("expenditure_ratio", "the ratio of expenditure to income", "xi_hat", LOCATION,
               ("times",), 1.0, _RATIO, deficits="universal"),
)}
# fmt: on

# Each shock, and the instrument that it stands for. An embargo is a partial effect of -inf.
BY_SHOCK = {row.shock: row for row in INSTRUMENTS.values() if row.name != "embargo"}
BY_SHOCK |= {
    shock: replace(row, shock=shock, neutral=0.0, range=_ANY)
    for row in INSTRUMENTS.values()
    for shock in row.covers.values()
}

# The value of each shock that changes nothing.
SHOCKS = {name: row.neutral for name, row in BY_SHOCK.items()}
PAIR_SHOCKS = {name: row.neutral for name, row in BY_SHOCK.items() if row.is_by_route}

# The shocks that `solve` also takes as arrays. No other will get a keyword.
_KEYWORDS = ("partial", "tau_hat", "tariff_change", "a_hat", "l_hat", "c_hat", "xi_hat")
ARRAY_SHOCKS = {name: SHOCKS[name] for name in _KEYWORDS}


def shocks_attr(names: Iterable[str]) -> str:
    """Word the attribute that lists which shocks were given."""
    given = set(names)
    return " ".join(name for name in SHOCKS if name in given) or "none"
