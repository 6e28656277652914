"""The code in the manuals of earlier releases still runs, and prints the same.

Each folder here holds a release's code blocks and docstring examples with their output, and its
commands with the first rows that they printed. Never edit them, but to correct a wrong result.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from tests.helpers import words
from xgravity.cli.app import app

pytestmark = pytest.mark.releases

HERE = Path(__file__).parent
CODE = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
REAL_DATA = re.compile(r"^[^#\n]*tutorial\.(nafta|wiod|paper_flows)", re.MULTILINE)
EXAMPLES = {
    f"{file.parent.name}/{name}": text
    for file in sorted(HERE.glob("*/docstrings.txt"))
    for name, text in re.findall(r"^# (\S+)\n(.*?)(?=^# |\Z)", file.read_text("utf-8"), re.M | re.S)
}


def named(path):
    return f"{path.parent.name}/{path.name}"


@pytest.fixture(autouse=True)
def provide_data(tmp_path, monkeypatch, request):
    """Work in an empty folder, and point code that needs real data to them, or skip it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XGRAVITY_DATA", str(tmp_path))  # nothing here may download

    def provide(source):
        if REAL_DATA.search(source):
            monkeypatch.setenv("XGRAVITY_DATA", str(request.getfixturevalue("shared") / "data"))

    return provide


@pytest.mark.parametrize("page", sorted(HERE.glob("*/*.md")), ids=named)
def test_a_page_prints_what_it_did(page, capsys, provide_data):
    blocks, variables = CODE.findall(page.read_text("utf-8")), {}
    assert blocks
    for source, shown in blocks:
        provide_data(source)
        exec(compile(source, named(page), "exec"), variables)
        assert words(capsys.readouterr().out) == words(shown), source


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_docstrings_example_prints_what_it_did(name, provide_data):
    provide_data(EXAMPLES[name])
    test = doctest.DocTestParser().get_doctest(EXAMPLES[name], {}, name, None, None)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted > outcome.failed == 0


@pytest.mark.parametrize("file", sorted(HERE.glob("*/commands.txt")), ids=named)
def test_the_commands_print_the_numbers_that_they_did(file):
    for block in file.read_text("utf-8").strip().split("\n\n"):
        command, *rows = block.splitlines()
        done = CliRunner().invoke(app, shlex.split(command)[2:], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        printed = [set(words(line)) for line in done.stdout.splitlines()]
        for row in rows:  # a table may have gained columns
            assert any(line >= set(words(row)) for line in printed), (command, row)
