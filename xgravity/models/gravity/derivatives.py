"""Exact derivatives of welfare, from the model's equations linearised and transposed.

In log changes, with ``b`` for trade costs, ``a`` for productivity and ``pi`` for shares:

    prices     P_j = sum_i pi_ij (b_ij + p_i)
    income     y_i = a_i + (1 + psi) p_i - psi P_i
    spending   E_j e_j = Y_j y_j + dD_j
    trade      x_ij = e_j - theta (b_ij + p_i - P_j)
    balance    sum_j X_ij x_ij - sum_j X_ji x_ji + dD_i = 0
    welfare    sum_j omega_j (e_j - P_j)

`adjoints` explains the values that transposing them gives.
"""

from typing import NamedTuple

import numpy as np

from xgravity.models.adjoints import Closure, Derivatives, moves_with_income
from xgravity.models.deficits import Deficits
from xgravity.models.gravity.baselines import measure
from xgravity.models.gravity.equations import Hats
from xgravity.models.gravity.problems import Problems, Solutions
from xgravity.numerics.arrays import Floats, Integers, Mask
from xgravity.numerics.linear import solve_linear


class _Values(NamedTuple):
    income: Floats  # of y_i
    prices: Floats  # of P_j, per dollar of spending
    own_price: Floats  # of p_i; zero once mu is right


class _Transposed:
    def __init__(self, X: Floats, theta: float, psi: float, deficits: int) -> None:
        self.X, self.theta, self.psi = X, theta, psi
        base = measure(X[None], np.ones((1, len(X)), bool))
        self.Y, self.E, self.exports, self.imports = (
            values.T for values in (base.Y, base.E, base.exports, base.imports)
        )
        # Trade is held apart from domestic sales, beside which it could vanish in rounding.
        self.home, self.abroad = X.diagonal()[:, None], X.copy()
        np.fill_diagonal(self.abroad, 0.0)
        self.moving = base.D.T * moves_with_income(deficits)
        self.closure = Closure(self.abroad, self.Y[:, 0], self.Y[:, 0], self.moving[:, 0])

    def values(self, mu: Floats, omega: Floats | float, of_income: Floats | float) -> _Values:
        theta, psi = self.theta, self.psi
        bought = self.abroad.T @ mu - self.imports * mu  # sum_i X_ij (mu_i - mu_j)
        spending = (omega + bought) / self.E
        income = of_income + self.Y * spending
        income += self.closure.deficits(spending + mu) + self.closure.numeraire(mu)
        prices = (theta * bought - omega - psi * income) / self.E
        routes = self.home * prices + self.abroad @ (prices + theta * mu)
        routes -= theta * self.exports * mu
        return _Values(income, prices, routes + (1 + psi) * income)

    def solve(self, omega: Floats, of_income: Floats | float) -> Floats:
        trade = self.theta * (self.exports + self.imports) + self.imports
        slope = -np.where(trade > 0, trade, self.Y)  # of a price's value in its own mu, roughly
        start = self.values(0.0 * omega, omega, of_income).own_price
        per_dollar = self.Y / slope

        def apply(unknowns: Floats) -> Floats:
            return self.values(per_dollar * unknowns, 0.0, 0.0).own_price / self.Y

        return per_dollar * solve_linear(apply, -start / self.Y, omega / self.E)


def derivatives(
    problems: Problems, problem: int, members: Integers, group: Mask, solved: Solutions | None
) -> Derivatives:
    """Of a group's welfare, over the present ``members``: at the baseline, or as ``solved``."""
    row = problems.rows.baseline[problem]
    X, omega = problems.baselines.X[row], problems.baselines.E[row, members] * group
    if solved is not None:
        X, omega = solved.X_prime[problem], omega * Hats(*solved.hats).W_hat[problem, members]
    X, omega = X.take(members, axis=0).take(members, axis=1), omega[:, None] / omega.sum()
    system = _Transposed(X, problems.theta[problem], problems.psi[problem], problems.deficits)
    of_income: Floats | float = 0.0
    if problems.deficits == Deficits.MULTIPLICATIVE:  # whose welfare is divided by Xi_hat
        of_income = system.moving * system.closure.mean(omega / system.E, system.E[:, 0])
    mu = system.solve(omega, of_income)
    income, prices, _ = system.values(mu, omega, of_income)
    return Derivatives(X * (prices.T - system.theta * (mu - mu.T)), income[:, 0])
