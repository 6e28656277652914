"""The model's equations. ``i`` exports, ``j`` imports, and ``s`` and ``k`` are sectors."""

from typing import NamedTuple

import numpy as np

from xgravity.numerics.arrays import Floats, Values


def costs(zeta: Floats, gamma: Floats, log_w: Floats, log_a: Floats, log_P: Floats) -> Floats:
    """Log p_hat_is, where p_hat_is = (w_hat_i / a_hat_is)^zeta_is prod_k P_hat_ik^gamma_iks."""
    of_inputs = np.einsum("iks,ki->si", gamma, log_P) if gamma.size else 0.0
    return zeta * (log_w - log_a) + of_inputs


def weights(pi: Floats, log_B: Floats, t: Floats, t_prime: Floats, theta: Floats) -> Floats:
    """Log K_sij before any cost moves: K = pi B ((1 + t') / (1 + t))^-theta p_hat_is^-theta."""
    return np.log(pi) + log_B - theta[:, None, None] * (np.log1p(t_prime) - np.log1p(t))


def prices(sum_of_K: Floats, theta: Floats) -> Floats:
    """Log P_hat_js, where P_hat_js^-theta = sum_i K_sij."""
    return np.log(sum_of_K) / -theta[:, None]


def trade(untaxed: Floats, appeal: Floats, demand: Floats) -> Floats:
    """X'_sij = K_sij P_hat_js^theta E'_js / (1 + t'_sij), in three factors.

    They are the weights over 1 + t', then p_hat^-theta, and P_hat^theta E'. Sums of trade over
    one side thus take a product of a matrix and a vector.
    """
    return untaxed * appeal[:, :, None] * demand[:, None, :]


def spending(gamma: Floats, alpha: Floats, Y: Floats, final: Floats) -> Floats:
    """E'_jk = sum_s gamma_jks Y'_js + alpha_jk I'_j, where ``final`` is I' = V' + R' + D'."""
    return (np.einsum("jks,sj->kj", gamma, Y) if gamma.size else 0.0) + alpha * final


def labour(zeta: Floats, Y: Floats) -> Floats:
    """Wages paid, sum_s zeta_is Y'_is, which must equal V'_i = w_hat_i l_hat_i V_i."""
    return (zeta * Y).sum(axis=0)


class Hats(NamedTuple):
    """Everything reported by location."""

    W_hat: Values
    rw_hat: Values
    nw_hat: Values
    P_hat: Values
    Y_hat: Values
    E_hat: Values
    Q_hat: Values
    xi_hat: Values
    Y_prime: Values
    E_prime: Values
    spending_prime: Values
    revenue_prime: Values
    exports_hat: Values
    imports_hat: Values
    trade_hat: Values
    domestic_hat: Values


class SectorHats(NamedTuple):
    """Everything reported by sector and location. A change from a base of zero is NaN."""

    p_hat: Values
    sector_P_hat: Values
    sector_Y_hat: Values
    sector_Q_hat: Values
    sector_E_hat: Values
    employment_hat: Values
