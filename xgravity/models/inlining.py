"""Let kernels call the equations that NumPy runs, without those importing numba."""

from collections.abc import Callable

from xgravity.models import deficits
from xgravity.numerics.packs import inlined


def inline(*equations: Callable) -> None:
    for equation in equations:
        inlined(equation)


inline(deficits.reported_excess, deficits.spending, deficits.spending_rule, deficits.world_excess)
