"""Keep the rows of a table that ``where`` asks for."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from xgravity.errors import InputError
from xgravity.inputs.labels import as_list, listing, show, suggestion
from xgravity.io.tables import columns, identifiers, numbers
from xgravity.io.tables.options import Hints
from xgravity.io.tables.query import Query, plain_dates
from xgravity.io.tables.table import Table, as_text
from xgravity.numerics.arrays import Integers, Mask


class Selection:
    """A column may be named by its title, or by the dim that it becomes."""

    def __init__(self, table: Table, hints: Hints, dims: Mapping[Any, int]) -> None:
        self.unmet: dict[tuple[Any, str], str] = {}  # labels that no row has, each with a sentence
        self.respelt: dict[tuple[Any, str], str] = {}  # those that some rows spell otherwise
        self._table, self._hints, self._year = table, hints, dims.get("year")
        self._query = Query(hints.where) if isinstance(hints.where, str) else None
        self._wanted = hints.where if isinstance(hints.where, Mapping) else {}
        self.columns = {
            name: dims[name]
            if name in dims and name not in table.header
            else columns.named(table, name, "where")
            for name in (self._query.names if self._query else self._wanted)
        }

    def of(self, rows: pd.DataFrame) -> Mask:
        if self._query:
            return self._query.of({name: self._typed(name, rows) for name in self.columns}, rows)
        kept = np.ones(len(rows), bool)
        for name, wanted in self._wanted.items():
            codes, cells = self._distinct(name, rows)
            kept &= self._among(name, cells, as_list(wanted))[codes]
        return kept

    def _distinct(self, name: Any, rows: pd.DataFrame) -> tuple[Integers, pd.Series]:
        """Each row's code, and the distinct cells by the number of a row that has them."""
        at = self.columns[name]
        codes, distinct = pd.factorize(rows[at], use_na_sentinel=False)
        cells, examples = distinct.tolist(), np.zeros(len(distinct), int)
        examples[codes] = rows.index
        if at == self._year:
            cells = identifiers.as_years(cells) or cells
        return codes, pd.Series(cells, examples, object)

    def _among(self, name: Any, cells: pd.Series, wanted: list[Any]) -> Mask:
        texts = cells.map(_spelled).astype(object)
        values = pd.to_numeric(texts.str.lower().replace(numbers.TRUTH), errors="coerce")
        found = np.zeros(len(cells), bool)
        loosely, named = texts.map(columns.simplified), set(map(_spelled, wanted))
        for label in wanted:
            is_number = isinstance(label, Real | np.bool_)
            hits = values == label if is_number else texts == _spelled(label)
            found |= hits.to_numpy(bool)
            if not hits.any():
                hint = suggestion(label, filter(None, texts))
                self.unmet[name, as_text(label)] = f"No {show(name)} is {show(label)}. {hint}"
            if others := set(texts[(loosely == columns.simplified(label)) & ~hits]) - named:
                self.respelt[name, as_text(label)] = (
                    f"where names the {show(name)} {show(label)}, but {self._table.name} spells it "
                    f"{listing(sorted(others))}, which is another label. Name each spelling."
                )
        return found

    def _typed(self, name: str, rows: pd.DataFrame) -> np.ndarray:
        """A file has no types, so a column takes that of what it is compared with."""
        assert self._query is not None
        codes, cells = self._distinct(name, rows)
        self._among(name, cells, self._query.labels(name))
        if (kind := self._query.kind(name)) is not str:
            try:
                return numbers.parse(cells, self._table, name, self._hints.decimal)[codes]
            except InputError:
                if kind is float:
                    raise
        texts = cells.map(_spelled).to_numpy(object, copy=True)
        self._query.require_like_dates(name, [*filter(None, texts)])
        if not self._query.sees_blanks(name):
            texts[texts == ""] = np.nan
        return texts[codes]


def _spelled(cell: Any) -> str:
    return plain_dates(as_text(cell))
