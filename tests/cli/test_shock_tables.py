from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from tests.cli.commands import run, saved, told


def solve(text, options="", data="world.nc"):
    Path("plan.csv").write_text(text.replace("|", "\n"), "utf-8")
    return run(f"solve {data} --theta 5 --shocks plan.csv --output out.nc {options}")


def test_scenarios_sectors_and_kinds_of_shock_in_one_file(linked):
    done = solve(
        "Scenario,exporter,importer,industry,Tariff change,tau_hat,note|"
        "steel,Avaria,Corvia,Metals,0.25,,x|steel,Corvia,Avaria,Metals,0.1,,|"
        "storm,Brelund,Avaria,Farming,,1.2,y"
    )
    steel = xg.shocks.between(linked, "Avaria", "Corvia", 0.25, sectors="Metals")
    steel += xg.shocks.between(linked, "Corvia", "Avaria", 0.1, sectors="Metals")
    storm = 1 + xg.shocks.between(linked, "Brelund", "Avaria", 0.2, sectors="Farming")
    shocks = xg.scenarios({"steel": {"tariff_change": steel}, "storm": {"tau_hat": storm}})
    assert_allclose(saved().W_hat, xg.solve(linked, **shocks, theta=5).W_hat, rtol=1e-10)
    assert "+10 to +25 percentage points on 2 route(s) in 1 sector(s)" in told(done)
    assert "without its 'note'" in told(done)
    assert "Warning" not in done.stderr


@pytest.mark.parametrize(
    ("option", "reverse", "warns"),
    [("", 0, True), ("--one-way", 0, False), ("--both-ways", 0.5, False)],
)
def test_pairs_listed_once(option, reverse, warns):
    done = solve(
        "exporter,importer,partial|Avaria,Corvia,0.5|Avaria,Brelund,0.5", option, "trade.csv"
    )
    assert saved().partial.sel(scenario="plan", exporter="Corvia", importer="Avaria") == reverse
    assert ("pass --both-ways; if not, --one-way" in done.stderr) == warns


def test_a_year_that_is_not_listed_is_unchanged_with_a_warning():
    text = "year,exporter,importer,tariff_change|2020,Avaria,Corvia,0.25"
    assert "changes nothing in 2010" in solve(text).stderr
    assert saved().tariff_change.sum(["sector", "exporter", "importer"]).values.tolist() == [
        [0, 0.75]
    ]
    assert "Warning" not in solve(text, "--year 2020").stderr


def test_a_tariff_change_selects_the_model_with_revenue():
    solve("exporter,importer,tariff_change|Avaria,Corvia,0.25", "--year 2020", "trade.csv")
    assert saved().revenue_prime.sel(location="Corvia") > 0


def test_a_file_has_its_own_notation_but_the_datas_columns_and_codes():
    Path("data.csv").write_text("j;i;flow\n01;01;9.000\n01;48;2.000\n48;01;1.000\n48;48;8.000\n")
    solve("i,j,tau_hat|48,01,1.250", "--decimal , --exporter j --importer i", "data.csv")
    assert saved().X.values.tolist() == [[9000, 2000], [1000, 8000]]
    assert saved().tau_hat.values.tolist() == [[[1, 1.25], [1, 1]]]


@pytest.mark.parametrize(
    ("text", "data", "status", "message"),
    [
        ("tariff|Avaria,Corvia,0.25", "world.nc", 2, "none of the columns"),
        (
            "partial,tarif_change|Avaria,Corvia,-1,0.25",
            "world.nc",
            0,
            "Did you mean 'tariff_change'",
        ),
        ("tariff_change|Avaria,Corvia,25", "world.nc", 0, "Is it in percent?"),
        ("partial|Avaria,Corvia,-1|Avaria,Corvia,-2", "world.nc", 2, "more than once"),
        ("partial|Avaria,Corvai,-1", "world.nc", 2, "Did you mean 'Corvia'"),
        ("year,partial|Avaria,Corvia,1999,-1", "world.nc", 2, "names the year 1999"),
        ("sector,partial|Avaria,Corvia,Metal,-1", "world.nc", 2, "Did you mean 'Metals'"),
        ("sector,partial|Avaria,Corvia,Metals,-1", "trade.csv", 2, "the data does not"),
    ],
)
def test_a_doubtful_file_is_pointed_out(text, data, status, message):
    done = solve(f"exporter,importer,{text}", data=data)
    assert (done.exit_code, message in done.stderr) == (status, True)
    assert "--where" not in done.stderr  # it would apply to the data


def test_theta_goes_by_sector_and_must_cover_them_all():
    run("solve world.nc --theta-file theta.csv --a-hat Avaria=1.1 --output out.nc")
    assert saved().theta.to_series().to_dict() == {"Metals": 4, "Farming": 8, "Services": 5}
    pd.DataFrame({"sector": ["Metals"], "theta": [4]}).to_excel("theta.xlsx", index=False)
    assert (
        "2 sector(s): 'Farming', 'Services'" in run("solve world.nc --theta-file theta.xlsx").stderr
    )


@pytest.mark.parametrize(("exporter", "warns"), [("Avaria", True), ("Dunmark", False)])
def test_a_row_for_one_member_of_a_merged_location(exporter, warns):
    merge = "--relabel Avaria=Union --relabel Brelund=Union --duplicates sum --one-way"
    done = solve(f"exporter,importer,partial|{exporter},Corvia,-0.3", merge, "trade.csv")
    assert done.exit_code == 0
    assert ("'Union', a row of plan.csv" in " ".join(done.stderr.split())) == warns
