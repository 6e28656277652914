"""The article's algorithm, step by step (Campos, Reggio and Timini 2025, sections 2.4 and 2.5)."""

import numpy as np

from xgravity.models.gravity.conditions import clears
from xgravity.models.gravity.economy import Economy, State
from xgravity.models.search import Search

_ROUNDING = 1e-15
_CHECK_EVERY = 50


def iterate(economy: Economy, search: Search, max_iter: int) -> State:
    """Iterate until prices settle, turn to NaN, or ``max_iter`` is spent. The caller judges."""
    X, B, c_hat = economy.X, economy.B, economy.c_hat
    theta, psi = economy.theta, economy.psi
    constant_deficits = economy.rule.level.any()

    # Step 0
    E, Y = economy.E, economy.Y
    Y_bar = Y.sum()
    delta = economy.rule.level / Y
    xi_hat = economy.rule.ratio * Y / E
    p_hat, P_hat, Xi_hat = np.ones(len(Y)), np.ones(len(Y)), 1.0
    sales_shares = X / Y[:, None] * B
    spending_shares = X / E[None, :] * B

    next_check = 0
    for iteration in range(min(max_iter, search.max_iter - search.n_iter)):
        Y_hat = c_hat * p_hat * (p_hat / P_hat) ** psi

        # Step 0.5. In a group cut off from the rest, 1 + delta is no longer E / Y.
        if constant_deficits:
            xi_hat = (1 + delta / Y_hat) * (Y / E) / Xi_hat

        # Step 1
        Xi_hat = Y_bar / np.sum(xi_hat * Y_hat * E)

        # Step 2
        demand = sales_shares @ (xi_hat * Y_hat * P_hat**theta)
        p_next = (Xi_hat * P_hat**psi / c_hat * demand) ** (1 / (1 + theta + psi))

        # Step 3
        P_hat = (p_next**-theta @ spending_shares) ** (-1 / theta)

        # Step 4
        step = np.abs(p_next - p_hat)
        p_hat = p_next
        search.n_iter += 1
        search.crit = float(step.max())
        if not np.isfinite(search.crit):
            break

        # The article stops at a small step. That is too early when some prices are tiny or
        # trade is, so go on until markets clear or rounding leaves nothing to gain.
        if np.all(step <= _ROUNDING * p_hat):
            break
        if search.crit < search.tol and iteration >= next_check:
            if clears(economy, economy.at(np.log(p_hat)), search.tol):
                break
            next_check = iteration + _CHECK_EVERY

    return economy.at(np.log(p_hat))
