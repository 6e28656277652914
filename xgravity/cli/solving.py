"""The command ``solve``."""

from pathlib import Path
from typing import Any

import xarray as xr

from xgravity.cli.messages import say, tell
from xgravity.cli.outputs import save_archive
from xgravity.cli.rewording import in_flags
from xgravity.cli.running import first_reason, solve_all
from xgravity.cli.tables import View, print_summary, report_failures
from xgravity.errors import InputError
from xgravity.io.archive.save import archive_destination
from xgravity.labelled.schema import SHOCKS
from xgravity.models.outcomes import Status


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
    result = solve_all(flows, arguments)
    if (result.status == Status.EMPTY).all():
        raise InputError(f"{data} has no flows at all. Check --value.")
    reason = first_reason(flows, arguments, result)
    if output is not None:
        save_archive(result, output, True)
    print_summary(result, View(everything))
    if output is not None:
        tell(f"\nSaved to {output}")
    status = report_failures(result)
    if reason:
        say(in_flags(reason))
    return status
