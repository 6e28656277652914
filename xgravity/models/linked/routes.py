"""The equations by route: carbon charges, landed prices, the weights of suppliers, and shipments.

The notation is that of `equations`.
"""

from typing import Any

import numpy as np

from xgravity.models.linked.economy import Economy, State
from xgravity.numerics.arrays import Floats, Values
from xgravity.numerics.notation import column, each, if_positive, listed, packs, repeated


def carbon_charges(e: Economy, s: int, i: Any, j: Any) -> tuple[Values, Values]:
    """Return the charges on a unit, f_sij e_is at the origin and g_sij e_is at the border."""
    base = e.sectors
    at_origin, at_destination = column(base.carbon_price[s, i]), base.carbon_price[s, j]
    f = at_origin - column(base.carbon_rebate[s, i]) * np.maximum(at_origin - at_destination, 0.0)
    g = base.carbon_border[s, j] * np.maximum(at_destination - f, 0.0)
    return f * column(base.intensity[s, i]), g * column(base.intensity[s, i])


def route_prices(
    e: Economy, p_hat: Values, s: int, i: Any, j: Any
) -> tuple[Values, Values, Values]:
    """Return the price of a unit at the border and landed, and its landed price in the baseline.

    at works   q_sij = p_hat_is + f_sij e_is
    landed     L_sij = q_sij (1 + x'_sij) (1 + t'_sij) + g_sij e_is
    """
    routes = e.routes
    at_origin, at_border = carbon_charges(e, s, i, j)
    border = (p_hat + at_origin) * (1.0 + routes.export_tax_prime[s, i, j])
    landed = border * (1.0 + routes.tariff_prime[s, i, j]) + at_border
    return border, landed, (1.0 + routes.export_tax[s, i, j]) * (1.0 + routes.tariff[s, i, j])


def log_weight(e: Economy, p_hat: Values, s: int, i: Any, j: Any) -> Values:
    """Return the log of B_sij (L_sij / ((1 + x_sij) (1 + t_sij)))^-theta_s, over p_hat^-theta."""
    _, landed, before = route_prices(e, p_hat, s, i, j)
    log_K = e.routes.log_B[s, i, j] - e.sectors.theta[s, j] * np.log(landed / (p_hat * before))
    return if_positive(e.routes.shipped[s, i, j], log_K, -np.inf)


def weigh_routes(e: Economy, x: State) -> None:
    """Find the `Weights` of the routes that have changed. A single user's pi is part of them.

    Only carbon charges make them depend on prices.
    """
    routes, weights, p_hat, per_E = e.routes, x.weights, x.scratch[0], x.scratch[1]
    n_sectors, _, width = routes.shipped.shape
    for s in range(n_sectors):
        for j in packs(0, width):
            p_hat[j] = np.exp(x.unknowns.price[s, j])
            per_E[j] = if_positive(e.sectors.E[s, j], 1.0 / e.sectors.E[s, j], 0.0)
        for i in listed(routes.changed[s, : routes.n_changed[s]]):
            for j in packs(0, width):
                price = column(p_hat[i])
                border, landed, before = route_prices(e, price, s, i, j)
                K = np.exp(log_weight(e, price, s, i, j) - weights.log_scale[s, j])
                if not len(e.sourcing):
                    K = K * routes.shipped[s, i, j] * before * per_E[j]
                weights.landed[s, i, j] = K
                weights.border[s, i, j] = K * (border / landed)
                weights.producer[s, i, j] = K * (price / landed)
            weights.home_landed[s, i] = weights.landed[s, i, i]
            weights.home_border[s, i] = weights.border[s, i, i]
            weights.home_producer[s, i] = weights.producer[s, i, i]
            weights.landed[s, i, i] = weights.border[s, i, i] = weights.producer[s, i, i] = 0.0


def route_demand(e: Economy, x: State, s: int, i: Any, j: Any) -> Values:
    """Return what turns a route's weights into money: p_hat^-theta sum_u pi_siju P_hat^theta E'."""
    demand = x.users.demand[0, s, j]
    if len(e.sourcing):
        demand = repeated(0.0)
        for u in range(len(x.users.demand)):
            demand += e.sourcing[s, u, i, j] * x.users.demand[u, s, j]
    return column(x.sectors.price_power[s, i]) * demand


def shipments(e: Economy, x: State, s: int, i: Any, j: Any) -> Values:
    """Return Q_sij, the new shipments at the producer's baseline price."""
    weight = x.weights.producer[s, i, j] + e.routes.is_home[i, j] * x.weights.home_producer[s, j]
    Q = weight * route_demand(e, x, s, i, j) / column(x.sectors.p_hat[s, i])
    return Q if len(e.sourcing) else np.maximum(Q, 0.0)


def trade_by_pair(e: Economy, x: State, trade: Floats) -> None:
    """Sum international flows over sectors, at the border."""
    n_sectors, n, width = e.routes.shipped.shape
    for i in each(n):
        for j in packs(0, width):
            flow = repeated(0.0)
            for s in range(n_sectors):
                if e.routes.is_traded[s]:
                    flow += x.weights.border[s, i, j] * route_demand(e, x, s, i, j)
            trade[i, j] = flow
