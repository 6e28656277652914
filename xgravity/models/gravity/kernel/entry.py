"""What `batch` needs to run this kernel."""

from xgravity.models.gravity import equations
from xgravity.models.gravity.kernel import workspace
from xgravity.models.gravity.kernel.iteration import solve_batch
from xgravity.models.gravity.problems import Problems
from xgravity.models.inlining import inline
from xgravity.numerics.arrays import Integers

__all__ = ["allocate", "baseline_of", "cells", "solve_batch"]

inline(
    equations.balance,
    equations.hats,
    equations.income,
    equations.isolated_price,
    equations.price_index,
)


def allocate(problems: Problems) -> workspace.Workspace:
    return workspace.allocate(problems.baselines.Y.shape[1])


def baseline_of(problems: Problems) -> Integers:
    return problems.rows.baseline


def cells(problems: Problems) -> int:
    """The work of one problem, in cells of a matrix."""
    return (problems.baselines.Y.shape[1] + 16) ** 2
