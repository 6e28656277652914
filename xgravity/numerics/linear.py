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
    """The columns x for which ``apply(x) = b``. It is quick if ``apply`` is near the identity.

    ``b`` may be what is left of much larger ``terms``, and is then no more exact than they are.
    """
    size = np.linalg.norm(b, axis=0)
    size[size == 0] = 1.0
    b, enough = b / size, _ENOUGH + _ROUNDING * np.linalg.norm(terms, axis=0) / size
    by_gmres = partial(_by_gmres, x=0.0 * b if guess is None else guess / size)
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


def _by_gmres(apply: Linear, b: Floats, x: Floats) -> Floats:
    """Each column has its own Krylov space, and one call of ``apply`` serves them all.

    SciPy's would take them as one long vector, on which BLAS threads crawl if cores are busy.
    """
    for _ in range(_RESTARTS):
        correction, is_done = _gmres_cycle(apply, b - apply(x) if x.any() else b)
        x = x + correction
        if is_done:
            break
    return x


def _gmres_cycle(apply: Linear, b: Floats) -> tuple[Floats, bool]:
    size, n_columns = b.shape
    basis = np.empty((n_columns, _MEMORY + 1, size))
    hessenberg = np.zeros((n_columns, _MEMORY + 1, _MEMORY))
    normal = np.ones((n_columns, _MEMORY + 1))  # to its columns; its length gives the residual
    basis[:, 0], start = _normalised(b.T)
    active = start > _AIM
    for k in range(1, _MEMORY + 1):
        known, column = basis[:, :k], hessenberg[:, : k + 1, k - 1]
        new = np.ascontiguousarray(apply(np.ascontiguousarray(known[:, -1].T)).T) * active[:, None]
        for _ in range(2):  # once would leave too much rounding
            along = np.vecdot(known, new[:, None])
            new -= (along[:, None] @ known)[:, 0]
            column[:, :k] += along
        basis[:, k], column[:, k] = _normalised(new)
        active &= column[:, k] > _ROUNDING
        normal[:, k] = -np.vecdot(column[:, :k], normal[:, :k]) / np.where(active, column[:, k], 1)
        active &= start > _AIM * np.linalg.norm(normal[:, : k + 1], axis=1)
        if not active.any():
            break
    if not np.isfinite(hessenberg).all():
        raise Unresolved
    weights = np.linalg.pinv(hessenberg[:, : k + 1, :k])[:, :, 0] * start[:, None]
    return (weights[:, None] @ basis[:, :k])[:, 0].T, not active.any()


def _normalised(rows: Floats) -> tuple[Floats, Floats]:
    lengths = np.sqrt(np.vecdot(rows, rows))
    return rows / np.where(lengths > 0, lengths, 1.0)[:, None], lengths
