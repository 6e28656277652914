"""Turn the options of ``solve`` into a study, and tell how each was understood."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xgravity.change import resolving
from xgravity.change.combining import Change, terms_in
from xgravity.change.policy import Policy
from xgravity.change.selection import Labels
from xgravity.cli.parsing import Places
from xgravity.cli.solve.shock_options import RouteOptions, Shock, shifters
from xgravity.cli.solve.shock_rows import keys_in
from xgravity.cli.solve.shock_tables import Tables
from xgravity.errors import InputError
from xgravity.inputs.notices import warn
from xgravity.io.read.formats.sources import column_titles
from xgravity.io.read.table import Hints
from xgravity.io.read.values import read_pairs
from xgravity.schema.dims import PAIR
from xgravity.studies.data import Data, Source
from xgravity.studies.tables import read_theta, settling


@dataclass(frozen=True)
class Question:
    """What the options ask of the data."""

    columns: list[str]  # of partial effects
    routes: RouteOptions
    shock_files: list[Path]
    domestic_shocks: bool
    shifters: dict[str, list[str] | None]
    scenario: str | None
    tariff_file: Path | None
    theta: list[float]
    theta_file: Path | None
    psi: list[float]
    remove_deficits: bool
    options: dict[str, Any]  # for `solve`, as they are

    @property
    def files(self) -> list[Path]:
        return [*self.shock_files, *filter(None, [self.tariff_file, self.theta_file])]

    def is_plain(self) -> bool:
        """Tell whether all shocks are agreements, columns or shifters, which have one meaning."""
        by_route = (self.routes.border, self.routes.between, self.shock_files)
        return not any((*by_route, self.scenario, self.remove_deficits))


def read_data(source: Source, tariff_file: Path | None) -> Data:
    """Read all years of the data, with the tariffs of a second file if there is one."""
    if tariff_file is None:
        return source.read()
    column, alone = source.tariff or "tariff", replace(source, tariff=None)
    if alone.saved() is not None:
        raise InputError(f"{source.name} is a saved baseline, which --tariff-file cannot change.")
    tables = alone.tables()

    def read(**notation: Any) -> xr.Dataset:
        titles = column_titles(tariff_file, Hints(**notation))
        keys = keys_in(titles, source)
        like = tables["flows"]
        return read_pairs(tariff_file, column, like=like, symmetric=False, **keys, **notation)

    return source.linked(**tables, tariff=settling(read, source)[column])


def pose(
    source: Source, whole: Data, places: Places, question: Question
) -> tuple[dict[str, Any], list[str]]:
    """Return the arguments of `solve`, and a sentence on each shock. ``whole`` has all years."""
    data = source.chosen_years(whole)
    shocks = _named(_route_shocks(source, whole, places, question))
    if "scenario" in data.dims and (shocks or question.scenario):
        raise InputError(f"{source.name} has scenarios of its own. Export one, and solve that.")
    if question.scenario and shocks:
        shocks = [_together(shocks, question.scenario)]
    _warn_of_overlaps(shocks, data)
    stories = [f"Scenario {shock.name!r}: {shock.story}." for shock in shocks]

    shared = Change()
    for shifter in shifters(question.shifters, places):
        shared += shifter.change
        stories.append(f"{'In every scenario' if shocks else 'Shock'}: {shifter.story}.")
    changes = {shock.name: shock.change + shared for shock in shocks}
    if question.scenario and not changes:
        changes = {question.scenario: shared}

    instruments = {term.rule.instrument for one in changes.values() for term in terms_in(one)}
    if "tariff" in instruments and isinstance(data, xr.DataArray):
        data = source.linked(data)
    source.warn_of_unlinked_sectors(data)

    arguments = {"flows": data, "change": changes or shared, "psi": _one_or_list(question.psi)}
    if question.theta_file:
        arguments["theta"] = read_theta(question.theta_file, data, source)
    elif question.theta:
        arguments["theta"] = _one_or_list(question.theta)
    return arguments | question.options, stories


def _route_shocks(
    source: Source, whole: Data, places: Places, question: Question
) -> Iterator[Shock]:
    tables = Tables(source, whole, places, question.routes.both_ways, question.domestic_shocks)
    if question.columns:
        yield from tables.from_columns(list(dict.fromkeys(question.columns)))
    yield from question.routes.shocks(source.chosen_years(whole), places)
    for path in dict.fromkeys(question.shock_files):
        found = list(tables.from_file(path))
        if question.scenario and len(found) > 1:
            raise InputError(f"--scenario makes one scenario, but {path} has {len(found):,}.")
        yield from found


def _named(shocks: Iterable[Shock]) -> list[Shock]:
    """Give each shock a name of its own."""
    named: dict[str, Shock] = {}
    for shock in shocks:
        name = shock.name + shock.suffix if shock.name in named else shock.name
        while name in named:
            name += "+"
        named[name] = shock._replace(name=name)
    return list(named.values())


def _together(shocks: list[Shock], name: str) -> Shock:
    removals = sum((shock.change for shock in shocks if shock.removes_tariffs), Change())
    others = sum((shock.change for shock in shocks if not shock.removes_tariffs), Change())
    return Shock(name, removals.then(others), "; and ".join(shock.story for shock in shocks))


def _warn_of_overlaps(shocks: list[Shock], data: Data) -> None:
    counts = {shock.name: _count_shared_routes(shock.change, data) for shock in shocks}
    if names := [name for name, count in counts.items() if count]:
        warn(
            f"Scenario {names[0]!r} has several shocks on {counts[names[0]]:,} route(s), which add "
            "up.",
            f"So do {len(names) - 1:,} more." if len(names) > 1 else "",
            "--preview lists the sums. For one shock to replace another, write a study file.",
        )


def _count_shared_routes(change: Change, data: Data) -> int:
    """Count the routes on which rules for one instrument add up in some sector or year."""
    if len(terms := terms_in(change)) < 2:
        return 0
    flows = data.X if isinstance(data, xr.Dataset) else data
    indexes = {dim: flows.get_index(dim) for dim in flows.dims if dim not in PAIR}
    sizes = {dim: len(index) for dim, index in indexes.items()}
    labels = Labels(indexes | {"location": flows.get_index("exporter")})
    policy = Policy(None, [terms], labels, sizes, n_sectors=0)
    is_shared = np.zeros((flows.sizes["exporter"],) * 2, bool)
    for rules in policy.scenarios[0].values():
        window = policy.frame().window(rules)
        once = twice = np.zeros_like(is_shared[window.exporters])
        for bound, mask, value in resolving.effects(rules, window.at):
            if bound.term.rule.verb != "to":  # removals come first, and count once
                mask = mask & (value != bound.term.rule.row.neutral)
                twice = twice | (once & mask)
            once = once | mask
        is_shared[window.exporters] |= twice.any(axis=tuple(range(twice.ndim - 2)))
    return int(is_shared.sum())


def _one_or_list(values: list[float]) -> Any:
    return values[0] if len(values) == 1 else values
