"""Read the data of a study: tables of trade, input-output tables, a saved baseline or an archive.

The command line's options and the keys of a study file's ``[data]`` are the same.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd
import xarray as xr

from xgravity.analysis.percent import select
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.io.archive.opening import open_archive
from xgravity.io.files import PathLike
from xgravity.io.read.columns import plays
from xgravity.io.read.flows import read_flows
from xgravity.io.read.formats.sources import column_titles
from xgravity.io.read.input_output.margins import IsInputOutput
from xgravity.io.read.input_output.read import read_io
from xgravity.io.read.table import Hints, Where, as_text
from xgravity.io.read.values import read_pairs
from xgravity.prepare.baseline import baseline

Data: TypeAlias = xr.DataArray | xr.Dataset  # flows, or a baseline

_OF_FILES = ("sheet", "decimal", "encoding")


@dataclass(frozen=True)
class Source:
    """The files that hold the data, and the options that say how to read them."""

    paths: list[Path]
    exporter: str | None = None
    importer: str | None = None
    value: str | None = None
    tariff: str | None = None
    sector: str | None = None
    by: list[str] | None = None
    where: Where | list[str] | None = None  # a list has entries such as "unit=USD"
    duplicates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    rows: str | None = None
    relabel: Mapping[str, Any] | list[str] | None = None  # likewise, "usa=USA"
    by_use: bool = False
    year: Sequence[Any] = ()

    @property
    def name(self) -> str:
        if len(self.paths) < 3:
            return " and ".join(map(str, self.paths))
        return f"{self.paths[0]} and {len(self.paths) - 1} more files"

    @property
    def renamed(self) -> dict[str, Any]:
        """Map old labels to new ones. None drops a location."""
        given = self.relabel or {}
        entries = given.items() if isinstance(given, Mapping) else map(_old_and_new, given)
        return {old: None if new == "" else new for old, new in entries}

    @property
    def arguments(self) -> dict[str, Any]:
        """Return those that the readers of flows and of values by pair both take."""
        names = ("exporter", "importer", "sector", "rows", *_OF_FILES)
        where = row_filter(self.where) if isinstance(self.where, list) else self.where
        others = {"by": self.by or None, "where": where, "relabel": self.renamed}
        return {name: getattr(self, name) for name in names} | others

    def read(self) -> Data:
        """Read all years. Tariffs, sectors or inputs make a baseline."""
        if (saved := self.saved()) is not None:
            return saved
        return self.assembled(self.tables())

    def saved(self) -> Data | None:
        """Return the data of a saved baseline, if that is what the file is."""
        if not (found := [path for path in self.paths if archive_kind(path) == "baseline"]):
            return None
        if len(self.paths) > 1:
            raise InputError(f"{listing(map(str, found))} is a saved baseline.", "Give it alone.")
        self._refuse_options(f"{self.name} is a saved baseline")
        with open_archive(found[0]) as archive:
            return archive.load()

    def tables(self) -> dict[str, Any]:
        """Read the arguments of `baseline` that the files hold."""
        repeats: Any = self.duplicates or "raise"
        try:
            flows = read_flows(self._files, value=self.value, duplicates=repeats, **self.arguments)
        except IsInputOutput:
            return self._input_output()
        if self.by_use:
            raise InputError(
                Remedy(Option("by_use", True), " needs an input-output table, and this is none."),
                "Leave it out.",
            )
        if self.tariff is None:
            return {"flows": flows}
        return {"flows": flows, "tariff": self.columns([self.tariff])[self.tariff]}

    def assembled(self, tables: Mapping[str, Any]) -> Data:
        """Make a baseline of these arguments, unless they are plain flows."""
        is_plain = len(tables) == 1 and self.sector is None
        return tables["flows"] if is_plain else self.linked(**tables)

    def columns(self, names: list[str]) -> xr.Dataset:
        """Read values by pair that stand beside the flows."""
        if archive_kind(self.paths[0]) == "baseline":
            raise InputError(
                f"{self.name} is a saved baseline, which has no column {listing(names)}.",
                "Give those values in a table of their own.",
            )
        repeats: Any = "equal" if self.duplicates == "sum" else "raise"
        return read_pairs(
            self._files, names, fill=0, symmetric=False, duplicates=repeats, **self.arguments
        )

    def linked(self, flows: xr.DataArray, tariff: Any = None, **others: Any) -> xr.Dataset:
        if self._has_sectors_apart():
            raise InputError(
                Remedy(
                    Option("by"),
                    " solves each sector apart, but the model with tariffs solves them together.",
                ),
                Remedy("Use ", Option("sector"), " instead, or keep one sector with "),
                Remedy(Option("where"), "."),
            )
        if tariff is None and not others.keys() & {"inputs", "uses"}:
            self._warn_of_unread_tariffs()
        return baseline(flows, tariff=0.0 if tariff is None else tariff, **others)

    def chosen_years(self, data: Any) -> Any:
        if not self.year:
            return data
        if "year" not in data.coords:
            raise InputError(
                Remedy(
                    Option("year"), f" is given, but {self.name} has no column known as the year."
                )
            )
        known = pd.Index(data["year"].to_numpy().ravel())
        years = dict.fromkeys(label(str(year), known) for year in self.year)
        return select(data, {"year": list(years)})

    def warn_of_unlinked_sectors(self, data: Data) -> None:
        is_unlinked = isinstance(data, xr.DataArray) and data.sizes.get("sector", 1) > 1
        if is_unlinked and not self._has_sectors_apart():
            linking, apart = Option("sector", "sector"), Option("by", "sector")
            warn(
                f"Each sector of {self.name} is solved as a world of its own.",
                Remedy("Link them with ", linking, ", or confirm with ", apart, "."),
            )

    @property
    def _files(self) -> Any:
        return self.paths if len(self.paths) > 1 else self.paths[0]

    def _refuse_options(self, kind: str, allowed: tuple[str, ...] = ()) -> None:
        for name in (field.name for field in fields(self)):
            if getattr(self, name) and name not in ("paths", "year", *allowed):
                problem = Remedy(f"{kind}, which ", Option(name), " cannot change.")
                raise InputError(problem, "Leave it out.")

    def _warn_of_unread_tariffs(self) -> None:
        names = ("exporter", "importer", *_OF_FILES)
        hints = Hints(**{name: getattr(self, name) for name in names})
        with suppress(InputError):  # a netCDF file has no header
            if rates := [t for t in column_titles(self.paths[0], hints) if plays(t, "rate")]:
                warn(
                    "The baseline has no tariffs.",
                    Remedy("To use the data's, add ", Option("tariff", rates[0]), "."),
                )

    def _has_sectors_apart(self) -> bool:
        linked = {"sector", (self.sector or "sector").casefold()}
        return any(column.casefold() in linked for column in self.by or [])

    def _input_output(self) -> dict[str, Any]:
        if self.tariff is not None:
            raise InputError(
                f"{self.name} holds an input-output table, which has no column of tariffs.",
                Remedy("Give them to xg.baseline, from xg.read_pairs.", action="tariff_file"),
            )
        allowed = (*_OF_FILES, "relabel", "by_use")
        self._refuse_options(f"{self.name} holds an input-output table", allowed)
        hints = {name: getattr(self, name) for name in _OF_FILES}
        table = read_io(self._files, by_use=self.by_use, relabel=self.renamed, **hints)
        return {str(name): values for name, values in table.items()}


def label(word: str, labels: pd.Index) -> Any:
    """Return the label that a word spells, or else the word, for an error further on."""
    if labels.dtype.kind in "iuf":
        number = pd.to_numeric(word, errors="coerce")
        return labels[labels == number][0] if number in labels else word
    spellings = {as_text(label).removesuffix(" 00:00:00"): label for label in labels}
    return spellings.get(as_text(word), word)


def row_filter(entries: list[str]) -> dict[str, list[str]] | str | None:
    """Make a reader's ``where`` from entries such as ``unit=USD`` or ``year >= 2019``."""
    kept, queries = defaultdict(list), []
    for entry in entries:
        if match := re.fullmatch(r"([^=<>!]+)=(?!=)(.*)", entry):
            kept[match[1].strip()].append(match[2].strip())
        else:
            queries.append(entry)
    if not queries:
        return dict(kept) or None
    queries += [f"`{column}` in {values}" for column, values in kept.items()]
    return " and ".join(f"({query})" for query in queries) if len(queries) > 1 else queries[0]


def _old_and_new(entry: str) -> tuple[str, str]:
    old, equals, new = entry.rpartition("=")
    if not (old.strip() and equals):
        raise InputError(Remedy(Option("relabel"), f" must look like usa=USA, not {entry!r}."))
    return old.strip(), new.strip()


def archive_kind(path: PathLike) -> Literal["baseline", "result"] | None:
    """Tell what an archive holds. The readers say what is wrong with any other file."""
    with suppress(InputError, OSError), open_archive(path) as archive:
        is_result = "shocks" in archive.attrs
        if {"X", "tariff"} <= set(archive) and (not is_result or len(archive) == 2):
            return "baseline"  # A result's flows and tariffs alone pass for one.
        if is_result:
            return "result"
    return None
