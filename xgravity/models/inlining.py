"""Let kernels call the equations that NumPy runs, without those importing numba."""

import inspect
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

from numba.extending import register_jitable

from xgravity.models import deficits, shocks
from xgravity.numerics.packs import OPTIONS, inlined, pasted

_known: set[Callable] = set()


def _register(way: Callable[[Callable], Any], functions: Iterable[Callable]) -> None:
    for function in functions:
        if function not in _known:
            _known.add(function)
            way(function)


def inline(*equations: Callable) -> None:
    """Let kernels call these functions, whose machine code is then part of their callers."""
    _register(inlined, equations)


def compile_all(*modules: ModuleType) -> None:
    """Let kernels call every function that these modules define, with one copy of each.

    Functions that run once for each pack are far too short for a call: `inline` those first.
    """
    for module in modules:
        functions = (function for _, function in inspect.getmembers(module, inspect.isfunction))
        own = (function for function in functions if function.__module__ == module.__name__)
        _register(register_jitable(forceinline=False, **OPTIONS), own)


inline(deficits.reported_excess, deficits.spending, deficits.spending_rule, deficits.world_excess)
# Without numba's runtime, no function may return a view, so this one is pasted into its callers.
line = pasted(shocks.line)
