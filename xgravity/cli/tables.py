"""Print results so that they fit a terminal."""

import math
from itertools import islice

import numpy as np
import pandas as pd
import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from xgravity.analysis.summary import COLUMNS, summary
from xgravity.cli.messages import say
from xgravity.labelled.labels import naming
from xgravity.labelled.results import has_failed
from xgravity.labelled.schema import problem_dims
from xgravity.models.outcomes import Status

_MOST_PROBLEMS = 12
_MOST_ROWS = 6  # for each problem, when there are several


def print_summary(result: xr.Dataset, everything: bool, with_hint: bool = True) -> None:
    """One table a problem. Of many problems, print the first, and their largest changes."""
    console = Console(highlight=False)
    if "statistic" in result.coords or not any(name in result for name, _ in COLUMNS.values()):
        console.print(Text(f"No table to print from: {', '.join(map(str, result.data_vars))}"))
        return
    dims = problem_dims(result.dims)
    shape = [result.sizes[dim] for dim in dims]
    n_problems = math.prod(shape)
    is_whole = everything or n_problems == 1
    is_cut = not is_whole and n_problems > _MOST_PROBLEMS
    for index in islice(np.ndindex(*shape), None if is_whole else _MOST_PROBLEMS):
        problem = result.isel(dict(zip(dims, index, strict=True)))
        frame, title = summary(problem), f"Percent changes{_name(problem)}"
        if "status" in problem and problem.status != Status.CONVERGED:
            console.print(Text(f"\n{title}: {_status(problem)}"))
            continue
        if frame.empty:
            console.print(Text(f"\n{title}: no chosen location is present"))
            continue
        if not is_whole and len(frame) > _MOST_ROWS:
            size = frame.dropna(axis=1, how="all").iloc[:, -1].abs()
            frame, is_cut = frame.loc[size.nlargest(_MOST_ROWS).index], True
        console.print(Text(f"\n{title}", "bold"))
        for table in _tables(frame, console.width):
            console.print(table)
    if is_cut:
        shown = f"the first {_MOST_PROBLEMS} of {n_problems:,} problems, and " * (
            n_problems > _MOST_PROBLEMS
        )
        hint = " Choose one problem, or add --all, for every row." * with_hint
        console.print(f"\nThese are {shown}the largest changes.{hint}")


def report_failures(result: xr.Dataset) -> int:
    """Name the problems that failed, and return the exit status."""
    if "status" not in result or not (failed := has_failed(result.status)).any():
        return 0
    say(f"\n{int(failed.sum()):,} of {failed.size:,} problem(s) failed, such as:")
    for index in np.argwhere(failed.values)[:3]:
        problem = result[["status"]].isel(dict(zip(failed.dims, index, strict=True)))
        say(f"  {_status(problem)}{_name(problem)}")
    return 1


def _name(problem: xr.Dataset) -> str:
    scalars = [name for name, coord in problem.coords.items() if not coord.ndim]
    return naming({name: problem[name].values[()] for name in problem_dims(scalars)})


def _status(problem: xr.Dataset) -> str:
    return Status(int(problem.status)).name.lower().replace("_", " ")


def _tables(frame: pd.DataFrame, width: int) -> list[Table]:
    """Long labels fold, and a narrow terminal gets several tables: no digit is ever cut."""
    cells = frame.map(lambda value: "" if np.isnan(value) else f"{value:z.3f}")
    widths = {name: max(len(name), *map(len, cells[name]), 0) + 2 for name in cells}
    room = width - min(max(map(len, map(str, frame.index)), default=0), 14) - 1
    tables: list[Table] = []
    groups: list[list[str]] = [[]]
    for name in cells:
        if groups[-1] and sum(widths[other] for other in (*groups[-1], name)) > room:
            groups.append([])
        groups[-1].append(name)
    for names in groups:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
        table.add_column("", overflow="fold")
        for name in names:
            table.add_column(name, justify="right", no_wrap=True, min_width=widths[name] - 2)
        for label, row in cells[names].iterrows():
            table.add_row(Text(str(label)), *row)
        tables.append(table)
    return tables
