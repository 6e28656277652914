"""Read values by pair or by label, such as tariffs and elasticities."""

from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.arrays.marks import as_term, marked, of_one_sector
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs import baselines
from xgravity.inputs.arguments import choice, locations_of
from xgravity.inputs.labels import as_list, labels_of, listing, positions, show
from xgravity.io.read import identifiers, numbers
from xgravity.io.read.checks import scope
from xgravity.io.read.checks.duplicates import (
    KEEP_SOME,
    repeated_pairs,
    without_empty_repeats,
)
from xgravity.io.read.columns import may_be_rate, named
from xgravity.io.read.formats.sources import open_table
from xgravity.io.read.layout import FOOTER, Observations
from xgravity.io.read.long_tables import Columns, Sources, read_rows
from xgravity.io.read.table import Hints, Relabel, Where, as_text
from xgravity.numerics.arrays import Floats
from xgravity.schema.dims import PAIR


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
        The numeric columns to read. For a matrix, the name to give it. ``25%`` is read as 0.25.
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
    known = {} if like is None else _labels_like(like)
    finds: Any = "sector-like" if "sector" in known else "sector"
    finds = finds if duplicates == "raise" or isinstance(like, xr.Dataset) else None
    file = (exporter, importer, decimal, encoding, sheet, rows, relabel)
    hints = Hints(*file, sector, where, finds, bool(symmetric), reads_rates=True)
    dims = None if by is None else as_list(by)
    data = scope.without_idle_dims(read_rows(source, hints, names, dims), like, duplicates)
    data, repeats = without_empty_repeats(data)
    if repeats is not None and duplicates == "raise":
        accepting = Remedy("Or accept equal ones with ", Option("duplicates", "equal"), ".")
        raise repeated_pairs(data, repeats, KEEP_SOME, accepting)
    sole = None if dims == [] else scope.review_unread(data, repeats is not None, like)
    if symmetric is None:
        scope.warn_if_one_way(data, names)
    arrays = {}
    for name, column in zip(names, data.values, strict=True):
        arrays[name] = data.layout.scatter(column, fill)
        if fill == 0 and like is None and not symmetric:
            scope.warn_of_missing_schedules(data, name)
        if repeats is not None:
            _require_equal(data, name, column, arrays[name])
        if symmetric:
            arrays[name] = _both_ways(data, name, column, arrays[name])
    table = xr.Dataset(arrays)
    if sole is not None and scope.are_sectors_of(like, sole):
        table = table.expand_dims(sector=sole.to_numpy()).transpose(..., "sector", *PAIR)
        sole = None
    table = _spread(table, known, data.table.name, fill)
    n_sectors = len(known.get("sector", table.coords.get("sector", () if sole is None else sole)))
    labels = np.array(str([index.tolist() for index in data.layout.coords.values()]))
    for name, column in zip(names, data.values, strict=True):
        values = as_term(marked(table[name]), n_sectors, column, data.layout.cells, labels)
        table[name] = values if sole is None else of_one_sector(values, sole[0])
    return table


def _both_ways(
    data: Observations, name: Hashable, column: Floats, array: xr.DataArray
) -> xr.DataArray:
    """Copy each value that a row gives to the reverse pair, which may not contradict it."""
    layout = data.layout
    given = layout.scatter(column, np.nan).to_numpy()
    reverse = given.swapaxes(-1, -2)
    if (clash := (given != reverse) & ~np.isnan(given) & ~np.isnan(reverse)).any():
        row = int(clash.reshape(-1)[layout.cells].argmax())
        back = reverse[np.unravel_index(layout.cells[row], layout.shape)]
        raise InputError(
            f"{data.table.name} gives {np.count_nonzero(clash) // 2:,} pair(s) two values of "
            f"{show(name)}, such as {column[row]:g} {layout.name(row)} and {back:g} the other way.",
            Remedy("Correct one of them, or leave out ", Option("symmetric", True), "."),
        )
    is_listed = layout.scatter(np.ones(len(column)), 0).to_numpy() > 0
    takes_reverse = is_listed.swapaxes(-1, -2) & np.isnan(given)
    return array.copy(data=np.where(takes_reverse, reverse, array.to_numpy()))


def _labels_like(like: xr.DataArray | xr.Dataset) -> dict[str, pd.Index]:
    """Return the locations of flows or a baseline, and the sectors if it has any."""
    flows = baselines.parts(like)["flows"] if isinstance(like, xr.Dataset) else like
    known = dict.fromkeys(PAIR, locations_of(flows))
    return known | (
        {"sector": labels_of(flows, "sector", "like")} if "sector" in flows.dims else {}
    )


def _spread(pairs: xr.Dataset, known: dict[str, pd.Index], name: str, fill: float) -> xr.Dataset:
    """Extend to all known labels, matched by spelling: a file cannot tell 10 from "10"."""
    for dim, wanted in known.items():
        if dim in pairs.dims:
            spelled = {as_text(label): label for label in wanted}
            own = [spelled.get(as_text(label), label) for label in pairs.get_index(dim)]
            found = wanted[positions(own, wanted, name, dim)]
            pairs = pairs.assign_coords({dim: found.to_numpy()})
            pairs = pairs.reindex({dim: wanted.to_numpy()}, fill_value=fill)
    return pairs


def read_keyed(source: Any, key: str, value: str, hints: Hints) -> pd.Series:
    """Read the column ``value``, indexed by the column ``key``, without rows that have no value."""
    table = open_table(source, Hints(key, value, hints.decimal, hints.encoding, hints.sheet), [])
    labels_at, values_at = (named(table, name, name) for name in (key, value))
    rows = table.load([labels_at, values_at])
    values = numbers.parse(rows[values_at], table, value, hints.decimal, may_be_rate(value))
    rows, values = rows[pd.notna(values)], values[pd.notna(values)]
    if rows.empty:
        raise InputError(f"{table.name} has no rows of data.")
    is_named_total = FOOTER.fullmatch(as_text(rows[labels_at].iloc[-1]))
    if is_named_total and np.isclose(values[-1], values[:-1].sum(), rtol=1e-3):
        rows, values = rows.iloc[:-1], values[:-1]
    labels, positions = identifiers.labelled(key, rows[labels_at].tolist(), table)
    if (blank := positions == identifiers.BLANK).any():
        raise InputError(f"In {table.row(rows.index[blank][0])}, {key!r} is empty. Fill it in.")
    if (index := labels[positions].rename(key)).has_duplicates:
        repeated = listing(index[index.duplicated()].unique())
        raise InputError(f"{table.name} lists {repeated} more than once. Keep one row for each.")
    return pd.Series(values, index, name=value)


def _require_equal(data: Observations, name: Hashable, column: Floats, array: xr.DataArray) -> None:
    cells = data.layout.cells
    if (differs := ~np.isclose(data.layout.gather(array), column, 0, 0, equal_nan=True)).any():
        remedy = f"Or give them one {show(name)}."
        raise repeated_pairs(data, np.isin(cells, cells[differs]), KEEP_SOME, remedy)
