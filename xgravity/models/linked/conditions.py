"""The equilibrium conditions as a square system, and the test of a solution."""

import numpy as np

from xgravity.models.blocs import bloc_balance
from xgravity.models.linked import equations
from xgravity.models.linked.economy import Economy, State
from xgravity.numerics.arrays import Floats
from xgravity.numerics.network import weak_blocs

COLLAPSED = 1e-3  # below this share of its baseline, spending is judged against that level


class Conditions:
    """One gap for each unknown, zero in equilibrium.

    A wage's is the location's log ratio of receipts to outlays. As in one sector, that of the
    largest trader gives way to the numeraire, and that of a weak bloc's leader to the bloc's own.
    """

    def __init__(self, economy: Economy, near: State) -> None:
        self.economy, self.scale = economy, spending_scale(economy, near)
        trade, self.blocs, self.anchors = np.abs(self._trade(near)), [], []
        for group in economy.groups:
            members, within = np.flatnonzero(group), trade[np.ix_(group, group)]
            self.anchors.append(members[(within + within.T).sum(axis=1).argmax()])
            self.blocs += [(members[i], group, bloc) for i, bloc in weak_blocs(within).items()]

    def gaps(self, state: State) -> Floats:
        receipts, outlays = balance(state)
        trade = self._trade(state) if self.blocs else np.empty(0)
        for leader, group, bloc in self.blocs:
            within = trade[np.ix_(group, group)]
            receipts[leader], outlays[leader] = bloc_balance(within, state.D[group], bloc)
        of_wages = np.log(receipts) - np.log(outlays)
        of_wages[self.anchors] = numeraire(self.economy, state.wages)
        of_costs, of_spending = sector_gaps(self.economy, state)
        return np.vstack([of_wages, of_costs, of_spending / self.scale])

    def _trade(self, state: State) -> Floats:
        return np.einsum("sij,si,sj->ij", self.economy.routes.abroad, state.appeal, state.demand)


def balance(state: State) -> tuple[Floats, Floats]:
    """Receipts and outlays in trade. Neither subtracts anything."""
    exports, imports = state.exports.sum(axis=0), state.imports.sum(axis=0)
    return exports + np.maximum(state.D, 0.0), imports + np.maximum(-state.D, 0.0)


def numeraire(economy: Economy, wages: Floats) -> Floats:
    """For each group, the log change in wages that restores its value added."""
    return np.log((economy.groups @ economy.production.value_added) / (economy.groups @ wages))


def sector_gaps(economy: Economy, state: State) -> tuple[Floats, Floats]:
    """The log costs and the spending that a state implies, less its own."""
    gamma, zeta, alpha, *_ = economy.production
    log_p = equations.costs(zeta, gamma, state.log_w, economy.log_a, state.log_P)
    E = equations.spending(gamma, alpha, state.Y, state.final)
    return log_p - state.log_p, (E - state.E) * economy.routes.has_source


def spending_scale(economy: Economy, state: State) -> Floats:
    scale = np.abs(state.E) + COLLAPSED * economy.base.sector_E
    return np.where(economy.routes.has_source, scale, 1.0)


def excess_demand(economy: Economy, state: State) -> Floats:
    """For labour, relative to its supply."""
    return equations.labour(economy.production.zeta, state.Y) / state.wages - 1


def largest_gaps(economy: Economy, state: State) -> Floats:
    """By location. Labour markets alone can clear while prices still move."""
    of_costs, of_spending = sector_gaps(economy, state)
    gaps = [excess_demand(economy, state), of_costs, of_spending / spending_scale(economy, state)]
    return np.abs(np.vstack(gaps)).max(axis=0)


def clears(economy: Economy, state: State, tol: float) -> bool:
    """Whether all equations hold, with markets judged against sales and against trade.

    A step of ``tol`` in a price moves demand by about (1 + theta) * tol.
    """
    limit = 10 * (1 + economy.theta.max()) * tol
    turnover = np.abs(state.Y).sum(axis=0) + np.abs(state.E).sum(axis=0)
    if not np.abs(excess_demand(economy, state) * state.wages / turnover).max() <= limit:
        return False
    conditions = Conditions(economy, state)
    gaps = np.abs(conditions.gaps(state))
    exact = gaps[1:].max() <= limit and gaps[0, conditions.anchors].max() <= limit
    return bool(exact and gaps[0].max() <= max(np.sqrt(tol), limit))


def is_equilibrium(economy: Economy, state: State, tol: float) -> bool:
    levels = np.vstack([state.final, np.exp(np.vstack([state.log_w, state.log_p, state.log_P]))])
    is_positive = np.all((levels > 0) & (levels < np.inf)) and not overspent(economy, state).any()
    return bool(is_positive) and clears(economy, state, tol)


def overspent(economy: Economy, state: State) -> Floats:
    """Spending that is negative by more than rounding, relative to its baseline."""
    return np.maximum(-state.E / spending_scale(economy, state) - 1e-9, 0.0)
