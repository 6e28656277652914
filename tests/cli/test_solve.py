import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xgravity as xg
from tests.cli.commands import assert_same_results, run, saved, told
from tests.helpers import PACT, matrix
from xgravity.cli.solve import running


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
        assert_same_results(archive[["W_hat", "X_prime"]], expected[["W_hat", "X_prime"]])


def test_each_shock_is_a_scenario_that_says_how_it_was_taken(world):
    done = run(
        "solve trade.csv --theta 5 --year 2020 --border Avaria,Brelund=-0.3 --output out.nc "
        "--between Avaria:Corvia,Dunmark=-0.5 --between Avaria:Corvia,Dunmark=-1"
    )
    named = {
        "border-Avaria-Brelund": xg.shocks.border(world, PACT[:2], -0.3),
        "Avaria-to-Corvia-Dunmark": xg.shocks.between(world, "Avaria", ["Corvia", "Dunmark"], -0.5),
    }
    named["Avaria-to-Corvia-Dunmark=-1"] = 2 * named["Avaria-to-Corvia-Dunmark"]
    assert_same_results(saved(), xg.solve(world.sel(year=[2020]), **xg.scenarios(named), theta=5))
    assert (
        "a partial effect of -0.5, not a tariff, on exports from 'Avaria' to 'Corvia', 'Dunmark', "
        "one way only (-39.3% before prices adjust)"
    ) in told(done)


@pytest.mark.parametrize("model", ["", "--tariff tariff", "--tariff-change Avaria:Corvia=0"])
def test_an_effect_is_never_a_tariff(model):
    shock = "--between *:Corvia=0.25"
    run(f"solve sectors.csv --theta 5 --sector sector {shock} {model} --output out.nc")
    result = saved().sel(scenario="all-to-Corvia")
    assert result.partial.max() == 0.25
    assert (result.tariff_prime == result.tariff).all()


def test_shocks_as_one_scenario_with_a_group(world):
    done = run(
        "solve trade.csv --theta 5 --year 2020 --group EU=Brelund,Corvia --between Avaria:EU=-0.3 "
        "--both-ways --agreement Avaria,Dunmark=0.2 --scenario exit --output out.nc"
    )
    shock = xg.shocks.between(world, "Avaria", PACT[1:], -0.3, both_ways=True)
    shock += xg.shocks.agreement(world, ["Avaria", "Dunmark"], 0.2)
    expected = xg.solve(world.sel(year=[2020]), **xg.scenarios({"exit": shock}), theta=5)
    assert_same_results(saved(), expected)
    row = [f"{x:z.3f}" for x in xg.summary(expected, {"EU": PACT[1:]}).iloc[0]]
    assert ["EU", *row] in [line.split() for line in done.stdout.splitlines()]
    assert "Warning" not in done.stderr


def test_shocks_that_overlap_add_up_with_a_warning():
    shocks = "--tariff-change Avaria:Corvia=25% --tariff-change Corvia:Avaria=0.1 --both-ways"
    done = run(f"solve trade.csv --theta 5 {shocks} --scenario war --output out.nc")
    assert "several shocks on 2 route(s)" in done.stderr
    assert saved().tariff_change.max() == 0.35


@pytest.mark.parametrize("is_long", [False, True])
def test_a_tariff_war_on_a_saved_baseline(linked, monkeypatch, is_long):
    monkeypatch.setattr(running, "_LONG_RUN", 0 if is_long else 1e99)
    done = run(
        "solve world.nc --theta-file theta.csv --tariff-change Avaria:Corvia=25% --both-ways "
        "--free-trade Avaria,Brelund --remove-deficits --output out.nc"
    )
    theta = {"Metals": 4, "Farming": 8, "Services": 5}
    named = {
        "tariff-Avaria-and-Corvia": xg.shocks.agreement(linked, ["Avaria", "Corvia"], 0.25),
        "free-trade-Avaria-Brelund": xg.shocks.free_trade(linked, PACT[:2]),
    }
    shocks = xg.scenarios({name: {"tariff_change": shock} for name, shock in named.items()})
    balanced = xg.rebase(linked, theta=theta, deficits="balanced")
    assert_same_results(saved(), xg.solve(balanced, **shocks, theta=theta))
    assert "+25 percentage points on trade between 'Avaria' and 'Corvia', both ways" in told(done)
    assert "Warning" not in done.stderr


def test_tariffs_and_sectors_from_several_files(linked):
    table = pd.read_csv("sectors.csv").rename(columns={"sector": "isic"})
    for year, part in table.groupby("year"):
        pd.concat([part.assign(unit="USD"), part.assign(unit="kg")]).to_csv(
            f"{year}.csv", index=False
        )
    command = "--sector isic --tariff tariff --tariff-change *:Avaria=0.1 --theta 5 --output out.nc"
    run(f"solve 2010.csv 2020.csv --where unit=USD {command}")
    base = xg.baseline(linked.X, tariff=linked.tariff)
    change = xg.shocks.between(base, base.exporter, "Avaria", 0.1)
    expected = xg.solve(base, tariff_change=change, theta=5)
    assert_allclose(saved().W_hat[0], expected.W_hat, rtol=1e-10)
    run(f"solve 2010.csv 2020.csv --where unit=USD --where year>2010 {command}")
    assert_allclose(saved().W_hat[0], expected.W_hat[1:], rtol=1e-10)


def test_input_output_tables_by_year():
    columns = ["A_goods", "B_goods", "A_HFCE", "B_HFCE"]
    for year, final in {2010: 50, 2020: 70}.items():
        cells = [[30, 5, final, 15], [10, 90, 10, 190]]
        pd.DataFrame(cells, columns[:2], columns).to_csv(f"io_{year}.csv")
    command = "solve io_2010.csv io_2020.csv --theta 5 --tariff-change A:B=0.2 --output out.nc"
    assert "with input-output links" in told(run(command))
    base = xg.baseline(**xg.read_io(["io_2010.csv", "io_2020.csv"]))
    expected = xg.solve(base, tariff_change=xg.shocks.between(base, "A", "B", 0.2), theta=5)
    assert_allclose(saved().W_hat[0], expected.W_hat, rtol=1e-10)
    assert "which --where cannot change" in run(f"{command} --where unit=USD").stderr
    run(f"{command.replace('A:B', 'C:B')} --relabel A=C")
    assert_allclose(saved().W_hat[0].sel(location=["C", "B"]), expected.W_hat, rtol=1e-10)


def test_sectors_that_are_not_linked_are_pointed_out():
    command = "solve sectors.csv --theta 5 --a-hat Avaria=1.1 --where sector!='Services'"
    assert "a world of its own" in run(command).stderr
    assert "Warning" not in run(f"{command} --by sector").stderr


def test_deficits_are_removed_for_each_elasticity(world):
    autarky = "--border Avaria=-inf --remove-deficits"
    run(f"solve trade.csv --theta 4 --theta 8 --year 2010 {autarky} --output out.nc")
    for theta in (4, 8):
        flows = xg.rebase(world.sel(year=2010), theta=theta, deficits="balanced")
        share = flows.loc["Avaria", "Avaria"] / flows.loc[:, "Avaria"].sum()
        assert_allclose(saved().W_hat.sel(theta=theta, location="Avaria"), share ** (1 / theta))


def test_closing_deficits_along_with_a_shock_is_pointed_out():
    command = "solve trade.csv --theta 5 --year 2010 --deficits balanced"
    assert "use --remove-deficits" in run(f"{command} --a-hat Avaria=1.1").stderr
    assert "Warning" not in run(command).stderr


def test_a_plain_command_prints_its_tables_and_no_more():
    done = run("solve trade.csv --theta 5 --year 2010 --agreement Avaria,Corvia=1 --partial ban")
    assert done.stdout.startswith("\nPercent changes")


def test_invalid_input_in_one_problem_of_a_baseline_is_explained():
    done = run("solve world.nc --theta-file theta.csv --a-hat Avaria=-1 --border Corvia=-1")
    assert (done.exit_code, "Invalid a_hat" in done.stderr) == (2, True)


def test_a_shock_to_an_absent_location_is_pointed_out():
    assert "'Orlith' in year 2000" in run("solve trade.csv --theta 5 --a-hat Orlith=2").stderr
    assert "Orlith" not in run("solve trade.csv --theta 5 --year 2010 --a-hat Orlith=2").stderr


def test_a_failed_problem_gives_status_1_and_its_reason():
    shock = "--agreement CA,DE=-inf --agreement CA,DE=0.1"
    done = run(f"solve inputs/clean.csv --theta 5 {shock} --output out.nc")
    assert done.exit_code == 1
    assert "1 of 2 problem(s) failed" in done.stderr
    assert "Keep a route open each way" in done.stderr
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
        (
            "solve inputs/itpd_columns.csv --theta 5",
            "If they are sectors, say --sector industry_id.",
        ),
        ("solve inputs/bad_negative.csv --theta 5", "from 'DE' to 'NA'"),
        ("solve inputs/clean.csv --theta 5 --year 1990", "no column known as the year"),
        ("solve trade.csv --theta 5 --output out.csv", "xgravity show with --export"),
        ("solve trade.csv --theta 5 --append", "Name it with --output"),
        ("solve trade.csv --theta 5 --border Avaria=-30%", "never a percentage"),
        ("solve trade.csv --theta 5 --border *=-1", "nobody outside"),
        ("solve trade.csv --theta 5 --between Avaria,Corvia=-1", "Put one colon"),
        ("solve trade.csv --theta 5 --between :Corvia=-1", "names '', not among"),
        ("solve trade.csv --theta 5 --between Avaria:Avaria=-1", "no trade between"),
        ("solve trade.csv --theta 5 --tariff-change Avaria:Corvia=25", "Write 25% or 2500%"),
        ("solve trade.csv --theta 5 --tariff-change Avaria:Corvia=-200%", "above -1"),
        ("solve trade.csv --theta 5 --free-trade Avaria,Corvia", "needs tariffs to remove"),
        ("solve trade.csv --theta 5 --group Avaria=Corvia", "that name is taken"),
        ("solve trade.csv --theta 5 --group G=Corvia --a-hat G,Corvia=2 --a-hat G=3", "twice"),
        ("solve trade.csv --theta 5 --theta-file theta.csv", "either --theta or"),
        ("solve trade.csv --theta-file theta.csv", "with --sector"),
        ("solve sectors.csv --theta 5 --tariff tariff --by sector", "Use --sector instead"),
        ("solve world.nc --theta 5 --tariff tariff", "which --tariff cannot change"),
        ("solve world.nc --theta 5 --partial tariff", "a table of their own"),
        ("solve world.nc trade.csv --theta 5", "Give it alone"),
        ("solve world.nc --theta 5 --output world.nc", "overwrite the data"),
        ("solve world.nc --theta-file theta.csv --output theta.csv", "overwrite the data"),
        (
            "solve inputs/measures.csv --theta 5 --exporter Seller --importer Buyer",
            '--where "Element=',
        ),
        ("show trade.csv", "not an xgravity archive"),
    ],
)
def test_a_mistake_gets_a_message_and_status_2(words, message, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    done = run(words)
    assert done.exit_code == 2
    assert message in done.stderr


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


def test_free_trade_areas_that_overlap_remove_a_tariff_once():
    areas = "--free-trade Avaria,Corvia,Brelund --free-trade Avaria,Corvia,Dunmark"
    done = run(f"solve world.nc --theta 5 {areas} --scenario both --output out.nc")
    rates = saved().tariff_prime
    assert rates.min() == rates.sel(exporter="Avaria", importer="Corvia").max() == 0
    assert "Warning" not in done.stderr


def test_a_column_of_tariffs_that_is_not_used_is_pointed_out():
    done = run("solve sectors.csv --sector sector --theta 5 --tariff-change Avaria:Corvia=25%")
    assert "add --tariff tariff" in done.stderr


def test_shocks_by_sector_are_not_advised_to_cover_all(tmp_path):
    rows = "exporter,importer,sector,tariff_change\nAvaria,Corvia,Metals,0.25\n"
    (tmp_path / "duty.csv").write_text(rows, "utf-8")
    done = run("solve sectors.csv --duplicates sum --theta 5 --shocks duty.csv")
    assert (done.exit_code, "with --sector" in done.stderr) == (2, True)


def test_a_group_in_an_option_is_its_members_with_a_warning():
    command = "solve trade.csv --theta 5 --year 2020 --group EU=Brelund,Corvia --output out.nc"
    for shock, warns in [("EU,Avaria", True), ("EU", False), ("EU,Corvia,Avaria", True)]:
        done = run(f"{command} --agreement {shock}=0.5")
        assert saved().partial.sel(exporter="Brelund", importer="Corvia") == 0.5
        assert ("covers trade within 'EU' too" in done.stderr) == warns


def test_a_tariff_is_added_to_one_that_is_removed():
    shocks = "--tariff-change Avaria:Corvia=10% --free-trade Avaria,Corvia --scenario both"
    done = run(f"solve world.nc --theta 5 {shocks} --output out.nc")
    assert_allclose(saved().tariff_prime.sel(exporter="Avaria", importer="Corvia"), 0.1)
    assert "several shocks on 1 route(s)" in done.stderr
