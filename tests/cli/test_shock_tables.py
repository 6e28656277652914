from itertools import combinations_with_replacement, product
from pathlib import Path
from random import Random

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from tests.cli.commands import assert_same_results, run, saved, told
from xgravity.cli.solve import shock_tables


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
        ("partial,tau_hat|Avaria,Corvia,n/a,1", "world.nc", 0, "have no value"),
        ("partial|Avaria,Avaria,1|Corvia,Corvia,1", "world.nc", 0, "the column tau_hat"),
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


def test_groups_stars_and_percent_signs(linked):
    done = solve(
        "scenario,year,exporter,importer,sector,tariff_change|wall,*,*,EU,*,25%|"
        "within,2020,EU,EU,Metals,-1%|within,2010,Avaria,*,Farming,145%",
        "--group EU=Brelund,Corvia",
    )
    union = xg.change.group("EU", ["Brelund", "Corvia"])
    within = xg.change.tariff(among=union, sectors="Metals", years=2020, add=-0.01)
    within += xg.change.tariff(exporters="Avaria", sectors="Farming", years=2010, add=1.45)
    changes = {"wall": xg.change.tariff(importers=union, add=0.25), "within": within}
    assert_same_results(saved(), xg.solve(linked, changes, theta=5))
    assert not saved().tariff_change.sel(scenario="wall", exporter="Brelund").any()
    assert "Warning" not in done.stderr


@pytest.mark.parametrize(
    ("seed", "n_rows", "both_ways"), [(0, 4, False), (1, 30, False), (2, 30, True), (3, 90, False)]
)
def test_random_tables_against_a_loop_over_cells(linked, monkeypatch, seed, n_rows, both_ways):
    monkeypatch.setattr(shock_tables, "_SPARSE", 1000 * (seed % 2))
    random, places, union = Random(seed), linked.exporter.values.tolist(), ["Brelund", "Corvia"]
    sides, sectors = [*places, "EU", "*"], [*linked.sector.values.tolist(), "*"]
    pairs = combinations_with_replacement(sides, 2) if both_ways else product(sides, sides)
    cells = random.sample(list(product("ab", [2010, 2020, "*"], sectors, pairs)), n_rows)
    rows = [(*cell[:3], *cell[3], random.randint(1, 30) / 100) for cell in cells]
    lines = ["scenario,year,sector,exporter,importer,tariff_change"]
    lines += [",".join(map(str, row)) for row in rows]
    ways = "--both-ways" if both_ways else "--one-way"
    assert solve("|".join(lines), f"--group EU=Brelund,Corvia {ways}").exit_code == 0

    found = saved().tariff_change.to_series()
    expected, members = dict.fromkeys(found.index, 0.0), {"EU": union, "*": places}
    for scenario, year, sector, *pair, rate in rows:
        routes = set(product(*(members.get(side, [side]) for side in pair)))
        routes |= {route[::-1] for route in routes if both_ways}
        for s, t, k, i, j in expected:
            is_skipped = i == j or (pair.count("EU") == 1 and i in union and j in union)
            if s == scenario and year in (t, "*") and sector in (k, "*") and not is_skipped:
                expected[s, t, k, i, j] += rate * ((i, j) in routes)
    assert_allclose(found, list(expected.values()), atol=1e-15)


def test_a_table_by_a_dim_of_the_data():
    pd.read_csv("sectors.csv").rename(columns={"sector": "market"}).to_csv("m.csv", index=False)
    text = "market,exporter,importer,partial|Metals,Avaria,Corvia,-1|*,Corvia,Avaria,-2"
    assert solve(text, "--by market", "m.csv").exit_code == 0
    effects = saved().partial.sum(["scenario", "exporter", "importer"]).to_series()
    assert effects.to_dict() == {"Farming": -2, "Metals": -3, "Services": -2}


def test_a_table_needs_no_room_for_the_cells_that_it_leaves_out(monkeypatch):
    def refuse_much(n_bytes, what, *remedies):
        assert n_bytes < 10_000, what

    monkeypatch.setattr("xgravity.io.read.layout.require_room", refuse_much)
    rows = "|".join(f"{number},Avaria,Corvia,Metals,1.1" for number in range(200))
    done = solve(f"scenario,exporter,importer,sector,tau_hat|{rows}", "--no-bilateral")
    assert (done.exit_code, saved().sizes["scenario"]) == (0, 200)


@pytest.mark.parametrize(("option", "applied"), [("", 0), ("--domestic-shocks", -1)])
@pytest.mark.parametrize("shock", ["--shocks plan.csv", "--partial home"])
def test_domestic_shocks_apply_only_if_asked_for(shock, option, applied):
    table = pd.read_csv("trade.csv").query("year == 2020")
    table["home"] = -1.0 * ((table.exporter == "Avaria") & (table.importer == "Avaria"))
    table.to_csv("trade.csv", index=False)
    Path("plan.csv").write_text("exporter,importer,partial\nAvaria,Avaria,-1\n")
    done = run(f"solve trade.csv --theta 5 {shock} {option} --output out.nc")
    assert ("add --domestic-shocks" in done.stderr) == (not applied)
    assert bool(abs(saved().W_hat - 1).max() > 0.01) == bool(applied)


@pytest.mark.parametrize(
    ("rows", "option", "status", "message"),
    [
        ("*,Corvia,10%|Avaria,Corvia,34%", "", 0, "several shocks on 1 route(s), which add up"),
        ("Avaria,Corvia,10%|Brelund,Corvia,34", "", 2, "other cells have a percent sign"),
        (
            "EU,Corvia,10%|Avaria,Corvia,1%",
            "",
            0,
            "within a group were dropped, such as that in row 2",
        ),
        (
            "Avaria,Corvia,|Brelund,Corvia,1%",
            "",
            0,
            "no value, and so change nothing, such as row 2",
        ),
        ("Avaria,Corvia,1%|Corvia,Avaria,2%", "--both-ways", 2, "Rows 2 and 3 of plan.csv give"),
        ("Avaria,Corvia,inf", "", 2, "it is inf in row 2 of plan.csv"),
        ("Avaria,Eu,1%", "", 2, "Did you mean 'EU'"),
    ],
)
def test_a_doubtful_row_is_pointed_out(rows, option, status, message):
    done = solve(f"exporter,importer,tariff_change|{rows}", f"--group EU=Brelund,Corvia {option}")
    assert (done.exit_code, message in done.stderr) == (status, True), done.stderr


def test_advice_names_no_option_that_would_apply_to_the_data():
    done = solve("seller,importer,partial|Avaria,Corvia,-1")
    assert ("two sides exporter and importer" in done.stderr, "--" in done.stderr) == (True, False)


def test_a_column_that_only_dates_the_rows_is_said_to_be_unused():
    done = solve("period,exporter,importer,partial|2020,Avaria,Corvia,-1")
    assert "without its 'period'" in told(done)
