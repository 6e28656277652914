"""Results go to standard output; notes, warnings and errors go to standard error."""

import errno
import os
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

import typer

from xgravity.cli.printing.terms import Terms
from xgravity.errors import ConvergenceError, DataWarning, XGravityError


def tell(text: str) -> None:
    with printing_to(sys.stdout):
        print(text)


def tell_paragraph(text: str, indent: str = "") -> None:
    wrapper = textwrap.TextWrapper(80, indent, indent + "  ", break_on_hyphens=False)
    tell(wrapper.fill(text))


def say(message: str) -> None:
    with printing_to(sys.stderr):
        print(message, file=sys.stderr)


@contextmanager
def printing_to(stream: TextIO) -> Iterator[None]:
    """Stop printing, but not the command, once the reader has left, as after `| head`."""
    try:
        yield
        stream.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def reporting(terms: Terms) -> Iterator[None]:
    """End a user's mistake in one message and exit status 2. A bug keeps its traceback."""
    said = set()

    def show_warning(message: Any, *details: Any, **more: Any) -> None:
        if (text := terms.message(message)) not in said:
            said.add(text)
            say(f"Warning: {text}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = show_warning
        try:
            yield
        except (XGravityError, OSError, ModuleNotFoundError, MemoryError) as error:
            say(f"Error: {_describe(error, terms)}")
            raise typer.Exit(1 if isinstance(error, ConvergenceError) else 2) from None


def _describe(error: Exception, terms: Terms) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Solve fewer years at a time, or add --no-bilateral."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else f"{error.strerror}."
    return terms.message(error)
