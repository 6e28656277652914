"""General equilibrium trade counterfactuals on labelled arrays."""

import importlib as _importlib
import typing as _typing

from xgravity._version import __version__
from xgravity.errors import ConvergenceError, DataWarning, InputError, XGravityError

if _typing.TYPE_CHECKING:
    from xgravity import change, plot, shocks, stata, tutorial
    from xgravity.analysis.compare import compare
    from xgravity.analysis.decompose import decompose
    from xgravity.analysis.draws import draws
    from xgravity.analysis.gains import gains_from_trade
    from xgravity.analysis.indicators import indicators
    from xgravity.analysis.interval import interval
    from xgravity.analysis.summary import summary
    from xgravity.analysis.table import table
    from xgravity.analysis.trade import trade
    from xgravity.arrays.scenarios import scenarios
    from xgravity.change.combining import Change
    from xgravity.history.head_ries import head_ries
    from xgravity.history.recover import recover
    from xgravity.io.archive.opening import open_archive
    from xgravity.io.archive.save import save
    from xgravity.io.export.tidy import to_frame
    from xgravity.io.export.writing import export
    from xgravity.io.read.flows import read_flows
    from xgravity.io.read.input_output.read import read_io
    from xgravity.io.read.values import read_pairs
    from xgravity.labelled.conditional import conditional
    from xgravity.labelled.rebase import rebase
    from xgravity.labelled.solve import solve
    from xgravity.policy.sensitivity import sensitivity
    from xgravity.policy.tariffs import optimal_tariffs
    from xgravity.prepare.aggregation import aggregate
    from xgravity.prepare.assumptions import assume
    from xgravity.prepare.baseline import baseline
    from xgravity.prepare.domestic import add_domestic
    from xgravity.prepare.fitted import fitted_flows
    from xgravity.studies.opening import open_study

__all__ = [
    "Change",
    "ConvergenceError",
    "DataWarning",
    "InputError",
    "XGravityError",
    "__version__",
    "add_domestic",
    "aggregate",
    "assume",
    "baseline",
    "change",
    "compare",
    "conditional",
    "decompose",
    "draws",
    "export",
    "fitted_flows",
    "gains_from_trade",
    "head_ries",
    "indicators",
    "interval",
    "open_archive",
    "open_study",
    "optimal_tariffs",
    "plot",
    "read_flows",
    "read_io",
    "read_pairs",
    "rebase",
    "recover",
    "save",
    "scenarios",
    "sensitivity",
    "shocks",
    "solve",
    "stata",
    "summary",
    "table",
    "to_frame",
    "trade",
    "tutorial",
]

_FUNCTIONS = {
    "Change": "change.combining",
    "add_domestic": "prepare.domestic",
    "aggregate": "prepare.aggregation",
    "assume": "prepare.assumptions",
    "baseline": "prepare.baseline",
    "compare": "analysis.compare",
    "conditional": "labelled.conditional",
    "decompose": "analysis.decompose",
    "draws": "analysis.draws",
    "export": "io.export.writing",
    "fitted_flows": "prepare.fitted",
    "gains_from_trade": "analysis.gains",
    "head_ries": "history.head_ries",
    "indicators": "analysis.indicators",
    "interval": "analysis.interval",
    "open_archive": "io.archive.opening",
    "open_study": "studies.opening",
    "optimal_tariffs": "policy.tariffs",
    "read_flows": "io.read.flows",
    "read_io": "io.read.input_output.read",
    "read_pairs": "io.read.values",
    "rebase": "labelled.rebase",
    "recover": "history.recover",
    "save": "io.archive.save",
    "scenarios": "arrays.scenarios",
    "sensitivity": "policy.sensitivity",
    "solve": "labelled.solve",
    "summary": "analysis.summary",
    "table": "analysis.table",
    "to_frame": "io.export.tidy",
    "trade": "analysis.trade",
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
