"""The command ``show``: print an archive's policy and one table, and write files from it."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from xgravity import plot
from xgravity.analysis.indicators import indicators
from xgravity.analysis.summary import summary
from xgravity.analysis.trade import trade
from xgravity.cli.outputs import replacing, require_free
from xgravity.cli.parsing import Places, choices_by_dim, narrow
from xgravity.cli.printing.answers import print_answer
from xgravity.cli.printing.messages import tell
from xgravity.cli.printing.tables import View, print_policies, print_summary, report_failures
from xgravity.cli.printing.terms import quoted
from xgravity.errors import InputError
from xgravity.inputs.chunking import plan
from xgravity.inputs.groups import Group
from xgravity.inputs.labels import suggestion
from xgravity.io.archive.opening import open_archive
from xgravity.io.archive.studies import read_archived
from xgravity.io.export.writing import export
from xgravity.io.files import destination, drafting
from xgravity.labelled.results.reading import core_dims, is_linked
from xgravity.schema.dims import DESCRIPTION, PAIR, problem_dims
from xgravity.studies.data import label
from xgravity.studies.writing import write_study

_LINES = 7
_MOST_HELD = 100_000_000  # bytes


class Files(NamedTuple):
    """What to write, by the name of its option."""

    study: Path | None
    plot: Path | None
    export: Path | None
    table: Path | None


@dataclass(frozen=True)
class Request:
    """Which part of an archive to show, and how."""

    choices: list[str]  # such as "year=2020"
    groups: list[str]  # such as "EU=FRA,DEU", or the name alone of one in the archive's study
    everything: bool
    variable: str | None
    indicators: bool
    by_pair: bool
    by_sector: bool
    of_study: Mapping[str, Group] = field(default_factory=dict)


class _Shown(NamedTuple):
    """One of the three tables, and what goes with it."""

    result: xr.Dataset  # the selection, for --export
    by: Any  # its rows there
    drawn: xr.Dataset
    variable: str | None  # to draw, unless --variable names another
    table: Callable[[], Any]
    print: Callable[[], None]


def run_show(path: Path, request: Request, files: Files, overwrite: bool) -> int:
    wanted = {flag: file for flag, file in files._asdict().items() if file is not None}
    for flag, file in wanted.items():
        require_free(f"--{flag}", file, overwrite, [path])
    if len(set(map(destination, wanted.values()))) < len(wanted):
        raise InputError("Two options would write the same file. Give each its own.")
    choices = choices_by_dim(request.choices)
    if files.study is not None and choices:
        raise InputError("--study writes the whole study.", "Leave out the selection.")
    request = _with_groups_of_study(request, path)
    with open_archive(path) as archive:
        shown = _choose_table(archive, choices, request)(archive, choices, request)
        writers: dict[str, Callable[[Path], Any]] = {
            "study": lambda file: write_study(path, file, overwrite),
            "plot": lambda file: _draw(shown, file, request),
            "export": lambda file: export(shown.result, file, shown.by),
            "table": lambda file: export(shown.table(), file),
        }
        for flag, file in wanted.items():
            with replacing(file):
                writers[flag](file)
        print_policies(_policies(shown.result), request.everything)
        shown.print()
        for file in wanted.values():
            tell(f"Wrote {file}")
        return report_failures(shown.result)


def _with_groups_of_study(request: Request, path: Path) -> Request:
    if not (names := [entry for entry in request.groups if "=" not in entry]):
        return request
    members = f"Give its members, as in --group {quoted(names[0] + '=A,B')}."
    try:
        known = read_archived(path).groups
    except InputError:
        raise InputError(f"{path} holds no study, and so no groups.", members) from None
    if unknown := [name for name in names if name not in known]:
        hint = suggestion(unknown[0], known) if known else members
        raise InputError(f"The rules of {path} name no group {unknown[0]!r}.", hint)
    stated = [entry for entry in request.groups if "=" in entry]
    return replace(request, groups=stated, of_study={name: known[name] for name in names})


def _choose_table(
    archive: xr.Dataset, choices: dict[str, list[str]], request: Request
) -> Callable[[xr.Dataset, dict[str, list[str]], Request], _Shown]:
    if request.indicators:
        parts = {*PAIR, "sector"} if is_linked(archive) else set(PAIR)
        if request.by_sector or request.by_pair or choices.keys() & parts:
            raise InputError(
                "--indicators are those of whole economies, with all sectors and partners.",
                "Leave it out to see some of those.",
            )
        return _indicators
    is_equilibrium = "W_hat" in archive or "X_prime" in archive
    is_trade = is_equilibrium and choices.keys() & set(PAIR) and "location" not in choices
    return _trade if is_trade else _summary


def _summary(archive: xr.Dataset, choices: dict[str, list[str]], request: Request) -> _Shown:
    result = narrow(archive, choices)
    # A location's totals must not pass for those of the sector that was chosen.
    by_sector = request.by_sector or (is_linked(result) and "sector" in choices)
    view = View(request.everything, "sector" if by_sector else "location")
    if request.groups or request.of_study:
        # A group keeps its members, whichever locations are chosen for the rows.
        whole = narrow(archive, _without(choices, "location"))
        groups = list(_places(whole, request).groups.values())
        view = View(view.everything, view.by, summary(whole, groups, view.by))
    return _Shown(
        result,
        "pair" if request.by_pair else "sector" if by_sector else None,
        result,
        "sector_Q_hat" if by_sector and not request.by_pair else None,
        lambda: pd.concat([summary(result, by=view.by), view.groups]),
        partial(print_summary, result, view),
    )


def _indicators(archive: xr.Dataset, choices: dict[str, list[str]], request: Request) -> _Shown:
    whole = _in_chunks(narrow(archive, _without(choices, "location")))
    places = _places(whole, request)
    answer, result = indicators(whole, list(places.groups.values()) or None), whole
    if names := choices.get("location"):
        names = places.known("--select location", names)
        own = places.members(name for name in names if name not in places.groups)
        result = narrow(whole, {"location": list(map(str, own))}) if own else whole
        answer = answer.sel(location=[*own, *places.groups])
    printer = partial(print_answer, answer, whole, "Indicators", request.everything)
    return _Shown(result, None, answer, None, lambda: answer, printer)


def _trade(archive: xr.Dataset, choices: dict[str, list[str]], request: Request) -> _Shown:
    """Show the trade of the chosen exporters and importers, with groups in their members' place."""
    sectors = choices.get("sector") if is_linked(archive) else None
    whole = narrow(archive, _without(choices, *PAIR, *(["sector"] if sectors else [])))
    whole = _in_chunks(whole)
    places = _places(whole, request)
    sides = {
        side: places.known(f"--select {side}", choices[side]) for side in PAIR if side in choices
    }
    selection: dict[str, Any] = {f"{side}s": places.parties(sides[side]) for side in sides}
    if sectors:
        selection["sectors"] = [
            label(word, whole.indexes.get("sector", pd.Index([]))) for word in sectors
        ]
    are_apart = "sector" in whole.dims and not is_linked(whole)  # each is then its own problem
    by = [*PAIR, "sector"] if request.by_sector or sectors or are_apart else list(PAIR)
    answer = trade(whole, by=by, groups=list(places.groups.values()) or None, **selection)
    members = {side: list(map(str, places.members(names))) for side, names in sides.items()}
    result = narrow(whole, members | ({"sector": sectors} if sectors else {}))
    printer = partial(
        print_answer, answer, whole, "Trade by exporter and importer", request.everything
    )
    return _Shown(
        result, "pair", result if request.by_pair else answer, None, lambda: answer, printer
    )


def _in_chunks(result: xr.Dataset) -> xr.Dataset:
    """Make a large result lazy, so that answers read its flows a few problems at a time."""
    if result.nbytes <= _MOST_HELD:
        return result
    sizes = {dim: result.sizes[dim] for dim in problem_dims(result.dims, core_dims(result))}
    return result.chunk(plan(sizes, [], result.nbytes // math.prod(sizes.values())))


def _without(choices: dict[str, list[str]], *dims: str) -> dict[str, list[str]]:
    return {dim: words for dim, words in choices.items() if dim not in dims}


def _places(result: xr.Dataset, request: Request) -> Places:
    if not (dims := [dim for dim in ("location", "exporter") if dim in result.dims]):
        raise InputError("This needs an archive with results by location.")
    places = Places(result.get_index(dims[0]), request.groups, request.of_study)
    if others := [name for name in request.of_study if name not in places.groups]:
        raise InputError(f"--group takes groups of locations, and {others[0]} is none.")
    return places


def _policies(result: xr.Dataset) -> dict[Hashable, str]:
    """Return the rules of each scenario in words. Arrays and older archives have none."""
    if DESCRIPTION not in result.coords:
        return {}
    texts = result[DESCRIPTION].values.ravel().tolist()
    has_names = "scenario" in result.coords and result.scenario.size == len(texts)
    if not has_names and len(set(texts)) > 1:  # It was appended to along another dim.
        texts = [f"{text}\n(This holds for only some of the problems.)" for text in texts]
        return {None: "\n".join(dict.fromkeys(texts))}
    names = result.scenario.values.ravel().tolist() if has_names else [None]
    return {name: text for name, text in zip(names, texts, strict=False) if text}


def _draw(shown: _Shown, path: Path, request: Request) -> None:
    result, variable = shown.drawn, request.variable or shown.variable
    if request.by_pair:
        ax = plot.pairs(result, variable)
    elif result.sizes.get("year", 1) == 1:
        ax = plot.ranking(result, variable)
    else:
        ax = plot.over_time(result, variable, top=_LINES)
    figure = ax.get_figure(root=True)
    assert figure is not None
    if (kind := path.suffix.lower().lstrip(".")) not in figure.canvas.get_supported_filetypes():
        raise InputError(f"Cannot draw to {path.name}: end its name in .png, .pdf or .svg.")
    with drafting(destination(path)) as draft:
        figure.savefig(draft, dpi=150, format=kind)
