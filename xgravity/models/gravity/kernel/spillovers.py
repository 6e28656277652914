"""Let a step in each price allow for the steps of its trading partners.

A location's balance depends on its price relative to a mean of its partners' prices. With M the
weights in that mean, the steps that would clear each market alone clear all of them together once
multiplied by (1 - M)^-1. M comes from the baseline alone, so that one inverse serves every shock
and elasticity. It only steers the search, and has no part in judging a solution.
"""

import numpy as np

from xgravity.models.gravity.kernel.workspace import Workspace
from xgravity.numerics.arrays import Floats, padded
from xgravity.numerics.matrices import FIRST, accumulate, invert
from xgravity.numerics.notation import if_positive, packs, repeated, total
from xgravity.numerics.packs import compiled

_PASSED_ON = 0.97  # below 1, so that the inverse exists even where the world is split


@compiled
def find_spillovers(X: Floats, work: Workspace, n: int) -> None:
    """Fill each row of ``work.spillovers`` with the moves that one location's step brings."""
    matrix, members, Y, size = work.inverse, work.members, work.economy.Y, padded(n)
    home, trade, income, spare = work.scratch[0], work.scratch[1], work.scratch[2], work.scratch[3]
    world = 0.0
    for i in range(size):
        home[i] = X[members[i], members[i]] / work.economy.E[i] if i < n else 0.0
        income[i], trade[i] = Y[i] if i < n else 0.0, 0.0
        world += income[i]
        for k in packs(0, size):
            matrix[i, k] = 0.0
    # Two locations compete in each of their home markets.
    for i in range(n):
        flows, links = X[members[i]], matrix[i]
        for j in range(n):
            links[j] = flows[np.uintp(members[j])] * home[j]
        links[i] = 0.0
        for j in range(i):
            links[j] = matrix[j, i] = links[j] + matrix[j, i]
    for i in range(n):
        for k in packs(0, size):
            trade[k] = trade[k] + matrix[i, k]
    for k in packs(0, size):
        spare[k] = if_positive(trade[k], -_PASSED_ON / trade[k], 0.0)
    for i in range(size):
        for k in packs(0, size):
            matrix[i, k] = matrix[i, k] * spare[k]
        matrix[i, i] = 1.0
    invert(matrix, size, spare)

    # The move that all prices share is left as it was, since it keeps world income.
    for i in range(size):
        added = repeated(0.0)
        for k in packs(0, size):
            added += matrix[i, k] * income[k]
        shift = (income[i] - total(added)) / world
        for k in packs(0, size):
            work.spillovers[i, k] = matrix[i, k] + shift


@compiled
def add_spillovers(work: Workspace, size: int) -> None:
    """Turn ``state.step`` into a step that allows for all the others."""
    step, joint = work.state.step, work.scratch[2]
    for k in packs(0, size):
        joint[k] = 0.0
    accumulate(work.spillovers, FIRST, size, size, step, joint)
    for k in packs(0, size):
        step[k] = joint[k] * work.economy.trades[k]
