"""What the models' transposed equations share.

They give the *value* of each quantity: how much it adds to log welfare, through all that follows
from it. Each column of the last axis is for the welfare of another location or group. ``mu`` is
the value of a dollar on a location's trade balance, and the unknown that matches its price.
"""

from typing import NamedTuple

import numpy as np

from xgravity.models.deficits import Deficits
from xgravity.numerics.arrays import Floats
from xgravity.numerics.network import separate_groups


class Derivatives(NamedTuple):
    """Of log welfare."""

    cost_elasticity: Floats  # in log tau_hat, by route
    productivity_elasticity: Floats  # in log a_hat
    tariff_slope: Floats | None = None  # in the rate, by route


def moves_with_income(deficits: int) -> bool:
    return deficits in (Deficits.UNIVERSAL, Deficits.MULTIPLICATIVE)


class Closure:
    """The numeraire and the rule for deficits. Groups that never trade each have their own."""

    def __init__(self, trade: Floats, income: Floats, Y: Floats, moving: Floats) -> None:
        """Take the ``income`` that the numeraire holds, and the deficits ``moving`` with it."""
        self._groups = np.array(list(separate_groups(trade > 0)), float)
        self._income, self._moving, self._outlay = income, moving, Y + moving

    def mean(self, values: Floats, weights: Floats) -> Floats:
        """Return the weighted mean over each location's group."""
        weighted = self._groups * weights
        return self._groups.T @ (weighted @ values / weighted.sum(axis=1, keepdims=True))

    def numeraire(self, mu: Floats) -> Floats:
        """Return the value of log income in the numeraire.

        By Walras' law only differences in ``mu`` matter, so its mean is free to be this multiplier.
        """
        return -self._income[:, None] * self.mean(mu, self._income)

    def deficits(self, of_deficit: Floats) -> Floats:
        """Return the value of log income in deficits, given that of a dollar of deficit.

        dD_j = D_j dlog Y_j + (Y_j + D_j) dlog Xi, where Xi makes them add up to zero.
        """
        if not self._moving.any():
            return np.zeros(of_deficit.shape)
        return self._moving[:, None] * (of_deficit - self.mean(of_deficit, self._outlay))
