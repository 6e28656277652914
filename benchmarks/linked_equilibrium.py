"""The linked model's conditions and its damped iteration, sharing no code with xgravity."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

ROUTE = ("sector", "exporter", "importer")


class Solution(NamedTuple):
    w_hat: np.ndarray
    p_hat: np.ndarray
    E: np.ndarray
    n_iter: int


@dataclass(frozen=True)
class LinkedModel:
    """One problem in plain arrays, over (sector, exporter, importer) or (sector, location)."""

    X: np.ndarray
    tariff: np.ndarray
    inputs: np.ndarray  # (location, input, sector)
    final: np.ndarray
    theta: np.ndarray
    tariff_change: np.ndarray | float = 0.0
    partial: np.ndarray | float = 0.0
    deficits: str = "constant"
    a_hat: np.ndarray | float = 1.0
    l_hat: np.ndarray | float = 1.0
    xi_hat: np.ndarray | float = 1.0

    @classmethod
    def of(cls, baseline: xr.Dataset, theta: xr.DataArray, **shocks: object) -> "LinkedModel":
        """From a baseline of one problem with inputs. The shocks are plain arrays."""
        X, tariff = (baseline[name].transpose(*ROUTE).values for name in ("X", "tariff"))
        inputs = baseline.inputs.transpose("location", "input", "sector").values
        final = baseline.final.transpose("sector", "location").values
        return cls(X, tariff, inputs, final, theta.sel(sector=baseline.sector).values, **shocks)

    def coefficients(self, kind: type = float) -> tuple[np.ndarray, ...]:
        """Y, E, the shocked shares of spending, gamma, zeta, alpha, V and D."""
        X, t, inputs = (np.asarray(values, kind) for values in (self.X, self.tariff, self.inputs))
        Y, E = X.sum(axis=2), (X * (1 + t)).sum(axis=1)
        wedge = np.log1p(t + self.tariff_change) - np.log1p(t)
        K = X * (1 + t) * np.exp(self.partial - self.theta[:, None, None] * wedge)
        K /= np.where(E > 0, E, 1)[:, None]
        gamma = inputs / np.where(Y > 0, Y, np.inf).T[:, None]
        zeta, alpha = 1 - gamma.sum(axis=1).T, self.final / self.final.sum(axis=0)
        trade = X.sum(axis=0) * ~np.eye(X.shape[1], dtype=bool)
        D = trade.sum(axis=0) - trade.sum(axis=1)
        return Y, E, K, gamma, zeta, alpha, (zeta * Y).sum(axis=0), D

    def new_deficits(self, Y: np.ndarray, D: np.ndarray, growth: np.ndarray) -> np.ndarray:
        if self.deficits != "universal":
            return D * (self.deficits == "constant")
        purchases, sales = self.xi_hat * (Y + D) * growth, Y * growth
        return purchases * sales.sum() / purchases.sum() - sales

    def violation(self, w_hat: np.ndarray, p_hat: np.ndarray, E: np.ndarray, **reported) -> float:
        """The largest relative error in any condition or reported variable; inf if not positive."""
        with np.errstate(all="ignore"):
            Y0, E0, K, gamma, zeta, alpha, V0, D0 = self.coefficients(np.longdouble)
            w, E = np.asarray(w_hat, np.longdouble), np.where(E0 > 0, E, 0)
            p, theta = np.where(Y0 > 0, p_hat, 1).astype(np.longdouble), self.theta[:, None]
            K = K * (p**-theta)[:, :, None]
            P = np.where(E0 > 0, K.sum(axis=1), 1) ** (-1 / theta)
            rates = self.tariff + self.tariff_change
            X = K * (P**theta * E)[:, None] / (1 + rates)
            Y, V, R = X.sum(axis=2), w * self.l_hat * V0, (X * rates).sum(axis=(0, 1))
            D = self.new_deficits(Y0.sum(axis=0), D0, w * self.l_hat)
            spending = V + R + D
            if not (
                np.isfinite(X).all() and (E >= 0).all() and (np.minimum(spending, w) > 0).all()
            ):
                return np.inf

            cost = (w / self.a_hat) ** zeta * np.exp(np.einsum("iks,ki->si", gamma, np.log(P)))
            uses = np.einsum("jks,sj->kj", gamma, Y) + alpha * spending
            trade = X.sum(axis=0) * ~np.eye(len(w), dtype=bool)
            exports, imports, sales = trade.sum(axis=1), trade.sum(axis=0), Y.sum(axis=0)
            errors = [
                (cost / p - 1) * (Y0 > 0),
                (uses - E) / np.where(E0 > 0, E + 1e-3 * E0, E.sum(axis=0)),
                ((zeta * Y).sum(axis=0) - V) / (V + 0.1 * sales),
                # Beside income, any wages would seem to clear a nearly closed economy.
                (exports + D - imports) / (exports + imports + 1e-5 * sales) / 100,
                V.sum() / V0.sum() - 1,
            ]
            P_hat = np.prod(P**alpha, axis=0)
            before = V0 + (self.X * self.tariff).sum(axis=(0, 1)) + D0
            expected = {  # each with the scale of its error
                "W_hat": (W_hat := spending / before / (self.l_hat * P_hat), W_hat * V / spending),
                "P_hat": (P_hat, P_hat),
                "Y_prime": (sales, sales),
                "revenue_prime": (R, E.sum(axis=0)),
                "X_prime": (X, np.where(E0 > 0, E + 1e-3 * E0, 1)[:, None]),
            }
            for name, values in reported.items():
                right, scale = expected[name]
                errors.append((values - right) / np.maximum(np.abs(right), np.abs(scale)))
        return float(np.nan_to_num(np.max([np.abs(each).max() for each in errors]), nan=np.inf))

    def judge(self, result: xr.Dataset) -> float:
        """The `violation` of the result of xg.solve."""
        names = ("W_hat", "P_hat", "Y_prime", "revenue_prime", "X_prime")
        reported = {name: result[name].values for name in names if name in result}
        E = (result.sector_E * result.sector_E_hat).values
        return self.violation(result.nw_hat.values, result.p_hat.values, E, **reported)

    def iterate(self, damping: float, max_iter: int = 100_000) -> Solution | None:
        """The baseline, in tight NumPy: wages, costs and spending move to what the rest imply."""
        Y, E, K, gamma, zeta, alpha, V0, D0 = self.coefficients()
        untaxed, sales = K / (1 + self.tariff + self.tariff_change), Y.sum(axis=0)
        unbought, theta = 1.0 * (E == 0), self.theta[:, None]
        log_a, labour, world = np.log(self.a_hat), V0 * self.l_hat, V0.sum()
        log_w, log_p = np.zeros(len(V0)), np.zeros(E.shape)
        with np.errstate(all="ignore"):
            for n_iter in range(1, max_iter + 1):
                appeal = np.exp(-theta * log_p)
                weight = (appeal[:, None] @ K)[:, 0] + unbought
                demand, log_P = E / weight, np.log(weight) / -theta
                Y = appeal * (untaxed @ demand[:, :, None])[:, :, 0]
                R = (E - demand * (appeal[:, None] @ untaxed)[:, 0]).sum(axis=0)
                V, earned = labour * np.exp(log_w), (zeta * Y).sum(axis=0)
                spending = V + R + self.new_deficits(sales, D0, V / V0)

                to_w = np.log(earned * (world / earned.sum()) / V)
                to_p = zeta * (log_w - log_a) + (log_P.T[:, None] @ gamma)[:, 0].T - log_p
                to_E = (gamma @ Y.T[:, :, None])[:, :, 0].T + alpha * spending - E
                gap = np.abs(to_w).max() + np.abs(to_p).max()
                if gap < 1e-12 and np.abs(to_E / (E + unbought)).max() < 1e-12:
                    return Solution(np.exp(log_w), np.exp(log_p), E, n_iter)
                if not gap < np.inf:
                    break
                log_w += damping * to_w
                log_p += damping * to_p
                E = E + damping * to_E
        return None
