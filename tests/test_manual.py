"""The code in the README, the docs, the docstrings, the examples and the benchmarks runs."""

import doctest
import re
import runpy
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import xgravity as xg
from tests.helpers import words
from xgravity.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE = re.compile(r"(<!-- not run -->\n)?```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
STUDY = re.compile(r"```toml\n(# (\S+\.toml)\n.*?)```", re.DOTALL)


def public_functions():
    for name in xg.__all__:
        value = getattr(xg, name)
        for member in getattr(value, "__all__", ()):
            yield f"{name}.{member}", getattr(value, member)
        if callable(value):
            yield name, value


FUNCTIONS = {name: value for name, value in public_functions() if not isinstance(value, type)}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XGRAVITY_DATA", str(tmp_path))  # nothing here may download


@pytest.fixture
def example(shared, monkeypatch, capsys):
    """Run an example, and give its variables and what it printed."""
    monkeypatch.setenv("XGRAVITY_DATA", str(shared / "data"))

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        return runpy.run_path(str(ROOT / "examples" / name)), capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    "page", [p for p in PAGES if CODE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_a_page_prints_what_it_shows(page, capsys, request):
    variables = {}
    if "<!-- warns -->" in page.read_text("utf-8"):
        warnings.simplefilter("ignore", xg.DataWarning)
    for text, name in STUDY.findall(page.read_text("utf-8")):
        Path(name).write_text(text, "utf-8")
    for is_skipped, source, shown in CODE.findall(page.read_text("utf-8")):
        code = compile(source, page.name, "exec")
        if not is_skipped:
            if re.search(r"^[^#\n]*tutorial\.(nafta|wiod|paper_flows)", source, re.M):
                request.getfixturevalue("example")
            exec(code, variables)
            assert words(capsys.readouterr().out) == words(shown), source


def test_the_commands_on_the_command_lines_page():
    page = (ROOT / "docs/command-line.md").read_text()
    for name, text in re.findall(r'```\w+ title="(.*?)"\n(.*?)```', page, re.DOTALL):
        Path(name).write_text(text)
    commands = re.findall(r"^xgravity (.*)", page, re.M)
    assert len(commands) > 3
    for command in commands:
        done = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
        assert done.exit_code == 0, done.output


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstrings_example(name, request):
    if name.startswith("tutorial.") and "synthetic" not in name:
        request.getfixturevalue("example")
    test = doctest.DocTestParser().get_doctest(FUNCTIONS[name].__doc__, {}, name, None, None)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted > outcome.failed == 0


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"::: xgravity\.(.*)", (ROOT / "docs/api.md").read_text())
    assert sorted(listed) == sorted(name for name, _ in public_functions())


@pytest.mark.parametrize(
    ("name", "figure"), [("nafta.py", "38.065"), ("spain.py", "-0.77407"), ("china.py", "10.776")]
)
def test_an_example_prints_the_articles_figure(example, name, figure):
    assert figure in example(name)[1]


def test_the_every_pair_study(example):
    with pytest.warns(xg.DataWarning, match="have no flows"):
        printed = example("every_pair.py", "--thetas", 1)[1]
    assert "22,446 equilibria, 0 failed" in printed
    assert "MEX-USA" in printed


@pytest.mark.filterwarnings("ignore::xgravity.DataWarning")
def test_the_globalisation_study(example):
    assert "POL -9.10 -0.55" in " ".join(example("globalisation.py", "--step", 16)[1].split())
    assert Path("globalisation.png").exists()


def test_the_eu_study_matches_stata(example, shared):
    pytest.importorskip("pyfixest")
    table = example("eu_enlargement.py", shared / "data" / "wiod_example_data.dta")[0]["table"]
    stata = (
        pd.read_csv(shared / "expected" / "wiod_ge_gravity.csv").groupby("exporter").w_eu.first()
    )
    assert_allclose(1 + table.estimate[stata.index] / 100, stata, rtol=1e-6)
    assert table.estimate.between(table.lower, table.upper).all()
    assert Path("eu_enlargement.png").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="the benchmarks use POSIX signals and limits")
@pytest.mark.parametrize(
    "name",
    ["speed", "sweep", "large", "reading", "nash", "linked", "linked_sweep", "full", "shock_table"],
)
@pytest.mark.benchmarks
def test_a_benchmarks_own_checks_hold_on_a_small_run(name, tmp_path):
    command = [sys.executable, "-m", f"benchmarks.{name}", "--quick", "--folder", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
