"""Read the data of ``solve``: tables of trade, input-output tables or a saved baseline."""

from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import xarray as xr

from xgravity.cli.parsing import narrow, row_filter, split
from xgravity.cli.solve.running import Data
from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.io.archive.opening import open_archive
from xgravity.io.read.columns import plays
from xgravity.io.read.flows import read_flows
from xgravity.io.read.formats.sources import column_titles
from xgravity.io.read.input_output.margins import IsInputOutput
from xgravity.io.read.input_output.read import read_io
from xgravity.io.read.table import Hints
from xgravity.io.read.values import read_pairs
from xgravity.prepare.baseline import baseline


@dataclass(frozen=True)
class Reading:
    """The options that say how to read tables, by their names."""

    exporter: str | None
    importer: str | None
    value: str | None
    tariff: str | None
    sector: str | None
    by: list[str] | None
    where: list[str] | None
    duplicates: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    rows: str | None
    relabel: list[str] | None

    @property
    def renamed(self) -> dict[str, str | None]:
        entries = (split("--relabel", entry, "usa=USA") for entry in self.relabel or [])
        return {old: new or None for old, new in entries}

    @property
    def arguments(self) -> dict[str, Any]:
        """Those that both readers take."""
        names = ("exporter", "importer", "sector", "decimal", "encoding", "sheet", "rows")
        others = {
            "by": self.by or None,
            "where": row_filter(self.where or []),
            "relabel": self.renamed,
        }
        return {name: getattr(self, name) for name in names} | others

    def refuse_for(self, kind: str, allowed: tuple[str, ...] = ()) -> None:
        given = [field.name for field in fields(self) if getattr(self, field.name)]
        if unusable := [f"--{name}" for name in given if name not in allowed]:
            raise InputError(f"{kind}, which {' and '.join(unusable)} cannot change. Leave it out.")


@dataclass(frozen=True)
class Source:
    """The files in DATA."""

    paths: list[Path]
    reading: Reading
    years: list[str]

    @property
    def name(self) -> str:
        return " and ".join(map(str, self.paths)) if len(self.paths) < 3 else "DATA"

    def read(self) -> Data:
        """All years. Tariffs, sectors or inputs make a baseline."""
        if (saved := self._saved_baseline()) is not None:
            return saved
        reading = self.reading
        repeats: Any = reading.duplicates or "raise"
        try:
            flows = read_flows(
                self._files, value=reading.value, duplicates=repeats, **reading.arguments
            )
        except IsInputOutput:
            return self._input_output()
        if reading.tariff is None:
            return flows if reading.sector is None else self.linked(flows)
        return self.linked(flows, self.columns([reading.tariff])[reading.tariff])

    def columns(self, names: list[str]) -> xr.Dataset:
        """Values by pair that stand beside the flows."""
        if _is_baseline(self.paths[0]):
            raise InputError(f"{self.name} has no column for --partial. Use --shocks.")
        repeats: Any = "equal" if self.reading.duplicates == "sum" else "raise"
        arguments = self.reading.arguments
        return read_pairs(
            self._files, names, fill=0, symmetric=False, duplicates=repeats, **arguments
        )

    def linked(self, flows: xr.DataArray, tariff: float | xr.DataArray = 0.0) -> xr.Dataset:
        if self._has_sectors_apart():
            raise InputError(
                "--by solves each sector apart, but the model with tariffs solves them together. "
                "Use --sector instead, or keep one sector with --where."
            )
        if self.reading.tariff is None:
            self._warn_of_unread_tariffs()
        return baseline(flows, tariff=tariff)

    def chosen_years(self, data: Any) -> Any:
        if self.years and "year" not in data.coords:
            raise InputError(f"--year is given, but {self.name} has no column known as the year.")
        return narrow(data, [f"year={year}" for year in self.years])

    def warn_of_unlinked_sectors(self, data: Data) -> None:
        is_unlinked = isinstance(data, xr.DataArray) and data.sizes.get("sector", 1) > 1
        if is_unlinked and not self._has_sectors_apart():
            warn(
                f"Each sector of {self.name} is solved as a world of its own. Link them with "
                "--sector sector, or confirm with --by sector."
            )

    @property
    def _files(self) -> Any:
        return self.paths if len(self.paths) > 1 else self.paths[0]

    def _warn_of_unread_tariffs(self) -> None:
        names = ("exporter", "importer", "decimal", "encoding", "sheet")
        hints = Hints(**{name: getattr(self.reading, name) for name in names})
        with suppress(InputError):  # a netCDF file has no header
            if rates := [t for t in column_titles(self.paths[0], hints) if plays(t, "rate")]:
                warn(f"The baseline has no tariffs. To use the data's, add --tariff {rates[0]}.")

    def _has_sectors_apart(self) -> bool:
        linked = {"sector", (self.reading.sector or "sector").casefold()}
        return any(column.casefold() in linked for column in self.reading.by or [])

    def _input_output(self) -> xr.Dataset:
        hints = {name: getattr(self.reading, name) for name in ("sheet", "decimal", "encoding")}
        self.reading.refuse_for(f"{self.name} holds an input-output table", tuple(hints))
        table = read_io(self._files, **hints)
        return baseline(table.flows, inputs=table.inputs)

    def _saved_baseline(self) -> xr.Dataset | None:
        if not (found := [path for path in self.paths if _is_baseline(path)]):
            return None
        if len(self.paths) > 1:
            raise InputError(f"{listing(map(str, found))} is a saved baseline. Give it alone.")
        self.reading.refuse_for(f"{self.name} is a saved baseline")
        with open_archive(found[0]) as archive:
            return archive.load()


def _is_baseline(path: Path) -> bool:
    try:
        with open_archive(path) as archive:
            return {"X", "tariff"} <= set(archive) <= {"X", "tariff", "inputs", "final"}
    except (InputError, OSError):
        return False  # the readers say what is wrong with it, if anything is
