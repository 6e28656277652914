"""The scenarios of one call, with their rules matched to the labels of the data."""

import hashlib
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from xgravity.change import resolving, words
from xgravity.change.lookup import values_of
from xgravity.change.resolving import Bound, Effect, Frame, Window
from xgravity.change.rules import Term
from xgravity.change.selection import At, Labels, Selection, blocs, cells_of
from xgravity.change.values import Keyed
from xgravity.errors import InputError, Remedy
from xgravity.inputs.labels import show
from xgravity.numerics.arrays import Floats, Integers
from xgravity.schema.instruments import BY_SHOCK, INSTRUMENTS

Positions = Mapping[Hashable, Integers | None]


class Piece(NamedTuple):
    """One scenario's shock, within the window that its rules can touch."""

    scenario: int
    window: Window
    effects: list[Effect]
    shock: Floats
    after: Floats | None  # the new rates, if the baseline's had to be read


class Policy:
    """``names`` labels the scenarios; it is None for a single Change, which makes no dim."""

    def __init__(
        self,
        names: Sequence[Hashable] | None,
        terms: Sequence[Sequence[Term]],
        labels: Labels,
        sizes: Mapping[Hashable, int],
        n_sectors: int,
    ) -> None:
        """``sizes`` has the dims of the problems in order. Unlinked sectors count as 0."""
        self.names, self.terms, self.labels = names, terms, labels
        self.sizes, self.n_sectors = sizes, n_sectors
        self.scenarios: list[dict[str, list[Bound]]] = []
        self.dims: dict[str, set[Hashable]] = {}  # along which each shock varies
        self.verbs: dict[str, set[str]] = {}  # of each instrument
        self._has_keys, covering = False, []
        for scenario, own in enumerate(terms):
            by_instrument: dict[str, list[Bound]] = {}
            self.scenarios.append(by_instrument)
            for term in own:
                try:
                    bound = _bind(term, labels)
                except InputError as error:
                    raise self.error(scenario, term, error.problem, *error.remedies) from None
                rule = term.rule
                by_instrument.setdefault(rule.instrument, []).append(bound)
                self.dims.setdefault(rule.row.shock, set()).update(bound.dims)
                self.verbs.setdefault(rule.instrument, set()).add(rule.verb)
                self._has_keys |= isinstance(rule.value, Keyed)
                if rule.covers:
                    covering.append(rule)
        for rule in covering:
            for name, _ in rule.covers:
                self.dims[rule.row.covers[name]] = self.dims[rule.row.shock] | {"sector"}

    def __dask_tokenize__(self) -> str:
        labels = {dim: list(self.labels.of(dim)) for dim in self.labels.indexes}
        stated = repr((self.names, self.terms, labels, self.sizes, self.n_sectors))
        return hashlib.sha256(stated.encode()).hexdigest()

    def reads_rates(self, shock: str) -> bool:
        """Tell whether a shock depends on the baseline's rates, as all but additions do."""
        row = BY_SHOCK[shock]
        return row.rate is not None and self.verbs[row.name] != {"add"}

    def may_name(self, locations: Iterable[Hashable]) -> bool:
        """Tell, far sooner than each rule could, whether any might name one of these."""
        return self._has_keys or not self.labels.selected.isdisjoint(locations)

    def frame(self, positions: Positions | None = None) -> Frame:
        """Lay out some problems of one scenario, or all of them."""
        if positions is None:
            positions = {dim: np.arange(size) for dim, size in self.sizes.items()}
        if self.names is not None:
            positions = {dim: at for dim, at in positions.items() if dim != "scenario"}
        return Frame(positions, self.n_sectors, len(self.labels.of("location")))

    def rules_of(self, scenario: int, shock: str) -> list[list[Bound]]:
        """List a scenario's rules for each instrument of a shock. An embargo comes last."""
        own = self.scenarios[scenario]
        return [own[name] for name in _INSTRUMENTS_OF[shock] if name in own]

    def piece(self, scenario: int, shock: str, frame: Frame, rates: Floats | None) -> Piece | None:
        """Resolve one shock. ``rates`` are the baseline's, over the frame's axes."""
        if not (instruments := self.rules_of(scenario, shock)):
            return None
        row, rules = BY_SHOCK[shock], list(chain(*instruments))
        if shock in row.covers.values():
            return self._cover(scenario, shock, rules, frame.by_plant())
        reads_rates = row.rate is not None and any(rule.term.rule.verb != "add" for rule in rules)
        window = frame.window(rules, every_sector=reads_rates)
        effects = []
        for own in instruments:
            effects += resolving.effects(own, window.at)
        if not reads_rates:
            return Piece(scenario, window, effects, resolving.applied(effects, row.neutral), None)
        assert rates is not None
        before = within(rates, window)
        after = resolving.applied(effects, before)
        return Piece(scenario, window, effects, after - before, after)

    def _cover(self, scenario: int, shock: str, rules: list[Bound], window: Window) -> Piece:
        """Mark with 1 the cells that a keyword such as ``border`` covers."""
        effects, marked = [], np.zeros((1, 1, 1), bool)
        for effect in resolving.effects(rules, window.at):
            rule = effect.bound.term.rule
            for name, items in rule.covers:
                if rule.row.covers[name] == shock:
                    every = np.ones(self.n_sectors, bool)
                    sectors = every if items is None else self.labels.mask("sector", items, name)
                    effects.append(resolving.covered(effect, window.at, sectors))
                    marked = marked | effects[-1].mask
        return Piece(scenario, window, effects, marked.astype(float), None)

    def each_rule(self) -> Iterator[tuple[int, Bound]]:
        for scenario, by_instrument in enumerate(self.scenarios):
            for rules in by_instrument.values():
                for rule in rules:
                    yield scenario, rule

    def about(self, scenario: int, term: Term, problem: str | Remedy) -> Remedy:
        """Say something about a rule, after citing it."""
        return Remedy("In ", cite(self.names, self.terms, scenario, term), ": ", problem)

    def error(
        self, scenario: int, term: Term, problem: str | Remedy, *remedies: str | Remedy
    ) -> InputError:
        return InputError(self.about(scenario, term, problem), *remedies)

    def name_cell(self, at: At, cell: tuple[int, ...], dims: set[Hashable]) -> str:
        """Name a cell's route or location, and its labels on those of ``dims`` that have any."""

        def label(dim: Hashable) -> str:
            position = int(resolving.value_at(at[dim], cell))
            return show(list(self.labels.of(dim))[position])

        sides = f"for {label('location')}"
        if "exporter" in at:
            sides = f"from {label('exporter')} to {label('importer')}"
        others = [dim for dim in at if dim in dims and np.ndim(at[dim]) and dim != "location"]
        named = [f"{dim}={label(dim)}" for dim in others if dim in self.labels.indexes]
        return f"{sides} ({', '.join(named)})" if named else sides


def cite(
    names: Sequence[Hashable] | None, terms: Sequence[Sequence[Term]], scenario: int, term: Term
) -> Remedy:
    """Quote a rule, with its number and its scenario where there are others."""
    places = [f"rule {term.number}"] if len(terms[scenario]) > 1 else []
    if names is not None:
        places.append(f"scenario {show(names[scenario])}")
    return Remedy(f"{' of '.join(places)}, " if places else "", words.cited(term.rule))


def within(rates: Floats, window: Window) -> Floats:
    """Cut values over (..., sector, exporter, importer) down to a window."""
    if window.sectors is None:
        return rates[..., window.exporters, :]
    if rates.shape[-3:-1] == (len(window.sectors), len(window.exporters)):
        return rates
    return rates[..., window.sectors[:, None], window.exporters, :]


_INSTRUMENTS_OF = {
    shock: [name for name, row in INSTRUMENTS.items() if shock in (row.shock, *row.covers.values())]
    for shock in BY_SHOCK
}


def _bind(term: Term, labels: Labels) -> Bound:
    rule, filters = term.rule, []
    selection = rule.selection
    dims: set[Hashable] = set()
    for operation, narrowed in term.filters:
        assert isinstance(narrowed, Selection)
        try:
            cells = cells_of(narrowed, labels, blocs(narrowed) if narrowed.among else ())
        except InputError as error:
            problem = Remedy("In its ", words.cited_step(operation, narrowed), ", ", error.problem)
            raise InputError(problem, *error.remedies) from None
        filters.append((cells, operation == "only"))
        dims.update(cells.masks)
    for name, sectors in rule.covers:
        labels.mask("sector", sectors, name)  # This refuses unknown labels.
    if isinstance(rule.value, float):
        cells = cells_of(selection, labels, blocs(selection))
        return Bound(term, cells, None, filters, dims.union(cells.masks))

    kept = [selection, *(step.item for step in term.filters if step.operation == "only")]
    values = values_of(rule, labels, any(isinstance(s, Selection) and s.years for s in kept))
    by_side = isinstance(rule.value, Keyed) and values.by in ("exporter", "importer")
    keys = rule.value.keys if isinstance(rule.value, Keyed) and by_side else ()
    cells = cells_of(selection, labels, blocs(selection, keys, values.by or ""))
    is_in_range = bool(rule.range.holds(values.lowest) and rule.range.holds(values.highest))
    dims.update(cells.masks, values.numbers.index)
    return Bound(term, cells, values, filters, dims, is_in_range)
