"""Run a command, and look at what it did."""

from typer.testing import CliRunner

import xgravity as xg
from tests.helpers import assert_same
from xgravity.cli.app import app


def run(words, *more):
    return CliRunner().invoke(app, [*words.split(), *map(str, more)], catch_exceptions=False)


def told(done):
    """Standard output, on one line."""
    return " ".join(done.stdout.split())


def saved(path="out.nc"):
    with xg.open_archive(path) as archive:
        return archive.load()


def assert_same_results(result, expected):
    """Compare with a result of arrays, which has no rules."""
    assert_same(result[list(expected)].reset_coords(drop=True), expected.reset_coords(drop=True))
