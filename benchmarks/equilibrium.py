"""The equilibrium conditions and the article's iteration, sharing no code with xgravity."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Model:
    """One problem in plain arrays. ``B`` is the factor on each flow before prices move."""

    X: np.ndarray
    B: np.ndarray
    theta: float
    psi: float
    deficits: str = "constant"
    c_hat: np.ndarray | float = 1.0
    xi_hat: np.ndarray | float = 1.0

    def accounts(self, p: np.ndarray, P: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """New income and expenditure. Multiplicative deficits solve the universal system."""
        Y, E = self.X.sum(axis=1, dtype=p.dtype), self.X.sum(axis=0, dtype=p.dtype)
        trade = Y + E - 2 * self.X.diagonal()
        # The manual counts such deficits as zero. A result's universal xi_hat does so already.
        if (np.abs(E - Y) <= 1e-10 * trade).all() and self.deficits != "universal":
            E = Y
        income = Y * self.c_hat * p * (p / P) ** self.psi
        if self.deficits == "constant":
            return income, income + (E - Y)
        if self.deficits == "balanced":
            return income, income
        spending = self.xi_hat * E / Y * income
        return income, spending * income.sum() / spending.sum()

    def price_index(self, p: np.ndarray) -> np.ndarray:
        shares = self.X / self.X.sum(axis=0, dtype=p.dtype)
        return (p**-self.theta @ (shares * self.B)) ** (-1 / self.theta)

    def violation(self, p_hat: np.ndarray, **reported: np.ndarray) -> float:
        """The largest relative error in any condition or reported variable; inf if not positive."""
        with np.errstate(all="ignore"):
            p = np.asarray(p_hat, np.longdouble)
            P = self.price_index(p)
            income, spending = self.accounts(p, P)
            levels = np.array([p, P, income, spending])
            if not (np.isfinite(levels).all() and (levels > 0).all()):
                return np.inf
            Y, E = self.X.sum(axis=1), self.X.sum(axis=0)
            flows = self.X * self.B * np.outer(p**-self.theta, P**self.theta * spending / E)
            trade = flows - np.diag(flows.diagonal())
            volume = trade.sum(axis=0) + trade.sum(axis=1)
            excess_demand = np.abs(flows.sum(axis=1) - income)
            errors = [
                excess_demand / income,
                # Beside income, any prices would seem to clear a nearly closed economy.
                excess_demand / (volume + 1e-5 * income) / 100,
                np.abs(income.sum() / Y.sum() - 1),
            ]
            if self.deficits == "multiplicative":
                scale = E / Y * income / spending
                spending, flows = spending * scale, flows * scale
            expected = {"P_hat": P, "Y_prime": income, "E_prime": spending, "X_prime": flows}
            for name, values in reported.items():
                base = np.maximum(spending, income)
                base = P if name == "P_hat" else base
                errors.append(np.abs(values - expected[name]) / base)
        return float(np.nan_to_num(np.max([np.max(error) for error in errors]), nan=np.inf))

    def paper_prices(self, max_iter: int) -> np.ndarray:
        """Where the article's iteration ends, right or wrong."""
        Y, E = self.X.sum(axis=1), self.X.sum(axis=0)
        K, theta, psi = self.X * self.B, self.theta, self.psi
        p = P = np.ones(len(Y))
        with np.errstate(all="ignore"):
            for _ in range(max_iter):
                spending = self.accounts(p, P)[1]
                demand = K @ (spending / E * P**theta) * Y.sum() / spending.sum()
                p, last = (demand * P**psi / (Y * self.c_hat)) ** (1 / (1 + theta + psi)), p
                P = (p**-theta @ K / E) ** (-1 / theta)
                if not np.abs(p / last - 1).max() > 1e-14:
                    break
        return p
