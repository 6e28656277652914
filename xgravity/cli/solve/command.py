"""The command ``solve``: preview a study, or solve it, save it and print its tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from xgravity.analysis.summary import summary
from xgravity.change.combining import Change
from xgravity.cli.outputs import Archive
from xgravity.cli.parsing import Places
from xgravity.cli.printing.messages import reporting, say, tell, tell_paragraph
from xgravity.cli.printing.tables import View, print_policies, print_summary, report_failures
from xgravity.cli.printing.terms import SOLVE, STUDY, Terms, quoted
from xgravity.cli.solve import running
from xgravity.cli.solve.preview import print_preview
from xgravity.cli.solve.scenarios import Question, pose, read_data
from xgravity.errors import InputError
from xgravity.inputs.groups import Group
from xgravity.inputs.notices import warn
from xgravity.io.archive.opening import open_archive
from xgravity.labelled.rebase import rebase
from xgravity.labelled.results.reading import is_linked
from xgravity.models.outcomes import Status
from xgravity.studies.data import Data, Source
from xgravity.studies.opening import is_study, read_study

_MOST_TOLD = 24
_MOST_HELD = 250_000_000  # bytes of results; more are streamed into their archive
_REMOVED = "Deficits are removed first, and changes are relative to that balanced world."


@dataclass(frozen=True)
class Job:
    """What to do with a study, however it was stated."""

    archive: Archive
    groups: list[str]  # the entries of --group
    everything: bool
    preview: bool
    bilateral: bool


def names_study(paths: list[Path], value: str | None) -> bool:
    """Tell a study from data. With ``--value``, an archive of results is a table of flows."""
    if any(path.suffix.lower() == ".toml" for path in paths):
        return True
    if value is not None or len(paths) > 1 or not is_study(paths[0]):
        return False
    with open_archive(paths[0]) as archive:
        return "W_hat" in archive  # If not, it may have been cut down to its flows.


def run_study(paths: list[Path], flags: list[str], job: Job) -> int:
    """Run a study file or an archive. ``flags`` are options that would contradict it."""
    if len(paths) > 1:
        raise InputError("A study names its own data.", "Give its file alone.")
    if flags:
        raise InputError(
            f"{paths[0]} states its own data, model and shocks, which {' and '.join(flags)} cannot "
            "change.",
            "Say that in the file."
            if paths[0].suffix.lower() == ".toml"
            else f"Write its study file with xgravity show {quoted(str(paths[0]))} --study "
            "study.toml, and edit that. To take only its flows as data, add --value X.",
        )
    with reporting(STUDY):
        job.archive.check(paths)
        study = read_study(paths[0])
        job.archive.check(study.files)
        data, changes = study.arguments["flows"], running.scenarios_of(study.arguments)
        places = Places(data.get_index("exporter"), job.groups, study.groups)
        _tell_setting(data, study.removes_deficits)
        if job.preview:
            return print_preview(data, changes, job.everything)
        print_policies({name: str(rules) for name, rules in changes.items()}, job.everything)
        running.announce_compiling(data, changes.values())
        return _solve(study.arguments, places.groups, job, _terms(STUDY, study.removes_deficits))


def run_options(source: Source, question: Question, job: Job) -> int:
    """Run the study that the options state. Return the exit status."""
    job.archive.check([*source.paths, *question.files])
    n_thetas = bool(question.theta) + bool(question.theta_file)
    if n_thetas > 1 or not (n_thetas or job.preview):
        raise InputError("Give the trade elasticity with either --theta or --theta-file.")
    whole = read_data(source, question.tariff_file)
    places = Places(whole.get_index("exporter"), job.groups)
    arguments, stories = pose(source, whole, places, question)
    data = arguments["flows"]
    if job.preview or job.groups or not question.is_plain() or isinstance(data, xr.Dataset):
        _tell_setting(data, question.remove_deficits)
        _tell_stories(stories, job.everything)
    _warn_of_aim(question, arguments["change"] != Change())
    if job.preview:
        return print_preview(data, running.scenarios_of(arguments), job.everything)

    running.announce_compiling(data)
    origin = source.name
    if question.remove_deficits:
        origin += ", with deficits removed"
        shared = {name: arguments[name] for name in ("theta", "psi", "max_iter")}
        arguments["flows"] = rebase(data, **shared, deficits="balanced")
    arguments["flows"].encoding["source"] = origin
    return _solve(arguments, places.groups, job, _terms(SOLVE, question.remove_deficits))


def _terms(terms: Terms, removes_deficits: bool) -> Terms:
    """Give no advice to remove deficits that are gone."""
    return Terms(terms.option, {**terms.actions, "rebase": ""}) if removes_deficits else terms


def _solve(arguments: dict[str, Any], groups: dict[str, Group], job: Job, terms: Terms) -> int:
    path = job.archive.path
    if path is None or not job.bilateral:
        arguments = arguments | {"bilateral": False}
    result = running.start(arguments)
    if path is None and result.chunks and is_linked(result):
        result = result.drop_dims("sector", errors="ignore")  # no table prints these
    if path is None or not result.chunks or result.nbytes <= _MOST_HELD:
        result = running.computed(result)
        reason = _reason(arguments, result.status, terms)
        return _report(result, job.archive.write(result), reason, groups, job)

    say(f"Streaming {result.nbytes / 1e9:,.1f} GB of results, before compression, into {path}.")
    saved = job.archive.write(result)
    with open_archive(path) as archive:
        # After an append, the archive holds earlier runs too.
        own = {dim: result[dim].values for dim in ("scenario", "year") if dim in result.dims}
        result = archive.sel(own)
        try:
            reason = _reason(arguments, result.status.compute(), terms)
        except InputError:
            tell(str(saved))
            raise
        return _report(result, saved, reason, groups, job)


def _reason(arguments: dict[str, Any], status: xr.DataArray, terms: Terms) -> str | None:
    """Raise if the input was invalid, and otherwise tell why a problem failed, if any did."""
    if (status == Status.EMPTY).all():
        raise InputError("The data have no flows at all. Check the column of values.")
    failure = running.first_failure(arguments, status)
    return None if failure is None else terms.message(failure)


def _report(
    result: xr.Dataset, saved: str | None, reason: str | None, groups: dict[str, Group], job: Job
) -> int:
    rows = summary(result, list(groups.values())) if groups else None
    print_summary(result, View(job.everything, groups=rows))
    if saved:
        tell(f"\n{saved}")
    status = report_failures(result)
    if reason:
        say(reason)
    return status


def _tell_setting(data: Data, removes_deficits: bool) -> None:
    tell_paragraph(_model(data))
    if removes_deficits:
        tell_paragraph(_REMOVED)


def _model(data: Data) -> str:
    if isinstance(data, xr.DataArray):
        return "Model: one sector, and no tariff revenue."
    links = "with" if "inputs" in data or "uses" in data else "without"
    rates = data.tariff.fillna(0)
    tariffs = f"reach {100 * float(rates.max()):g}%" if rates.any() else "are zero"
    return (
        f"Model: tariff revenue and {data.sizes.get('sector', 1):,} sector(s), {links} "
        f"input-output links. Baseline tariffs {tariffs}."
    )


def _tell_stories(stories: list[str], everything: bool) -> None:
    shown = stories if everything else stories[:_MOST_TOLD]
    for story in shown:
        tell_paragraph(story)
    if left := len(stories) - len(shown):
        tell(f"There are {left:,} more, which --all lists.")


def _warn_of_aim(question: Question, has_shocks: bool) -> None:
    closes_deficits = question.options["deficits"] == "balanced" and not question.remove_deficits
    if not closes_deficits and not has_shocks:
        warn("no shock is given, so nothing changes. Add one, such as --agreement.")
