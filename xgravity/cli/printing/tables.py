"""Print results so that they fit a terminal."""

import math
import sys
import textwrap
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
from xgravity.schema.dims import DESCRIPTION, problem_dims

MOST_PROBLEMS = 12
_MOST_ROWS = 6  # for each problem, when there are several
_MOST_RULES = 20  # for each scenario
# Results of the full model that a summary has no column for.
_BEYOND_SUMMARY = {"export_tax_revenue_prime", "carbon_revenue_prime", "emissions_prime"}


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
    """Print a table for each problem. Of many, print the first, and their largest changes."""
    hats = ["inward_hat", *(column.hat for column in columns_of(result, view.by).values())]
    if "statistic" in result.coords or not any(hat in result for hat in hats):
        tell_paragraph(f"No table to print from: {', '.join(map(str, result.data_vars))}")
        return
    notes = []
    if shown := _print_problems(result, view):
        hint = " Choose one problem, or add --all, for every row." if with_hint else ""
        notes.append(f"These are {shown}.{hint}")
    if view.by == "location" and _BEYOND_SUMMARY & set(result):
        notes.append(
            "Revenue is that of tariffs alone. For all taxes, and for any emissions, run xgravity "
            "show on the archive with --indicators."
        )
    for note in notes:
        tell("\n" + textwrap.fill(note, 80, break_on_hyphens=False))


def print_policies(policies: dict[Hashable, str], everything: bool) -> None:
    """Print the rules of scenarios, as Changes word them. A single Change has the name None."""
    for name in list(policies)[: None if everything else MOST_PROBLEMS]:
        tell("Policy:" if name is None else f"Scenario {show(name)}:")
        rules = policies[name].splitlines()
        for rule in rules if everything else rules[:_MOST_RULES]:
            tell_paragraph(rule, "  ")
        if not everything and len(rules) > _MOST_RULES:
            tell(f"  It has {len(rules) - _MOST_RULES:,} more rules, which --all lists.")
    if not everything and len(policies) > MOST_PROBLEMS:
        tell(f"There are {len(policies) - MOST_PROBLEMS:,} more scenarios, which --all lists.")


def report_failures(result: xr.Dataset) -> int:
    """Name the problems that failed, and return the exit status."""
    if "status" not in result or not (failed := has_failed(result.status)).any():
        return 0
    say(f"\n{int(failed.sum()):,} of {failed.size:,} problem(s) failed, such as:")
    for index in np.argwhere(failed.values)[:3]:
        problem = result[["status"]].isel(dict(zip(failed.dims, index, strict=True)))
        say(f"  {_status(problem)}{_name(problem)}")
    return 1


def problems_of(
    result: xr.Dataset, within: tuple[str, ...], everything: bool
) -> tuple[list[dict[Hashable, int]], int]:
    """Return where the problems to print stand on each of their dims, and how many there are."""
    sizes = {dim: result.sizes[dim] for dim in problem_dims(result.dims, within)}
    indexes = islice(np.ndindex(*sizes.values()), None if everything else MOST_PROBLEMS)
    return [dict(zip(sizes, index, strict=True)) for index in indexes], math.prod(sizes.values())


def title_of(title: str, problem: xr.Dataset) -> tuple[str, bool]:
    """Name a problem in a title, with its status if it has no results. Also tell whether so."""
    if "status" in problem and problem.status != Status.CONVERGED:
        return f"{title}{_name(problem)}: {_status(problem)}", True
    return f"{title}{_name(problem)}", False


def print_table(title: str, cells: pd.DataFrame) -> None:
    console = _Console(highlight=False)
    with printing_to(sys.stdout):
        console.print(Text(f"\n{title}", "bold"))
        console.print(*_tables(cells, console.width))


def _print_problems(result: xr.Dataset, view: View) -> str | None:
    """Print the summaries. If anything was left out, tell what was shown."""
    problems, n_problems = problems_of(result, core_dims(result), view.everything)
    is_whole, is_cut = view.everything or n_problems == 1, False
    groups = {} if view.groups is None or not problems else _by_problem(view.groups, problems[0])
    for at in problems:
        problem = result.isel(at)
        frame = summary(problem, by=view.by)
        title, has_no_results = title_of("Percent changes", problem)
        below = groups.get(tuple(result.get_index(dim)[index] for dim, index in at.items()))
        if has_no_results or (frame.empty and below is None):
            tell(f"\n{title}{'' if has_no_results else ': no chosen location is present'}")
            continue
        if not is_whole and len(frame) > _MOST_ROWS:
            frame, is_cut = _largest(frame), True
        numbers = pd.concat([frame, below])
        print_table(title, numbers.map(lambda value: "" if np.isnan(value) else f"{value:z.3f}"))
    if len(problems) < n_problems:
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
    scalars = [name for name, at in problem.coords.items() if not at.ndim and name != DESCRIPTION]
    return naming({name: problem[name].values[()] for name in problem_dims(scalars)})


def _status(problem: xr.Dataset) -> str:
    return Status(int(problem.status)).name.lower().replace("_", " ")


def _tables(cells: pd.DataFrame, width: int) -> list[Table]:
    """Lay out cells. Long labels fold, and a narrow terminal gets several tables: none is cut."""
    rows = (row if isinstance(row, tuple) else (row,) for row in cells.index)
    labels = [", ".join(filter(None, map(str, row))) for row in rows]
    widths = {name: max(map(len, [*name.split(), *cells[name]])) for name in cells}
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
            heading = textwrap.fill(name, widths[name])
            table.add_column(heading, justify="right", no_wrap=True, min_width=widths[name])
        for label, row in zip(labels, cells[names].itertuples(index=False), strict=True):
            table.add_row(Text(label), *row)
        tables.append(table)
    return tables
