"""Parquet files, and folders of them partitioned by some columns."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection
from itertools import chain
from pathlib import Path

import pandas as pd
import pyarrow as pa

from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.io.read import columns, parallel
from xgravity.io.read.formats.encodings import Opener
from xgravity.io.read.table import HEAD, Table

MARK = b"PAR1"

# Columns by name; those to read as dictionaries; and whether the first rows will do.
_Reader = Callable[[list[str], list[str], bool], pa.Table]


def open_file(open_bytes: Opener, name: str) -> Table:
    import pyarrow.parquet

    def read(names: list[str], labels: list[str], head: bool) -> pa.Table:
        with open_bytes() as stream:
            file = pyarrow.parquet.ParquetFile(stream, read_dictionary=labels)
            if head and file.metadata.num_rows:
                return pa.Table.from_batches([next(file.iter_batches(HEAD, columns=names))])
            return file.read(names)

    with open_bytes() as stream:
        return _table(name, pyarrow.parquet.read_schema(stream), read)


def open_folder(path: Path) -> Table:
    import pyarrow.dataset

    inner = (file.relative_to(path) for file in sorted(path.rglob("*")) if file.is_file())
    files = [file for file in inner if not any(part.startswith((".", "_")) for part in file.parts)]
    if not files or not all(_is_parquet(path / file) for file in files):
        raise InputError(
            f"{path.name} is a folder, and not one of Parquet files only.",
            "Name a file in it, or pass a list of files.",
        )
    data = pyarrow.dataset.dataset(path, partitioning="hive")
    # Arrow would read the folder sector=01 as the number 1.
    padded = {key for file in files for key in re.findall(r"([^/=]+)=0\d", file.as_posix())}
    folders = "hive"
    if padded:
        keys = data.partitioning.schema
        fields = [key.with_type(pa.string()) if key.name in padded else key for key in keys]
        folders = pyarrow.dataset.partitioning(pa.schema(fields), flavor="hive")
        data = pyarrow.dataset.dataset(path, partitioning=folders)

    # Arrow would take the columns and their types from the first file alone.
    schemas = {os.path.relpath(f.path, path): f.physical_schema for f in data.get_fragments()}
    types: dict[str, set[pa.DataType]] = defaultdict(set)
    for field in chain(*schemas.values()):
        types[field.name].add(field.type)
    keys = [key for key in data.schema if key.name not in types]
    fields = [*((title, _common_type(kinds)) for title, kinds in types.items()), *keys]
    schema = pa.schema(fields, data.schema.metadata)
    data = pyarrow.dataset.dataset(path, schema, partitioning=folders)

    def read(names: list[str], labels: list[str], head: bool) -> pa.Table:
        if head:
            return data.head(HEAD, columns=names)
        for title in (title for title in names if title in types):
            if lacking := [file for file, schema in schemas.items() if title not in schema.names]:
                raise InputError(
                    f"In {path.name}, {listing(lacking, 3)} has no column {title!r}, which other "
                    f"files have. It has {listing(schemas[lacking[0]].names, 12)}.",
                    "Give all files the same columns.",
                )
        return data.to_table(columns=names)

    return _table(path.name, data.schema, read)


def _common_type(kinds: set[pa.DataType]) -> pa.DataType:
    """Choose a type that holds the values of all these types."""
    kinds = kinds - {pa.null()} or kinds
    if len(kinds) == 1:
        return next(iter(kinds))
    if all(map(pa.types.is_integer, kinds)):
        return pa.int64()
    numeric = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean)
    is_numeric = all(any(test(kind) for test in numeric) for kind in kinds)
    return pa.float64() if is_numeric else pa.string()


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(MARK)) == MARK


def _table(name: str, schema: pa.Schema, read: _Reader) -> Table:
    # pandas stores an index as the last columns, and the name of the header beside the data.
    stored = schema.pandas_metadata or {}
    index = [title for title in stored.get("index_columns", ()) if title in schema.names]
    if not stored and any(
        columns.plays(schema.names[-1], role) for role in ("exporter", "importer")
    ):
        index = schema.names[-1:]
    names = index + [title for title in schema.names if title not in index]
    header = ["" if title.startswith("__index_level_") else title for title in names]
    across = (stored.get("column_indexes") or [{}])[-1].get("name")

    def load(
        positions: list[int], labels: Collection[int] = (), head: bool = False
    ) -> pd.DataFrame:
        cells = read([names[at] for at in positions], [names[at] for at in labels], head)
        return parallel.to_frame(cells, positions)

    return Table(
        name,
        header,
        load,
        is_typed=True,
        row_word="row position",
        matrix_rows=columns.rows_by_names(index[-1] if index else None, across),
        load_head=lambda positions, labels=(): load(positions, head=True),
    )
