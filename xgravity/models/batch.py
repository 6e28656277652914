"""Solve a stack of problems of either model, by either method."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xgravity.models.outcomes import Failure, Status
from xgravity.models.search import Search, Unsolved
from xgravity.numerics.arrays import Integers
from xgravity.numerics.compiling import Kernel
from xgravity.numerics.threads import share_out
from xgravity.platforms import usable_cores

METHODS = ("auto", "paper")

# Prices cannot be pinned down more closely than this in double precision.
_SMALLEST_TOL = 1e-14
_BATCH_CELLS = 500_000  # matrix cells that are worth a thread: about a millisecond of work
_PENDING = Status.NOT_CONVERGED.value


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
    kernel: Kernel
    solve_one: Callable[..., None]  # (problems, problem, members, out, method, search), or Unsolved
    general_kernel: Kernel | None = None  # for problems that have ``features``

    def kernel_for(self, problems: Any) -> Kernel:
        """Choose the kernel, so that the general one compiles only when it is needed."""
        return self.general_kernel if self.general_kernel and problems.features else self.kernel


class IdleWorkspace:
    """Passes a workspace, in which a baseline is loaded already, from one stack to the next."""

    def __init__(self) -> None:
        self._held: deque[Any] = deque(maxlen=1)

    def take(self) -> Any:
        """Hand it to one thread alone, or return None."""
        with suppress(IndexError):
            return self._held.pop()
        return None

    def give_back(self, work: Any) -> None:
        self._held.append(work)


def solve_stack(
    solver: Solver,
    problems: Any,
    status: NDArray[np.int8],
    settings: Settings,
    idle: IdleWorkspace | None = None,
) -> tuple[Any, list[Failure]]:
    """Solve the problems whose ``status`` is NOT_CONVERGED; the others get NaN.

    Stacks that have the very same baselines may share ``idle``.
    """
    out = solver.allocate(problems, status, settings.bilateral)
    if (is_settled := status != _PENDING).any():
        out.blank(is_settled)
    settings = replace(settings, tol=max(settings.tol, _SMALLEST_TOL))
    if settings.method == "auto":
        kernel = solver.kernel_for(problems)
        if idle is None or kernel is not solver.kernel:
            idle = IdleWorkspace()  # What the general kernel loads depends on more than baselines.
        _accelerate(kernel, problems, out, settings, idle)

    failures = []
    for problem in np.flatnonzero(out.status == _PENDING):
        if failure := _solve_one(solver, problems, int(problem), out, settings):
            failures.append(failure)
            if settings.stop_at_failure:
                break
    return out, failures


def _solve_one(
    solver: Solver, problems: Any, problem: int, out: Any, settings: Settings
) -> Failure | None:
    """Solve a problem in NumPy, over the locations that are present."""
    members = np.flatnonzero(~np.isnan(problems.baselines.Y[problems.rows.baseline[problem]]))
    search = Search(settings.tol, settings.max_iter, int(out.n_iter[problem]), out.crit[problem])
    out.blank(problem)
    try:
        with np.errstate(all="ignore"):  # every outcome is judged, NaN included
            solver.solve_one(problems, problem, members, out, settings.method, search)
    except Unsolved as unsolved:
        out.status[problem] = unsolved.cause.status
        out.residual[problem], out.Xi_hat[problem] = unsolved.residual, np.nan
        return Failure(problem, unsolved.cause, int(members[unsolved.location]), unsolved.sector)
    finally:
        out.n_iter[problem], out.crit[problem] = search.n_iter, search.crit
    out.status[problem] = Status.CONVERGED
    return None


def _accelerate(
    kernel: Kernel, problems: Any, out: Any, settings: Settings, idle: IdleWorkspace
) -> None:
    """Try every unsolved problem in the kernel, if there is one to be had."""
    pending = np.flatnonzero(out.status == _PENDING)
    if not len(pending) or not (entry := kernel.module):
        return
    # Neighbours then share a baseline, of which only the shocked part is loaded again.
    pending = pending[np.argsort(entry.baseline_of(problems)[pending], kind="stable")]
    problems, cells = _read_only(problems), entry.cells(problems)
    arguments = problems, out, settings.tol, settings.max_iter
    if not (solve_batch := kernel.compiled(lambda: (*arguments, *_no_work(entry, problems)))):
        return

    used = []

    def worker() -> Callable[..., None]:
        used.append(work := idle.take() or entry.allocate(problems))
        return partial(solve_batch, *arguments, work)

    if len(pending) * cells > _BATCH_CELLS:
        share_out(worker, _shrinking(pending, cells, settings.threads), settings.threads)
    else:
        share_out(worker, [pending], threads=0)
    idle.give_back(used[0])


def _shrinking(pending: Integers, cells: int, threads: int | None) -> list[Integers]:
    """Cut into batches that start long, to load less, and end short, so threads end together."""
    fewest, most = max(1, _BATCH_CELLS // (2 * cells)), max(1, 8 * _BATCH_CELLS // cells)
    batches, shares = [], 3 * (threads or usable_cores())
    while len(pending):
        length = min(max(len(pending) // shares, fewest), most)
        batches.append(pending[:length])
        pending = pending[length:]
    return batches


def _no_work(entry: Any, problems: Any) -> tuple[Any, ...]:
    return entry.allocate(problems), np.zeros(0, np.intp), np.zeros(1, np.intp)


def _read_only(value: Any) -> Any:
    """Give arrays one layout and write flag, since numba compiles again for each mix of them."""
    if isinstance(value, tuple):
        return type(value)(*map(_read_only, value))
    if isinstance(value, np.ndarray):
        value = np.ascontiguousarray(value).view()
        value.flags.writeable = False
    return value
