"""Check a baseline's emissions, and that a carbon price is in their unit."""

from dataclasses import dataclass

import numpy as np

from xgravity.inputs.labels import first_few
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.flows import CheckedFlows
from xgravity.labelled.checks.production import Faults, cleaned
from xgravity.labelled.execution.grid import Place
from xgravity.models.outcomes import Status
from xgravity.numerics.arrays import Floats

# The world emits about 0.2 kg for each dollar of sales. So prices of 1 to 1,000 dollars a tonne lie
# between these shares of sales, and a usual price that slips by a thousand lies outside them.
_TOO_LOW, _TOO_HIGH = 1e-4, 1.0


@dataclass(frozen=True)
class CheckedEmissions:
    """Emissions over (..., sector, location), with NaN where a location is absent."""

    values: Floats
    status: np.ndarray

    def __getitem__(self, name: str) -> Floats:
        return self.values.copy()


def check_emissions(
    checks: Checks, place: Place, flows: CheckedFlows, values: np.ndarray
) -> CheckedEmissions:
    """Count NaN as zero, and leave out the emissions of sectors that sell nothing."""
    faults, Y = Faults(checks, place, flows), flows["sector_Y"]
    values = cleaned("emissions", values, faults) + 0.0 * Y
    if (idle := (values > 0) & (Y == 0)).any():
        checks.notices.once(
            "idle emissions",
            f"{idle.sum():,} sector(s) have emissions and no sales, such as "
            f"{faults.name(first_few(idle, 1)[0])}. Those emissions are left out: "
            f"{100 * values[idle].sum() / np.nansum(values):.2g}% of all.{place.caveat}",
            "Add them to a sector that has sales.",
        )
        values[idle] = 0.0
    invalid = np.broadcast_to(faults.invalid, values.shape[:-2])
    return CheckedEmissions(values, np.where(invalid, Status.INVALID_INPUT, Status.NOT_CONVERGED))


def warn_of_units(price: float, emissions: Floats, sales: Floats, checks: Checks) -> None:
    """Warn if a price on all the world's emissions would be an implausible share of its sales."""
    emitted, sold = np.nansum(emissions + 0.0 * sales), np.nansum(sales + 0.0 * emissions)
    if price > 0 and sold > 0 and not _TOO_LOW < (share := price * emitted / sold) < _TOO_HIGH:
        checks.notices.once(
            "carbon units",
            f"A carbon price of {price:g} on all emissions would be {100 * share:,.4g}% of world "
            "sales, where 100 dollars a tonne is about 2%. Is there a slip of units?",
            "The price times the unit of emissions must be the unit of flows: millions of tonnes "
            "with millions of dollars give dollars a tonne.",
        )
