"""Damped Newton steps, and growing a shock from zero in stages."""

from collections.abc import Iterator

import numpy as np

from xgravity.models.gravity.conditions import Conditions
from xgravity.models.gravity.economy import Economy, State
from xgravity.models.search import Search
from xgravity.models.stages import STAGE_STEPS, STAGE_TOL, grow_shock
from xgravity.numerics.arrays import Floats

_HALVINGS = 12


def in_stages(economy: Economy, search: Search) -> Iterator[tuple[float, State]]:
    def solve(fraction: float, guess: Floats) -> tuple[State, Floats] | None:
        state, gap = descend(economy.part_way(fraction), guess, search, STAGE_TOL, STAGE_STEPS)
        return (state, state.log_p) if gap <= STAGE_TOL else None

    return grow_shock(solve, np.zeros(len(economy.Y)), search)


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
