"""The model's equations, location by location, in the article's symbols.

Every solver uses these functions: on NumPy arrays as they stand, and compiled into the kernel.
They must therefore stay plain arithmetic, with ``np.exp``, ``np.log`` and ``np.maximum``.
"""

from typing import NamedTuple

import numpy as np

from xgravity.numerics.arrays import Values


def price_index(spending_weight: Values, E: Values, theta: float) -> Values:
    """Log P_hat, from ``spending_weight``: the sum over i of X_ij B_ij p_hat_i^-theta."""
    return np.log(spending_weight / E) * (-1.0 / theta)


def income(
    Y: Values, c_hat: Values, log_p: Values, log_P: Values, own: float, psi: float
) -> Values:
    """Y' = Y c_hat p_hat^own P_hat^-psi, where ``own`` is 1 + psi unless income is held fixed."""
    return Y * c_hat * np.exp(own * log_p - psi * log_P)


def isolated_price(c_hat: Values, domestic_weight: Values, theta: float, psi: float) -> Values:
    """Log p_hat that leaves income unchanged without trade; the weight is X_ii B_ii / E_i."""
    return -np.log(c_hat) - psi / theta * np.log(domestic_weight)


def balance(
    exports: Values, Y_prime: Values, D_prime: Values, home: Values, foreign: Values
) -> tuple[Values, Values]:
    """Market clearing, exports + home * (Y' + D') = Y', as two positive sides.

    ``home`` and ``foreign`` are shares of spending. Neither side subtracts anything, so their
    ratio keeps its precision however small trade is beside income.
    """
    receipts = exports + home * np.maximum(D_prime, 0.0)
    outlays = foreign * Y_prime + home * np.maximum(-D_prime, 0.0)
    return receipts, outlays


class Levels(NamedTuple):
    """A location's accounts, in the baseline or the counterfactual."""

    Y: Values
    E: Values
    exports: Values
    imports: Values
    domestic: Values


class Hats(NamedTuple):
    """Everything reported by location."""

    p_hat: Values
    P_hat: Values
    rp_hat: Values
    Y_hat: Values
    E_hat: Values
    Q_hat: Values
    W_hat: Values
    rw_hat: Values
    nw_hat: Values
    xi_hat: Values
    Y_prime: Values
    E_prime: Values
    exports_hat: Values
    imports_hat: Values
    trade_hat: Values
    domestic_hat: Values


def hats(
    old: Levels, new: Levels, log_p: Values, log_P: Values, l_hat: Values, Xi_hat: float
) -> Hats:
    """The article's "Remaining calculations" and table. A zero base gives 0/0, which is NaN."""
    p_hat = np.exp(log_p)
    P_hat = np.exp(log_P)
    Y_hat = new.Y / old.Y
    E_hat = new.E / old.E
    nw_hat = Y_hat / l_hat
    real_exports = new.exports / p_hat
    real_imports = new.imports / P_hat
    return Hats(
        p_hat=p_hat,
        P_hat=P_hat,
        rp_hat=p_hat / P_hat,
        Y_hat=Y_hat,
        E_hat=E_hat,
        Q_hat=Y_hat / p_hat,
        W_hat=E_hat / (l_hat * P_hat),
        rw_hat=nw_hat / P_hat,
        nw_hat=nw_hat,
        xi_hat=E_hat / (Xi_hat * Y_hat),
        Y_prime=new.Y,
        E_prime=new.E,
        exports_hat=real_exports / old.exports,
        imports_hat=real_imports / old.imports,
        trade_hat=(real_exports + real_imports) / (old.exports + old.imports),
        domestic_hat=new.domestic / (P_hat * old.domestic),
    )
