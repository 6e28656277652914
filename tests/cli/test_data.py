from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.cli.commands import run, saved


@pytest.fixture(autouse=True)
def input_output(folder):
    plants = [f"{place}_{sector}" for place in "AB" for sector in ("goods", "ore")]
    cells = [
        [30, 5, 4, 2, 50, 15],
        [9, 3, 8, 1, 9, 4],
        [10, 2, 90, 7, 10, 190],
        [3, 1, 9, 2, 2, 30],
    ]
    pd.DataFrame(cells, plants, [*plants, "A_HFCE", "B_HFCE"]).to_csv("io.csv")


@pytest.mark.parametrize("by_use", [False, True])
def test_tariffs_for_an_input_output_table(by_use):
    Path("rates.csv").write_text(
        "importer;exporter;industry;MFN\nB;A;goods;20%\nB;A;ore;2,5%\nA;B;goods;10%\nA;B;ore;0%\n"
    )
    reading = f"--tariff-file rates.csv --tariff MFN --relabel A=C {'--by-use' * by_use}"
    done = run(f"solve io.csv {reading} --theta 5 --free-trade B,C --output out.nc")
    labels = {"sector": ["goods", "ore"], "exporter": ["A", "B"], "importer": ["A", "B"]}
    rates = xr.DataArray([[[0, 0.2], [0.1, 0]], [[0, 0.025], [0, 0]]], labels)
    world = xg.baseline(**xg.read_io("io.csv", by_use=by_use), tariff=rates)
    expected = xg.solve(world, xg.change.tariff(to=0), theta=5)
    assert_allclose(saved().W_hat[0].sel(location=["C", "B"]), expected.W_hat, rtol=1e-10)
    assert ("uses" in saved(), "no tariff rate" in done.stderr) == (by_use, False)


def test_a_file_of_tariffs_that_lacks_routes_is_pointed_out():
    Path("rates.csv").write_text("exporter,importer,tariff\nA,B,0.2\n")
    done = run("solve io.csv --tariff-file rates.csv --theta 5 --free-trade A,B --output out.nc")
    assert "2 flow(s) have no tariff rate, which counts as zero" in done.stderr
    assert saved().tariff.sum() == 0.4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("io.csv --tariff mfn", "--tariff-file"),
        ("world.nc --tariff-file trade.csv", "which --tariff-file cannot change"),
        ("trade.csv --by-use", "--by-use needs an input-output table"),
        ("io.csv --tariff-file trade.csv --output trade.csv", "overwrite the data"),
    ],
)
def test_an_option_that_does_not_fit_the_data(words, message):
    done = run(f"solve {words} --theta 5")
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr
