"""Read and write TOML, and say where in a document a fault lies."""

import codecs
import datetime
import json
import re
import textwrap
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from xgravity.change.values import Percent
from xgravity.errors import InputError, Remedy
from xgravity.inputs.labels import suggestion
from xgravity.io.files import existing

_WIDTH = 100
_KINDS: dict[type, str] = {
    bool: "true or false, without quotes",
    str: "text in quotes",
    list: "a list in square brackets",
    dict: "a table",
}


def read_document(path: Path) -> dict[str, Any]:
    """Parse a file as any editor saves it."""
    raw = existing(path).read_bytes()
    is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} of {path} is not in UTF-8.", "Save it as UTF-8.") from None
    lines = re.split(r"\r\n|\r|\n", text.removesuffix("\x1a"))
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        shown = f" The line is: {lines[int(found[1]) - 1].strip()}" if found else ""
        raise InputError(
            f"{path} is not valid TOML: {error}.{shown}\n",
            'Put text and percentages in straight quotes, as in "25%". Write decimals with a '
            "point, paths with /, and each key once under its heading.",
        ) from None


@contextmanager
def located(place: str) -> Iterator[None]:
    """Begin any error with the place in the document that caused it."""
    try:
        yield
    except InputError as error:
        parts = error.problem.parts if isinstance(error.problem, Remedy) else (error.problem,)
        first, *rest = parts
        if isinstance(first, str) and first.startswith("In "):
            problem = Remedy(f"In {place}, {first.removeprefix('In ')}", *rest)
        else:
            problem = Remedy(f"In {place}: ", *parts)
        raise InputError(problem, *error.remedies) from None


def require_known(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"There is no key {key!r}.", suggestion(key, known))


def typed(key: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{key} must be {_KINDS[kind]}, not {_brief(value)}.")
    return value


def _brief(value: Any) -> str:
    return textwrap.shorten(inline(value), 60, placeholder=" ...")


def section(heading: str, table: Mapping[str, Any]) -> str:
    """Write keys under a heading, if there is one.

    The TOML libraries would give each label a line, or each value a heading of its own.
    """
    lines = [f"{key_of(key)} = {_wrapped(value, len(key) + 3)}" for key, value in table.items()]
    return "\n".join([heading, *lines] if heading else lines)


def key_of(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else inline(name)


def inline(value: Any) -> str:
    """Write a value on one line."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Percent):
        return repr(value).replace("'", '"')
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key_of(k)} = {inline(v)}" for k, v in value.items()) + " }"
    raise InputError(
        f"A study file cannot hold {value!r}.", "Use text, numbers or dates as labels."
    )


def _wrapped(value: Any, taken: int) -> str:
    if len(text := inline(value)) + taken <= _WIDTH or not isinstance(value, list):
        return text
    lines = [""]
    for item in map(inline, value):
        if lines[-1] and len(lines[-1]) + len(item) + 5 > _WIDTH:
            lines.append("")
        lines[-1] += f" {item},"
    return "[\n" + "".join(f"   {line}\n" for line in lines) + "]"
