"""Damped Newton steps that need no Jacobian: GMRES finds each from differences of the gaps."""

from collections.abc import Iterator

import numpy as np

from xgravity.models.linked.conditions import Conditions, balance
from xgravity.models.linked.economy import Economy, State
from xgravity.models.search import Search
from xgravity.models.stages import STAGE_STEPS, STAGE_TOL, grow_shock
from xgravity.numerics.arrays import Floats

_DIRECTIONS = 120  # that GMRES may try for one step
_ACCURACY = 1e-4  # of each step
_NUDGE = 1e-7
_HALVINGS = 10
_MOST_CELLS, _FEWEST_TRIALS = 2e10, 1000  # trials times cells: minutes, however large the world


class _Steps:
    """Turns gaps into rough steps, as the kernel does. What is left for GMRES is near identity."""

    def __init__(self, economy: Economy, near: State) -> None:
        self.conditions = Conditions(economy, near)
        gamma, zeta, alpha, *_ = economy.production
        self._chains: np.ndarray = gamma
        if gamma.size:
            self._chains = np.linalg.inv(np.eye(len(zeta)) - gamma * near.home.T[:, None, :])
        self._home, self._gamma = near.home, gamma
        self._labour, self._basket = self._costs(zeta), self._spending(alpha) * near.wages

        theta, (receipts, outlays) = economy.theta[:, None], balance(near)
        self._exposure = theta * (near.exports / receipts + near.home * near.imports / outlays)
        self._exposure[:, self.conditions.anchors] = 0.0
        self._slope = np.abs(self._exposure * self._labour).sum(axis=0) + 1.0
        self.units = np.vstack([np.ones((1 + len(zeta), len(receipts))), self.conditions.scale])

    def __call__(self, state: State) -> Floats:
        gaps, scale = self.conditions.gaps(state), self.conditions.scale
        costs, spending = np.split(gaps[1:], 2)
        costs, spending = self._costs(costs), self._spending(spending * scale)
        wages = (gaps[0] - (self._exposure * costs).sum(axis=0)) / self._slope
        return np.vstack(
            [wages, costs + self._labour * wages, (spending + self._basket * wages) / scale]
        )

    def _spending(self, direct: Floats) -> Floats:
        """(1 - gamma h)^-1, for each location."""
        return (self._chains @ direct.T[:, :, None])[:, :, 0].T if self._gamma.size else direct

    def _costs(self, direct: Floats) -> Floats:
        """(1 - gamma^T h)^-1 = 1 + gamma^T (1 - h gamma^T)^-1 h."""
        if not self._gamma.size:
            return direct
        return direct + ((self._home * direct).T[:, None] @ self._chains @ self._gamma)[:, 0].T


def in_stages(economy: Economy, search: Search) -> Iterator[tuple[float, State]]:
    def solve(fraction: float, guess: Floats) -> tuple[State, Floats] | None:
        state, step = descend(economy.part_way(fraction), guess, search, STAGE_TOL, STAGE_STEPS)
        return (state, state.unknowns) if step <= STAGE_TOL else None

    return grow_shock(solve, economy.start, search)


def descend(
    economy: Economy, unknowns: Floats, search: Search, tol: float, n_steps: int
) -> tuple[State, float]:
    """Take Newton steps while they help; return the state and its largest rough step."""
    state, size = economy.at(unknowns), np.inf
    budget = max(
        _MOST_CELLS / (economy.base.X.size + economy.production.gamma.size), _FEWEST_TRIALS
    )
    for _ in range(n_steps):
        try:
            steps = _Steps(economy, state)
        except np.linalg.LinAlgError:
            break
        rough = steps(state)
        search.crit = size = float(np.abs(rough).max())
        if not tol < size < np.inf or search.exhausted or search.n_trials > budget:
            break
        search.n_iter += 1
        if not (better := _damped_step(economy, steps, state, rough, search)):
            break
        state, size = better
    return state, size


def _damped_step(
    economy: Economy, steps: _Steps, state: State, rough: Floats, search: Search
) -> tuple[State, float] | None:
    from scipy.sparse.linalg import LinearOperator, gmres  # slow to import

    unknowns = state.unknowns

    def moved(step: Floats) -> State:
        search.n_trials += 1
        return economy.at(unknowns + steps.units * step.reshape(rough.shape))

    def fall(direction: Floats) -> Floats:
        nudge = _NUDGE / (np.abs(direction).max() or 1.0)
        return (rough - steps(moved(nudge * direction))).ravel() / nudge

    slopes = LinearOperator((rough.size, rough.size), fall, dtype=float)
    step, _ = gmres(slopes, rough.ravel(), rtol=_ACCURACY, restart=_DIRECTIONS, maxiter=1)

    # No price may move by more than a factor of e^3 at once, nor its power -theta by e^20.
    of_prices = np.abs(step.reshape(rough.shape)[: 1 + len(economy.theta)]).max()
    length = min(1.0, min(3.0, 20 / economy.theta.max()) / of_prices)
    for _ in range(_HALVINGS):
        left = steps(trial := moved(length * step))
        if np.linalg.norm(left) < (1 - 1e-4 * length) * np.linalg.norm(rough):
            return trial, float(np.abs(left).max())
        length /= 2
    return None
