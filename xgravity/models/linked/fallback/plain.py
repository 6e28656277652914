"""The plain damped iteration: prices, sizes and spending each move towards what the rest imply."""

import numpy as np

from xgravity.models.linked import conditions
from xgravity.models.linked.economy import unknowns_in
from xgravity.models.linked.equations import budget
from xgravity.models.linked.fallback.system import ALL, System
from xgravity.models.search import Search
from xgravity.numerics.arrays import Floats

DAMPINGS = (0.5, 0.2, 0.05)  # to try in turn, since a long step may diverge
_PATIENCE = 2000  # iterations allowed without a smaller gap
_CHECK_EVERY = 50


def iterate(system: System, search: Search, damping: float, max_iter: int) -> Floats:
    """Iterate until all settles, stops improving, or ``max_iter`` is spent. The caller judges."""
    e, x, best, deadline, next_check = system.economy, system.state, np.inf, _PATIENCE, 0
    unknowns = system.start
    system.move_to(unknowns)
    for iteration in range(min(max_iter, search.max_iter - search.n_iter)):
        step = unknowns_in(x.gaps.rows.copy())
        earned = x.locations.V_hat * (1 + conditions.excess_demand(e, x, ALL))
        step.size[...] += system.to_numeraire(earned) * e.sectors.is_active
        unspent, unit = x.locations.income - x.locations.spending, budget(e, x.locations.V_hat, ALL)
        step.spending[...] = np.where(e.locations.is_present, unspent / unit, 0.0)

        search.n_iter += 1
        search.crit = float(np.abs(step.rows).max())
        if search.crit < best:
            best, deadline = search.crit, iteration + _PATIENCE
        if iteration >= deadline or not np.isfinite(search.crit):
            break
        # Steps are small too early if trade is small, so go on until it balances.
        if search.crit < search.tol and iteration >= next_check:
            if system.is_equilibrium(search.tol):
                break
            next_check = iteration + _CHECK_EVERY

        unknowns = unknowns + damping * step.rows
        system.move_to(unknowns)
    return unknowns
