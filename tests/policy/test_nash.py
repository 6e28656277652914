"""The search, on made-up games whose traps are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from xgravity.policy import nash
from xgravity.policy.game import Payoffs


class Toy:
    """``formula`` gives each player's welfare. Complex steps give its exact slopes."""

    bounds = (-1.0, 1.0)

    def __init__(self, owner, formula, start):
        self.owner, self.formula, self.start = np.array(owner), formula, lambda: np.array(start)

    def welfare(self, trials):
        return np.array([self.formula(*z) for z in trials])

    def payoffs(self, z, player=None):
        slopes = self.welfare(z + 1e-20j * np.eye(len(z))).imag / 1e-20
        own = slopes[np.arange(len(z)), self.owner]
        return Payoffs(np.array(self.formula(*z)), own, np.ones(len(z)))


def solved(*game):
    return nash.equilibrium(Toy(*game), lambda share: None)


def test_a_valley_is_left():
    assert_allclose(abs(solved([0], lambda x: [x**2 - 2 * x**4], [0.0])), 0.5)


def test_a_saddle_is_left_though_each_rate_alone_and_both_together_lose():
    z = solved([0, 0], lambda x, y: [-((x + y) ** 2) + (x - y) ** 2 / 2 - (x - y) ** 4], [0.0, 0.0])
    assert_allclose([z.sum(), abs(z[0])], [0, 0.25], atol=1e-8)


def test_a_valley_on_a_bound_is_left():
    assert_allclose(solved([0], lambda x: [(x + 1) ** 2 - 2 * (x + 1) ** 4], [-1.0]), -0.5)


def test_an_inflection_is_left():
    assert_allclose(solved([0], lambda x: [x**3 - x**4], [0.0]), 0.75)


def test_replies_that_spiral_outwards_still_settle():
    z = solved(
        [0, 1], lambda x, y: [-((x - 3 * y) ** 2) / 2, -((y + 3 * x - 1) ** 2) / 2], [0.0, 0.0]
    )
    assert_allclose(z, [0.3, 0.1])


def test_a_game_without_an_equilibrium_has_none():
    """One wants to be where the other is, who wants to be far away. Slopes vanish at x = y."""
    with pytest.raises(nash.NoEquilibrium):
        solved([0, 1], lambda x, y: [-((x - y) ** 2) / 2, (x - y) ** 2 / 2], [0.2, 0.2])
