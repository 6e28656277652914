"""Stata files, with variable labels."""

import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from xgravity.analysis.summary import DESCRIPTIONS
from xgravity.analysis.table import TITLE
from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.io.export.sheet import Sheet, flat_name
from xgravity.schema.parameters import PARAMETERS
from xgravity.schema.variables import VARIABLES

_PARAMETERS = {name: row.long_name for name, row in PARAMETERS.items()}
_VERSION = 118
_MOST_VARIABLES = 32_767
_LONGEST_LABEL = 80


def write_stata(sheet: Sheet, path: Path) -> None:
    frame = sheet.flat(unique=True)
    if frame.shape[1] > _MOST_VARIABLES:
        raise InputError(
            f"The table has {frame.shape[1]:,} columns, and a Stata file holds "
            f"{_MOST_VARIABLES:,}. Keep it long, or export to .csv or .parquet."
        )
    if infinite := [name for name in frame.select_dtypes(float) if np.isinf(frame[name]).any()]:
        warn(f"Stata has no infinity, so it is written as missing in {listing(infinite)}.")
        frame = frame.replace([np.inf, -np.inf], np.nan)
    descriptions = _descriptions(sheet)
    labels = [descriptions.get(name, name)[:_LONGEST_LABEL] for name in frame.columns]
    frame.columns = _legal(frame.columns)
    variable_labels = dict(zip(frame.columns, labels, strict=True))
    frame.to_stata(path, write_index=False, version=_VERSION, variable_labels=variable_labels)


def _descriptions(sheet: Sheet) -> dict[str, str]:
    # A bare table does not tell its model, so it gets no label that is true of one model alone.
    rows = VARIABLES["linked"].items()
    shared = {name: row.long_name for name, row in rows if "words" not in row.linked}
    known = shared | _PARAMETERS | DESCRIPTIONS | dict(sheet.long_names)
    title, descriptions = sheet.frame.attrs.get(TITLE), {}
    for header in sheet.frame.columns:
        parts = [*filter(None, [title]), *(header if isinstance(header, tuple) else [header])]
        words = (str(known.get(part, part)) for part in dict.fromkeys(parts) if str(part))
        descriptions[flat_name(header)] = ", ".join(words)
    return _PARAMETERS | descriptions


def _legal(names: pd.Index) -> pd.Index:
    """Find the names that pandas would give. It forgets the label of a column that it renames."""
    probe = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.InvalidColumnName)  # the label keeps the name
        pd.DataFrame([[0.0] * len(names)], columns=names).to_stata(
            probe, write_index=False, version=_VERSION
        )
    probe.seek(0)
    return pd.read_stata(probe).columns
