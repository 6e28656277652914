"""Match a rule's value to the labels of the data, so that it can be read at any cell."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xgravity.change.rules import Rule
from xgravity.change.selection import At, Labels
from xgravity.change.values import KEY_DIMS, Keyed, Table
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.groups import Group, labels_in
from xgravity.inputs.labels import listing, nearest, show
from xgravity.numerics.arrays import Integers


@dataclass(frozen=True)
class Lookup:
    """An array, and for each of its dims where each of the data's labels stands in it."""

    data: np.ndarray
    index: dict[Hashable, Integers]

    def at(self, at: At) -> Any:
        """Read the cells at hand. Taking one dim at a time is far quicker than indexing by all."""
        data, ranks = self.data, list[int]()
        for dim, index in self.index.items():
            wanted, axis = index[at[dim]], len(ranks)
            if not wanted.ndim:
                data = data.take(wanted, axis)
                continue
            ranks.append(wanted.ndim)  # which tells the dim's axis, counted from the last
            if wanted.size != data.shape[axis] or (wanted.ravel() != np.arange(wanted.size)).any():
                data = data.take(wanted.ravel(), axis)
        shape = [1] * max(ranks, default=0)
        for rank, size in zip(ranks, data.shape, strict=True):
            shape[-rank] = size
        order = sorted(range(len(ranks)), key=ranks.__getitem__, reverse=True)
        return data.transpose(order).reshape(shape)

    def squeezed(self) -> "Lookup":
        """Drop the dims along which nothing varies, so that a mask does not grow with draws."""
        data, index = self.data, dict(self.index)
        if data.all():
            return _EVERYWHERE
        for axis, dim in reversed(list(enumerate(self.index))):
            if (data == (first := data.take([0], axis))).all():
                data = first.squeeze(axis)
                del index[dim]
        return Lookup(data, index)


_EVERYWHERE = Lookup(np.ones((), bool), {})


@dataclass(frozen=True)
class Values:
    """A value that varies."""

    numbers: Lookup
    named: Lookup  # the cells that it has a number for
    blank: Lookup | None  # those for which the user gave NaN
    by: str | None  # the dim of a dict's keys
    lowest: float  # with the next, NaN if there is no number at all
    highest: float

    @property
    def names_all(self) -> bool:
        return not self.named.index and bool(self.named.data)


def values_of(rule: Rule, labels: Labels, has_years: bool) -> Values:
    """Match a dict or an array. If the rule keeps only some years, it may name any others."""
    value, by = rule.value, None
    if isinstance(value, Keyed):
        by = _dim_of_keys(rule, value, labels, has_years)
        value = _as_table(value, by)
    assert isinstance(value, Table)
    if value.origin and not has_years:
        _require_years_of_panel(value, labels)
        has_years = True

    data, index, widths = value.data, {}, [(0, 0)] * len(value.dims)
    for axis, dim in enumerate(value.dims):
        if dim not in value.labels:
            index[dim] = np.arange(data.shape[axis])
            continue
        own, known = value.labels[dim].tolist(), labels.of(dim)
        if own == list(known):
            index[dim] = np.arange(len(own))
            continue
        if not all(label in known for label in own) and not (dim == "year" and has_years):
            raise _unknown(rule, dim, own, labels)
        position = {label: at for at, label in enumerate(own)}
        index[dim] = np.array([position.get(label, -1) for label in known], np.intp)
        if (index[dim] < 0).any():  # -1 then points at one more entry, which names nothing
            widths[axis] = 0, 1
    lacks_labels = any(after for _, after in widths)
    if not lacks_labels and not np.isnan(value.lowest):
        return Values(Lookup(data, index), _EVERYWHERE, None, by, value.lowest, value.highest)
    blank = np.pad(np.isnan(data) & (not value.is_listed), widths)
    data = np.pad(data, widths, constant_values=np.nan)
    return Values(
        Lookup(data, index),
        Lookup(~np.isnan(data), index).squeezed(),
        Lookup(blank, index).squeezed() if blank.any() else None,
        by,
        np.fmin.reduce(data, axis=None),
        np.fmax.reduce(data, axis=None),
    )


def _require_years_of_panel(value: Table, labels: Labels) -> None:
    own = value.labels["year"]
    if others := [year for year in labels.of("year") if year not in own]:
        raise InputError(
            f"Its values were recovered from a panel without {listing(others)}.",
            "Recover them from all the years that you solve.",
            Remedy("To leave the others unchanged, add .only(years=...).", action="only_years"),
        )


def _unknown(rule: Rule, dim: Hashable, own: Sequence[Hashable], labels: Labels) -> InputError:
    error = labels.unknown(dim, own, rule.verb)
    if dim != "year" or not labels.of("year"):
        return error
    return InputError(
        error.problem,
        *error.remedies,
        Remedy(
            "To use only some of a value's years, select them with years= or .only(years=...). For "
            "stages of a policy on one year's data, use change.sweep(stage={...}).",
            action="some_years",
        ),
    )


def _as_table(value: Keyed, by: str) -> Table:
    counts = [len(key) if isinstance(key, Group) else 1 for key in value.keys]
    keys = np.fromiter(labels_in(value.keys), object)
    if not any(isinstance(one, Table) for one in value.values):
        return Table(xr.DataArray(np.repeat(np.array(value.values, float), counts), {by: keys}))
    parts = [
        one.to_array() if isinstance(one, Table) else xr.DataArray(one) for one in value.values
    ]
    stacked = xr.concat(xr.broadcast(*parts), by, join="outer")
    return Table(
        stacked.isel({by: np.repeat(np.arange(len(parts)), counts)}).assign_coords({by: keys})
    )


def _dim_of_keys(rule: Rule, value: Keyed, labels: Labels, has_years: bool) -> str:
    keys, by = labels_in(value.keys), value.by
    if by is None:
        kinds = [kind for kind in ("location", "sector", "year") if _may_vary(rule, kind)]
        known = {kind: sum(key in labels.of(kind) for key in keys) for kind in kinds}
        fitting = [kind for kind in kinds if known[kind] == len(keys)]
        if has_years and not fitting and known["year"] == sum(known.values()) > 0:
            fitting = ["year"]
        if len(fitting) > 1:
            raise _ask(
                rule, f"The keys of {rule.verb} could be {' or '.join(f'{k}s' for k in fitting)}."
            )
        if not fitting:
            raise _misfit(rule, keys, known, labels)
        by = fitting[0]
    return _open_side(rule, keys, labels) if by == "location" and rule.row.is_by_route else by


def _may_vary(rule: Rule, kind: str) -> bool:
    return kind != "sector" or "sector" in rule.row.dims


def _misfit(rule: Rule, keys: list[Hashable], known: dict[str, int], labels: Labels) -> InputError:
    strangers = [key for key in keys if not any(key in labels.of(kind) for kind in known)]
    if not strangers:
        kinds = " and ".join(f"{kind}s" for kind, count in known.items() if count)
        return InputError(
            f"The keys of {rule.verb} mix {kinds}.",
            Remedy(
                "Give each kind a rule of its own, with ",
                Option("by"),
                " if a label is of both kinds.",
            ),
        )
    if any(known.values()):
        return _unknown(rule, max(known, key=known.__getitem__), keys, labels)
    meant = nearest(strangers[0], [label for kind in known for label in labels.of(kind)], 0.6)
    return InputError(
        f"{rule.verb} names {listing(strangers)}, not among the data's "
        f"{' or '.join(f'{kind}s' for kind in known if labels.of(kind))}.",
        Remedy("A dict never becomes a sweep: for values to try, use change.sweep.", action="sweep")
        if meant is None
        else f"Did you mean {show(meant)}?",
    )


def _open_side(rule: Rule, keys: list[Hashable], labels: Labels) -> str:
    selection = rule.selection
    sides = {"exporter": selection.exporters, "importer": selection.importers}
    stated = [side for side, items in sides.items() if items is not None]
    if len(stated) != 1:
        raise _ask(rule, f"The keys of {rule.verb} could be exporters or importers.")
    (side,) = stated
    selected = labels.mask(side, sides[side], f"{side}s")
    for key, at in zip(keys, labels.positions(side, keys, rule.verb), strict=True):
        if selected[at]:
            raise _ask(
                rule,
                f"The key {show(key)} of {rule.verb} is among the {side}s, so the keys could be "
                "exporters or importers.",
            )
    return "importer" if side == "exporter" else "exporter"


def _ask(rule: Rule, problem: str) -> InputError:
    first, *others, last = (Option("by", d) for d in KEY_DIMS if d in (*rule.row.dims, "year"))
    listed = (Remedy(", ", option) for option in others)
    return InputError(problem, Remedy("Say which, with ", first, *listed, " or ", last, "."))
