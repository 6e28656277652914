"""Sheets of Excel and OpenDocument workbooks, as rows of cells."""

import html
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from xgravity.errors import InputError
from xgravity.inputs.labels import show, suggestion
from xgravity.io.read.formats.encodings import Opener

Rows = list[list[Any]]

_TROUBLE = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >/]""")
_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_PART = rb"<(?:\w+:)?%b\b[^>]*>([^<]*)"


def read_sheets(open_bytes: Opener, name: str, sheet: str | None) -> dict[str, Rows]:
    """All sheets that hold anything, or the one that is named."""
    from python_calamine import CalamineError, CalamineWorkbook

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
    for title, xml in _sheet_files(open_bytes, list(sheets)):
        for row, column, text in _lost_cells(xml):
            rows = sheets[title]
            rows += ([] for _ in range(row + 1 - len(rows)))
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
    if not any(sheets.values()):
        raise InputError(f"{name} is empty.")
    return {title: rows for title, rows in sheets.items() if rows}


def _sheet_files(open_bytes: Opener, titles: list[str]) -> Iterator[tuple[str, bytes]]:
    """The XML of these sheets, if the workbook is an .xlsx file."""
    with open_bytes() as stream:
        if not zipfile.is_zipfile(stream):
            return
        with zipfile.ZipFile(stream) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                return
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            targets = {link.get("Id"): link.get("Target", "") for link in links}
            for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
                "*/{*}sheet"
            ):
                if (title := sheet.get("name", "")) in titles:
                    target = next(targets[v] for key, v in sheet.items() if key.endswith("}id"))
                    yield title, archive.read(target[1:] if target[0] == "/" else f"xl/{target}")


def _lost_cells(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """Errors, and formulas that were never calculated. calamine gives both as empty cells."""
    for cell in _CELL.finditer(xml) if _TROUBLE.search(xml) else ():
        if not _TROUBLE.search(cell[0]):
            continue
        value, formula = (re.search(_PART % tag, cell[2]) for tag in (b"v", b"f"))
        kind = re.search(rb"""\bt=["'](\w+)""", cell[1])
        if kind and kind[1] == b"e":
            text = value[1] if value else b"#ERROR"
        elif (
            formula
            and not (value and value[1])
            and not (kind and kind[1].endswith((b"str", b"Str")))
        ):
            text = b"=" + formula[1]
        else:
            continue
        if place := re.search(rb"""\br=["']([A-Z]+)(\d+)""", cell[1]):
            column = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(place[1])))
            yield int(place[2]) - 1, column - 1, html.unescape(text.decode())
