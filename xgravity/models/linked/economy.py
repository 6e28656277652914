"""One problem as dense NumPy arrays, and its state at any wages, costs and spending."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xgravity.models.deficits import Rule, spending, spending_rule, world_excess
from xgravity.models.linked import equations
from xgravity.models.linked.problems import Baselines, Problems, Production
from xgravity.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class State:
    """What follows from wages, costs and spending by sector, whether or not they agree."""

    log_w: Floats
    log_p: Floats
    E: Floats
    log_P: Floats
    shares: Floats
    X: Floats
    Y: Floats
    wages: Floats  # V'
    revenue: Floats
    D: Floats
    mean_excess: float

    @property
    def final(self) -> Floats:
        return self.wages + self.revenue + self.D


@dataclass(frozen=True)
class Economy:
    """A baseline and its shock, over the locations that are present."""

    base: Baselines
    production: Production
    theta: Floats
    B: Floats  # exp(partial) tau_hat^-theta
    t_prime: Floats
    log_a: Floats
    l_hat: Floats
    rule: Rule

    @classmethod
    def from_stack(cls, problems: Problems, problem: int, members: Integers) -> "Economy":
        shocks, rows = problems.shocks, problems.rows

        def own(values: Floats, row: int) -> Floats:
            values = values[row][..., members]
            return values[:, members] if values.ndim == 3 else values

        def by_pair(name: str, neutral: float) -> Floats:
            stack = getattr(shocks, name)
            return own(stack, getattr(rows, name)[problem]) if stack.size else np.array(neutral)

        base = Baselines(*(own(values, rows.baseline[problem]) for values in problems.baselines))
        row, (gamma, *shares) = rows.production[problem], problems.production
        theta = problems.theta[rows.theta[problem]]
        log_B = by_pair("partial", 0.0) - theta[:, None, None] * np.log(by_pair("tau_hat", 1.0))
        xi_hat = own(shocks.xi_hat, rows.xi_hat[problem])
        return cls(
            base=base,
            production=Production(gamma[row, members], *(own(values, row) for values in shares)),
            theta=theta,
            B=np.exp(log_B),
            t_prime=base.tariff + by_pair("tariff_change", 0.0),
            log_a=np.log(own(shocks.a_hat, rows.a_hat[problem])),
            l_hat=own(shocks.l_hat, rows.l_hat[problem]),
            rule=spending_rule(problems.deficits, base.Y, base.D, 1 + base.D / base.Y, xi_hat),
        )

    @cached_property
    def weights(self) -> Floats:
        X, t, E = self.base.X, self.base.tariff, self.base.sector_E
        pi = X * (1 + t) / np.where(E > 0, E, 1.0)[:, None, :]
        return equations.weights(pi, self.B, t, self.t_prime, self.theta)

    def at(self, log_w: Floats, log_p: Floats, E: Floats) -> State:
        shares, log_P = equations.shares(self.weights, log_p, self.theta)
        X = equations.trade(shares, E, self.t_prime)
        growth = np.exp(log_w) * self.l_hat
        sales, excess = self.base.Y * growth, self.rule.excess
        mean_excess = world_excess(excess @ sales, np.abs(excess) @ sales, sales.sum())
        return State(
            *(log_w, log_p, E, log_P, shares, X, X.sum(axis=2)),
            wages=self.production.value_added * growth,
            revenue=np.einsum("sij,sij->j", X, self.t_prime),
            D=spending(self.rule, sales, mean_excess)[1],
            mean_excess=mean_excess,
        )
