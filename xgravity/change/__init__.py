"""State a policy as rules. Each function makes a `Change`, which `solve` takes."""

from xgravity.change.constructors import (
    all_but,
    embargo,
    expenditure_ratio,
    group,
    labour,
    productivity,
    tariff,
    trade_cost,
    trade_effect,
)
from xgravity.change.values import sweep

__all__ = [
    "all_but",
    "embargo",
    "expenditure_ratio",
    "group",
    "labour",
    "productivity",
    "sweep",
    "tariff",
    "trade_cost",
    "trade_effect",
]
