"""Keep the rows of a table that ``where`` asks for."""

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import as_list, listing, show, suggestion
from xgravity.io.read import columns, identifiers, numbers
from xgravity.io.read.table import Hints, Table, as_text
from xgravity.numerics.arrays import Integers, Mask

_MEMBERSHIP = (ast.Eq, ast.NotEq, ast.In, ast.NotIn)
_EQUALITIES = ("isin", "eq", "ne")
_COMPARISONS = (*_EQUALITIES, "lt", "le", "gt", "ge", "between")
_NULL_TESTS = ("isna", "notna", "isnull", "notnull")
_METHODS = (*_COMPARISONS, *_NULL_TESTS, "str", "abs", "round")  # whose types can be told
_DATE = re.compile(r"\d{4}-\d\d-\d\d( .*)?")
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d)(:\d\d)?([+-]\d\d:\d\d|Z)?(?=['\"]|$)")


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
        """Return each row's code, and the distinct cells by the number of a row that has them."""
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
        """Give a column the type of what it is compared with, since a file has no types."""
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


def plain_dates(text: str) -> str:
    """Drop time zones and midnights, so that dates sort as text however they were stored."""

    def plain(stamp: re.Match[str]) -> str:
        return f"{stamp[1]} {stamp[2]}{stamp[3] or ':00'}".removesuffix(" 00:00:00")

    return _STAMP.sub(plain, text)


class Query:
    """A condition as for `DataFrame.query`."""

    def __init__(self, text: str) -> None:
        self._given, quoted = text, re.findall(r"`([^`]*)`", text)
        self._text = re.sub(r"`([^`]*)`", lambda name: f"quoted_{quoted.index(name[1])}", text)
        self._text = plain_dates(self._text)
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
        for name in self.names:
            if unknown := self._methods(name).difference(_METHODS):
                raise InputError(
                    f"where cannot use {name}.{unknown.pop()}, since a file's columns have no "
                    f"types. Compare it with text or a number, or use {listing(_METHODS, 20)}."
                )

    def of(self, cells: dict[str, np.ndarray], rows: pd.DataFrame) -> Mask:
        frame = pd.DataFrame({self.names[name]: column for name, column in cells.items()})
        scope: dict[str, Any] = {"engine": "python", "local_dict": {}, "global_dict": {}}
        kept = np.asarray(self._tried(lambda: frame.eval(self._text.strip(), **scope)))
        if kept.shape != (len(rows),) or kept.dtype != bool:
            raise InputError("where must be true or false for each row, as in 'year == 2019'.")
        return kept

    def kind(self, name: str) -> type | None:
        constants = [constant for _, constant in self._compared(name)]
        kinds = {str if isinstance(constant, str) else float for constant in constants}
        if len(kinds) > 1:
            raise InputError(f"where compares {name!r} with both text and numbers. Use one kind.")
        return str if "str" in self._methods(name) else next(iter(kinds), None)

    def sees_blanks(self, name: str) -> bool:
        """Tell whether an empty cell should be empty text rather than missing."""
        methods = self._methods(name)
        is_sliced = "str" in methods and methods.isdisjoint(_NULL_TESTS)
        return is_sliced or any(constant == "" for _, constant in self._compared(name))

    def require_like_dates(self, name: str, texts: list[str]) -> None:
        bounds = [x for is_equality, x in self._compared(name) if x and not is_equality]
        sides = [all(map(_DATE.fullmatch, side)) for side in (bounds, texts) if side]
        if len(set(sides)) > 1:
            raise InputError(
                f"where compares {name!r}, such as {texts[0]!r}, with {listing(bounds)}. Dates "
                "must be written like '2019-06-01' on both sides to be put in order."
            )

    def labels(self, name: str) -> list[str]:
        """Return the text that a column is said to equal or not to equal."""
        constants = (constant for is_equality, constant in self._compared(name) if is_equality)
        return [constant for constant in constants if isinstance(constant, str) and constant]

    def _compared(self, name: str) -> Iterator[tuple[bool, Any]]:
        for node in self._nodes:
            if isinstance(node, ast.Compare):
                sides = [node.left, *node.comparators]
                is_equality = all(isinstance(operator, _MEMBERSHIP) for operator in node.ops)
            elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in _COMPARISONS:
                assert isinstance(node.func, ast.Attribute)
                given = (word.value for word in node.keywords if word.arg != "inclusive")
                sides = [node.func.value, *node.args[:2], *given]
                is_equality = node.func.attr in _EQUALITIES
            else:
                continue
            if any(self._is(side, name) for side in sides):
                parts = (part for side in sides for part in getattr(side, "elts", [side]))
                constants = (part.value for part in parts if isinstance(part, ast.Constant))
                yield from ((is_equality, constant) for constant in constants)

    def _methods(self, name: str) -> set[str]:
        attributes = (node for node in self._nodes if isinstance(node, ast.Attribute))
        return {node.attr for node in attributes if self._is(node.value, name)}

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
                Remedy("Cannot evaluate ", Option("where", self._given), f": {error}."),
                "Write it as in \"year >= 2019 and exporter != 'W00'\", with `backticks` around a "
                "title that has spaces.",
                Remedy("Or name the labels to keep, as in ", Option("where", {"year": 2019}), "."),
            ) from error
