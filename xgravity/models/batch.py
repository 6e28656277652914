"""Solve a stack of problems of either model, by either method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xgravity.models.outcomes import Failure, Status
from xgravity.models.search import Search

METHODS = ("auto", "paper")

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


class Solver(NamedTuple):
    """A model's part in solving. ``problems`` and ``out`` are its own Problems and Solutions."""

    allocate: Callable[..., Any]  # (problems, status, bilateral) -> out
    accelerate: Callable[..., None]  # (problems, out, tol, max_iter, threads)
    solve_one: Callable[..., Failure | None]  # (problems, problem, out, method, search)


def solve_stack(
    solver: Solver, problems: Any, status: NDArray[np.int8], settings: Settings
) -> tuple[Any, list[Failure]]:
    """Solve the problems whose ``status`` is NOT_CONVERGED; the others get NaN."""
    out = solver.allocate(problems, status, settings.bilateral)
    out.blank(status != Status.NOT_CONVERGED)
    tol = max(settings.tol, _SMALLEST_TOL)
    if settings.method == "auto":
        solver.accelerate(problems, out, tol, settings.max_iter, settings.threads)

    failures = []
    for problem in np.flatnonzero(out.status == Status.NOT_CONVERGED):
        search = Search(tol, settings.max_iter, int(out.n_iter[problem]), out.crit[problem])
        if failure := solver.solve_one(problems, int(problem), out, settings.method, search):
            failures.append(failure)
            if settings.stop_at_failure:
                break
    return out, failures
