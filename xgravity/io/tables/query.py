"""A condition on rows, and what it tells of the types of its columns."""

import ast
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.numerics.arrays import Mask

_MEMBERSHIP = (ast.Eq, ast.NotEq, ast.In, ast.NotIn)
_EQUALITIES = ("isin", "eq", "ne")
_COMPARISONS = (*_EQUALITIES, "lt", "le", "gt", "ge", "between")
_NULL_TESTS = ("isna", "notna", "isnull", "notnull")
_METHODS = (*_COMPARISONS, *_NULL_TESTS, "str", "abs", "round")  # whose types can be told
_DATE = re.compile(r"\d{4}-\d\d-\d\d( .*)?")
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d)(:\d\d)?([+-]\d\d:\d\d|Z)?(?=['\"]|$)")


def plain_dates(text: str) -> str:
    """With no time zone and no midnight, dates sort as text however they were stored."""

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
        """Whether an empty cell should be empty text rather than missing."""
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
        """The text that a column is said to equal or not to equal."""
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
                f"Cannot evaluate where={self._given!r}: {error}. Write it as in "
                "\"year >= 2019 and exporter != 'W00'\", with `backticks` around a title that "
                "has spaces, or pass a dict such as {'year': [2019, 2020]}."
            ) from error
