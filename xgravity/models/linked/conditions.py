"""The test of a solution, by all the equations. NumPy and the general solver both run this."""

import numpy as np

from xgravity.models.linked.economy import Economy, State
from xgravity.numerics.arrays import Values
from xgravity.numerics.notation import (
    each,
    highest,
    if_positive,
    largest,
    packs,
    repeated,
    summed,
    total,
)

# An imbalance of trade counts for this much in a step, so that what is left of it is `NEGLIGIBLE`.
WEIGHT_OF_IMBALANCE = 0.03
_COLLAPSED = 1e-3  # below this share of its baseline, spending is judged against that level
_ROUNDING = 1e-9


def largest_allowed(theta: Values, tol: float) -> float:
    """Return the largest gap that a solution may leave.

    A step of ``tol`` in a price moves demand by about (1 + theta) * tol.
    """
    steepest = 0.0
    for value in theta:
        steepest = max(steepest, value)
    return 10 * (1 + steepest) * tol


def excess_demand(e: Economy, x: State, i: Values) -> Values:
    """Return the wages that sales pay for, less those earned, as a share of the latter."""
    paid = repeated(0.0)
    for s in each(len(e.sectors.Y)):
        share = e.sectors.labour_share[s, i] * x.sectors.labour_intensity[s, i]
        paid += summed(share * x.sectors.sales[s, i])
    earned = e.locations.V[i] * x.locations.V_hat[i]
    return if_positive(e.locations.is_present[i], paid / earned - 1.0, 0.0)


def excess_income(e: Economy, x: State, i: Values) -> Values:
    """Return income less final spending, relative to the sum of its sources."""
    new = x.locations
    sources = (
        e.locations.V[i] * new.V_hat[i] + abs(new.revenue[i]) + abs(new.D[i] + new.transfer[i])
    )
    return if_positive(e.locations.is_present[i], (new.income[i] - new.spending[i]) / sources, 0.0)


def overspent(e: Economy, x: State, s: Values, i: Values) -> Values:
    """Return spending that is negative by more than rounding, relative to its baseline."""
    E = x.sectors.E[s, i]
    below_zero = -E / (abs(E) + _COLLAPSED * e.sectors.E[s, i]) - _ROUNDING
    return if_positive(below_zero, below_zero, 0.0)


def largest_gap(e: Economy, x: State) -> float:
    """Return the largest gap in prices, markets and budgets; NaN unless all levels are positive."""
    n_sectors, width = e.sectors.Y.shape
    worst = checksum = repeated(0.0)
    for i in packs(0, width):
        gap = abs(excess_demand(e, x, i)) + abs(excess_income(e, x, i))
        logarithms = np.log(x.locations.spending[i]) + x.locations.log_C[i] + x.locations.log_V[i]
        checksum = checksum + if_positive(e.locations.is_present[i], logarithms + gap, 0.0)
        worst = np.maximum(worst, gap)
        for s in each(n_sectors):
            gaps = np.maximum(abs(x.gaps.price[s, i]), abs(x.gaps.size[s, i]))
            worst = np.maximum(worst, highest(gaps))
            both = x.gaps.price[s, i] + x.gaps.size[s, i]
            checksum += summed(if_positive(overspent(e, x, s, i), np.nan, both))
    return largest(worst) + 0.0 * total(checksum)
