"""A game of tariffs on one baseline: the welfare that any rates give, and where to move them.

Rates are held as ``z = log(1 + rate)``, one entry for each that can affect something.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xgravity.models.batch import Settings, solve_stack
from xgravity.models.linked.derivatives import Equilibrium, own_tariff_slopes
from xgravity.models.linked.hats import Hats
from xgravity.models.linked.problems import Problems, Rows, Solutions
from xgravity.models.linked.solver import SOLVER
from xgravity.models.outcomes import Status
from xgravity.models.shocks import RouteShock
from xgravity.numerics.arrays import Floats, Integers, Mask
from xgravity.numerics.linear import Unresolved


class Rules(NamedTuple):
    """Who sets which rates."""

    player: Integers  # of each location; -1 if it does not play
    sectors: Mask
    by_sector: bool
    bounds: tuple[float, float]


class Payoffs(NamedTuple):
    """The players' welfare at some rates, and its derivatives."""

    welfare: Floats  # log W_hat by player
    slope: Floats  # of its own player's welfare in each z
    curvature: Floats  # roughly how fast that slope falls

    @property
    def step(self) -> Floats:
        """Return Newton's step. Unlike the slope, it stays large as a tariff chokes off trade."""
        return self.slope / np.where(self.curvature > 0, self.curvature, np.inf)


class Game:
    """One problem's economy, solved again for any rates that the players try."""

    def __init__(
        self, problems: Problems, problem: int, members: Integers, rules: Rules, settings: Settings
    ) -> None:
        self._problems, self._members, self._rules = problems, members, rules
        self._rows = Rows(*(rows[problem : problem + 1] for rows in problems.rows))
        self._settings = replace(settings, stop_at_failure=False)
        self._base = base = Equilibrium.of(problems, problem, members, None)
        self.bounds = tuple(np.log1p(rules.bounds))

        player, n_sectors = rules.player[members], len(rules.sectors)
        plays = player[:, None] == np.arange(rules.player.max() + 1)
        self._weights = plays * base.production.spending[:, None]
        # Each route from outside gets the number of its rate: player * n_sectors + sector.
        self._taxed = rules.sectors[:, None, None] & (player[:, None] != player) & (player >= 0)
        number = player * n_sectors + rules.by_sector * np.arange(n_sectors)[:, None]
        self._number = np.broadcast_to(number[:, None], base.X.shape)[self._taxed]
        self._effective = np.unique(self._number[base.X[self._taxed] > 0])
        self.owner: Integers = self._effective // n_sectors
        self._guesses: dict[int, Floats] = {}

    def start(self) -> Floats:
        """Return the baseline's average rates."""
        average = self._by_rate(self._base.X * self._base.tariff) / self._by_rate(self._base.X)
        return np.log1p(average.clip(*self._rules.bounds))

    def welfare(self, trials: Floats) -> Floats:
        """Return log welfare by trial and player, or NaN where no equilibrium was found."""
        solved = self._solve(trials, bilateral=False)[1]
        return self._log_mean(Hats(*solved.hats).W_hat[:, self._members])

    def payoffs(self, z: Floats, player: int | None = None) -> Payoffs:
        """Return welfare and its derivatives for all players, or more quickly for one."""
        problems, solved = self._solve(z[None], bilateral=True)
        if solved.status[0] != Status.CONVERGED:
            raise Unresolved
        point = Equilibrium.of(problems, 0, self._members, solved)
        players = np.unique(self.owner).tolist() if player is None else [player]
        omega = self._weights[:, players] * point.W_hat[:, None]
        omega /= omega.sum(axis=0)
        slopes = self._slopes(point, omega, players) * (1 + point.tariff)

        # Imports shrink with an elasticity of 1 + theta times the share that is bought elsewhere.
        paid = point.X * (1 + point.tariff)
        E, untaxed = paid.sum(axis=1), (paid * ~self._taxed).sum(axis=1)
        elasticity = 1 + point.theta[:, None] * untaxed / np.where(E > 0, E, 1.0)
        curvature = paid * (elasticity * omega.sum(axis=1) / point.production.spending)[:, None]
        return Payoffs(self._log_mean(point.W_hat), self._by_rate(slopes), self._by_rate(curvature))

    def tariff_change(self, z: Floats) -> Floats:
        """Return the change in tariffs on each route among all locations, absent ones too."""
        rates, own = self._rates(z)[self._number], np.zeros(self._base.X.shape)
        own[self._taxed] = np.nan_to_num(rates - self._base.tariff[self._taxed])
        change = np.zeros(self._problems.baselines.X.shape[1:])
        change[:, self._members[:, None], self._members] = own
        return change

    def rates(self, z: Floats) -> Floats:
        """Return the rates by player and sector.

        One that affects nothing is the baseline's, if that is the same on all its routes.
        """
        rates = self._rates(z)
        lowest, highest = np.full((2, len(rates)), np.nan)
        np.fmin.at(lowest, self._number, self._base.tariff[self._taxed])
        np.fmax.at(highest, self._number, self._base.tariff[self._taxed])
        rates = np.where(np.isnan(rates) & (lowest == highest), lowest, rates)
        return rates.reshape(-1, len(self._rules.sectors))

    def _slopes(self, point: Equilibrium, omega: Floats, players: list[int]) -> Floats:
        """Return the slopes by route. Each player's equations start from their last solution."""
        known = [self._guesses[player] for player in players if player in self._guesses]
        guess = np.column_stack(known) if len(known) == len(players) else None
        slopes, unknowns = own_tariff_slopes(point, omega, guess)
        self._guesses.update(zip(players, unknowns.T, strict=True))
        return slopes

    def _rates(self, z: Floats) -> Floats:
        """Return the rates by number, with NaN for those not set. A bound is met exactly."""
        rates = np.full(self._weights.shape[1] * len(self._rules.sectors), np.nan)
        rates[self._effective] = np.select(
            [z == b for b in self.bounds], self._rules.bounds, np.expm1(z)
        )
        return rates

    def _by_rate(self, by_route: Floats) -> Floats:
        return np.bincount(self._number, by_route[self._taxed])[self._effective]

    def _log_mean(self, W_hat: Floats) -> Floats:
        with np.errstate(invalid="ignore"):  # for a player that is absent
            return np.log(W_hat @ self._weights / self._weights.sum(axis=0))

    def _solve(self, trials: Floats, bilateral: bool) -> tuple[Problems, Solutions]:
        n_trials, changes = len(trials), np.array([self.tariff_change(z) for z in trials])
        rows = Rows(*(row.repeat(n_trials) for row in self._rows))
        problems = self._problems._replace(
            shocks=self._problems.shocks._replace(tariff_change=RouteShock.from_dense(changes)),
            rows=rows._replace(tariff_change=np.arange(n_trials)),
        )
        status = np.full(n_trials, Status.NOT_CONVERGED, np.int8)
        settings = replace(self._settings, bilateral=bilateral)
        return problems, solve_stack(SOLVER, problems, status, settings)[0]
