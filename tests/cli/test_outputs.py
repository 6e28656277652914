from pathlib import Path

import pytest

import xgravity as xg
from tests.cli.commands import assert_same_results, run, saved

SOLVE = "solve trade.csv --theta 5 --output out.nc"


def test_it_says_what_it_replaced():
    assert "Replaced" not in run(f"{SOLVE} --year 2010 --border Avaria=-1").stderr
    told = "Replaced out.nc, which held the scenario(s) 'border-Avaria' for the year(s) 2010."
    assert told in run(f"{SOLVE} --border Corvia=-1").stderr
    assert "Replaced trade.csv." in run("show out.nc --table trade.csv").stderr


@pytest.mark.parametrize(
    "words",
    [SOLVE, "demo --output out.nc", *(f"show world.nc --{x} out.nc" for x in ("table", "plot"))],
)
def test_it_can_refuse_to_replace(words):
    Path("out.nc").write_text("kept")
    done = run(f"{words} --no-overwrite")
    assert (done.exit_code, done.stdout, Path("out.nc").read_text()) == (2, "", "kept")
    assert "--no-overwrite keeps it" in done.stderr


def test_appending_scenarios_and_then_a_year(world):
    for shock in ("--border Avaria=-1", "--a-hat Corvia=1.1 --scenario boom"):
        assert run(f"{SOLVE} --year 2010 {shock} --append --no-overwrite").exit_code == 0
    named = {
        "border-Avaria": xg.shocks.border(world, "Avaria", -1),
        "boom": {"a_hat": {"Corvia": 1.1}},
    }
    expected = xg.solve(world, **xg.scenarios(named), theta=5)[["W_hat"]]
    assert_same_results(saved(), expected.sel(year=[2010]))
    assert "with --scenario" in run(f"{SOLVE} --year 2010 --border Avaria=-2 --append").stderr
    assert "--scenario NAME" in run(f"{SOLVE} --year 2010 --a-hat Corvia=2 --append").stderr

    run(f"{SOLVE} --year 2010 --border Avaria=-1")
    assert (
        "Added the year(s) 2020" in run(f"{SOLVE} --year 2020 --border Avaria=-1 --append").stdout
    )
    assert_same_results(saved(), expected.sel(scenario=["border-Avaria"], year=[2010, 2020]))


@pytest.mark.parametrize("other", ["--remove-deficits", "--tariff-change Avaria:Corvia=0.1"])
def test_another_baseline_or_model_is_not_appended(other):
    run(f"{SOLVE} --border Avaria=-1")
    assert run(f"{SOLVE} --border Corvia=-1 {other} --append").exit_code == 2
    assert saved().sizes["scenario"] == 1
