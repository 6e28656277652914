"""Files to write: checked before any work is done, and never replaced in silence."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from xgravity.cli.messages import say
from xgravity.errors import InputError
from xgravity.io.archive.opening import open_archive
from xgravity.io.archive.save import save
from xgravity.io.files import destination
from xgravity.labelled.labels import listing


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


def save_archive(result: xr.Dataset, path: Path, overwrite: bool) -> None:
    with replacing(path):
        save(result, path)


def append_to_archive(result: xr.Dataset, path: Path) -> str:
    """Add years if they are all new, and otherwise scenarios. Tell what was added."""
    with open_archive(path) as archive:
        has_years = "year" in archive.coords and "year" in result.coords
        dim = "year" if has_years and not result.year.isin(archive.year).any() else "scenario"
        if dim not in archive.coords or dim not in result.coords:
            raise InputError(
                f"--append adds scenarios or years, but {'this run' if dim in archive else path} "
                "has no named scenario. Solve it with --scenario NAME."
            )
    save(result, path, append=dim)
    return f"the {dim}(s) {listing(result[dim].values)}"


def _contents(path: Path) -> str:
    try:
        archive = open_archive(path)
    except (InputError, OSError):
        return ""
    with archive:
        dims = [dim for dim in ("scenario", "year") if dim in archive.coords]
        held = [f"the {dim}(s) {listing(archive[dim].values.ravel())}" for dim in dims]
    return f", which held {' for '.join(held) or 'an archive'}"
