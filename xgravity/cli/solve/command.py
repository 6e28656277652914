"""The command ``solve``."""

import textwrap
from typing import Any

from xgravity.analysis.summary import summary
from xgravity.cli.data import Source
from xgravity.cli.outputs import Archive
from xgravity.cli.printing.messages import say, tell
from xgravity.cli.printing.tables import View, print_summary, report_failures
from xgravity.cli.printing.terms import in_flags
from xgravity.cli.solve.running import Data, announce_compiling, first_reason, solve_all
from xgravity.cli.solve.scenarios import Posed, Question, pose
from xgravity.errors import InputError
from xgravity.inputs.notices import warn
from xgravity.labelled.rebase import rebase
from xgravity.models.outcomes import Status

_MOST_TOLD = 24


def run_solve(source: Source, question: Question, archive: Archive, everything: bool) -> int:
    archive.check([*source.paths, *question.shock_files, *filter(None, [question.theta_file])])
    posed = pose(source, question)
    _give_account(posed.account, everything)
    _warn_of_aim(question, bool(posed.shocks))
    announce_compiling(posed.data)
    data = _balanced(posed, question) if question.remove_deficits else posed.data
    arguments = posed.shocks | posed.elasticities | question.options
    result = solve_all(data, arguments)
    if (result.status == Status.EMPTY).all():
        raise InputError(f"{source.name} has no flows at all. Check --value.")
    reason = first_reason(data, arguments, result)

    saved = archive.write(result)
    groups = summary(result, posed.groups) if posed.groups else None
    print_summary(result, View(everything, groups=groups))
    if saved:
        tell(f"\n{saved}")
    status = report_failures(result)
    if reason:
        say(in_flags(reason))
    return status


def _give_account(sentences: list[str], everything: bool) -> None:
    shown = sentences if everything else sentences[:_MOST_TOLD]
    for sentence in shown:
        tell(textwrap.fill(sentence, 80, subsequent_indent="  ", break_on_hyphens=False))
    if left := len(sentences) - len(shown):
        tell(f"There are {left:,} more, which --all lists.")


def _warn_of_aim(question: Question, has_shocks: bool) -> None:
    closes_deficits = question.options["deficits"] == "balanced" and not question.remove_deficits
    if closes_deficits and has_shocks:
        warn(
            "With --deficits balanced, the changes include those from closing all deficits. To "
            "measure the shock alone, use --remove-deficits."
        )
    elif not closes_deficits and not has_shocks:
        warn("no shock is given, so nothing changes. Add one, such as --agreement.")


def _balanced(posed: Posed, question: Question) -> Data:
    data: Any = posed.data
    max_iter = question.options["max_iter"]
    return rebase(data, **posed.elasticities, deficits="balanced", max_iter=max_iter)
