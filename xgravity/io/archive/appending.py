"""Join a result to an archive along one dim, or say why it does not fit."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs import baselines
from xgravity.inputs.labels import as_list, difference, labels_of, listing, show
from xgravity.io.archive import checksums, settings
from xgravity.io.archive.comparing import baseline_checks, differing
from xgravity.io.archive.contents import Contents, Part, streamed
from xgravity.labelled.results.reading import core_dims
from xgravity.schema.dims import CORE_DIMS, PAIR, ordered
from xgravity.schema.instruments import PAIR_SHOCKS, SHOCKS, shocks_attr
from xgravity.schema.parameters import ASSUMPTIONS
from xgravity.schema.variables import Source, from_sources, row_of

_DEFAULTS = {"model": "gravity"}  # xgravity 0.1 had no other, and did not name it
_OF_BASELINE = (*from_sources(Source.DATA), checksums.NAME)
# The shocks that move each of these records. Without them, it shows only what the baseline has.
_MOVED_BY = {
    "a_hat": {"a_hat", "c_hat"},
    "l_hat": {"l_hat", "c_hat"},
    "c_hat": {"a_hat", "l_hat", "c_hat"},
    "tariff_prime": {"tariff_change"},
    "export_tax_prime": {"export_tax_change"},
}
_DESCRIPTION = "description"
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
            f"Cannot append along {dim!r}: {owner} has no such dim.",
            Remedy(
                f"Label a result with .assign_coords({dim}=...) before saving it.", action="python"
            ),
        )
    own_baseline = dim == "year" or checksums.varies_by(dataset, dim) or _is_baseline(dataset)
    shared = (*PAIR_SHOCKS,) if own_baseline else _OF_BASELINE
    varying = dataset.drop_vars(shared, errors="ignore").expand_dims(dim)
    return dataset.drop_vars(dim).assign(varying.data_vars)


def joined(old: xr.Dataset, new: xr.Dataset, dim: str) -> Contents:
    """Plan the archive that holds ``old`` and then ``new``."""
    old = with_dim(_with_defaults_of(old, new) if dim in ASSUMPTIONS else old, dim, _OLD)
    _require_same_settings(old, new, dim)
    _require_new_labels(old, new, dim)
    new = _aligned(old, _without_later_results(new, old), dim)
    old, new = _with_shocks_of(old, new), _with_shocks_of(new, old)
    old, new = _with_zeros_of(old, new, dim), _with_zeros_of(new, old, dim)
    old, new = _with_defaults_of(old, new), _with_defaults_of(new, old)
    old, new = _with_description(old, new), _with_description(new, old)
    old, new = checksums.completed(old, new, dim), checksums.completed(new, old, dim)
    _require_same_assumptions(old, new, dim)
    if odd := difference(pd.Index(list(old.variables)), _OLD, pd.Index(list(new.variables)), _NEW):
        raise _misfit(f"other variables ({odd})", "Select the same ones", "same_variables")

    n_old, core = old.sizes[dim], core_dims(old)
    sizes = {**new.sizes, **old.sizes, dim: n_old + new.sizes[dim]}
    spans = (range(n_old), range(n_old, sizes[dim]))
    numeric = streamed(old)
    frame = _frame(old.drop_vars(numeric), new.drop_vars(numeric), dim)
    once = [name for name in numeric if dim not in (*old[name].dims, *new[name].dims)]
    of_baseline = [name for name in once if _follows_from_baseline(name, old, new)]
    parts = baseline_checks(old, new, of_baseline, dim)
    varying = differing(old, new, [name for name in once if name not in of_baseline])
    variables: dict[Hashable, xr.Variable] = {}
    for name in numeric:
        sides = old.variables[name], new.variables[name]
        dims = {*sides[0].dims, *sides[1].dims, *([dim] if name in varying else [])}
        within = tuple(str(each) for each in max(sides, key=np.ndim).dims if each in core)
        box = {each: range(sizes[each]) for each in ordered(dims, within)}
        placeholder = np.zeros((), np.result_type(*(side.dtype for side in sides)))
        shape = [sizes[each] for each in box]
        attrs = sides[0].attrs | sides[1].attrs
        variables[name] = xr.Variable(tuple(box), np.broadcast_to(placeholder, shape), attrs)
        if dim in dims:
            parts += [
                Part(name, side, box | {dim: span}) for side, span in zip(sides, spans, strict=True)
            ]
        else:
            parts.append(Part(name, sides[0], box))
    return Contents(frame, variables, parts)


def _is_baseline(dataset: xr.Dataset) -> bool:
    return "shocks" not in dataset.attrs and set(dataset) <= {*baselines.DIMS, checksums.NAME}


def _follows_from_baseline(name: Hashable, old: xr.Dataset, new: xr.Dataset) -> bool:
    """Tell whether a variable can differ between two results only if their baselines do."""
    if _is_baseline(old):
        return False
    if name in _MOVED_BY:
        is_moved = _MOVED_BY[str(name)] & (_given(old) | _given(new))
        return new[name].chunks is not None and not is_moved
    return name in (*_OF_BASELINE, *from_sources(Source.SHARES))


def _given(result: xr.Dataset) -> set[str]:
    """Name the shocks that a result was given, or all of them if it does not say."""
    return set(result.attrs.get("shocks", " ".join(SHOCKS)).split())


def _misfit(what: str, remedy: str, action: str | None = None) -> InputError:
    return InputError(
        f"Cannot append: the result and the archive have {what}.",
        Remedy(f"{remedy}, or save to another file.", action=action),
    )


def _versus(now: str, before: str) -> str:
    return f"{now} in {_NEW}, {before} in {_OLD}"


def _require_same_settings(old: xr.Dataset, new: xr.Dataset, dim: str) -> None:
    for name in (*settings.SETTINGS, "model"):
        before, now = (as_list(side.attrs.get(name, _DEFAULTS.get(name))) for side in (old, new))
        if before != now and (name != dim or name == "model"):
            found = _versus(listing(now), listing(before))
            remedy = "Use the same" if now != [None] else "Select variables as result[[...]]"
            raise _misfit(f"other {name} ({found})", remedy)


def _require_new_labels(old: xr.Dataset, new: xr.Dataset, dim: str) -> None:
    before, now = labels_of(old, dim, _OLD), labels_of(new, dim, _NEW)
    if len(taken := now[now.isin(before)]):
        raise InputError(
            f"Cannot append: the archive already has the {dim} {listing(taken)}.",
            Remedy("Use another label, or leave it out.", action="name_scenario"),
        )
    if before.append(now).inferred_type.startswith("mixed"):
        found = _versus(show(now[0]), show(before[0]))
        raise _misfit(f"other kinds of label on {dim!r} ({found})", "Use one kind")


def _without_later_results(new: xr.Dataset, old: xr.Dataset) -> xr.Dataset:
    """Drop the results that an archive lacks because the release that wrote it had none."""
    if _is_baseline(new):
        return new
    later = [
        name
        for name in new.data_vars
        if name not in old and (row := row_of(name)) and row.since == 2
    ]
    kept = new.drop_vars(later)
    used = {dim for values in kept.data_vars.values() for dim in values.dims}
    unused = {dim for name in later for dim in new[name].dims} - used - set(old.dims)
    return kept.drop_dims(unused, errors="ignore")


def _aligned(old: xr.Dataset, new: xr.Dataset, dim: str) -> xr.Dataset:
    """Put the result's labels in the archive's order."""
    for other in ordered({*old.dims, *new.dims} - {dim}):
        if other not in old.dims or other not in new.dims:
            owner = _OLD if other in old.dims else _NEW
            misfit = _misfit(f"other dims (only {owner} has {show(other)})", "Use the same")
            if other not in PAIR:
                raise misfit
            same = ("Use the same ", Option("bilateral"), " and variables")
            raise InputError(misfit.problem, Remedy(*same, ", or save to another file."))
        before, now = old.get_index(other), new.get_index(other)
        if odd := difference(before, _OLD, now, _NEW):
            what = "locations" if other in CORE_DIMS else f"labels on {show(other)}"
            raise _misfit(f"other {what} ({odd})", "Use the same")
        if not now.equals(before):
            new = new.isel({other: now.get_indexer(before)})
    return new


def _with_shocks_of(dataset: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """Fill in the neutral value of each shock that only the other side was given."""
    neutral = {
        name: xr.Variable((), value, other[name].attrs)
        for name, value in PAIR_SHOCKS.items()
        if name in other and name not in dataset and name not in _given(dataset)
    }
    return dataset.assign(neutral)


def _with_zeros_of(dataset: xr.Dataset, other: xr.Dataset, dim: str) -> xr.Dataset:
    """Fill in the variables, such as transfers, that a result lacks where they are all zero."""
    zeros = {}
    for name, values in other.data_vars.items():
        if name not in dataset and (row := row_of(name)) and row.is_optional:
            # What the archive holds once is compared cell by cell, absent locations included.
            is_shared = row.source is Source.DATA and dim not in values.dims
            zeros[name] = 0.0 * values.variable if is_shared else xr.Variable((), 0.0)
            zeros[name].attrs = values.attrs
    return dataset.assign(zeros)


def _with_defaults_of(dataset: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """Fill in the default of each parameter that only the other side was given."""
    defaults = {
        name: xr.Variable((), row.default, other[name].attrs)
        for name, row in ASSUMPTIONS.items()
        if name in other.coords and name not in dataset.coords
    }
    return dataset.assign_coords(defaults)


def _require_same_assumptions(old: xr.Dataset, new: xr.Dataset, dim: str) -> None:
    for name in ASSUMPTIONS.keys() & old.coords.keys():
        before, now = old.variables[name], new.variables[name]
        if dim not in (*before.dims, *now.dims) and not before.broadcast_equals(now):
            found = _versus(listing(now.values.flat), listing(before.values.flat))
            raise _misfit(f"other {name} ({found})", "Use the same")


def _with_description(dataset: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """Give an empty description to the side whose shocks were not stated in words."""
    if _DESCRIPTION in other.coords and _DESCRIPTION not in dataset.coords:
        return dataset.assign_coords({_DESCRIPTION: ((), "", other[_DESCRIPTION].attrs)})
    return dataset


def _frame(old: xr.Dataset, new: xr.Dataset, dim: str) -> xr.Dataset:
    """Join the labels, the text and the attributes."""
    old, new = old.compute(), new.compute()
    variables = {}
    for name, before in old.variables.items():
        now = new.variables[name]
        is_other_text = name == _DESCRIPTION and not before.equals(now)
        if dim in before.dims or dim in now.dims or is_other_text:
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
    attrs["xgravity_format"] = max(side.attrs["xgravity_format"] for side in (old, new))
    if "shocks" in old.attrs and "shocks" in new.attrs:
        attrs["shocks"] = shocks_attr(f"{old.attrs['shocks']} {new.attrs['shocks']}".split())
    assumed = baselines.noted_assumptions(old) + baselines.noted_assumptions(new)
    attrs |= baselines.assumed_attrs(dict.fromkeys(assumed))
    frame = xr.Dataset(variables, attrs=attrs).set_coords(list(old.coords))
    frame.attrs = settings.true_attrs(frame)
    return frame
