"""Read trade flows from tables."""

from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import xarray as xr

from xgravity.errors import Option, Remedy
from xgravity.inputs.arguments import choice
from xgravity.inputs.labels import as_list
from xgravity.inputs.notices import warn
from xgravity.io.read.checks import measures, panels, totals
from xgravity.io.read.checks.duplicates import (
    refuse_mixtures,
    repeated_pairs,
    warn_of_doubtful_sums,
    without_empty_repeats,
)
from xgravity.io.read.identifiers import renaming
from xgravity.io.read.layout import Observations
from xgravity.io.read.long_tables import Columns, Sources, read_rows
from xgravity.io.read.several_tables import file_names
from xgravity.io.read.table import Hints, Relabel, Where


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
    data, repeats = without_empty_repeats(read_rows(source, hints, names, dims))
    if np.isnan(data.values[0][0]) and not data.has_value().any():
        warn(
            f"All flows in {data.table.name} are empty.",
            Remedy("Check ", Option("value"), " and ", Option("where"), "."),
        )
    if repeats is not None:
        refuse_mixtures(data, pools_years=dims == [])
        if duplicates == "raise":
            adding = Remedy("Or add them up with ", Option("duplicates", "sum"), ".")
            raise repeated_pairs(data, repeats, adding)
        warn_of_doubtful_sums(data, repeats, renaming(relabel))
    measures.warn_of_units(data)
    flows = data.layout.scatter(data.values[0], np.nan, add=repeats is not None).rename("flows")
    totals.check_locations(flows, data.table.name, renaming(relabel))
    panels.warn_of_changed_codes(flows, data.table.name, renaming(relabel))
    totals.check_sectors(flows, data.table.name)
    flows = flows.squeeze("sector", drop=True) if _has_sole_sector(data) else flows
    if files := file_names(source):
        flows.encoding["source"] = files  # An archive cites it.
    return flows


def _has_sole_sector(data: Observations) -> bool:
    return "sector" in data.guessed and len(data.layout.coords["sector"]) == 1
