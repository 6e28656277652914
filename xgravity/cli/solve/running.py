"""Solve for someone who waits at a terminal."""

import math
import warnings
from typing import Any

import numpy as np
import xarray as xr

from xgravity.cli.printing.messages import say
from xgravity.errors import ConvergenceError, DataWarning
from xgravity.labelled.results.reading import has_failed
from xgravity.labelled.solve import model_of, solve
from xgravity.models.outcomes import Status
from xgravity.progress import progress_bar
from xgravity.schema.parameters import ELASTICITIES

Data = xr.DataArray | xr.Dataset  # flows, or a baseline

_LONG_RUN = 100_000_000  # matrix cells: about a second's work


def announce_compiling(data: Data) -> None:
    if not model_of(data).solver.kernel.is_compiled():
        wait = "ten" if isinstance(data, xr.DataArray) else "twenty"
        say(f"Compiling the solver. This happens once, and takes about {wait} seconds.")


def solve_all(data: Data, arguments: dict[str, Any]) -> xr.Dataset:
    """Failed problems are flagged, and a long run shows its progress."""
    if _count_cells(data, arguments) < _LONG_RUN:
        return solve(data, **arguments, errors="flag")

    from dask.callbacks import Callback

    result = solve(data.chunk(), **arguments, errors="flag")
    with progress_bar("Solving", 1000) as advance:
        shown = 0

        def finished(key: Any, value: Any, graph: Any, state: Any, worker: Any) -> None:
            nonlocal shown
            done = len(state["finished"])
            reached = (
                1000 * done // (done + sum(len(state[k]) for k in ("ready", "waiting", "running")))
            )
            advance(reached - shown)
            shown = reached

        with Callback(posttask=finished):
            return result.compute()


def first_reason(data: Data, arguments: dict[str, Any], result: xr.Dataset) -> str | None:
    """Solve one failed problem again for its message. Invalid input comes first, and raises."""
    invalid = result.status == Status.INVALID_INPUT
    failed = invalid if invalid.any() else has_failed(result.status)
    if not failed.any():
        return None
    first = failed.isel(failed.argmax(...)) if failed.ndim else failed
    labels = {dim: first[dim].values for dim in failed.dims}

    def alone(value: Any) -> Any:
        if not isinstance(value, xr.DataArray | xr.Dataset):
            return value
        return value.sel({dim: labels[dim] for dim in value.dims if dim in labels})

    single = {name: alone(value) for name, value in arguments.items()}
    single |= {name: first[name].item() for name in ELASTICITIES if name in labels}
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        try:
            solve(alone(data), **single)
        except ConvergenceError as error:
            return str(error)
    return None


def _count_cells(data: Data, arguments: dict[str, Any]) -> int:
    sizes = dict((data.X if isinstance(data, xr.Dataset) else data).sizes)
    for name, value in arguments.items():
        if isinstance(value, xr.DataArray):
            sizes |= value.sizes
        elif name in ELASTICITIES:
            sizes[name] = np.size(value)
    return math.prod(sizes.values())
