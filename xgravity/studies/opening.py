"""Open a study, from its file or from an archive."""

import inspect
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from xgravity.change.combining import Change, sweeps, terms_in
from xgravity.errors import InputError
from xgravity.history.recover import recover
from xgravity.inputs.groups import Group
from xgravity.inputs.labels import suggestion
from xgravity.io.archive.studies import read_archived
from xgravity.io.files import NETCDF_MARKS, PathLike, existing
from xgravity.io.rules import reading
from xgravity.io.rules.documents import located, read_document, require_known, typed
from xgravity.io.rules.names import Names, labels_of_data
from xgravity.io.rules.reading import Changes, RuleReader
from xgravity.io.rules.values import read_value
from xgravity.labelled.execution.options import Options
from xgravity.labelled.rebase import rebase
from xgravity.labelled.solve import solve
from xgravity.prepare.assumptions import assume
from xgravity.schema.instruments import INSTRUMENTS
from xgravity.schema.parameters import ASSUMPTIONS, ELASTICITIES
from xgravity.studies.data import Data, Source, archive_kind
from xgravity.studies.data_table import read_data
from xgravity.studies.tables import read_theta
from xgravity.studies.values import Files, as_array

_OPTIONS = {
    option.name: option.default
    for option in fields(Options)
    if option.name in inspect.signature(solve).parameters
}
_SETTINGS = (*ELASTICITIES, *_OPTIONS, "remove_deficits", "scenario_labels")
_SOLE = "policy"  # the scenario of a study that names none


class Study(NamedTuple):
    arguments: dict[str, Any]  # of `solve`
    groups: dict[str, Group]
    files: list[Path]  # all that were read
    removes_deficits: bool = False  # if so, the data in the arguments are balanced already


def open_study(path: PathLike) -> dict[str, Any]:
    """Read a study file or an archive as the keyword arguments of `solve`.

    Parameters
    ----------
    path : path
        A study file in TOML, or the archive of a whole result of Changes.

    Returns
    -------
    dict
        ``flows``, which may be a baseline, ``change``, the elasticities and the options.
        ``change`` is a dict of scenarios, in which a single Change is called ``"policy"``. It is
        the Change itself only where the data or its values make the dim ``scenario``.

    Raises
    ------
    InputError
        If the file has a fault, which the message places, or the archive cannot vouch for its
        study.

    Examples
    --------
    >>> import xgravity as xg
    >>> wall = xg.change.trade_cost(importers="Avaria", times=1.2)
    >>> xg.save(xg.solve(xg.tutorial.synthetic_flows(), {"wall": wall}, theta=5), "wall.nc")
    >>> study = xg.open_study("wall.nc")
    >>> print(study["change"]["wall"])
    1. Multiply trade costs into Avaria by 1.2.
    >>> study["change"]["twice"] = wall + wall
    >>> xg.solve(**study).scenario.values.tolist()
    ['wall', 'twice']
    """
    return read_study(path).arguments


def read_study(path: PathLike) -> Study:
    file = existing(path)
    if _is_netcdf(file):
        held = read_archived(file)
        study = Study(held.arguments, held.groups, [file])
    else:
        document = read_document(file)
        with located(str(path)):
            study = _read_file(document, Files(file.parent, [file]))
    changes = study.arguments["change"]
    if isinstance(changes, Change) and not _has_scenarios(study.arguments):
        study.arguments["change"] = {_SOLE: changes}
    return study


def is_study(path: PathLike) -> bool:
    """Tell a study file or an archive of results from data."""
    return Path(path).suffix.lower() == ".toml" or archive_kind(path) == "result"


def _is_netcdf(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) in NETCDF_MARKS or path.suffix.lower() == ".nc"


def _has_scenarios(arguments: Mapping[str, Any]) -> bool:
    dims = (dim for given in arguments.values() for dim in getattr(given, "dims", ()))
    return "scenario" in dims or sweeps(arguments["change"], "scenario")


def _read_file(document: dict[str, Any], files: Files) -> Study:
    require_known(document, [*_SETTINGS, "data", "assume", *reading.KEYS])
    _refuse_misplaced(document)
    options = {key: document[key] for key in _OPTIONS if key in document}
    for key in (key for key in options if isinstance(_OPTIONS[key], bool)):
        typed(key, options[key], bool)
    Options(**options)
    removes_deficits = typed("remove_deficits", document.get("remove_deficits", False), bool)
    for key, remedy in {"theta": "theta = 5", "data": '[data] and path = "trade.csv"'}.items():
        if key not in document:
            raise InputError(f"There is no {key}.", f"Add it, as in {remedy}.")

    with located("[data]"):
        whole, source, are_tables = read_data(typed("data", document["data"], dict), files)
    names = Names(document.get("groups", {}), labels_of_data(whole))
    context = _Context(whole, source, names, files)
    given = {key: context.parameter(key, document[key]) for key in ELASTICITIES if key in document}
    read_file = partial(files.value, whole, names)
    changes = RuleReader(document, names, read_file, partial(context.recovered, given)).changes()

    with located("[data]"):
        data = source.chosen_years(whole)
        is_linked = "assume" in document or _needs_baseline(changes)
        if are_tables and is_linked and isinstance(data, xr.DataArray):
            data = source.linked(data)
        if are_tables:
            source.warn_of_unlinked_sectors(data)
    if "assume" in document:
        with located("[assume]"):
            data = context.assumed(data, typed("assume", document["assume"], dict))
    origin = whole.encoding.get("source")
    if removes_deficits:
        data = rebase(data, **given, deficits="balanced", max_iter=options.get("max_iter"))
        origin = origin and f"{origin}, with deficits removed"
    if origin:
        data.encoding["source"] = origin
    groups = {name: one for name, one in names.groups.items() if isinstance(one, Group)}
    arguments = {"flows": data, "change": changes, **given, **options}
    return Study(arguments, groups, files.read, removes_deficits)


def _refuse_misplaced(document: Mapping[str, Any]) -> None:
    """Refuse a setting below a heading, where TOML takes it for a key of that table."""
    places = {f"[{name}]": [document.get(name)] for name in ("data", "groups", "assume")}
    for kind in ("scenario", "part"):
        if isinstance(named := document.get(kind), dict):
            places |= {f"{kind} {name!r}": entries for name, entries in named.items()}
    for place, tables in places.items():
        for table in tables if isinstance(tables, list) else ():
            for key in table.keys() & _SETTINGS if isinstance(table, dict) else ():
                if "recover" not in table:
                    raise InputError(
                        f"In {place}: {key} belongs to the whole study.",
                        "Move it to the top of the file, above the first heading.",
                    )


def _needs_baseline(changes: Changes) -> bool:
    each = changes.values() if isinstance(changes, dict) else [changes]
    instruments = {term.rule.instrument for one in each for term in terms_in(one)}
    return any("gravity" not in INSTRUMENTS[name].models for name in instruments)


@dataclass(frozen=True)
class _Context:
    """What the parameters of a study file are read against. ``data`` has all years."""

    data: Data
    source: Source
    names: Names
    files: Files

    def parameter(self, name: str, given: Any) -> Any:
        """Read a number, a list, a table by label, a file or any other form of a value."""
        with located(f"the key {name}"):
            if isinstance(given, str):
                return read_theta(self.files.path(name, given), self.data, self.source, name)
            listed = given if isinstance(given, list) else [given]
            if not isinstance(given, dict) and not all(type(x) in (int, float) for x in listed):
                raise InputError("It must be a number, a list of numbers, a table or a file.")
            read_file = partial(self.files.value, self.data, self.names)
            return as_array(read_value(given, self.names, read_file, "sector"), "sector")

    def recovered(self, elasticities: Mapping[str, Any], entry: dict[str, Any]) -> Change:
        wanted = typed("recover", entry.pop("recover"), str)
        require_known(entry, [*list(inspect.signature(recover).parameters)[1:], "combine"])
        if "year" not in entry:
            raise InputError("recover needs the key year.", "Give the year to go back to.")
        year: Hashable = self.names.selection(entry.pop("year"), "year")
        given = {key: self.parameter(key, value) for key, value in entry.items()}
        if wanted not in (found := recover(self.data, year, **{**elasticities, **given})):
            raise InputError(f"These data give no {wanted!r}.", suggestion(wanted, found))
        return found[wanted]

    def assumed(self, data: Any, table: dict[str, Any]) -> Data:
        require_known(table, ASSUMPTIONS)
        given = {key: self.parameter(key, value) for key, value in table.items()}
        return assume(data, **given)
