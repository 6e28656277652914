"""The gravity model's part in solving a stack."""

from typing import Any

from xgravity.models.batch import Solver
from xgravity.models.gravity.fallback.groups import solve_one
from xgravity.models.gravity.problems import Solutions


def _accelerate(*arguments: Any) -> None:
    from xgravity.models.gravity.kernel.driver import accelerate  # numba is slow to import

    accelerate(*arguments)


SOLVER = Solver(Solutions.allocate, _accelerate, solve_one)
