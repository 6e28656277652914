"""A Markdown table, as GitHub and pandoc read it."""

import re
from pathlib import Path

from xgravity.io.export.layout import Column, label_columns, value_columns
from xgravity.io.export.sheet import Sheet

_MARKUP = re.compile(r"[\\`*_\[\]|~$^@]|&(?=#?\w+;)")


def write_markdown(sheet: Sheet, path: Path) -> None:
    columns = map(_padded, label_columns(sheet) + value_columns(sheet))
    lines = (f"| {' | '.join(row)} |\n" for row in zip(*columns, strict=True))
    path.write_text("".join(lines), encoding="utf-8")


def _padded(column: Column) -> list[str]:
    """Pad the header, the rule and the cells to one width."""
    cells = column.cells if column.is_number else list(map(_escaped, column.cells))
    if column.intervals:
        cells = [" ".join(parts).strip() for parts in zip(cells, column.intervals, strict=True)]
    header = _escaped(", ".join(filter(None, column.header)))
    width = max(4, *map(len, [header, *cells]))
    if column.is_number:
        return [text.rjust(width) for text in (header, ":".rjust(width, "-"), *cells)]
    return [text.ljust(width) for text in (header, ":".ljust(width, "-"), *cells)]


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text).replace("<", "&lt;")
