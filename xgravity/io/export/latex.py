"""A ``tabular`` with the rules of booktabs."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

from xgravity.io.export.layout import Column, label_columns, row_labels, value_columns
from xgravity.io.export.sheet import Sheet

# pdfLaTeX stops at these, and other engines leave them out unless the font has them.
_SYMBOLS = {
    letter: "$\\{}$".format(unicodedata.name(letter).split()[-1].lower().replace("md", "mbd"))
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
} | {"Δ": r"$\Delta$", "≤": r"$\leq$", "≥": r"$\geq$", "\N{MINUS SIGN}": "$-$"}
_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | _SYMBOLS
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': "''",
    }
)


def write_latex(sheet: Sheet, path: Path) -> None:
    labels, values = label_columns(sheet), value_columns(sheet)
    columns = labels + values
    lines = [
        rf"\begin{{tabular}}{{{''.join('r' if column.is_number else 'l' for column in columns)}}}",
        r"\toprule",
        *_headers(columns),
        r"\midrule",
        *_body(labels, values),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _headers(columns: list[Column]) -> Iterator[str]:
    for depth in range(1, len(columns[0].header)):
        cells, rules, first = [], [], 1
        for header, group in groupby(column.header[:depth] for column in columns):
            n = len(list(group))
            cells.append(rf"\multicolumn{{{n}}}{{c}}{{{_escaped(header[-1])}}}")
            if header[-1]:
                rules.append(rf"\cmidrule(lr){{{first}-{first + n - 1}}}")
            first += n
        yield _row(cells)
        yield " ".join(rules)
    yield _row(_escaped(column.header[-1]) for column in columns)


def _body(labels: list[Column], values: list[Column]) -> Iterator[str]:
    """Write the rows, with each interval on a line below its estimate."""
    for i, names in enumerate(row_labels(labels, len((labels + values)[0].cells))):
        shown = list(map(_escaped, names))
        yield _row(shown + [_cell(column, column.cells[i]) for column in values])
        if any(column.intervals for column in values):
            below = (_cell(c, c.intervals[i]) if c.intervals else "" for c in values)
            yield _row([*("" for _ in labels), *below])


def _cell(column: Column, text: str) -> str:
    if column.is_number:
        return re.sub("-?inf|-", r"$\g<0>$", text).replace("inf", r"\infty")
    return _escaped(text)


def _escaped(text: str) -> str:
    text = re.sub(r"(?<![^\s(])''", "``", text.translate(_ESCAPES))  # quotes that open
    return re.sub("-(?=-)", "-{}", text)


def _row(cells: Iterable[str]) -> str:
    line = " & ".join(cells)
    # These would be taken for an argument of the line break or the rule before.
    guard = "{}" if line.startswith(("[", "*", "(")) else ""
    return guard + line + r" \\"
