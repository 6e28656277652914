"""Say why a problem has no equilibrium, or where the search for one ended."""

import numpy as np

from xgravity.models import feasibility
from xgravity.models.linked import conditions, starting
from xgravity.models.linked.fallback.system import ALL, System
from xgravity.models.outcomes import Cause
from xgravity.models.search import Unsolved
from xgravity.numerics.arrays import Floats


def rule_out_closed_routes(system: System) -> None:
    """Raise if the routes left open allow no equilibrium. Drop the goods that buyers can spare."""
    e, x = system.economy, system.state
    if loss := starting.find_losses(e, x):
        if not starting.is_embargo(system.problems, system.problem):
            raise _at_largest(Cause.NO_SOURCE, system, e.sectors.forgone)
        if not (loss < starting.DISPENSABLE and starting.do_without(e)):
            raise _at_largest(Cause.EMBARGO, system, e.sectors.forgone)
        starting.close_idle_sectors(e, x)
    feasibility.require_markets(system.network)
    _require_reachable_members(system)
    feasibility.require_closed_accounts(system.network, system.groups)
    if not system.network.rule.excess.any():
        require_return_routes(system)


def require_return_routes(system: System) -> None:
    """Raise if trade can flow only one way, unless transfers might pay for that."""
    if not system.economy.locations.coalition.any():
        feasibility.require_return_routes(system.network)


def _require_reachable_members(system: System) -> None:
    """Raise if a coalition is split. Groups are numbered from the largest."""
    places = system.economy.locations
    coalition, group = places.coalition[system.members], places.group[system.members]
    is_apart = (coalition[:, None] == coalition) & (group[:, None] > group) & (coalition > 0)
    if is_apart.any():
        raise Unsolved(Cause.BURDEN, int(is_apart.any(axis=1).argmax()))


def negative_spending(system: System) -> Unsolved | None:
    """Return the fault of the latest state, if final spending or that on a good is negative."""
    e, x, members = system.economy, system.state, system.members
    if (spending := x.unknowns.spending[members]).min() <= 0:
        location = int(spending.argmin())
        at = members[location]
        is_subsidy = x.locations.revenue[at] < min(x.locations.D[at], 0.0)
        return Unsolved(Cause.SUBSIDY if is_subsidy else Cause.SURPLUS, location)
    if (negative := conditions.overspent(e, x, ALL, ALL)).any():
        return _at_largest(Cause.NEGATIVE_USE, system, negative)
    return None


def path_ended(system: System, last_move: Floats) -> Unsolved:
    """Blame the sector whose size was moving fastest where the path from the baseline ended."""
    return _at_largest(Cause.PATH_ENDS, system, np.abs(last_move[len(last_move) // 2 : -1]))


def gave_up(system: System) -> Unsolved:
    """Blame the largest gap at the latest state."""
    e, x = system.economy, system.state
    by_sector = np.maximum(np.abs(x.gaps.price), np.abs(x.gaps.size))[:, system.members]
    by_location = np.abs([conditions.excess_demand(e, x, ALL), conditions.excess_income(e, x, ALL)])
    gaps = np.maximum(by_sector.max(axis=0), by_location.max(axis=0)[system.members])
    location = int(gaps.argmax())
    return Unsolved(Cause.ITERATIONS, location, gaps.max(), int(by_sector[:, location].argmax()))


def _at_largest(cause: Cause, system: System, values: Floats) -> Unsolved:
    values = values[:, system.members]
    sector, location = np.unravel_index(values.argmax(), values.shape)
    return Unsolved(cause, int(location), sector=int(sector))
