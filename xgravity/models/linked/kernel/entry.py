"""What `batch` needs to run this kernel."""

from xgravity.models.inlining import inline
from xgravity.models.linked import conditions, hats
from xgravity.models.linked.kernel import workspace
from xgravity.models.linked.kernel.iteration import solve_batch
from xgravity.models.linked.problems import Problems
from xgravity.numerics.arrays import Integers

__all__ = ["allocate", "baseline_of", "cells", "solve_batch"]

inline(conditions.largest_allowed, hats.by_location, hats.by_sector)


def allocate(problems: Problems) -> workspace.Workspace:
    n_sectors, n = problems.baselines.sector_Y.shape[1:]
    return workspace.allocate(n_sectors, n, has_inputs=problems.production.gamma.size > 0)


def baseline_of(problems: Problems) -> Integers:
    return problems.rows.production


def cells(problems: Problems) -> int:
    """Return the work of one problem, in cells of a matrix."""
    n_sectors, n = problems.baselines.sector_Y.shape[1:]
    return n_sectors * (n + 16) ** 2
