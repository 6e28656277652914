"""Read the files beside the data: ``--shocks`` and ``--theta-file``."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import xarray as xr

from xgravity.cli.data import Reading
from xgravity.cli.parsing import label
from xgravity.cli.printing.terms import without_flags
from xgravity.cli.solve.running import Data
from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.io.read import columns
from xgravity.io.read.columns import plays, simplified
from xgravity.io.read.formats.sources import column_titles, open_table
from xgravity.io.read.table import Hints
from xgravity.io.read.values import read_keyed, read_pairs
from xgravity.schema.dims import PAIR
from xgravity.schema.instruments import PAIR_SHOCKS

_Read = TypeVar("_Read")


def read_theta(path: Path, data: Data, reading: Reading) -> xr.DataArray:
    if "sector" not in data.dims:
        raise InputError("--theta-file gives theta by sector. Name their column with --sector.")

    def read(**hints: Any) -> pd.Series:
        key = _sector_column(column_titles(path, Hints(**hints)), reading)
        return read_keyed(path, key or "sector", "theta", Hints(**hints))

    sectors = data.get_index("sector")
    theta = _settling(read, reading).rename(lambda key: label(str(key), sectors))
    if len(missing := sectors[~sectors.isin(theta.index)]):
        raise InputError(
            f"{path} has no theta for {len(missing):,} sector(s): {listing(missing)}. Add a row "
            f"for each. It lists {listing(theta.index)}."
        )
    return xr.DataArray(theta.loc[sectors].to_numpy(), {"sector": sectors.to_numpy()})


def read_shocks(
    path: Path, data: Data, reading: Reading, both_ways: bool | None
) -> tuple[xr.Dataset, list[str]]:
    """The shocks over all labels of the data, and the titles of the columns that were not used."""
    table, unused = _settling(partial(_read_columns, path, data, reading, both_ways), reading)
    # A year or a sector that the file does not list is left unchanged, as a pair is.
    for dim in [str(dim) for dim in table.dims if dim not in ("scenario", *PAIR)]:
        if dim not in data.dims:
            option = "--sector" if dim == "sector" else "--by"
            raise InputError(
                f"{path} varies by {dim}, but the data does not. Name the data's column of {dim}s "
                f"with {option}. Without its {dim}, a row would hold for all of them."
            )
        known = data.get_index(dim)
        own = pd.Index([label(str(each), known) for each in table.get_index(dim)])
        if len(unknown := table.get_index(dim)[~own.isin(known)]):
            raise InputError(
                f"{path} names the {dim} {listing(unknown)}, but the data has {listing(known)}. "
                "Correct or drop those rows."
            )
        table = table.assign_coords({dim: own.to_numpy()})
        table = table.reindex({dim: known.to_numpy()}, fill_value=PAIR_SHOCKS)
    return table, unused


def _settling(read: Callable[..., _Read], reading: Reading) -> _Read:
    """These files may be written otherwise than the data, so options only settle their doubts."""
    hints = {name: hint for name in ("decimal", "encoding") if (hint := getattr(reading, name))}
    attempts = [{}, *({name: hint} for name, hint in hints.items()), hints]
    message = ""
    for attempt in attempts[: 2 ** len(hints)]:
        try:
            return read(**attempt)
        except InputError as error:
            if not message or any(f"{name}=" in message for name in attempt):
                message = str(error)
    remedy = "Keep just one table in that file, with one row for each case."
    raise InputError(without_flags(message, "by|sector|where|duplicates|sheet", remedy))


def _read_columns(
    path: Path, data: Data, reading: Reading, both_ways: bool | None, **hints: Any
) -> tuple[xr.Dataset, list[str]]:
    titles = column_titles(path, Hints(**hints))
    spellings = set(map(simplified, titles))
    if not (kinds := [kind for kind in PAIR_SHOCKS if kind in spellings]):
        raise InputError(
            f"{path} has none of the columns {listing(PAIR_SHOCKS)}, only "
            f"{listing(filter(None, titles), 12)}. Give one of those names to its shocks."
        )
    hints["symmetric"] = both_ways
    for role in PAIR:
        if (name := getattr(reading, role)) and simplified(name) in spellings:
            hints[role] = name
    scenario = [title for title in titles if plays(title, "scenario")][:1]
    by = [*scenario, *(dim for dim in reading.by or [] if simplified(dim) in spellings)]
    sector = _sector_column([title for title in titles if title not in by], reading)
    options: dict[str, Any] = {
        "by": by or None,
        "sector": sector,
        "relabel": reading.renamed,
        "like": data,
    }
    parts = (read_pairs(path, kind, fill=PAIR_SHOCKS[kind], **options, **hints) for kind in kinds)
    table = xr.merge(parts, join="exact").rename(dict.fromkeys(scenario, "scenario"))

    sides = columns.pair(open_table(path, Hints(**hints), []), Hints(**hints)).values()
    used = set(map(simplified, [*kinds, *by, sector or "", "", *(titles[at] for at in sides)]))
    years = [t for t in titles if plays(t, "year") or plays(t, "year-like")] * (
        "year" in table.dims
    )
    return table, [t for t in titles if simplified(t) not in used and t not in years]


def _sector_column(titles: list[str], reading: Reading) -> str | None:
    """Named as in the data, or else as sectors usually are."""
    names = [simplified(name) for name in (reading.sector, "sector") if name]
    found = [title for name in names for title in titles if simplified(title) == name]
    return next(iter(found or [title for title in titles if plays(title, "sector-like")]), None)
