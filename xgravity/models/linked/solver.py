"""The linked model's part in solving a stack."""

from xgravity.models.batch import Solver
from xgravity.models.linked.economy import Economy
from xgravity.models.linked.fallback.strategy import by_newton, by_plain
from xgravity.models.linked.problems import Problems, Solutions
from xgravity.models.linked.reporting import report
from xgravity.models.search import Search
from xgravity.numerics.arrays import Integers
from xgravity.numerics.compiling import Kernel

_METHODS = {"auto": by_newton, "paper": by_plain}


def _solve_one(
    problems: Problems, problem: int, members: Integers, out: Solutions, method: str, search: Search
) -> None:
    economy = Economy.from_stack(problems, problem, members)
    report(economy, _METHODS[method](economy, search), problem, members, out)


SOLVER = Solver(Solutions.allocate, Kernel("xgravity.models.linked.kernel.entry"), _solve_one)
