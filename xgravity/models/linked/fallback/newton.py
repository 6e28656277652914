"""Damped Newton steps that need no Jacobian: GMRES finds each from differences of the gaps."""

from collections.abc import Iterator

import numpy as np

from xgravity.models.linked.conditions import WEIGHT_OF_IMBALANCE
from xgravity.models.linked.fallback.system import System
from xgravity.models.search import Search
from xgravity.models.stages import STAGE_STEPS, STAGE_TOL, follow_path, grow_shock, position
from xgravity.numerics.arrays import Floats

_DIRECTIONS = 120  # that GMRES may try for one step
_ACCURACY = 1e-4  # of each step
_NUDGE = 1e-7
_HALVINGS = 10
_QUICK = 0.1  # while a step leaves less than this share of the last, the slopes are kept
_WEIGHT_OF_SIZES = 0.1  # beside prices
_MOST_CELLS, _FEWEST_TRIALS = 2e10, 2000  # trials times cells: minutes, however large the world


class _RoughSteps:
    """Turns gaps into each location's own Newton step. What GMRES must add is near the identity."""

    def __init__(self, system: System, near: Floats, search: Search) -> None:
        self._system, members, gaps = system, system.members, system.state.gaps.rows
        system.choose_anchors()
        system.move_to(near, world_moves=False)
        before, slopes = gaps[:, members], np.empty((len(members), len(near), len(near)))
        for row in range(len(near)):
            nudged = near.copy()
            nudged[row] += _NUDGE
            system.move_to(nudged, world_moves=False)
            slopes[:, :, row] = (before - gaps[:, members]).T / _NUDGE
        system.move_to(near, world_moves=False)
        search.n_trials += len(near)
        for block in slopes:  # One at a time needs no second copy of them all.
            block[...] = np.linalg.inv(block)
        self._inverse = slopes
        self.units = np.ones((len(near), 1))
        self.units[len(near) // 2 : -1] = 1 / _WEIGHT_OF_SIZES

    def __call__(self) -> Floats:
        """Return the steps from the system's latest state, in `units`."""
        gaps = self._system.gaps()[:, self._system.members]
        return (self._inverse @ gaps.T[:, :, None])[:, :, 0].T / self.units


def in_stages(
    system: System, search: Search, stays_on_path: bool
) -> Iterator[tuple[float, Floats]]:
    """Yield the unknowns for growing fractions of the shock, with the system evaluated at them."""

    def solve(fraction: float, guess: Floats) -> Floats | None:
        system.apply(fraction)
        found, step = descend(system, guess, search, STAGE_TOL, STAGE_STEPS)
        return found if step <= STAGE_TOL else None

    def solve_as_pair(fraction: float, guess: Floats) -> tuple[Floats, Floats] | None:
        return None if (found := solve(fraction, guess)) is None else (found, found)

    def locate(unknowns: Floats) -> Floats:
        return position(unknowns[len(unknowns) // 2 : -1], is_active)

    is_active = system.economy.sectors.is_active.copy()
    if stays_on_path:
        return follow_path(solve, system.start, locate, search)
    return grow_shock(solve_as_pair, system.start, search)


def descend(
    system: System, unknowns: Floats, search: Search, tol: float, n_steps: int
) -> tuple[Floats, float]:
    """Take Newton steps while they help; return the unknowns and their largest rough step.

    The system is left evaluated at them.
    """
    e, size, steps = system.economy, np.inf, None
    cells = e.routes.shipped.size + e.users.input_shares.size + e.sourcing.size
    budget = max(_MOST_CELLS / cells, _FEWEST_TRIALS)
    system.move_to(unknowns)
    for _ in range(n_steps):
        if not np.isfinite(system.state.gaps.rows[:-1]).all():
            return unknowns, np.inf
        if search.n_trials > budget:
            break
        try:
            steps = steps or _RoughSteps(system, unknowns, search)
        except np.linalg.LinAlgError:
            break
        rough = steps()
        imbalance = WEIGHT_OF_IMBALANCE * np.abs(system.gaps()[-1]).max()
        search.crit = size = float(np.maximum(np.abs(rough).max(), imbalance))
        is_done = size <= tol and (tol >= STAGE_TOL or system.is_equilibrium(tol))
        if is_done or not 0 < size < np.inf or search.exhausted:
            break
        search.n_iter += 1
        if not (better := _damped_step(system, steps, unknowns, rough, search)):
            system.move_to(unknowns)
            break
        steps = steps if better[1] < _QUICK * size else None
        unknowns, size = better
    return unknowns, size


def _damped_step(
    system: System, steps: _RoughSteps, unknowns: Floats, rough: Floats, search: Search
) -> tuple[Floats, float] | None:
    from scipy.sparse.linalg import LinearOperator, gmres  # slow to import

    def moved(step: Floats) -> Floats:
        search.n_trials += 1
        trial = unknowns.copy()
        trial[:, system.members] += steps.units * step.reshape(rough.shape)
        system.move_to(trial)
        return trial

    def fall(direction: Floats) -> Floats:
        nudge = _WEIGHT_OF_SIZES * _NUDGE / (np.abs(direction).max() or 1.0)
        moved(nudge * direction)
        return (rough - steps()).ravel() / nudge

    slopes = LinearOperator((rough.size, rough.size), fall, dtype=float)
    step, _ = gmres(slopes, rough.ravel(), rtol=_ACCURACY, restart=_DIRECTIONS, maxiter=1)

    # No price may move by more than a factor of e^3 at once, nor its power -theta by e^20.
    of_prices = np.abs(step.reshape(rough.shape)[: len(system.theta)]).max()
    length = min(1.0, min(3.0, 20 / system.theta.max()) / of_prices)
    for _ in range(_HALVINGS):
        trial, left = moved(length * step), steps()
        if np.linalg.norm(left) < (1 - 1e-4 * length) * np.linalg.norm(rough):
            return trial, float(np.abs(left).max())
        length /= 2
    return None
