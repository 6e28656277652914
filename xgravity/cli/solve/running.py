"""Solve for someone who waits at a terminal: at once, or lazily and with a progress bar."""

import math
import warnings
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from xgravity.change.combining import Change, terms_in
from xgravity.change.values import tables_in
from xgravity.cli.printing.messages import say
from xgravity.errors import ConvergenceError, DataWarning
from xgravity.labelled.models.linked import Linked
from xgravity.labelled.results.reading import WITHIN, has_failed
from xgravity.labelled.solve import model_of, solve
from xgravity.models.outcomes import Status
from xgravity.progress import late_progress
from xgravity.schema.parameters import ELASTICITIES
from xgravity.studies.data import Data

_LONG_RUN = 100_000_000  # matrix cells: about a second's work
_BILATERAL_COST = 10  # results by pair fill the memory long before the work takes time


def scenarios_of(arguments: dict[str, Any]) -> dict[Hashable, Change]:
    """Return the changes by name. A single one has the name None."""
    changes = arguments["change"]
    return {None: changes} if isinstance(changes, Change) else changes


def announce_compiling(data: Data, changes: Iterable[Change] = ()) -> None:
    model = model_of(data)
    kernel, wait = model.solver.kernel, "ten" if isinstance(data, xr.DataArray) else "twenty"
    shocks = {term.rule.row.shock for change in changes for term in terms_in(change)}
    if isinstance(model, Linked) and model.has_features(shocks):
        kernel, wait = model.solver.general_kernel or kernel, "thirty"
    if not kernel.is_compiled():
        say(f"Compiling the solver. This happens once, and takes about {wait} seconds.")


def start(arguments: dict[str, Any]) -> xr.Dataset:
    """Solve a short run, or return a long one as a lazy result. Failed problems are flagged."""
    cost = _BILATERAL_COST if arguments.get("bilateral", True) else 1
    own: dict[str, Any] = {"errors": "flag"}
    if cost * _count_cells(arguments) >= _LONG_RUN:
        own["flows"] = arguments["flows"].chunk()
    return solve(**arguments | own)


def computed(result: xr.Dataset) -> xr.Dataset:
    """Finish a lazy result in memory, with a progress bar."""
    if not result.chunks:
        return result
    from dask.callbacks import Callback

    with late_progress("Solving") as reach:

        def finished(key: Any, value: Any, graph: Any, state: Any, worker: Any) -> None:
            done = len(state["finished"])
            reach(done / (done + sum(len(state[k]) for k in ("ready", "waiting", "running"))))

        with Callback(posttask=finished):
            return result.compute()


def first_failure(arguments: dict[str, Any], status: xr.DataArray) -> ConvergenceError | None:
    """Solve one failed problem again for its message. Invalid input comes first, and raises."""
    invalid = status == Status.INVALID_INPUT
    failed = invalid if invalid.any() else has_failed(status)
    if not failed.any():
        return None
    first = failed.isel(failed.argmax(...)) if failed.ndim else failed
    labels = {dim: first[dim].values[()] for dim in failed.dims}
    data, changes = arguments["flows"], arguments["change"]
    if isinstance(changes, dict) and "scenario" not in data.dims:
        changes = {name: one for name, one in changes.items() if name == labels["scenario"]}
    # Of a lazy result, only the chunk that is asked for gets solved.
    data = data.chunk({dim: 1 for dim in data.dims if dim in labels})
    alone = {"flows": data, "change": changes, "bilateral": False, "errors": "raise"}
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        try:
            again = solve(**arguments | alone).status
            again.sel({dim: labels[dim] for dim in again.dims}).compute()
        except ConvergenceError as error:
            return error
    return None


def _count_cells(arguments: dict[str, Any]) -> int:
    data, changes = arguments["flows"], scenarios_of(arguments)
    sizes = {dim: size for dim, size in data.sizes.items() if dim not in WITHIN}
    sizes |= (data.X if isinstance(data, xr.Dataset) else data).sizes
    sizes.setdefault("scenario", len(changes))
    for name in ELASTICITIES.keys() & arguments.keys():
        value = arguments[name]
        sizes |= value.sizes if isinstance(value, xr.DataArray) else {name: np.size(value)}
    for term in (term for change in changes.values() for term in terms_in(change)):
        for table in tables_in(term.rule.value):
            own = zip(table.dims, table.data.shape, strict=True)
            sizes = {dim: size for dim, size in own if dim not in WITHIN} | sizes
    return math.prod(sizes.values())
