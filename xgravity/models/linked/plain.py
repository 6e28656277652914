"""The plain damped iteration: wages, costs and spending each move towards what the rest imply."""

import numpy as np

from xgravity.models.linked import equations
from xgravity.models.linked.economy import Economy, State
from xgravity.models.outcomes import Cause
from xgravity.models.search import Search, Unsolved

_DAMPINGS = (0.5, 0.2, 0.05)
_PATIENCE = 2000  # iterations allowed without a smaller gap


def iterate(economy: Economy, search: Search) -> State:
    """Start again with a shorter step whenever the iteration diverges."""
    for damping in _DAMPINGS:
        if state := _damped(economy, search, damping):
            return state
    raise Unsolved(Cause.ITERATIONS, 0, search.crit)


def _damped(economy: Economy, search: Search, damping: float) -> State | None:
    gamma, zeta, alpha, value_added, _ = economy.production
    E = economy.base.sector_E
    log_w, log_p = np.zeros(len(value_added)), np.zeros(E.shape)
    best, deadline = np.inf, search.n_iter + _PATIENCE
    while not search.exhausted and search.n_iter < deadline:
        state = economy.at(log_w, log_p, E)
        to_w = np.log((zeta * state.Y).sum(axis=0) / state.wages)
        to_w += np.log(value_added.sum() / (state.wages @ np.exp(to_w)))
        to_p = equations.costs(zeta, gamma, log_w, economy.log_a, state.log_P) - log_p
        to_E = equations.spending(gamma, alpha, state.Y, state.final) - E
        gaps = to_w, to_p, to_E / np.where(E > 0, E, 1.0)
        search.n_iter += 1
        search.crit = float(np.max([np.abs(gap).max() for gap in gaps]))
        if not np.isfinite(search.crit):
            break
        if search.crit < search.tol:
            return state if state.final.min() > 0 else None
        if search.crit < best:
            best, deadline = search.crit, search.n_iter + _PATIENCE
        log_w, log_p, E = log_w + damping * to_w, log_p + damping * to_p, E + damping * to_E
    return None
