"""Print indicators and trade, whose columns are in percent or in money."""

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.analysis import units
from xgravity.analysis.summary import PRESENT, as_frame
from xgravity.cli.printing.messages import tell, tell_paragraph
from xgravity.cli.printing.tables import print_table, problems_of, title_of
from xgravity.labelled.results.reading import core_dims

_MOST_ROWS = 12  # for each problem, when there are several


def print_answer(answer: xr.Dataset, result: xr.Dataset, title: str, everything: bool) -> None:
    """Print a table for each problem. Of many, print the first, and their largest changes."""
    is_trade, is_cut = "before" in answer, False
    problems, n_problems = problems_of(answer, core_dims(result), everything)
    is_whole = everything or n_problems == 1
    statuses = result[[name for name in result if name == "status"]].reset_coords(drop=True)
    for at in problems:
        problem = answer.isel(at)
        status = statuses.isel(at, drop=True, missing_dims="ignore")
        heading, has_failed = title_of(title, problem.assign(status.data_vars))
        if has_failed:
            tell(f"\n{heading}")
            continue
        problem = problem.reset_coords(drop=True).compute()
        present = problem.to_dataarray().notnull().any("variable")
        frame = as_frame(problem.assign({PRESENT: present}), result)
        if frame.empty:
            tell(f"\n{heading}: no chosen location is present")
            continue
        below = _total(frame) if is_trade and len(frame) > 1 else None
        if not is_whole and len(frame) > _MOST_ROWS:
            size = frame["change"] if is_trade else frame.iloc[:, 0]
            frame, is_cut = frame.loc[size.abs().nlargest(_MOST_ROWS).index], True
        print_table(heading, _as_text(pd.concat([frame, below]), answer))
    tell("")
    tell_paragraph(f"Money is in the unit of the flows. New values are {units.numeraire(result)}.")
    if is_cut or len(problems) < n_problems:
        tell("Some rows or problems are left out. Choose one problem, or add --all.")


def _total(trade: pd.DataFrame) -> pd.DataFrame:
    sums = trade[["before", "after", "change"]].sum()
    percent = 100 * sums["change"] / sums["before"] if sums["before"] else np.nan
    label = ("Total", *[""] * (trade.index.nlevels - 1))
    return pd.DataFrame([{**sums, "percent": percent}], pd.MultiIndex.from_tuples([label]))


def _as_text(frame: pd.DataFrame, answer: xr.Dataset) -> pd.DataFrame:
    """Show percentages with three decimals, and money with about six digits."""
    in_money = [name for name, values in answer.items() if units.is_money(values)]
    largest = np.nanmax(frame[in_money].abs().to_numpy(), initial=1.0)
    decimals = int(np.clip(5 - np.floor(np.log10(largest)), 0, 5))
    columns = {}
    for name, values in frame.items():
        spec = f"z,.{decimals}f" if name in in_money else "z.3f"
        words = name if name in ("before", "after", "change") else answer[name].attrs["long_name"]
        heading = units.heading("change" if name == "percent" else words)
        heading = heading.removesuffix(" (%)") if name in in_money else heading
        columns[heading] = ["" if np.isnan(value) else format(value, spec) for value in values]
    return pd.DataFrame(columns, frame.index)
