"""From prices to trade, and from trade to a step in prices."""

import numpy as np

from xgravity.models.deficits import Rule, spending, world_excess
from xgravity.models.gravity import equations
from xgravity.models.gravity.kernel.workspace import Economy, State
from xgravity.numerics.matrices import accumulate, multiply
from xgravity.numerics.notation import largest, packs, repeated, total
from xgravity.numerics.packs import compiled

BLOCK = 32  # importers whose rows stay in cache between their two uses


@compiled
def trade(economy: Economy, state: State, size: int, theta: float, psi: float, own: float) -> None:
    """Find incomes, spending shares and export orders, reading the matrix from memory once."""
    for k in packs(0, size):
        state.appeal[k] = np.exp(-theta * state.log_p[k])
        state.orders[k] = 0.0
    for start in range(0, size, BLOCK):
        stop = min(start + BLOCK, size)
        multiply(economy.inflows, start, stop, size, state.appeal, state.foreign)
        # Short loops let the processor overlap the long chains within log and exp.
        for k in packs(start, stop):
            domestic = economy.domestic[k] * state.appeal[k]
            weight = domestic + state.foreign[k]
            state.demand[k] = per_weight = 1.0 / weight
            state.home[k], state.foreign[k] = domestic * per_weight, state.foreign[k] * per_weight
            state.log_P[k] = equations.price_index(weight, economy.E[k], theta)
        for k in packs(start, stop):
            log_p, log_P = state.log_p[k], state.log_P[k]
            state.Y[k] = Y = equations.income(
                economy.Y[k], economy.c_hat[k], log_p, log_P, own, psi
            )
            rule = Rule(economy.level[k], economy.ratio[k], economy.excess[k])
            state.demand[k] = spending(rule, Y, 0.0)[0] * state.demand[k]
        accumulate(economy.inflows, start, stop, size, state.demand, state.orders)


@compiled
def propose_step(
    economy: Economy, state: State, size: int, theta: float, psi: float, own: float
) -> tuple[float, float]:
    """Fill ``state.step``; return its largest size (NaN if any is) and the `world_excess`.

    Each location's log ratio of receipts to outlays is divided by its slope in the own price.
    Unlike the article's step, this one does not shrink as an economy becomes more closed.
    """
    baseline = income = excess = gross = repeated(0.0)
    for k in packs(0, size):
        Y = economy.trades[k] * state.Y[k]
        baseline += economy.trades[k] * economy.Y[k]
        income += Y
        excess += economy.excess[k] * Y
        gross += abs(economy.excess[k] * Y)
    world_income = total(income)
    mean_excess = world_excess(total(excess), total(gross), world_income)
    Xi_hat = 1.0 / (1.0 + mean_excess)

    drift = error = repeated(0.0)
    for k in packs(0, size):
        Y, home, foreign, trades = state.Y[k], state.home[k], state.foreign[k], economy.trades[k]
        rule = Rule(economy.level[k], economy.ratio[k], economy.excess[k])
        D = spending(rule, Y, mean_excess * trades)[1]
        exports = Xi_hat * state.appeal[k] * state.orders[k]
        receipts, outlays = equations.balance(exports, Y, D, home, foreign)
        state.excess_demand[k] = receipts - outlays

        # Elasticities in the own price: of income, and of the deficit spent at home.
        of_income = own - psi * home
        of_deficit = of_income * (1.0 - rule.level / (D + 1e-300)) - theta * foreign
        # An isolated location has neither receipts nor outlays: add to both, so its step is 0.
        idle = 1.0 - trades
        receipts, outlays = receipts + idle, outlays + idle
        export_share, import_share = exports / receipts, (foreign * Y + idle) / outlays
        state.slope[k] = (
            export_share * (theta + of_deficit)
            + import_share * (theta * home + of_income - of_deficit)
            + idle
        )
        state.step[k] = receipts / outlays
    for k in packs(0, size):
        state.step[k] = step = np.log(state.step[k]) / state.slope[k]
        drift += step * state.Y[k]
        error = np.maximum(error, abs(step))

    # Move all prices together, so that world income returns to its baseline.
    shift = np.log(total(baseline) / world_income) - total(drift) / world_income
    if world_income == 0.0:
        shift = total(drift)  # nobody trades
    for k in packs(0, size):
        state.step[k] = state.step[k] + shift * economy.trades[k]
    return largest(error) + abs(shift), mean_excess
