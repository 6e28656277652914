import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from tests.cli.commands import assert_same_results, run, saved, told
from xgravity import change
from xgravity.cli.solve import command, running

STUDY = """
theta = 5
[data]
path = "world.nc"
[groups]
Union = ["Brelund", "Corvia"]
goods = ["Metals", "Farming"]
[[scenario.wall]]
change = "tariff"
importers = "Union"
sectors = "goods"
add = "25%"
"""
WALL = change.tariff(
    importers=change.group("Union", ["Brelund", "Corvia"]), sectors=["Metals", "Farming"], add=0.25
)


@pytest.fixture(autouse=True)
def study(folder):
    Path("study.toml").write_text(STUDY)


def test_the_us_tariffs_from_a_study_file_and_then_from_their_archive_alone(shared):
    inputs = [*(shared / "data").glob("icio2022_*")]
    inputs.append(Path(__file__).parents[2] / "examples" / "us_tariffs_2025.toml")
    for path in inputs:
        shutil.copyfile(path, path.name)
    assert len(inputs[-1].read_text().splitlines()) < 100
    done = run("solve us_tariffs_2025.toml --output us.nc")
    assert (done.exit_code, "Warning" in done.stderr) == (0, False)
    answers = pd.read_csv(shared / "expected/linked/us_2025.csv", index_col=[0, 1])
    found = saved("us.nc")[list(answers)].to_dataframe().loc[answers.index, list(answers)]
    assert_allclose(found, answers, rtol=1e-9)
    assert len(found) == 3 * 81

    for path in inputs:
        Path(path.name).unlink()
    assert run("show us.nc --study again.toml").exit_code == 0
    assert run("solve again.toml --output again.nc").exit_code == 0
    assert_same_results(saved("again.nc"), first := saved("us.nc"))

    text = Path("again.toml").read_text()
    Path("again.toml").write_text(text.replace('C29 = "25%"', 'C29 = "40%"', 1))
    assert run("solve again.toml --output edited.nc").exit_code == 0
    announced = first.sel(scenario="announced", drop=True).drop_vars("psi")
    rates = announced.tariff_change.copy()
    rates.loc[{"sector": "C29", "importer": "USA"}] += 0.15 * (rates.exporter != "USA")
    world = xg.baseline(announced.X, tariff=announced.tariff)
    expected = xg.solve(world, tariff_change=rates, theta=announced.theta.reset_coords(drop=True))
    edited = saved("edited.nc").W_hat
    assert_allclose(edited.sel(scenario="announced"), expected.W_hat, rtol=1e-10)
    assert abs(expected.W_hat - announced.W_hat).max() > 1e-4
    assert_allclose(edited.sel(scenario="deals"), first.W_hat.sel(scenario="deals"), rtol=1e-10)


def test_a_study_prints_its_rules_and_a_row_for_each_group_of_locations(linked):
    done = run("solve study.toml --output out.nc")
    expected = xg.solve(linked, {"wall": WALL}, theta=5)
    assert_same_results(saved(), expected)
    assert "Scenario 'wall': 1. Add 25 points to tariffs into Union, in goods." in told(done)
    row = xg.summary(expected, {"Union": ["Brelund", "Corvia"]}).iloc[0]
    assert " ".join(["Union", *(f"{x:z.3f}" for x in row)]) in told(done)
    shown = told(run("show out.nc --group Union"))
    assert "Add 25 points to tariffs into Union" in shown
    assert " ".join(["Union", *(f"{x:z.3f}" for x in row)]) in shown
    assert "Did you mean 'Union'" in run("show out.nc --group Onion").stderr
    assert "--study study.toml, and edit that" in run("solve out.nc --theta 8").stderr
    assert "goods is none" in run("show out.nc --group goods").stderr


@pytest.mark.parametrize(
    "words",
    [
        "world.nc --theta-file theta.csv --tariff-change *:Avaria=10% --free-trade Avaria,Corvia "
        "--scenario both --remove-deficits --no-bilateral",
        "trade.csv --theta 4 --theta 8 --year 2020 --partial ban --c-hat Avaria=1.1",
    ],
)
def test_an_archive_of_options_is_solved_again_from_itself(words):
    run(f"solve {words} --output out.nc")
    Path(words.split()[0]).unlink()
    run("show out.nc --study again.toml")
    assert words.split()[0] in Path("again.toml").read_text()
    for study in ("again.toml", "out.nc"):
        assert run(f"solve {study} --output again.nc").exit_code == 0
        assert_same_results(saved("again.nc"), saved())


@pytest.mark.parametrize("model", ["", "--tariffs"])
def test_the_demo_writes_a_study_to_start_from(model):
    done = run(f"demo {model} --study demo.toml")
    assert "xgravity solve demo.toml" in done.stdout
    assert run("solve demo.toml --output out.nc").exit_code == 0
    assert_same_results(saved(), saved("demo.nc"))


def test_a_preview_lists_the_cells_and_solves_nothing(linked, monkeypatch):
    monkeypatch.setattr(running, "solve", None)
    done = run("solve study.toml --preview --output out.nc")
    assert "It changes 24 cells, such as:" in done.stdout
    assert not Path("out.nc").exists()
    before = 100 * float(linked.tariff.loc[2020, "Metals", "Elvoria", "Corvia"])
    cell = f"2020 Metals Elvoria Corvia tariff {before:.4g}% {before + 25:.4g}% 1"
    assert cell in told(run("solve study.toml --preview --all"))


def test_a_preview_of_options_needs_no_theta():
    done = run(
        "solve trade.csv --year 2020 --between Avaria:Corvia=-0.5 --l-hat Corvia=2 --preview"
    )
    assert "2020 Avaria Corvia trade_effect 0 -0.5 1 2020 Corvia labour 1 2 2" in told(done)


def test_a_large_study_streams_into_its_archive_with_a_progress_bar(linked, monkeypatch):
    monkeypatch.setattr(running, "_LONG_RUN", 0)
    monkeypatch.setattr(running, "computed", None)
    monkeypatch.setattr(command, "_MOST_HELD", 0)
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setattr("xgravity.progress._PATIENCE", 0)
    done = run("solve study.toml --output out.nc")
    assert ("Streaming" in done.stderr, "━" in done.stderr) == (True, True)
    done = run("solve world.nc --theta 5 --border Avaria=-1 --output out.nc --append")
    assert ("'wall'" in done.stdout, "scenario='border-Avaria'" in done.stdout) == (False, True)
    border = change.trade_effect(exporters="Avaria", both_ways=True, add=-1)
    expected = xg.solve(linked, {"wall": WALL, "border-Avaria": border}, theta=5)
    assert_same_results(saved(), expected)
    assert list(xg.open_study("out.nc")["change"]) == ["wall", "border-Avaria"]

    done = run("solve inputs/clean.csv --theta 5 --agreement CA,DE=-inf --output failed.nc")
    assert (done.exit_code, "Keep a route open each way" in done.stderr) == (1, True)


def test_a_long_run_that_is_not_saved_prints_the_same(monkeypatch):
    short = run("solve study.toml").stdout
    monkeypatch.setattr(running, "_LONG_RUN", 0)
    assert run("solve study.toml").stdout == short


def test_the_full_model_is_solved_and_shown():
    world = xg.tutorial.synthetic_baseline(
        n_locations=4, n_sectors=3, years=[2020], export_tax=True, by_use=True, emissions=True
    )
    xg.save(world, "full.nc")
    Path("full.toml").write_text(
        'theta = 5\n[data]\npath = "full.nc"\n[assume]\nsector_mobility = [0, 2]\n'
        '[[scenario.green]]\nchange = "carbon_price"\nlocations = "Avaria"\nadd = 50\n'
        '[[scenario.green]]\nchange = "export_tax"\nexporters = "Avaria"\nadd = "5%"\n'
    )
    done = run("solve full.toml --output out.nc")
    green = change.carbon_price(locations="Avaria", add=50)
    green += change.export_tax(exporters="Avaria", add=0.05)
    expected = xg.solve(xg.assume(world, sector_mobility=[0, 2]), {"green": green}, theta=5)
    assert_same_results(saved(), expected)
    assert "Revenue is that of tariffs alone" in told(done)
    assert "sector_mobility=2.0" in done.stdout

    shown = run("show out.nc --indicators --select sector_mobility=2 --select location=Avaria")
    figures = xg.indicators(expected).sel(sector_mobility=2, location="Avaria").squeeze()
    for name in ("welfare", "real_gdp", "emissions"):
        assert f"{float(figures[name]):z.3f}" in shown.stdout.split()
    assert run("show out.nc --sectors").stdout.count("Metals, Avaria") <= 2
    assert run("show out.nc --select importer=Avaria --export pairs.csv").exit_code == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve study.toml --theta 4 --border Avaria=-1", "which --theta and --border cannot"),
        ("solve study.toml --deficits constant", "which --deficits cannot"),
        ("solve study.toml trade.csv", "Give its file alone"),
        ("solve study.toml --output world.nc", "overwrite the data"),
        ("solve missing.toml", "no such file"),
        ("show world.nc --study study.toml", "does not hold its data and rules"),
        ("show world.nc --study study.toml --year 2020", "the whole study"),
        ("demo --study study.toml --no-overwrite", "keeps it"),
        ("demo --study demo.txt", ".toml"),
    ],
)
def test_a_mistake_with_a_study(words, message):
    done = run(words)
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr
    assert Path("study.toml").read_text() == STUDY
