"""The names, dims and attributes of results."""

from typing import Any

import numpy as np

from xgravity._version import __version__
from xgravity.models.outcomes import Status

# A reader of format 1 would take a baseline's result for one of flows, and weight groups wrongly.
FORMATS = {"gravity": 1, "linked": 2}


# The solvers' results by problem, and their types.
BY_PROBLEM: dict[str, type] = {
    "Xi_hat": float,
    "n_iter": np.int64,
    "crit": float,
    "residual": float,
    "status": np.int8,
}

# Variables that depend on the flows alone.
BASELINE = (
    "X",
    "Y",
    "E",
    "exports",
    "imports",
    "n_locations",
    "tariff",
    "revenue",
    "domestic",
    "sector_Y",
    "sector_E",
)

LONG_NAMES = {
    "W_hat": "change in welfare",
    "rw_hat": "change in the real wage",
    "nw_hat": "change in the nominal wage",
    "Q_hat": "change in real output",
    "Y_hat": "change in income",
    "E_hat": "change in expenditure",
    "p_hat": "change in the output price",
    "P_hat": "change in the price index",
    "rp_hat": "change in the real output price",
    "exports_hat": "change in real exports",
    "imports_hat": "change in real imports",
    "trade_hat": "change in real international trade",
    "domestic_hat": "change in real domestic sales",
    "sector_P_hat": "change in the sector's price index",
    "sector_Y_hat": "change in the sector's sales",
    "sector_Q_hat": "change in the sector's real output",
    "sector_E_hat": "change in expenditure on the sector",
    "employment_hat": "change in the sector's employment",
    "xi_hat": "change in the deficit parameter",
    "c_hat": "change in the supply shifter",
    "a_hat": "change in productivity",
    "l_hat": "change in the labour force",
    "Y": "baseline income",
    "E": "baseline expenditure",
    "Y_prime": "counterfactual income",
    "E_prime": "counterfactual expenditure",
    "exports": "baseline exports",
    "imports": "baseline imports",
    "domestic": "baseline domestic sales",
    "spending": "baseline final spending",
    "spending_prime": "counterfactual final spending",
    "revenue": "baseline tariff revenue",
    "revenue_prime": "counterfactual tariff revenue",
    "value_added": "baseline value added",
    "sector_Y": "baseline sales of the sector",
    "sector_value_added": "baseline value added of the sector",
    "sector_E": "baseline expenditure on the sector",
    "inward_hat": "change in inward multilateral resistance",
    "outward_hat": "change in outward multilateral resistance",
    "X": "baseline trade flow",
    "X_hat": "change in the trade flow",
    "X_prime": "counterfactual trade flow",
    "partial": "partial effect on log trade",
    "tau_hat": "change in the iceberg trade cost",
    "tariff": "baseline tariff rate",
    "tariff_prime": "counterfactual tariff rate",
    "tariff_change": "change in the tariff rate",
    "inputs": "spending on inputs, tariffs included",
    "final": "final use, tariffs included",
    "cost_elasticity": "elasticity of welfare to the iceberg trade cost",
    "productivity_elasticity": "elasticity of welfare to productivity",
    "tariff_slope": "derivative of log welfare in the tariff rate",
    "rate": "optimal tariff rate",
    "Xi_hat": "change in the factor that makes deficits add up to zero",
    "n_locations": "number of locations present",
    "n_iter": "number of iterations",
    "crit": "last change in prices",
    "residual": "largest relative excess demand",
    "status": "outcome of the problem",
    "baseline_checksum": "checksum of the baseline",
}


def variable_attrs(name: str) -> dict[str, Any]:
    attrs: dict[str, Any] = {"long_name": LONG_NAMES[name]}
    if name == "status":
        attrs["flag_values"] = np.array(list(Status), np.int8)
        attrs["flag_meanings"] = " ".join(status.name.lower() for status in Status)
    return attrs


def version_attrs(model: str) -> dict[str, Any]:
    return {"xgravity_version": __version__, "xgravity_format": FORMATS[model]}
