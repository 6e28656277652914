"""Read an inter-country input-output table into flows and inputs."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs.labels import difference, listing, show
from xgravity.inputs.notices import warn
from xgravity.io.files import existing
from xgravity.io.read import several_tables
from xgravity.io.read.formats.detection import content_of, damage_reported
from xgravity.io.read.formats.workbooks import read_sheets
from xgravity.io.read.input_output import cells
from xgravity.io.read.input_output.accounts import Accounts, one_table, panel
from xgravity.io.read.input_output.blocks import find_blocks, wholes
from xgravity.io.read.input_output.margins import Keys, find_keys
from xgravity.io.read.table import Hints
from xgravity.numerics.arrays import Floats

_ROUNDING = 0.01  # of world output


def read_io(
    source: Any,
    *,
    by_use: bool = False,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read an inter-country input-output table, as of OECD ICIO, FIGARO or WIOD.

    The layout is recognised by its structure. A column is an industry if it is also a row, other
    columns of a location are final use, and the rest is left out. ICIO's ``CN1``, ``CN2``,
    ``MX1`` and ``MX2`` join ``CHN`` and ``MEX``. Negative final use, such as a fall in
    inventories, is set to zero and output is recomputed at fixed input coefficients, with a
    warning.

    Parameters
    ----------
    source : path, DataFrame, pymrio's IOSystem, or list or dict of them
        Delimited text (also compressed), a workbook, or any object with pymrio's ``Z`` and ``Y``.
        A list of files takes its years from their names, and a dict from its keys.
    by_use : bool
        If True, keep each buyer's own sources: return ``uses`` in place of ``inputs``.
    sheet, decimal, encoding : str, optional
        As in `read_flows`.

    Returns
    -------
    Dataset
        ``flows`` over (sector, exporter, importer) and ``inputs`` over (location, input, sector),
        to pass to `baseline` as ``**table``. With a list or a dict, both have a ``year`` dim.
        ``uses`` is over (sector, exporter, importer, use), and adds up to ``flows``. The labels
        of ``use`` are the buying sectors and ``"final"``.

    Examples
    --------
    >>> import pandas as pd
    >>> import xgravity as xg
    >>> columns = ["A_goods", "B_goods", "A_HFCE", "B_HFCE"]
    >>> table = pd.DataFrame([[30, 5, 50, 15], [10, 90, 10, 190]], columns[:2], columns)
    >>> xg.read_io(table).flows.values.tolist()
    [[[80.0, 20.0], [20.0, 280.0]]]
    >>> xg.read_io(table, by_use=True).uses.sel(exporter="A", importer="B").values.tolist()
    [[5.0, 15.0]]
    """
    hints = Hints(decimal=decimal, encoding=encoding, sheet=sheet)
    if _is_system(source) or not several_tables.is_several(source):
        return one_table(_accounts(source, hints), by_use)
    sources = several_tables.listed(source)
    years = list(source) if isinstance(source, Mapping) else several_tables.years_in_names(sources)
    if not years or len(set(years)) < len(sources):
        raise InputError(
            "Cannot tell one year for each table from their names. Pass them as a dict, such as "
            "{2019: 'first.csv', 2020: 'second.csv'}."
        )
    by_year = dict(zip(years, sources, strict=True))
    return panel(((year, _accounts(by_year[year], hints)) for year in sorted(by_year)), by_use)


def _is_system(source: Any) -> bool:
    return not isinstance(source, pd.DataFrame) and hasattr(source, "Z") and hasattr(source, "Y")


def _accounts(source: Any, hints: Hints) -> Accounts:
    if _is_system(source):
        return _from_system(source.Z, source.Y)
    if isinstance(source, pd.DataFrame):
        return _from_cells(*_located({"": cells.from_frame(source, "the DataFrame", hints)}))
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "source must be a path, a DataFrame, an object with pymrio's Z and Y, or a list of "
            f"files by year, not a {type(source).__name__}."
        )
    path = existing(source)
    with damage_reported(path.name):
        open_bytes, kind = content_of(path)
        if kind == "workbook":
            sheets = read_sheets(open_bytes, path.name, hints.sheet).items()
            tables = {title: cells.from_rows(rows, path.name, hints) for title, rows in sheets}
        elif kind == "text":
            tables = {"": cells.from_text(open_bytes, path.name, hints)}
        else:
            raise InputError(
                f"{path.name} is a {kind} file, and input-output tables are read from text and "
                "workbooks. Load it, and pass a DataFrame with industries on both sides."
            )
    return _from_cells(*_located(tables))


def _located(sheets: Mapping[str, cells.Cells]) -> tuple[cells.Cells, Keys]:
    """The one sheet that has the same labels on its rows and its columns."""
    found = {title: keys for title, t in sheets.items() if (keys := find_keys(t.top, t.left))}
    table = max(sheets.values(), key=lambda sheet: len(sheet.left))
    if len(found) > 1:
        raise InputError(
            f"{table.name} has tables on the sheets {listing(found)}. Choose with sheet=."
        )
    if found:
        return sheets[next(iter(found))], next(iter(found.values()))
    counts = [sum(map(bool, row)) for row in table.top]
    header = next(
        (row for row, n in zip(table.top, counts, strict=True) if 2 * n > max(counts)), []
    )
    starts = (next(filter(None, row), "") for row in table.left[1:])
    raise InputError(
        f"{table.name} is not laid out as an input-output table. Its columns are "
        f"{listing(filter(None, header)) or 'empty'}, and its rows begin with "
        f"{listing(filter(None, starts)) or 'nothing'}. Both must name the same industries, as "
        "AUS_A01, or as AUS and A01 in cells of their own. Read a table of trade with "
        "xg.read_flows, and other layouts with pymrio."
    )


def _from_cells(table: cells.Cells, keys: Keys) -> Accounts:
    industries, buyers, rows, columns, total = find_blocks(keys, table.name)
    values = None
    if total is not None:
        with suppress(InputError):  # that column may hold notes
            values = table.numbers(rows, [*columns, total])
    if values is None:
        values, total = table.numbers(rows, columns), None
    titles = [" ".join(keys.columns[at]) for at in columns]
    uses = _filled(values[:, : len(columns)], table.name, industries, titles)
    sales = uses.sum(axis=1)
    if total is not None and (stated := np.nan_to_num(values[:, -1])).sum() > sales.sum() / 4:
        _warn_of_gaps(table.name, industries, sales, stated, " ".join(keys.columns[total]).strip())
    n = len(industries)
    _refuse_sums(table.name, uses, titles, [location for location, _ in industries] + buyers, n)
    return Accounts(table.name, industries, buyers, uses[:, :n], uses[:, n:])


def _refuse_sums(name: str, uses: Floats, titles: list[Any], buyers: list[str], n: int) -> None:
    """A total, of all uses or of one location's, that would pass for final use after ``n``."""
    owners, is_final = np.array(buyers), np.arange(len(buyers)) >= n
    totals = uses.sum(axis=0)
    for at in np.flatnonzero(is_final & (totals != 0)):
        own = owners == owners[at]
        for among in (np.ones_like(own), own, own & is_final):
            is_candidate = np.count_nonzero(totals[among]) > 2 and np.isclose(
                2 * totals[at], totals[among].sum(), rtol=1e-4
            )
            if is_candidate and _is_half(uses[:, at], uses[:, among].sum(axis=1)):
                raise InputError(
                    f"The column {titles[at]!r} of {name} is the sum of others. Remove it, and "
                    "any like it."
                )


def _is_half(column: Floats, sums: Floats) -> bool:
    return len(column) > 1 and np.abs(2 * column - sums).sum() <= 1e-4 * np.abs(sums).sum()


def _from_system(Z: Any, Y: Any) -> Accounts:
    if not all(isinstance(part, pd.DataFrame) and part.index.nlevels == 2 for part in (Z, Y)):
        raise InputError(
            "Z and Y must be DataFrames with rows by (region, sector). If Z is None, call "
            "pymrio's .calc_system() first."
        )
    for owner, labels in (("the header of Z", Z.columns), ("Y", Y.index)):
        if odd := difference(Z.index.to_flat_index(), "Z", labels.to_flat_index(), owner):
            raise InputError(f"Z and Y must have the same industries, but {odd}.")
        if labels.has_duplicates or Z.index.has_duplicates:
            raise InputError("Z or Y repeats an industry. Add up its rows and columns.")
    makers, buyers = Z.index.get_level_values(0), Y.columns.get_level_values(0)
    homes = wholes([*makers, *buyers])
    if odd := difference(makers.map(homes).unique(), "Z", buyers.map(homes).unique(), "Y's header"):
        raise InputError(f"Z and Y must have the same regions, but {odd}.")
    industries = [(homes[location], sector) for location, sector in Z.index]
    Z, F = (
        _filled(part.to_numpy(float, na_value=np.nan), name, industries, list(part.columns))
        for name, part in (("Z", Z.reindex(columns=Z.index)), ("Y", Y.reindex(Z.index)))
    )
    return Accounts("the input-output system", industries, list(buyers.map(homes)), Z, F)


def _filled(values: Floats, name: str, industries: list[Any], titles: list[Any]) -> Floats:
    if np.isfinite(values.sum()):
        return values

    def first(mask: Any) -> str:
        row, column = np.unravel_index(mask.argmax(), mask.shape)
        return f"from {' '.join(map(str, industries[row]))!r} to {show(titles[column])}"

    if (infinite := np.isinf(values)).any():
        raise InputError(f"In {name}, the value {first(infinite)} is infinite. Correct it.")
    empty = np.isnan(values)
    warn(f"{empty.sum():,} empty cell(s) of {name} count as zero, such as the one {first(empty)}.")
    return np.where(empty, 0.0, values)


def _warn_of_gaps(
    name: str, industries: list[Any], sales: Floats, stated: Floats, title: str
) -> None:
    """The table's own totals show whether a column was left out, or counted twice."""
    if (gaps := np.abs(sales - stated)).sum() > _ROUNDING * stated.sum():
        worst = int(gaps.argmax())
        warn(
            f"The rows of {name} do not add up to its column {title!r}, by "
            f"{gaps.sum() / stated.sum():.1%} of world output: {' '.join(industries[worst])!r} "
            f"sells {sales[worst]:,.6g}, not {stated[worst]:,.6g}. Columns without a location "
            "were left out, and any subtotal of a location was taken for final use."
        )
