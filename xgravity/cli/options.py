"""Options that several commands share, and the way to declare one."""

from typing import Annotated, Any

import typer

Many = list[str] | None


def option(panel: str | None, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


Years = Annotated[Many, option(None, "YEAR", "Keep this year; repeatable.", "--year")]
All = Annotated[bool, option(None, None, "Print every row of every problem.", "--all")]
Groups = Annotated[
    Many,
    option(None, "NAME=A,B", "Name these locations, and add their row; repeatable.", "--group"),
]
Overwrite = Annotated[bool, option(None, None, "Whether an existing file may be replaced.")]
