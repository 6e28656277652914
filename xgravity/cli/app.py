"""The commands and their options. Their work is imported late, so that --help is instant."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from xgravity._version import __version__
from xgravity.cli.options import All, Groups, Many, Overwrite, Years, option
from xgravity.cli.printing.messages import reporting
from xgravity.cli.printing.terms import SHOW, SOLVE
from xgravity.cli.solve.options import solve

_SELECT = (
    "Keep this label of any dim, such as location=MEX; repeatable. An exporter or an importer, "
    "which may be a group, shows its trade by partner."
)

app = typer.Typer(
    help="General equilibrium trade counterfactuals with universal gravity models.",
    epilog="Exit status: 0 solved, 1 some problem failed, 2 bad input or usage.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack some label's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="xgravity")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"xgravity {__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


@app.command()
def demo(
    output: Annotated[Path, option(None, "FILE", "The archive to write.")] = Path("demo.nc"),
    study: Annotated[
        Path | None, option(None, "FILE", "Also write its study, a .toml file to start from.")
    ] = None,
    tariffs: Annotated[
        bool, typer.Option("--tariffs", help="A trade war, with sectors and input-output links.")
    ] = False,
    overwrite: Overwrite = True,
) -> None:
    """Solve a few scenarios in a synthetic world. Needs no input and no network."""
    with reporting(SOLVE):
        from xgravity.cli.demo import run_demo

        raise typer.Exit(run_demo(output, study, tariffs, overwrite))


app.command(epilog="Example: xgravity solve trade.csv --theta 5.03 --agreement CAN,MEX,USA=0.5")(
    solve
)


@app.command(epilog="Example: xgravity show demo.nc --scenario pact --year 2020 --plot welfare.png")
def show(
    archive: Annotated[Path, typer.Argument(help="An archive that xgravity wrote.")],
    scenario: Annotated[Many, option(None, "NAME", "Keep this scenario; repeatable.")] = None,
    year: Years = None,
    select: Annotated[
        Many,
        option(None, "DIM=LABEL", _SELECT),
    ] = None,
    everything: All = False,
    group: Groups = None,
    indicators: Annotated[
        bool, typer.Option("--indicators", help="Show GDP, tariffs, revenue and trade balances.")
    ] = False,
    sectors: Annotated[
        bool, typer.Option("--sectors", help="Print, export and draw results by sector.")
    ] = False,
    table: Annotated[
        Path | None,
        option(None, "FILE", "Write the printed table, such as to .csv, .xlsx, .docx or .tex."),
    ] = None,
    export: Annotated[
        Path | None, option(None, "FILE", "Write every variable, with changes as ratios.")
    ] = None,
    study: Annotated[
        Path | None, option(None, "FILE", "Write a .toml file that solves the archive again.")
    ] = None,
    plot: Annotated[
        Path | None,
        option(None, "FILE", "Draw welfare: a ranking, or lines if several years are left."),
    ] = None,
    variable: Annotated[
        str | None, option(None, "NAME", "Draw this variable instead, such as Q_hat.")
    ] = None,
    pairs: Annotated[bool, typer.Option("--pairs", help="Export and draw trade by pair.")] = False,
    overwrite: Overwrite = True,
) -> None:
    """Print, export or draw the policy and the results in an archive."""
    with reporting(SHOW):
        from xgravity.cli.show import Files, Request, run_show

        choices = [f"scenario={name}" for name in scenario or []]
        choices += [f"year={label}" for label in year or []] + (select or [])
        request = Request(choices, group or [], everything, variable, indicators, pairs, sectors)
        raise typer.Exit(run_show(archive, request, Files(study, plot, export, table), overwrite))
