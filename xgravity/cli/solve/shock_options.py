"""Turn the options that state shocks into rules. An option's meaning never depends on the model."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from xgravity import change
from xgravity.change.combining import Change
from xgravity.change.constructors import state
from xgravity.cli import parsing
from xgravity.cli.parsing import EVERYONE, Places
from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.schema.instruments import BY_SHOCK
from xgravity.studies.data import Data


class Shock(NamedTuple):
    name: str
    change: Change
    story: str  # how it was understood
    suffix: str = ""  # tells it from another of the same name
    removes_tariffs: bool = False  # the other shocks of its scenario are then added to zero


@dataclass(frozen=True)
class RouteOptions:
    """The entries of each option that selects routes."""

    agreement: list[str] | None
    border: list[str] | None
    between: list[str] | None
    tariff_change: list[str] | None
    free_trade: list[str] | None
    both_ways: bool | None

    def shocks(self, data: Data, places: Places) -> Iterator[Shock]:
        if self.free_trade and not (isinstance(data, xr.Dataset) and data.tariff.fillna(0).any()):
            raise InputError(
                "--free-trade needs tariffs to remove. Name their column with --tariff, or give a "
                "partial effect with --agreement."
            )
        builders = {
            _agreement: self.agreement,
            _border: self.border,
            self._between: self.between,
            self._tariff_change: self.tariff_change,
            _free_trade: self.free_trade,
        }
        for build, entries in builders.items():
            yield from (build(places, entry) for entry in dict.fromkeys(entries or []))

    def _between(self, places: Places, entry: str) -> Shock:
        route, word = parsing.split("--between", entry, "CHN:USA=-0.5")
        effect = parsing.partial_effect("--between", word)
        name, where, routes = self._routes("--between", places, route)
        rule = change.trade_effect(**routes, add=effect)
        return Shock(name, rule, _as_partial(effect, where), f"={word}")

    def _tariff_change(self, places: Places, entry: str) -> Shock:
        route, word = parsing.split("--tariff-change", entry, "CHN:USA=25%")
        rate = parsing.rate("--tariff-change", word)
        name, where, routes = self._routes("--tariff-change", places, route)
        story = f"the importers' tariffs change by {100 * rate:+g} percentage points on {where}"
        return Shock(f"tariff-{name}", change.tariff(**routes, add=rate), story, f"={word}")

    def _routes(self, flag: str, places: Places, route: str) -> tuple[str, str, dict[str, Any]]:
        """Return the name, the words and the selection of the routes in ``A:B``."""
        sides = places.sides(flag, route)
        exporters, importers = _parties(f"{flag} {route}", places, *sides)
        routes = {"exporters": exporters, "importers": importers, "both_ways": bool(self.both_ways)}
        if self.both_ways:
            link, where = "-and-", "trade between {} and {}, both ways"
        else:
            link, where = "-to-", "exports from {} to {}, one way only"
        return link.join(map(_name, sides)), where.format(*map(_list, sides)), routes


def shifters(entries: Mapping[str, list[str] | None], places: Places) -> Iterator[Shock]:
    """Give the shock of each option such as ``--a-hat``. ``entries`` are by the shock's name."""
    for name, given in entries.items():
        flag, row = f"--{name.replace('_', '-')}", BY_SHOCK[name]
        rules, told, named = Change(), [], set[Hashable]()
        for entry in given or []:
            listed, word = parsing.split(flag, entry, "CHN=1.1")
            names, ratio = places.names(flag, listed), parsing.number(flag, word, name)
            if twice := [member for member in places.members(names) if member in named]:
                raise InputError(f"{flag} names {twice[0]} twice. Give each location one ratio.")
            named.update(places.members(names))
            rules += state(row.name, {"locations": places.parties(names), "times": ratio})
            told.append(f"{100 * (ratio - 1):+g}% in {_list(names)}")
        if told:
            yield Shock(name, rules, f"{row.words} changes by {' and by '.join(told)}")


def _agreement(places: Places, entry: str) -> Shock:
    listed, word = parsing.split("--agreement", entry, "CAN,MEX,USA=0.5")
    names, effect = places.names("--agreement", listed), parsing.partial_effect("--agreement", word)
    members, _ = _parties(f"--agreement {listed}", places, names, names)
    story = _as_partial(effect, f"trade among {_list(names)}, both ways")
    return Shock(_name(names), change.trade_effect(among=members, add=effect), story, f"={word}")


def _border(places: Places, entry: str) -> Shock:
    listed, word = parsing.split("--border", entry, "GBR=-0.3")
    names, effect = places.names("--border", listed), parsing.partial_effect("--border", word)
    if len(places.members(names)) == len(places.locations):
        raise InputError(
            f"--border {listed} leaves nobody outside. For all borders, use --between '*:*={word}'."
        )
    inside = places.parties(names)
    outside = change.all_but(inside)
    rule = change.trade_effect(exporters=inside, importers=outside, both_ways=True, add=effect)
    story = _as_partial(effect, f"trade between {_list(names)} and all others, both ways")
    return Shock(f"border-{_name(names)}", rule, story, f"={word}")


def _free_trade(places: Places, entry: str) -> Shock:
    names = places.names("--free-trade", entry)
    members, _ = _parties(f"--free-trade {entry}", places, names, names)
    story = f"tariffs among {_list(names)} go to zero"
    return Shock(f"free-trade-{_name(names)}", change.tariff(among=members, to=0), story, "", True)


def _parties(owner: str, places: Places, *sides: list[str]) -> list[list[Hashable] | None]:
    """Select both sides of some routes. In these options a group is its members, and no bloc."""
    exporters, importers = (set(places.members(names)) for names in sides)
    if len(exporters | importers) < 2:
        raise InputError(f"{owner} names no trade between different locations.")
    covered = []
    for name in dict.fromkeys(name for names in sides for name in names if name in places.groups):
        sellers, buyers = (side & set(places.groups[name]) for side in (exporters, importers))
        if sellers and buyers and len(sellers | buyers) > 1:
            covered.append(name)
    if not covered or (len(sides[0]) == 1 and sides[0] == sides[1]):
        return [places.parties(names) for names in sides]
    warn(
        f"{owner} covers trade within {listing(covered)} too.",
        "To leave that out, state the shock in a table for --shocks or in a study file, where a "
        "group is a bloc.",
    )
    return [None if EVERYONE in names else places.members(names) for names in sides]


def _as_partial(effect: float, where: str) -> str:
    return (
        f"a partial effect of {effect:+g}, not a tariff, on {where} "
        f"({100 * math.expm1(effect):+,.1f}% before prices adjust)"
    )


def _name(names: list[str]) -> str:
    return "-".join("all" if name == EVERYONE else name for name in names)


def _list(names: list[str]) -> str:
    return ", ".join("everyone" if name == EVERYONE else repr(name) for name in names)
