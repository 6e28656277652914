import numpy as np
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import PACT, matrix

COLUMNS = ["Exports", "Imports", "IntlTrade", "Domestic", "Output", "Welfare"]


@pytest.fixture
def result(world):
    return xg.solve(world, xg.shocks.agreement(world, PACT, 0.5), theta=5, psi=1)


def test_percent_changes_of_present_locations(result):
    table = xg.summary(result)
    assert (list(table), table.index.names) == (COLUMNS, ["year", "location"])
    assert table.groupby("year").size().tolist() == [22, 24, 23]
    assert table.Welfare[2010, "Corvia"] == 100 * (result.W_hat.loc[2010, "Corvia"] - 1)
    assert xg.summary(result.sel(year=2010, location="Corvia")).shape == (1, 6)


def test_groups_are_weighted_by_baseline_levels(result):
    members = ["Avaria", "Dunmark", "Orlith"]
    table = xg.summary(result, {"bloc": members, "one": "Avaria", "late": ["Orlith"]})
    assert_allclose(table.loc[2010, "one"], xg.summary(result).loc[2010, "Avaria"])
    assert (2000, "late") not in table.index
    for year, present in ((2010, members), (2000, members[:2])):
        bloc = result.sel(year=year, location=present, exporter=present, importer=present)
        weighted = [
            (bloc.exports_hat, bloc.exports),
            (bloc.imports_hat, bloc.imports),
            (bloc.trade_hat, bloc.exports + bloc.imports),
            (bloc.domestic_hat, bloc.X.values.diagonal()),
            (bloc.Q_hat, bloc.Y),
            (bloc.W_hat, bloc.E),
        ]
        expected = [100 * (np.average(hat.values, weights=w) - 1) for hat, w in weighted]
        assert_allclose(table.loc[year, "bloc"], expected)


def test_a_member_without_exports_adds_none_to_its_group():
    result = xg.solve(matrix([[9, 2, 1], [1, 8, 1], [0, 0, 5]]), a_hat={"A": 1.1}, theta=4)
    table = xg.summary(result, {"AC": ["A", "C"], "C": ["C"]})
    assert table.Exports["AC"] == pytest.approx(xg.summary(result).Exports["A"])
    assert np.isnan(table.Exports["C"])


def test_a_failed_problem_is_nan_and_not_left_out(flows):
    result = xg.solve(flows, xg.shocks.border(flows, PACT, -np.inf), theta=5, errors="flag")
    for groups, n_rows in ((None, 24), ({"pact": PACT}, 1)):
        table = xg.summary(result, groups)
        assert (len(table), table.count().sum()) == (n_rows, 0)


def test_a_lazy_result_is_solved_once(world, result, solved):
    lazy = xg.solve(world.chunk(year=1), xg.shocks.agreement(world, PACT, 0.5), theta=5, psi=1)
    table = xg.summary(lazy, {"pact": PACT})
    assert solved == [1, 1, 1]
    assert table.equals(xg.summary(result, {"pact": PACT}))


def test_mistakes(result):
    with pytest.raises(xg.InputError, match=r"Group 'pact' names 'Avarya'.*Did you mean 'Avaria'"):
        xg.summary(result, {"pact": ["Avarya"]})
    with pytest.raises(xg.InputError, match="baseline 'E' to weight Welfare"):
        xg.summary(result[["W_hat"]], {"pact": PACT})


@pytest.mark.parametrize("use", [xg.summary, xg.plot.ranking])
def test_percentages_are_not_taken_for_ratios(result, use):
    change = 100 * (result.W_hat.sel(year=2010) - 1)
    with pytest.raises(xg.InputError, match="W_hat has negative values"):
        use(change)
    with pytest.warns(xg.DataWarning, match="in percent already"):
        use(change + 10)


def test_an_interval_is_not_summarised(result):
    with pytest.raises(xg.InputError, match=r"xg.interval\(xg.summary\(result\)\)"):
        xg.summary(xg.interval(result.expand_dims(draw=2)), {"pact": PACT})
