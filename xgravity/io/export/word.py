"""Word documents that hold one table."""

import re
from itertools import groupby
from pathlib import Path
from typing import Any

from xgravity.errors import InputError
from xgravity.inputs.extras import optional
from xgravity.io.export.layout import Column, label_columns, value_columns
from xgravity.io.export.sheet import Sheet

_MOST_ROWS, _MOST_COLUMNS = 32_767, 63  # Word opens no larger table.
_MOST_UPRIGHT = 7  # columns on a page that is not turned
_POINTS = 9
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_word(sheet: Sheet, path: Path) -> None:
    docx = optional("docx", "Word tables", "python-docx")
    _require_room(len(sheet.frame), 0)  # before every cell is turned into text
    labels, values = label_columns(sheet), value_columns(sheet)
    columns = labels + values
    _require_room(len(sheet.frame) + len(columns[0].header), len(columns))

    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    _lay_out_page(document, len(columns))
    table = document.add_table(0, len(columns), style="Light Shading")
    for depth in range(1, len(columns[0].header) + 1):
        _add_heading(table.add_row().cells, columns, depth)
    previous: list[str] = []
    for i in range(len(sheet.frame)):
        names = [column.cells[i] for column in labels]
        # An outer label stands once for its rows, and an interval below its estimate.
        texts = [
            "" if names[:depth] == previous[:depth] and depth < len(names) else name
            for depth, name in enumerate(names, 1)
        ]
        texts += [
            "\n".join(
                filter(None, (column.cells[i], column.intervals[i] if column.intervals else ""))
            )
            for column in values
        ]
        for cell, column, text in zip(table.add_row().cells, columns, texts, strict=True):
            _write(cell, text.replace(", ", ",\xa0") if column.is_number else text, _side(column))
        previous = names
    document.save(str(path))


def _require_room(n_rows: int, n_columns: int) -> None:
    for size, most, kind in ((n_rows, _MOST_ROWS, "rows"), (n_columns, _MOST_COLUMNS, "columns")):
        if size > most:
            raise InputError(
                f"The table has {size:,} {kind}, and one in Word holds {most:,}.",
                "Select fewer, or export to .xlsx or .csv.",
            )


def _lay_out_page(document: Any, n_columns: int) -> None:
    from docx.enum.section import WD_ORIENT
    from docx.shared import Inches, Pt

    document.styles["Normal"].font.size = Pt(_POINTS)
    page = document.sections[0]
    page.left_margin = page.right_margin = Inches(1)
    if n_columns > _MOST_UPRIGHT:
        page.orientation = WD_ORIENT.LANDSCAPE
        page.page_width, page.page_height = page.page_height, page.page_width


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
