"""The two methods in NumPy. Each returns the equilibrium of a connected economy, or raises."""

import numpy as np

from xgravity.models.feasibility import require_return_routes
from xgravity.models.gravity import paper
from xgravity.models.gravity.conditions import clears
from xgravity.models.gravity.economy import Economy, State
from xgravity.models.gravity.fallback import newton
from xgravity.models.outcomes import Cause
from xgravity.models.search import DEFAULT_MAX_ITER, Search, Unsolved
from xgravity.numerics.arrays import Floats

_NEWTON_STEPS = 40
_LAST_RESORT_ITERATIONS = 3000


def by_newton(economy: Economy, search: Search) -> State:
    """The accelerated solver's fall-back: ever more patient starts for Newton's method."""

    def finish(log_p: Floats) -> State:
        return newton.descend(economy, log_p, search, search.tol, _NEWTON_STEPS)[0]

    _rule_out_closed_routes(economy)
    direct = finish(np.zeros(len(economy.Y)))
    if _is_equilibrium(economy, direct, search):
        return direct

    overdrawn = None
    for fraction, state in newton.in_stages(economy, search):
        if overdrawn is None and state.E.min() <= 0:
            overdrawn = int(np.argmin(state.E / economy.E))
        if fraction == 1.0 and _is_equilibrium(economy, state := finish(state.log_p), search):
            return state

    # The path from the baseline may fold back, or miss an equilibrium that lies off it.
    if economy.own:
        state = finish(paper.iterate(economy, search, _LAST_RESORT_ITERATIONS).log_p)
        if _is_equilibrium(economy, state, search):
            return state

    if not search.exhausted:
        if overdrawn is not None:
            raise Unsolved(Cause.SURPLUS, overdrawn)
        require_return_routes(economy.network)
    raise _gave_up(direct)


def by_paper(economy: Economy, search: Search) -> State:
    """The article's iteration. Newton's method only tells why, when that fails."""
    _rule_out_closed_routes(economy)
    state = paper.iterate(economy, search, search.max_iter)
    if _is_equilibrium(economy, state, search):
        return state
    if not search.exhausted:
        by_newton(economy, Search(search.tol, DEFAULT_MAX_ITER))
    raise _gave_up(state)


def _rule_out_closed_routes(economy: Economy) -> None:
    if not economy.rule.excess.any():
        require_return_routes(economy.network)


def _is_equilibrium(economy: Economy, state: State, search: Search) -> bool:
    return state.is_positive and clears(economy, state, search.tol)


def _gave_up(state: State) -> Unsolved:
    excess_demand = np.abs(state.excess_demand)
    return Unsolved(Cause.ITERATIONS, int(excess_demand.argmax()), excess_demand.max())
