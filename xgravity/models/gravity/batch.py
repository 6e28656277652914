"""Solve a stack of problems by either method."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xgravity.models.gravity.fallback.groups import solve_one
from xgravity.models.gravity.fallback.strategy import by_newton, by_paper
from xgravity.models.gravity.problems import Problems, Solutions
from xgravity.models.outcomes import Failure, Status
from xgravity.models.search import Search

METHODS = {"auto": by_newton, "paper": by_paper}

# Prices cannot be pinned down more closely than this in double precision.
_SMALLEST_TOL = 1e-14


@dataclass(frozen=True)
class Settings:
    method: str
    tol: float
    max_iter: int
    bilateral: bool
    stop_at_failure: bool
    threads: int | None  # None: all cores; 0: the calling thread alone, as in a dask task


def solve_stack(
    problems: Problems, status: NDArray[np.int8], settings: Settings
) -> tuple[Solutions, list[Failure]]:
    """Solve the problems whose ``status`` is NOT_CONVERGED; the others get NaN."""
    out = Solutions.allocate(status, problems.baselines.Y.shape[1], settings.bilateral)
    out.blank(status != Status.NOT_CONVERGED)
    tol = max(settings.tol, _SMALLEST_TOL)
    if settings.method == "auto":
        from xgravity.models.gravity.kernel.driver import accelerate  # numba is slow to import

        accelerate(problems, out, tol, settings.max_iter, settings.threads)

    failures = []
    for problem in np.flatnonzero(out.status == Status.NOT_CONVERGED):
        search = Search(tol, settings.max_iter, int(out.n_iter[problem]), out.crit[problem])
        if failure := solve_one(problems, int(problem), out, METHODS[settings.method], search):
            failures.append(failure)
            if settings.stop_at_failure:
                break
    return out, failures
