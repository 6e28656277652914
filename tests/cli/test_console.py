import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.commands import run, saved
from tests.helpers import posix, python

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("words", ["--help", "--version", "solve --help", "show --help"])
def test_help_imports_nothing_heavy(words):
    code = (
        "import atexit, runpy, sys\n"
        "atexit.register(lambda: print({'numpy', 'pandas', 'xarray'} & set(sys.modules)))\n"
        "runpy.run_module('xgravity', run_name='__main__')"
    )
    done = python(code, *words.split())
    assert done.returncode == 0
    assert "xgravity" in done.stdout
    assert done.stdout.endswith("set()\n")


def test_a_label_that_the_terminal_cannot_encode(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    Path("peru.csv").write_text("exporter,importer,flow\nTürk中,Türk中,9\n", "utf-8")
    words = ["solve", "peru.csv", "--theta", "5", "--a-hat", "Türk中=1.1"]
    done = python("from xgravity.cli.app import main; main()", *words, encoding="cp1252")
    assert (done.returncode, "Türk\\u4e2d" in done.stdout) == (0, True)


def test_a_narrow_terminal_loses_no_digit(monkeypatch):
    command = "solve trade.csv --theta 5 --year 2010 --partial ban"
    wide = run(command).stdout
    monkeypatch.setenv("COLUMNS", "40")
    narrow = run(command).stdout
    assert max(map(len, narrow.splitlines())) <= 40
    assert {word for word in wide.split() if "." in word} <= set(narrow.split())


@posix
def test_a_reader_that_leaves_costs_no_work_and_no_exit_status():
    read, write = os.pipe()
    os.close(read)
    words = [
        "-m",
        "xgravity",
        "solve",
        "trade.csv",
        "--theta",
        "5",
        "--partial",
        "ban",
        "--all",
        "--output",
        "out.nc",
    ]
    done = subprocess.run(
        [sys.executable, *words], stdout=write, stderr=subprocess.PIPE, timeout=120
    )
    os.close(write)
    assert (done.returncode, b"Error" in done.stderr, saved().status.size) == (0, False, 3)
