"""Find the study that a result can vouch for, and add it to what an archive will hold."""

import inspect
from collections.abc import Hashable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xgravity._version import __version__
from xgravity.change.combining import Change, sweeps
from xgravity.errors import InputError
from xgravity.inputs.groups import as_items
from xgravity.inputs.notices import warn
from xgravity.io.archive import appending, contents, studies
from xgravity.io.archive.comparing import is_equal
from xgravity.io.archive.contents import Contents
from xgravity.io.archive.opening import Origin, open_archive
from xgravity.io.archive.studies import Held
from xgravity.io.handles import version_of
from xgravity.io.rules.documents import section
from xgravity.io.rules.reading import Changes
from xgravity.io.rules.values import ValueWriter
from xgravity.io.rules.writing import RuleWriter
from xgravity.labelled.results.record import BesideArrays, Likeness, NoStudyError, Record, rider_of
from xgravity.labelled.solve import model_of, solve
from xgravity.models.search import DEFAULT_MAX_ITER
from xgravity.schema.dims import DESCRIPTION
from xgravity.schema.parameters import ELASTICITIES

Found = Held | NoStudyError | None  # None where there never was a study

# The options that the numbers depend on. The others are about arrays and the machine.
_OPTIONS = ("deficits", "bilateral", "errors", "method", "tol", "max_iter")


def study_of(result: Any, files: ExitStack) -> Found:
    """Return a result's study, or why it has lost it. ``files`` closes what had to be opened."""
    result = result.to_dataset(name="values") if isinstance(result, xr.DataArray) else result
    try:
        if isinstance(rider := rider_of(result), Record):
            rider.likeness.require(result)
            held = _from_record(rider)
        elif isinstance(rider, Origin) and DESCRIPTION in result.coords:
            held = _from_archive(rider, result, files)
        elif isinstance(rider, BesideArrays):
            raise NoStudyError("some of its shocks were given as arrays, beside the Changes")
        else:
            return None
        return _named(replace(held, data=_storable(held.data)), result)
    except NoStudyError as error:
        return error


def identity(found: Found) -> Hashable:
    """Return what sets the work of writing a study apart from other work."""
    if not isinstance(found, Held):
        return None
    return tuple(str(values.chunks and values.data.name) for values in found.data.values())


def with_study(planned: Contents, found: Found, result: xr.Dataset) -> Contents:
    """Add a study to a new archive of this result."""
    try:
        if isinstance(found, Held):
            return _added(planned, found, _data_beside(found.data, result, planned))
    except NoStudyError as error:
        found = error
    return planned if found is None else _lacking(planned, str(found))


def with_joined_study(
    planned: Contents, found: Found, path: Path, old: xr.Dataset, dim: str, files: ExitStack
) -> Contents:
    """Add the study of the archive ``old`` and of a result that is appended to it."""
    try:
        held = _named(files.enter_context(studies.opened_study(path, old)), old)
    except NoStudyError as error:
        reason = f"a result was appended to an archive that had none, as {error}"
        return planned if found is None else _lacking(planned, reason)
    try:
        if not isinstance(found, Held):
            raise found or NoStudyError("its shocks were not stated as Changes")
        before = _storable(held.data)
        if dim in before.coords or dim in found.data.coords:
            data = _data_along(before, found.data, dim)
        elif _is_same_data(before, found.data):
            data = _data_beside(before, old, planned)
        else:
            raise NoStudyError("its data are not the archive's")
        return _added(planned, _joined(held, found, dim), data)
    except NoStudyError as error:
        reason = f"a result was appended that cannot be solved with the rest, as {error}"
        warn(
            f"{path.name} will no longer hold its study, because {reason}.",
            "To keep studies, save such results in files of their own.",
        )
        return _lacking(planned, reason)


def _from_record(record: Record) -> Held:
    parameters, options = inspect.signature(solve).parameters, {}
    for name in _OPTIONS:
        value, default = getattr(record.options, name), parameters[name].default
        if value != default or name == "deficits":
            options[name] = int(value) if default is None else type(default)(value)
    changes = record.change
    if isinstance(changes, dict):
        changes = dict(zip(as_items(list(changes), "change"), changes.values(), strict=True))
    return Held(record.data(model_of), changes, options, record.source)


def _from_archive(origin: Origin, result: xr.Dataset, files: ExitStack) -> Held:
    if not origin.path.is_file() or version_of(origin.path) != origin.version:
        raise NoStudyError(f"its result came from {origin.path.name}, which has changed since")
    archive = files.enter_context(open_archive(origin.path))
    held = files.enter_context(studies.opened_study(origin.path, archive))
    Likeness.of(archive, is_in_memory=False).require(result)
    return held


def _named(held: Held, result: xr.Dataset) -> Held:
    """Name a single Change after the one label of ``scenario`` that its result was given."""
    labels = result.coords.get("scenario")
    if isinstance(held.changes, Change) and labels is not None and labels.size == 1:
        is_own = "scenario" in held.data.dims or sweeps(held.changes, "scenario")
        if not is_own and "scenario" not in held.data.coords:
            return replace(held, changes={as_items(labels, "scenario")[0]: held.changes})
    return held


def _storable(data: xr.Dataset) -> xr.Dataset:
    """Return the data without the notes that netCDF cannot hold, which no number depends on."""
    notes = [
        name
        for name, coord in data.coords.items()
        if name not in data.dims and coord.ndim and coord.dtype == object
    ]
    try:
        return contents.storable(data.drop_vars(notes))
    except InputError as error:
        raise NoStudyError(f"its data could not be stored ({error.problem})") from None


def _joined(old: Held, new: Held, dim: str) -> Held:
    changes = old.changes
    if dim == "scenario" and isinstance(changes, dict) and isinstance(new.changes, dict):
        changes = changes | new.changes
    elif changes != new.changes:
        raise NoStudyError(f"its rules are not the archive's, and only its {dim} may differ")
    elif dim not in (*ELASTICITIES, *old.data.coords):
        raise NoStudyError(f"neither the data nor the rules say what each {dim} stands for")
    options, both = old.options | new.options, (old.options, new.options)
    if "max_iter" in options:
        options["max_iter"] = max(one.get("max_iter", DEFAULT_MAX_ITER) for one in both)
    if any(old.options.get(name) != new.options.get(name) for name in ("deficits", "method")):
        raise NoStudyError("its options are not the archive's")
    sources = dict.fromkeys(filter(None, [*(old.source or "").split("; "), new.source]))
    return Held(old.data, changes, options, "; ".join(sources) or None)


def _is_same_data(old: xr.Dataset, new: xr.Dataset) -> bool:
    """Compare what is in memory. The checksums of the results cover the rest as it is computed."""
    if set(old.data_vars) != set(new.data_vars) or dict(old.sizes) != dict(new.sizes):
        return False
    new = new.reindex({dim: old.get_index(dim) for dim in old.dims if dim in old.xindexes})
    eager = (name for name, values in new.items() if values.chunks is None)
    return all(is_equal(old.variables[name], new.variables[name]) for name in eager)


def _data_along(old: xr.Dataset, new: xr.Dataset, dim: str) -> Contents:
    try:
        return appending.joined(old, appending.with_dim(new, dim, "the data"), dim)
    except InputError as error:
        raise NoStudyError(f"its data do not fit the archive's ({error.problem})") from None


def _data_beside(data: xr.Dataset, result: xr.Dataset, planned: Contents) -> Contents:
    """Plan the data, without the variables that the archive takes unaltered from ``result``."""

    def is_held(name: Hashable, own: xr.Variable) -> bool:
        theirs, written = result.variables.get(name), planned.variables.get(name)
        if theirs is None or written is None or own.chunks or theirs.chunks:
            return False
        return (
            list(own.sizes.items()) == list(written.sizes.items()) == list(theirs.sizes.items())
            and all(data.get_index(dim).equals(result.get_index(dim)) for dim in own.dims)
            and own.dtype == theirs.dtype
            and is_equal(own, theirs, rtol=0)
        )

    shared = [str(name) for name in data.data_vars if is_held(name, data.variables[name])]
    attrs = {studies.IN_RESULT: " ".join(shared)} if shared else {}
    return contents.whole(data.drop_vars(shared).assign_attrs(attrs))


def _added(planned: Contents, held: Held, data: Contents) -> Contents:
    text, arrays = _written(held.changes, held.options)
    attrs = {"xgravity_version": __version__, studies.SOURCE: held.source}
    variables = {studies.TEXT: xr.Variable((), text, {"long_name": "rules and options, in TOML"})}
    study = xr.Dataset(variables | array_variables(arrays), attrs=attrs)
    study.attrs = {name: value for name, value in attrs.items() if value}
    return planned.with_group(studies.STUDY, contents.whole(study)).with_group(studies.DATA, data)


def array_variables(arrays: Mapping[str, np.ndarray]) -> dict[str, xr.Variable]:
    """Give the arrays of rules dims. Their labels stand in the text, and may differ in each."""
    return {
        name: xr.Variable([f"axis{n}_{size}" for n, size in enumerate(values.shape)], values)
        for name, values in arrays.items()
    }


def _written(changes: Changes, options: dict[str, Any]) -> tuple[str, dict[str, np.ndarray]]:
    """Write the rules, and make sure that they read back as they are."""
    values = ValueWriter()
    try:
        rules = RuleWriter(changes, (), values)
        text = "\n\n".join([section("", options | rules.settings()), *rules.sections()]) + "\n"
        text.encode()
        if studies.parsed(text, values.arrays)[0] == changes:
            return text, values.arrays
    except ValueError as error:
        raise NoStudyError(f"its rules could not be written ({error})") from None
    raise NoStudyError("its rules could not be written exactly")


def _lacking(planned: Contents, reason: str) -> Contents:
    note = xr.Dataset(attrs={studies.LACKING: reason})
    return planned.with_group(studies.STUDY, contents.whole(note))
