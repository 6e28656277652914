"""Word documents that hold one table."""

import re
from itertools import groupby
from pathlib import Path
from typing import Any

from xgravity.errors import InputError
from xgravity.inputs.extras import optional
from xgravity.io.export.layout import Column, label_columns, row_labels, value_columns
from xgravity.io.export.sheet import Sheet

_MOST_ROWS, _MOST_COLUMNS = 32_767, 63  # Word opens no larger table.
# Lengths are in points.
_MARGIN, _PADDING = 54, 12  # around the text of a page, and in all beside that of a cell
_WIDEST_PAGE = 22 * 72
_LARGEST_FONT, _SMALLEST_FONT = 9.0, 6.0
_DIGIT = 0.52  # the width of a character in a number, over the size of the font
_LETTER = 0.62  # that of a bold letter
_LONGEST_LINE = 30  # characters of a label, which may wrap
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_word(sheet: Sheet, path: Path) -> None:
    docx = optional("docx", "Word tables", "python-docx")
    _require_room(len(sheet.frame), 0)  # before every cell is turned into text
    labels, values = label_columns(sheet), value_columns(sheet)
    columns = labels + values
    _require_room(len(sheet.frame) + len(columns[0].header), len(columns))

    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    table = document.add_table(0, len(columns), style="Table Grid")
    _fit_to_page(document, table, [_width(column) for column in columns])
    for depth in range(1, len(columns[0].header) + 1):
        _add_heading(table.add_row().cells, columns, depth)
    for i, texts in enumerate(row_labels(labels, len(sheet.frame))):
        texts += [
            "\n".join(
                filter(None, (column.cells[i], column.intervals[i] if column.intervals else ""))
            )
            for column in values
        ]
        for cell, column, text in zip(table.add_row().cells, columns, texts, strict=True):
            _write(cell, text, _side(column))
    document.save(str(path))


def _require_room(n_rows: int, n_columns: int) -> None:
    for size, most, kind in ((n_rows, _MOST_ROWS, "rows"), (n_columns, _MOST_COLUMNS, "columns")):
        if size > most:
            raise InputError(
                f"The table has {size:,} {kind}, and one in Word holds {most:,}.",
                "Select fewer, or export to .xlsx or .csv.",
            )


def _width(column: Column) -> float:
    """Measure, in sizes of the font, what must not wrap. Word would break a line after a minus."""
    heading = _LETTER * max(map(len, column.header[-1].split()), default=0)
    longest = max(map(len, [*column.cells, *(column.intervals or ())]), default=0)
    cells = _DIGIT * longest if column.is_number else _LETTER * min(longest, _LONGEST_LINE)
    return max(heading, cells, 4.0)


def _fit_to_page(document: Any, table: Any, widths: list[float]) -> None:
    """Turn the page if the table is too wide, then shrink the font, and last widen the page."""
    from docx.enum.section import WD_ORIENT
    from docx.shared import Pt

    page, spare = document.sections[0], 2 * _MARGIN + _PADDING * len(widths)
    page.left_margin = page.right_margin = Pt(_MARGIN)
    if spare + _LARGEST_FONT * sum(widths) > page.page_width.pt:
        page.orientation = WD_ORIENT.LANDSCAPE
        page.page_width, page.page_height = page.page_height, page.page_width
    fitting = int(2 * (page.page_width.pt - spare) / sum(widths)) / 2  # Word has half points.
    size = max(_SMALLEST_FONT, min(_LARGEST_FONT, fitting))
    page.page_width = max(page.page_width, min(Pt(spare + size * sum(widths)), Pt(_WIDEST_PAGE)))
    font = document.styles["Normal"].font
    font.name, font.size = "Arial", Pt(size)
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(_PADDING + size * width)


def _add_heading(cells: tuple[Any, ...], columns: list[Column], depth: int) -> None:
    """Fill one row of the heading. Above the last row, equal neighbours share a cell."""
    if depth == len(columns[0].header):
        for cell, column in zip(cells, columns, strict=True):
            _write(cell, column.header[-1], _side(column), is_bold=True)
        return
    first = 0
    for header, group in groupby(column.header[:depth] for column in columns):
        last = first + len(list(group)) - 1
        _write(cells[first].merge(cells[last]), header[-1], "CENTER", is_bold=True)
        first = last + 1


def _side(column: Column) -> str:
    return "RIGHT" if column.is_number else "LEFT"


def _write(cell: Any, text: str, side: str, is_bold: bool = False) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH

    paragraph = cell.paragraphs[0]
    paragraph.alignment = getattr(WD_ALIGN_PARAGRAPH, side)
    paragraph.add_run(_NOT_IN_XML.sub("\ufffd", text)).bold = is_bold
