"""Exact derivatives of welfare, from the model's equations linearised and transposed.

In log changes, with ``b`` for trade costs, ``z`` for 1 + t and ``a`` for productivity:

    costs      p_is = zeta_is (w_i - a_is) + sum_k gamma_iks P_ik
    prices     P_js = sum_i pi_sij (b_sij + z_sij + p_is)
    trade      x_sij = dE_js / E_js - z_sij - theta_s (b_sij + z_sij + p_is - P_js)
    spending   dE_jk = sum_s gamma_jks sum_i X_sji x_sji + alpha_jk dI_j
    income     dI_j = V_j w_j + sum_si X_sij (t_sij x_sij + (1 + t_sij) z_sij) + dD_j
    balance    sum_sj X_sij x_sij - sum_sj X_sji x_sji + dD_i = 0
    welfare    sum_j omega_j (dI_j / I_j - sum_k alpha_jk P_jk)

`adjoints` explains the values that transposing them gives. No Jacobian is formed: the unknown
values come from passes over the flows, each about as dear as one step of a solver.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from xgravity.models.adjoints import Closure, Derivatives, moves_with_income
from xgravity.models.linked.hats import Hats
from xgravity.models.linked.problems import Problems, Production, Solutions
from xgravity.numerics.arrays import Floats, Integers, Mask
from xgravity.numerics.linear import inverse, solve_linear

_MOST_UNKNOWNS = 400_000  # to solve for at once, since GMRES keeps many copies of them


class Equilibrium(NamedTuple):
    """The point at which derivatives are taken, over the locations that are present."""

    X: Floats
    tariff: Floats
    production: Production
    theta: Floats
    moving: Floats  # the deficits that move with income
    W_hat: Floats

    @classmethod
    def of(
        cls, problems: Problems, problem: int, members: Integers, solved: Solutions | None
    ) -> "Equilibrium":
        """Return a problem's baseline, or else its solution."""
        rows, routes = problems.rows, np.s_[:, members[:, None], members]
        row, own = rows.baseline[problem], rows.production[problem]
        is_whole = members.size == problems.baselines.Y.shape[1]
        gamma, *shares = (values[own] for values in problems.production)
        production = Production(gamma[members], *(values[..., members] for values in shares))
        X, W_hat = problems.baselines.X[row], np.ones(len(members))
        change = problems.shocks.tariff_change.dense(rows.tariff_change[problem], 0.0)
        tariff = problems.baselines.tariff[row] + change
        if solved is not None:
            hats = Hats(*solved.hats[:, problem, members])
            X, W_hat = solved.X_prime[problem], hats.W_hat
            l_hat = problems.shocks.l_hat[rows.l_hat[problem], members]
            wages = production.value_added * hats.nw_hat * l_hat
            production = production._replace(value_added=wages, spending=hats.spending_prime)
        moving = problems.baselines.D[row, members] * moves_with_income(problems.deficits)
        X, tariff = (
            np.ascontiguousarray(each if is_whole else each[routes]) for each in (X, tariff)
        )
        return cls(X, tariff, production, problems.theta[rows.theta[problem]], moving, W_hat)


class _Values(NamedTuple):
    """By (sector, location, column) or (location, column)."""

    mu: Floats
    sales: Floats  # of a dollar of Y_is
    cost: Floats  # of p_is
    income: Floats  # of a dollar of I_j
    prices: Floats  # of P_js, per dollar of spending
    wage: Floats  # of w_i; zero once mu is right


class _Transposed:
    def __init__(self, point: Equilibrium) -> None:
        self.X, self.t, production, theta, moving, _ = point
        self.gamma, self.theta = production.gamma, theta[:, None, None]
        self.zeta, self.alpha, self.V, self.I = (values[..., None] for values in production[1:5])
        self.paid = self.X * (1 + self.t)
        # Trade is held apart from domestic sales, beside which it could vanish in rounding.
        self.abroad = self.X * ~np.eye(len(moving), dtype=bool)
        self.home = np.einsum("sii->si", self.X)[..., None]
        self.exports, self.imports = (self.abroad.sum(axis=axis)[..., None] for axis in (2, 1))
        self.Y, self.E = self.home + self.exports, self.paid.sum(axis=1)[..., None]
        self.per_Y, self.per_E = (1 / np.where(x > 0, x, np.inf) for x in (self.Y, self.E))
        self.revenue = np.einsum("sij,sij->sj", self.X, self.t)[..., None]
        self.kept = 1 - (self.alpha * self.revenue * self.per_E).sum(axis=0)  # not paid as tariffs
        self.closure = Closure(self.abroad.sum(axis=0), self.V[:, 0], self.Y.sum(0)[:, 0], moving)

    def _spending(self, mu: Floats, sales: Floats, omega: Floats | float) -> tuple[Floats, Floats]:
        """Return the values of a dollar of E_js and of I_j.

        That of a dollar of X_sij is sales_is + mu_i - mu_j + t_sij income_j.
        """
        flows = self.abroad.mT @ (sales + mu) - self.imports * mu + self.home * sales
        income = (omega / self.I + (self.alpha * self.per_E * flows).sum(axis=0)) / self.kept
        return self.per_E * (flows + self.revenue * income), income

    def sweep(self, mu: Floats, sales: Floats, cost: Floats, omega: Floats | float) -> _Values:
        """Improve the values of sales and costs, and all that follows. The right ones stay."""
        if self.gamma.size:
            spending, _ = self._spending(mu, sales, omega)
            gap = _within(self.gamma.mT, spending) - sales
            sales = sales + _within(self._leontief.mT, gap)
        spending, income = self._spending(mu, sales, omega)
        in_costs = _within(self.gamma, cost) if self.gamma.size else 0.0
        prices = self.per_E * (in_costs - omega * self.alpha) + self.theta * spending

        # The sum over importers of the cost elasticities, as in `by_route`.
        trade = self.abroad @ (mu + income) - self.exports * mu + self.home * income
        implied = self.paid @ (prices - self.theta * income) + self.theta * (trade - self.Y * sales)
        cost = cost + _within(self._leontief, implied - cost) if self.gamma.size else implied

        wage = (self.zeta * cost).sum(axis=0) + self.V * income
        wage += self.closure.deficits(income + mu) + self.closure.numeraire(mu)
        return _Values(mu, sales, cost, income, prices, wage)

    def solve(self, omega: Floats, guess: Floats | None = None) -> tuple[_Values, Floats]:
        """Find the values that a sweep leaves alone, and the unknowns behind them, per dollar."""
        n_sectors, n = self.Y.shape[:2]

        def swept(unknowns: Floats, omega: Floats | float) -> tuple[_Values, Floats]:
            blocks = unknowns.reshape(-1, n, unknowns.shape[-1])
            mu = self._wage_inverse @ blocks[0]
            if not self.gamma.size:
                none = np.zeros((n_sectors, *mu.shape))
                new = self.sweep(mu, none, none, omega)
                return new, new.wage / self.V
            sales, cost = blocks[1 : 1 + n_sectors], blocks[1 + n_sectors :]
            new = self.sweep(mu, sales, self.theta * self.Y * cost, omega)
            gaps = [new.wage / self.V], sales - new.sales, cost - self.per_Y / self.theta * new.cost
            return new, np.concatenate(gaps).reshape(unknowns.shape)

        start = np.zeros((n * (1 + 2 * n_sectors) if self.gamma.size else n, omega.shape[1]))
        gaps = -swept(start, omega)[1]
        unknowns = solve_linear(lambda x: swept(x, 0.0)[1], gaps, omega / self.I, guess)
        return swept(unknowns, omega)[0], unknowns

    @cached_property
    def _leontief(self) -> Floats:
        """Return each location's inverse over the inputs that it buys at home."""
        at_home = (self.home * self.per_E).swapaxes(0, 1) * self.gamma
        return inverse(np.eye(len(self.X)) - at_home)

    @cached_property
    def _wage_inverse(self) -> Floats:
        """Map values of wages per dollar to a rough ``mu``, as if no input were traded."""
        passed_on = _within(self._leontief.mT, self.zeta) if self.gamma.size else self.zeta
        pi = self.paid * self.per_E.mT
        weights = self.theta * passed_on * self.X
        np.einsum("sii->si", weights)[...] += (self.alpha * self.V)[..., 0]
        slopes = (weights @ pi.mT).sum(axis=0)
        np.fill_diagonal(slopes, 0.0)
        slopes += self.closure.numeraire(np.eye(len(slopes))) - np.diag(slopes.sum(axis=1))
        return inverse(slopes / self.V)

    def by_route(self, values: _Values, whose: Integers) -> tuple[Floats, Floats]:
        """Differentiate in log costs and in rates. Importer j takes column ``whose[j]``."""
        own = (..., np.arange(len(whose)), whose)
        flow = values.sales[..., whose] + (values.mu[:, whose] - values.mu[own])
        flow += self.t * values.income[own]
        cost = self.paid * values.prices[own][:, None] - self.theta * self.X * flow
        return cost, (cost - self.X * flow) / (1 + self.t) + self.X * values.income[own]


def _within(matrices: Floats, values: Floats) -> Floats:
    """Return each location's matrix times its values by sector."""
    return (matrices @ values.swapaxes(0, 1)).swapaxes(0, 1)


def derivatives(
    problems: Problems, problem: int, members: Integers, group: Mask, solved: Solutions | None
) -> Derivatives:
    """Differentiate a group's welfare over the ``members``, at the baseline or as ``solved``."""
    point = Equilibrium.of(problems, problem, members, solved)
    spending = problems.production.spending[problems.rows.production[problem], members]
    system, omega = _Transposed(point), (spending * group * point.W_hat)[:, None]
    values, _ = system.solve(omega / omega.sum())
    cost, tariff = system.by_route(values, np.zeros(len(members), int))
    return Derivatives(cost, -(system.zeta * values.cost)[..., 0], tariff)


def own_tariff_slopes(
    point: Equilibrium, omega: Floats, guess: Floats | None
) -> tuple[Floats, Floats]:
    """Return, for each route's rate, the slope of the welfare of the player that imports on it.

    ``omega`` weights welfare by (location, player), and no location belongs to two players. The
    unknowns, by player, are returned too, as a ``guess`` for a point nearby.
    """
    system, slopes, unknowns = _Transposed(point), np.zeros(point.X.shape), []
    at_once = max(1, _MOST_UNKNOWNS // (2 * system.Y.size))
    for first in range(0, omega.shape[1], at_once):
        some = np.s_[:, first : first + at_once]
        values, found = system.solve(omega[some], None if guess is None else guess[some])
        slopes += system.by_route(values, omega[some].argmax(axis=1))[1] * omega[some].any(axis=1)
        unknowns.append(found)
    return slopes, np.hstack(unknowns)
