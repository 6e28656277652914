"""The equilibrium conditions as a square system, its Jacobian, and the test of a solution."""

import numpy as np

from xgravity.models.blocs import bloc_balance, bloc_deficit
from xgravity.models.gravity.economy import Economy, State
from xgravity.numerics.arrays import Floats, Mask
from xgravity.numerics.network import weak_blocs


class Conditions:
    """One log ratio for each location, zero in equilibrium.

    Most are a location's receipts over its outlays. The largest trader's follows from the rest
    (Walras' law), so it gives way to the numeraire. The leader of a weakly linked bloc gives way
    to the bloc's own balance, which its members' balances would state only to within rounding.
    """

    def __init__(self, economy: Economy, near: State) -> None:
        self.economy = economy
        trade = near.shares * np.abs(near.E)
        self.blocs = weak_blocs(trade)
        self.anchor = int((trade + trade.T).sum(axis=1).argmax())

    def gaps(self, state: State) -> Floats:
        receipts, outlays = (side.copy() for side in state.balance)
        for leader, bloc in self.blocs.items():
            receipts[leader], outlays[leader] = bloc_balance(state.trade, state.D, bloc)
        gaps = np.log(receipts) - np.log(outlays)
        Y = self.economy.Y
        gaps[self.anchor] = (
            np.log(state.Y.sum() / Y.sum()) if self.economy.own else state.log_p @ Y / Y.sum()
        )
        return gaps

    def jacobian(self, state: State) -> Floats:
        """Derivatives of the gaps in log prices. Below, ``d_x[j, k]`` is dx_j / dlog p_k."""
        economy, theta = self.economy, self.economy.theta
        d_log_P = state.shares.T + np.diag(state.home)
        d_Y = np.diag(economy.own * state.Y) - economy.psi * state.Y[:, None] * d_log_P
        Xi_hat = 1.0 / (1.0 + state.mean_excess)
        deficit_share = Xi_hat * (economy.rule.excess - state.mean_excess)
        d_log_Xi = -(deficit_share @ d_Y) / state.Y.sum()
        d_D = deficit_share[:, None] * d_Y + np.outer(state.E - economy.rule.level, d_log_Xi)
        d_demand = theta * state.E[:, None] * d_log_P + d_Y + d_D
        d_home = theta * state.home[:, None] * (state.shares.T - np.diag(state.foreign))

        d_exports = state.shares @ d_demand - np.diag(theta * state.exports)
        d_financed = state.D[:, None] * d_home + state.home[:, None] * d_D
        d_receipts = d_exports + (state.D > 0)[:, None] * d_financed
        d_outlays = (
            state.foreign[:, None] * d_Y
            - state.Y[:, None] * d_home
            - (state.D <= 0)[:, None] * d_financed
        )
        receipts, outlays = state.balance
        jacobian = d_receipts / receipts[:, None] - d_outlays / outlays[:, None]

        def d_flow(sellers: Mask) -> Floats:
            shares = state.shares * np.outer(sellers, ~sellers)
            return shares.sum(axis=0) @ d_demand - theta * (shares @ state.E)

        for leader, bloc in self.blocs.items():
            inflow, outflow = bloc_balance(state.trade, state.D, bloc)
            deficit = bloc_deficit(state.D, bloc)
            d_deficit = d_D[bloc].sum(axis=0)
            jacobian[leader] = (d_flow(bloc) + (deficit > 0) * d_deficit) / inflow - (
                d_flow(~bloc) - (deficit < 0) * d_deficit
            ) / outflow
        jacobian[self.anchor] = (
            d_Y.sum(axis=0) / state.Y.sum() if economy.own else economy.Y / economy.Y.sum()
        )
        return jacobian


def clears(economy: Economy, state: State, tol: float) -> bool:
    """Whether markets clear, judged against income and against trade, and the numeraire holds.

    A step of ``tol`` in a price moves excess demand by about (1 + theta + psi) * tol.
    """
    limit = 10 * (1 + economy.theta + economy.psi) * tol
    if not np.abs(state.excess_demand).max() <= limit:
        return False
    conditions = Conditions(economy, state)
    gaps = np.abs(conditions.gaps(state))
    if economy.own and not gaps[conditions.anchor] <= limit:
        return False
    gaps[conditions.anchor] = 0.0
    return bool(gaps.max() <= max(np.sqrt(tol), limit))
