from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from tests.cli.commands import run
from tests.helpers import PACT


def test_show_prints_exports_and_draws():
    run("demo")
    done = run("show demo.nc --scenario pact --year 2010 --export table.csv --plot ranking.png")
    assert done.exit_code == 0
    assert "Xandor" in done.stdout
    assert len(pd.read_csv("table.csv")) == 24
    assert run("show demo.nc --scenario pact --plot lines.png").exit_code == 0
    assert run("show demo.nc --scenario pact --year 2010 --pairs --plot map.png").exit_code == 0
    assert len({path.read_bytes() for path in Path().glob("*.png")}) == 3
    refused = run("show demo.nc --year 2010 --pairs --plot map.png")
    assert (refused.exit_code, "--scenario pact" in refused.stderr) == (2, True)


@pytest.fixture
def war(linked):
    change = xg.shocks.between(linked, "Avaria", "Corvia", 0.25, both_ways=True)
    result = xg.solve(linked, tariff_change=change, theta=5)
    xg.save(result, "war.nc")
    return result


@pytest.mark.parametrize("by", ["location", "sector"])
def test_the_table_that_is_written_is_the_one_printed(war, by):
    done = run(
        "show war.nc --all --select location=Avaria --group EU=Brelund,Corvia --table table.csv "
        + "--sectors" * (by == "sector")
    )
    own = xg.summary(war.sel(location=["Avaria"]), by=by)
    expected = pd.concat([own, xg.summary(war, {"EU": PACT[1:]}, by=by)])
    written = pd.read_csv("table.csv", index_col=expected.index.names)
    pd.testing.assert_frame_equal(written, expected, check_index_type=False)
    printed = [line.replace(",", "").split() for line in done.stdout.splitlines()]
    for (_, *labels), row in expected.iterrows():
        assert [*labels, *(f"{x:z.3f}" for x in row)] in printed


@pytest.mark.parametrize(("name", "mark"), [("table.tex", r"\toprule"), ("table.md", "| Avaria")])
def test_a_table_for_a_paper(war, name, mark):
    run(f"show war.nc --year 2020 --table {name}")
    text = Path(name).read_text("utf-8")
    assert mark in text
    assert f"{abs(xg.summary(war).Welfare[2020, 'Corvia']):.3f}" in text


def test_choosing_a_sector_shows_that_sector_and_not_the_totals(war):
    done = run("show war.nc --year 2020 --select sector=Metals --export all.csv --plot bars.png")
    assert (done.exit_code, "Welfare" in done.stdout) == (0, False)
    expected = war.sector_Q_hat.sel(year=2020, sector="Metals")
    assert_allclose(pd.read_csv("all.csv").sector_Q_hat, expected)


def test_a_baseline_has_no_table():
    assert "No table to print" in run("show world.nc").stdout


def test_an_archive_of_sensitivities_is_exported(linked):
    xg.save(xg.sensitivity(linked, "Avaria", theta=5), "slopes.nc")
    assert run("show slopes.nc --export slopes.csv").exit_code == 0
    assert "productivity_elasticity" in pd.read_csv("slopes.csv")


def printed_rows(done):
    return [line.replace(",", "").split() for line in done.stdout.splitlines()]


def test_indicators_of_chosen_locations_and_groups(war):
    chosen = "--indicators --year 2020 --select location=Avaria --group EU=Brelund,Corvia"
    done = run(f"show war.nc {chosen} --table table.csv --plot gdp.png --variable real_gdp")
    expected = xg.indicators(war.sel(year=2020), {"EU": PACT[1:]}).sel(location=["Avaria", "EU"])
    expected = expected.to_dataframe()[list(expected)]
    assert_allclose(pd.read_csv("table.csv", index_col="location")[list(expected)], expected)
    for name, row in expected.iterrows():
        cells = [cell for line in printed_rows(done) if line[:1] == [name] for cell in line[1:]]
        assert_allclose(np.array(cells, float), row, rtol=1e-4, atol=0.51)
        assert cells[0] == f"{row.welfare:z.3f}"
    assert "whole economies" in run(f"show war.nc {chosen} --select sector=Metals").stderr


def test_choosing_an_importer_shows_the_trade_with_it_and_not_the_totals(war):
    done = run("show war.nc --year 2020 --select importer=Corvia --table table.csv --plot bars.png")
    flows = war[["X", "X_prime"]].sel(year=2020, importer="Corvia").sum("sector")
    flows = flows.drop_sel(exporter="Corvia")
    percent = (100 * (flows.X_prime / flows.X - 1)).to_series()
    assert_allclose(pd.read_csv("table.csv", index_col="exporter").percent, percent)
    rows = {line[0]: line[-1] for line in printed_rows(done) if line}
    assert rows["Avaria"] == f"{percent['Avaria']:.3f}"
    assert rows["Total"] == f"{100 * float(flows.X_prime.sum() / flows.X.sum() - 1):.3f}"

    refused = run("show war.nc --select importer=Corvia --select location=Avaria")
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert "--select exporter=A" in refused.stderr


def test_the_trade_of_a_group_in_one_sector(war):
    chosen = "--group EU=Brelund,Corvia --select importer=EU --select sector=Metals --year 2020"
    run(f"show war.nc {chosen} --table table.csv --export pairs.csv")
    flows = war.X_prime.sel(year=2020, sector="Metals", importer=PACT[1:])
    after = flows.drop_sel(exporter=PACT[1:]).sum("importer")
    assert_allclose(pd.read_csv("table.csv").after, after)
    assert_allclose(pd.read_csv("pairs.csv").X_prime, flows.values.ravel())


@pytest.mark.parametrize("table", ["", "--indicators", "--select importer=Corvia"])
def test_each_table_goes_into_word(war, table):
    docx = pytest.importorskip("docx")
    assert run(f"show war.nc --year 2020 {table} --table table.docx").exit_code == 0
    (written,) = docx.Document("table.docx").tables
    assert "Avaria" in [cell.text for row in written.rows for cell in row.cells]


def test_a_failed_problem_has_no_indicators_and_no_trade():
    shocks = "--agreement CA,DE=-inf --agreement CA,DE=0.1"
    run(f"solve inputs/clean.csv --theta 5 {shocks} --output out.nc")
    for table in ("--indicators", "--select importer=CA"):
        done = run(f"show out.nc {table}")
        assert (done.exit_code, done.stdout.count(": no equilibrium")) == (1, 1)


def test_sectors_that_were_solved_apart_keep_their_own_tables():
    run("solve sectors.csv --by sector --theta 5 --year 2020 --border Avaria=-1 --output out.nc")
    assert run("show out.nc --select importer=Avaria").stdout.count("Total") == 3
    assert run("show out.nc --indicators --select sector=Metals").stdout.count("Indicators") == 1


def test_an_absent_location_has_no_indicators_and_no_trade():
    run("solve trade.csv --theta 5 --year 2000 --border Avaria=-1 --output out.nc")
    for table in ("--indicators --select location=Orlith", "--select importer=Orlith"):
        assert "no chosen location is present" in run(f"show out.nc {table}").stdout


@pytest.mark.parametrize("table", ["--indicators", "--select importer=EU"])
def test_a_large_archive_is_read_in_chunks_with_the_same_answers(war, table, monkeypatch):
    command = f"show war.nc {table} --group EU=Brelund,Corvia --table table.csv"
    printed, written = run(command).stdout, pd.read_csv("table.csv")
    monkeypatch.setattr("xgravity.cli.show._MOST_HELD", 0)
    assert run(command).stdout == printed
    pd.testing.assert_frame_equal(pd.read_csv("table.csv"), written)
