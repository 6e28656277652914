"""Keep the rows of a table that ``where`` asks for."""

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from xgravity.errors import InputError
from xgravity.io.tables import columns, identifiers, numbers
from xgravity.io.tables.options import Hints
from xgravity.io.tables.table import Table, as_text
from xgravity.labelled.labels import as_list, show, suggestion
from xgravity.numerics.arrays import Integers, Mask

_MEMBERSHIP = (ast.Eq, ast.NotEq, ast.In, ast.NotIn)


class Selection:
    """A column may be named by its title, or by the dim that it becomes."""

    def __init__(self, table: Table, hints: Hints, dims: Mapping[Any, int]) -> None:
        self.unmet: dict[tuple[Any, str], str] = {}  # labels that no row has, each with a sentence
        self._table, self._hints, self._year = table, hints, dims.get("year")
        self._query = _Query(hints.where) if isinstance(hints.where, str) else None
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
        texts = cells.map(as_text).astype(object)
        values = pd.to_numeric(texts.str.lower().replace(numbers.TRUTH), errors="coerce")
        found = np.zeros(len(cells), bool)
        for label in wanted:
            is_number = isinstance(label, Real | np.bool_)
            hits = values == label if is_number else texts == as_text(label)
            found |= hits.to_numpy(bool)
            if not hits.any():
                hint = suggestion(label, filter(None, texts))
                self.unmet[name, as_text(label)] = f"No {show(name)} is {show(label)}. {hint}"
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
        return cells.map(as_text).to_numpy(object)[codes]


class _Query:
    """A condition as for `DataFrame.query`."""

    def __init__(self, text: str) -> None:
        self._given, quoted = text, re.findall(r"`([^`]*)`", text)
        self._text = re.sub(r"`([^`]*)`", lambda name: f"quoted_{quoted.index(name[1])}", text)
        # pandas gives & and | the precedence of `and` and `or`.
        words = {"&": " and ", "|": " or "}
        plain = re.sub(
            r"""'.*?'|".*?"|[&|]""", lambda part: words.get(part[0], part[0]), self._text
        )
        self._nodes = self._tried(lambda: list(ast.walk(ast.parse(plain.strip(), mode="eval"))))
        titles = {f"quoted_{number}": title for number, title in enumerate(quoted)}
        called = [node.func for node in self._nodes if isinstance(node, ast.Call)]
        used = (node for node in self._nodes if isinstance(node, ast.Name) and node not in called)
        self.names = {titles.get(node.id, node.id): node.id for node in used}

    def of(self, cells: dict[str, np.ndarray], rows: pd.DataFrame) -> Mask:
        frame = pd.DataFrame({self.names[name]: column for name, column in cells.items()})
        scope: dict[str, Any] = {"engine": "python", "local_dict": {}, "global_dict": {}}
        kept = np.asarray(self._tried(lambda: frame.eval(self._text.strip(), **scope)))
        if kept.shape != (len(rows),) or kept.dtype != bool:
            raise InputError("where must be true or false for each row, as in 'year == 2019'.")
        return kept

    def kind(self, name: str) -> type | None:
        constants = [constant for _, constant in self._compared(name)]
        has_text_method = any(
            isinstance(node, ast.Attribute) and node.attr == "str" and self._is(node.value, name)
            for node in self._nodes
        )
        kinds = {str if isinstance(constant, str) else float for constant in constants}
        if len(kinds) > 1:
            raise InputError(f"where compares {name!r} with both text and numbers. Use one kind.")
        return str if has_text_method else next(iter(kinds), None)

    def labels(self, name: str) -> list[str]:
        """The text that a column is said to equal or not to equal."""
        constants = (constant for is_equality, constant in self._compared(name) if is_equality)
        return [constant for constant in constants if isinstance(constant, str) and constant]

    def _compared(self, name: str) -> Iterator[tuple[bool, Any]]:
        for node in self._nodes:
            if isinstance(node, ast.Compare):
                sides = [node.left, *node.comparators]
                is_equality = all(isinstance(operator, _MEMBERSHIP) for operator in node.ops)
                if any(self._is(side, name) for side in sides):
                    parts = (part for side in sides for part in getattr(side, "elts", [side]))
                    constants = (part.value for part in parts if isinstance(part, ast.Constant))
                    yield from ((is_equality, constant) for constant in constants)

    def _is(self, node: ast.AST, name: str) -> bool:
        return isinstance(node, ast.Name) and node.id == self.names[name]

    def _tried(self, step: Callable[[], Any]) -> Any:
        try:
            return step()
        except (
            SyntaxError,
            NameError,
            TypeError,
            ValueError,
            AttributeError,
            RuntimeError,
        ) as error:
            raise InputError(
                f"Cannot evaluate where={self._given!r}: {error}. Write it as in "
                "\"year >= 2019 and exporter != 'W00'\", with `backticks` around a title that "
                "has spaces, or pass a dict such as {'year': [2019, 2020]}."
            ) from error
