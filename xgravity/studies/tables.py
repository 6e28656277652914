"""Read the tables that stand beside the data: elasticities, and the values of rules."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import listing
from xgravity.io.read.columns import plays, simplified
from xgravity.io.read.formats.sources import column_titles
from xgravity.io.read.table import Hints
from xgravity.io.read.values import read_keyed
from xgravity.schema.dims import PAIR
from xgravity.studies.data import Data, Source, label

_Read = TypeVar("_Read")

# These options read the data, so they are no way out for another file.
_OF_DATA = {"by", "sector", "where", "duplicates", "sheet"}


def read_theta(path: Path, data: Data, source: Source, name: str = "theta") -> xr.DataArray:
    """Read the column ``name`` for every sector of the data."""
    if "sector" not in data.dims:
        raise InputError(
            f"{path} gives {name} by sector, but the data have no sectors.",
            Remedy("Name their column with ", Option("sector"), "."),
        )

    def read(**hints: Any) -> pd.Series:
        key = sector_column(column_titles(path, Hints(**hints)), source)
        return read_keyed(path, key or "sector", name, Hints(**hints))

    sectors = data.get_index("sector")
    values = settling(read, source).rename(lambda key: label(str(key), sectors))
    if len(missing := sectors[~sectors.isin(values.index)]):
        raise InputError(
            f"{path} has no {name} for {len(missing):,} sector(s): {listing(missing)}.",
            f"Add a row for each. It lists {listing(values.index)}.",
        )
    return xr.DataArray(values.loc[sectors].to_numpy(), {"sector": sectors.to_numpy()})


def settling(read: Callable[..., _Read], source: Source) -> _Read:
    """Read a file that may be written otherwise than the data, whose options only settle doubts."""
    hints = {name: hint for name in ("decimal", "encoding") if (hint := getattr(source, name))}
    attempts = [{}, *({name: hint} for name, hint in hints.items()), hints]
    failure = None
    for attempt in attempts[: 2 ** len(hints)]:
        try:
            return read(**attempt)
        except InputError as error:
            if failure is None or _options(failure.problem, *failure.remedies) & attempt.keys():
                failure = error
    assert failure is not None
    kept: list[str | Remedy] = [one for one in failure.remedies if not _options(one) & _OF_DATA]
    if len(kept) < len(failure.remedies):
        kept.append("Keep just one table in that file, with one row for each case.")
    if naming := [one for one in kept if _options(one) & set(PAIR)]:
        kept = [one for one in kept if one not in naming]
        kept.insert(0, "Call the columns of its two sides exporter and importer.")
    raise InputError(failure.problem, *kept)


def sector_column(titles: list[str], source: Source) -> str | None:
    """Find the column that is named as in the data, or else as sectors usually are."""
    names = [simplified(name) for name in (source.sector, "sector") if name]
    found = [title for name in names for title in titles if simplified(title) == name]
    return next(iter(found or [title for title in titles if plays(title, "sector-like")]), None)


def _options(*sentences: str | Remedy) -> set[str]:
    parts = (part for one in sentences if isinstance(one, Remedy) for part in one.parts)
    return {part.name for part in parts if isinstance(part, Option)}
