"""Compare the variables that an archive holds once with those of a result to append."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.io.archive import checksums, pieces
from xgravity.io.archive.contents import Part
from xgravity.io.archive.slabs import slabs

_ROUNDING = 1e-12


class OtherBaselineError(InputError):
    """The result was solved on another baseline than the archive."""


def baseline_checks(
    old: xr.Dataset, new: xr.Dataset, names: Sequence[Hashable], dim: str
) -> list[Part]:
    """Refuse another baseline now, or return the parts that will as the result is computed.

    A lazy baseline may take as long as the result, so it is not computed for this alone.
    """
    checks = []
    for name in names:
        before, now = old.variables[name], new.variables[name]
        if _is_streamed(before, now):
            checks.append(Part(name, now, {}, partial(_require_same, name, dim, before, now.dims)))
        elif not is_equal(before, now):
            raise _other_baseline(name, dim)
    return checks


def differing(old: xr.Dataset, new: xr.Dataset, names: Sequence[Hashable]) -> set[Hashable]:
    """Return those of the variables that differ. The lazy ones are computed in one pass."""
    lazy, found = [], set()
    for name in names:
        before, now = old.variables[name], new.variables[name]
        if _is_streamed(before, now):
            lazy.append(Part(name, now, {}))
        elif not is_equal(before, now):
            found.add(name)
    plan = pieces.group(lazy)

    def receive(number: int, arrays: Sequence[np.ndarray]) -> None:
        for block, values in zip(plan[number], arrays, strict=True):
            part = lazy[block.part]
            if not _matches(old.variables[part.name], part.values.dims, block.starts, values):
                found.add(part.name)

    if plan:
        pieces.compute(lazy, dict(enumerate(plan)), receive)
    return found


def _is_streamed(before: xr.Variable, now: xr.Variable) -> bool:
    return now.chunks is not None and before.chunks is None and set(before.dims) == set(now.dims)


def is_equal(before: xr.Variable, now: xr.Variable, rtol: float = _ROUNDING) -> bool:
    """Compare slab by slab, since either may be large."""
    if set(before.dims) != set(now.dims):
        return False
    if before.chunks is not None and before.data is now.data:  # a checksum that was filled in
        return True
    for slab in slabs(now.shape):
        starts = {dim: cut.start for dim, cut in zip(now.dims, slab, strict=True)}
        if not _matches(before, now.dims, starts, now[slab].to_numpy(), rtol):
            return False
    return True


def _matches(
    stored: xr.Variable,
    dims: tuple[Hashable, ...],
    starts: Mapping[Hashable, int],
    block: np.ndarray,
    rtol: float = _ROUNDING,
) -> bool:
    """Tell whether a block over these dims has the values that are stored at its place."""
    sizes = zip(dims, np.shape(block), strict=True)
    at = {dim: slice(starts[dim], starts[dim] + size) for dim, size in sizes}
    expected = stored.isel(at).compute().transpose(*dims).to_numpy()
    return bool(np.allclose(expected, block, rtol=rtol, atol=0, equal_nan=True))


def _require_same(
    name: Hashable,
    dim: str,
    stored: xr.Variable,
    dims: tuple[Hashable, ...],
    starts: Mapping[Hashable, int],
    block: np.ndarray,
) -> None:
    if not _matches(stored, dims, starts, block):
        raise _other_baseline(name, dim)


def _other_baseline(name: Hashable, dim: str) -> OtherBaselineError:
    sign = "checksum, which also covers a theta by sector," if name == checksums.NAME else name
    return OtherBaselineError(
        f"Cannot append: the result and the archive have other baselines (their {sign} differs).",
        "Use the same, or save to another file.",
        Remedy(
            f"If each {dim} is meant to have its own, label that input with "
            f".expand_dims({dim}=[...]) before solving.",
            action="python",
        ),
    )
