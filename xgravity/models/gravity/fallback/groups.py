"""Solve one problem of a stack in NumPy, group by group, and report it or say why not."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xgravity.models.deficits import reported_excess
from xgravity.models.feasibility import groups_of, require_closed_accounts, require_markets
from xgravity.models.gravity import equations
from xgravity.models.gravity.economy import Economy, State
from xgravity.models.gravity.equations import Levels
from xgravity.models.gravity.fallback.strategy import by_newton, by_paper
from xgravity.models.gravity.problems import Problems, Solutions
from xgravity.models.outcomes import Cause
from xgravity.models.search import Search, Unsolved
from xgravity.numerics.arrays import Integers, Mask

Method = Callable[[Economy, Search], State]

_METHODS = {"auto": by_newton, "paper": by_paper}


def solve_one(
    problems: Problems, problem: int, members: Integers, out: Solutions, method: str, search: Search
) -> None:
    economy = Economy.from_stack(problems, problem, members)
    groups = groups_of(economy.network.routes, economy.Y)
    state = _solve_groups(economy, groups, _METHODS[method], search)
    _report(problems, problem, members, economy, state, groups[0], out)


def _solve_groups(economy: Economy, groups: list[Mask], method: Method, search: Search) -> State:
    """Closed routes may split the world. Each group then keeps its income and has its own Xi."""
    require_markets(economy.network)
    require_closed_accounts(economy.network, groups)
    log_p, E, D, mean_excess = np.empty((4, len(economy.Y)))
    for group in reversed(groups):
        part = economy if group.all() else economy.restrict(group)
        try:
            state = method(part, search) if group.sum() > 1 else _isolated(part, search)
        except Unsolved as unsolved:
            unsolved.location = int(np.flatnonzero(group)[unsolved.location])
            raise
        log_p[group], E[group], D[group] = state.log_p, state.E, state.D
        mean_excess[group] = state.mean_excess
    return replace(economy.at(log_p), E=E, D=D, mean_excess=mean_excess)


def _isolated(economy: Economy, search: Search) -> State:
    weight = economy.K[0] / economy.E
    state = economy.at(equations.isolated_price(economy.c_hat, weight, economy.theta, economy.psi))
    if not state.is_positive:
        raise Unsolved(Cause.ITERATIONS, 0)
    search.crit = float(np.nan_to_num(search.crit))
    return state


def _report(
    problems: Problems,
    problem: int,
    members: Integers,
    economy: Economy,
    state: State,
    largest_group: Mask,
    out: Solutions,
) -> None:
    baselines, row = problems.baselines, problems.rows.baseline[problem]
    excess = reported_excess(problems.deficits, state.mean_excess)
    E = state.E * (1.0 + state.mean_excess) / (1.0 + excess)
    Xi_hat = 1.0 / (1.0 + excess[largest_group][0])
    trade = baselines.exports[row, members], baselines.imports[row, members]
    old = Levels(economy.Y, economy.E, *trade, economy.X.diagonal())
    new = Levels(state.Y, E, state.shares @ E, state.foreign * E, state.home * E)
    l_hat = problems.shocks.l_hat[problems.rows.l_hat[problem], members]
    hats = equations.hats(old, new, state.log_p, state.log_P, l_hat, Xi_hat)
    out.hats[:, problem, members] = hats
    if len(out.X_hat):
        demand = hats.P_hat**economy.theta * hats.E_hat
        X_hat = economy.B * np.outer(hats.p_hat**-economy.theta, demand)
        pairs = np.ix_(members, members)
        out.X_hat[problem][pairs] = X_hat
        out.X_prime[problem][pairs] = np.multiply(economy.X, X_hat, out=X_hat)
    out.Xi_hat[problem] = Xi_hat
    out.residual[problem] = np.abs(state.excess_demand).max()
