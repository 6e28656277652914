"""Open a path or a DataFrame as a `Table`. A file's content tells its kind, not its name."""

import gzip
import os
import struct
import zipfile
import zlib
from collections.abc import Collection, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias, cast

import pandas as pd

from xgravity.errors import InputError
from xgravity.io.files import NETCDF_MARKS, existing
from xgravity.io.handles import open_netcdf
from xgravity.io.tables import columns, parallel
from xgravity.io.tables.encodings import Opener
from xgravity.io.tables.options import Hints
from xgravity.io.tables.table import Table, from_frame, from_rows
from xgravity.io.tables.text import open_text
from xgravity.labelled.labels import listing, show, suggestion

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series

_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}
_DAMAGE = (EOFError, ValueError, struct.error, zipfile.BadZipFile, gzip.BadGzipFile, zlib.error)


def open_table(source: Source, hints: Hints, wanted: list[Hashable]) -> Table:
    """``wanted`` lists the columns of values, where the user named any."""
    if isinstance(source, pd.Series):
        source = source.to_frame("value" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        return from_frame(source, matrix_rows=_rows_of(source))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"source must be a path or a DataFrame, not a {type(source).__name__}.")
    path = existing(source)
    with _damage_reported(path.name):
        table = _open_file(path, hints, wanted)

    def load(positions: list[int], labels: Collection[int] = ()) -> pd.DataFrame:
        with _damage_reported(path.name):
            return table.load(positions, labels)

    return replace(table, load=load)


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"Cannot read {name}: it may be damaged or cut short. Save or copy it again. ({error})"
        ) from error


def _open_file(path: Path, hints: Hints, wanted: list[Hashable]) -> Table:
    open_bytes, inner_name = _unpacked(path)
    with open_bytes() as stream:
        start = stream.read(16)
    if start.startswith((_ZIP_MARK, _OLD_EXCEL_MARK)):
        return _open_workbook(open_bytes, path.name, hints)
    if start.startswith(b"<stata_dta>") or inner_name.lower().endswith(".dta"):
        return _open_stata(open_bytes, path.name)
    if start.startswith(b"PAR1"):
        return _open_parquet(open_bytes, path.name)
    if start.startswith(NETCDF_MARKS):
        return _open_netcdf(path, hints, wanted)
    return open_text(open_bytes, path.name, hints)


def _unpacked(path: Path) -> tuple[Opener, str]:
    """How to open the file's content, and that content's own name."""
    with path.open("rb") as stream:
        start = stream.read(4)
    if start.startswith(b"\x1f\x8b"):
        return cast(Opener, partial(gzip.open, path)), path.stem
    if start == _ZIP_MARK:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
        if not _WORKBOOK_MEMBERS.intersection(names):
            files = [n for n in names if not (n.endswith("/") or Path(n).name.startswith("."))]
            if len(files) != 1:
                raise InputError(
                    f"{path.name} holds {listing(files) or 'nothing'}. Unpack the one file to read."
                )
            return partial(_open_member, path, files[0]), files[0]
    return lambda: path.open("rb"), path.name


def _open_member(path: Path, member: str) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        return archive.open(member)  # keeps the file open by itself


def _rows_of(frame: pd.DataFrame) -> str | None:
    for rows, other in (("exporter", "importer"), ("importer", "exporter")):
        if columns.plays(frame.index.name, rows) or columns.plays(frame.columns.name, other):
            return rows
    return None


def _open_workbook(open_bytes: Opener, name: str, hints: Hints) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with open_bytes() as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
        titles = workbook.sheet_names
        if hints.sheet is not None and hints.sheet not in titles:
            raise InputError(
                f"{name} has no sheet {show(hints.sheet)}. {suggestion(hints.sheet, titles)}"
            )
        sheets = {
            title: workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in (titles if hints.sheet is None else [hints.sheet])
        }
    except CalamineError as error:
        raise ValueError(error) from error
    headers = {title: columns.find_header(rows, hints) for title, rows in sheets.items() if rows}
    candidates = [title for title, (certainty, _) in headers.items() if certainty] or [*headers]
    if not candidates:
        raise InputError(f"{name} is empty.")
    if len(candidates) > 1:
        raise InputError(
            f"{name} has tables on the sheets {listing(candidates)}. Choose with sheet=."
        )
    return from_rows(sheets[candidates[0]], headers[candidates[0]][1], name)


def _open_stata(open_bytes: Opener, name: str) -> Table:
    with open_bytes() as stream, pd.read_stata(stream, iterator=True) as reader:
        header = list(reader.variable_labels())

    def load(
        positions: list[int], labels: Collection[int] = (), labelled: bool = True
    ) -> pd.DataFrame:
        with open_bytes() as stream:
            names = [header[position] for position in positions]
            frame = pd.read_stata(stream, columns=names, convert_categoricals=labelled)
        return frame.set_axis(positions, axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))

    return Table(name, header, load, True, "observation", load_codes=partial(load, labelled=False))


def _open_parquet(open_bytes: Opener, name: str) -> Table:
    import pyarrow.parquet

    with open_bytes() as stream:
        names = pyarrow.parquet.read_schema(stream).names
    # pandas stores an index as last columns; a matrix has its row labels there.
    index = [title for title in names if title.startswith("__index_level_")]
    if index or any(columns.plays(names[-1], role) for role in ("exporter", "importer")):
        names = (index or names[-1:]) + names[: -max(len(index), 1)]

    def load(positions: list[int], labels: Collection[int] = ()) -> pd.DataFrame:
        with open_bytes() as stream:
            file = pyarrow.parquet.ParquetFile(stream, read_dictionary=[names[at] for at in labels])
            cells = file.read([names[at] for at in positions])
        return parallel.to_frame(cells, positions)

    header = ["" if title in index else title for title in names]
    return Table(name, header, load, is_typed=True, row_word="row position")


def _open_netcdf(path: Path, hints: Hints, wanted: list[Hashable]) -> Table:
    try:
        dataset = open_netcdf(path)
    except OSError as error:
        raise ValueError(error) from error
    with dataset:
        if len(dataset.dims) == 1:
            return from_frame(dataset.to_dataframe(), path.name)
        names: list[Any] = [
            n for n, v in dataset.data_vars.items() if columns.is_long(v.dims, hints)
        ]
        if not names:
            raise InputError(
                f"{path.name} has no variable over exporters and importers; its dims are "
                f"{listing(dataset.dims)}. Name them with exporter= and importer=."
            )
        choices = Table(path.name, names, pd.DataFrame, is_typed=True)
        chosen = dataset[[names[columns.value(choices, name, ())] for name in wanted or [None]]]
        if unlabelled := [dim for dim in chosen.dims if dim not in chosen.coords]:
            raise InputError(f"{path.name} has no labels on {listing(unlabelled)}. Add them.")
        frame = chosen.reset_coords(drop=True).to_dataframe()
    return from_frame(frame, path.name, dims=tuple(map(str, chosen.dims)))
