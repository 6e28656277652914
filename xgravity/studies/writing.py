"""Write a study file, from an archive or from the arguments of `solve`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from xgravity.change.values import Table
from xgravity.errors import InputError
from xgravity.io.archive import contents, studies
from xgravity.io.archive.folder import Folder
from xgravity.io.archive.vouching import array_variables
from xgravity.io.archive.writing import write
from xgravity.io.files import destination, drafting, publish
from xgravity.io.rules.documents import section
from xgravity.io.rules.names import labels_of_data
from xgravity.io.rules.values import ValueWriter, by_label
from xgravity.io.rules.writing import RuleWriter
from xgravity.schema.parameters import ELASTICITIES


def write_study(archive: Path, path: Path, overwrite: bool = False) -> list[Path]:
    """Write the study file that solves an archive again. It takes its data from that archive."""
    arguments = studies.read_archived(archive).arguments
    target = _destination(path, overwrite)
    try:
        named = Path(os.path.relpath(archive.resolve(), target.parent)).as_posix()
    except ValueError:  # They are on two drives.
        named = archive.resolve().as_posix()
    source = arguments["flows"].encoding.get("source")
    notes = [
        f"The study of {archive.name}.",
        *([f"Its data came from {source}."] if source else []),
    ]
    comment = "".join(f"# {' '.join(note.split())}\n" for note in notes)
    _write(target, comment + _text(arguments, {"path": named}, ValueWriter(named)))
    return [path]


def write_study_file(
    arguments: Mapping[str, Any], path: Path, data: Mapping[str, Any], overwrite: bool = False
) -> list[Path]:
    """Write a study whose ``[data]`` has these keys. Large arrays go into a file beside it."""
    target, beside = _destination(path, overwrite), path.with_suffix(".values.nc")
    values = ValueWriter(beside.name)
    text = _text(arguments, data, values)
    if values.arrays:
        _write_arrays(destination(beside, overwrite), values.arrays)
    _write(target, text)
    return [path, beside] if values.arrays else [path]


def _destination(path: Path, overwrite: bool) -> Path:
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path} is no name for a study file.", "End it in .toml.")
    return destination(path, overwrite)


def _text(arguments: Mapping[str, Any], data: Mapping[str, Any], values: ValueWriter) -> str:
    labels = labels_of_data(arguments["flows"]).values()
    rules = RuleWriter(arguments["change"], (label for own in labels for label in own), values)
    settings = {
        name: _elasticity(value) if name in ELASTICITIES else value
        for name, value in arguments.items()
        if name not in ("flows", "change") and value is not None
    }
    head = [section("", settings | rules.settings()), section("[data]", data)]
    return "\n\n".join([*head, *rules.sections()]) + "\n"


def _elasticity(value: Any) -> Any:
    if isinstance(value, Mapping):
        return by_label(list(value), list(value.values()))
    if not isinstance(value, xr.DataArray):
        return value
    if value.dims == ("sector",):
        return by_label(value.get_index("sector").tolist(), value.to_numpy().tolist())
    labels = {str(dim): own.tolist() for dim, own in Table(value).labels.items()}
    return {"dims": list(value.dims), "labels": labels, "array": value.to_numpy().tolist()}


def _write(target: Path, text: str) -> None:
    with drafting(target) as draft:
        draft.write_text(text, "utf-8")


def _write_arrays(target: Path, arrays: Mapping[str, Any]) -> None:
    group = contents.whole(xr.Dataset(array_variables(arrays)))
    folder = Folder(target)
    with folder.claimed(keep_pieces=False):
        planned = contents.whole(xr.Dataset()).with_group(studies.STUDY, group)
        write(planned, folder, None, resume=False, progress=False)
        publish(folder.complete, target)
