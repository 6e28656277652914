"""Turn the shocks that a table holds into rules: those of ``--shocks`` and of ``--partial``."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xgravity.change.combining import Change
from xgravity.change.constructors import state
from xgravity.change.selection import Labels, as_selection, routes_of
from xgravity.change.values import KEY_DIMS, Percent, Table
from xgravity.cli.parsing import Places
from xgravity.cli.solve.shock_options import Shock
from xgravity.cli.solve.shock_rows import Rows, read_shock_table
from xgravity.inputs.groups import Group
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.numerics.arrays import Floats, Integers, Mask
from xgravity.schema.dims import PAIR
from xgravity.schema.instruments import BY_SHOCK
from xgravity.studies.data import Data, Source

_MEANINGS = {
    "partial": "partial effects of {}",
    "tau_hat": "iceberg costs multiplied by {}",
    "tariff_change": "tariffs changed by {} percentage points",
}
_FEW_ROWS = 8  # so few get a rule each, which an archive can put in words
_SPARSE = 1000  # cells for each row, above which one array would waste memory
_APPLY_DOMESTIC = "To apply them, add --domestic-shocks."


@dataclass(frozen=True)
class Tables:
    """What the tables of one command are read against."""

    source: Source
    whole: Data  # with all its years
    places: Places
    both_ways: bool | None
    domestic: bool

    def from_columns(self, names: list[str]) -> Iterator[Shock]:
        """Give a shock for each column of the data that ``--partial`` names."""
        columns = self.source.chosen_years(self.source.columns(names))
        for name in names:
            effects = columns[name]
            is_given = effects.fillna(0) != 0
            at_home = np.einsum("...ii->...i", effects.values)
            _warn_of_ratios(repr(name), at_home.reshape(-1, at_home.shape[-1]).max(axis=0))
            if not self.domestic:
                is_home = effects.exporter == effects.importer
                if (is_given & is_home).any():
                    warn(f"The domestic effects in {name!r} were dropped.", _APPLY_DOMESTIC)
                is_given &= ~is_home
            rule = state("trade_effect", {"add": effects, "domestic": self.domestic})
            n_routes = int(is_given.any(set(effects.dims) - set(PAIR)).sum())
            story = _values("partial", effects.values[is_given.values])
            story += f" on {n_routes:,} route(s), from the column {name!r}"
            yield Shock(name, rule, story)

    def from_file(self, path: Path) -> Iterator[Shock]:
        """Give a shock for each scenario in a file of ``--shocks``."""
        table = read_shock_table(path, self.whole, self.source, self.places, self.both_ways)
        rows = self._in_chosen_years(table.rows)
        if "partial" in rows.values:
            at_home = rows.values["partial"][rows.at["exporter"] == rows.at["importer"]]
            _warn_of_ratios(f"The column partial of {path}", at_home)
        rows = rows[~self._is_internal(rows, path)]
        self._warn_of_merged(rows, path)
        names = rows.labels.get("scenario", [path.name.split(".")[0] or path.name])
        scenarios = rows.at.pop("scenario", np.zeros(len(rows), int))
        self._warn_of_quiet_years(rows, scenarios, names, path)

        origin = f"{path} (without its {listing(table.unused)})" if table.unused else path
        ways = "both ways" if self.both_ways else "one way"
        order = scenarios.argsort(kind="stable")
        parts = np.split(order, scenarios[order].searchsorted(np.arange(1, len(names))))
        needed = {kind: _needed(kind, column) for kind, column in rows.values.items()}
        for name, part in zip(names, parts, strict=True):
            rules, told = Change(), []
            for kind, is_needed in needed.items():
                if len(given := rows[part[is_needed[part]]]):
                    for batch in _batches(given):
                        rules += self._rule(kind, batch, table.is_in_percent)
                    told.append(_describe(kind, given))
            story = (
                f"{' and '.join(told) or 'no change'}, from {origin}, where each row holds {ways}"
            )
            yield Shock(name, rules, story, f"@{path}")

    def _rule(self, kind: str, rows: Rows, is_in_percent: bool) -> Change:
        """Select what the rows have in common, and let the value vary by the rest."""
        keywords: dict[str, Any] = {"domestic": self.domestic}
        coords, cells = {}, []
        for dim, at in rows.at.items():
            labels, used = rows.labels[dim], np.unique(at)
            if len(used) == 1 and (dim in KEY_DIMS or labels[used[0]] is None):
                keywords |= {f"{dim}s": labels[used[0]]}
                continue
            if dim not in KEY_DIMS:  # no keyword selects on a dim of --by
                used = np.arange(len(labels) - 1)
            coords[dim] = np.array([labels[position] for position in used.tolist()])
            cells.append(used.searchsorted(at))

        row, value = BY_SHOCK[kind], rows.values[kind][0]
        if coords:
            array = np.full([len(labels) for labels in coords.values()], np.nan)
            array[tuple(cells)] = rows.values[kind]
            value = Table(xr.DataArray(array, coords, list(coords)), is_listed=True)
        elif is_in_percent and row.rate:
            value = Percent(value)
        return state(row.name, keywords | {row.verbs[0]: value})

    def _in_chosen_years(self, rows: Rows) -> Rows:
        if "year" not in rows.at or "year" not in self.whole.dims:
            return rows
        chosen = {*self.source.chosen_years(self.whole).year.values.tolist(), None}
        return rows[np.array([year in chosen for year in rows.labels["year"]])[rows.at["year"]]]

    def _is_internal(self, rows: Rows, path: Path) -> Mask:
        """Mark the rows that name only trade within a location or a group, and point them out."""
        exporters, importers = (rows.at[side] for side in PAIR)
        labels, n = rows.labels["exporter"], len(self.places.locations)
        is_home = (exporters == importers) & (exporters < n) & (not self.domestic)
        is_inside, known = np.zeros(len(rows), bool), Labels({"location": self.places.locations})
        is_wide = np.maximum(exporters, importers) >= n
        for i, j in set(zip(exporters[is_wide], importers[is_wide], strict=True)):
            selection = as_selection({"exporters": labels[i], "importers": labels[j]})
            if not routes_of(selection, known).any():
                is_inside |= (exporters == i) & (importers == j)
        for mask, where, remedy in (
            (is_home, "domestic trade", _APPLY_DOMESTIC),
            (is_inside, "trade within a group", "Name the members, or the group on both sides."),
        ):
            if len(dropped := rows.numbers[mask & rows.changes_something()]):
                warn(
                    f"{len(dropped):,} shock(s) to {where} were dropped, such as that in row "
                    f"{dropped[0]} of {path}.",
                    remedy,
                )
        return is_home | is_inside

    def _warn_of_merged(self, rows: Rows, path: Path) -> None:
        if self.source.duplicates != "sum":
            return
        rows = rows[rows.changes_something()]
        shocked = {str(rows.labels[side][at]) for side in PAIR for at in np.unique(rows.at[side])}
        renamed = self.source.renamed.items()
        targets = (new for old, new in renamed if new and old.casefold() != new.casefold())
        if merged := [new for new in dict.fromkeys(targets) if new in shocked]:
            warn(
                f"If --relabel merges locations into {listing(merged)}, a row of {path} for one of "
                "them holds for all. To shock members apart, report them together with --group."
            )

    def _warn_of_quiet_years(
        self, rows: Rows, scenarios: Integers, names: list[str], path: Path
    ) -> None:
        if "year" not in rows.at or "year" not in self.whole.dims:
            return
        years, changes = self.whole.get_index("year"), rows.changes_something()
        is_named = np.zeros((len(names), len(years) + 1), bool)
        is_named[scenarios[changes], rows.at["year"][changes]] = True
        is_chosen = years.isin(self.source.chosen_years(self.whole).year.values)
        is_quiet = is_chosen & ~is_named[:, :-1] & ~is_named[:, -1:]
        if len(quiet := np.flatnonzero(is_quiet.any(axis=1))):
            warn(
                f"Scenario {names[quiet[0]]!r} of {path} changes nothing in "
                f"{listing(years[is_quiet[quiet[0]]])}: a row holds for its own year alone. With * "
                "as its year, or without the column of years, it holds for all.",
                f"{len(quiet) - 1:,} more scenario(s) leave out years." if len(quiet) > 1 else "",
            )


def _needed(kind: str, column: Floats) -> Mask:
    """Mark the values that change something. Where none does, they still select the model."""
    is_given = ~np.isnan(column)
    changes = is_given & (column != BY_SHOCK[kind].neutral)
    return changes if changes.any() else is_given


def _warn_of_ratios(owner: str, at_home: Floats) -> None:
    if len(at_home) > 1 and (at_home == 1).all():
        warn(
            f"{owner} is 1 on its whole diagonal, like a ratio of new to old costs, but as a "
            "partial effect 0 changes nothing.",
            "For such ratios, give --shocks a table with the column tau_hat.",
        )


def _batches(rows: Rows) -> Iterator[Rows]:
    """Split rows into those that can share a rule: they have the same groups and stars."""
    if len(rows) <= _FEW_ROWS:
        yield from (rows[np.array([index])] for index in range(len(rows)))
        return
    keys = {dim: np.where(_is_wide(rows, dim), at, -1) for dim, at in rows.at.items()}
    n_cells = math.prod(len(np.unique(at)) for at in rows.at.values())
    if "sector" in keys and n_cells > _SPARSE * len(rows):
        keys["sector"] = rows.at["sector"]
    distinct, batch = np.unique(np.column_stack(list(keys.values())), axis=0, return_inverse=True)
    yield from (rows[batch == index] for index in range(len(distinct)))


def _is_wide(rows: Rows, dim: Hashable) -> Mask:
    """Mark the rows that have a group or a star on a dim."""
    is_wide = [label is None or isinstance(label, Group) for label in rows.labels[dim]]
    return np.array(is_wide)[rows.at[dim]]


def _describe(kind: str, rows: Rows) -> str:
    rows = rows[rows.values[kind] != BY_SHOCK[kind].neutral]
    if not len(rows):
        return f"no change from {kind}"
    text = _values(kind, rows.values[kind])
    n_routes = len(
        np.unique(rows.at["exporter"] * len(rows.labels["importer"]) + rows.at["importer"])
    )
    is_wide = any(_is_wide(rows, side).any() for side in PAIR)
    text += f" on {n_routes:,} {'set(s) of routes' if is_wide else 'route(s)'}"
    if "sector" in rows.at and not _is_wide(rows, "sector").any():
        text += f" in {len(np.unique(rows.at['sector'])):,} sector(s)"
    return text


def _values(kind: str, values: Floats) -> str:
    """Word the range of some shocks."""
    values = values if len(values) else np.array([BY_SHOCK[kind].neutral])
    values = 100 * values if kind == "tariff_change" else values
    ends = (format(end, "g" if kind == "tau_hat" else "+g") for end in (values.min(), values.max()))
    return _MEANINGS[kind].format(" to ".join(dict.fromkeys(ends)))
