"""Run a command, and look at what it did."""

from typer.testing import CliRunner

import xgravity as xg
from xgravity.cli.app import app


def run(words, *more):
    return CliRunner().invoke(app, [*words.split(), *map(str, more)], catch_exceptions=False)


def told(done):
    """Standard output, on one line."""
    return " ".join(done.stdout.split())


def saved(path="out.nc"):
    with xg.open_archive(path) as archive:
        return archive.load()
