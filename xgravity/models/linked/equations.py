"""The model's equations. ``i`` exports, ``j`` imports, and ``s`` and ``k`` are sectors."""

from typing import NamedTuple

import numpy as np

from xgravity.numerics.arrays import Floats, Values


def costs(zeta: Floats, gamma: Floats, log_w: Floats, log_a: Floats, log_P: Floats) -> Floats:
    """Log p_hat_is, where p_hat_is = (w_hat_i / a_hat_is)^zeta_is prod_k P_hat_ik^gamma_iks."""
    of_inputs = np.einsum("iks,ki->si", gamma, log_P) if gamma.size else 0.0
    return zeta * (log_w - log_a) + of_inputs


def weights(pi: Floats, B: Floats, t: Floats, t_prime: Floats, theta: Floats) -> Floats:
    """Shares of spending after the shock, before any price moves."""
    return pi * B * ((1 + t_prime) / (1 + t)) ** -theta[:, None, None]


def shares(weights: Floats, log_p: Floats, theta: Floats) -> tuple[Floats, Floats]:
    """New shares of spending, and log P_hat_js. Both are 0 for a good that is not bought."""
    K = weights * np.exp(-theta[:, None] * log_p)[:, :, None]
    total = K.sum(axis=1)
    total[~weights.any(axis=1)] = 1.0
    return K / total[:, None, :], -np.log(total) / theta[:, None]


def trade(shares: Floats, E: Floats, t_prime: Floats) -> Floats:
    """X'_sij, before tariffs."""
    return shares * E[:, None, :] / (1 + t_prime)


def spending(gamma: Floats, alpha: Floats, Y: Floats, final: Floats) -> Floats:
    """E'_jk = sum_s gamma_jks Y'_js + alpha_jk I'_j, where ``final`` is I' = V' + R' + D'."""
    return (np.einsum("jks,sj->kj", gamma, Y) if gamma.size else 0.0) + alpha * final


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
