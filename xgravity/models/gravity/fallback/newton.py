"""Damped Newton steps, and growing a shock from zero in stages."""

from collections.abc import Iterator

import numpy as np

from xgravity.models.gravity.conditions import Conditions
from xgravity.models.gravity.economy import Economy, State
from xgravity.models.search import Search
from xgravity.numerics.arrays import Floats

_STAGE_TOL = 1e-6
_STAGE_STEPS = 12
_MAX_STAGES = 80
_SMALLEST_STAGE = 1e-4
_HALVINGS = 12


def grow_shock(economy: Economy, search: Search) -> Iterator[tuple[float, State]]:
    """Yield solutions for growing fractions of the shock, up to 1 or until the path ends."""
    done, stride = 0.0, 0.125
    log_p = trend = np.zeros(len(economy.Y))
    for _ in range(_MAX_STAGES):
        fraction = min(done + stride, 1.0)
        stride = fraction - done
        stage, guess = economy.part_way(fraction), log_p + stride * trend
        state, gap = descend(stage, guess, search, _STAGE_TOL, _STAGE_STEPS)
        if gap <= _STAGE_TOL:
            yield fraction, state
            trend = (state.log_p - log_p) / stride
            done, log_p, stride = fraction, state.log_p, 2 * stride
        else:
            stride /= 4
        if done == 1.0 or stride < _SMALLEST_STAGE or search.exhausted:
            return


def descend(
    economy: Economy, log_p: Floats, search: Search, tol: float, steps: int
) -> tuple[State, float]:
    """Take Newton steps from ``log_p`` while they help; return the state and its largest gap."""
    state = economy.at(log_p)
    for _ in range(steps):
        conditions = Conditions(economy, state)
        gaps = conditions.gaps(state)
        if not tol < np.abs(gaps).max() < np.inf or search.exhausted:
            break
        search.n_iter += 1
        better = _damped_step(conditions, state, gaps)
        if better is None:
            break
        search.crit = float(np.abs(better.log_p - state.log_p).max())
        state, gaps = better, conditions.gaps(better)
    return state, float(np.abs(gaps).max())


def _damped_step(conditions: Conditions, state: State, gaps: Floats) -> State | None:
    try:
        step = np.linalg.solve(conditions.jacobian(state), -gaps)
    except np.linalg.LinAlgError:
        return None
    # No price, nor its power -theta, may move by more than a factor of e^20 at once.
    length = min(1.0, 20 / (max(conditions.economy.theta, 1.0) * np.abs(step).max()))
    for _ in range(_HALVINGS):
        trial = conditions.economy.at(state.log_p + length * step)
        if np.linalg.norm(conditions.gaps(trial)) < (1 - 1e-4 * length) * np.linalg.norm(gaps):
            return trial
        length /= 2
    return None
