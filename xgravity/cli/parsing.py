"""Turn the words of a command into labels, numbers and selections."""

import csv
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from decimal import Decimal
from typing import Any

import pandas as pd
import xarray as xr

from xgravity.analysis.percent import select
from xgravity.change.values import Percent
from xgravity.errors import InputError
from xgravity.inputs.groups import Group
from xgravity.inputs.labels import suggestion
from xgravity.io.read.table import as_text
from xgravity.schema.instruments import BY_SHOCK
from xgravity.studies.data import label

EVERYONE = "*"


class Places:
    """The locations, and the names that ``--group`` gives to several of them."""

    def __init__(
        self,
        locations: pd.Index,
        groups: Iterable[str] = (),
        of_study: Mapping[str, Group] | None = None,
    ) -> None:
        """``of_study`` has a study's groups, of which those of sectors are left out."""
        self.locations = locations
        self.groups = {
            name: group
            for name, group in (of_study or {}).items()
            if all(member in locations for member in group)
        }
        self._with_commas = {
            tuple(part.strip() for part in text.split(",")): text
            for text in map(as_text, locations)
            if "," in text
        }
        for entry in groups:
            name, listed = split("--group", entry, "EU=FRA,DEU", at_first=True)
            if self._is_known(name):
                raise InputError(f"--group {name}: that name is taken. Choose another.")
            members = self.members(self.names(f"--group {name}", listed))
            self.groups[name] = Group(name, tuple(members))

    def names(self, flag: str, listed: str) -> list[str]:
        """Find the locations and groups in a list such as ``EU,Korea, Rep.``."""
        return self.known(flag, self._names(listed))

    def known(self, flag: str, names: list[str]) -> list[str]:
        if unknown := [name for name in names if not self._is_known(name)]:
            raise InputError(
                f"{flag} names {unknown[0]!r}, not among the locations. "
                + suggestion(unknown[0], [*self.locations, *self.groups])
            )
        return names

    def sides(self, flag: str, route: str) -> tuple[list[str], list[str]]:
        """Find the exporters and the importers in ``A,B:C``. A label may hold a colon too."""
        cuts = [(route[:at], route[at + 1 :]) for at, mark in enumerate(route) if mark == ":"]
        fits = [
            cut
            for cut in cuts
            if all(self._is_known(name) for side in cut for name in self._names(side))
        ]
        if len(fits or cuts) != 1:
            raise InputError(
                f"{flag} cannot tell the exporters from the importers in {route!r}. Put one colon "
                'between them, as in CHN:USA, and "double quotes" around a label that has one.'
            )
        exporters, importers = (fits or cuts)[0]
        return self.names(flag, exporters), self.names(flag, importers)

    def members(self, names: Iterable[str]) -> list[Any]:
        sets: dict[str, Iterable[Any]] = {EVERYONE: self.locations.tolist(), **self.groups}
        found = (sets.get(name) or [label(name, self.locations)] for name in names)
        return list(dict.fromkeys(member for members in found for member in members))

    def parties(self, names: list[str]) -> list[Hashable] | None:
        """Select locations as a rule does: None for all, and groups by name unless they overlap."""
        if EVERYONE in names:
            return None
        members = self.members(names)
        if sum(len(self.members([name])) for name in names) > len(members):
            return members
        return [self.groups.get(name) or label(name, self.locations) for name in names]

    def _is_known(self, name: str) -> bool:
        return name in (EVERYONE, *self.groups) or label(name, self.locations) in self.locations

    def _names(self, listed: str) -> list[str]:
        """Split a list. The shell strips quotes, so pieces that are no labels alone are joined."""
        cells = next(csv.reader([" ".join(listed.splitlines())], skipinitialspace=True), [])
        pieces, names = [cell.strip() for cell in cells or [""]], []
        while pieces:
            runs = (tuple(pieces[:n]) for n in range(len(pieces), 1, -1))
            run = next((run for run in runs if run in self._with_commas), ())
            is_joined = not all(map(self._is_known, run))
            names.append(self._with_commas[run] if is_joined else pieces[0])
            del pieces[: len(run) if is_joined else 1]
        return names


def choices_by_dim(entries: Iterable[str]) -> dict[str, list[str]]:
    """Collect the words of entries such as ``year=1990``."""
    choices = defaultdict(list)
    for entry in dict.fromkeys(entries):
        dim, _, word = entry.partition("=")
        if not word:
            raise InputError(f"--select needs a dim and a label, such as psi=1.24, not {entry!r}.")
        choices[dim].append(word)
    return dict(choices)


def narrow(result: xr.Dataset, choices: Mapping[str, list[str]]) -> xr.Dataset:
    """Keep the labels that the words for each dim spell."""
    wanted = {}
    for dim, words in choices.items():
        known = pd.Index(result[dim].values.ravel() if dim in result.coords else [])
        wanted[dim] = list(dict.fromkeys(label(word, known) for word in words))
    return select(result, wanted)


def split(flag: str, entry: str, example: str, at_first: bool = False) -> tuple[str, str]:
    left, equals, right = entry.partition("=") if at_first else entry.rpartition("=")
    if not (left.strip() and equals):
        raise InputError(f"{flag} must look like {example}, not {entry!r}.")
    return left.strip(), right.strip()


def number(flag: str, word: str, shock: str) -> float:
    """Read the value of a shock, which must be in its range."""
    try:
        value = float(word.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"{flag} needs a number after '=', such as 0.5, not {word!r}.")
    if not (allowed := BY_SHOCK[shock].range).holds(value):
        raise InputError(f"Invalid {shock}: it is {value:g} in {flag}.", allowed.words)
    return value


def partial_effect(flag: str, word: str) -> float:
    if word.endswith("%"):
        raise InputError(
            f"{flag} takes a partial effect on log trade, such as -0.3, and never a percentage "
            f"such as {word}. For a tariff, use --tariff-change EXPORTERS:IMPORTERS={word}."
        )
    return number(flag, word, "partial")


def rate(flag: str, word: str) -> float:
    """Read 0.25 or 25%. A bare 25 is more often a percentage than a rate, so it must say which."""
    value = number(flag, word.removesuffix("%"), "tariff_change")
    if word.endswith("%"):
        return Percent(Decimal(repr(value)) / 100)  # the same float as if it were typed
    if abs(value) >= 1:
        raise InputError(
            f"{flag} cannot tell whether {word} is in percent. Write {value:g}% or "
            f"{100 * value:g}%."
        )
    return value
