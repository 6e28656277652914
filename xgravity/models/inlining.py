"""Let kernels call the equations that NumPy runs, without those importing numba."""

from collections.abc import Callable

from xgravity.models import deficits, shocks
from xgravity.numerics.packs import inlined, pasted


def inline(*equations: Callable) -> None:
    for equation in equations:
        inlined(equation)


inline(deficits.reported_excess, deficits.spending, deficits.spending_rule, deficits.world_excess)
# Without numba's runtime, no function may return a view, so this one is pasted into its callers.
line = pasted(shocks.line)
