"""From any source to rows of values, each with its place in an array."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import as_list, show
from xgravity.inputs.notices import warn
from xgravity.io.read import columns, identifiers, matrix, numbers, several_tables
from xgravity.io.read.columns import require_header
from xgravity.io.read.formats.sources import Source, open_table
from xgravity.io.read.layout import Observations, lay_out, without_notes
from xgravity.io.read.table import Hints, Table, as_text
from xgravity.io.read.where import Selection
from xgravity.schema.dims import CORE_DIMS, PAIR, ordered

Sources: TypeAlias = Source | Iterable[Source] | Mapping[Any, Source]
Columns: TypeAlias = Hashable | Iterable[Hashable]


def read_rows(
    source: Any, hints: Hints, names: list[Hashable], by: list[Hashable] | None
) -> Observations:
    """Read the named columns, or else the one that holds the flows, from all sources."""
    parts, unmet = [], []
    respelt: dict[Any, str] = {}
    for year, member in several_tables.members(source):
        table = _long_table(member, hints, names)
        if year is not None and by != []:
            table = _with_year(table, year, is_stated=isinstance(source, Mapping))
        part, selection = _place(table, hints, names, by)
        parts += [part] if part else []
        unmet.append(selection.unmet)
        respelt |= selection.respelt
    nowhere = [text for key, text in unmet[0].items() if all(key in other for other in unmet)]
    name = table.name if len(unmet) == 1 else f"the {len(unmet):,} tables"
    if not parts:
        raise InputError(
            Remedy(Option("where", hints.where), f" leaves no row of {name}."), *nowhere[:3]
        )
    if nowhere:
        warn(f"where names {len(nowhere):,} label(s) not in {name}.", *nowhere[:3])
    elif respelt:
        warn(next(iter(respelt.values())))
    renamed = identifiers.renaming(hints.relabel)
    data = several_tables.stacked(parts, renamed)
    if hints.where is None:
        identifiers.warn_of_misspelt(renamed, data.layout.spellings, name)
    # A column such as ref_year may merely date each pair's one figure.
    return data.without_needless("year") if "year" in data.guessed else data


def place_rows(
    table: Table, hints: Hints, names: list[Hashable], by: Columns | None
) -> Observations:
    """Lay out all the rows of one long table."""
    data, _ = _place(table, hints, names, None if by is None else as_list(by))
    assert data is not None
    return data


def _long_table(source: Any, hints: Hints, names: list[Hashable]) -> Table:
    table = open_table(source, hints, names)
    if not table.is_typed:
        require_header(table)
    if not columns.is_long(table.header, hints) and hints.exporter is hints.importer is None:
        return matrix.as_long(table, hints, as_text(names[0]) if names else "value") or table
    return table


def _place(
    table: Table, hints: Hints, names: list[Hashable], by: list[Hashable] | None
) -> tuple[Observations | None, Selection]:
    """Lay out the rows that ``where`` keeps, if any. Also return the labels that it missed."""
    dims, values, guessed = _parts(table, hints, names, by)
    used = [*dims.values(), *dict.fromkeys(values)]
    selection = Selection(table, hints, dims)
    tested = [at for at in dict.fromkeys(selection.columns.values()) if at not in used]
    rows = table.load(used + tested, [*dims.values(), *tested])
    coded = [at for at in set(values) if isinstance(rows[at].dtype, pd.CategoricalDtype)]
    if coded and table.load_codes:
        rows[coded] = table.load_codes(coded)
    if hints.where is not None:
        rows = without_notes(rows, {dim: dims[dim] for dim in PAIR})
        rows = rows[used][selection.of(rows)]
        if rows.empty:
            return None, selection
    n_arrays = len(values) if hints.builds_arrays else 0
    layout, rows = lay_out(table, rows, dims, identifiers.renaming(hints.relabel), n_arrays)
    parsed = []
    for at in values:
        title = table.header[at]
        takes_percent = hints.reads_rates and columns.may_be_rate(title)
        parsed.append(numbers.parse(rows[at], table, title, hints.decimal, takes_percent))
    return Observations(table, layout, parsed, guessed), selection


def _parts(
    table: Table, hints: Hints, names: list[Hashable], by: list[Hashable] | None
) -> tuple[dict[Hashable, int], list[int], frozenset[Hashable]]:
    """Find each dim's column, the columns of values, and the dims that nobody asked for."""
    dims = columns.pair(table, hints)
    values = [columns.named(table, name, "values") for name in names]
    if hints.sector is not None:
        dims["sector"] = columns.named(table, hints.sector, "sector")
        by = by and ([name for name in by if name != hints.sector] or None)
    extra = columns.extra_dims(table, by, [*dims.values(), *values])
    if clash := [dim for dim in extra if dim in (*CORE_DIMS, *dims)]:
        raise InputError(f"by cannot make a dim {show(clash[0])}. Rename that column.")
    dims |= extra
    guessed = {}
    if table.finds_year and by != []:
        guessed = columns.guessed_dims(table, hints, dims, [*dims.values(), *values])
    dims = {dim: (dims | guessed)[dim] for dim in ordered([*dims, *guessed])}
    values = values or [columns.value(table, None, dims.values())]
    used = [*dims.values(), *dict.fromkeys(values)]
    if twice := [position for position in used if used.count(position) > 1]:
        raise InputError(
            f"The column {table.header[twice[0]]!r} of {table.name} is given two parts. Name "
            "different columns as exporter, importer, by and values."
        )
    return dims, values, frozenset(guessed)


def _with_year(table: Table, year: Any, is_stated: bool) -> Table:
    """Add a column for the year of a file, unless it has its own."""
    if columns.playing(table, "year") or columns.guessed_dims(table, Hints(), (), ()):
        if is_stated:
            raise InputError(
                f"{table.name} has years of its own.",
                Remedy("Pass the tables as a list.", action="python"),
            )
        return table
    if year is several_tables.UNCLEAR:
        raise InputError(
            f"{table.name} has no column of years, and the names of the files hold different "
            "years, but not one each.",
            several_tables.BY_YEAR,
            Remedy("If they are parts of one year, add ", Option("by", []), ".", action="python"),
        )
    last = len(table.header)

    def load(positions: list[int], labels: Any = ()) -> pd.DataFrame:
        own = [at for at in positions if at != last]
        rows = table.load(own or [0], [at for at in labels if at != last])
        rows = rows.copy(deep=False)
        rows[last] = pd.Categorical.from_codes(np.zeros(len(rows), np.int8), [year])
        return rows[positions]

    return replace(table, header=[*table.header, "year"], load=load)
