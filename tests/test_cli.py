import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import xgravity as xg
from tests.helpers import PACT, assert_same, matrix, python
from xgravity.cli import running
from xgravity.cli.app import app


def run(words, *more):
    return CliRunner().invoke(app, [*words.split(), *map(str, more)], catch_exceptions=False)


@pytest.fixture(autouse=True)
def folder(world, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    table = world.to_dataframe().dropna().reset_index()
    table["ban"] = -1.0 * ((table.exporter == "Corvia") & (table.importer == "Avaria"))
    table.to_csv("trade.csv", index=False)
    shutil.copytree(Path(__file__).parent / "io" / "inputs", "inputs")


def test_the_demo_and_its_archive():
    done = run("demo")
    assert done.exit_code == 0
    assert "synthetic" in done.stdout
    assert str(Path("demo.nc").resolve()) in done.stdout
    with xg.open_archive("demo.nc") as archive:
        assert archive.status.shape == (3, 3)
        assert f"{xg.summary(archive).Welfare['pact', 2020, 'Avaria']:.3f}" in done.stdout


def test_the_first_run_says_that_it_compiles(monkeypatch):
    monkeypatch.setattr("xgravity.numerics.compiling.Kernel.is_compiled", lambda self: False)
    assert "Compiling" in run("demo").stderr


@pytest.mark.parametrize("is_long", [False, True])
def test_solve_equals_the_library(world, monkeypatch, is_long):
    monkeypatch.setattr(running, "_LONG_RUN", 0 if is_long else 1e99)
    done = run(
        "solve trade.csv --theta 5 --psi 0 --psi 1 --partial ban --a-hat Dunmark=1.1 --year 2000 "
        "--year 2020 --agreement Avaria,Brelund,Corvia=0.5 --deficits universal --output out.nc"
    )
    assert done.exit_code == 0
    assert max(map(len, done.stdout.splitlines())) <= 80
    named = {
        "ban": xg.shocks.between(world, "Corvia", "Avaria", -1),
        "Avaria-Brelund-Corvia": xg.shocks.agreement(world, PACT, 0.5),
    }
    options = {"theta": 5, "psi": [0, 1], "a_hat": {"Dunmark": 1.1}, "deficits": "universal"}
    expected = xg.solve(world.sel(year=[2000, 2020]), **xg.scenarios(named), **options)
    with xg.open_archive("out.nc") as archive:
        assert_same(archive[["W_hat", "X_prime"]], expected[["W_hat", "X_prime"]])


def test_a_shock_to_an_absent_location_is_pointed_out():
    assert "'Orlith' in year 2000" in run("solve trade.csv --theta 5 --a-hat Orlith=2").stderr
    assert "Orlith" not in run("solve trade.csv --theta 5 --year 2010 --a-hat Orlith=2").stderr


def test_a_narrow_terminal_loses_no_digit(monkeypatch):
    command = "solve trade.csv --theta 5 --year 2010 --partial ban"
    wide = run(command).stdout
    monkeypatch.setenv("COLUMNS", "40")
    narrow = run(command).stdout
    assert max(map(len, narrow.splitlines())) <= 40
    assert {word for word in wide.split() if "." in word} <= set(narrow.split())


def test_a_failed_problem_gives_status_1_and_its_reason():
    shock = "--agreement CA,DE=-inf --agreement CA,DE=0.1"
    done = run(f"solve inputs/clean.csv --theta 5 {shock} --output out.nc")
    assert done.exit_code == 1
    assert "1 of 2 problem(s) failed" in done.stderr
    assert "--deficits balanced" in done.stderr
    assert run("show out.nc").exit_code == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve trade.csv", "--theta"),
        ("solve missing.csv --theta 5", "no such file: missing.csv"),
        ("solve trade.csv --theta -5", "Invalid theta"),
        ("solve trade.csv --theta 5 --year 1999", "no year '1999'"),
        ("solve trade.csv --theta 5 --partial bann", "Did you mean 'ban'"),
        ("solve trade.csv --theta 5 --agreement Avaria,Brelund", "must look like CAN,MEX,USA=0.5"),
        ("solve trade.csv --theta 5 --a-hat Avarya=1.1", "Did you mean 'Avaria'"),
        ("solve trade.csv --theta 5 --a-hat Avaria=1,1", "needs a number"),
        ("solve trade.csv --theta 5 --a-hat Avaria=0", "Invalid a_hat"),
        ("solve trade.csv --theta 5 --output trade.csv", "overwrite the data"),
        ("solve trade.csv --theta 5 --output nowhere/out.nc", "no such folder"),
        ("solve inputs/itpd_columns.csv --theta 5", "--by industry_id, or add them up with --dup"),
        ("solve inputs/bad_negative.csv --theta 5", "from 'DE' to 'NA'"),
        ("solve inputs/clean.csv --theta 5 --year 1990", "no column known as the year"),
        ("solve trade.csv --theta 5 --output out.csv", "xgravity show with --export"),
        ("show trade.csv", "not an xgravity archive"),
    ],
)
def test_a_mistake_gets_a_message_and_status_2(words, message, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    done = run(words)
    assert done.exit_code == 2
    assert message in done.stderr


def test_show_prints_exports_and_draws():
    run("demo")
    done = run("show demo.nc --scenario pact --year 2010 --export table.csv --plot ranking.png")
    assert done.exit_code == 0
    assert "Xandor" in done.stdout
    assert len(pd.read_csv("table.csv")) == 24
    assert run("show demo.nc --scenario pact --plot lines.png").exit_code == 0
    assert run("show demo.nc --scenario pact --year 2010 --pairs --plot map.png").exit_code == 0
    assert len({path.read_bytes() for path in Path().glob("*.png")}) == 3
    refused = run("show demo.nc --year 2010 --plot ranking.png")
    assert (refused.exit_code, "--scenario 'pact'" in refused.stderr) == (2, True)


@pytest.mark.parametrize("words", ["--help", "--version", "solve --help", "show --help"])
def test_help_imports_nothing_heavy(words):
    code = (
        "import atexit, runpy, sys\n"
        "atexit.register(lambda: print({'numba', 'dask', 'xarray'} & set(sys.modules)))\n"
        "runpy.run_module('xgravity', run_name='__main__')"
    )
    done = python(code, *words.split())
    assert done.returncode == 0
    assert "xgravity" in done.stdout
    assert done.stdout.endswith("set()\n")


def test_a_label_that_the_terminal_cannot_encode(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    Path("peru.csv").write_text("exporter,importer,flow\nPerú,Perú,9\n", "utf-8")
    words = ["solve", "peru.csv", "--theta", "5", "--a-hat", "Perú=1.1"]
    done = python("from xgravity.cli.app import main; main()", *words)
    assert (done.returncode, "Per\\xfa" in done.stdout) == (0, True)


@settings(
    max_examples=15,
    derandomize=True,
    suppress_health_check=[HealthCheck.too_slow],
    deadline=None,
    database=None,
)
@given(
    labels=st.lists(
        st.from_regex(r"[A-ZÀ-Ö中]{1,3}", fullmatch=True), min_size=5, max_size=5, unique=True
    )
    | st.lists(st.integers(0, 999), min_size=5, max_size=5, unique=True),
    random=st.randoms(),
)
def test_every_front_end_goes_by_label(tmp_path_factory, labels, random):
    X = np.random.default_rng(0).lognormal(size=(5, 5)) + 20 * np.eye(5)
    one_way = np.zeros((5, 5))
    one_way[3, 1] = -1.0
    expected = xg.solve(matrix(X), matrix(one_way), theta=5, psi=1)

    columns = {"flow": matrix(X, labels), "ban": matrix(one_way, labels)}
    table = xr.Dataset(columns).to_dataframe().reset_index()
    table = table.iloc[random.sample(range(25), 25), random.sample(range(4), 4)]
    path = tmp_path_factory.mktemp("shuffled") / "trade.csv"
    table.to_csv(path, index=False)

    read = xg.solve(xg.read_flows(path), xg.read_pairs(path, "ban").ban, theta=5, psi=1)
    run("solve --theta 5 --psi 1 --partial ban", path, "--output", path.with_suffix(".nc"))
    for result in (read, xr.load_dataset(path.with_suffix(".nc")).isel(scenario=0)):
        assert_allclose(result.W_hat.loc[labels], expected.W_hat, rtol=1e-10)
        assert_allclose(result.X_prime.loc[labels, labels], expected.X_prime, rtol=1e-10)

    names = "exporter", "importer", "flow", "ban"
    rows = xg.stata.ge_gravity2(table, *names, theta=5, psi=1, gen_w="w", gen_X="X").data
    i, j = (rows[side].map(labels.index) for side in names[:2])
    assert_allclose(rows.w, expected.W_hat.values[i], rtol=1e-10)
    assert_allclose(rows.X, expected.X_prime.values[i, j], rtol=1e-10)
