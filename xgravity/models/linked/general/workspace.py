"""The memory that one thread reuses for all of its problems."""

from typing import NamedTuple

import numpy as np

from xgravity.models.linked import economy
from xgravity.models.linked.economy import State, Tables, Unknowns
from xgravity.models.linked.problems import Problems
from xgravity.numerics import anderson
from xgravity.numerics.arrays import WIDTH, Floats, Integers, aligned

N_KEYS = 10


class Vectors(NamedTuple):
    """The unknowns and their steps, each as one vector."""

    now: Floats  # a view of the state's
    step: Floats  # a view of `Workspace.step`
    target: Floats
    best_now: Floats  # with the next, as they were when the step was smallest
    best_target: Floats


class Workspace(NamedTuple):
    tables: Tables
    state: State
    inverse_slopes: Floats  # of each location's gaps in its own unknowns, as `numerics.blocks`
    step: Unknowns
    vectors: Vectors
    history: anderson.History
    loaded: Integers  # the rows of the inputs on which the tables and the slopes rest
    queue: Integers


def allocate(problems: Problems) -> Workspace:
    """Make room for any one of the problems."""
    tables, state = economy.allocate(problems)
    n_rows, size = state.unknowns.rows.shape
    step = economy.unknowns_in(aligned(n_rows, size))
    return Workspace(
        tables,
        state,
        aligned(size // WIDTH, n_rows, n_rows, WIDTH),
        step,
        Vectors(state.unknowns.rows.ravel(), step.rows.ravel(), *aligned(3, n_rows * size)),
        anderson.allocate(n_rows * size),
        np.full(N_KEYS, -1, np.intp),
        np.zeros(size, np.intp),
    )
