"""The linked model's part in solving a stack."""

from xgravity.models.batch import Solver
from xgravity.models.linked import reporting
from xgravity.models.linked.fallback.diagnosis import rule_out_closed_routes
from xgravity.models.linked.fallback.strategy import by_newton, by_plain
from xgravity.models.linked.fallback.system import System
from xgravity.models.linked.features import Features
from xgravity.models.linked.problems import Problems, Solutions
from xgravity.models.search import Search
from xgravity.numerics.arrays import Integers
from xgravity.numerics.blas import one_blas_thread
from xgravity.numerics.compiling import Kernel

_METHODS = {"auto": by_newton, "paper": by_plain}


def _solve_one(
    problems: Problems, problem: int, members: Integers, out: Solutions, method: str, search: Search
) -> None:
    if problems.features is None:
        problems = problems._replace(features=Features.of(len(out.status)))
    system = System(problems, problem, members)
    rule_out_closed_routes(system)
    with one_blas_thread():
        _METHODS[method](system, search)

    e, x = system.economy, system.state
    out.Xi_hat[problem] = 1 / (1 + x.locations.mean_excess[members[system.groups[0]][0]])
    reporting.report(problems, problem, e, x, out)
    if out.features is not None:
        reporting.report_features(problem, e, x, out.features)


SOLVER = Solver(
    Solutions.allocate,
    Kernel("xgravity.models.linked.kernel.entry"),
    _solve_one,
    general_kernel=Kernel("xgravity.models.linked.general.entry"),
)
