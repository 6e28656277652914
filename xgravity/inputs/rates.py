"""Tell tariff rates from percentages, and ratios from rates of growth."""

import numpy as np

from xgravity.numerics.arrays import Floats

RATE_RULE = "Is it in percent? Rates are fractions: 0.25 for 25%."
RATE_TITLES = r"((applied|mfn|ad_valorem|tariff|duty)_)*(tariffs?|rates?|mfn)"

# Below these, rates are those of trade wars; above, they are meant to be prohibitive.
_PERCENTAGES = (4.0, 500.0)


def looks_like_percent(rates: Floats, highest: float) -> float | None:
    """Return the median of the positive rates, if that is more plausible as a percentage."""
    low, high = _PERCENTAGES
    if not highest > low:
        return None
    typical = float(np.median(rates[rates > 0]))
    return typical if low < typical <= high else None


def looks_like_growth(ratios: Floats) -> float | None:
    """Return the median of the ratios other than 1, if they are more plausible as growth rates.

    Ratios near zero are meant to be extreme, and so are small ones among ordinary ones.
    """
    changed = ratios[(ratios != 1) & (ratios > 0)]
    if not changed.size or changed.max() > 0.5:
        return None
    typical = float(np.median(changed))
    return typical if 1e-3 < typical <= 0.25 else None


def about_growth(typical: float) -> str:
    """Say what a ratio means, and how to write the rise that it resembles."""
    return (
        f"A ratio of {typical:g} is a fall of {100 * (1 - typical):g}%. For a rise of "
        f"{100 * typical:g}%, give {1 + typical:g}."
    )
