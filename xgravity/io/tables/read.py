"""Read trade flows, and other values by pair, from tables."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr

from xgravity.arrays.marks import as_term, marked, of_one_sector
from xgravity.errors import InputError
from xgravity.inputs.arguments import choice
from xgravity.inputs.labels import as_list, show
from xgravity.inputs.notices import warn
from xgravity.io.tables import mixtures, pairs, totals
from xgravity.io.tables.identifiers import renaming
from xgravity.io.tables.options import Hints, Relabel, Where
from xgravity.io.tables.placed import Placed
from xgravity.io.tables.placing import Columns, read_rows
from xgravity.io.tables.repeats import (
    refuse_mixtures,
    repeated_pairs,
    warn_of_doubtful_sums,
    without_empty_repeats,
)
from xgravity.io.tables.sources import Source
from xgravity.numerics.arrays import Floats
from xgravity.schema.dims import PAIR

Sources: TypeAlias = Source | Iterable[Source] | Mapping[Any, Source]


def read_flows(
    source: Sources,
    *,
    exporter: Hashable | None = None,
    importer: Hashable | None = None,
    value: Hashable | None = None,
    sector: Hashable | None = None,
    by: Columns | None = None,
    where: Where | None = None,
    duplicates: Literal["raise", "sum"] = "raise",
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    rows: Literal["exporter", "importer"] | None = None,
    relabel: Relabel | None = None,
) -> xr.DataArray:
    """Read a table of trade, long or as a matrix, into flows for `solve`.

    Parameters
    ----------
    source : path, DataFrame, or list of them
        Delimited text (also compressed), Stata, Excel, R, Parquet or netCDF. Several tables are
        read as one. Those with no year column take it from their names, or from a dict's keys.
    exporter, importer, value : str, optional
        The columns of a long table. By default they are recognised by their usual names.
    sector : str, optional
        The column that becomes the dim ``sector``. By default it is one of that name, if it holds
        several sectors and they are not added up.
    by : str or list of str, optional
        Columns that become dims. A year column becomes ``year`` unless ``by`` is an empty list.
    where : dict or str, optional
        The rows to keep, by the table's own labels: ``{"Element": "Export Value", "year": [2019,
        2020]}``, or a query such as ``"year >= 2019 and exporter != 'W00'"``.
    duplicates : {"raise", "sum"}
        Whether a pair listed twice is an error, or is added up. Rows that differ in a unit,
        measure or direction are never added. A row with no value is no duplicate.
    decimal : {".", ","}, optional
        The decimal mark, where numbers such as ``1.200`` leave it open.
    encoding : str, optional
        The encoding of a text file, such as "cp1252".
    sheet : str, optional
        The sheet of a workbook, or the object of an R file, where there are several tables.
    rows : {"exporter", "importer"}, optional
        What the rows of a matrix are. They are exporters unless the table says otherwise.
    relabel : dict or Series, optional
        New labels for some locations, such as ``{"usa": "USA"}``. ``None`` drops a location.

    Returns
    -------
    DataArray
        Over (..., exporter, importer), with sorted labels. A pair with no value is NaN.

    Raises
    ------
    InputError
        If the table is faulty or can be read in two ways. The message names the argument that
        settles it.

    Examples
    --------
    >>> import pandas as pd
    >>> import xgravity as xg
    >>> table = pd.DataFrame({"iso_o": [*"BBAA"], "iso_d": [*"ABAB"], "flow": [1, 8, 9, 2]})
    >>> xg.read_flows(table).values.tolist()
    [[9.0, 2.0], [1.0, 8.0]]
    """
    choice("duplicates", duplicates, ("raise", "sum"))
    finds: Any = "sector" if duplicates == "raise" else None
    hints = Hints(exporter, importer, decimal, encoding, sheet, rows, relabel, sector, where, finds)
    names, dims = [] if value is None else [value], None if by is None else as_list(by)
    placed, repeats = without_empty_repeats(read_rows(source, hints, names, dims))
    if np.isnan(placed.values[0][0]) and not placed.has_value().any():
        warn(f"All flows in {placed.table.name} are empty. Check value= and where=.")
    if repeats is not None:
        refuse_mixtures(placed, pools_years=dims == [])
        if duplicates == "raise":
            raise repeated_pairs(placed, repeats, 'add them up with duplicates="sum"')
        warn_of_doubtful_sums(placed, repeats, renaming(relabel))
    mixtures.warn_of_units(placed)
    flows = placed.layout.scatter(placed.values[0], np.nan, add=repeats is not None).rename("flows")
    totals.check_locations(flows, placed.table.name, renaming(relabel))
    totals.check_sectors(flows, placed.table.name)
    return flows.squeeze("sector", drop=True) if _has_sole_sector(placed) else flows


def read_pairs(
    source: Sources,
    columns: Columns,
    *,
    exporter: Hashable | None = None,
    importer: Hashable | None = None,
    sector: Hashable | None = None,
    by: Columns | None = None,
    where: Where | None = None,
    fill: float = np.nan,
    like: xr.DataArray | xr.Dataset | None = None,
    symmetric: bool | None = None,
    duplicates: Literal["raise", "equal"] = "raise",
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    rows: Literal["exporter", "importer"] | None = None,
    relabel: Relabel | None = None,
) -> xr.Dataset:
    """Read values by pair, such as partial effects, trade costs or dummies.

    Arguments not described here are those of `read_flows`.

    Parameters
    ----------
    source : path, DataFrame, or list of them
        A long table or a matrix.
    columns : str or list of str
        The numeric columns to read. For a matrix, the name to give it.
    fill : float
        The value of pairs that have no row: 0 suits a partial effect, and 1 suits ``tau_hat``.
        An empty cell stays NaN.
    like : DataArray or Dataset, optional
        Flows or a baseline whose locations and sectors the result should span. Needed to combine
        it with other shocks, since xarray's arithmetic keeps only the labels that both sides have.
        If it has sectors, a column such as ``industry`` or ``product`` is taken for the sector.
    symmetric : bool, optional
        If True, a pair listed once holds both ways; listed both ways, it must have one value.
        By default, a list that looks like one of treaties gets a warning, which False silences.
    duplicates : {"raise", "equal"}
        "equal" accepts a pair listed several times with one value, as in data by industry.

    Returns
    -------
    Dataset
        One variable for each column, over (..., exporter, importer). Values with no ``sector``
        hold for all sectors.

    Examples
    --------
    >>> import pandas as pd
    >>> import xgravity as xg
    >>> table = pd.DataFrame({"exporter": ["A"], "importer": ["B"], "ban": [-2.0]})
    >>> xg.read_pairs(table, "ban", fill=0).ban.values.tolist()
    [[0.0, -2.0], [0.0, 0.0]]
    """
    choice("duplicates", duplicates, ("raise", "equal"))
    if columns is None or not (names := list(dict.fromkeys(as_list(columns)))):
        raise InputError("columns is empty. Name at least one column to read.")
    known = {} if like is None else pairs.labels_like(like)
    finds: Any = "sector-like" if "sector" in known else "sector"
    finds = finds if duplicates == "raise" or isinstance(like, xr.Dataset) else None
    file = (exporter, importer, decimal, encoding, sheet, rows, relabel)
    hints = Hints(*file, sector, where, finds, bool(symmetric))
    dims = None if by is None else as_list(by)
    placed = pairs.without_idle_dims(read_rows(source, hints, names, dims), like, duplicates)
    placed, repeats = without_empty_repeats(placed)
    if repeats is not None and duplicates == "raise":
        raise repeated_pairs(
            placed, repeats, 'keep some with where=, or accept equal ones with duplicates="equal"'
        )
    sole = None if dims == [] else pairs.review_unread(placed, repeats is not None, like)
    if symmetric is None:
        pairs.warn_if_one_way(placed, names)
    arrays = {}
    for name, column in zip(names, placed.values, strict=True):
        arrays[name] = placed.layout.scatter(column, fill)
        if repeats is not None:
            _require_equal(placed, name, column, arrays[name])
        if symmetric:
            arrays[name] = pairs.both_ways(placed, name, column, arrays[name])
    table = xr.Dataset(arrays)
    if sole is not None and pairs.are_sectors_of(like, sole):
        table = table.expand_dims(sector=sole.to_numpy()).transpose(..., "sector", *PAIR)
        sole = None
    table = pairs.spread(table, known, placed.table.name, fill)
    n_sectors = len(known.get("sector", table.coords.get("sector", () if sole is None else sole)))
    labels = np.array(str([index.tolist() for index in placed.layout.coords.values()]))
    for name, column in zip(names, placed.values, strict=True):
        values = as_term(marked(table[name]), n_sectors, column, placed.layout.cells, labels)
        table[name] = values if sole is None else of_one_sector(values, sole[0])
    return table


def _has_sole_sector(placed: Placed) -> bool:
    return "sector" in placed.guessed and len(placed.layout.coords["sector"]) == 1


def _require_equal(placed: Placed, name: Hashable, column: Floats, array: xr.DataArray) -> None:
    cells = placed.layout.cells
    if (differs := ~np.isclose(placed.layout.gather(array), column, 0, 0, equal_nan=True)).any():
        remedy = f"keep some with where=, or give them one {show(name)}"
        raise repeated_pairs(placed, np.isin(cells, cells[differs]), remedy)
