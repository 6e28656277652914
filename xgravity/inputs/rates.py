"""Tell tariff rates from percentages."""

import numpy as np

from xgravity.numerics.arrays import Floats

RATE_RULE = "Is it in percent? Rates are fractions: 0.25 for 25%."
RATE_TITLES = r"((applied|mfn|ad_valorem|tariff|duty)_)*(tariffs?|rates?|mfn)"

# Below these, rates are those of trade wars; above, they are meant to be prohibitive.
_PERCENTAGES = (4.0, 500.0)


def looks_like_percent(rates: Floats, highest: float) -> float | None:
    """The median of the positive rates, if that is more plausible as a percentage."""
    low, high = _PERCENTAGES
    if not highest > low:
        return None
    typical = float(np.median(rates[rates > 0]))
    return typical if low < typical <= high else None
