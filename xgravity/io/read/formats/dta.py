"""Stata's data files."""

import re
from collections import defaultdict
from collections.abc import Collection
from functools import partial
from typing import Any

import pandas as pd

from xgravity.errors import InputError, Remedy
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.io.read.formats.encodings import Opener
from xgravity.io.read.table import HEAD, Table, as_text

_NEWEST = 119  # that pandas reads
_UNSEEN = "\N{ZERO WIDTH SPACE}"  # which labels lose when they are cleaned


def open_stata(open_bytes: Opener, name: str) -> Table:
    with open_bytes() as stream:
        release = re.search(rb"<release>(\d+)", stream.read(64))
    if release and int(release[1]) > _NEWEST:
        raise InputError(
            f"{name} is in Stata's format {int(release[1])}, for data with alias variables, and "
            f"only formats up to {_NEWEST} can be read. In Stata, run frunalias and save it "
            "again, or use export delimited."
        )
    with open_bytes() as stream, pd.read_stata(stream, iterator=True) as reader:
        header = list(reader.variable_labels())

    def load(positions: list[int], labels: Collection[int] = (), **options: Any) -> pd.DataFrame:
        frame = _read(open_bytes, columns=[header[at] for at in positions], **options)
        frame = frame.set_axis(positions, axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
        _warn_of_shared_labels([frame[at] for at in labels], name)
        return frame

    return Table(
        name,
        header,
        load,
        is_typed=True,
        row_word="observation",
        load_codes=partial(load, convert_categoricals=False),
        load_head=partial(load, nrows=HEAD),
    )


def _read(open_bytes: Opener, **options: Any) -> pd.DataFrame:
    with open_bytes() as stream, pd.io.stata.StataReader(stream) as reader:
        # pandas refuses one label on two codes, and tells nobody which labels a column has.
        for labels in reader.value_labels().values():
            uses: dict[str, int] = defaultdict(int)
            for code, label in labels.items():
                labels[code] = label + _UNSEEN * uses[label]
                uses[label] += 1
        try:
            return reader.read(**options)
        except StopIteration:
            return pd.DataFrame(columns=options["columns"])


def _warn_of_shared_labels(columns: list[pd.Series], name: str) -> None:
    coded = (column for column in columns if isinstance(column.dtype, pd.CategoricalDtype))
    texts = pd.Index([*map(as_text, {label for column in coded for label in column.unique()})])
    if len(shared := texts[texts.duplicated()].unique().drop("", errors="ignore")):
        warn(
            f"In {name}, several codes have the label {listing(sorted(shared))}, and were read as "
            "one.",
            Remedy(
                "To keep them apart, pass pd.read_stata(..., convert_categoricals=False).",
                action="python",
            ),
        )
