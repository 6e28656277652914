"""Shocks that a table holds, scenario by scenario."""

from collections.abc import Hashable, Iterator
from pathlib import Path

import xarray as xr

from xgravity.cli.data import Source
from xgravity.cli.side_files import read_shocks
from xgravity.cli.solve.running import Data
from xgravity.cli.solve.shock_options import Shock
from xgravity.inputs.labels import listing, nearest
from xgravity.inputs.notices import warn
from xgravity.schema.dims import PAIR
from xgravity.schema.instruments import PAIR_SHOCKS

_MEANINGS = {
    "partial": "partial effects of {}",
    "tau_hat": "iceberg costs multiplied by {}",
    "tariff_change": "tariffs changed by {} percentage points",
}


def from_columns(names: list[str], source: Source) -> Iterator[Shock]:
    """``--partial``."""
    columns = source.chosen_years(source.columns(names))
    for name in names:
        arrays = {"partial": columns[name]}
        yield Shock(name, arrays, f"{_describe(arrays)}, from the column {name!r}")


def from_file(path: Path, whole: Data, source: Source, both_ways: bool | None) -> Iterator[Shock]:
    """``--shocks``. ``whole`` has all years of the data."""
    table, unused = read_shocks(path, whole, source.reading, both_ways)
    for title in unused:
        if meant := nearest(title, [*PAIR_SHOCKS, "scenario", "year", "sector"], 0.6):
            warn(f"The column {title!r} of {path} changes nothing. Did you mean {meant!r}?")
    table = source.chosen_years(table) if "year" in table.dims else table
    if "scenario" not in table.dims:
        table = table.expand_dims(scenario=[path.name.split(".")[0] or path.name])
    # A row that gives one kind of shock may leave the others empty.
    is_given = (
        xr.Dataset({k: _changes(k, a) for k, a in table.items()}).to_dataarray().any("variable")
    )
    table = table.fillna({kind: PAIR_SHOCKS[str(kind)] for kind in table}).where(is_given, table)

    if source.reading.duplicates == "sum":
        _warn_of_merged(path, is_given, source.reading.renamed)

    origin = f"{path}{f' (without its {listing(unused)})' * bool(unused)}"
    ways = "both ways" if both_ways else "one way"
    for name in table.scenario.values:
        arrays = {str(kind): a.sel(scenario=name, drop=True) for kind, a in table.items()}
        if "year" in table.dims:
            _warn_of_quiet_years(f"Scenario {str(name)!r} of {path}", is_given.sel(scenario=name))
        story = f"{_describe(arrays)}, from {origin}, where each row holds {ways}"
        yield Shock(str(name), arrays, story, f"@{path}")


def _warn_of_merged(path: Path, is_given: xr.DataArray, renamed: dict[str, str | None]) -> None:
    shocked = {
        str(x) for dim in PAIR for x in is_given[dim].values[_anywhere(is_given, dim).values]
    }
    targets = (new for old, new in renamed.items() if new and old.casefold() != new.casefold())
    if merged := [new for new in dict.fromkeys(targets) if new in shocked]:
        warn(
            f"If --relabel merges locations into {listing(merged)}, a row of {path} for one of "
            "them holds for all. To shock members apart, report them together with --group."
        )


def _warn_of_quiet_years(owner: str, is_given: xr.DataArray) -> None:
    if len(quiet := is_given.year.values[~_anywhere(is_given, "year").values]):
        warn(
            f"{owner} changes nothing in {listing(quiet)}: a row holds for its own year alone. "
            "Without the column of years, it holds for all."
        )


def _describe(arrays: dict[str, xr.DataArray]) -> str:
    told = []
    for kind, array in arrays.items():
        if not (changed := _changes(kind, array)).any():
            continue
        values = array.values[changed.values] * (100 if kind == "tariff_change" else 1)
        ends = (
            format(end, "g" if kind == "tau_hat" else "+g") for end in (values.min(), values.max())
        )
        text = _MEANINGS[kind].format(" to ".join(dict.fromkeys(ends)))
        text += f" on {int(_anywhere(changed, *PAIR).sum()):,} route(s)"
        if "sector" in array.dims:
            text += f" in {int(_anywhere(changed, 'sector').sum()):,} sector(s)"
        told.append(text)
    return " and ".join(told) or "no change"


def _changes(kind: Hashable, array: xr.DataArray) -> xr.DataArray:
    return array.notnull() & (array != PAIR_SHOCKS[str(kind)])


def _anywhere(mask: xr.DataArray, *kept: str) -> xr.DataArray:
    return mask.any([dim for dim in mask.dims if dim not in kept])
