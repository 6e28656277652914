"""Read the ``[data]`` of a study file."""

import inspect
from dataclasses import fields
from functools import partial
from typing import Any

import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs import baselines
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.io.archive.studies import read_archived
from xgravity.io.read.values import read_pairs
from xgravity.io.rules.documents import located, require_known, typed
from xgravity.io.rules.names import Names, labels_of_data
from xgravity.io.rules.values import form_of, read_value
from xgravity.prepare.baseline import baseline
from xgravity.studies.data import Data, Source, archive_kind
from xgravity.studies.options import PAIR_OPTIONS, reader_options
from xgravity.studies.values import UNLISTED, Files, as_array

_OPTIONS = [option.name for option in fields(Source) if option.name != "paths"]
# The other arguments of `baseline`, each of which may come from a file of its own.
_BESIDE = dict(list(inspect.signature(baseline).parameters.items())[1:])


def read_data(table: dict[str, Any], files: Files) -> tuple[Data, Source, bool]:
    """Return the data of all years, their source, and whether they were read from tables."""
    require_known(table, dict.fromkeys(["path", *_OPTIONS, *_BESIDE]))
    if not (named := table.get("path")):
        raise InputError("There is no path.", 'Name the data, as in path = "trade.csv".')
    named = named if isinstance(named, list) else [named]
    beside = {key: value for key, value in table.items() if key in _BESIDE}
    if isinstance(beside.get("tariff"), str):
        del beside["tariff"]  # a column of the same files, which the source reads
    options = {key: table[key] for key in _OPTIONS if key in table and key not in beside}
    source = Source([files.path("path", name) for name in named], **reader_options(options))

    if archive_kind(source.paths[0]) == "result":
        _require_alone(table, len(named))
        return read_archived(source.paths[0]).arguments["flows"], source, False
    if (data := source.saved()) is not None:
        _require_alone(table, len(named))
    else:
        tables = source.tables()
        for key, given in beside.items():
            with located(f"the key {key}"):
                tables[key] = _argument(key, given, tables["flows"], source, files)
        data = source.assembled(tables)
    data.encoding["source"] = ", ".join(map(str, named))
    return data, source, True


def _require_alone(table: dict[str, Any], n_paths: int) -> None:
    if n_paths > 1:
        raise InputError("An archive holds all its data.", "Give its path alone.")
    for key in table.keys() - {"path", "year"}:
        raise InputError(f"An archive holds all its data, which {key} cannot change.", "Delete it.")


def _argument(key: str, given: Any, flows: xr.DataArray, source: Source, files: Files) -> Any:
    if isinstance(_BESIDE[key].default, bool):
        return typed(key, given, bool)
    if type(given) in (int, float):
        return given
    is_by_route = baselines.DIMS.get(key) == baselines.DIMS["X"]
    if is_by_route and isinstance(given, str):
        return source.columns([given])[given]
    if form_of(given) != "file":
        raise InputError(f'Give it as {{ file = "{key}.csv", column = "{key}" }}.')
    given = {"column": key} | given
    if not is_by_route or "keys" in given:
        names = Names({}, labels_of_data(flows))
        value = read_value(given, names, partial(files.value, flows, names), None, is_by_route)
        array = as_array(value, "importer" if is_by_route else "location")
        return array.fillna(0) if is_by_route else array
    require_known(given, ["file", "column", *PAIR_OPTIONS])
    options = reader_options({name: given[name] for name in PAIR_OPTIONS if name in given})
    path, column = files.path("file", given["file"]), typed("column", given["column"], str)
    options.setdefault("symmetric", False)
    rates = read_pairs(path, column, fill=UNLISTED, like=flows, **options)[column]
    is_listed = rates != UNLISTED
    has_rows = is_listed.any([dim for dim in rates.dims if dim != "importer"])
    if key == "tariff" and not has_rows.all():
        warn(
            f"{path.name} has no rows for the importer(s) "
            f"{listing(has_rows.importer[~has_rows].values)}, whose tariffs count as zero.",
            "Add their rates, with a row of zero where there are none.",
        )
    return rates.where(is_listed, 0.0)
