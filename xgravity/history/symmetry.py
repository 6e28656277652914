"""Find the output prices that make the changes in trade costs as symmetric as they can be.

Flows reveal each route's change in log trade only up to its two ends' prices:
``effect_ij = gap_ij + z_i - z_j``, where ``z`` is theta times the log change in a price.
"""

import numpy as np

from xgravity.numerics.arrays import Floats, Mask
from xgravity.numerics.network import separate_groups

# A route this many times larger than the two-way trade that links its ends magnifies that trade's
# noise. On WIOD, such routes in real estate alone turn Germany's loss in 2005 into a gain.
_FRAGILE = 10


def symmetric_prices(gap: Floats, size: Floats, guess: Floats) -> tuple[Floats, Mask, Mask]:
    """Return ``z`` for one matrix, the routes that symmetry leaves open, and the fragile ones.

    ``size`` is the geometric mean of a route's two flows, and 0 where ``gap`` is unknown. Groups
    that no pair links both ways get the prices that bring the effects between them nearest to
    ``guess``.
    """
    gap = np.where(size > 0, gap, 0.0)
    weight = np.sqrt(size * size.T)
    inverse = _inverse_laplacian(weight)
    z = inverse @ (weight * (gap.T - gap) / 2).sum(axis=1)

    members = np.array(list(separate_groups(weight > 0)), float)
    is_open = (size > 0) & (members.T @ members == 0)
    if is_open.any():
        weight = np.where(is_open, size, 0.0)
        missed = np.where(is_open, guess - gap - z[:, None] + z, 0.0)
        between, pull = (members @ values @ members.T for values in (weight, weight * missed))
        z += _inverse_laplacian(between + between.T) @ (pull - pull.T).sum(axis=1) @ members

    # This is the variance of z_i - z_j, if each pair's is the inverse of its weight.
    variance = inverse.diagonal()[:, None] + inverse.diagonal() - 2 * inverse
    return z, is_open, ~is_open & (size * variance > _FRAGILE)


def _inverse_laplacian(weight: Floats) -> Floats:
    """Invert the normal equations of least squares on differences, with symmetric weights."""
    laplacian = np.diag(weight.sum(axis=1)) - weight
    # Only differences matter, so the best linked member of each group stays at zero.
    is_free = np.ones(len(weight), bool)
    for group in separate_groups(weight > 0):
        is_free[np.where(group, laplacian.diagonal(), -1.0).argmax()] = False
    inverse, free = np.zeros_like(laplacian), np.ix_(is_free, is_free)
    inverse[free] = np.linalg.inv(laplacian[free])
    return inverse
