import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import PACT


def solved(flows, effect):
    shocks = {"soft": xg.shocks.border(flows, PACT, effect / 3)}
    shocks["hard"] = xg.shocks.border(flows, PACT, effect)
    return xg.solve(flows, **xg.scenarios(shocks), theta=5, bilateral=False)


def test_scenarios_go_across_and_labels_keep_their_order(world):
    result = solved(world.isel(exporter=slice(None, None, -1)), -0.3)
    table = xg.table(result.sel(year=2010), digits=3)
    assert list(table) == ["soft", "hard"]
    assert list(table.index) == list(result.location.values)
    assert_allclose(table.T, (100 * (result.W_hat.sel(year=2010) - 1)).round(3))
    assert xg.table(result).index.names == ["year", "location"]

    by_year = xg.table(result.sel(scenario="hard"), "P_hat", columns="year")
    assert list(by_year.index) == list(result.location.values)
    assert_allclose(by_year.T, (100 * (result.P_hat.sel(scenario="hard") - 1)).round(2))
    assert list(xg.table(result.sel(scenario="hard", year=2010))) == ["Welfare"]


@pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning")
def test_groups_with_intervals(flows):
    result = solved(flows, xg.draws({"border": -0.3}, 0.05, n=41).border)
    groups = {"pact": PACT, "one": "Dunmark"}
    table = xg.table(result, ["Welfare", "Exports"], groups=groups, level=0.9, digits=4)
    assert list(table.index) == ["pact", "one"]
    assert list(table)[:4] == [
        *(("Welfare", "soft", statistic) for statistic in ("median", "lower", "upper")),
        ("Welfare", "hard", "median"),
    ]
    draws = xg.summary(result, groups).Exports["hard", :, "pact"]
    assert_allclose(
        table.loc["pact", ("Exports", "hard")], draws.quantile([0.5, 0.05, 0.95]).round(4)
    )
    assert xg.table(result.sel(scenario="hard")).columns[0] == ("Welfare", "median")


def test_the_real_wage_of_a_group_on_flows(flows):
    pact = solved(flows, -0.3).sel(scenario="hard", location=PACT)
    found = xg.table(pact, "RealWage", groups={"pact": PACT}, digits=9).RealWage.item()
    assert found == pytest.approx(100 * np.average(pact.rw_hat, weights=pact.Y) - 100)


def test_sectors_down_or_across(war):
    expected = (100 * (war.sector_Q_hat.sel(scenario="war") - 1)).round(2)
    assert_allclose(xg.table(war.sel(scenario="war"), "Output", columns="sector"), expected.T)
    table = xg.table(war.sel(location="Avaria"), "Output", by="sector")
    assert list(table.index.unique("sector")) == list(war.sector.values)
    assert_allclose(table.war, expected.sel(location="Avaria"))


def test_an_empty_cell_is_no_failed_draw(awkward):
    theta = xr.DataArray([4.0, 5.0, 6.0], dims="draw")
    result = xg.solve(awkward.sel(year=2010), a_hat={"A": 1.1}, theta=theta)
    table = xg.table(result, "Output", columns="sector")
    assert table.isnull().sum(axis=1).to_dict() == {"A": 0, "B": 0, "C": 3}
    counts = xg.interval(result.p_hat.sel(location="C")).sel(statistic="count")
    assert counts.values.tolist() == [0, 3]


def test_mistakes(war):
    cases = [
        ({"variable": "Wellfare"}, "Did you mean 'Welfare'"),
        ({"variable": "p_hat"}, 'add by="sector"'),
        ({"variable": "P_hat", "groups": {"pact": PACT}}, "no weights for P_hat"),
        ({"variable": "real_gdp_hat", "groups": {"pact": PACT}}, "Choose 'real_gdp'"),
        ({"columns": "scenarios"}, "Did you mean 'scenario'"),
        ({"variable": []}, "variable is empty"),
        ({"digits": -1}, "digits must be"),
        ({"level": 95}, "level must be"),
    ]
    for options, message in cases:
        with pytest.raises(xg.InputError, match=message):
            xg.table(war.expand_dims(draw=2), **options)
    with pytest.raises(xg.InputError, match="lacks what 'Exports'"):
        xg.table(war[["W_hat"]], ["Welfare", "Exports"])


def test_a_total_by_sector_is_answered_with_its_counterpart():
    result = xg.solve(xg.tutorial.synthetic_baseline(3, 3), theta=5)
    with pytest.raises(xg.InputError, match="Did you mean 'sector_P_hat'"):
        xg.table(result, "P_hat", by="sector")
