"""One problem as dense NumPy arrays, and its state at any wages, costs and spending."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xgravity.models import deficits
from xgravity.models.deficits import Rule
from xgravity.models.feasibility import Network, groups_of
from xgravity.models.linked import equations
from xgravity.models.linked.problems import Baselines, Problems, Production
from xgravity.numerics.arrays import Floats, Integers, Mask


class Routes(NamedTuple):
    """The weights of suppliers, scaled so that each buyer's largest is 1 and none overflows."""

    abroad: Floats  # over 1 + t', with a zero diagonal
    at_home: Floats  # that diagonal
    tariffs: Floats  # t' times both
    log_scale: Floats  # 0 for a good with no source
    has_source: Mask


@dataclass(frozen=True)
class State:
    """What follows from wages, costs and spending by sector, whether or not they agree."""

    log_w: Floats
    log_p: Floats
    E: Floats
    log_P: Floats
    appeal: Floats  # with the next, the factors of `equations.trade`
    demand: Floats
    home: Floats  # share of spending, before tariffs
    exports: Floats
    imports: Floats
    wages: Floats  # V'
    revenue: Floats
    D: Floats
    mean_excess: Floats  # of each separate group

    @cached_property
    def Y(self) -> Floats:
        return self.exports + self.home * self.E

    @property
    def final(self) -> Floats:
        return self.wages + self.revenue + self.D

    @property
    def unknowns(self) -> Floats:
        return np.vstack([self.log_w, self.log_p, self.E])


@dataclass(frozen=True)
class Economy:
    """A baseline and its shock, over the locations that are present."""

    base: Baselines
    production: Production
    theta: Floats
    log_B: Floats  # partial - theta log tau_hat
    t_prime: Floats
    log_a: Floats
    l_hat: Floats
    rule: Rule

    @classmethod
    def from_stack(cls, problems: Problems, problem: int, members: Integers) -> "Economy":
        shocks, rows = problems.shocks, problems.rows

        def own(values: Floats, row: int) -> Floats:
            if values.shape[-1] == len(members):
                return values[row]
            values = values[row].take(members, axis=-1)
            return values.take(members, axis=1) if values.ndim == 3 else values

        def by_pair(name: str, neutral: float) -> Floats:
            values = getattr(shocks, name).dense(getattr(rows, name)[problem], neutral)
            return own(values[None], 0) if values.ndim else values

        base = Baselines(*(own(values, rows.baseline[problem]) for values in problems.baselines))
        row, (gamma, *shares) = rows.production[problem], problems.production
        theta = problems.theta[rows.theta[problem]]
        xi_hat = own(shocks.xi_hat, rows.xi_hat[problem])
        return cls(
            base=base,
            production=Production(gamma[row, members], *(own(values, row) for values in shares)),
            theta=theta,
            log_B=by_pair("partial", 0.0) - theta[:, None, None] * np.log(by_pair("tau_hat", 1.0)),
            t_prime=base.tariff + by_pair("tariff_change", 0.0),
            log_a=np.log(own(shocks.a_hat, rows.a_hat[problem])),
            l_hat=own(shocks.l_hat, rows.l_hat[problem]),
            rule=deficits.spending_rule(
                problems.deficits, base.Y, base.D, 1 + base.D / base.Y, xi_hat
            ),
        )

    @cached_property
    def routes(self) -> Routes:
        X, t, E = self.base.X, self.base.tariff, self.base.sector_E
        pi = X * (1 + t) / np.where(E > 0, E, 1.0)[:, None, :]
        log_weights = equations.weights(pi, self.log_B, t, self.t_prime, self.theta)
        has_source = (log_scale := log_weights.max(axis=1)) != -np.inf
        log_scale[~has_source] = 0.0
        abroad = np.exp(log_weights - log_scale[:, None, :]) / (1 + self.t_prime)
        tariffs, diagonal = abroad * self.t_prime, np.einsum("sii->si", abroad)
        at_home, diagonal[...] = diagonal.copy(), 0.0
        return Routes(abroad, at_home, tariffs, log_scale, has_source)

    @cached_property
    def network(self) -> Network:
        routes = self.routes.abroad.any(axis=0) | np.diag(self.routes.at_home.any(axis=0))
        return Network(routes, self.base.X.sum(axis=0), self.base.Y, self.rule)

    @cached_property
    def groups(self) -> Mask:
        """A row for each part of a split world. Each keeps its value added, and has its own Xi."""
        return np.array(groups_of(self.network.routes, self.base.Y))

    @cached_property
    def _closed_rule(self) -> Rule:
        level = sum(deficits.cancelled(self.rule.level * group) for group in self.groups)
        return self.rule._replace(level=level) if len(self.groups) > 1 else self.rule

    @property
    def start(self) -> Floats:
        """The unknowns of the baseline: a row of log wages, then log costs, then spending."""
        E = self.base.sector_E
        return np.vstack([np.zeros((1 + len(E), E.shape[1])), E])

    def at(self, unknowns: Floats) -> State:
        routes, n_sectors = self.routes, len(self.theta)
        log_w, log_p = unknowns[0], unknowns[1 : 1 + n_sectors]
        E = unknowns[1 + n_sectors :] * routes.has_source
        appeal = np.exp(-self.theta[:, None] * log_p)
        foreign, taxes = ((appeal[:, None] @ to)[:, 0] for to in (routes.abroad, routes.tariffs))
        domestic = routes.at_home * appeal
        total = np.where(routes.has_source, domestic + foreign + taxes, 1.0)
        log_P = equations.prices(total, self.theta) - routes.log_scale / self.theta[:, None]
        demand, growth = E / total, np.exp(log_w) * self.l_hat
        D, mean_excess = self._deficits(self.base.Y * growth)
        return State(
            *(log_w, log_p, E, log_P, appeal, demand),
            home=domestic / total,
            exports=appeal * (routes.abroad @ demand[:, :, None])[:, :, 0],
            imports=foreign * demand,
            wages=self.production.value_added * growth,
            revenue=(taxes * demand).sum(axis=0),
            D=D,
            mean_excess=mean_excess,
        )

    def _deficits(self, sales: Floats) -> tuple[Floats, Floats]:
        rule, groups = self._closed_rule, self.groups
        if not rule.excess.any():
            return rule.level, np.zeros(len(groups))
        sums = (groups @ (weight * sales) for weight in (rule.excess, np.abs(rule.excess), 1.0))
        mean_excess = np.array([deficits.world_excess(*each) for each in zip(*sums, strict=True)])
        return deficits.spending(rule, sales, mean_excess @ groups)[1], mean_excess

    def part_way(self, fraction: float) -> "Economy":
        """This economy with a fraction of its shock."""
        if fraction == 1.0:
            return self
        t = self.base.tariff
        return replace(
            self,
            log_B=np.where(self.log_B > -np.inf, fraction * self.log_B, np.log1p(-fraction)),
            t_prime=t + (1 + t) * (((1 + self.t_prime) / (1 + t)) ** fraction - 1),
            log_a=fraction * self.log_a,
            l_hat=self.l_hat**fraction,
            rule=deficits.part_way(self.rule, self.base.D, self.base.Y, fraction),
        )
