"""Write a table to a file."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd
import xarray as xr

from xgravity.analysis import units
from xgravity.analysis.names import Names, with_names
from xgravity.analysis.table import table
from xgravity.errors import InputError, Remedy
from xgravity.inputs.labels import listing
from xgravity.io.export import dta, excel, latex, markdown, plain, tidy, word
from xgravity.io.export.sheet import Sheet
from xgravity.io.files import PathLike, destination, drafting
from xgravity.labelled.results import reading as results

WRITERS: dict[str, Callable[[Sheet, Path], None]] = {
    ".csv": plain.write_csv,
    ".xlsx": excel.write_excel,
    ".dta": dta.write_stata,
    ".parquet": plain.write_parquet,
    ".tex": latex.write_latex,
    ".md": markdown.write_markdown,
    ".docx": word.write_word,
}
_FOR_READING = (".tex", ".md", ".docx")


def export(
    result: xr.Dataset | xr.DataArray | pd.DataFrame | pd.Series,
    path: PathLike,
    by: tidy.By | None = None,
    *,
    raw: bool = False,
    names: Names = None,
) -> None:
    """Write a table to a file, whole or not at all. Labels stay text in every format.

    Parameters
    ----------
    result : Dataset, DataArray, DataFrame or Series
        A finished table, such as a `summary` or a `table`; or a result or a selection from one,
        which is laid out by `to_frame`. So is an answer of `indicators` or `trade`, except that
        `table` lays it out for .docx, .tex and .md.
    path : path
        Its suffix chooses the format: .csv, .xlsx, .dta, .parquet, .docx, .tex or .md. Word
        needs the extra ``word``.
    by : {"location", "sector", "pair"}, optional
        As in `to_frame`.
    raw : bool
        A CSV file is made safe to open in Excel, with a byte-order mark if it has accents, and an
        apostrophe before any label that would be run as a formula. ``True`` writes neither.
    names : dict or Series, optional
        Names to write for locations, sectors and scenarios.

    Examples
    --------
    >>> import xgravity as xg
    >>> boom = xg.change.productivity(locations="Avaria", times=1.1)
    >>> result = xg.solve(xg.tutorial.synthetic_flows(), boom, theta=5)
    >>> xg.export(result, "welfare.xlsx")
    """
    if (suffix := Path(path).suffix.lower()) not in WRITERS:
        raise InputError(
            f"Cannot export to {Path(path).name}: end its name in one of {listing(WRITERS, 8)}.",
            Remedy("For netCDF, use xg.save.", action="python"),
        )
    target = destination(path)
    if isinstance(result, pd.DataFrame | pd.Series):
        frame = result.to_frame() if isinstance(result, pd.Series) else result
        sheet = Sheet(with_names(frame, names), is_raw=raw)
    elif suffix in _FOR_READING and by is None and _is_answer(result):
        sheet = Sheet(table(result, names=names), is_raw=raw)
    else:
        selected, core = tidy.select(result, by)
        if suffix == ".xlsx":
            excel.require_room(tidy.count_rows(selected, core))
        variables = selected.variables.items()
        long_names = {name: v.attrs["long_name"] for name, v in variables if "long_name" in v.attrs}
        sheet = Sheet(with_names(tidy.rows_of(selected, core), names), long_names, raw)
    if not sheet.frame.shape[1]:
        raise InputError("The table has no columns. Check the selection that made it.")
    with drafting(target) as draft:
        WRITERS[suffix](sheet, draft)


def _is_answer(result: xr.Dataset | xr.DataArray) -> bool:
    """Tell an answer from a result, and from a decomposition, which `to_frame` lays out."""
    dataset = results.as_dataset(result, "export")
    return units.is_answer(dataset) and "partner" not in dataset.coords
