"""The two methods in NumPy. Each returns the equilibrium, or raises `Unsolved`."""

import numpy as np

from xgravity.models import feasibility
from xgravity.models.linked import equations, plain
from xgravity.models.linked.conditions import is_equilibrium, largest_gaps, overspent
from xgravity.models.linked.economy import Economy, State
from xgravity.models.linked.fallback import newton
from xgravity.models.outcomes import Cause
from xgravity.models.search import DEFAULT_MAX_ITER, Search, Unsolved
from xgravity.numerics.arrays import Floats

_NEWTON_STEPS = 30
_LAST_RESORT_ITERATIONS = 3000
_LAST_RESORT_CELLS = 1_000_000_000  # iterations times flows, which bounds it in a large world
_ROUNDING = 1e-12


def by_newton(economy: Economy, search: Search) -> State:
    """The accelerated solver's fall-back: ever more patient starts for Newton's method."""

    def finish(unknowns: Floats) -> State:
        return newton.descend(economy, unknowns, search, search.tol, _NEWTON_STEPS)[0]

    _rule_out_closed_routes(economy)
    direct = finish(economy.start)
    if is_equilibrium(economy, direct, search.tol):
        return direct

    fault, was_sound = None, False
    for fraction, state in newton.in_stages(economy, search):
        if fraction == 1.0 and is_equilibrium(economy, state := finish(state.unknowns), search.tol):
            return state
        fault = _negative_spending(economy, state)
        if fault and was_sound:  # data that are no equilibrium may begin with a fault, and mend
            break
        was_sound = not fault

    # The path from the baseline may fold back, or miss an equilibrium that lies off it.
    budget = min(_LAST_RESORT_ITERATIONS, _LAST_RESORT_CELLS // economy.base.X.size)
    for damping in plain.DAMPINGS:
        state = finish(plain.iterate(economy, search, damping, budget).unknowns)
        if is_equilibrium(economy, state, search.tol):
            return state

    if not search.exhausted:
        if fault:
            raise fault
        feasibility.require_return_routes(economy.network)
    raise _gave_up(economy, direct)


def by_plain(economy: Economy, search: Search) -> State:
    """The damped iteration. Newton's method only tells why, when that fails."""
    _rule_out_closed_routes(economy)
    for damping in plain.DAMPINGS:
        state = plain.iterate(economy, search, damping, search.max_iter)
        if is_equilibrium(economy, state, search.tol):
            return state
        if search.exhausted:
            break
    else:
        by_newton(economy, Search(search.tol, DEFAULT_MAX_ITER))
    raise _gave_up(economy, state)


def _rule_out_closed_routes(economy: Economy) -> None:
    base, (gamma, _, alpha, value_added, _) = economy.base, economy.production
    needs = equations.spending(gamma, alpha, base.sector_Y, value_added)
    noise = _ROUNDING * base.E * (base.sector_E == 0)
    if (lacking := (np.abs(needs) > noise) & ~economy.routes.has_source).any():
        sector, location = _largest(lacking * np.abs(needs))
        raise Unsolved(Cause.NO_SOURCE, location, sector=sector)
    feasibility.require_markets(economy.network)
    feasibility.require_closed_accounts(economy.network, list(economy.groups))
    if not economy.rule.excess.any():
        feasibility.require_return_routes(economy.network)


def _negative_spending(economy: Economy, state: State) -> Unsolved | None:
    if state.final.min() <= 0:
        location = int(np.argmin(state.final / state.wages))
        is_subsidy = state.revenue[location] < min(state.D[location], 0.0)
        return Unsolved(Cause.SUBSIDY if is_subsidy else Cause.SURPLUS, location)
    if (negative := overspent(economy, state)).any():
        sector, location = _largest(negative)
        return Unsolved(Cause.NEGATIVE_USE, location, sector=sector)
    return None


def _largest(values: Floats) -> tuple[int, int]:
    sector, location = np.unravel_index(values.argmax(), values.shape)
    return int(sector), int(location)


def _gave_up(economy: Economy, state: State) -> Unsolved:
    gaps = largest_gaps(economy, state)
    return Unsolved(Cause.ITERATIONS, int(gaps.argmax()), gaps.max())
