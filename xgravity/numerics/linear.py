"""Solve a linear system that is given as a function, and prove the solution."""

from collections.abc import Callable
from functools import partial

import numpy as np

from xgravity.numerics.arrays import Floats

Linear = Callable[[Floats], Floats]  # of each column of a matrix

_AIM, _ENOUGH = 1e-12, 1e-9  # residuals relative to the right-hand side; rounding may stop short
_ROUNDING = 1e-14
_SMALL, _LARGE = 200, 4000  # unknowns for which elimination is quicker, and still affordable
_MEMORY, _RESTARTS = 100, 4


class Unresolved(Exception):
    """No solution was found: the system is singular, or nearly so."""


def solve_linear(apply: Linear, b: Floats, terms: Floats, guess: Floats | None = None) -> Floats:
    """Solve ``apply(x) = b`` for the columns x. It is quick if ``apply`` is near the identity.

    ``b`` may be what is left of much larger ``terms``, and is then no more exact than they are.
    """
    size = np.linalg.norm(b, axis=0)
    size[size == 0] = 1.0
    b, enough = b / size, _ENOUGH + _ROUNDING * np.linalg.norm(terms, axis=0) / size
    by_gmres = partial(_by_gmres, guess=0.0 * b if guess is None else guess / size)
    for method in [by_gmres] * (len(b) > _SMALL) + [_by_elimination] * (len(b) <= _LARGE):
        x = method(apply, b)
        if np.all(np.linalg.norm(apply(x) - b, axis=0) <= enough):
            return x * size
    raise Unresolved


def inverse(matrices: Floats) -> Floats:
    try:
        return np.linalg.inv(matrices).astype(float, copy=False)
    except np.linalg.LinAlgError:
        raise Unresolved from None


def _by_elimination(apply: Linear, b: Floats) -> Floats:
    try:
        return np.linalg.solve(apply(np.eye(len(b))), b).astype(float, copy=False)
    except np.linalg.LinAlgError:
        return b * np.nan


def _by_gmres(apply: Linear, b: Floats, guess: Floats) -> Floats:
    """Solve all columns as one vector, so that each pass over the matrix serves them all."""
    from scipy.sparse.linalg import LinearOperator, gmres  # slow to import

    flat = LinearOperator(
        (b.size, b.size), lambda x: apply(x.reshape(b.shape)).ravel(), dtype=float
    )
    x, _ = gmres(flat, b.ravel(), guess.ravel(), rtol=_AIM, restart=_MEMORY, maxiter=_RESTARTS)
    return x.reshape(b.shape)
