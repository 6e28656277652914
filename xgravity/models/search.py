"""The progress of a search for prices, shared by the methods that take turns at it."""

from dataclasses import dataclass

import numpy as np

from xgravity.models.outcomes import Cause

DEFAULT_MAX_ITER = 1_000_000  # as in Stata; the default method stops far sooner by itself


@dataclass
class Search:
    tol: float
    max_iter: int
    n_iter: int = 0
    crit: float = np.nan
    n_trials: int = 0  # states tried within Newton steps, where their number is not fixed

    @property
    def exhausted(self) -> bool:
        return self.n_iter >= self.max_iter


class Unsolved(Exception):
    """A search ended without an equilibrium."""

    def __init__(
        self, cause: Cause, location: int, residual: float = np.nan, sector: int | None = None
    ) -> None:
        super().__init__(cause, location, residual, sector)
        self.cause, self.location, self.residual, self.sector = cause, location, residual, sector
