"""Which routes, locations, sectors and years a rule selects: first by label, then by position."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xgravity.errors import InputError
from xgravity.inputs.groups import AllBut, Group, as_items, labels_in
from xgravity.inputs.labels import listing, show, suggestion
from xgravity.numerics.arrays import Integers, Mask

Items = tuple[Hashable, ...] | AllBut | None  # None selects all

# For each dim, the positions of the cells at hand, shaped so that they broadcast together.
At = Mapping[Hashable, Any]

# The dim that each keyword of a selection needs an instrument to have.
KEYWORD_DIMS = {
    "exporters": "exporter",
    "importers": "importer",
    "among": "exporter",
    "locations": "location",
    "sectors": "sector",
    "years": "year",
}


class Selection(NamedTuple):
    exporters: Items = None
    importers: Items = None
    among: Items = None
    locations: Items = None
    sectors: Items = None
    years: Items = None
    both_ways: bool = False

    @property
    def has_groups(self) -> bool:
        """Tell whether a side of a route names a group."""
        for side in (self.among or self.exporters, self.importers):
            if type(side) is tuple and Group in map(type, side):
                return True
        return False

    @property
    def keywords(self) -> dict[str, Any]:
        """Return those that were given."""
        return {name: given for name, given in zip(self._fields, self, strict=True) if given}


def as_selection(keywords: Mapping[str, Any], has_blocs: bool = True) -> Selection:
    """Check a selection's keywords. Without ``has_blocs``, a group on one side is its members."""
    given: dict[str, Any] = {}
    for name, labels in keywords.items():
        if name == "both_ways":
            given[name] = as_flag(name, labels)
        elif name not in KEYWORD_DIMS:
            raise InputError(f"There is no keyword {name}.", suggestion(name, Selection._fields))
        elif isinstance(labels, AllBut):
            given[name] = labels
        elif labels is not None:
            given[name] = items = as_items(labels, name)
            if not items:
                raise InputError(f"{name} is empty.", "Name a label, or leave it out for all.")
            if name == "among" or (has_blocs and name in ("exporters", "importers")):
                require_apart(items, name)
    if "among" in given and ("exporters" in given or "importers" in given):
        raise InputError(
            "among takes the place of exporters and importers.", "Give one or the others."
        )
    return Selection(**given)


def as_flag(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def require_apart(items: tuple[Hashable, ...], owner: str) -> None:
    """Refuse parties that share a member."""
    if len(items) == 1 or len(labels := labels_in(items)) == len(set(labels)):
        return
    twice = next(label for label in labels if labels.count(label) > 1)
    groups = [item.name for item in items if isinstance(item, Group) and twice in item]
    raise InputError(
        f"{owner} names {show(twice)} twice"
        + (f", as a member of {' and '.join(groups)} too." if groups else "."),
        "Name each once. To give one member its own value, use .override or .exempt.",
    )


def blocs(selection: Selection, keys: tuple[Hashable, ...] = (), by: str = "") -> list[Group]:
    """List the groups within which a rule skips trade. ``keys`` are a value's, on side ``by``."""
    if not (keys or selection.has_groups):
        return []
    if selection.among is None:
        sides = {"exporter": _groups(selection.exporters), "importer": _groups(selection.importers)}
    else:
        parties = _groups(selection.among)
        if parties and selection.among == (parties[0],):
            sides = {"exporter": parties, "importer": parties.copy()}
        else:
            # No key can open the trade within a party.
            return list(dict.fromkeys(parties + _groups(keys)))
    if by in sides:
        sides[by] += _groups(keys)
    outward, inward = sides.values()
    if not outward or not inward:
        return list(dict.fromkeys(outward + inward))
    on_both = {frozenset(one) for one in outward} & {frozenset(one) for one in inward}
    return [one for one in dict.fromkeys(outward + inward) if frozenset(one) not in on_both]


def _groups(items: Items) -> list[Group]:
    return [item for item in items if isinstance(item, Group)] if isinstance(items, tuple) else []


class Labels:
    """The labels of the data on each dim. Those of both sides of a route are under ``location``."""

    def __init__(self, indexes: Mapping[Hashable, pd.Index]) -> None:
        self.indexes = indexes
        self._positions: dict[Hashable, dict[Hashable, int]] = {}
        self.selected: set[Hashable] = set()  # every label that a `mask` has been asked for
        self._masks: dict[tuple[str, Items], Mask] = {}

    def of(self, dim: Hashable) -> dict[Hashable, int]:
        """Map each label of a dim to its position. A dim that the data lack has none."""
        dim = _kind(dim)
        if dim not in self._positions:
            labels = self.indexes[dim].tolist() if dim in self.indexes else []
            self._positions[dim] = {label: at for at, label in enumerate(labels)}
        return self._positions[dim]

    def positions(self, dim: Hashable, labels: Iterable[Hashable], owner: str) -> list[int]:
        known = self.of(dim)
        try:
            return [known[label] for label in labels]
        except KeyError:
            raise self.unknown(dim, labels, owner) from None

    def unknown(self, dim: Hashable, labels: Iterable[Hashable], owner: str) -> InputError:
        known, kind = self.of(dim), _kind(dim)
        strangers = [label for label in labels if label not in known]
        if not known:
            return InputError(
                f"{owner} names {listing(strangers)}, but the data have no {kind}s.",
                f"Leave it out, or give the data a dim {kind!r}.",
            )
        remedy = suggestion(strangers[0], known)
        if kind == "year" and str(strangers[0]) not in map(str, known):
            remedy = f"They have {listing(known)}."
        return InputError(
            f"{owner} names {listing(strangers)}, not among the {kind}s of the data.", remedy
        )

    def mask(self, dim: str, items: Items, owner: str) -> Mask:
        if (mask := self._masks.get(key := (_kind(dim), items))) is None:
            named = labels_in(items.items if isinstance(items, AllBut) else items or ())
            mask = np.zeros(len(self.of(dim)), bool)
            for position in self.positions(dim, named, owner):  # quicker than a list as an index
                mask[position] = True
            self.selected.update(named)
            self._masks[key] = mask = ~mask if isinstance(items, AllBut) else mask
        return mask


def _kind(dim: Hashable) -> Any:
    return "location" if dim in ("exporter", "importer") else dim


@dataclass(slots=True)
class Cells:
    """A selection by position. A dim with no mask is selected whole."""

    masks: dict[str, Mask]
    both_ways: bool
    blocs: list[Mask]

    def one_way(self, at: At) -> Any:
        """Tell which cells are selected as stated, domestic sales included."""
        selected: Any = np.True_
        for dim, mask in self.masks.items():
            selected = mask[at[dim]] if selected is np.True_ else selected & mask[at[dim]]
        for bloc in self.blocs:
            selected = selected & ~(bloc[at["exporter"]] & bloc[at["importer"]])
        return selected

    def covers(self, at: At) -> Any:
        selected = self.one_way(at)
        return selected | self.one_way(in_reverse(at)) if self.both_ways else selected

    def exporters(self) -> Mask | None:
        """Return the locations whose exports are selected, or None for all."""
        if not self.both_ways:
            return self.masks.get("exporter")
        if "exporter" in self.masks and "importer" in self.masks:
            return self.masks["exporter"] | self.masks["importer"]
        return None


def in_reverse(at: At) -> At:
    return {**at, "exporter": at["importer"], "importer": at["exporter"]}


def cells_of(selection: Selection, labels: Labels, skipped: Iterable[Group]) -> Cells:
    """Find a selection's labels in the data. Trade within the ``skipped`` groups is left out."""
    masks = {}
    for name, dim in KEYWORD_DIMS.items():
        if (items := getattr(selection, name)) is not None:
            masks[dim] = labels.mask(dim, items, name)
    if selection.among is not None:
        masks["importer"] = masks["exporter"]
    cells = Cells(masks, selection.both_ways, [])
    for group in skipped:
        cells.blocs.append(labels.mask("location", (group,), f"The group {group}"))
    return cells


def routes_of(selection: Selection, labels: Labels) -> Mask:
    """Tell which international routes a selection of sides covers, over (exporter, importer)."""
    sides = selection._replace(sectors=None, years=None)
    everyone: Integers = np.arange(len(labels.of("location")))
    at: At = {"exporter": everyone[:, None], "importer": everyone}
    return cells_of(sides, labels, blocs(sides)).covers(at) & (at["exporter"] != at["importer"])
