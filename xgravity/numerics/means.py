"""Power means, and a logarithm that passes through zero. NumPy and the kernels both run these.

The mean of order ``r`` is (sum of share * x^r)^(1 / r), and the geometric mean at ``r = 0``::

    log_mean(sum(share * term(log_x, r)), r)

Terms take a form that keeps all its digits however near ``r`` is to zero.
"""

import numpy as np

from xgravity.numerics.arrays import Values
from xgravity.numerics.notation import if_positive

_NEAR_ZERO = 0.05


def term(log_x: Values, order: float) -> Values:
    """Turn a value into the form that is averaged."""
    if order == 0.0:
        return log_x
    if abs(order) < _NEAR_ZERO:
        return np.expm1(order * log_x)
    return np.exp(order * log_x)


def power(of_term: Values, order: float) -> Values:
    """Recover x^order from a term, or from a mean of terms. A mean of nothing gives 1."""
    if order == 0.0:
        return 1.0 + 0.0 * of_term
    if abs(order) < _NEAR_ZERO:
        return 1.0 + of_term
    return if_positive(abs(of_term), of_term, 1.0 + of_term)


def log_mean(mean_of_terms: Values, order: float) -> Values:
    """Recover the logarithm of the mean."""
    if order == 0.0:
        return mean_of_terms
    if abs(order) < _NEAR_ZERO:
        return np.log1p(mean_of_terms) * (1.0 / order)
    return np.log(power(mean_of_terms, order)) * (1.0 / order)


def soft_log(x: Values, floor: Values) -> Values:
    """Return log(x) well above ``floor``, and a value that is nearly linear in x below it."""
    half_root = 0.5 * np.sqrt(x * x + 4.0 * floor * floor)
    return np.log(if_positive(floor, 0.5 * x + half_root, x))


def soft_exp(y: Values, floor: Values) -> Values:
    """Undo `soft_log`."""
    x = np.exp(y)
    return x - floor * floor / x
