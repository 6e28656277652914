"""The two methods in NumPy. Each leaves the system at its equilibrium, or raises `Unsolved`."""

import numpy as np

from xgravity.models.linked import loading
from xgravity.models.linked.fallback import diagnosis, newton, plain
from xgravity.models.linked.fallback.system import System
from xgravity.models.search import DEFAULT_MAX_ITER, Search
from xgravity.numerics.arrays import Floats

_NEWTON_STEPS = 30
_LAST_RESORT_ITERATIONS = 3000
_LAST_RESORT_CELLS = 1_000_000_000  # iterations times flows, which bounds it in a large world


def by_newton(system: System, search: Search) -> None:
    """Solve by ever more patient starts for Newton's method."""
    if loading.has_scale_economies(system.problems, system.problem):
        return _along_the_path(system, search)
    if _finishes(system, system.start, search):
        return None
    unsolved = diagnosis.gave_up(system)

    fault, was_sound = None, False
    for fraction, unknowns in newton.in_stages(system, search, stays_on_path=False):
        if fraction == 1.0 and _finishes(system, unknowns, search):
            return None
        fault = diagnosis.negative_spending(system)
        if fault and was_sound:  # Data that are no equilibrium may begin with a fault, and mend.
            break
        was_sound = not fault

    # The path from the baseline may fold back, or miss an equilibrium that lies off it.
    system.allow_for_collapse()
    cells = system.economy.routes.shipped.size + system.economy.sourcing.size
    budget = min(_LAST_RESORT_ITERATIONS, _LAST_RESORT_CELLS // cells)
    for damping in plain.DAMPINGS:
        if _finishes(system, plain.iterate(system, search, damping, budget), search):
            return None

    if not search.exhausted:
        if fault:
            raise fault
        diagnosis.require_return_routes(system)
    raise unsolved


def _along_the_path(system: System, search: Search) -> None:
    """Find the equilibrium that the baseline leads to. With scale economies there may be others."""
    before = last = system.start
    was_sound = False
    for fraction, unknowns in newton.in_stages(system, search, stays_on_path=True):
        if fraction == 1.0 and _finishes(system, unknowns, search):
            return
        fault = diagnosis.negative_spending(system)
        if fault and (was_sound or fraction == 1.0):
            raise fault
        before, last, was_sound = last, unknowns, not fault
    if search.exhausted:
        system.apply(1.0)
        system.move_to(last)
        raise diagnosis.gave_up(system)
    raise diagnosis.path_ended(system, last - before)


def _finishes(system: System, unknowns: Floats, search: Search) -> bool:
    newton.descend(system, unknowns, search, search.tol, _NEWTON_STEPS)
    return system.is_equilibrium(search.tol)


def by_plain(system: System, search: Search) -> None:
    """Solve by the damped iteration. Newton's method only tells why, when that fails."""
    check, on_path = Search(search.tol, DEFAULT_MAX_ITER), None
    if loading.has_scale_economies(system.problems, system.problem):
        _along_the_path(system, check)
        on_path = system.state.unknowns.rows.copy()
    for damping in plain.DAMPINGS:
        found = plain.iterate(system, search, damping, search.max_iter)
        is_other = on_path is not None and np.abs(found - on_path).max() > search.tol**0.25
        if system.is_equilibrium(search.tol) and not is_other:
            return
        if search.exhausted:
            raise diagnosis.gave_up(system)
    unsolved = diagnosis.gave_up(system)
    if on_path is None:
        by_newton(system, check)
    raise unsolved
