"""General equilibrium trade counterfactuals on labelled arrays."""

import importlib as _importlib
import typing as _typing

from xgravity._version import __version__
from xgravity.errors import ConvergenceError, DataWarning, InputError, XGravityError

if _typing.TYPE_CHECKING:
    from xgravity import plot, shocks, stata, tutorial
    from xgravity.analysis.draws import draws
    from xgravity.analysis.interval import interval
    from xgravity.analysis.summary import summary
    from xgravity.io.archive import open_archive
    from xgravity.io.export import export, to_frame
    from xgravity.io.read import read_flows, read_pairs
    from xgravity.io.save import save
    from xgravity.model.conditional import conditional
    from xgravity.model.scenarios import scenarios
    from xgravity.model.solve import solve

__all__ = [
    "ConvergenceError",
    "DataWarning",
    "InputError",
    "XGravityError",
    "__version__",
    "conditional",
    "draws",
    "export",
    "interval",
    "open_archive",
    "plot",
    "read_flows",
    "read_pairs",
    "save",
    "scenarios",
    "shocks",
    "solve",
    "stata",
    "summary",
    "to_frame",
    "tutorial",
]

_FUNCTIONS = {
    "conditional": "model.conditional",
    "draws": "analysis.draws",
    "export": "io.export",
    "interval": "analysis.interval",
    "open_archive": "io.archive",
    "read_flows": "io.read",
    "read_pairs": "io.read",
    "save": "io.save",
    "scenarios": "model.scenarios",
    "solve": "model.solve",
    "summary": "analysis.summary",
    "to_frame": "io.export",
}


def __getattr__(name: str) -> _typing.Any:
    # Names load on first use, so that `xgravity --help` imports no numerical library.
    if name in _FUNCTIONS:
        return getattr(_importlib.import_module(f"xgravity.{_FUNCTIONS[name]}"), name)
    if name in __all__:
        return _importlib.import_module(f"xgravity.{name}")
    raise AttributeError(f"module 'xgravity' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
