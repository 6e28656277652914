"""Check the keys that say how to read a table, which TOML gives in any type."""

import ast
import inspect
import re
from collections.abc import Mapping
from typing import Any

from xgravity.errors import InputError
from xgravity.io.read.values import read_pairs
from xgravity.io.rules.documents import typed
from xgravity.studies.data import row_filter

PAIR_OPTIONS = [
    name
    for name in inspect.signature(read_pairs).parameters
    if name not in ("source", "columns", "fill", "like")
]

_KINDS = {"relabel": dict, "symmetric": bool, "by_use": bool}  # the others are text
_OF_COMPARISONS = (
    *(ast.Expression, ast.Name, ast.Load, ast.Constant, ast.List, ast.Tuple),
    *(ast.Compare, ast.cmpop, ast.BoolOp, ast.boolop, ast.UnaryOp, ast.Not, ast.USub),
)


def reader_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return them as the readers take them."""
    options = {}
    for key, value in given.items():
        several = value if isinstance(value, list) else [value]
        if key == "where":
            options[key] = value if isinstance(value, dict) else _row_filter(several)
        elif key == "by":
            options[key] = [typed(key, title, str) for title in several]
        elif key == "year":
            if not several:
                raise InputError("year is empty.", "Name a year, or leave it out for all.")
            options[key] = several
        else:
            options[key] = typed(key, value, _KINDS.get(key, str))
    return options


def _row_filter(entries: list[Any]) -> Any:
    """Admit only comparisons of columns with constants, so that a file can never run code."""
    where = row_filter([typed("where", entry, str) for entry in entries])
    if isinstance(where, str) and not _is_comparison(where):
        raise InputError(
            f"where can only compare columns with numbers and text, and {where!r} does more.",
            'Write it as "year >= 2019 and unit == \'USD\'", or as { unit = "USD" }.',
        )
    return where


def _is_comparison(text: str) -> bool:
    # A backtick within quotes could hide code from this check.
    plain = re.sub(r"`[^`'\"#\\]*`", "column", text)
    try:
        nodes = ast.walk(ast.parse(plain.strip(), mode="eval"))
    except (SyntaxError, ValueError):
        return False
    return "`" not in plain and all(isinstance(node, _OF_COMPARISONS) for node in nodes)
