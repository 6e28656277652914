"""The memory that one thread reuses for all of its problems."""

from typing import NamedTuple

import numpy as np

from xgravity.models.linked import economy
from xgravity.models.linked.economy import State, Tables, Unknowns
from xgravity.models.linked.problems import Problems
from xgravity.numerics import long_anderson
from xgravity.numerics.arrays import WIDTH, Floats, Integers, aligned

_N_KEYS = 10
_MEMORY = 8  # of Anderson acceleration


class Vectors(NamedTuple):
    """The unknowns and their steps, each as one vector."""

    now: Floats  # a view of the state's
    step: Floats  # a view of `Workspace.step`
    target: Floats
    best_now: Floats  # with the next, as they were when the step was smallest
    best_target: Floats


class Slopes(NamedTuple):
    """What turns gaps into steps. Single precision is enough, and halves the time to read it."""

    inverse: Floats  # of each location's slopes in its own unknowns, as in `numerics.blocks`
    echoes: Floats  # (good, unknown, location): the further step, per rise in the world price
    exports: Floats  # (good, location): the weights of the world price


class Path(NamedTuple):
    """The unknowns on the path from the baseline."""

    last: Floats  # at the last stage that counted
    trend: Floats  # their change, per fraction of the shock


class Workspace(NamedTuple):
    tables: Tables
    state: State
    baseline_slopes: Slopes  # which problems share
    own_slopes: Slopes  # for a problem that is too far from its baseline
    gaps_before: Floats  # with the next, as they were before a nudge
    nudged_row: Floats
    step: Unknowns
    vectors: Vectors
    path: Path
    history: long_anderson.History
    loaded: Integers  # the rows of the inputs on which the tables and the slopes rest
    queue: Integers


def allocate(problems: Problems) -> Workspace:
    """Make room for any one of the problems."""
    tables, state = economy.allocate(problems)
    n_rows, size = state.unknowns.rows.shape
    step = economy.unknowns_in(aligned(n_rows, size))

    def slopes() -> Slopes:
        return Slopes(
            aligned(size // WIDTH, n_rows, n_rows, WIDTH, dtype=np.float32),
            aligned(n_rows // 2, n_rows, size, dtype=np.float32),
            aligned(n_rows // 2, size),
        )

    return Workspace(
        tables,
        state,
        slopes(),
        slopes(),
        aligned(n_rows, size),
        aligned(size),
        step,
        Vectors(state.unknowns.rows.ravel(), step.rows.ravel(), *aligned(3, n_rows * size)),
        Path(*aligned(2, n_rows, size)),
        long_anderson.allocate(n_rows * size, _MEMORY),
        np.full(_N_KEYS, -1, np.intp),
        np.zeros(size, np.intp),
    )
