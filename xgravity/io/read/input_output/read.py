"""Read an inter-country input-output table into flows and inputs."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs.labels import difference, listing, show
from xgravity.inputs.notices import warn
from xgravity.io.files import existing
from xgravity.io.read import several_tables
from xgravity.io.read.checks.panels import warn_of_changed_codes
from xgravity.io.read.formats import parquet, r_data
from xgravity.io.read.formats.detection import content_of, damage_reported
from xgravity.io.read.formats.dta import open_stata
from xgravity.io.read.formats.workbooks import read_sheets
from xgravity.io.read.identifiers import renaming, warn_of_misspelt
from xgravity.io.read.input_output import cells
from xgravity.io.read.input_output.accounts import Accounts, one_table, panel
from xgravity.io.read.input_output.blocks import find_blocks, wholes
from xgravity.io.read.input_output.cells import WideTable
from xgravity.io.read.input_output.margins import Keys, find_keys
from xgravity.io.read.input_output.totals import LeftOut, check_final_use
from xgravity.io.read.table import CHOOSE_SHEET, Hints, Relabel, as_text
from xgravity.numerics.arrays import Floats


def read_io(
    source: Any,
    *,
    by_use: bool = False,
    relabel: Relabel | None = None,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read an inter-country input-output table, as of OECD ICIO, FIGARO or WIOD.

    The layout is recognised by its structure. A column is an industry if it is also a row, other
    columns of a location are final use, and the rest is left out. ICIO's ``CN1``, ``CN2``,
    ``MX1`` and ``MX2`` join ``CHN`` and ``MEX``. Negative final use, such as a fall in
    inventories, is set to zero and output is recomputed at fixed input coefficients, with a
    warning. What is kept is checked against the table's own totals, if it has any.

    Parameters
    ----------
    source : path, DataFrame, pymrio's IOSystem, or list or dict of them
        Delimited text (also compressed), a workbook, a file of R, Stata or Parquet, or any object
        with pymrio's ``Z`` and ``Y``. A list of files takes its years from their names, and a
        dict from its keys.
    by_use : bool
        If True, keep each buyer's own sources: return ``uses`` in place of ``inputs``.
    relabel : dict or Series, optional
        New labels for some locations, such as ``{"ROM": "ROU"}``. Those that share one are merged.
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
    hints, renamed = (
        Hints(decimal=decimal, encoding=encoding, sheet=sheet, relabel=relabel),
        renaming(relabel),
    )
    spellings: set[str] = set()

    def read(one: Any) -> Accounts:
        accounts = _accounts(one, hints)
        spellings.update(map(as_text, accounts.buyers))
        return _relabelled(accounts, renamed)

    if _is_system(source) or not several_tables.is_several(source):
        table = one_table(read(source), by_use)
    else:
        table = panel(((year, read(one)) for year, one in _by_year(source)), by_use)
        warn_of_changed_codes(table.flows, "the tables", renamed)
    warn_of_misspelt(renamed, spellings, "the input-output data")
    return table


def _by_year(source: Any) -> list[tuple[Any, Any]]:
    sources = several_tables.listed(source)
    years = list(source) if isinstance(source, Mapping) else several_tables.years_in_names(sources)
    if not years or len(set(years)) < len(sources):
        raise InputError(
            "Cannot tell one year for each table from their names.",
            "Put the year in each file's name.",
            several_tables.BY_YEAR,
        )
    return sorted(zip(years, sources, strict=True), key=itemgetter(0))


def _relabelled(accounts: Accounts, renamed: Mapping[str, Any]) -> Accounts:
    labels = {old: renamed.get(as_text(old), old) for old in accounts.buyers}
    if dropped := [old for old, new in labels.items() if not as_text(new)]:
        raise InputError(
            f"relabel drops {listing(dropped)}, but an input-output table must stay whole.",
            "Give them the label of the rest of the world instead.",
        )
    industries = [(labels[location], sector) for location, sector in accounts.industries]
    return replace(accounts, industries=industries, buyers=[labels[old] for old in accounts.buyers])


def _is_system(source: Any) -> bool:
    return not isinstance(source, pd.DataFrame) and hasattr(source, "Z") and hasattr(source, "Y")


def _accounts(source: Any, hints: Hints) -> Accounts:
    if _is_system(source):
        return _from_system(source.Z, source.Y)
    if isinstance(source, pd.DataFrame):
        return _from_sheets({"": cells.from_frame(source, "the DataFrame")}, hints)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "source must be a path, a DataFrame, an object with pymrio's Z and Y, or a list of "
            f"files by year, not a {type(source).__name__}."
        )
    path = existing(source)
    with damage_reported(path.name):
        return _from_sheets(_sheets(path, hints), hints)


def _sheets(path: Path, hints: Hints) -> dict[str, WideTable]:
    open_bytes, kind = content_of(path)
    if kind == "text":
        return {"": cells.from_text(open_bytes, path.name, hints.encoding)}
    if kind == "workbook":
        sheets = read_sheets(open_bytes, path.name, hints.sheet).items()
        return {title: cells.from_rows(rows, path.name) for title, rows in sheets}
    if kind == "R":
        found, _ = r_data.read_table(open_bytes, path.name, hints)
        if isinstance(found, pd.DataFrame) or found.ndim == 2:
            frame = found if isinstance(found, pd.DataFrame) else pd.DataFrame(found.to_pandas())
            return {"": cells.from_frame(frame, path.name)}
    elif kind != "netCDF":
        table = (open_stata if kind == "Stata" else parquet.open_file)(open_bytes, path.name)
        frame = table.load([*range(len(table.header))]).set_axis(table.header, axis=1)
        return {"": cells.from_frame(frame, path.name)}
    raise InputError(
        f"{path.name} holds arrays, not a table with industries in its rows and its columns.",
        Remedy("Load it, and pass a DataFrame with industries on both sides.", action="python"),
    )


def _from_sheets(sheets: Mapping[str, WideTable], hints: Hints) -> Accounts:
    """Read the one sheet that has the same labels on its rows and its columns."""
    found = {title: keys for title, t in sheets.items() if (keys := find_keys(t.top, t.left))}
    largest = max(sheets.values(), key=lambda sheet: len(sheet.left))
    if len(found) > 1:
        raise InputError(f"{largest.name} has tables on the sheets {listing(found)}.", CHOOSE_SHEET)
    if not found:
        raise _unknown_layout(largest)
    ((title, keys),) = found.items()
    return _from_cells(sheets[title], keys, hints.decimal)


def _unknown_layout(table: WideTable) -> InputError:
    counts = [sum(map(bool, row)) for row in table.top]
    full_rows = (row for row, n in zip(table.top, counts, strict=True) if 2 * n > max(counts))
    titles = [*filter(None, next(full_rows, []))]
    if len(titles) in (3, 5) and len(table.left) > 2 * len(titles):
        *labels, value = titles
        sellers, buyers = labels[: len(labels) // 2], labels[len(labels) // 2 :]
        return InputError(
            f"{table.name} is not laid out as an input-output table: it seems to have a row for "
            "each cell.",
            "Pivot it, so that sellers are in the rows and buyers in the columns.",
            Remedy(
                f"With the sellers in {listing(sellers)}, load it with keep_default_na=False and "
                f"pass table.pivot(index={sellers}, columns={buyers}, values={value!r}).",
                action="python",
            ),
            Remedy("Read a table of trade with xg.read_flows.", action="python"),
        )
    starts = (next(filter(None, row), "") for row in table.left[1:])
    return InputError(
        f"{table.name} is not laid out as an input-output table. Its columns are "
        f"{listing(titles) or 'empty'}, and its rows begin with "
        f"{listing(filter(None, starts)) or 'nothing'}.",
        "Both must name the same industries, as AUS_A01, or as AUS and A01 in cells of their own.",
        Remedy(
            "Read a table of trade with xg.read_flows, and other layouts with pymrio.",
            action="python",
        ),
    )


def _from_cells(table: WideTable, keys: Keys, decimal: str | None) -> Accounts:
    industries, buyers, rows, columns, codes, subtotals = find_blocks(keys, table.name)
    n = len(industries)
    # Totals may have their titles in any row of the header.
    left_out = {at: title for row in table.top[: rows[0]] for at, title in enumerate(row) if title}
    left_out |= {at: " ".join(key).strip() for at, key in keys.columns.items()}
    others = sorted(at for at in left_out.keys() - {*columns, *subtotals} if at > min(columns))
    uses, extras = cells.read_numbers(table, rows, columns, others, decimal)
    uses = _filled(uses, table.name, industries, [" ".join(keys.columns[at]) for at in columns])
    accounts = Accounts(table.name, industries, buyers, uses[:, :n], uses[:, n:])

    def read_rows(pattern: re.Pattern[str]) -> LeftOut:
        titles = {
            at: " ".join(keys.rows[at]).strip() for at in sorted(keys.rows.keys() - set(rows))
        }
        if chosen := [at for at, title in titles.items() if pattern.fullmatch(title)]:
            with suppress(InputError):  # they may hold notes
                values, _ = cells.read_numbers(table, chosen, columns[:n], [], decimal)
                return dict(
                    zip(map(titles.__getitem__, chosen), np.nan_to_num(values), strict=True)
                )
        return {}

    stated = dict(zip((left_out[at] for at in others), np.nan_to_num(extras).T, strict=True))
    check_final_use(accounts, codes, stated, read_rows)
    return accounts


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
        _filled(
            part.to_numpy(float, copy=True, na_value=np.nan), name, industries, list(part.columns)
        )
        for name, part in (("Z", Z.reindex(columns=Z.index)), ("Y", Y.reindex(Z.index)))
    )
    accounts = Accounts("the input-output system", industries, list(buyers.map(homes)), Z, F)
    if Y.columns.nlevels > 1:
        check_final_use(accounts, [*map(str, Y.columns.get_level_values(-1))], {}, lambda _: {})
    return accounts


def _filled(values: Floats, name: str, industries: list[Any], titles: list[Any]) -> Floats:
    """Count empty cells as zero, in place, and refuse infinite ones."""
    if np.isfinite(values.sum()):
        return values

    def first(mask: Any) -> str:
        row, column = np.unravel_index(mask.argmax(), mask.shape)
        return f"from {' '.join(map(str, industries[row]))!r} to {show(titles[column])}"

    if (infinite := np.isinf(values)).any():
        raise InputError(f"In {name}, the value {first(infinite)} is infinite. Correct it.")
    empty = np.isnan(values)
    warn(f"{empty.sum():,} empty cell(s) of {name} count as zero, such as the one {first(empty)}.")
    return np.nan_to_num(values, copy=False)
