"""The memory that one thread reuses for all of its problems."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xgravity.models.gravity.equations import Hats
from xgravity.numerics import anderson
from xgravity.numerics.arrays import WIDTH, Floats, Integers, aligned, padded

# With more locations, inverting a matrix would cost far more than it saves on one problem.
_MOST_WITH_SPILLOVERS = 128


class Economy(NamedTuple):
    """One problem over its present locations, padded with idle ones that never trade."""

    inflows: Floats  # X * B, importers in rows, with a zero diagonal
    domestic: Floats  # that diagonal
    Y: Floats
    E: Floats
    c_hat: Floats
    level: Floats  # with the next two, the `Rule` of deficits
    ratio: Floats
    excess: Floats
    trades: Floats  # 1, or 0 for an isolated location


class State(NamedTuple):
    """What follows from the current prices."""

    log_p: Floats
    log_P: Floats
    appeal: Floats  # p_hat^-theta
    Y: Floats
    home: Floats  # with the next, shares of spending
    foreign: Floats
    demand: Floats  # P_hat^theta E_hat, short of the factor Xi_hat
    orders: Floats  # exports, short of the factors appeal and Xi_hat
    slope: Floats  # of each location's balance in its own price
    step: Floats
    excess_demand: Floats


class Workspace(NamedTuple):
    economy: Economy
    state: State
    history: anderson.History
    spillovers: NDArray[np.float32]  # for a baseline of no more locations than this has rows
    inverse: Floats  # room to work them out
    members: Integers  # where the present locations stand among all locations
    places: NDArray[np.uint32]  # the reverse; an absent location comes just after the last
    shocked: Integers  # whether an exporter's column of `inflows` differs from the baseline
    queue: Integers
    scratch: Floats  # rows for any short-lived use


def allocate(n_locations: int) -> Workspace:
    size = padded(n_locations)
    # An odd number of packs to a row keeps columns from crowding into a few cache sets.
    stride, steered = size | WIDTH, min(size, _MOST_WITH_SPILLOVERS)
    return Workspace(
        Economy(aligned(size, stride), *aligned(len(Economy._fields) - 1, stride)),
        State(*aligned(len(State._fields), stride)),
        anderson.allocate(stride),
        spillovers=aligned(steered, steered, dtype=np.float32),
        inverse=aligned(steered, steered | WIDTH),
        members=np.zeros(size, np.intp),
        places=np.zeros(size, np.uint32),
        shocked=np.zeros(size, np.intp),
        queue=np.zeros(size, np.intp),
        scratch=aligned(len(Hats._fields), size + WIDTH),
    )
