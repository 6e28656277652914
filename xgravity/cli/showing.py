"""The command ``show``."""

from pathlib import Path

import xarray as xr

from xgravity import plot
from xgravity.cli.request import narrow
from xgravity.cli.tables import print_summary, report_failures
from xgravity.errors import InputError
from xgravity.io.archive.opening import open_archive
from xgravity.io.export.writing import export
from xgravity.io.files import destination, drafting

_LINES = 7


def run_show(
    path: Path,
    choices: list[str],
    everything: bool,
    table: Path | None,
    figure: Path | None,
    variable: str | None,
    by_pair: bool,
) -> int:
    for output in (table, figure):
        if output is not None and destination(output).exists() and output.samefile(path):
            raise InputError(f"That would overwrite the archive {path}. Choose another file.")
    with open_archive(path) as archive:
        result = narrow(archive, choices)
        if figure is not None:
            _draw(result, figure, variable, by_pair)
        if table is not None:
            export(result, table, "pair" if by_pair else "location")
        print_summary(result, everything)
        for output in filter(None, (table, figure)):
            print(f"Wrote {output}")
        return report_failures(result)


def _draw(result: xr.Dataset, path: Path, variable: str | None, by_pair: bool) -> None:
    if by_pair:
        ax = plot.pairs(result, variable)
    elif result.sizes.get("year", 1) == 1:
        ax = plot.ranking(result, variable)
    else:
        ax = plot.over_time(_largest_changes(result, variable or "W_hat"), variable)
    figure = ax.get_figure(root=True)
    assert figure is not None
    if (kind := path.suffix.lower().lstrip(".")) not in figure.canvas.get_supported_filetypes():
        raise InputError(f"Cannot draw to {path.name}: end its name in .png, .pdf or .svg.")
    with drafting(destination(path)) as draft:
        figure.savefig(draft, dpi=150, format=kind)


def _largest_changes(result: xr.Dataset, variable: str) -> xr.Dataset:
    """As many locations as there are colours."""
    if variable not in result or result[variable].sizes.get("location", 0) <= _LINES:
        return result
    change = abs(result[variable] - 1).fillna(0)
    largest = change.max([dim for dim in change.dims if dim != "location"]).to_series()
    return result.sel(location=largest.nlargest(_LINES).index.to_numpy())
