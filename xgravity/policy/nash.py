"""Search for rates from which no player gains by moving.

All rates first move together to where every slope vanishes or pushes on a bound. That may be a
valley for someone, or the lower of two peaks, so each player then looks for a better reply.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from scipy import optimize

from xgravity.numerics.arrays import Floats
from xgravity.numerics.linear import Unresolved
from xgravity.policy.game import Game

# Steps and shifts are in log(1 + rate).
_TOL, _NEAR, _LONGEST_STEP, _FIRST_SHIFT, _NUDGE = 1e-8, 0.2, 0.25, 0.02, 1e-5
_FLAT = 1e-3  # a step's derivative in its own rate, which is about -1 at an ordinary peak
_GAIN = 1e-10  # in log welfare; less could be rounding
_ROUNDS, _ATTEMPTS, _LEAST_DAMPING = 80, 6, 0.1

Report = Callable[[float], None]  # is told how much of the work is done, from 0 to 1


class NoEquilibrium(Exception):
    """The search gave up. ``player`` could still gain, if one is known to."""

    def __init__(self, player: int | None) -> None:
        super().__init__(player)
        self.player = player


def equilibrium(game: Game, report: Report) -> Floats:
    """Return rates, as ``log(1 + rate)``, from which no player gains by moving."""
    z, players = game.start(), np.unique(game.owner).tolist()
    if not players:
        return z
    for _ in range(_ATTEMPTS):
        step = deviator = None
        with suppress(Unresolved, optimize.NoConvergence, ValueError):
            z, step = _stationary_point(game, z, report)
        try:
            for done, player in enumerate(players, 1):
                if (reply := _better_reply(game, z, player, step)) is not None:
                    z, step, deviator = reply, None, player
                report(0.5 + 0.5 * done / len(players) * (step is not None))
        except Unresolved:
            break
        if step is not None:
            return z
    raise NoEquilibrium(deviator)


def _stationary_point(game: Game, z: Floats, report: Report) -> tuple[Floats, Floats]:
    """Find rates at which every step vanishes or pushes on a bound, and those steps.

    All players take Newton's step at once until they are near, and Broyden's method then learns
    how they react to each other. The unknown is a rate's target, which may lie beyond a bound.
    """
    damping, step = np.ones(len(z)), np.zeros(len(z))

    def gap(target: Floats) -> Floats:
        nonlocal z, step
        z = target.clip(*game.bounds)
        step = game.payoffs(z).step
        gaps = z + damping * step - target
        report(0.5 * np.log(np.abs(gaps).max() + _TOL) / np.log(_TOL))
        return gaps

    target, last = z, step
    for _ in range(_ROUNDS):
        gap(target)
        move = step.clip(-_LONGEST_STEP, _LONGEST_STEP)
        damping[(move * last < -0.5 * last**2) & (damping > _LEAST_DAMPING)] /= 2  # it overshot
        target, last = z + damping * move, move
        if np.abs(target.clip(*game.bounds) - z).max() < _NEAR:
            break
    with np.errstate(all="ignore"):
        options = {"alpha": 1.0, "line_search": None, "maxiter": _ROUNDS}
        optimize.broyden1(gap, target, f_tol=_TOL * damping.min(), **options)
    return z, step


def _better_reply(game: Game, z: Floats, player: int, step: Floats | None) -> Floats | None:
    """Return rates that serve this player better, if any. ``step`` is given if z is stationary."""
    if step is not None and (uphill := _uphill_move(game, z, player, step)) is not None:
        return _local_maximum(game, uphill, player)[1]
    starts = [*_other_peaks(game, z, player)] + [z] * (step is None)
    if not starts:
        return None
    welfare, reply = max(
        (_local_maximum(game, start, player) for start in starts), key=lambda x: x[0]
    )
    return reply if welfare > game.welfare(z[None])[0, player] + _GAIN else None


def _uphill_move(game: Game, z: Floats, player: int, step: Floats) -> Floats | None:
    """Return a move off a stationary point that fails this player's second-order condition."""
    free = np.flatnonzero((game.owner == player) & (np.abs(step) < 10 * _TOL))
    if not len(free):
        return None
    nudged = (z + _NUDGE * (np.arange(len(z)) == rate) for rate in free)
    changes = [(game.payoffs(each, player).step - step)[free] / _NUDGE for each in nudged]
    values, vectors = np.linalg.eig(np.transpose(changes))
    if values.real.max() < _FLAT:
        return None
    move = np.zeros(len(z))
    move[free] = _FIRST_SHIFT * vectors[:, values.real.argmax()].real
    ways = (z + move).clip(*game.bounds), (z - move).clip(*game.bounds)
    return max(ways, key=lambda way: np.abs(way - z).sum())


def _other_peaks(game: Game, z: Floats, player: int) -> Iterator[Floats]:
    """Yield the peaks of welfare that are met as all the player's rates shift to each bound."""
    own, (lowest, highest) = game.owner == player, game.bounds
    ups, downs = (_shifts(room) for room in (highest - z[own].min(), z[own].max() - lowest))
    trials = (z + np.concatenate([-downs[::-1], [0.0], ups])[:, None] * own).clip(lowest, highest)
    welfare = game.welfare(trials)[:, player]
    for ray in (np.arange(len(downs), -1, -1), np.arange(len(downs), len(trials))):
        ray = ray[~np.isnan(welfare[ray])]
        rises = np.append(np.diff(welfare[ray]) > _GAIN, False)
        yield from trials[ray[1:][rises[:-1] & ~rises[1:]]]


def _shifts(room: float) -> Floats:
    """Return shifts that double until one fills the room."""
    shifts = _FIRST_SHIFT * 2.0 ** np.arange(20)
    return shifts[: np.searchsorted(shifts, room) + 1 if room > 0 else 0]


def _local_maximum(game: Game, z: Floats, player: int) -> tuple[float, Floats]:
    """Maximise the player's welfare from these rates, and return it with the best rates."""
    own, payoffs = game.owner == player, game.payoffs(z, player)
    best = payoffs.welfare[player], z
    # In these units the hill is about equally curved in all directions.
    height = payoffs.curvature[own].sum() + _GAIN
    unit = np.sqrt(height / (payoffs.curvature[own] + _GAIN))

    def loss(x: Floats) -> tuple[float, Floats]:
        nonlocal best
        trial = z.copy()
        trial[own] = (z[own] + unit * x).clip(*game.bounds)
        welfare, slope, _ = game.payoffs(trial, player)
        best = max(best, (welfare[player], trial), key=lambda x: x[0])
        return (payoffs.welfare[player] - welfare[player]) / height, -unit * slope[own] / height

    bounds = optimize.Bounds(*((bound - z[own]) / unit for bound in game.bounds))
    with suppress(Unresolved):
        options = {"maxfun": _ROUNDS}
        optimize.minimize(
            loss, 0 * unit, method="L-BFGS-B", jac=True, bounds=bounds, options=options
        )
    return best
