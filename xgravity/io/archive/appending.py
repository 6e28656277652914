"""Join a result to an archive along one dim, or say why it does not fit."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs import baselines
from xgravity.inputs.labels import as_list, difference, labels_of, listing, show
from xgravity.io.archive import checksums
from xgravity.io.archive.contents import Contents, Part, streamed
from xgravity.io.archive.slabs import slabs
from xgravity.labelled.results.reading import COMPARED, core_dims
from xgravity.schema.dims import CORE_DIMS, PAIR, ordered
from xgravity.schema.instruments import PAIR_SHOCKS, SHOCKS, shocks_attr
from xgravity.schema.variables import Source, from_sources

_SETTINGS = ("deficits", "method", "tol", "reference", "level", "bounds", COMPARED, "model")
_DEFAULTS = {"model": "gravity"}  # xgravity 0.1 had no other, and did not name it
_OF_BASELINE = (*from_sources(Source.DATA), checksums.NAME)
_OLD, _NEW = "the archive", "the result"


def with_dim(dataset: xr.Dataset, dim: str, owner: str) -> xr.Dataset:
    """Turn a single selected label back into a dim."""
    if dim in core_dims(dataset):
        what = "locations" if dim in CORE_DIMS else "a baseline's sectors and locations"
        raise InputError(f"Cannot append along {dim!r}: {what} are solved together.")
    if dim in dataset.dims:
        return dataset
    if dim not in dataset.coords or dataset[dim].ndim:
        raise InputError(
            f"Cannot append along {dim!r}: {owner} has no such dim. Label a result with "
            f".assign_coords({dim}=...) before saving it."
        )
    own_baseline = dim == "year" or checksums.varies_by(dataset, dim) or _is_baseline(dataset)
    shared = (*PAIR_SHOCKS,) if own_baseline else _OF_BASELINE
    varying = dataset.drop_vars(shared, errors="ignore").expand_dims(dim)
    return dataset.drop_vars(dim).assign(varying.data_vars)


def joined(old: xr.Dataset, new: xr.Dataset, dim: str) -> Contents:
    old = with_dim(old, dim, _OLD)
    _require_same_settings(old, new)
    _require_new_labels(old, new, dim)
    new = _aligned(old, new, dim)
    old, new = _with_shocks_of(old, new), _with_shocks_of(new, old)
    old, new = checksums.completed(old, new, dim), checksums.completed(new, old, dim)
    if odd := difference(pd.Index(list(old.variables)), _OLD, pd.Index(list(new.variables)), _NEW):
        raise _misfit(f"other variables ({odd})", "Select the same ones")

    n_old, core = old.sizes[dim], core_dims(old)
    sizes = {**new.sizes, **old.sizes, dim: n_old + new.sizes[dim]}
    spans = (range(n_old), range(n_old, sizes[dim]))
    numeric = streamed(old)
    frame = _frame(old.drop_vars(numeric), new.drop_vars(numeric), dim)
    variables: dict[Hashable, xr.Variable] = {}
    parts = []
    for name in numeric:
        sides = old.variables[name], new.variables[name]
        dims = {*sides[0].dims, *sides[1].dims}
        if dim not in dims and not _equal(*sides):
            if name in _OF_BASELINE and not _is_baseline(old):
                raise _other_baseline(name, dim)
            dims.add(dim)
        within = tuple(str(each) for each in max(sides, key=np.ndim).dims if each in core)
        box = {each: range(sizes[each]) for each in ordered(dims, within)}
        placeholder = np.zeros((), np.result_type(*(side.dtype for side in sides)))
        shape = [sizes[each] for each in box]
        variables[name] = xr.Variable(
            tuple(box), np.broadcast_to(placeholder, shape), sides[0].attrs
        )
        if dim in dims:
            parts += [
                Part(name, side, box | {dim: span}) for side, span in zip(sides, spans, strict=True)
            ]
        else:
            parts.append(Part(name, sides[0], box))
    return Contents(frame, variables, parts)


def _is_baseline(dataset: xr.Dataset) -> bool:
    return "shocks" not in dataset.attrs and set(dataset) <= {*baselines.DIMS, checksums.NAME}


def _other_baseline(name: Hashable, dim: str) -> InputError:
    sign = "checksum, which also covers a theta by sector," if name == checksums.NAME else name
    return _misfit(
        f"other baselines (their {sign} differs)",
        f"Use the same. If each {dim} is meant to have its own, label that input with "
        f".expand_dims({dim}=[...]) before solving",
    )


def _misfit(what: str, remedy: str) -> InputError:
    return InputError(
        f"Cannot append: the result and the archive have {what}. {remedy}, or save to another file."
    )


def _versus(now: str, before: str) -> str:
    return f"{now} in {_NEW}, {before} in {_OLD}"


def _require_same_settings(old: xr.Dataset, new: xr.Dataset) -> None:
    for name in _SETTINGS:
        before, now = (as_list(side.attrs.get(name, _DEFAULTS.get(name))) for side in (old, new))
        if before != now:
            found = _versus(listing(now), listing(before))
            remedy = "Use the same" if now != [None] else "Select variables as result[[...]]"
            raise _misfit(f"other {name} ({found})", remedy)


def _require_new_labels(old: xr.Dataset, new: xr.Dataset, dim: str) -> None:
    before, now = labels_of(old, dim, _OLD), labels_of(new, dim, _NEW)
    if len(taken := now[now.isin(before)]):
        raise InputError(
            f"Cannot append: the archive already has the {dim} {listing(taken)}. Use another "
            "label, or leave it out."
        )
    if before.append(now).inferred_type.startswith("mixed"):
        found = _versus(show(now[0]), show(before[0]))
        raise _misfit(f"other kinds of label on {dim!r} ({found})", "Use one kind")


def _aligned(old: xr.Dataset, new: xr.Dataset, dim: str) -> xr.Dataset:
    """The result in the archive's order."""
    for other in ordered({*old.dims, *new.dims} - {dim}):
        if other not in old.dims or other not in new.dims:
            owner = _OLD if other in old.dims else _NEW
            remedy = "Use the same bilateral= and variables" if other in PAIR else "Use the same"
            raise _misfit(f"other dims (only {owner} has {show(other)})", remedy)
        before, now = old.get_index(other), new.get_index(other)
        if odd := difference(before, _OLD, now, _NEW):
            what = "locations" if other in CORE_DIMS else f"labels on {show(other)}"
            raise _misfit(f"other {what} ({odd})", "Use the same")
        if not now.equals(before):
            new = new.isel({other: now.get_indexer(before)})
    return new


def _with_shocks_of(dataset: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """A shock that was not given is one that changes nothing."""
    given = dataset.attrs.get("shocks", " ".join(SHOCKS)).split()
    neutral = {
        name: xr.Variable((), value, other[name].attrs)
        for name, value in PAIR_SHOCKS.items()
        if name in other and name not in dataset and name not in given
    }
    return dataset.assign(neutral)


def _equal(first: xr.Variable, second: xr.Variable) -> bool:
    """Slab by slab, since either may be large, and only the client can read the archive."""
    if set(first.dims) != set(second.dims):
        return False
    for slab in slabs(first.shape):
        at = dict(zip(first.dims, slab, strict=True))
        a, b = first.isel(at), second.isel(at).transpose(*first.dims)
        if not np.allclose(a.values, b.values, rtol=1e-12, atol=0, equal_nan=True):
            return False
    return True


def _frame(old: xr.Dataset, new: xr.Dataset, dim: str) -> xr.Dataset:
    old, new = old.compute(), new.compute()
    variables = {}
    for name, before in old.variables.items():
        now = new.variables[name]
        if dim in before.dims or dim in now.dims:
            sizes = {**before.sizes, **now.sizes}
            sides = [
                side.variables[name].set_dims(sizes | {dim: side.sizes[dim]}) for side in (old, new)
            ]
            variables[name] = xr.Variable.concat(sides, dim)
        elif before.broadcast_equals(now):
            variables[name] = before
        else:
            found = _versus(listing(now.values.flat), listing(before.values.flat))
            raise _misfit(f"other {name} ({found})", "Use the same")
    attrs = old.attrs | new.attrs
    if "shocks" in old.attrs and "shocks" in new.attrs:
        attrs["shocks"] = shocks_attr(f"{old.attrs['shocks']} {new.attrs['shocks']}".split())
    return xr.Dataset(variables, attrs=attrs).set_coords(list(old.coords))
