"""Results as tidy tables, in memory or in a file."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.io.files import PathLike, destination, drafting
from xgravity.labelled.arguments import choice
from xgravity.labelled.labels import listing
from xgravity.labelled.notices import warn
from xgravity.labelled.results import as_dataset, is_present, with_dims
from xgravity.labelled.schema import CORE_DIMS, LOCATION, PAIR, ordered

_CORE = {"location": LOCATION, "pair": PAIR}
_EXCEL_ROWS = 1_048_575  # below the header


def to_frame(
    result: xr.Dataset | xr.DataArray, by: Literal["location", "pair"] = "location"
) -> pd.DataFrame:
    """Turn a result into a tidy table.

    Parameters
    ----------
    result : Dataset or DataArray
        A result, or a selection from one. A lazy result is computed.
    by : {"location", "pair"}
        One row for each problem and location, or for each problem, exporter and importer.

    Returns
    -------
    DataFrame
        A column for each dim, each elasticity, each variable by location or by pair, and each
        variable of the whole problem, such as ``status``. Absent locations leave no rows.

    Examples
    --------
    >>> import xgravity as xg
    >>> result = xg.solve(xg.tutorial.synthetic_flows(), a_hat={"Avaria": 1.1}, theta=5)
    >>> xg.to_frame(result).columns[:5].tolist()
    ['year', 'location', 'theta', 'psi', 'W_hat']
    """
    selected, core = _select(result, by)
    selected = selected.compute()
    sizes = {dim: selected.sizes[dim] for dim in ordered(selected.dims)}
    kept = is_present(selected, core).variable.set_dims(sizes).to_numpy()
    names = [*sizes, *(name for name in selected.coords if name not in sizes), *selected.data_vars]
    columns = {name: selected[name].variable.set_dims(sizes).to_numpy()[kept] for name in names}
    for axis, dim in enumerate(sizes):
        if getattr(selected[dim].dtype, "tz", None):  # NumPy has no time zones
            columns[dim] = selected.get_index(dim)[np.nonzero(kept)[axis]]
    return pd.DataFrame(columns, copy=False)


def export(
    result: xr.Dataset | xr.DataArray | pd.DataFrame | pd.Series,
    path: PathLike,
    by: Literal["location", "pair"] = "location",
) -> None:
    """Write the table of `to_frame` to a file, whole or not at all.

    Parameters
    ----------
    result : Dataset, DataArray, DataFrame or Series
        A result, a selection from one, or a finished table such as a `summary`.
    path : path
        Its suffix chooses the format: .csv, .xlsx, .dta or .parquet.
    by : {"location", "pair"}
        As in `to_frame`.

    Examples
    --------
    >>> import xgravity as xg
    >>> result = xg.solve(xg.tutorial.synthetic_flows(), a_hat={"Avaria": 1.1}, theta=5)
    >>> xg.export(result, "welfare.xlsx")
    """
    write, target = _writer_for(path), destination(path)
    if isinstance(result, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(result).reset_index(drop=not any(result.index.names))
    else:
        if write is _write_excel:
            _require_excel_room(_count_rows(*_select(result, by)))
        frame = to_frame(result, by)
    with drafting(target) as draft:
        write(frame.apply(_plain_cells), draft)


def _writer_for(path: PathLike) -> Callable[[pd.DataFrame, Path], None]:
    if (suffix := Path(path).suffix.lower()) not in WRITERS:
        raise InputError(
            f"Cannot export to {Path(path).name}: end its name in one of {listing(WRITERS)}. "
            "For netCDF, use xg.save."
        )
    return WRITERS[suffix]


def _plain_cells(column: pd.Series) -> pd.Series:
    """Intervals, periods, tuples and dates with a time zone become text."""
    kind = pd.api.types.infer_dtype(column)
    is_odd = kind in ("interval", "period") or kind.startswith("mixed")
    return column.map(str) if is_odd or getattr(column.dtype, "tz", None) else column


def _select(result: xr.Dataset | xr.DataArray, by: str) -> tuple[xr.Dataset, tuple[str, ...]]:
    core = _CORE[choice("by", by, _CORE)]
    dataset = as_dataset(result, "A table")
    foreign = [dim for dim in CORE_DIMS if dim not in core]
    dataset = dataset.drop_dims(foreign, errors="ignore").drop_vars(foreign, errors="ignore")
    dataset = with_dims(dataset, core)
    if not any(set(core) <= set(array.dims) for array in dataset.data_vars.values()):
        raise InputError(
            f"The result has no variables by {by}. "
            + ("Solve with bilateral=True." if core == PAIR else 'Try by="pair".')
        )
    return dataset, core


def _count_rows(selected: xr.Dataset, core: tuple[str, ...]) -> int:
    """From the baseline alone where there is one, so that nothing is solved in vain."""
    if "Y" not in selected and "X" not in selected:
        return 0
    present = is_present(selected, core)
    repeats = math.prod(size for dim, size in selected.sizes.items() if dim not in present.dims)
    return int(present.sum()) * repeats


def _require_excel_room(n_rows: int) -> None:
    if n_rows > _EXCEL_ROWS:
        raise InputError(
            f"The table has {n_rows:,} rows, and an Excel sheet holds {_EXCEL_ROWS:,}. Select "
            "fewer problems with .sel(), or export to .csv, .dta or .parquet."
        )


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    frame.to_csv(path, index=False)


def _write_parquet(frame: pd.DataFrame, path: Path) -> None:
    frame.to_parquet(path, index=False)


def _write_stata(frame: pd.DataFrame, path: Path) -> None:
    if infinite := [name for name in frame.select_dtypes(float) if np.isinf(frame[name]).any()]:
        warn(f"Stata has no infinity, so closed routes are missing in {listing(infinite)}.")
        frame = frame.replace([np.inf, -np.inf], np.nan)
    frame.to_stata(path, write_index=False, version=118)


def _write_excel(frame: pd.DataFrame, path: Path) -> None:
    import xlsxwriter

    _require_excel_room(len(frame))
    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd", "use_zip64": True}
    try:
        with xlsxwriter.Workbook(path, options | {"tmpdir": path.parent}) as workbook:
            sheet = workbook.add_worksheet("xgravity")
            # Left to itself, xlsxwriter makes formulas and links of some labels.
            sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
            sheet.freeze_panes(1, 0)
            sheet.write_row(0, 0, map(str, frame.columns), workbook.add_format({"bold": True}))
            for number, row in enumerate(frame.itertuples(index=False), 1):
                sheet.write_row(number, 0, map(_excel_cell, row))
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None  # the OSError that it wraps


def _excel_cell(value: object) -> object:
    if pd.isna(value):
        return None
    return str(value) if isinstance(value, float) and math.isinf(value) else value


WRITERS = {
    ".csv": _write_csv,
    ".xlsx": _write_excel,
    ".dta": _write_stata,
    ".parquet": _write_parquet,
}
