"""Read the study that an archive holds beside a result of Changes.

The group ``provenance/study`` has the rules and options as the text of a study file, and the
large arrays that they name. ``provenance/data`` has the data, but for those variables that the
result holds unaltered. The elasticities are the result's own coordinates.
"""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs.groups import Group
from xgravity.io.archive import conventions
from xgravity.io.archive.checksums import GROUP
from xgravity.io.archive.opening import open_archive
from xgravity.io.handles import open_netcdf
from xgravity.io.rules import reading
from xgravity.io.rules.names import Names
from xgravity.io.rules.reading import Changes, RuleReader
from xgravity.labelled.results.record import NoStudyError
from xgravity.platforms import memory_free
from xgravity.schema.dims import DESCRIPTION
from xgravity.schema.parameters import ELASTICITIES

STUDY, DATA = f"{GROUP}/study", f"{GROUP}/data"
TEXT = "rules"  # the variable that holds the study file
LACKING = "lacking"  # the attribute that says why there is no study
IN_RESULT = "in_result"  # the attribute that lists the data which only the result holds
SOURCE = "data_source"


@dataclass(frozen=True)
class Held:
    """A study as an archive holds it."""

    data: xr.Dataset  # plain flows are its only variable, X
    changes: Changes
    options: dict[str, Any]
    source: str | None
    groups: dict[str, Group] = field(default_factory=dict)


class Archived(NamedTuple):
    arguments: dict[str, Any]  # of `solve`
    groups: dict[str, Group]


def read_archived(path: Path) -> Archived:
    """Read an archive's study into memory. Data that would crowd it stay on disk, lazily."""
    try:
        with open_archive(path) as archive, opened_study(path, archive) as held:
            is_large = 4 * held.data.nbytes > memory_free()
            data: Any = held.data.chunk("auto") if is_large else held.data.load()
            elasticities = {name: _elasticity(archive, name) for name in ELASTICITIES}
    except NoStudyError as error:
        raise InputError(
            f"{path} does not hold its data and rules, because {error.problem}.",
            "Only the whole result of a study file or of other rules keeps them. Solve again from "
            "the data, and save the result as it comes.",
            Remedy("Its numbers still open with xg.open_archive.", action="open_archive"),
        ) from None
    data = (data if "tariff" in data else data.X.rename("flows")).drop_encoding()
    if held.source:
        data.encoding["source"] = held.source
    arguments = {"flows": data, "change": held.changes, **elasticities, **held.options}
    return Archived(arguments, held.groups)


@contextmanager
def opened_study(path: Path, archive: xr.Dataset) -> Iterator[Held]:
    """Open the study of an open archive. Its data are read when they are used."""
    try:
        study = open_netcdf(path, group=STUDY)
    except (OSError, KeyError):
        raise NoStudyError(_why_none(archive)) from None
    with study:
        if TEXT not in study:
            raise NoStudyError(study.attrs.get(LACKING, "another program has taken them out"))
        arrays = {name: values.to_numpy() for name, values in study.items() if name != TEXT}
        changes, options, groups = parsed(str(study[TEXT].item()), arrays)
    with open_netcdf(path, group=DATA) as group:
        data = group.copy(deep=False)
        conventions.restore(data)
        shared = data.attrs.pop(IN_RESULT, "").split()
        _require_whole(archive, data, changes, shared)
        data = data.assign({name: archive.variables[name] for name in shared})
        yield Held(data, changes, options, study.attrs.get(SOURCE), groups)


def parsed(
    text: str, arrays: Mapping[Any, np.ndarray]
) -> tuple[Changes, dict[str, Any], dict[str, Group]]:
    """Return the Changes, the options and the groups of an archive's text."""
    document = tomllib.loads(text)
    names = Names(document.get("groups", {}), {})
    changes = RuleReader(document, names, lambda given, *_: arrays[given["array"]]).changes()
    options = {key: value for key, value in document.items() if key not in reading.KEYS}
    return changes, options, {k: one for k, one in names.groups.items() if isinstance(one, Group)}


def stored_array(path: Path, name: str) -> np.ndarray:
    """Read one of the arrays that the rules of a study name."""
    try:
        with open_netcdf(path, group=STUDY) as study:
            return study[name].to_numpy()
    except (OSError, KeyError):
        raise InputError(
            f"{path} has no array {name!r}, so it is not the file that this study was written for.",
            "Restore that file, or write the study file again.",
        ) from None


def _why_none(archive: xr.Dataset) -> str:
    if "shocks" not in archive.attrs:
        return "it holds data or a part of a result, and no whole result"
    if DESCRIPTION not in archive.coords:
        return "its shocks were not stated as Changes, or an older xgravity wrote it"
    return "its result had been pickled, or another program has copied it without its groups"


def _require_whole(
    archive: xr.Dataset, data: xr.Dataset, changes: Changes, shared: list[str]
) -> None:
    """Refuse a file that a tool for netCDF has cut, which keeps the groups as they were."""
    labels = {dim: data.get_index(dim).tolist() for dim in ("sector", "year") if dim in data.dims}
    labels["location"] = data.get_index("exporter").tolist()
    if isinstance(changes, dict):
        labels["scenario"] = list(changes)
    if lost := [name for name in (*shared, *ELASTICITIES) if name not in archive.variables]:
        raise NoStudyError(f"another program has taken {lost[0]!r} out of it")
    for dim, own in labels.items():
        found = archive.coords.get(dim)
        if found is None or set(pd.Index(np.ravel(found)).tolist()) != set(own):
            raise NoStudyError(f"another program has changed its labels on {dim!r}")


def _elasticity(archive: xr.Dataset, name: str) -> Any:
    values = archive.variables[name]
    if values.dims in ((), (name,)):
        return values.to_numpy().tolist()
    labels = {dim: archive[dim].to_numpy() for dim in values.dims if dim in archive.xindexes}
    return xr.DataArray(values.to_numpy(), labels, values.dims)
