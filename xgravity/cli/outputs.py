"""Files to write: checked before any work is done, and never replaced in silence."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from xgravity.cli.printing.messages import say
from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.io.archive.opening import open_archive
from xgravity.io.archive.save import archive_destination, save
from xgravity.io.files import destination


@dataclass(frozen=True)
class Archive:
    """Where results go, if anywhere."""

    path: Path | None
    overwrite: bool
    append: bool = False

    def check(self, inputs: Iterable[Path] = ()) -> None:
        if self.path is not None:
            require_free("--output", self.path, self.overwrite or self.append, inputs)
            archive_destination(self.path)
        elif self.append:
            raise InputError("--append needs an archive to add to. Name it with --output.")

    def write(self, result: xr.Dataset) -> str | None:
        """Save a result, which is streamed if it is lazy. Return a sentence on what was done."""
        if self.path is None:
            return None
        if self.append and destination(self.path).exists():
            dim = _dim_to_extend(self.path, result)
            save(result, self.path, append=dim)
            return f"Added the {dim}(s) {listing(result[dim].values.ravel())} to {self.path}"
        with replacing(self.path):
            save(result, self.path, overwrite=self.overwrite)
        return f"Saved to {self.path}"


def require_free(flag: str, path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    if not (target := destination(path)).exists():
        return
    for source in inputs:
        if source.expanduser().exists() and target.samefile(source.expanduser()):
            raise InputError(f"{flag} would overwrite the data in {source}. Choose another file.")
    if not overwrite:
        raise InputError(f"{path} exists, and --no-overwrite keeps it. Choose another file.")


@contextmanager
def replacing(path: Path) -> Iterator[None]:
    """Say what the writing replaced, once it has."""
    held = _contents(path) if destination(path).exists() else None
    yield
    if held is not None:
        say(f"Replaced {path}{held}.")


def _dim_to_extend(path: Path, result: xr.Dataset) -> str:
    """Choose years if they are all new, and otherwise scenarios."""
    with open_archive(path) as archive:
        has_years = "year" in archive.coords and "year" in result.coords
        if has_years and not np.isin(result.year, archive.year).any():
            return "year"
        for owner, dataset in {"this run": result, path: archive}.items():
            if "scenario" not in dataset.coords:
                raise InputError(
                    f"--append adds scenarios or years, but {owner} has no named scenario. Solve "
                    "it with --scenario NAME."
                )
    return "scenario"


def _contents(path: Path) -> str:
    try:
        archive = open_archive(path)
    except (InputError, OSError):
        return ""
    with archive:
        dims = [dim for dim in ("scenario", "year") if dim in archive.coords]
        held = [f"the {dim}(s) {listing(archive[dim].values.ravel())}" for dim in dims]
    return f", which held {' for '.join(held) or 'an archive'}"
