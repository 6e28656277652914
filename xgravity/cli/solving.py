"""The commands that solve: ``solve`` and ``demo``."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xgravity import shocks, tutorial
from xgravity.cli.messages import in_flags, say
from xgravity.cli.tables import print_summary, report_failures
from xgravity.errors import ConvergenceError, DataWarning, InputError
from xgravity.io.archive.save import archive_destination, save
from xgravity.labelled.results import has_failed
from xgravity.labelled.scenarios import scenarios
from xgravity.labelled.schema import CORE_DIMS, SHOCKS
from xgravity.labelled.solve import solve
from xgravity.models.outcomes import Status
from xgravity.progress import progress_bar

_LONG_RUN = 100_000_000  # matrix cells: about a second's work


def run_demo(output: Path) -> int:
    archive_destination(output)
    flows = tutorial.synthetic_flows()
    stories = {
        "pact": "Avaria, Brelund and Corvia sign a trade agreement",
        "wall": "Istrel raises barriers on all its trade",
        "boom": "Morvath's productivity rises by 10%",
    }
    named: dict[str, Any] = {
        "pact": shocks.agreement(flows, ["Avaria", "Brelund", "Corvia"], 0.5),
        "wall": shocks.border(flows, ["Istrel"], -0.5),
        "boom": {"a_hat": {"Morvath": 1.1}},
    }
    years = flows.year.values
    print(f"A synthetic world of {len(flows.exporter)} invented places, {years[0]} to {years[-1]}:")
    print("\n".join(f"  {name}: {story}" for name, story in stories.items()), flush=True)
    stacked = {str(name): shock for name, shock in scenarios(named).items()}
    result = _solve(flows, {**stacked, "theta": 5.03, "psi": 1.24})
    print_summary(result.sel(year=years[-1:]), everything=False, with_hint=False)
    save(result, output)
    print(f"\nSaved {result.status.size} synthetic equilibria to {output.resolve()}")
    print(f"See more with: xgravity show {output} --scenario pact --year {years[0]}")
    return report_failures(result)


def run_solve(
    data: Path,
    flows: xr.DataArray,
    arguments: dict[str, Any],
    output: Path | None,
    everything: bool,
) -> int:
    if output is not None:
        if output.exists() and output.samefile(data):
            raise InputError(f"--output would overwrite the data in {data}. Choose another file.")
        archive_destination(output)
    if not arguments.keys() & SHOCKS and arguments["deficits"] != "balanced":
        say("Warning: no shock is given, so nothing changes. Add one, such as --agreement.")
    result = _solve(flows, arguments)
    if (result.status == Status.EMPTY).all():
        raise InputError(f"{data} has no flows at all. Check --value.")
    reason = _first_reason(flows, arguments, result)
    if output is not None:
        save(result, output)
    print_summary(result, everything)
    if output is not None:
        print(f"\nSaved to {output}")
    status = report_failures(result)
    if reason:
        say(in_flags(reason))
    return status


def _solve(flows: xr.DataArray, arguments: dict[str, Any]) -> xr.Dataset:
    from xgravity.labelled.solve import model_of

    if not model_of(flows).solver.kernel.is_compiled():
        say("Compiling the solver. This happens once, and takes about ten seconds.")
    n_scenarios = len(arguments["partial"]) if "partial" in arguments else 1
    n_cells = flows.size * n_scenarios * math.prod(np.size(arguments[k]) for k in ("theta", "psi"))
    if n_cells < _LONG_RUN:
        return solve(flows, **arguments, errors="flag")

    from dask.callbacks import Callback

    result = solve(flows.chunk(), **arguments, errors="flag")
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


def _first_reason(flows: xr.DataArray, arguments: dict[str, Any], result: xr.Dataset) -> str | None:
    """Solve one failed problem again for its message. Invalid input comes first, and raises."""
    invalid = result.status == Status.INVALID_INPUT
    failed = invalid if invalid.any() else has_failed(result.status)
    if not failed.any():
        return None
    first = failed.isel(failed.argmax(...)) if failed.ndim else failed
    labels = {dim: first[dim].values for dim in failed.dims}

    def alone(value: Any) -> Any:
        if not isinstance(value, xr.DataArray):
            return value
        return value.sel({dim: labels[dim] for dim in value.dims if dim not in CORE_DIMS})

    single = {name: alone(value) for name, value in arguments.items()}
    single |= {name: first[name].item() for name in ("theta", "psi")}
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        try:
            solve(alone(flows), **single)
        except ConvergenceError as error:
            return str(error)
    return None
