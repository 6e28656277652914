"""One value for each label, such as an elasticity by sector."""

from typing import Any

import pandas as pd

from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.io.tables import columns, identifiers, numbers
from xgravity.io.tables.options import Hints
from xgravity.io.tables.sources import open_table


def read_keyed(source: Any, key: str, value: str, hints: Hints) -> pd.Series:
    """The column ``value``, indexed by the column ``key``. Rows with no value are left out."""
    table = open_table(source, Hints(key, value, hints.decimal, hints.encoding, hints.sheet), [])
    labels_at, values_at = (columns.named(table, name, name) for name in (key, value))
    rows = table.load([labels_at, values_at])
    values = numbers.parse(rows[values_at], table, value, hints.decimal)
    rows, values = rows[pd.notna(values)], values[pd.notna(values)]
    labels, positions = identifiers.labelled(key, rows[labels_at].tolist(), table)
    if (blank := positions == identifiers.BLANK).any():
        raise InputError(f"In {table.row(rows.index[blank][0])}, {key!r} is empty. Fill it in.")
    if (index := labels[positions].rename(key)).has_duplicates:
        repeated = listing(index[index.duplicated()].unique())
        raise InputError(f"{table.name} lists {repeated} more than once. Keep one row for each.")
    return pd.Series(values, index, name=value)
