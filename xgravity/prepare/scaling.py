"""Scale matrices to given margins, as a conditional equilibrium.

A world without trade costs has the right margins. The fitted flows are its equilibrium once all
costs are imposed, with income and expenditure held fixed.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from xgravity.models.batch import Settings, solve_stack
from xgravity.models.deficits import Deficits
from xgravity.models.gravity import baselines
from xgravity.models.gravity.problems import Problems, Rows, Shocks
from xgravity.models.gravity.solver import SOLVER
from xgravity.models.outcomes import Status
from xgravity.models.shocks import RouteShock
from xgravity.numerics.arrays import Floats, Integers, Mask

_SWEEPS = 5
_STEPS = 200
_TOL = 1e-12


def fit(log_B: Floats, Y: Floats, E: Floats, settings: Settings) -> Floats:
    """Scale a stack of matrices to margins, which may be zero. The caller checks the fit."""
    present = (Y > 0) | (E > 0)
    (sellers, Y), (buyers, E) = _positive_margins(Y, present), _positive_margins(E, present)
    cells = np.arange(len(Y))[:, None, None], sellers[:, :, None], buyers[:, None, :]
    trading = present[:, :, None] & present[:, None, :]
    with np.errstate(all="ignore"):  # absent locations are masked, and the caller judges the rest
        frictionless = np.nan_to_num(Y[:, :, None] * (E / E.sum(axis=1, keepdims=True))[:, None, :])
        log_X = _roughly_fitted(np.where(trading, log_B[cells], -np.inf), Y, E)
        shock = np.where(trading, log_X - np.log(frictionless), 0.0)
        parts = np.where(trading, _conditional(frictionless, shock, present, settings), 0.0)
        for at in np.flatnonzero(np.isnan(parts).any(axis=(1, 2))):
            pairs = np.ix_(present[at], present[at])
            parts[at][pairs] = _newton(log_X[at][pairs], Y[at, present[at]], E[at, present[at]])
    X = np.zeros(log_B.shape)
    np.add.at(X, cells, parts)
    return X


def _positive_margins(margin: Floats, present: Mask) -> tuple[Integers, Floats]:
    """Return the location that each stands for, and margins that the solver can take.

    It needs positive ones, so a location with none stands for an equal part of the largest.
    """
    own, largest = np.arange(margin.shape[1]), margin.argmax(axis=1)[:, None]
    acts_for = np.where(present & (margin == 0), largest, own)
    is_part = acts_for == largest
    share = margin.max(axis=1, keepdims=True) / is_part.sum(axis=1, keepdims=True)
    return acts_for, np.where(is_part, share, margin)


def _roughly_fitted(log_X: Floats, Y: Floats, E: Floats) -> Floats:
    """Take out exporter and importer terms of any size, which exp() could not hold."""
    for _ in range(_SWEEPS):
        log_X += np.where(Y > 0, np.log(Y) - logsumexp(log_X, axis=2), 0.0)[:, :, None]
        log_X += np.where(E > 0, np.log(E) - logsumexp(log_X, axis=1), 0.0)[:, None, :]
    return log_X


def _conditional(X: Floats, partial: Floats, present: Mask, settings: Settings) -> Floats:
    """Return the flows after a shock with income and expenditure fixed; NaN where that fails."""
    count, n = present.shape
    own, shared, ones = np.arange(count), np.zeros(count, np.intp), np.ones((1, n))
    problems = Problems(
        baselines.measure(X, present),
        Shocks(RouteShock.from_dense(partial[:, None]), RouteShock.not_given(), ones, ones, ones),
        Rows(own, own, shared, shared, shared, shared),
        theta=np.ones(count),
        psi=np.zeros(count),
        deficits=Deficits.CONSTANT.value,
        fixed_income=True,
    )
    status = np.where(present.any(axis=1), Status.NOT_CONVERGED, Status.EMPTY).astype(np.int8)
    settings = replace(settings, stop_at_failure=False)
    return solve_stack(SOLVER, problems, status, settings)[0].X_prime


def _newton(log_X: Floats, Y: Floats, E: Floats) -> Floats:
    """Fit by Newton's method on the exporters' terms, whose likelihood is concave.

    It is for very sparse routes, which leave some of the solver's prices undetermined.
    """
    scale = np.sqrt(Y)
    for _ in range(_STEPS):
        shares = softmax(log_X, axis=0)
        X = shares * E
        sales = X.sum(axis=1)
        if not np.abs(sales / Y - 1).max() > _TOL:
            break
        curvature = (np.diag(sales) - X @ shares.T) / np.outer(scale, scale)
        step = np.linalg.solve(curvature + _TOL * np.eye(len(Y)), (Y - sales) / scale) / scale
        length = np.ptp(step)
        log_X = log_X + step[:, None] * np.log1p(length) / length  # short enough always to gain
    return X
