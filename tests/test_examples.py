"""The studies with tariffs, and the page for users of GEPPML, give the published answers."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xgravity as xg

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


@pytest.fixture
def study(shared, monkeypatch, tmp_path):
    """Run an example, and give its variables."""
    monkeypatch.setenv("XGRAVITY_DATA", str(shared / "data"))
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return runpy.run_path(str(ROOT / "examples" / name))

    return run


def test_table_2_of_caliendo_and_parro(study, shared):
    table = study("caliendo_parro.py")["table"]
    published = [[1.31, -0.41, 1.72, 1.72], [-0.06, -0.11, 0.04, 0.32], [0.08, 0.04, 0.04, 0.11]]
    members = table.loc[["Mexico", "Canada", "USA"]]
    assert members.drop(columns="exact_welfare").round(2).values.tolist() == published
    answers = pd.read_csv(shared / "expected/linked/nafta_locations.csv", index_col=[0, 1])
    W_hat = answers.W_hat["balanced"][table.index]
    assert_allclose(1 + table.exact_welfare / 100, W_hat, rtol=1e-7)


def test_the_us_tariff(study, shared):
    with pytest.warns(xg.DataWarning, match="negative cell|scaled down"):
        variables = study("tariff_by_year.py", "--years", "2007", "2008")
    answers = pd.read_csv(shared / "expected/linked/wiod2008_usa_40.csv", index_col=0).W_hat
    with xg.open_archive("us_tariff.nc") as archive:
        welfare = archive.W_hat.sel(scenario="tariff", year=2008).to_series()
    assert_allclose(welfare[answers.index], answers, rtol=1e-5)
    table = variables["table"]
    assert table.loc[2008, ("tariff", "USA")] == round(100 * (answers["USA"] - 1), 2)
    assert (table["war", "USA"] < 0).all()
    assert_allclose(variables["panels"][1].lines[0].get_ydata(), table["war", "USA"], atol=0.005)
    assert variables["result"].W_hat.chunks
    assert Path("us_tariff.png").exists()
    assert "2007 &" in Path("us_tariff.tex").read_text()


def test_the_nash_war(study, shared, capsys):
    table = study("nash_war.py")["table"]
    answers = pd.read_csv(shared / "expected/linked/nafta_nash.csv", index_col=0).loc[table.index]
    assert len(table) == 31
    assert_allclose(table.Tariff / 100, answers.rate, atol=1e-3)
    assert_allclose(1 + table.Welfare / 100, answers.W_hat, atol=1e-4)
    assert "Winners: Portugal, China, Japan." in capsys.readouterr().out
    assert Path("nash_war.png").exists()


@pytest.fixture(scope="module")
def page(shared):
    """The variables of the page's counterfactual, on gegravity's sample."""
    flows = xg.read_flows(shared / "data" / "gegravity_fitted_flows.csv")
    pact = xg.shocks.agreement(flows, ["CAN", "JPN"], 0.4711383)
    variables = {"xg": xg, "flows": flows, "pact": pact, "sigma": 5, "reference": "DEU"}
    text = (ROOT / "docs/geppml.md").read_text("utf-8")
    exec(re.findall(r"```python\n(.*?)```", text, re.DOTALL)[1], variables)
    return variables


def test_the_conditional_resistances_are_gegravitys(page, shared):
    answers = pd.read_csv(shared / "expected/gegravity_conditional.csv", index_col=0)
    for side in ("inward", "outward"):
        ours = page["hats"][f"conditional {side} resistance"].to_series()[answers.index]
        assert_allclose(ours, answers[f"{side}_hat"], rtol=0, atol=1e-7)


def structural_gravity(costs, endowment, phi, sigma, reference):
    """Prices, inward resistances, income and flows. ``costs`` are to the power 1 - sigma."""
    p = np.ones(len(endowment))
    for _ in range(5000):
        Y, weights = p * endowment, costs * p[:, None] ** (1 - sigma)
        P = weights.sum(axis=0) ** (1 / (1 - sigma))
        X = weights * P ** (sigma - 1) * phi * Y * Y.sum() / (phi @ Y)
        p = p * (X.sum(axis=1) / Y) ** (1 / sigma) / P[reference]
    assert_allclose([*(X.sum(axis=1) / Y), P[reference]], 1, rtol=1e-13)
    return p, P, Y, X


def test_the_full_effects_solve_the_structural_gravity_system(page):
    flows, full, hats = page["flows"], page["full"], page["hats"]
    X, germany = flows.values, flows.get_index("importer").get_loc("DEU")
    Y, E = X.sum(axis=1), X.sum(axis=0)
    costs = X / E * np.exp(page["pact"].values)  # in units that make all baseline prices 1
    p, P, new_Y, new_X = structural_gravity(costs, Y, E / Y, 5, germany)
    exports = (new_X.sum(axis=1) - new_X.diagonal()) / (Y - X.diagonal())
    assert_allclose(hats["factory-gate price"], p, rtol=1e-9)
    assert_allclose(hats["inward resistance"], P, rtol=1e-9)
    assert_allclose(hats["real GDP"], new_Y / Y / P, rtol=1e-9)
    assert_allclose(hats["nominal exports"], exports, rtol=1e-9)
    assert_allclose(full.W_hat, full.rw_hat * full.Xi_hat, rtol=1e-12)
    assert not np.allclose(full.exports_hat, exports, rtol=1e-4)


def test_the_us_tariffs_of_2025(study, shared):
    variables = study("us_tariffs_2025.py", str(shared / "data"))
    answers = pd.read_csv(shared / "expected/linked/us_2025.csv", index_col=[0, 1])
    found = variables["result"][list(answers)].to_dataframe().loc[answers.index]
    assert len(answers) == 3 * 81
    assert_allclose(found[list(answers)], answers, rtol=1e-9)
    welfare = 100 * (answers.W_hat["retaliation", "USA"] - 1)
    assert variables["table"].loc["USA", "retaliation"] == round(welfare, 2)
    assert Path("us_tariffs_2025.png").exists()


def test_the_briefing(study, shared, tmp_path, capsys):
    docx = pytest.importorskip("docx")
    for table in (shared / "data").glob("icio2022_*"):
        shutil.copy(table, tmp_path)
    study("briefing.py", shutil.copy(ROOT / "examples/us_tariffs_2025.toml", tmp_path))
    printed = capsys.readouterr().out
    assert re.search(r"tariff before \(%\) +announced +2.67\n", printed)
    assert re.search(r"tariff after \(%\) +announced +15.78\n", printed)
    assert re.search(r"USA with CHN before \(billion USD\) +-309.67", printed)
    assert (tmp_path / "briefing.png").stat().st_size > 10_000

    rows = docx.Document(tmp_path / "briefing.docx").tables[0].rows
    assert [row.cells[0].text for row in rows[2:]] == ["USA", "EU", "China"]
    assert rows[0].cells[-1].text == "Change in revenue (billion USD)"
    estimate, lower, upper = map(float, re.findall(r"-?[\d.]+", rows[2].cells[1].text))
    answers = pd.read_csv(shared / "expected/linked/us_2025.csv", index_col=[0, 1])
    assert lower < estimate == round(100 * (answers.W_hat["announced", "USA"] - 1), 2) < upper
