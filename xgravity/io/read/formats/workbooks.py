"""Sheets of Excel and OpenDocument workbooks, as rows of cells."""

import html
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from xgravity.errors import InputError
from xgravity.inputs.chunking import require_room
from xgravity.inputs.labels import show, suggestion
from xgravity.io.read.columns import is_figure
from xgravity.io.read.formats.encodings import Opener

Rows = list[list[Any]]

_TROUBLE = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >/]""")
_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_PART = rb"<(?:\w+:)?%b\b[^>]*>([^<]*)"


def read_sheets(open_bytes: Opener, name: str, sheet: str | None) -> dict[str, Rows]:
    """Read all sheets that hold anything, or the one that is named."""
    from python_calamine import CalamineError, CalamineWorkbook

    _require_room(open_bytes, name)
    try:
        with open_bytes() as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
        titles = workbook.sheet_names
        if sheet is not None and sheet not in titles:
            raise InputError(f"{name} has no sheet {show(sheet)}. {suggestion(sheet, titles)}")
        sheets: dict[str, Rows] = {
            title: workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in (titles if sheet is None else [sheet])
        }
    except CalamineError as error:
        raise ValueError(error) from error
    for title, xml, is_stale in _sheet_files(open_bytes, list(sheets)):
        for row, column, text in _lost_cells(xml, is_stale):
            rows = sheets[title]
            rows += ([] for _ in range(row + 1 - len(rows)))
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
    if not any(sheets.values()):
        raise InputError(f"{name} is empty.")
    return {title: rows for title, rows in sheets.items() if rows}


def has_figures(rows: Rows) -> bool:
    """Tell whether some column holds numbers in most of the rows that have several cells."""
    wide = [row for row in rows if sum(cell != "" for cell in row) > 1]
    counts = Counter(at for row in wide for at, cell in enumerate(row) if is_figure(cell))
    return any(count > 1 and 2 * count >= len(wide) for count in counts.values())


def _require_room(open_bytes: Opener, name: str) -> None:
    """Refuse a workbook that cannot fit, since calamine would end the process."""
    with open_bytes() as stream:
        if zipfile.is_zipfile(stream):
            with zipfile.ZipFile(stream) as archive:
                largest = max(member.file_size for member in archive.infolist())
            # A cell takes about four times as much in memory as in its sheet's XML.
            require_room(4 * largest, f"Reading {name}", "Save the table as CSV, which takes less.")


def _sheet_files(open_bytes: Opener, titles: list[str]) -> Iterator[tuple[str, bytes, bool]]:
    """Yield the XML of these sheets of an .xlsx file, and whether it awaits calculation."""
    with open_bytes() as stream:
        if not zipfile.is_zipfile(stream):
            return
        with zipfile.ZipFile(stream) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                return
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            targets = {link.get("Id"): link.get("Target", "") for link in links}
            book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
            settings = book.iterfind("{*}calcPr")
            is_stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in settings)
            for sheet in book.iterfind("*/{*}sheet"):
                if (title := sheet.get("name", "")) in titles:
                    target = next(targets[v] for key, v in sheet.items() if key.endswith("}id"))
                    member = target[1:] if target[0] == "/" else f"xl/{target}"
                    yield title, archive.read(member), is_stale


def _lost_cells(xml: bytes, is_stale: bool) -> Iterator[tuple[int, int, str]]:
    """Find errors and formulas that were never calculated, which calamine gives as empty or 0."""
    # XlsxWriter, which pandas uses, stores 0 as the result of every formula.
    no_results = (b"", b"0") if is_stale else (b"",)
    for cell in _CELL.finditer(xml) if _TROUBLE.search(xml) else ():
        if not _TROUBLE.search(cell[0]):
            continue
        value, formula = (re.search(_PART % tag, cell[2]) for tag in (b"v", b"f"))
        kind = re.search(rb"""\bt=["'](\w+)""", cell[1])
        if kind and kind[1] == b"e":
            text = value[1] if value else b"#ERROR"
        elif (
            formula
            and (value[1] if value else b"") in no_results
            and not (kind and kind[1].endswith((b"str", b"Str")))
        ):
            text = b"=" + formula[1]
        else:
            continue
        if place := re.search(rb"""\br=["']([A-Z]+)(\d+)""", cell[1]):
            column = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(place[1])))
            yield int(place[2]) - 1, column - 1, html.unescape(text.decode())
