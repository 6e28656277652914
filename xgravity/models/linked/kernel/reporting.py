"""Check a solved problem, and write it from a workspace to the results."""

import numpy as np

from xgravity.models.linked import hats
from xgravity.models.linked.conditions import largest_allowed
from xgravity.models.linked.hats import Totals
from xgravity.models.linked.kernel import loading
from xgravity.models.linked.kernel.markets import set_up_chains
from xgravity.models.linked.kernel.supply_chains import propagate
from xgravity.models.linked.kernel.workspace import (
    Markets,
    Sectors,
    TradeShares,
    Unknowns,
    Workspace,
)
from xgravity.models.linked.problems import Problems, Solutions
from xgravity.numerics.arrays import Floats, Integers
from xgravity.numerics.matrices import is_well_linked
from xgravity.numerics.notation import if_positive, largest, packs, repeated, total
from xgravity.numerics.packs import compiled, pasted


@pasted
def report(
    problems: Problems,
    problem: int,
    work: Workspace,
    n_open: int,
    mean_excess: float,
    tol: float,
    out: Solutions,
) -> bool:
    """Return whether the solution can be trusted."""
    baselines, rows, markets, scratch = (
        problems.baselines,
        problems.rows,
        work.markets,
        work.scratch,
    )
    row = rows.baseline[problem]
    if not _holds_together(work.routes, markets, n_open, work.budgets.volume, work.queue, scratch):
        return False
    _fill_closed_sectors(work, n_open)
    _report_sectors(work.sectors, markets, work.now, work.order, scratch, out.sector_hats, problem)

    changes = loading.route_shocks_of(problems.shocks, rows, problem, baselines.tariff[row])
    _reprice_tariffs(baselines.X[row], changes, work, n_open)
    spending = problems.production.spending[rows.production[problem]]
    levels = (baselines.E[row], baselines.D[row], spending)
    trade = (baselines.exports[row], baselines.imports[row], baselines.domestic[row])
    for at, values in enumerate(levels + trade):
        loading.copy(values, scratch[at])
    out.Xi_hat[problem] = Xi_hat = 1.0 / (1.0 + mean_excess)
    out.residual[problem] = residual = _report_locations(work, Xi_hat, out.hats, problem)

    if len(out.X_hat):
        X_hat, X_prime = out.X_hat[problem], out.X_prime[problem]
        for s, sector in enumerate(work.order):
            _report_pairs(
                baselines.X[row, sector], changes, work, s, X_hat[sector], X_prime[sector]
            )
    return residual <= largest_allowed(work.routes.theta, tol)


@compiled
def _holds_together(
    routes: TradeShares,
    markets: Markets,
    n_open: int,
    volume: Floats,
    queue: Integers,
    flows: Floats,
) -> bool:
    """Return false if a bloc's wages rest on less trade than its members' balances can resolve."""
    size, ones = len(volume), flows[len(volume)]
    for k in packs(0, size):
        ones[k] = 1.0
        for i in range(size):
            flow = repeated(0.0)
            for s in range(n_open):
                flow += markets.price_power[s, i] * routes.abroad[s, i, k] * markets.demand[s, k]
            flows[i, k] = flow
    return is_well_linked(flows, ones, ones, volume, size, queue)


@pasted
def _fill_closed_sectors(work: Workspace, n_open: int) -> None:
    chains, markets, now, target = work.chains, work.markets, work.now, work.target
    n_sectors, size = chains.home.shape
    if n_open < n_sectors:
        set_up_chains(chains, markets, now, work.budgets.final, n_open, n_sectors, target)
        propagate(chains.inputs, markets.outside_prices, markets.outside_sales, n_sectors, target)
    for s in range(n_open, n_sectors):
        for k in packs(0, size):
            now.log_p[s, k] = markets.log_P[s, k] = target.log_p[s, k]
            now.E[s, k], markets.home[s, k] = target.E[s, k], 1.0
            markets.foreign[s, k] = markets.exports[s, k] = 0.0
            markets.price_power[s, k] = np.exp(-work.routes.theta[s] * now.log_p[s, k])
            markets.demand[s, k] = now.E[s, k] / markets.price_power[s, k]


@compiled
def _report_sectors(
    sectors: Sectors,
    markets: Markets,
    now: Unknowns,
    order: Integers,
    table: Floats,
    results: Floats,
    problem: int,
) -> None:
    """Write the results by sector, and keep the reciprocals of p_hat and P_hat."""
    w_hat = table[len(results)]
    for k in packs(0, len(w_hat)):
        w_hat[k] = np.exp(now.log_w[k])
    for s, sector in enumerate(order):
        for k in packs(0, len(w_hat)):
            E, p_hat, P_hat = now.E[s, k], np.exp(now.log_p[s, k]), np.exp(markets.log_P[s, k])
            Y = markets.exports[s, k] + markets.home[s, k] * E
            Y_hat = Y / sectors.Y[s, k]
            changes = hats.by_sector(Y_hat, E / sectors.E[s, k], Y_hat, w_hat[k], p_hat, P_hat)
            for field in range(len(changes)):
                table[field, k] = changes[field]
            markets.per_p[s, k], markets.per_P[s, k] = 1.0 / p_hat, 1.0 / P_hat
        for field in range(len(results)):
            values, to = table[field], results[field, problem, sector]
            for i in range(len(to)):
                to[i] = values[i]


@compiled
def _reprice_tariffs(X: Floats, changes: loading.RouteShocks, work: Workspace, n_open: int) -> None:
    """Sum the tariffs on new quantities at old prices and rates, and on old ones at new."""
    routes, markets, sums = work.routes, work.markets, work.repriced_tariffs
    for k in packs(0, sums.shape[1]):
        sums[0, k] = sums[1, k] = 0.0
    for s in range(n_open):
        for i in range(X.shape[1]):
            per_p = markets.per_p[s, i]
            real, p_hat = markets.price_power[s, i] * per_p, 1.0 / per_p
            if not routes.is_shocked[s, i]:  # The loaded tariffs are then both the old and the new.
                for k in packs(0, sums.shape[1]):
                    sums[0, k] += real * routes.tariffs[s, i, k] * markets.demand[s, k]
                    sums[1, k] += p_hat * routes.tariffs[s, i, k] * work.sectors.E[s, k]
            elif work.sectors.Y[s, i] > 0.0:
                row = loading.of_exporter(changes, work.order[s], i)
                for j in range(X.shape[1]):
                    weight = routes.at_home[s, i] if i == j else routes.abroad[s, i, j]
                    rate = row.tariff[j] + (row.tariff_change[j] if len(row.tariff_change) else 0.0)
                    sums[0, j] += real * weight * markets.demand[s, j] * row.tariff[j]
                    sums[1, j] += p_hat * X[work.order[s], i, j] * rate


@compiled
def _report_locations(work: Workspace, Xi_hat: float, results: Floats, problem: int) -> float:
    """Return the largest excess demand for labour, or NaN unless all spending is positive.

    The baseline's totals are in the scratch.
    """
    locations, markets, budgets, table = work.locations, work.markets, work.budgets, work.scratch
    sectors, residual, checksum = work.sectors, repeated(0.0), repeated(0.0)
    for k in packs(0, len(locations.Y)):
        Y = E = output = exports = imports = domestic = labour = log_P = negative = repeated(0.0)
        at_old_prices, at_new_prices = work.repriced_tariffs[0, k], work.repriced_tariffs[1, k]
        D, spending = table[1, k], table[2, k]
        for s in range(len(work.order)):
            per_p, per_P = markets.per_p[s, k], markets.per_P[s, k]
            spent, alpha = work.now.E[s, k], sectors.alpha[s, k]
            sold, kept = markets.exports[s, k], markets.home[s, k] * spent
            Y, E, negative = Y + sold + kept, E + spent, np.maximum(negative, -spent)
            output += (sold + kept) * per_p
            exports += sold * per_p
            imports += markets.foreign[s, k] * spent * per_P
            domestic += kept * per_P
            labour += sectors.zeta[s, k] * (sold + kept)
            log_P += alpha * markets.log_P[s, k]
            at_old_prices -= (spent - alpha * budgets.final[k]) * per_P
            at_new_prices += sectors.Y[s, k] / per_p - (sectors.E[s, k] - alpha * spending) / per_P

        sales, w_hat = locations.Y[k], np.exp(work.now.log_w[k])
        wages, revenue = locations.value_added[k] * budgets.growth[k], budgets.revenue[k]
        trade, new_trade = (table[3, k], table[4, k], table[5, k]), (exports, imports, domestic)
        old = Totals(sales, table[0, k], D, spending, sales, *trade, spending - D, at_new_prices)
        gdp = wages + revenue, output + at_old_prices
        new = Totals(Y, E, budgets.D[k], budgets.final[k], output, *new_trade, *gdp)
        changes = hats.by_location(old, new, revenue, w_hat, log_P, locations.l_hat[k], Xi_hat)
        for field in range(len(changes)):
            table[field, k] = if_positive(sales, changes[field], np.nan)
        residual = np.maximum(residual, if_positive(sales, abs(labour - wages) / wages, 0.0))
        logarithm = if_positive(negative, np.nan, np.log(changes.W_hat * changes.Q_hat))
        checksum += if_positive(sales, logarithm + np.log(new.spending), 0.0)

    for field in range(len(results)):
        values, to = table[field], results[field, problem]
        for i in range(len(to)):
            to[i] = values[i]
    return largest(residual) + 0.0 * total(checksum)


@compiled
def _report_pairs(
    X: Floats, changes: loading.RouteShocks, work: Workspace, s: int, X_hat: Floats, X_prime: Floats
) -> None:
    """Write X_hat = B ((1 + t') / (1 + t))^-(1 + theta) p_hat^-theta P_hat^theta E_hat."""
    sector, theta, scratch = work.order[s], work.routes.theta[s], work.scratch
    factors, demand, bought = scratch[0], scratch[3], work.sectors.E[s]
    for k in packs(0, len(demand)):
        demand[k] = if_positive(bought[k], work.markets.demand[s, k] / bought[k], np.nan)
    for i in range(len(X)):
        row = loading.of_exporter(changes, sector, i)
        loading.route_factors(row, theta, work.routes.is_shocked[s, i] > 0, scratch)
        price_power = work.markets.price_power[s, i] if work.sectors.Y[s, i] > 0.0 else np.nan
        flows, hat, prime = X[i], X_hat[i], X_prime[i]
        for j in range(len(X)):
            hat[j] = price_power * factors[j] * demand[j]
            prime[j] = 0.0 if flows[j] == 0.0 else flows[j] * hat[j]
