"""Shocks that options state. An option's meaning never depends on the model."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from xgravity import shocks
from xgravity.cli import parsing
from xgravity.cli.parsing import EVERYONE, Places
from xgravity.cli.solve.running import Data
from xgravity.errors import InputError

_ONE_WAY = "exports from {} to {}, one way only"
_SHIFTERS = {
    "a_hat": "productivity",
    "l_hat": "the labour force",
    "c_hat": "the supply shifter",
    "xi_hat": "spending over income",
}


class Shock(NamedTuple):
    name: str
    arrays: dict[str, xr.DataArray]  # by argument of `solve`
    story: str  # how it was understood
    suffix: str = ""  # tells it from another of the same name
    removes_tariffs: bool = False  # two such shocks on one route remove them once


@dataclass(frozen=True)
class Stated:
    """The entries of each option, by its name."""

    agreement: list[str] | None
    border: list[str] | None
    between: list[str] | None
    tariff_change: list[str] | None
    free_trade: list[str] | None
    both_ways: bool | None

    def shocks(self, data: Data, places: Places) -> Iterator[Shock]:
        builders = {
            _agreement: self.agreement,
            _border: self.border,
            self._between: self.between,
            self._tariff_change: self.tariff_change,
            _free_trade: self.free_trade,
        }
        for build, entries in builders.items():
            yield from (build(data, places, entry) for entry in dict.fromkeys(entries or []))

    def _between(self, data: Data, places: Places, entry: str) -> Shock:
        route, word = parsing.split("--between", entry, "CHN:USA=-0.5")
        effect = parsing.partial_effect("--between", word)
        name, where, shock = self._route("--between", data, places, route, effect)
        return Shock(name, {"partial": shock}, _as_partial(effect, where), f"={word}")

    def _tariff_change(self, data: Data, places: Places, entry: str) -> Shock:
        route, word = parsing.split("--tariff-change", entry, "CHN:USA=25%")
        change = parsing.rate("--tariff-change", word)
        name, where, shock = self._route("--tariff-change", data, places, route, change)
        story = f"the importers' tariffs change by {100 * change:+g} percentage points on {where}"
        return Shock(f"tariff-{name}", {"tariff_change": shock}, story, f"={word}")

    def _route(
        self, flag: str, data: Data, places: Places, route: str, effect: float
    ) -> tuple[str, str, xr.DataArray]:
        sides = places.sides(flag, route)
        exporters, importers = map(places.members, sides)
        if len({*exporters, *importers}) < 2:
            raise InputError(f"{flag} {route} names no trade between different locations.")
        shock = shocks.between(data, exporters, importers, effect, both_ways=bool(self.both_ways))
        name = ("-and-" if self.both_ways else "-to-").join(map(_name, sides))
        where = "trade between {} and {}, both ways" if self.both_ways else _ONE_WAY
        return name, where.format(*map(_list, sides)), shock


def shifters(
    entries: Mapping[str, list[str] | None], places: Places
) -> Iterator[tuple[str, dict[Any, float], str]]:
    """Each argument that was given, its ratios by location, and how they were understood."""
    for name, given in entries.items():
        flag, ratios, told = f"--{name.replace('_', '-')}", {}, []
        for entry in given or []:
            listed, word = parsing.split(flag, entry, "CHN=1.1")
            names, ratio = places.names(flag, listed), parsing.number(flag, word)
            for member in places.members(names):
                if member in ratios:
                    raise InputError(f"{flag} names {member} twice. Give each location one ratio.")
                ratios[member] = ratio
            told.append(f"{100 * (ratio - 1):+g}% in {_list(names)}")
        if ratios:
            yield name, ratios, f"{_SHIFTERS[name]} changes by {' and by '.join(told)}"


def _agreement(data: Data, places: Places, entry: str) -> Shock:
    listed, word = parsing.split("--agreement", entry, "CAN,MEX,USA=0.5")
    names, effect = places.names("--agreement", listed), parsing.partial_effect("--agreement", word)
    shock = shocks.agreement(data, places.members(names), effect)
    story = _as_partial(effect, f"trade among {_list(names)}, both ways")
    return Shock(_name(names), {"partial": shock}, story, f"={word}")


def _border(data: Data, places: Places, entry: str) -> Shock:
    listed, word = parsing.split("--border", entry, "GBR=-0.3")
    names, effect = places.names("--border", listed), parsing.partial_effect("--border", word)
    if len(members := places.members(names)) == len(places.locations):
        raise InputError(
            f"--border {listed} leaves nobody outside. For all borders, use --between '*:*={word}'."
        )
    story = _as_partial(effect, f"trade between {_list(names)} and all others, both ways")
    shock = shocks.border(data, members, effect)
    return Shock(f"border-{_name(names)}", {"partial": shock}, story, f"={word}")


def _free_trade(data: Data, places: Places, entry: str) -> Shock:
    names = places.names("--free-trade", entry)
    if not isinstance(data, xr.Dataset) or not data.tariff.fillna(0).any():
        raise InputError(
            "--free-trade needs tariffs to remove. Name their column with --tariff, or give a "
            "partial effect with --agreement."
        )
    change = shocks.free_trade(data, places.members(names))
    story = f"tariffs among {_list(names)} go to zero"
    return Shock(f"free-trade-{_name(names)}", {"tariff_change": change}, story, "", True)


def _as_partial(effect: float, where: str) -> str:
    change = 100 * math.expm1(min(effect, 700))
    return (
        f"a partial effect of {effect:+g}, not a tariff, on {where} ({change:+,.1f}% before "
        "prices adjust)"
    )


def _name(names: list[str]) -> str:
    return "-".join("all" if name == EVERYONE else name for name in names)


def _list(names: list[str]) -> str:
    return ", ".join("everyone" if name == EVERYONE else repr(name) for name in names)
