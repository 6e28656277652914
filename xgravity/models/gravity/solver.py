"""The gravity model's part in solving a stack."""

from xgravity.models.batch import Solver
from xgravity.models.gravity.fallback.groups import solve_one
from xgravity.models.gravity.problems import Solutions
from xgravity.numerics.compiling import Kernel

SOLVER = Solver(Solutions.allocate, Kernel("xgravity.models.gravity.kernel.entry"), solve_one)
