"""Find the output prices that make the changes in trade costs as symmetric as they can be.

Flows reveal each route's change in log trade only up to its two ends' prices:
``effect_ij = gap_ij + z_i - z_j``, where ``z`` is theta times the log change in a price.
"""

import numpy as np

from xgravity.numerics.arrays import Floats, Mask
from xgravity.numerics.network import separate_groups


def symmetric_prices(gap: Floats, size: Floats, guess: Floats) -> tuple[Floats, Mask]:
    """Return ``z`` for one matrix of routes, and the routes whose effect symmetry leaves open.

    ``size`` is the geometric mean of a route's two flows, and 0 where ``gap`` is unknown. Groups
    that no pair links both ways get the prices that bring the effects between them nearest to
    ``guess``.
    """
    gap = np.where(size > 0, gap, 0.0)
    weight = np.sqrt(size * size.T)
    z = _levels(weight, (gap.T - gap) / 2)

    members = np.array(list(separate_groups(weight > 0)), float)
    is_open = (size > 0) & (members.T @ members == 0)
    if is_open.any():
        weight = np.where(is_open, size, 0.0)
        missed = np.where(is_open, guess - gap - z[:, None] + z, 0.0)
        between, total = (members @ values @ members.T for values in (weight, weight * missed))
        z += _levels(between, total / np.where(between > 0, between, 1.0)) @ members
    return z, is_open


def _levels(weight: Floats, difference: Floats) -> Floats:
    """Minimise the sum of ``weight_ij (z_i - z_j - difference_ij)^2``."""
    links, pull = weight + weight.T, weight * difference
    laplacian = np.diag(links.sum(axis=1)) - links
    # Only differences matter, so the best linked member of each group stays at zero.
    is_free = np.ones(len(links), bool)
    for group in separate_groups(links > 0):
        is_free[np.where(group, laplacian.diagonal(), -1.0).argmax()] = False
    z = np.zeros(len(links))
    net_pull = pull.sum(axis=1) - pull.sum(axis=0)
    z[is_free] = np.linalg.solve(laplacian[np.ix_(is_free, is_free)], net_pull[is_free])
    return z
