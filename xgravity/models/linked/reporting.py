"""Write a problem that NumPy solved to the results."""

from dataclasses import replace

import numpy as np

from xgravity.models.linked import equations, hats
from xgravity.models.linked.conditions import excess_demand
from xgravity.models.linked.economy import Economy, State
from xgravity.models.linked.hats import Totals
from xgravity.models.linked.problems import Solutions
from xgravity.numerics.arrays import Integers


def report(economy: Economy, state: State, problem: int, members: Integers, out: Solutions) -> None:
    if state.E.min() < 0:  # by rounding, where a good has lost all its users
        state = economy.at(replace(state, E=state.E.clip(0)).unknowns)
    base, (_, _, alpha, _, spending) = economy.base, economy.production
    w_hat, p_hat, P_hat = np.exp(state.log_w), np.exp(state.log_p), np.exp(state.log_P)
    out.Xi_hat[problem] = Xi_hat = 1 / (1 + state.mean_excess[0])
    out.residual[problem] = np.abs(excess_demand(economy, state)).max()

    domestic = state.home * state.E
    real = state.Y / p_hat, state.exports / p_hat, state.imports / P_hat, domestic / P_hat
    Y, E, *real_totals = (values.sum(axis=0) for values in (state.Y, state.E, *real))
    old = Totals(
        base.Y, base.E, base.D, spending, base.Y, base.exports, base.imports, base.domestic
    )
    new = Totals(Y, E, state.D, state.final, *real_totals)
    log_P = (alpha * state.log_P).sum(axis=0)
    out.hats[:, problem, members] = hats.by_location(
        old, new, state.revenue, w_hat, log_P, economy.l_hat, Xi_hat
    )
    sectors = hats.by_sector(state.Y / base.sector_Y, state.E / base.sector_E, w_hat, p_hat, P_hat)
    out.sector_hats[:, problem][..., members] = sectors
    if not len(out.X_hat):
        return

    theta, wedge = economy.theta[:, None, None], (1 + economy.t_prime) / (1 + base.tariff)
    price = wedge * sectors.p_hat[:, :, None] / sectors.sector_P_hat[:, None, :]
    X_hat = np.exp(economy.log_B - theta * np.log(price)) * sectors.sector_E_hat[:, None, :] / wedge
    X_prime = equations.trade(economy.routes.abroad, state.appeal, state.demand)
    np.einsum("sii->si", X_prime)[...] = domestic
    pairs = (slice(None), *np.ix_(members, members))
    out.X_hat[problem][pairs], out.X_prime[problem][pairs] = X_hat, X_prime
