"""Recovered changes are stored with their results, and a study file can ask for them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from tests.history.panels import random_panel

pytestmark = pytest.mark.filterwarnings("ignore:Not all changes")


@pytest.fixture
def panel():
    panel = random_panel(np.random.default_rng(0))
    panel.loc[2000, "P0", "P1"] = 0
    return panel


def test_an_archive_of_one_year_solves_again(panel, tmp_path):
    then = xg.recover(panel, 2000, theta=5)
    options = {"theta": 5, "deficits": "universal", "bilateral": False}
    result = xg.solve(panel.sel(year=2020), then, **options)
    xg.save(result, tmp_path / "then.nc")
    study = xg.open_study(tmp_path / "then.nc")
    assert study["change"] == then
    assert_allclose(xg.solve(**study).W_hat, result.W_hat, rtol=1e-14)


def test_a_study_file_recovers_from_all_years_and_solves_one(panel, tmp_path):
    panel.rename("flow").to_series().to_csv(tmp_path / "flows.csv")
    (tmp_path / "study.toml").write_text(
        """
        theta = 5
        [data]
        path = "flows.csv"
        year = 2020
        [[scenario.then]]
        recover = "trade_costs"
        year = 2000
        [[scenario.then]]
        only = { exporters = "P1", both_ways = true }
        """
    )
    then = xg.recover(panel, 2000, theta=5)["trade_costs"].only(exporters="P1", both_ways=True)
    wanted = xg.solve(panel.sel(year=2020), then, theta=5).W_hat
    got = xg.solve(**xg.open_study(tmp_path / "study.toml")).W_hat
    assert_allclose(got.squeeze(), wanted, rtol=1e-12)
