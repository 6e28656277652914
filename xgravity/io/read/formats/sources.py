"""Open a path or a DataFrame as a `Table`."""

import os
from collections.abc import Collection, Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.io.files import existing
from xgravity.io.handles import open_netcdf
from xgravity.io.read import columns
from xgravity.io.read.columns import find_header
from xgravity.io.read.formats import parquet, r_data
from xgravity.io.read.formats.detection import content_of, damage_reported
from xgravity.io.read.formats.dta import open_stata
from xgravity.io.read.formats.encodings import Opener
from xgravity.io.read.formats.text import open_text
from xgravity.io.read.formats.workbooks import has_figures, read_sheets
from xgravity.io.read.input_output.margins import frame_margins, margins, refuse_input_output
from xgravity.io.read.table import CHOOSE_SHEET, HEAD, Hints, Table, from_frame, from_rows

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series


def open_table(source: Source, hints: Hints, wanted: list[Hashable]) -> Table:
    """Open any source. ``wanted`` lists the columns of values, where the user named any."""
    if isinstance(source, pd.Series):
        source = source.to_frame("value" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        return _open_frame(source, "the DataFrame", hints)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"source must be a path, a DataFrame or a list of them, not a {type(source).__name__}."
        )
    path = Path(source).expanduser()
    with damage_reported(path.name):
        table = _open_path(path, hints, wanted)

    def load(positions: list[int], labels: Collection[int] = ()) -> pd.DataFrame:
        with damage_reported(path.name):
            return table.load(positions, labels)

    return replace(table, load=load)


def column_titles(source: Source, hints: Hints) -> list[str]:
    """Return the header of a table, for a caller that reads whichever columns it has."""
    return open_table(source, hints, []).header


def _open_path(path: Path, hints: Hints, wanted: list[Hashable]) -> Table:
    if path.is_dir():
        return parquet.open_folder(path)
    open_bytes, kind = content_of(existing(path))
    if kind == "Parquet":
        return parquet.open_file(open_bytes, path.name)
    if kind == "workbook":
        return _open_workbook(open_bytes, path.name, hints)
    if kind == "Stata":
        return open_stata(open_bytes, path.name)
    if kind == "netCDF":
        return _open_netcdf(path, hints, wanted)
    if kind == "R":
        found, read_codes = r_data.read_table(open_bytes, path.name, hints)
        table = _open_r(found, path.name, hints, wanted)
        return replace(
            table, load_codes=lambda at: _open_r(read_codes(), path.name, hints, wanted).load(at)
        )
    return open_text(open_bytes, path.name, hints)


def _open_frame(frame: pd.DataFrame, name: str, hints: Hints) -> Table:
    if not columns.is_long([*frame.index.names, *frame.columns], hints):
        refuse_input_output(*frame_margins(frame.head(HEAD)), name)
    rows = columns.rows_by_names(frame.index.names[-1], frame.columns.name)
    return from_frame(frame, name, matrix_rows=rows)


def _open_r(
    found: pd.DataFrame | xr.DataArray, name: str, hints: Hints, wanted: list[Hashable]
) -> Table:
    if isinstance(found, pd.DataFrame):
        return _open_frame(found, name, hints)
    if found.ndim == 2 and not columns.is_long(found.dims, hints):
        return _open_frame(found.to_pandas(), name, hints)
    frame = found.to_dataframe(wanted[0] if wanted else "value")
    return replace(from_frame(frame, name, dims=tuple(map(str, found.dims))), is_typed=False)


def _open_workbook(open_bytes: Opener, name: str, hints: Hints) -> Table:
    sheets = read_sheets(open_bytes, name, hints.sheet)
    headers = {title: find_header(rows, hints) for title, rows in sheets.items()}
    if not any(certainty > 1 for certainty, _ in headers.values()):
        for rows in sheets.values():
            refuse_input_output(*margins(rows), name)
    long = [title for title, (certainty, _) in headers.items() if certainty > 1]
    candidates = [title for title, (certainty, _) in headers.items() if certainty] or [*headers]
    # Sheets of notes hold no figures, or only the odd one.
    tabular = [title for title in candidates if title in long or has_figures(sheets[title])]
    candidates = tabular or candidates
    if len(candidates) > 1:
        raise InputError(f"{name} has tables on the sheets {listing(candidates)}.", CHOOSE_SHEET)
    return from_rows(sheets[candidates[0]], headers[candidates[0]][1], name)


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
                f"{listing(dataset.dims)}.",
                Remedy("Name them with ", Option("exporter"), " and ", Option("importer"), "."),
            )
        choices = Table(path.name, names, pd.DataFrame, is_typed=True)
        chosen = dataset[[names[columns.value(choices, name, ())] for name in wanted or [None]]]
        if unlabelled := [dim for dim in chosen.dims if dim not in chosen.coords]:
            raise InputError(f"{path.name} has no labels on {listing(unlabelled)}. Add them.")
        if {"X", "X_prime"} & set(chosen) and _had_inputs(dataset):
            warn(
                f"{path.name} was solved with input-output links, which its flows and tariffs "
                "leave out. Solving them alone gives other answers.",
                Remedy("To run it again as it was, use xg.open_study.", action="open_study"),
            )
        frame = chosen.reset_coords(drop=True).to_dataframe()
    return from_frame(frame, path.name, dims=tuple(map(str, chosen.dims)))


def _had_inputs(result: xr.Dataset) -> bool:
    """Tell from a result's value added whether its baseline had inputs of its own."""
    if not {"value_added", "Y", "psi"} <= set(result.variables) or result.psi.any():
        return False
    return bool((result.value_added < (1 - 1e-9) * result.Y).any())
