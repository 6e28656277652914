"""Print results so that they fit a terminal."""

import math
import sys
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from xgravity.analysis.summary import COLUMNS, columns_of, summary
from xgravity.cli.printing.messages import printing_to, say, tell, tell_paragraph
from xgravity.inputs.labels import naming, show
from xgravity.labelled.results.reading import core_dims, has_failed
from xgravity.models.outcomes import Status
from xgravity.schema.dims import problem_dims

MOST_PROBLEMS = 12
_MOST_ROWS = 6  # for each problem, when there are several


@dataclass(frozen=True)
class View:
    """What a table shows."""

    everything: bool = False
    by: Literal["location", "sector"] = "location"
    groups: pd.DataFrame | None = None  # their summary, to go below the locations


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise  # rich would exit with status 1, which here means a failed problem


def print_summary(result: xr.Dataset, view: View, with_hint: bool = True) -> None:
    """One table a problem. Of many problems, print the first, and their largest changes."""
    console, columns = _Console(highlight=False), columns_of(result, view.by).values()
    with printing_to(sys.stdout):
        if "statistic" in result.coords or not (
            "inward_hat" in result or any(column.hat in result for column in columns)
        ):
            console.print(Text(f"No table to print from: {', '.join(map(str, result.data_vars))}"))
        elif shown := _print_problems(console, result, view):
            hint = " Choose one problem, or add --all, for every row." * with_hint
            console.print(f"\nThese are {shown}.{hint}")


def print_rules(name: Hashable, rules: str) -> None:
    """Print a scenario's rules, as a Change words them. A single Change has the name None."""
    tell("Policy:" if name is None else f"Scenario {show(name)}:")
    for line in rules.splitlines():
        tell_paragraph(line, "  ")


def report_failures(result: xr.Dataset) -> int:
    """Name the problems that failed, and return the exit status."""
    if "status" not in result or not (failed := has_failed(result.status)).any():
        return 0
    say(f"\n{int(failed.sum()):,} of {failed.size:,} problem(s) failed, such as:")
    for index in np.argwhere(failed.values)[:3]:
        problem = result[["status"]].isel(dict(zip(failed.dims, index, strict=True)))
        say(f"  {_status(problem)}{_name(problem)}")
    return 1


def _print_problems(console: Console, result: xr.Dataset, view: View) -> str | None:
    """If anything was left out, tell what was shown."""
    dims = problem_dims(result.dims, core_dims(result))
    shape = [result.sizes[dim] for dim in dims]
    n_problems = math.prod(shape)
    is_whole, is_cut = view.everything or n_problems == 1, False
    groups = {} if view.groups is None else _by_problem(view.groups, dims)
    for index in islice(np.ndindex(*shape), None if is_whole else MOST_PROBLEMS):
        problem = result.isel(dict(zip(dims, index, strict=True)))
        frame, title = summary(problem, by=view.by), f"Percent changes{_name(problem)}"
        if "status" in problem and problem.status != Status.CONVERGED:
            console.print(Text(f"\n{title}: {_status(problem)}"))
            continue
        below = groups.get(tuple(result.get_index(d)[i] for d, i in zip(dims, index, strict=True)))
        if frame.empty and below is None:
            console.print(Text(f"\n{title}: no chosen location is present"))
            continue
        if not is_whole and len(frame) > _MOST_ROWS:
            frame, is_cut = _largest(frame), True
        console.print(Text(f"\n{title}", "bold"))
        console.print(*_tables(pd.concat([frame, below]), console.width))
    if not is_whole and n_problems > MOST_PROBLEMS:
        return f"the first {MOST_PROBLEMS} of {n_problems:,} problems, and the largest changes"
    return "the largest changes" if is_cut else None


def _by_problem(frame: pd.DataFrame, dims: Iterable[Hashable]) -> dict[Any, pd.DataFrame]:
    if not (levels := list(dims)):
        return {(): frame}
    parts = frame.groupby([frame.index.get_level_values(dim) for dim in levels], sort=False)
    return {labels: part.droplevel(levels) for labels, part in parts}


def _largest(frame: pd.DataFrame) -> pd.DataFrame:
    known = frame.dropna(axis=1, how="all")
    size = known["Welfare"] if "Welfare" in known else known.iloc[:, -1]
    return frame.loc[size.abs().nlargest(_MOST_ROWS).index]


def _name(problem: xr.Dataset) -> str:
    scalars = [name for name, coord in problem.coords.items() if not coord.ndim]
    return naming({name: problem[name].values[()] for name in problem_dims(scalars)})


def _status(problem: xr.Dataset) -> str:
    return Status(int(problem.status)).name.lower().replace("_", " ")


def _tables(frame: pd.DataFrame, width: int) -> list[Table]:
    """Long labels fold, and a narrow terminal gets several tables: no digit is ever cut."""
    cells = frame.map(lambda value: "" if np.isnan(value) else f"{value:z.3f}")
    labels = [", ".join(map(str, row)) for row in frame.index.to_frame().itertuples(index=False)]
    widths = {name: max(len(name), *map(len, cells[name]), 0) for name in cells}
    room = width - min(max(map(len, labels), default=0), 14) - 1
    # A baseline's eight columns fit 80 characters only if they stand close.
    gap = 1 if len(widths) > len(COLUMNS) and sum(widths.values()) + 2 * len(widths) > room else 2
    tables: list[Table] = []
    parts: list[list[str]] = [[]]
    for name in cells:
        if parts[-1] and sum(widths[other] + gap for other in (*parts[-1], name)) > room:
            parts.append([])
        parts[-1].append(name)
    for names in parts:
        padding = (0, 0, 0, gap - 1)
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=padding)
        table.add_column("", overflow="fold")
        for name in names:
            table.add_column(name, justify="right", no_wrap=True, min_width=widths[name])
        for label, row in zip(labels, cells[names].itertuples(index=False), strict=True):
            table.add_row(Text(label), *row)
        tables.append(table)
    return tables
