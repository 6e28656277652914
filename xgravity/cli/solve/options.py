"""The options of ``solve``."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from xgravity.cli.options import All, Groups, Many, Overwrite, Years, option
from xgravity.cli.printing.messages import reporting
from xgravity.cli.printing.terms import SOLVE


class Deficits(StrEnum):
    constant = "constant"
    universal = "universal"
    multiplicative = "multiplicative"
    balanced = "balanced"


_general = partial(option, None)
_model = partial(option, "The model")
_shock = partial(option, "Scenarios, one for each use. An EFFECT is on log trade, never a tariff")
_shifter = partial(option, "Shifters, which apply in every scenario; repeatable")
_reading = partial(option, "Reading DATA")

_Numbers = list[float] | None
_DATA = (
    "A study: a .toml file, or an archive to solve again. Or, with options that state the rest, "
    "flows with domestic sales, input-output tables, or a saved baseline."
)
_BOTH_WAYS = (
    "Whether --between, --tariff-change and --shocks hold in reverse too. One way if unsaid."
)
# All else is for a study to say.
_WITH_STUDY = {
    *("data", "group", "everything", "preview"),
    *("output", "append", "overwrite", "no_bilateral"),
}


def solve(
    context: typer.Context,
    data: Annotated[list[Path], typer.Argument(help=_DATA, metavar="DATA...")],
    year: Years = None,
    group: Groups = None,
    everything: All = False,
    preview: Annotated[
        bool, _general(None, "Print what would change, and solve nothing.", "--preview")
    ] = False,
    output: Annotated[Path | None, _general("FILE", "Write the results to this archive.")] = None,
    append: Annotated[
        bool, _general(None, "Add scenarios, or years, to that archive.", "--append")
    ] = False,
    overwrite: Overwrite = True,
    no_bilateral: Annotated[
        bool, _general(None, "Leave results by pair out of the archive.", "--no-bilateral")
    ] = False,
    theta: Annotated[_Numbers, _model("NUMBER", "The trade elasticity; repeatable.")] = None,
    theta_file: Annotated[
        Path | None, _model("FILE", "Instead, a table with the columns sector and theta.")
    ] = None,
    psi: Annotated[
        _Numbers, _model("NUMBER", "The supply elasticity, 0 by default; repeatable.")
    ] = None,
    tariff: Annotated[
        str | None, _model("COLUMN", "DATA's baseline tariffs, 0.25 for 25%. They raise revenue.")
    ] = None,
    tariff_file: Annotated[
        Path | None, _model("FILE", "A table by pair that holds that column, if DATA does not.")
    ] = None,
    by_use: Annotated[
        bool, _model(None, "Let each use of an input-output table keep its sources.", "--by-use")
    ] = False,
    sector: Annotated[str | None, _model("COLUMN", "DATA's sectors, solved together.")] = None,
    deficits: Annotated[
        Deficits, _model("RULE", "constant, universal, multiplicative or balanced.")
    ] = Deficits.constant,
    remove_deficits: Annotated[
        bool, _model(None, "Balance trade first, and start from that world.", "--remove-deficits")
    ] = False,
    max_iter: Annotated[int | None, _model("N", "The most iterations for one problem.")] = None,
    agreement: Annotated[Many, _shock("A,B=EFFECT", "Trade among these members.")] = None,
    border: Annotated[Many, _shock("A,B=EFFECT", "Their trade with all others, both ways.")] = None,
    between: Annotated[Many, _shock("A:B=EFFECT", "Exports from A to B. * is everyone.")] = None,
    tariff_change: Annotated[
        Many, _shock("A:B=RATE", "Add 25%, or 0.25, to B's tariffs on exports from A.")
    ] = None,
    free_trade: Annotated[Many, _shock("A,B", "Remove tariffs among these members.")] = None,
    partial: Annotated[Many, _shock("COLUMN", "This column of DATA holds the effects.")] = None,
    shocks: Annotated[
        list[Path] | None, _shock("FILE", "A table by pair of partial, tau_hat or tariff_change.")
    ] = None,
    both_ways: Annotated[bool | None, _shock(None, _BOTH_WAYS, "--both-ways/--one-way")] = None,
    scenario: Annotated[
        str | None, _shock("NAME", "Apply all of them together, as one scenario of this name.")
    ] = None,
    domestic_shocks: Annotated[
        bool, _shock(None, "Apply a table's shocks to domestic trade too.", "--domestic-shocks")
    ] = False,
    a_hat: Annotated[Many, _shifter("A=RATIO", "Productivity, new over old.")] = None,
    l_hat: Annotated[Many, _shifter("A=RATIO", "The labour force, likewise.")] = None,
    c_hat: Annotated[Many, _shifter("A=RATIO", "The supply shifter, instead of those two.")] = None,
    xi_hat: Annotated[
        Many, _shifter("A=RATIO", "Spending over income; needs universal deficits.")
    ] = None,
    exporter: Annotated[str | None, _reading("COLUMN", "The exporters, if not recognised.")] = None,
    importer: Annotated[str | None, _reading("COLUMN", "The importers, if not recognised.")] = None,
    value: Annotated[str | None, _reading("COLUMN", "The flows, if not recognised.")] = None,
    where: Annotated[
        Many, _reading("COLUMN=VALUE", 'Keep such rows, or "year > 2000"; repeatable.')
    ] = None,
    by: Annotated[Many, _reading("COLUMN", "Solve apart for each value; repeatable.")] = None,
    duplicates: Annotated[
        str | None, _reading("RULE", "For a pair listed twice: raise (the default), or sum.")
    ] = None,
    decimal: Annotated[str | None, _reading("MARK", "The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, _reading("NAME", "The encoding, such as cp1252.")] = None,
    sheet: Annotated[str | None, _reading("NAME", "The sheet of a workbook.")] = None,
    rows: Annotated[str | None, _reading("ROLE", "A matrix's rows: exporter or importer.")] = None,
    relabel: Annotated[Many, _reading("OLD=NEW", "Rename a location; OLD= drops it.")] = None,
) -> None:
    """Solve a study, or scenarios on a table of trade, and print the percent changes."""
    with reporting(SOLVE):
        from xgravity.cli.outputs import Archive
        from xgravity.cli.solve.command import Job, names_study, run_options, run_study
        from xgravity.cli.solve.scenarios import Question
        from xgravity.cli.solve.shock_options import RouteOptions
        from xgravity.studies.data import Source

        archive = Archive(output, overwrite, append)
        job = Job(archive, group or [], everything, preview, bilateral=not no_bilateral)
        if names_study(data, value):
            raise typer.Exit(run_study(data, _flags_given(context), job))
        source = Source(
            data,
            exporter=exporter,
            importer=importer,
            value=value,
            tariff=tariff,
            sector=sector,
            by=by,
            where=where,
            duplicates=duplicates,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            rows=rows,
            relabel=relabel,
            by_use=by_use,
            year=year or [],
        )
        question = Question(
            columns=partial or [],
            routes=RouteOptions(agreement, border, between, tariff_change, free_trade, both_ways),
            shock_files=shocks or [],
            domestic_shocks=domestic_shocks,
            shifters={"a_hat": a_hat, "l_hat": l_hat, "c_hat": c_hat, "xi_hat": xi_hat},
            scenario=scenario,
            tariff_file=tariff_file,
            theta=theta or [],
            theta_file=theta_file,
            psi=psi or [0.0],
            remove_deficits=remove_deficits,
            options={"deficits": deficits.value, "max_iter": max_iter},
        )
        raise typer.Exit(run_options(source, question, job))


def _flags_given(context: typer.Context) -> list[str]:
    """List the options that were typed, and that state data, a model or a shock."""
    sources = {one: context.get_parameter_source(str(one.name)) for one in context.command.params}
    typed = [one for one, source in sources.items() if source and source.name == "COMMANDLINE"]
    return [one.opts[0] for one in typed if one.name not in _WITH_STUDY]
