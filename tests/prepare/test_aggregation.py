import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import PACT, matrix

SMALL = matrix([[50, 1, 2], [3, 60, 4], [5, 6, 70]])


@pytest.fixture(scope="module")
def baseline():
    return xg.tutorial.synthetic_baseline(n_locations=8, n_sectors=4)


def accounts(baseline):
    result = xg.solve(baseline, theta=5, method="paper")
    assert_allclose(result.W_hat.fillna(1), 1, rtol=1e-10)
    return result[["Y", "E", "spending", "revenue", "value_added"]]


def test_trade_within_a_group_becomes_domestic():
    merged = xg.aggregate(SMALL.isel(importer=[2, 0, 1]).T, {"U": ["C", "A"]})
    assert merged.dims == ("importer", "exporter")
    assert merged.exporter.values.tolist() == merged.importer.values.tolist() == ["U", "B"]
    assert merged.T.values.tolist() == [[127, 7], [7, 60]]


@pytest.mark.parametrize("kept", [["B"], "B", {"B": "B"}])
def test_the_rest_comes_last(kept):
    merged = xg.aggregate(SMALL, kept, rest="A")
    assert merged.exporter.values.tolist() == ["B", "A"]
    assert merged.values.tolist() == [[60, 7], [7, 127]]


def test_a_baseline_keeps_its_accounts_and_stays_an_equilibrium(baseline):
    sectors = {"both": baseline.sector.values[[0, 3]]}
    merged = xg.aggregate(baseline, {"Union": PACT, "Dunmark": "Dunmark"}, sectors, rest="Others")
    old, new = accounts(baseline), accounts(merged)
    assert dict(merged.inputs.sizes).items() >= {"location": 3, "input": 3, "sector": 3}.items()
    xr.testing.assert_allclose(new.sum("location"), old.sum("location"), rtol=1e-12)
    union = old.sel(location=PACT).sum("location")
    xr.testing.assert_allclose(new.sel(location="Union", drop=True), union, rtol=1e-12)
    assert (merged.tariff.sel(exporter="Union", importer="Union", sector="both") > 0).all()


def test_tariffs_are_weighted_by_flows_or_else_equally():
    flows = matrix([[50, 1, 0], [3, 60, 0], [1, 3, 70]])
    rates = matrix([[0, 0, 0.1], [0, 0, 0.3], [0.2, 0.6, 0]])
    merged = xg.aggregate(xg.baseline(flows, tariff=rates), {"U": ["A", "B"]})
    assert_allclose(merged.tariff, [[0, 0.2], [0.5, 0]])


def test_merging_two_identical_halves_changes_no_result(flows):
    halves = xr.concat([flows / 2] * 2, pd.Index(["a", "b"], name="sector"))
    halves = xg.baseline(halves, tariff=0.1)
    change = xg.shocks.between(flows, "Avaria", "Corvia", 0.3)
    whole, split = (
        xg.solve(data, tariff_change=change, theta=5, method="paper").W_hat
        for data in (xg.aggregate(halves, sectors={"all": ["a", "b"]}), halves)
    )
    assert_allclose(whole, split, rtol=1e-10)


def test_sectors_of_plain_flows(baseline):
    everything = xg.aggregate(baseline.X, sectors={"all": baseline.sector})
    assert_allclose(everything.squeeze("sector"), baseline.X.sum("sector", min_count=1))
    by_location = xg.aggregate(baseline.X, {"Union": PACT})
    assert_allclose(by_location, xg.aggregate(baseline, {"Union": PACT}).X)


def test_lazy_data_stay_lazy_and_give_the_same(baseline, world, no_compute):
    for data in (baseline, world):
        with no_compute():
            lazy = xg.aggregate(data.chunk(year=1, exporter=3), {"Union": PACT}, rest="Others")
        xr.testing.assert_identical(lazy, xg.aggregate(data, {"Union": PACT}, rest="Others"))


def test_absent_members():
    flows = xr.concat([SMALL, SMALL], pd.Index([1990, 2000], name="year")).copy()
    flows[0, 0, :] = flows[0, :, 0] = np.nan
    with pytest.warns(xg.DataWarning, match="'A' of 'U' in year 1990"):
        assert xg.aggregate(flows, {"U": ["A", "B"]})[:, 0, 0].values.tolist() == [60, 114]
    assert xg.aggregate(flows, {"A": ["A", "B"]}).notnull().all()
    assert xg.aggregate(flows, {"U": ["B", "C"]})[0].isnull().values.tolist() == [[1, 1], [1, 0]]


@pytest.mark.parametrize("sectors", [None, {"Goods": ["Metals", "Farming"]}])
def test_customs_data_are_merged_before_they_get_domestic_flows(sectors):
    flows = xg.tutorial.synthetic_baseline(4, 3).X
    merging = {"locations": {"U": ["Avaria", "Brelund"]}, "sectors": sectors}
    whole = xg.aggregate(flows, **merging)
    customs = xg.aggregate(flows.where(flows.exporter != flows.importer), **merging)
    assert customs.sel(exporter="U", importer="U").isnull().all()
    xr.testing.assert_allclose(xg.add_domestic(customs, whole.sum("importer")), whole)


def test_a_sum_hides_no_fault():
    def merge(cell, value):
        flows = SMALL.copy()
        flows[cell] = value
        return xg.aggregate(flows, {"U": ["A", "B"]})

    with pytest.raises(xg.InputError, match=r"negative.*from 'A' to 'B'"):
        merge((0, 1), -1)
    with pytest.raises(xg.InputError, match=r"domestic.*'B' to 'B'.*add_domestic"):
        merge((1, 1), np.nan)
    with pytest.warns(xg.DataWarning, match=r"1 missing flow.*from 'A' to 'C'"):
        assert merge((0, 2), np.nan)[0, 1] == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Name what to merge"),
        ({"locations": {"U": ["A", "B"], "V": ["B", "C"]}}, "more than one group: 'B'"),
        ({"locations": {"C": ["A", "B"]}}, "'C' is taken"),
        ({"locations": {"U": ["A"]}, "rest": "U"}, "'U' is taken"),
        ({"locations": {"U": ["A", "b"]}}, "Did you mean 'B'"),
        ({"locations": {"U": []}}, "empty"),
        ({"locations": {"A": "U", "B": "U"}}, "not the group of each member"),
        ({"locations": ["A", "B"]}, "dict of lists"),
        ({"locations": {1: ["A", "B"]}}, "mix of text and numbers"),
        ({"sectors": {"all": ["x"]}}, "no sectors"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(xg.InputError, match=message):
        xg.aggregate(SMALL, **arguments)


def test_the_advice_on_a_concordance_works():
    s = pd.Series({"A": "U", "B": "U"})
    assert xg.aggregate(SMALL, s.groupby(s).groups)[0, 0] == 114


def test_rates_and_ratios_are_not_added_up(baseline):
    with pytest.raises(xg.InputError, match="tariff cannot be added up"):
        xg.aggregate(baseline.tariff, {"Union": PACT})


@pytest.mark.parametrize("name", ["MFN", "applied_rate", "tariff"])
def test_rates_under_any_usual_name_are_not_added_up(flows, name):
    with pytest.raises(xg.InputError, match=f"{name} cannot be added up"):
        xg.aggregate(flows.rename(name), {"Union": ["Avaria", "Brelund"]})
