"""The linked model's part in solving a stack."""

import numpy as np

from xgravity.models.batch import Solver
from xgravity.models.linked import plain
from xgravity.models.linked.economy import Economy
from xgravity.models.linked.problems import Problems, Solutions
from xgravity.models.linked.reporting import report
from xgravity.models.outcomes import Failure
from xgravity.models.search import Search, Unsolved
from xgravity.numerics.compiling import Kernel


def _solve_one(
    problems: Problems, problem: int, out: Solutions, method: str, search: Search
) -> Failure | None:
    members = np.flatnonzero(~np.isnan(problems.baselines.Y[problems.rows.baseline[problem]]))
    out.blank(problem)
    failure = None
    with np.errstate(all="ignore"):  # every outcome is judged, NaN included
        economy = Economy.from_stack(problems, problem, members)
        try:
            report(economy, plain.iterate(economy, search), problem, members, out)
        except Unsolved as unsolved:
            failure = Failure(problem, unsolved.cause, int(members[unsolved.location]))
            out.residual[problem] = unsolved.residual
    out.n_iter[problem], out.crit[problem] = search.n_iter, search.crit
    return failure


SOLVER = Solver(Solutions.allocate, Kernel("xgravity.models.linked.kernel.entry"), _solve_one)
