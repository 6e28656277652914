"""The command ``show``."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd
import xarray as xr

from xgravity import plot
from xgravity.analysis.summary import summary
from xgravity.cli.outputs import replacing, require_free
from xgravity.cli.parsing import Places, narrow
from xgravity.cli.printing.messages import tell
from xgravity.cli.printing.tables import View, print_summary, report_failures
from xgravity.errors import InputError
from xgravity.io.archive.opening import open_archive
from xgravity.io.export.writing import export
from xgravity.io.files import destination, drafting
from xgravity.labelled.results.reading import is_linked

_LINES = 7


class Files(NamedTuple):
    """What to write, by the name of its option."""

    export: Path | None
    table: Path | None
    plot: Path | None


def run_show(
    path: Path,
    choices: list[str],
    groups: list[str],
    files: Files,
    *,
    everything: bool,
    variable: str | None,
    by_pair: bool,
    by_sector: bool,
    overwrite: bool,
) -> int:
    wanted = {flag: file for flag, file in files._asdict().items() if file is not None}
    for flag, file in wanted.items():
        require_free(f"--{flag}", file, overwrite, [path])
    if len(set(map(destination, wanted.values()))) < len(wanted):
        raise InputError("Two options would write the same file. Give each its own.")
    with open_archive(path) as archive:
        result = narrow(archive, choices)
        # A location's totals must not pass for those of the sector that was chosen.
        by_sector |= is_linked(result) and any(entry.startswith("sector=") for entry in choices)
        view = View(everything, "sector" if by_sector else "location")
        if groups:
            view = _with_groups(view, archive, choices, groups)
        if files.plot is not None:
            with replacing(files.plot):
                _draw(result, files.plot, variable or _usual_variable(view, by_pair), by_pair)
        if files.export is not None:
            with replacing(files.export):
                export(result, files.export, "pair" if by_pair else "sector" if by_sector else None)
        if files.table is not None:
            with replacing(files.table):
                export(pd.concat([summary(result, by=view.by), view.groups]), files.table)
        print_summary(result, view)
        for file in wanted.values():
            tell(f"Wrote {file}")
        return report_failures(result)


def _with_groups(view: View, archive: xr.Dataset, choices: list[str], groups: list[str]) -> View:
    """A group keeps its members, whichever locations are chosen for the rows."""
    whole = narrow(archive, [entry for entry in choices if not entry.startswith("location=")])
    if "location" not in whole.dims:
        raise InputError("--group needs an archive with results by location.")
    members = list(Places(whole.get_index("location"), groups).groups.values())
    return View(view.everything, view.by, summary(whole, members, view.by))


def _usual_variable(view: View, by_pair: bool) -> str | None:
    return "sector_Q_hat" if view.by == "sector" and not by_pair else None


def _draw(result: xr.Dataset, path: Path, variable: str | None, by_pair: bool) -> None:
    if by_pair:
        ax = plot.pairs(result, variable)
    elif result.sizes.get("year", 1) == 1:
        ax = plot.ranking(result, variable)
    else:
        ax = plot.over_time(result, variable, top=_LINES)
    figure = ax.get_figure(root=True)
    assert figure is not None
    if (kind := path.suffix.lower().lstrip(".")) not in figure.canvas.get_supported_filetypes():
        raise InputError(f"Cannot draw to {path.name}: end its name in .png, .pdf or .svg.")
    with drafting(destination(path)) as draft:
        figure.savefig(draft, dpi=150, format=kind)
