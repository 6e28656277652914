"""Read trade flows, and other values by pair, from tables."""

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.io.tables import columns as roles
from xgravity.io.tables import matrix, numbers
from xgravity.io.tables.layout import Layout, lay_out
from xgravity.io.tables.options import Hints
from xgravity.io.tables.repeats import repeated_pairs, warn_of_doubtful_sums
from xgravity.io.tables.sources import Source, open_table
from xgravity.io.tables.table import Table, as_text
from xgravity.labelled.arguments import choice, locations_of
from xgravity.labelled.labels import as_list, positions, show
from xgravity.labelled.schema import CORE_DIMS, PAIR, ordered
from xgravity.labelled.spans import marked
from xgravity.numerics.arrays import Floats

_Columns = Hashable | Iterable[Hashable]
_TOTAL = re.compile(r"(grand )?total.*|sum(me|a)?|gesamt|all|world|wld", re.IGNORECASE)


def read_flows(
    source: Source,
    *,
    exporter: Hashable | None = None,
    importer: Hashable | None = None,
    value: Hashable | None = None,
    by: _Columns | None = None,
    duplicates: Literal["raise", "sum"] = "raise",
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    rows: Literal["exporter", "importer"] | None = None,
    relabel: Mapping[Any, Any] | None = None,
) -> xr.DataArray:
    """Read a table of trade, long or as a matrix, into flows for `solve`.

    Parameters
    ----------
    source : path or DataFrame
        Delimited text (also gzipped or zipped), Stata, Excel, Parquet or netCDF.
    exporter, importer, value : str, optional
        The columns of a long table. By default they are recognised by their usual names.
    by : str or list of str, optional
        Columns that become dims. A year column becomes ``year`` unless ``by`` is an empty list.
    duplicates : {"raise", "sum"}
        Whether a pair listed twice is an error, or is added up.
    decimal : {".", ","}, optional
        The decimal mark, where numbers such as ``1.200`` leave it open.
    encoding : str, optional
        The encoding of a text file, such as "cp1252".
    sheet : str, optional
        The sheet, where a workbook has several tables.
    rows : {"exporter", "importer"}, optional
        What the rows of a matrix are. They are exporters unless the table says otherwise.
    relabel : dict, optional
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
    hints = Hints(exporter, importer, decimal, encoding, sheet, rows, relabel)
    table, layout, (values,) = _read(source, hints, [] if value is None else [value], by)
    repeats = layout.repeats()
    if repeats is not None:
        if duplicates == "raise":
            raise repeated_pairs(table, layout, repeats, 'add them up with duplicates="sum"')
        warn_of_doubtful_sums(table, layout, repeats, values)
    flows = layout.scatter(values, np.nan, add=repeats is not None).rename("flows")
    _refuse_totals(flows, table, relabel or {})
    return flows


def read_pairs(
    source: Source,
    columns: _Columns,
    *,
    exporter: Hashable | None = None,
    importer: Hashable | None = None,
    by: _Columns | None = None,
    fill: float = np.nan,
    like: xr.DataArray | None = None,
    duplicates: Literal["raise", "equal"] = "raise",
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    rows: Literal["exporter", "importer"] | None = None,
    relabel: Mapping[Any, Any] | None = None,
) -> xr.Dataset:
    """Read values by pair, such as partial effects, trade costs or dummies.

    Arguments not described here are those of `read_flows`.

    Parameters
    ----------
    source : path or DataFrame
        A long table or a matrix.
    columns : str or list of str
        The numeric columns to read. For a matrix, the name to give it.
    fill : float
        The value of pairs that have no row: 0 suits a partial effect, and 1 suits ``tau_hat``.
        An empty cell stays NaN.
    like : DataArray, optional
        Flows whose locations the result should span. Needed to combine it with other shocks,
        since xarray's arithmetic keeps only the locations that both sides have.
    duplicates : {"raise", "equal"}
        "equal" accepts a pair listed several times with one value, as in data by industry.

    Returns
    -------
    Dataset
        One variable for each column, over (..., exporter, importer).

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
    hints = Hints(exporter, importer, decimal, encoding, sheet, rows, relabel)
    table, layout, values = _read(source, hints, names, by)
    repeats = layout.repeats()
    if repeats is not None and duplicates == "raise":
        raise repeated_pairs(table, layout, repeats, 'accept equal ones with duplicates="equal"')
    arrays = {}
    for name, column in zip(names, values, strict=True):
        arrays[name] = layout.scatter(column, fill)
        if repeats is not None:
            differs = ~np.isclose(layout.gather(arrays[name]), column, 0, 0, equal_nan=True)
            if differs.any():
                clashing = np.isin(layout.cells, layout.cells[differs])
                raise repeated_pairs(table, layout, clashing, f"give them one {show(name)}")
    pairs = xr.Dataset(arrays)
    if like is not None:
        locations = locations_of(like)
        positions(pairs.get_index("exporter"), locations, table.name)
        pairs = pairs.reindex(dict.fromkeys(PAIR, locations.to_numpy()), fill_value=fill)
    return pairs.assign({name: marked(array) for name, array in pairs.items()})


def place_rows(
    table: Table, hints: Hints, names: list[Hashable], by: _Columns | None
) -> tuple[Layout, list[Floats]]:
    """Lay out a long table, and read the named columns, or else the one that holds the flows."""
    pair = {role: roles.identifier(table, role, getattr(hints, role)) for role in PAIR}
    values = [roles.named(table, name, "values") for name in names]
    extra = roles.extra_dims(table, None if by is None else as_list(by), [*pair.values(), *values])
    if clash := [dim for dim in extra if dim in CORE_DIMS]:
        raise InputError(f"by cannot make a dim {show(clash[0])}. Rename that column.")
    dims = {dim: (extra | pair)[dim] for dim in ordered([*extra, *PAIR])}
    values = values or [roles.value(table, None, dims.values())]
    used = [*dims.values(), *dict.fromkeys(values)]
    if twice := [position for position in used if used.count(position) > 1]:
        raise InputError(
            f"The column {table.header[twice[0]]!r} of {table.name} is given two parts. Name "
            "different columns as exporter, importer, by and values."
        )

    rows = table.load(used, dims.values())
    coded = [at for at in set(values) if isinstance(rows[at].dtype, pd.CategoricalDtype)]
    if coded and table.load_codes:
        rows[coded] = table.load_codes(coded)
    layout, rows = lay_out(table, rows, dims, hints.relabel or {}, len(values))
    return layout, [
        numbers.parse(rows[at], table, table.header[at], hints.decimal) for at in values
    ]


def _read(
    source: Source, hints: Hints, names: list[Hashable], by: _Columns | None
) -> tuple[Table, Layout, list[Floats]]:
    table = open_table(source, hints, names)
    if not roles.is_long(table.header, hints) and hints.exporter is hints.importer is None:
        table = matrix.as_long(table, hints, as_text(names[0]) if names else "value") or table
    return table, *place_rows(table, hints, names, by)


def _refuse_totals(flows: xr.DataArray, table: Table, settled: Mapping[Any, Any]) -> None:
    """Margins have a domestic flow of sorts, so `solve` would take them for a country."""
    for label in flows.get_index("exporter"):
        if _TOTAL.fullmatch(str(label)) and label not in settled:
            own, everyone = (
                X.sum(where=X > 0) for X in (flows.sel(exporter=label).data, flows.data)
            )
            if flows.sizes["exporter"] > 2 and np.isclose(2 * own, everyone, rtol=0.01):
                raise InputError(
                    f"{show(label)} in {table.name} is the sum of the other locations. Leave it "
                    f"out with relabel={{{show(label)}: None}}."
                )
