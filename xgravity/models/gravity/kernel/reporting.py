"""Write a solved problem from a workspace to the results."""

import numpy as np

from xgravity.models.deficits import Rule, reported_excess, spending
from xgravity.models.gravity import equations
from xgravity.models.gravity.equations import Levels
from xgravity.models.gravity.kernel.loading import cost_factors
from xgravity.models.gravity.kernel.workspace import Workspace
from xgravity.models.gravity.problems import Problems, Solutions
from xgravity.numerics.arrays import padded
from xgravity.numerics.notation import largest, packs, repeated, total
from xgravity.numerics.packs import compiled


@compiled
def report_locations(
    problems: Problems, problem: int, work: Workspace, n: int, mean_excess: float, out: Solutions
) -> bool:
    """Write the results by location; return whether all prices and budgets are positive."""
    economy, state, table, members = work.economy, work.state, work.scratch, work.members
    baselines, row = problems.baselines, problems.rows.baseline[problem]
    exports, imports, domestic, l_hat = table[0], table[1], table[2], table[3]
    for i in range(n):
        location = members[i]
        exports[i], imports[i] = baselines.exports[row, location], baselines.imports[row, location]
        domestic[i] = baselines.X[row, location, location]
        l_hat[i] = problems.shocks.l_hat[problems.rows.l_hat[problem], location]

    excess = reported_excess(problems.deficits, mean_excess)
    Xi_hat = 1.0 / (1.0 + excess)
    residual = logarithms = repeated(0.0)
    for k in packs(0, padded(n)):
        rule = Rule(economy.level[k], economy.ratio[k], economy.excess[k])
        E = spending(rule, state.Y[k], excess * economy.trades[k])[0]
        sold = Xi_hat * state.appeal[k] * state.orders[k]
        old = Levels(economy.Y[k], economy.E[k], exports[k], imports[k], domestic[k])
        new = Levels(state.Y[k], E, sold, state.foreign[k] * E, state.home[k] * E)
        hats = equations.hats(old, new, state.log_p[k], state.log_P[k], l_hat[k], Xi_hat)
        for field in range(len(hats)):
            table[field][k] = hats[field]
        state.demand[k] = state.demand[k] / (1.0 + excess * economy.trades[k])
        residual = np.maximum(residual, abs(state.excess_demand[k]) / new.Y)
        logarithms += np.log(hats.E_hat * hats.Y_hat * hats.rp_hat)

    for field in range(len(table)):
        values, results = table[field], out.hats[field, problem]
        values[n] = np.nan
        for location in range(len(results)):
            results[location] = values[work.places[location]]
    out.Xi_hat[problem], out.residual[problem] = Xi_hat, largest(residual)
    return np.isfinite(total(logarithms))


@compiled
def report_pairs(problems: Problems, problem: int, work: Workspace, n: int, out: Solutions) -> None:
    """X_hat = B p_hat^-theta P_hat^theta E_hat, and X' = X X_hat."""
    X = problems.baselines.X[problems.rows.baseline[problem]]
    B, spare, appeal, demand = work.scratch[0], work.scratch[1], work.scratch[2], work.scratch[3]
    for location in range(len(X)):
        appeal[location] = demand[location] = np.nan
    for i in range(n):
        appeal[work.members[i]], demand[work.members[i]] = (
            work.state.appeal[i],
            work.state.demand[i],
        )
    for i in range(len(X)):
        shocked = cost_factors(problems, problem, i, B, spare)
        flows, X_hat, X_prime, factor = (
            X[i],
            out.X_hat[problem, i],
            out.X_prime[problem, i],
            appeal[i],
        )
        for j in range(len(X)):
            X_hat[j] = (factor * B[j] if shocked else factor) * demand[j]
            X_prime[j] = flows[j] * X_hat[j]
