"""State a policy as rules. Each function makes a `Change`, which `solve` takes."""

from xgravity.change.constructors import (
    all_but,
    carbon_price,
    embargo,
    expenditure_ratio,
    export_tax,
    group,
    labour,
    productivity,
    shared_burden,
    tariff,
    trade_cost,
    trade_effect,
)
from xgravity.change.values import sweep

__all__ = [
    "all_but",
    "carbon_price",
    "embargo",
    "expenditure_ratio",
    "export_tax",
    "group",
    "labour",
    "productivity",
    "shared_burden",
    "sweep",
    "tariff",
    "trade_cost",
    "trade_effect",
]
