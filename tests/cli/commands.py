"""Run a command, and look at what it did."""

import re

from typer.testing import CliRunner

import xgravity as xg
from tests.helpers import assert_same
from xgravity.cli.app import app

PYTHON = re.compile(
    r"\b(xg|xr|pd|np|change)\.[a-z_]+\b(?<!csv)"  # a function
    r"|(^|[ (a])\.\w+\("  # a method
    r'|\b[a-z_]+=(True|False|[\[{" ,]|\.?$)'  # a keyword
)


def run(words, *more):
    """Run a command, none of whose messages may name Python's code as if it were an option."""
    done = CliRunner().invoke(app, [*words.split(), *map(str, more)], catch_exceptions=False)
    for message in done.stderr.splitlines():
        assert not PYTHON.search(message.split(" (in Python).")[-1]), message
    return done


def told(done):
    """Standard output, on one line."""
    return " ".join(done.stdout.split())


def saved(path="out.nc"):
    with xg.open_archive(path) as archive:
        return archive.load()


def assert_same_results(result, expected):
    """Compare with a result of arrays, which has no rules."""
    assert_same(result[list(expected)].reset_coords(drop=True), expected.reset_coords(drop=True))
