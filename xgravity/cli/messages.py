"""Errors and warnings as short messages, in the command line's own terms."""

import ast
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from xgravity.errors import DataWarning, XGravityError

_FLAGS = "exporter|importer|value|by|duplicates|decimal|encoding|sheet|rows|relabel|deficits"
_ARGUMENT = re.compile(rf"""\b({_FLAGS})=("[^"]*"|'[^']*'|\[[^\]]*\]|\{{[^}}]*\}})?""")
_REWORDED = {
    ' Pass errors="flag" to keep the other problems.': "",
    "domestic_shocks=True": "--domestic-shocks",
    "bilateral=False": "--no-bilateral",
    "Solve with bilateral=True": "Solve again without --no-bilateral",
    "raise max_iter": "raise --max-iter",
    " with .sel()": "",
    "use xg.export": "then run xgravity show with --export",
    "For netCDF, use xg.save.": "",
}


def say(message: str) -> None:
    print(message, file=sys.stderr)


def in_flags(message: str) -> str:
    """Turn ``duplicates="sum"`` into ``--duplicates sum``, and so on."""
    for python, shell in _REWORDED.items():
        message = message.replace(python, shell)
    head, choose, choices = message.partition("Choose, as in ")
    choices = re.sub(r"\b(scenario|year)=", r"--\1 ", choices.replace(", ", " "))
    return _ARGUMENT.sub(_flag, head) + choose + re.sub(r"\b(\w+=)", r"--select \1", choices)


def _flag(match: re.Match[str]) -> str:
    try:
        value = ast.literal_eval(match[2] or "['']")
    except (ValueError, SyntaxError):
        return match[0]
    if isinstance(value, dict):
        value = [f"{old}={'' if new is None else new}" for old, new in value.items()]
    words = [value] if isinstance(value, str) else value
    quoted = (word if re.fullmatch(r"[\w=-]*", word) else f'"{word}"' for word in map(str, words))
    return " ".join(f"--{match[1]} {word}".strip() for word in quoted)


@contextmanager
def reporting() -> Iterator[None]:
    """A user's mistake ends in one message and exit status 2. A bug keeps its traceback."""

    def show_warning(message: Any, *details: Any, **more: Any) -> None:
        say(f"Warning: {in_flags(str(message))}")

    with warnings.catch_warnings():
        warnings.simplefilter("default", DataWarning)
        warnings.showwarning = show_warning
        try:
            yield
        except BrokenPipeError:
            raise  # typer ends quietly, as after `| head`
        except (XGravityError, OSError, ModuleNotFoundError, MemoryError) as error:
            say(f"Error: {in_flags(_describe(error))}")
            raise typer.Exit(2) from None


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Solve fewer years at a time, or add --no-bilateral."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else f"{error.strerror}."
    return str(error)
