"""The plain damped iteration: wages, costs and spending each move towards what the rest imply."""

import numpy as np

from xgravity.models.linked import conditions, equations
from xgravity.models.linked.economy import Economy, State
from xgravity.models.search import Search

DAMPINGS = (0.5, 0.2, 0.05)  # to try in turn, since a long step may diverge
_PATIENCE = 2000  # iterations allowed without a smaller gap
_CHECK_EVERY = 50


def iterate(economy: Economy, search: Search, damping: float, max_iter: int) -> State:
    """Iterate until all settles, stops improving, or ``max_iter`` is spent. The caller judges."""
    unknowns, best, deadline, next_check = economy.start, np.inf, _PATIENCE, 0
    state = economy.at(unknowns)
    for iteration in range(min(max_iter, search.max_iter - search.n_iter)):
        earned = equations.labour(economy.production.zeta, state.Y)
        to_w = np.log(earned / state.wages) + conditions.numeraire(economy, earned) @ economy.groups
        to_p, to_E = conditions.sector_gaps(economy, state)

        gaps = np.vstack([to_w, to_p, to_E / conditions.spending_scale(economy, state)])
        search.n_iter += 1
        search.crit = float(np.abs(gaps).max())
        if search.crit < best:
            best, deadline = search.crit, iteration + _PATIENCE
        if iteration >= deadline or not np.isfinite(search.crit):
            break
        # Steps are small too early if trade is small, so go on until it balances.
        if search.crit < search.tol and iteration >= next_check:
            if conditions.clears(economy, state, search.tol):
                break
            next_check = iteration + _CHECK_EVERY

        unknowns = unknowns + damping * np.vstack([to_w, to_p, to_E])
        state = economy.at(unknowns)
    return state
