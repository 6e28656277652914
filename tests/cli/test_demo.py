from pathlib import Path

import xgravity as xg
from tests.cli.commands import run, saved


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


def test_the_trade_war():
    done = run("demo --tariffs")
    assert (done.exit_code, "Warning" in done.stderr) == (0, False)
    assert max(map(len, done.stdout.split("\nSaved")[0].splitlines())) <= 80
    welfare = xg.summary(saved("demo.nc")).Welfare[:, 2020, "Morvath"]
    assert welfare["war"] < 0 < welfare["tariff"]
    assert f"{welfare['war']:.3f}" in done.stdout
    assert "Metals, Morvath" in run(done.stdout.split("See more with: xgravity ")[1]).stdout
