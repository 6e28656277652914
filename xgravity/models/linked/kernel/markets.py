"""From wages, costs and spending to trade, and from trade to a step in all three."""

import numpy as np

from xgravity.models.deficits import Rule, spending, world_excess
from xgravity.models.linked.kernel.workspace import (
    Budgets,
    Chains,
    Locations,
    Markets,
    TradeShares,
    Unknowns,
)
from xgravity.numerics.arrays import Floats
from xgravity.numerics.matrices import FIRST, accumulate, multiply
from xgravity.numerics.notation import if_positive, largest, packs, repeated, total
from xgravity.numerics.packs import compiled

SHRINK = 0.1  # spending falls to no less than this share of itself in one step
_COLLAPSED = 1e-3  # below this share of its baseline, spending is judged against that level
_WEIGHT_OF_SPENDING = 0.1  # in acceleration, beside prices


@compiled
def find_trade(
    routes: TradeShares,
    bought: Floats,
    now: Unknowns,
    n_sectors: int,
    markets: Markets,
    revenue: Floats,
) -> None:
    """Find price indices, spending shares, exports and revenue in the first sectors."""
    size = len(revenue)
    for k in packs(0, size):
        revenue[k] = 0.0
    for s in range(n_sectors):
        theta, price_power, demand = routes.theta[s], markets.price_power[s], markets.demand[s]
        foreign, exports, taxes = markets.foreign[s], markets.exports[s], markets.taxes[s]
        for k in packs(0, size):
            price_power[k] = np.exp(-theta * now.log_p[s, k])
            foreign[k] = taxes[k] = 0.0
        accumulate(routes.tariffs[s], FIRST, size, size, price_power, taxes)
        accumulate(routes.abroad[s], FIRST, size, size, price_power, foreign)
        for k in packs(0, size):
            domestic = routes.at_home[s, k] * price_power[k]
            weight = if_positive(bought[s, k], domestic + foreign[k] + taxes[k], 1.0)
            per_weight = 1.0 / weight
            markets.log_P[s, k] = np.log(weight) * (-1.0 / theta)
            demand[k] = now.E[s, k] * per_weight
            revenue[k] = revenue[k] + taxes[k] * demand[k]
            markets.home[s, k], foreign[k] = domestic * per_weight, foreign[k] * per_weight
        multiply(routes.abroad[s], FIRST, size, size, demand, exports)
        for k in packs(0, size):
            exports[k] = exports[k] * price_power[k]


@compiled
def find_budgets(
    locations: Locations, markets: Markets, now: Unknowns, n_sectors: int, budgets: Budgets
) -> float:
    """Find deficits and final spending; return the `world_excess` of those that trade."""
    sales = excess = gross = repeated(0.0)
    for k in packs(0, len(budgets.D)):
        volume = repeated(0.0)
        for s in range(n_sectors):
            volume += markets.exports[s, k] + markets.foreign[s, k] * now.E[s, k]
        ties = volume + abs(locations.level[k]) + abs(locations.excess[k])
        budgets.volume[k] = if_positive(ties, volume, -1.0)
        budgets.growth[k] = np.exp(now.log_w[k]) * locations.l_hat[k]
        Y = if_positive(ties, locations.Y[k] * budgets.growth[k], 0.0)
        sales += Y
        excess += locations.excess[k] * Y
        gross += abs(locations.excess[k] * Y)
    mean_excess = world_excess(total(excess), total(gross), total(sales))
    for k in packs(0, len(budgets.D)):
        rule = Rule(locations.level[k], locations.ratio[k], locations.excess[k])
        D = spending(rule, locations.Y[k] * budgets.growth[k], mean_excess)[1]
        budgets.D[k] = if_positive(-budgets.volume[k], 0.0, D)
        wages = locations.value_added[k] * budgets.growth[k]
        budgets.final[k] = wages + budgets.revenue[k] + budgets.D[k]
    return mean_excess


@compiled
def set_up_chains(
    chains: Chains,
    markets: Markets,
    now: Unknowns,
    final: Floats,
    n_open: int,
    n_sectors: int,
    target: Unknowns,
) -> None:
    """Set up the equations of `supply_chains` at today's wages, for `propagate` to complete."""
    for s in range(n_sectors):
        for k in packs(0, len(final)):
            target.log_p[s, k] = chains.labour[s, k] * now.log_w[k] + chains.productivity[s, k]
            target.E[s, k] = chains.basket[s, k] * final[k]
            price = sales = repeated(0.0)
            if s < n_open:
                home = chains.home[s, k]
                price = markets.log_P[s, k] - home * now.log_p[s, k]
                sales = markets.exports[s, k] + (markets.home[s, k] - home) * now.E[s, k]
            markets.outside_prices[s, k], markets.outside_sales[s, k] = price, sales


@compiled
def step_wages(
    theta: Floats,
    labour: Floats,
    value_added: Floats,
    markets: Markets,
    budgets: Budgets,
    now: Unknowns,
    target: Unknowns,
    n_sectors: int,
    weight_of_costs: float,
    step: Floats,
) -> float:
    """Divide each location's log ratio of receipts to outlays by its slope in the own wage.

    The ratio is taken as it will be once spending has reached its target, and costs too if their
    weight is 1. Return the largest imbalance, as a share of trade.
    """
    baseline = income = drift = imbalance = repeated(0.0)
    for k in packs(0, len(step)):
        exports = imports = lost = gained = export_slope = import_slope = repeated(0.0)
        for s in range(n_sectors):
            bought = markets.foreign[s, k] * np.maximum(target.E[s, k], SHRINK * now.E[s, k])
            sold, cost_step = markets.exports[s, k], target.log_p[s, k] - now.log_p[s, k]
            export_response, import_response = (
                theta[s] * sold,
                theta[s] * markets.home[s, k] * bought,
            )
            exports += sold
            imports += bought
            lost += export_response * cost_step
            gained += import_response * cost_step
            export_slope += export_response * labour[s, k]
            import_slope += import_response * labour[s, k]
        receipts = exports + np.maximum(budgets.D[k], 0.0)
        outlays = imports + np.maximum(-budgets.D[k], 0.0)
        gap = np.log(receipts / outlays) - weight_of_costs * (lost / receipts + gained / outlays)
        slope = export_slope / receipts + (import_slope + imports) / outlays

        # A location on its own keeps its value added.
        alone, growth = -budgets.volume[k], if_positive(value_added[k], budgets.growth[k], 1.0)
        step[k] = if_positive(alone, -np.log(growth), gap / slope)
        imbalance = np.maximum(abs(receipts - outlays) / (receipts + outlays), imbalance)
        counted = if_positive(alone, 0.0, value_added[k])
        baseline += counted
        income += counted * growth
        drift += counted * growth * step[k]

    # Move all wages together, so that world value added returns to its baseline.
    shift = np.log(total(baseline) / total(income)) - total(drift) / total(income)
    for k in packs(0, len(step)):
        step[k] = step[k] + if_positive(-budgets.volume[k], 0.0, shift)
    return largest(imbalance)


@compiled
def step_sectors(
    bought: Floats,
    locations: Locations,
    chains: Chains,
    growth: Floats,
    now: Unknowns,
    n_sectors: int,
    target: Unknowns,
    step: Unknowns,
) -> float:
    """Add the step in wages to all targets. Return the largest step; NaN if any is."""
    error = checksum = repeated(0.0)
    for k in packs(0, len(growth)):
        error, checksum = np.maximum(error, abs(step.log_w[k])), checksum + step.log_w[k]
        rise = step.log_w[k] = -np.maximum(-np.maximum(step.log_w[k], -1.0), -1.0)
        target.log_w[k] = now.log_w[k] + rise
        income = locations.value_added[k] * growth[k] * rise
        for s in range(n_sectors):
            log_p = target.log_p[s, k] + chains.labour[s, k] * rise
            E, before = target.E[s, k] + chains.basket[s, k] * income, now.E[s, k]
            # Demand for a good that has no source stays as a gap that never closes.
            scale = 0.5 * (before + abs(E)) + _COLLAPSED * bought[s, k]
            more = (E - before) / if_positive(bought[s, k], scale, locations.Y[k] + 1e-300)
            cost_step = log_p - now.log_p[s, k]
            target.log_p[s, k], target.E[s, k] = log_p, if_positive(bought[s, k], E, 0.0)
            step.log_p[s, k], step.E[s, k] = cost_step, _WEIGHT_OF_SPENDING * more
            error = np.maximum(error, np.maximum(abs(cost_step), abs(more)))
            checksum += cost_step + more
    return largest(error) + 0.0 * total(checksum)
