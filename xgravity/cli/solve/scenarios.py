"""Turn the options of ``solve`` into arguments, and tell how each was understood."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from xgravity.arrays.scenarios import scenarios
from xgravity.cli import side_files
from xgravity.cli.data import Source
from xgravity.cli.parsing import Places
from xgravity.cli.solve import shock_options as stated
from xgravity.cli.solve import shock_tables as tabled
from xgravity.cli.solve.running import Data
from xgravity.cli.solve.shock_options import Shock, Stated
from xgravity.errors import InputError
from xgravity.inputs.notices import warn
from xgravity.schema.dims import PAIR
from xgravity.schema.instruments import PAIR_SHOCKS

_REMOVED = "Deficits are removed first, and changes are relative to that balanced world."


@dataclass(frozen=True)
class Question:
    """What is asked of the data."""

    columns: list[str]  # of partial effects
    stated: Stated
    shock_files: list[Path]
    shifters: dict[str, list[str] | None]
    scenario: str | None
    groups: list[str]
    theta: list[float]
    theta_file: Path | None
    psi: list[float]
    remove_deficits: bool
    options: dict[str, Any]  # for `solve`, as they are

    def is_plain(self) -> bool:
        """Agreements, columns of effects and shifters have one meaning, and need no account."""
        by_route = (self.stated.border, self.stated.between, self.shock_files)
        return not any((*by_route, self.scenario, self.groups, self.remove_deficits))


class Posed(NamedTuple):
    data: Data
    shocks: dict[str, Any]
    elasticities: dict[str, Any]
    groups: dict[Any, list[Any]]
    account: list[str]  # a sentence for the model, and one for each shock


def pose(source: Source, question: Question) -> Posed:
    if bool(question.theta) == bool(question.theta_file):
        raise InputError("Give the trade elasticity with either --theta or --theta-file.")
    whole = source.read()
    data, places = source.chosen_years(whole), Places(whole.get_index("exporter"), question.groups)
    by_pair = _named(_shocks(whole, source, question, places), question.scenario)
    if "scenario" in data.dims and (by_pair or question.scenario):
        raise InputError(f"{source.name} has scenarios of its own. Export one, and solve that.")
    shocks, stories = _arguments(by_pair, question, places)
    if "tariff_change" in shocks and isinstance(data, xr.DataArray):
        data = source.linked(data)
    source.warn_of_unlinked_sectors(data)

    theta = _one_or_list(question.theta)
    if question.theta_file:
        theta = side_files.read_theta(question.theta_file, data, source.reading)
    elasticities = {"theta": theta, "psi": _one_or_list(question.psi)}
    account = [_model(data), *[_REMOVED] * question.remove_deficits, *stories]
    is_plain = question.is_plain() and isinstance(data, xr.DataArray)
    return Posed(data, shocks, elasticities, places.groups, [] if is_plain else account)


def _shocks(whole: Data, source: Source, question: Question, places: Places) -> Iterator[Shock]:
    if question.columns:
        yield from tabled.from_columns(list(dict.fromkeys(question.columns)), source)
    yield from question.stated.shocks(source.chosen_years(whole), places)
    for path in dict.fromkeys(question.shock_files):
        found = list(tabled.from_file(path, whole, source, question.stated.both_ways))
        if question.scenario and len(found) > 1:
            raise InputError(f"--scenario makes one scenario, but {path} has {len(found):,}.")
        yield from found


def _named(shocks: Iterable[Shock], scenario: str | None) -> list[Shock]:
    """Each shock under a name of its own, or all of them as one scenario."""
    named: dict[str, Shock] = {}
    for shock in shocks:
        name = shock.name + shock.suffix * (shock.name in named)
        while name in named:
            name += "+"
        named[name] = shock._replace(name=name)
    return [_together(list(named.values()), scenario)] if scenario and named else [*named.values()]


def _together(shocks: list[Shock], name: str) -> Shock:
    arrays, terms = {}, [shock.arrays for shock in shocks if not shock.removes_tariffs]
    if removals := [shock.arrays["tariff_change"] for shock in shocks if shock.removes_tariffs]:
        terms.append({"tariff_change": reduce(lambda a, b: a.where(a != 0, b), removals)})
    for kind, neutral in PAIR_SHOCKS.items():
        if not (given := [term[kind] for term in terms if kind in term]):
            continue
        parts = [array.fillna(neutral) for array in given]
        total: Any = math.prod(parts) if kind == "tau_hat" else sum(parts)
        n_shocks: Any = sum(part != neutral for part in parts)
        # An empty cell that no other shock fills stays NaN, so that `solve` points it out.
        arrays[kind] = total.where((n_shocks > 0) | (sum(array.isnull() for array in given) == 0))
        if n_routes := int((n_shocks > 1).any(set(total.dims) - set(PAIR)).sum()):
            warn(f"Scenario {name!r} has several shocks on {n_routes:,} route(s), which add up.")
    return Shock(name, arrays, "; and ".join(shock.story for shock in shocks))


def _arguments(
    by_pair: list[Shock], question: Question, places: Places
) -> tuple[dict[str, Any], list[str]]:
    shifters, stories = {}, [f"Scenario {shock.name!r}: {shock.story}." for shock in by_pair]
    for name, ratios, story in stated.shifters(question.shifters, places):
        shifters[name] = ratios
        stories.append(f"{'In every scenario' if by_pair else 'Shock'}: {story}.")
    named: dict[str, Any] = {shock.name: shock.arrays for shock in by_pair}
    if question.scenario and not named:
        named, shifters = {question.scenario: shifters}, {}
    stacked = {str(name): array for name, array in scenarios(named).items()} if named else {}
    return stacked | shifters, stories


def _model(data: Data) -> str:
    if isinstance(data, xr.DataArray):
        return "Model: one sector, and no tariff revenue."
    links = "with" if "inputs" in data else "without"
    rates = data.tariff.fillna(0)
    tariffs = f"reach {100 * float(rates.max()):g}%" if rates.any() else "are zero"
    return (
        f"Model: tariff revenue and {data.sizes.get('sector', 1):,} sector(s), {links} "
        f"input-output links. Baseline tariffs {tariffs}."
    )


def _one_or_list(values: list[float]) -> Any:
    return values[0] if len(values) == 1 else values
