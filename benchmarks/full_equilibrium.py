"""The full model's conditions and two plain ways to solve them, sharing no code with xgravity."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import SimpleNamespace

import numpy as np
from scipy.optimize import root

Values = np.ndarray | float


def ces(shares: np.ndarray, prices: np.ndarray, elasticity: float) -> np.ndarray:
    """Average prices over the first axis. Where there are no shares, the mean is 1."""
    if elasticity == 1:
        return np.exp((shares * np.log(prices)).sum(axis=0))
    mean = (shares * prices ** (1 - elasticity)).sum(axis=0)
    return np.where(shares.any(axis=0), mean, 1) ** (1 / (1 - elasticity))


def ratio(a: np.ndarray, b: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    return np.where(b != 0, a / np.where(b != 0, b, 1), otherwise)


@dataclass(frozen=True)
class FullModel:
    """One problem in plain arrays, over (sector, exporter, importer) or (sector, location).

    Every user has its own suppliers here. Pooled sourcing is the case of identical users.
    """

    uses: np.ndarray  # (sector, exporter, importer, use), tariffs included and final use last
    tariff: np.ndarray
    theta: np.ndarray
    by_use: bool = True
    export_tax: Values = 0.0
    emissions: Values = 0.0
    kappa: float = np.inf
    sigma: float = 1.0
    eta: float = 1.0
    rho: float = 1.0
    mu: Values = 0.0
    deficits: str = "constant"
    partial: Values = 0.0
    tariff_change: Values = 0.0
    export_tax_change: Values = 0.0
    carbon_price: Values = 0.0
    border: Values = False
    rebate: Values = False
    coalition: Values = -1
    a_hat: Values = 1.0
    l_hat: Values = 1.0
    xi_hat: Values = 1.0
    grown: float = 1.0  # how far transfers and the rule for deficits have replaced the baseline's

    @staticmethod
    def pooled(paid: np.ndarray, inputs: np.ndarray, final: np.ndarray) -> np.ndarray:
        """Make the uses of identical users. ``inputs`` is (location, input, sector)."""
        by_user = np.concatenate([inputs.transpose(1, 0, 2), final[..., None]], axis=-1)
        return ratio(paid, paid.sum(axis=1, keepdims=True))[..., None] * by_user[:, None]

    @cached_property
    def base(self) -> SimpleNamespace:
        X, bought = self.uses.sum(axis=-1) / (1 + self.tariff), self.uses.sum(axis=1)
        shipped, outlay = X / (1 + self.export_tax), bought.sum(axis=0)
        Y, trade = shipped.sum(axis=2), X.sum(axis=0) * ~np.eye(X.shape[1], dtype=bool)
        V = Y - outlay[:, :-1].T
        return SimpleNamespace(
            X=X,
            shipped=shipped,
            bought=bought,
            pi=ratio(self.uses, bought[:, None]),
            mix=ratio(bought, outlay),
            Y=Y,
            V=V,
            zeta=ratio(V, Y, 1.0),
            spending=outlay[:, -1],
            D=trade.sum(axis=0) - trade.sum(axis=1),
            intensity=ratio(self.emissions * np.ones(Y.shape), Y),
        )

    def implied(self, p: np.ndarray, V_hat: np.ndarray, spending: np.ndarray) -> SimpleNamespace:
        """Follow prices, each sector's value added and final spending through all equations."""
        b, theta, cells = self.base, self.theta[:, None, None], np.ones(p.shape)
        V = (b.V * V_hat).sum(axis=0)
        growth = V / b.V.sum(axis=0)
        w = growth / self.l_hat * (V_hat / growth) ** (1 / (1 + self.kappa))

        price, e = self.carbon_price * cells, b.intensity[:, :, None]
        origin, destination = price[:, :, None], price[:, None, :]
        f = np.where((self.rebate * cells)[:, :, None], np.minimum(origin, destination), origin)
        g = np.where((self.border * cells)[:, None, :], np.maximum(destination - f, 0), 0)
        x, t = self.export_tax + self.export_tax_change, self.tariff + self.tariff_change
        q = p[:, :, None] + f * e
        L = q * (1 + x) * (1 + t) + g * e
        K = np.exp(self.partial) * (L / ((1 + self.export_tax) * (1 + self.tariff))) ** -theta
        weight = np.where(b.bought != 0, np.einsum("siju,sij->sju", b.pi, K), 1)
        P = weight ** (-1 / theta)

        M, C = ces(b.mix, P, self.eta)[:, :-1].T, ces(b.mix, P, self.rho)[:, -1]
        c = ces(np.array([b.zeta, 1 - b.zeta]), np.array([w / self.a_hat, M]), self.sigma)
        intensity = (w / (self.a_hat * c)) ** (1 - self.sigma)
        Y_hat = V_hat / intensity
        inputs = (b.Y * Y_hat - b.V * V_hat).T * (P[..., :-1] / M.T) ** (1 - self.eta)
        final = spending * (P[..., -1] / C) ** (1 - self.rho)
        E = b.mix * np.concatenate([inputs, final[..., None]], axis=-1)

        Q = K * np.einsum("siju,sju->sij", b.pi, E / weight) / L
        X, Y = Q * q * (1 + x), p * Q.sum(axis=2)

        def collected(amounts: np.ndarray, at_origin: Values, at_border: Values) -> np.ndarray:
            return (amounts * at_origin).sum(axis=(0, 2)) + (amounts * at_border).sum(axis=(0, 1))

        new_rates = q * x + f * e, q * (1 + x) * t + g * e
        old_rates = self.export_tax, (1 + self.export_tax) * self.tariff
        R, D = collected(Q, *new_rates), self._deficits(growth)
        T = self._transfers(V + R + D, b.spending * self.l_hat * C)
        at_old = Q.sum(axis=(0, 2)) - (E / P)[..., :-1].sum(axis=(0, 2)) + collected(Q, *old_rates)
        at_new = (b.Y * p).sum(axis=0) - (b.bought * P)[..., :-1].sum(axis=(0, 2))
        at_new = at_new + collected(b.shipped, *new_rates)
        trade = X.sum(axis=0) * ~np.eye(len(V), dtype=bool)
        return SimpleNamespace(
            p=np.where(b.Y > 0, c * (Y_hat / c) ** -(self.mu * cells.T).T, 1),
            V_hat=ratio(Y * intensity, b.Y, 1.0),
            income=V + R + D + T,
            inflow=D + T,
            exports=trade.sum(axis=1),
            imports=trade.sum(axis=0),
            E=E.sum(axis=-1),
            V=V,
            results={
                "W_hat": spending / (b.spending * self.l_hat * C),
                "P_hat": C,
                "nw_hat": growth / self.l_hat,
                "sector_wage_hat": np.where(b.Y > 0, w, np.nan),
                "real_gdp_hat": np.sqrt(at_old / (b.spending - b.D)) * np.sqrt((V + R) / at_new),
                "Y_prime": Y.sum(axis=0),
                "X_prime": X,
                "revenue_prime": (X * t).sum(axis=(0, 1)),
                "export_tax_revenue_prime": collected(Q, q * x, 0.0),
                "carbon_revenue_prime": collected(Q, f * e, g * e),
                "transfer": T,
                "emissions_prime": b.intensity * Q.sum(axis=2),
            },
        )

    def _deficits(self, growth: np.ndarray) -> np.ndarray:
        D, Y = self.base.D, self.base.Y.sum(axis=0)
        if self.deficits == "constant":
            return D
        wanted = self.xi_hat * (Y + D) if self.deficits == "universal" else Y
        purchases = (self.grown * wanted + (1 - self.grown) * (Y + D)) * growth
        return purchases * (Y @ growth) / purchases.sum() - Y * growth

    def _transfers(self, income: np.ndarray, as_well_off: np.ndarray) -> np.ndarray:
        labels = self.coalition * np.ones(len(income))
        together = labels[:, None] == labels
        shortfall = (together @ income) / (together @ as_well_off) * as_well_off - income
        return np.where(labels >= 0, self.grown * shortfall, 0)

    def violation(
        self,
        p: np.ndarray,
        V_hat: np.ndarray,
        spending: np.ndarray,
        reported: Mapping | None = None,
    ) -> float:
        """Return the largest relative error in any condition or result; inf if not positive."""
        b, exact = self.base, np.longdouble
        p, V_hat = (np.where(b.Y > 0, values, 1).astype(exact) for values in (p, V_hat))
        with np.errstate(all="ignore"):
            new = self.implied(p, V_hat, spending.astype(exact))
            if not (np.minimum(spending, new.V) > 0).all() or (new.E < -1e-11 * new.V).any():
                return np.inf
            sales, needs_log = new.results["Y_prime"], self.kappa < np.inf or np.any(self.mu)
            errors = [
                new.p / p - 1,
                (new.V_hat - V_hat) / (V_hat + (0 if needs_log else 1e-3)),
                (new.income - spending) / (new.V + spending),
                # Beside income, any wages would seem to clear a nearly closed economy.
                (new.exports + new.inflow - new.imports)
                / (new.exports + new.imports + 1e-5 * sales)
                / 100,
                new.V.sum() / b.V.sum() - 1,
            ]
            for name, right in new.results.items():
                if reported is not None and name in reported:
                    scale = np.abs(right) + (0 if name.endswith("hat") else 1e-3 * sales)
                    values = np.asarray(reported[name])
                    both_blank = np.isnan(values) & np.isnan(right)
                    errors.append(np.where(both_blank, 0, (values - right) / scale))
        return float(np.nan_to_num(np.max([np.abs(each).max() for each in errors]), nan=np.inf))

    def judge(self, result: Mapping) -> float:
        """Return the `violation` of the result of xg.solve."""
        wages = np.asarray(result["sector_wage_hat" if "sector_wage_hat" in result else "nw_hat"])
        p, employment, spending = (
            np.asarray(result[name]) for name in ("p_hat", "employment_hat", "spending_prime")
        )
        return self.violation(p, employment * wages, spending, result)

    def _gaps(self, logs: np.ndarray) -> np.ndarray:
        """Take the logs of p_hat, V_hat and I_hat, and return those that they imply, less them."""
        n_sectors, b = len(self.theta), self.base
        p, V_hat, spending = np.exp(logs[:n_sectors]), np.exp(logs[n_sectors:-1]), np.exp(logs[-1])
        new = self.implied(p, V_hat, spending * b.spending)
        to_numeraire = np.where(b.Y > 0, b.V.sum() / (b.V * new.V_hat).sum(), 1)
        return np.log(np.vstack([new.p, new.V_hat * to_numeraire, new.income / b.spending])) - logs

    def _levels(self, logs: np.ndarray) -> tuple[np.ndarray, ...]:
        return *np.split(np.exp(logs[:-1]), 2), np.exp(logs[-1]) * self.base.spending

    def iterate(self, damping: float, max_iter: int) -> tuple[np.ndarray, ...] | None:
        """Move all unknowns part of the way to what the rest imply, until they settle."""
        logs = np.zeros((2 * len(self.theta) + 1, len(self.base.D)))
        with np.errstate(all="ignore"):
            for _ in range(max_iter):
                gaps = self._gaps(logs)
                if not 1e-12 < np.abs(gaps).max() < np.inf:
                    return self._levels(logs) if np.isfinite(gaps).all() else None
                logs += damping * gaps
        return None

    def follow(self, n_stages: int) -> tuple[np.ndarray, ...] | None:
        """Grow the shock in even stages, each solved by MINPACK. Give up at a failure or a jump."""
        logs = before = np.zeros((2 * len(self.theta) + 1, len(self.base.D)))
        for fraction in np.arange(1, n_stages + 1) / n_stages:
            stage, guess = self._part_way(fraction), 2 * logs - before
            with np.errstate(all="ignore"):
                found = root(
                    lambda flat, stage=stage: stage._gaps(
                        flat.reshape(-1, len(stage.base.D)) - 1
                    ).ravel(),
                    guess.ravel() + 1,  # MINPACK's differences are relative, and fail near zero.
                    tol=1e-13,
                )
            before, logs = logs, found.x.reshape(logs.shape) - 1
            if not (np.abs(found.fun).max() < 1e-10 and np.abs(logs - guess).max() < 0.1):
                return None
        return self._levels(logs)

    def _part_way(self, fraction: float) -> "FullModel":
        def grown(rate: Values, change: Values) -> Values:
            return (1 + rate) * ((1 + change / (1 + rate)) ** fraction - 1)

        with np.errstate(divide="ignore"):
            closing = np.log1p(-fraction)
        return replace(
            self,
            partial=np.where(np.isfinite(self.partial), fraction * self.partial, closing),
            tariff_change=grown(self.tariff, self.tariff_change),
            export_tax_change=grown(self.export_tax, self.export_tax_change),
            carbon_price=fraction * self.carbon_price,
            a_hat=self.a_hat**fraction,
            l_hat=self.l_hat**fraction,
            grown=fraction,
        )
