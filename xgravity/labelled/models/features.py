"""What the linked model has beyond tariffs and constant shares: its results, checks and arrays."""

from collections.abc import Collection
from typing import Any

import numpy as np

from xgravity.errors import InputError
from xgravity.inputs.labels import first_few
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.emissions import warn_of_units
from xgravity.labelled.execution.grid import Place
from xgravity.labelled.models.base import BatchInputs
from xgravity.models.linked.features import FeatureResults, FeatureRows, Features
from xgravity.numerics.arrays import Mask
from xgravity.schema.instruments import BY_SHOCK
from xgravity.schema.parameters import ASSUMPTIONS

# The results that each kind of data brings. Those of instruments and parameters are in their rows.
_OF_DATA = {
    "export_tax": ("export_tax_revenue_prime",),
    "uses": ("uses_prime",),
    "emissions": ("emissions_prime",),
}
_POOLED = ("inputs_prime", "final_prime")
_OF_USES = (*_POOLED, "uses_prime")
_BILATERAL = (*_OF_USES, "carbon_charge_prime")
_ROUNDING = 1e-12


def results_of(
    features: Collection[str], data: Collection[str], shocks: Collection[str], bilateral: bool
) -> list[str]:
    """Name the results of the features that are in play."""
    names = [name for kind in data for name in _OF_DATA.get(kind, ())]
    names += [name for shock in sorted(shocks) for name in BY_SHOCK[shock].results]
    names += [name for one in features if one in ASSUMPTIONS for name in ASSUMPTIONS[one].results]
    unwanted = _BILATERAL if not bilateral else _POOLED if "uses" in data else ()
    return [name for name in names if name not in unwanted]


def stack(given: BatchInputs) -> Features | None:
    """Gather a batch's features, or return None if the fast kernel can solve it."""
    batch, measured, stacks = given.batch, given.measured, dict[str, Any]()
    for name in FeatureRows._fields:
        if name in given.routes:
            stacks[name] = batch.stack_routes(given.routes[name])
        elif name in given.shocks:
            stacks[name] = batch.stack(given.shocks[name].values)
        elif name in given.parameters and np.any(
            given.parameters[name] != ASSUMPTIONS[name].default
        ):
            stacks[name] = batch.stack(given.parameters[name])
    if "uses" in measured:
        stacks["sourcing"] = measured["uses"].sourcing, batch.rows(measured["uses"].status.shape)
    if "export_tax_revenue_prime" in given.wanted and measured["flows"]["export_tax"].any():
        stacks["export_tax"] = batch.stack(batch.cut(measured["flows"]["export_tax"]))
    # Emissions alone change no equation, so `finish` can give them.
    wanted = set(given.wanted).intersection(FeatureResults._fields)
    if not stacks and not wanted - {"emissions_prime"}:
        return None
    if "emissions" in measured:
        stacks["emissions"] = batch.stack(batch.cut(measured["emissions"].values))
    return Features.of(int(np.prod(batch.shape)), not wanted.isdisjoint(_OF_USES), **stacks)


def review(place: Place, given: BatchInputs, checks: Checks) -> Mask | bool:
    """Warn of a carbon price in the wrong unit, and find scale economies that are too strong."""
    if "carbon_price" in given.shocks:
        emissions, flows = given.measured["emissions"], given.measured["flows"]
        price = np.nanmax(given.shocks["carbon_price"].values, initial=0)
        warn_of_units(price, emissions.values, flows["sector_Y"], checks)
    if "scale_elasticity" not in given.parameters:
        return False
    mu, theta = np.broadcast_arrays(given.parameters["scale_elasticity"], given.parameters["theta"])
    if (too_strong := mu * theta > 1 + _ROUNDING).any() and checks.raises:
        at = first_few(too_strong, 1)[0]
        raise InputError(
            f"Invalid scale_elasticity: it is {mu[at]:g}"
            f"{checks.in_sector(at[-1] if mu.shape[-1] > 1 else None)}{place.name(at)}, above "
            f"1 / theta, which is {1 / theta[at]:.4g}. There would be several equilibria.",
            "Lower it. At 1 / theta, the model is Krugman's.",
        )
    return np.asarray(too_strong.any(axis=-1))


def finish(
    place: Place, given: BatchInputs, results: dict[str, Any], checks: Checks
) -> dict[str, Any]:
    """Add the emissions that the fast kernel leaves out, and warn of goods that were forgone."""
    if "emissions_prime" in given.wanted and "emissions_prime" not in results:
        growth = np.nan_to_num(results["sector_Q_hat"]) + 0.0 * results["Y_hat"][..., None, :]
        results["emissions_prime"] = given.batch.cut(given.measured["emissions"].values) * growth
    if "forgone" in results and (forgone := np.nan_to_num(results["forgone"])).any():
        at = np.unravel_index(forgone.argmax(), forgone.shape)
        checks.notices.once(
            "forgone",
            f"The embargo leaves no source of {np.count_nonzero(forgone):,} good(s), which buyers "
            f"do without. The largest is {checks.route(int(at[-2]), int(at[-1]))}{place.name(at)}: "
            f"{100 * forgone[at]:.2g}% of that location's purchases. That spending goes to other "
            f"goods, and the loss of these is not counted in welfare.{place.caveat}",
            "To keep them, exempt their sectors.",
        )
    unwanted = {"forgone", *FeatureResults._fields}.difference(given.wanted)
    return {name: values for name, values in results.items() if name not in unwanted}
