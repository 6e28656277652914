"""The commands and their options. Their work is imported late, so that --help is instant."""

import io
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from xgravity._version import __version__
from xgravity.cli.messages import reporting

app = typer.Typer(
    help="General equilibrium trade counterfactuals with universal gravity models.",
    epilog="Exit status: 0 solved, 1 some problem failed, 2 bad input or usage.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Deficits(StrEnum):
    constant = "constant"
    universal = "universal"
    multiplicative = "multiplicative"
    balanced = "balanced"


def _option(panel: str | None, metavar: str | None, text: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel)


def _shock(metavar: str, text: str) -> Any:
    return _option("Shocks (repeat any of them)", metavar, text)


def _reading(metavar: str, text: str) -> Any:
    return _option("Reading the file", metavar, text)


_Many = list[str] | None
_Years = Annotated[
    _Many, typer.Option("--year", metavar="YEAR", help="Keep this year; repeatable.")
]
_All = Annotated[bool, typer.Option("--all", help="Print every row of every problem.")]
_Groups = Annotated[
    _Many,
    typer.Option("--group", metavar="NAME=A,B", help="Add a row for these locations; repeatable."),
]
_Overwrite = Annotated[bool, typer.Option(help="Whether an existing file may be replaced.")]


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
    output: Annotated[Path, _option(None, "FILE", "The archive to write.")] = Path("demo.nc"),
    tariffs: Annotated[
        bool, typer.Option("--tariffs", help="A trade war, with sectors and input-output links.")
    ] = False,
    overwrite: _Overwrite = True,
) -> None:
    """Solve a few scenarios in a synthetic world. Needs no input and no network."""
    with reporting():
        from xgravity.cli.demo import run_demo

        raise typer.Exit(run_demo(output, tariffs, overwrite))


@app.command(epilog="Example: xgravity solve trade.csv --theta 5.03 --agreement CAN,MEX,USA=0.5")
def solve(
    data: Annotated[
        Path,
        typer.Argument(help="Flows, domestic sales included: text, .dta, .xlsx, .parquet or .nc."),
    ],
    theta: Annotated[list[float], _option(None, "NUMBER", "The trade elasticity; repeatable.")],
    psi: Annotated[
        list[float] | None,
        _option(None, "NUMBER", "The supply elasticity, 0 by default; repeatable."),
    ] = None,
    year: _Years = None,
    deficits: Annotated[
        Deficits, _option(None, "RULE", "constant, universal, multiplicative or balanced.")
    ] = Deficits.constant,
    output: Annotated[
        Path | None, _option(None, "FILE", "Write the results to this archive.")
    ] = None,
    no_bilateral: Annotated[
        bool,
        typer.Option("--no-bilateral", help="Leave results by pair out of the archive."),
    ] = False,
    everything: _All = False,
    partial: Annotated[
        _Many, _shock("COLUMN", "A scenario: this column of DATA holds partial effects.")
    ] = None,
    agreement: Annotated[
        _Many,
        _shock(
            "A,B=EFFECT",
            'A scenario: an effect among these members. A name like "Korea, Rep." needs quotes.',
        ),
    ] = None,
    a_hat: Annotated[
        _Many, _shock("A=RATIO", "Productivity, new over old, in all scenarios.")
    ] = None,
    l_hat: Annotated[_Many, _shock("A=RATIO", "The labour force, likewise.")] = None,
    c_hat: Annotated[_Many, _shock("A=RATIO", "The supply shifter, instead of those two.")] = None,
    xi_hat: Annotated[
        _Many, _shock("A=RATIO", "Spending over income; needs universal deficits.")
    ] = None,
    domestic_shocks: Annotated[
        bool, typer.Option("--domestic-shocks", help="Apply partial effects on domestic trade too.")
    ] = False,
    max_iter: Annotated[
        int | None, _option(None, "N", "The most iterations for one problem.")
    ] = None,
    exporter: Annotated[str | None, _reading("COLUMN", "The exporters, if not recognised.")] = None,
    importer: Annotated[str | None, _reading("COLUMN", "The importers, if not recognised.")] = None,
    value: Annotated[str | None, _reading("COLUMN", "The flows, if not recognised.")] = None,
    by: Annotated[_Many, _reading("COLUMN", "Solve apart for each value; repeatable.")] = None,
    duplicates: Annotated[
        str, _reading("RULE", "For a pair listed twice: raise, or sum.")
    ] = "raise",
    decimal: Annotated[str | None, _reading("MARK", "The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, _reading("NAME", "The encoding, such as cp1252.")] = None,
    sheet: Annotated[str | None, _reading("NAME", "The sheet of a workbook.")] = None,
    rows: Annotated[str | None, _reading("ROLE", "A matrix's rows: exporter or importer.")] = None,
    relabel: Annotated[_Many, _reading("OLD=NEW", "Rename a location; OLD= drops it.")] = None,
) -> None:
    """Solve scenarios on a table of trade, and print the percent changes."""
    with reporting():
        from xgravity.cli.request import read_request
        from xgravity.cli.solving import run_solve

        reader = {"exporter": exporter, "importer": importer, "by": by or None, "decimal": decimal}
        reader |= {"encoding": encoding, "sheet": sheet, "rows": rows}
        shifters = {"a_hat": a_hat, "l_hat": l_hat, "c_hat": c_hat, "xi_hat": xi_hat}
        flows, shocks = read_request(
            data,
            reader,
            value,
            duplicates,
            relabel or [],
            year or [],
            partial or [],
            agreement or [],
            shifters,
        )
        options = {
            "theta": theta if len(theta) > 1 else theta[0],
            "psi": psi if psi and len(psi) > 1 else (psi or [0.0])[0],
            "deficits": deficits.value,
            "bilateral": output is not None and not no_bilateral,
            "domestic_shocks": domestic_shocks,
            "max_iter": max_iter,
        }
        raise typer.Exit(run_solve(data, flows, shocks | options, output, everything))


@app.command(epilog="Example: xgravity show demo.nc --scenario pact --year 2020 --plot welfare.png")
def show(
    archive: Annotated[Path, typer.Argument(help="An archive that xgravity wrote.")],
    scenario: Annotated[_Many, _option(None, "NAME", "Keep this scenario; repeatable.")] = None,
    year: _Years = None,
    select: Annotated[
        _Many,
        _option(None, "DIM=LABEL", "Keep this label of any dim, such as location=MEX; repeatable."),
    ] = None,
    everything: _All = False,
    group: _Groups = None,
    sectors: Annotated[
        bool, typer.Option("--sectors", help="Print, export and draw results by sector.")
    ] = False,
    table: Annotated[
        Path | None,
        _option(None, "FILE", "Write the printed table: .csv, .xlsx, .dta, .parquet, .tex or .md."),
    ] = None,
    export: Annotated[
        Path | None, _option(None, "FILE", "Write every variable, with changes as ratios.")
    ] = None,
    plot: Annotated[
        Path | None,
        _option(None, "FILE", "Draw welfare: a ranking, or lines if several years are left."),
    ] = None,
    variable: Annotated[
        str | None, _option(None, "NAME", "Draw this variable instead, such as Q_hat.")
    ] = None,
    pairs: Annotated[bool, typer.Option("--pairs", help="Export and draw trade by pair.")] = False,
    overwrite: _Overwrite = True,
) -> None:
    """Print, export or draw the results in an archive."""
    with reporting():
        from xgravity.cli.showing import Files, run_show

        choices = [f"scenario={name}" for name in scenario or []]
        choices += [f"year={label}" for label in year or []] + (select or [])
        status = run_show(
            archive,
            choices,
            group or [],
            Files(export, table, plot),
            everything=everything,
            variable=variable,
            by_pair=pairs,
            by_sector=sectors,
            overwrite=overwrite,
        )
        raise typer.Exit(status)
