"""Work out what rules do to each cell, within the window of cells that they can touch."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xgravity.change.lookup import Values
from xgravity.change.rules import VERBS, Term
from xgravity.change.selection import At, Cells, in_reverse
from xgravity.numerics.arrays import Floats, Integers, Mask


@dataclass(slots=True)
class Bound:
    """A term whose labels have become positions."""

    term: Term
    cells: Cells
    values: Values | None  # None for a number
    filters: list[tuple[Cells, bool]]  # each with whether to keep its cells or to leave them out
    dims: set[Hashable]  # along which it varies
    is_in_range: bool = True


class Effect(NamedTuple):
    bound: Bound
    mask: Any
    value: Any


class Window(NamedTuple):
    """Cells over (..., sector, exporter, importer). A rule by location uses the last axis."""

    at: At
    sectors: Integers | None  # None if one stands for all
    exporters: Integers


class Frame:
    """The axes of some problems: one for each of their dims, and three within a problem."""

    def __init__(
        self, positions: Mapping[Hashable, Integers | None], n_sectors: int, n_locations: int
    ) -> None:
        """``positions`` is None on a dim that nothing varies by. Unlinked sectors count as 0."""
        self.n_sectors, self.everyone = n_sectors, np.arange(n_locations)
        # A year or a sector that was selected from the data is the only one there is.
        self._at: dict[Hashable, Any] = {"year": 0, "sector": 0}
        self._at |= {"importer": self.everyone, "location": self.everyone}
        for axis, (dim, at) in enumerate(positions.items()):
            if at is not None:
                self._at[dim] = at.reshape(-1, *(1,) * (len(positions) + 2 - axis))

    def window(self, rules: Sequence[Bound], every_sector: bool = False) -> Window:
        """Frame the sectors and exporters that the rules select."""
        at, sectors = self._at.copy(), None
        if self.n_sectors and (every_sector or any("sector" in rule.dims for rule in rules)):
            sectors = _union([rule.cells.masks.get("sector") for rule in rules], self.n_sectors)
            at["sector"] = sectors[:, None, None]
        if not rules[0].term.rule.row.is_by_route:
            return Window(at, sectors, self.everyone[:1])
        exporters = _union([rule.cells.exporters() for rule in rules], len(self.everyone))
        at["exporter"] = exporters[:, None]
        return Window(at, sectors, exporters)

    def by_plant(self) -> Window:
        """Frame every sector of every location."""
        sectors = np.arange(self.n_sectors)
        return Window(self._at | {"sector": sectors[:, None, None]}, sectors, self.everyone[:1])

    def most_lines(self, rules: Sequence[Bound], every_sector: bool) -> int:
        """Bound the exporters in a window, counted once for each sector, without making it."""
        n, n_sectors = len(self.everyone), max(1, self.n_sectors)
        exporters = sectors = 0
        for rule in rules:
            exporters += _count(rule.cells.exporters(), n)
            sectors += _count(rule.cells.masks.get("sector"), n_sectors)
            every_sector |= "sector" in rule.dims
        return min(exporters, n) * (min(sectors, n_sectors) if every_sector else 1)


def _count(mask: Mask | None, size: int) -> int:
    return size if mask is None else int(np.count_nonzero(mask))


def _union(masks: list[Mask | None], size: int) -> Integers:
    union = masks[0]
    for mask in masks[1:]:
        union = None if mask is None or union is None else union | mask
    return np.arange(size) if union is None else union.nonzero()[0]


def reach(rule: Bound, at: At) -> tuple[Any, Any]:
    """Return the cells that a rule selects and names, domestic sales included, and its values."""
    cells, values = rule.cells, rule.values
    if values is None:
        return cells.covers(at), rule.term.rule.value
    if not is_mirrored(rule):
        covered = cells.covers(at)
        return covered if values.names_all else covered & values.named.at(at), values.numbers.at(at)
    (there, stated), (back, mirrored) = both_readings(rule, at)
    return there | back, np.where(there, stated, mirrored)


def is_mirrored(rule: Bound) -> bool:
    by = rule.values and rule.values.by
    return rule.cells.both_ways and by in ("exporter", "importer")


def both_readings(rule: Bound, at: At) -> list[tuple[Any, Any]]:
    """Return the cells and values of a mirrored dict as stated, and then in reverse."""
    assert rule.values is not None
    named, numbers = rule.values.named, rule.values.numbers
    ways = (at, in_reverse(at))
    return [(rule.cells.one_way(way) & named.at(way), numbers.at(way)) for way in ways]


def filtered(rule: Bound, at: At, mask: Any) -> Any:
    for cells, keeps in rule.filters:
        mask = mask & (cells.covers(at) if keeps else ~cells.covers(at))
    return mask


def without_domestic(rule: Bound, at: At, mask: Any) -> Any:
    if "exporter" not in at or rule.term.rule.domestic:
        return mask
    return mask & (at["exporter"] != at["importer"])


def effects(rules: Sequence[Bound], at: At) -> list[Effect]:
    """Return the cells and the values of each of one instrument's rules, after overrides."""
    found = []
    for rule in rules:
        mask, value = reach(rule, at)
        found.append(Effect(rule, without_domestic(rule, at, filtered(rule, at, mask)), value))
    if len(found) == 1:
        return found

    masks = {effect.bound.term.number: effect.mask for effect in found}
    spared: dict[range, Any] = {}
    for index, (rule, mask, value) in enumerate(found):
        for numbers in rule.term.overridden_by:
            if numbers not in spared:
                covered: Any = np.False_
                for number in numbers:
                    covered = covered | masks.get(number, np.False_)
                spared[numbers] = ~covered
            mask = mask & spared[numbers]
        found[index] = Effect(rule, mask, value)
    return found


def covered(effect: Effect, at: At, sectors: Mask) -> Effect:
    """Find the cells of these sectors in the locations where a rule acts, as for its border.

    Its exemptions hold there too, and so do the rules that override it.
    """
    rule, mask, _ = effect
    shape = np.broadcast_shapes(np.shape(mask), at["sector"].shape)
    somewhere = np.broadcast_to(mask, shape).any(axis=-3, keepdims=True)
    cells = np.where(reach(rule, at)[0], mask, filtered(rule, at, somewhere))
    return Effect(rule, cells & sectors[at["sector"]], 1.0)


def applied(found: Sequence[Effect], level: Floats | float) -> Any:
    """Apply effects in order. A value out of its range leaves NaN, for the checks to find."""
    for bound, mask, value in found:
        rule = bound.term.rule
        if rule.verb == "share":
            value = bound.term.number
        if not bound.is_in_range:
            value = np.where(rule.range.holds(value), value, np.nan)
        level = np.where(mask, VERBS[rule.verb](level, value), level)
    return level


def first_cell(*masks: Any) -> tuple[int, ...] | None:
    """Find a cell at which all masks hold, without broadcasting a dim that only one has."""
    ndim = max(np.ndim(mask) for mask in masks)
    arrays = [np.reshape(mask, (1,) * (ndim - np.ndim(mask)) + np.shape(mask)) for mask in masks]
    shared = [sum(array.shape[axis] > 1 for array in arrays) > 1 for axis in range(ndim)]
    own = tuple(axis for axis in range(ndim) if not shared[axis])
    together: Any = np.True_
    for array in arrays:
        together = together & array.any(axis=own, keepdims=True)
    if not together.any():
        return None
    cell = list(np.unravel_index(together.argmax(), together.shape))
    for array in arrays:
        sizes = enumerate(array.shape)
        at = tuple(
            slice(cell[a], cell[a] + 1) if shared[a] and n > 1 else slice(None) for a, n in sizes
        )
        rest = np.unravel_index(array[at].argmax(), array[at].shape)
        cell = [position + more for position, more in zip(cell, rest, strict=True)]
    return tuple(map(int, cell))


def value_at(values: Any, cell: tuple[int, ...]) -> Any:
    """Read an array that broadcasts over a window at one of its cells."""
    shape = np.shape(values)
    cell = ((0,) * len(shape) + cell)[len(cell) :]
    return np.asarray(values)[
        tuple(at if size > 1 else 0 for at, size in zip(cell, shape, strict=True))
    ]
