"""One problem as dense NumPy arrays, and its state at any prices."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xgravity.models.deficits import (
    Rule,
    cancelled,
    part_way,
    spending,
    spending_rule,
    world_excess,
)
from xgravity.models.feasibility import Network
from xgravity.models.gravity import equations
from xgravity.models.gravity.problems import Problems
from xgravity.numerics.arrays import Floats, Integers, Mask, Values


@dataclass(frozen=True)
class State:
    """What follows from a vector of output prices, whether or not markets clear."""

    log_p: Floats
    log_P: Floats
    Y: Floats
    E: Floats
    D: Floats
    mean_excess: Values  # by location once separate groups are joined
    home: Floats  # share of spending on own goods
    shares: Floats  # share of j's spending on i's goods, with a zero diagonal

    @cached_property
    def trade(self) -> Floats:
        return self.shares * self.E

    @cached_property
    def exports(self) -> Floats:
        return self.shares @ self.E

    @cached_property
    def foreign(self) -> Floats:
        return self.shares.sum(axis=0)

    @cached_property
    def balance(self) -> tuple[Floats, Floats]:
        return equations.balance(self.exports, self.Y, self.D, self.home, self.foreign)

    @property
    def excess_demand(self) -> Floats:
        """Demand less supply, relative to supply."""
        receipts, outlays = self.balance
        return (receipts - outlays) / self.Y

    @property
    def is_positive(self) -> bool:
        levels = np.array([self.Y, self.E, np.exp(self.log_p), np.exp(self.log_P)])
        return bool(np.all((levels > 0) & np.isfinite(levels)))


@dataclass(frozen=True)
class Economy:
    """A baseline and its shock, over the locations that are present."""

    X: Floats
    B: Floats  # tau_hat^-theta
    Y: Floats
    E: Floats
    D: Floats
    c_hat: Floats
    rule: Rule
    theta: float
    psi: float
    own: float  # elasticity of income to the own price

    @classmethod
    def from_stack(cls, problems: Problems, problem: int, members: Integers) -> "Economy":
        baselines, shocks, rows = problems.baselines, problems.shocks, problems.rows
        theta, psi = float(problems.theta[problem]), float(problems.psi[problem])
        pairs = np.ix_(members, members)
        partial = shocks.partial.dense(rows.partial[problem], 0.0)
        tau_hat = shocks.tau_hat.dense(rows.tau_hat[problem], 1.0)
        shape = (1, *baselines.X.shape[1:])
        log_B = np.broadcast_to(partial - theta * np.log(tau_hat), shape)[0][pairs]
        row = rows.baseline[problem]
        Y, D = baselines.Y[row, members], baselines.D[row, members]
        xi_hat = shocks.xi_hat[rows.xi_hat[problem], members]
        return cls(
            X=baselines.X[row][pairs],
            B=np.exp(log_B, out=log_B),
            Y=Y,
            E=baselines.E[row, members],
            D=D,
            c_hat=shocks.c_hat[rows.c_hat[problem], members],
            rule=spending_rule(problems.deficits, Y, D, baselines.E_over_Y[row, members], xi_hat),
            theta=theta,
            psi=psi,
            own=0.0 if problems.fixed_income else 1.0 + psi,
        )

    @cached_property
    def K(self) -> Floats:
        """Flows after the shock, before any price moves."""
        return self.X * self.B

    @cached_property
    def network(self) -> Network:
        return Network(self.K > 0, self.X, self.Y, self.rule)

    def at(self, log_p: Floats) -> State:
        shares = self.K * np.exp(-self.theta * log_p)[:, None]
        weight = shares.sum(axis=0)
        shares /= weight
        home = shares.diagonal().copy()
        np.fill_diagonal(shares, 0.0)
        log_P = equations.price_index(weight, self.E, self.theta)
        Y = equations.income(self.Y, self.c_hat, log_p, log_P, self.own, self.psi)
        mean_excess = world_excess(self.rule.excess @ Y, np.abs(self.rule.excess) @ Y, Y.sum())
        E, D = spending(self.rule, Y, mean_excess)
        return State(log_p, log_P, Y, E, D, mean_excess, home, shares)

    def part_way(self, fraction: float) -> "Economy":
        """This economy with a fraction of its shock; at 0 all prices are unchanged."""
        if fraction == 1.0:
            return self
        rule = part_way(self.rule, self.D, self.Y, fraction)
        B = np.where(self.B > 0, self.B**fraction, 1.0 - fraction)
        return replace(self, B=B, c_hat=self.c_hat**fraction, rule=rule)

    def restrict(self, group: Mask) -> "Economy":
        """A group that no longer trades with the rest, and whose deficits cancel."""
        pairs = np.ix_(group, group)
        level, ratio, excess = (values[group] for values in self.rule)
        level = cancelled(level)
        return replace(
            self,
            X=self.X[pairs],
            B=self.B[pairs],
            Y=self.Y[group],
            E=self.E[group],
            D=level + excess * self.Y[group],  # the baseline's involved the rest of the world
            c_hat=self.c_hat[group],
            rule=Rule(level, ratio, excess),
        )
