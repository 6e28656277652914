"""The model's equations, in the order of `docs/linked-model.md`.

``i`` exports, ``j`` imports, ``s`` and ``k`` are sectors, and ``u`` is a user. ``e`` is the economy
and ``x`` its state. NumPy and the general solver both run these loops: see `numerics.notation`.
"""

from typing import Any

import numpy as np

from xgravity.models import deficits
from xgravity.models.linked.economy import Economy, State
from xgravity.models.linked.routes import weigh_routes
from xgravity.numerics.arrays import Floats, Values
from xgravity.numerics.means import log_mean, power, soft_exp, soft_log, term
from xgravity.numerics.notation import column, each, if_positive, packs, repeated, summed
from xgravity.numerics.products import contract, spread, sum_columns, sum_rows


def evaluate(e: Economy, x: State, world_moves: bool) -> None:
    """Find all that follows from the unknowns, and the gaps in their equations.

    Unless ``world_moves``, each location takes the rest of the world as it was last evaluated.
    """
    weights, traded = x.weights, e.routes.is_traded
    wages(e, x)
    if world_moves:
        if e.parameters.has_carbon:
            weigh_routes(e, x)
        foreign = x.users.foreign_landed, x.users.foreign_border
        sum_columns(
            e.sourcing, (weights.landed, weights.border), traded, x.sectors.price_power, foreign
        )
    prices(e, x)
    inputs(e, x)
    costs(e, x)
    spending(e, x)
    if world_moves:
        abroad = x.sectors.abroad_border, x.sectors.abroad_producer
        matrices = weights.border, weights.producer
        sum_rows(e.sourcing, matrices, traded, x.users.demand, x.by_pair[0], abroad)
    sales(e, x)
    income(e, x, world_moves)


def wages(e: Economy, x: State) -> None:
    """Find w_hat_is = (V_hat_i / l_hat_i) (V_hat_is / V_hat_i)^(1 / (1 + kappa))."""
    base, new, size = e.sectors, x.sectors, x.unknowns.size
    n_sectors, width = size.shape
    specificity = 1.0 / (1.0 + e.parameters.kappa)
    for i in packs(0, width):
        V = repeated(0.0)
        for s in each(n_sectors):
            new.V_hat[s, i] = base.is_active[s, i] * soft_exp(size[s, i], base.floor[s, i])
            V += summed(base.labour_share[s, i] * base.Y[s, i] * new.V_hat[s, i])
        V_hat = if_positive(e.locations.is_present[i], V / e.locations.V[i], 1.0)
        log_V = np.log(V_hat)
        log_w = log_V - np.log(e.locations.l_hat[i])
        x.locations.V_hat[i], x.locations.log_V[i] = V_hat, log_V
        for s in each(n_sectors):
            new.log_w[s, i] = log_w + specificity * (size[s, i] - log_V)
            new.price_power[s, i] = np.exp(-base.theta[s, i] * x.unknowns.price[s, i])


def prices(e: Economy, x: State) -> None:
    """Find P_hat_jsu^-theta = sum_i K_siju."""
    users, weights = x.users, x.weights
    n_users, n_sectors, width = users.log_P.shape
    for u in each(n_users):
        for s in each(n_sectors):
            for j in packs(0, width):
                home = e.users.home_share[u, s, j] * weights.home_landed[s, j]
                K = users.foreign_landed[u, s, j] + home * x.sectors.price_power[s, j]
                K = if_positive(e.users.is_unsourced[u, s, j], 1.0, K)
                log_P = -(np.log(K) + weights.log_scale[s, j]) / e.sectors.theta[s, j]
                users.sum_of_weights[u, s, j], users.log_P[u, s, j] = K, log_P


def inputs(e: Economy, x: State) -> None:
    """Find M_hat_is = CES_eta(m_iks; P_hat_iks), as a term of the mean that is the cost."""
    users, new = x.users, x.sectors
    n_users, n_sectors, width = users.log_P.shape
    of_factors, of_inputs = 1.0 - e.parameters.sigma, 1.0 - e.parameters.eta
    for u in each(n_users):
        for k in each(n_sectors):
            for i in packs(0, width):
                users.terms[u, k, i] = term(users.log_P[u, k, i], of_inputs)
    contract(e.users.input_shares, users.terms[:n_sectors], new.mean_of_inputs)
    for s in each(n_sectors):
        for i in packs(0, width):
            new.input_term[s, i] = term(log_mean(new.mean_of_inputs[s, i], of_inputs), of_factors)


def costs(e: Economy, x: State) -> None:
    """Find the price that each sector's costs imply, and what it spends on inputs.

    costs    c_hat_is = CES_sigma(zeta_is, 1 - zeta_is; w_hat_is / a_hat_is, M_hat_is)
    labour   V_hat_is = Y_hat_is (w_hat_is / (a_hat_is c_hat_is))^(1 - sigma)
    scale    p_hat_is = c_hat_is (Y_hat_is / c_hat_is)^-mu_s
    """
    base, new = e.sectors, x.sectors
    n_sectors, width = base.Y.shape
    of_factors, of_inputs = 1.0 - e.parameters.sigma, 1.0 - e.parameters.eta
    for s in each(n_sectors):
        for i in packs(0, width):
            labour, goods = (
                term(new.log_w[s, i] - base.log_a[s, i], of_factors),
                new.input_term[s, i],
            )
            mean = base.labour_share[s, i] * labour + base.input_share[s, i] * goods
            new.mean_of_factors[s, i] = mean
            new.labour_intensity[s, i] = power(labour, of_factors) / power(mean, of_factors)
            outlay = base.input_share[s, i] * base.Y[s, i] * new.V_hat[s, i]
            per_unit = power(labour, of_factors) * power(new.mean_of_inputs[s, i], of_inputs)
            new.input_demand[s, i] = outlay * power(goods, of_factors) / per_unit

    for s in each(n_sectors):
        for i in packs(0, width):
            log_c = log_mean(new.mean_of_factors[s, i], of_factors)
            log_Y = x.unknowns.size[s, i] - of_factors * (
                new.log_w[s, i] - base.log_a[s, i] - log_c
            )
            log_p = log_c - base.mu[s, i] * (log_Y - log_c)
            x.gaps.price[s, i] = log_p - x.unknowns.price[s, i]


def budget(e: Economy, V_hat: Values, j: Any) -> Values:
    """Return a positive measure of a location's means, the unit in which spending is solved for."""
    return e.locations.budget[j] * V_hat + e.locations.fixed_budget[j]


def spending(e: Economy, x: State) -> None:
    """Find the cost of living, and what each user spends on each good.

    C_hat_j = CES_rho(alpha_jk; P_hat_jk,final)
    E'_jks = (Y'_js - V'_js) m_jks (P_hat_jks / M_hat_js)^(1 - eta)
    E'_jk,final = I'_j alpha_jk (P_hat_jk,final / C_hat_j)^(1 - rho)
    """
    users, alpha, terms = x.users, e.sectors.final_share, x.sectors.final_terms
    n_users, n_sectors, width = users.log_P.shape
    final, of_inputs, of_final = n_users - 1, 1.0 - e.parameters.eta, 1.0 - e.parameters.rho
    spread(e.users.input_shares, x.sectors.input_demand, users.spending[:n_sectors])
    for u in each(min(n_users, n_sectors)):
        for k in each(n_sectors):
            for j in packs(0, width):
                users.spending[u, k, j] *= power(users.terms[u, k, j], of_inputs)

    for j in packs(0, width):
        mean = repeated(0.0)
        for k in each(n_sectors):
            terms[k, j] = term(users.log_P[final, k, j], of_final)
            mean += summed(alpha[k, j] * terms[k, j])
        x.locations.log_C[j] = log_mean(mean, of_final)
        x.locations.spending[j] = budget(e, x.locations.V_hat[j], j) * x.unknowns.spending[j]
        final_demand = x.locations.spending[j] / power(mean, of_final)
        for k in each(n_sectors):
            bought = final_demand * alpha[k, j] * power(terms[k, j], of_final)
            users.spending[final, k, j] = bought if final else bought + users.spending[final, k, j]

    for k in each(n_sectors):
        for j in packs(0, width):
            E = imports = home_demand = repeated(0.0)
            for u in each(n_users):
                demand = users.spending[u, k, j] / users.sum_of_weights[u, k, j]
                users.demand[u, k, j] = demand
                E += summed(users.spending[u, k, j])
                imports += summed(demand * users.foreign_border[u, k, j])
                home_demand += summed(demand * e.users.home_share[u, k, j])
            x.sectors.E[k, j], x.sectors.imports[k, j] = E, imports
            x.sectors.home_demand[k, j] = home_demand


def sales(e: Economy, x: State) -> None:
    """Find Y'_is = p_hat_is sum_j Q_sij, the size that it implies, and the revenue R'_i.

    Taxes are what buyers pay beyond the value at the border, plus what sellers get short of it.
    """
    base, new = e.sectors, x.sectors
    n_sectors, width = base.Y.shape
    for i in packs(0, width):
        exports = imports = revenue = repeated(0.0)
        for s in each(n_sectors):
            at_home = x.weights.home_producer[s, i] * new.home_demand[s, i]
            Y = new.price_power[s, i] * (at_home + new.abroad_producer[s, i])
            new.sales[s, i] = Y
            size = soft_log(Y * new.labour_intensity[s, i] / base.Y[s, i], base.floor[s, i])
            x.gaps.size[s, i] = if_positive(base.is_active[s, i], size, 0.0) - x.unknowns.size[s, i]

            sold = new.price_power[s, i] * new.abroad_border[s, i]
            exports += summed(sold)
            imports += summed(new.imports[s, i])
            revenue += summed((new.E[s, i] - new.imports[s, i]) + (sold - Y))
        x.locations.exports[i], x.locations.imports[i] = exports, imports
        x.locations.revenue[i] = revenue


def income(e: Economy, x: State, world_moves: bool) -> None:
    """Find I'_j = V'_j + R'_j + D'_j + T_j. It is met where trade balances, given D' and T.

    The gap is the log ratio of receipts to outlays, which keeps its digits however small trade is.
    """
    base, new, width = e.locations, x.locations, len(e.locations.Y)
    if world_moves:
        close_deficits(e, x)
    for j in packs(0, width):
        rule = deficits.Rule(base.level[j], base.ratio[j], base.excess[j])
        new.D[j] = deficits.spending(rule, base.Y[j] * new.V_hat[j], new.mean_excess[j])[1]
        new.income[j] = base.V[j] * new.V_hat[j] + new.revenue[j] + new.D[j]
    share_burdens(e, x, world_moves)
    for j in packs(0, width):
        inflow = new.D[j] + new.transfer[j]
        receipts = new.exports[j] + np.maximum(inflow, 0.0)
        outlays = new.imports[j] + np.maximum(-inflow, 0.0)
        gap = if_positive(base.is_anchor[j], -new.log_V[j], np.log(receipts / outlays))
        x.gaps.spending[j] = if_positive(base.is_present[j], gap, -x.unknowns.spending[j])


def close_deficits(e: Economy, x: State) -> None:
    """Find 1 / Xi_hat - 1, which makes deficits add up to zero in each part of the world."""
    base, table = e.locations, x.scratch
    for j in packs(0, len(base.Y)):
        Y = base.Y[j] * x.locations.V_hat[j]
        table[0, j], table[1, j], table[2, j] = base.excess[j] * Y, abs(base.excess[j]) * Y, Y
    sum_alike(base.group, table[:3], table[3:6])
    for j in packs(0, len(base.Y)):
        x.locations.mean_excess[j] = deficits.world_excess(table[3, j], table[4, j], table[5, j])


def share_burdens(e: Economy, x: State, world_moves: bool) -> None:
    """Add to incomes the transfers T_j, which sum to zero and give all members one W_hat."""
    base, new, table = e.locations, x.locations, x.scratch
    for j in packs(0, len(base.Y)):
        as_well_off = base.spending[j] * base.l_hat[j] * np.exp(new.log_C[j])
        table[0, j], table[1, j] = new.income[j], as_well_off
    if world_moves:
        sum_alike(base.coalition, table[:2], table[2:4])
        for j in packs(0, len(base.Y)):
            new.common_welfare[j] = table[2, j] / table[3, j]
    for j in packs(0, len(base.Y)):
        shortfall = new.common_welfare[j] * table[1, j] - new.income[j]
        new.transfer[j] = if_positive(base.coalition[j], e.parameters.fraction * shortfall, 0.0)
        new.income[j] += new.transfer[j]


def sum_alike(labels: Floats, values: Floats, sums: Floats) -> None:
    """Add up each row of values over the locations that have the same label."""
    for row in range(len(values)):
        for j in packs(0, len(labels)):
            alike = repeated(0.0)
            for i in each(len(labels)):
                distance = abs(column(labels[i]) - labels[j])
                alike += summed(if_positive(distance, 0.0, column(values[row, i])))
            sums[row, j] = alike
