import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from xgravity import change

PAIR = change.group("Pair", ["Avaria", "Brelund"])
DUTY = change.tariff(importers="Avaria", add=0.25)


@pytest.fixture(scope="module")
def drawn(economy):
    theta = xg.draws({"theta": 5.0}, 0.5, n=9).theta
    return xg.solve(economy, {"duty": DUTY, "none": xg.Change()}, theta=theta)


@pytest.fixture(scope="module")
def point(economy):
    return xg.solve(economy, {"duty": DUTY, "none": xg.Change()}, theta=5)


def test_headings_have_units_and_money_a_readable_size(war):
    answer = xg.indicators(war, [PAIR])[["welfare", "revenue_change"]]
    answer["revenue_change"] = answer.revenue_change.copy(data=1e8 * answer.revenue_change.data)
    largest = float(answer.revenue_change.max())
    assert 1e7 <= largest < 1e10
    cases = {
        None: "millions of flow units",
        "thousands of euros": "billion euros",
        "million USD": "trillion USD",
        "USD": "million USD",
    }
    for money, unit in cases.items():
        table = xg.table(answer, money=money)
        headings = ["Change in welfare (%)", f"Change in revenue ({unit})"]
        assert table.columns.unique(0).tolist() == headings
        assert table[headings[1]].max().max() == round(largest / 1e6, 2)
    table = xg.table(answer, "revenue_change", money="USD million")
    assert table["Change in revenue (USD million)"].max().max() == round(largest, 2)


def test_indicators_levels_and_hats_share_a_table(war):
    table = xg.table(
        war, ["Welfare", "average_tariff", "revenue_prime"], groups=["Corvia", PAIR], digits=6
    )
    assert table.index.tolist() == ["Corvia", "Pair"]
    row = table.loc["Pair"].xs("war", level="scenario")
    expected = xg.indicators(war, [PAIR]).sel(location="Pair", scenario="war")
    revenue = war.revenue_prime.sel(location=list(PAIR), scenario="war").sum()
    assert row.index[2] == "Counterfactual tariff revenue (flow units)"
    np.testing.assert_allclose(row, [expected.welfare, expected.average_tariff, revenue], atol=1e-6)


def test_trade_goes_down_by_partner_or_by_variable(war):
    total = xg.trade(war, importers="Avaria")
    table = xg.table(total)
    assert table.loc["Change in trade to Avaria (%)", "war"] == round(float(total.percent[1]), 2)
    assert xg.table(total.sel(scenario="war")).to_numpy().ravel().tolist() == table.war.tolist()
    pairs = xg.table(xg.trade(war, by=["exporter", "importer"]), "percent")
    assert len(pairs) == 8 * 7


def test_the_point_estimate_stands_in_place_of_the_median(drawn, point):
    options = {"variable": ["welfare", "revenue_change"], "groups": [PAIR], "digits": 8}
    table = xg.table(drawn, estimate=point, **options)
    found = table.xs("estimate", level="statistic", axis=1)
    assert found.to_numpy().tolist() == xg.table(point, **options).to_numpy().tolist()
    bounds = xg.table(drawn, **options).drop(columns="median", level="statistic")
    assert table[bounds.columns].equals(bounds)
    assert table.columns.unique("statistic").tolist() == ["estimate", "lower", "upper"]

    totals = xg.table(xg.trade(drawn), estimate=xg.trade(point))
    assert totals["duty", "estimate"].tolist() == xg.table(xg.trade(point)).duty.tolist()
    for result, estimate in ((point, point), (drawn, drawn), (drawn, point.sel(scenario=["duty"]))):
        with pytest.raises(xg.InputError, match="estimate"):
            xg.table(result, estimate=estimate)


def test_an_interval_of_an_answer_is_the_same_table(drawn):
    for answer in (xg.indicators(drawn, [PAIR]), xg.trade(drawn.sel(scenario="duty"))):
        assert xg.table(xg.interval(answer)).equals(xg.table(answer))


def test_names_replace_codes_and_keep_labels_apart(war):
    names = {"Avaria": "North", "Brelund": "North", "Metals": "Basic metals", "war": "A war"}
    table = xg.table(war, "Output", by="sector", names=names)
    assert table.index[:2].tolist() == [("Basic metals", f"North ({code})") for code in PAIR]
    assert table.columns.tolist() == ["tariff", "A war"]
    assert table.to_numpy().tolist() == xg.table(war, "Output", by="sector").to_numpy().tolist()
    assert xg.table(war, "welfare", names={"welfare": "Income"}).columns[0][0] == "Income (%)"


def test_failed_problems_keep_their_rows_and_absent_locations_have_none(awkward):
    result = xg.solve(awkward, a_hat={"A": 2}, theta=5, max_iter=1, errors="flag")
    table = xg.table(result, "welfare")
    assert table.index.tolist() == [(2000, "A"), (2000, "B"), (2010, "A"), (2010, "B"), (2010, "C")]
    assert table.isna().all().all()


@pytest.mark.parametrize(
    ("variable", "options", "message"),
    [
        ("X_prime", {}, "by exporter and importer.*xg.trade"),
        ("sector_Y", {}, 'it is by sector and location.*by="sector"'),
        ("n_iter", {}, "it is by problem"),
        ("exports", {"groups": [PAIR]}, "trade between members"),
        ("emissions", {}, "needs a baseline with emissions"),
        ("real_gpd", {}, "Did you mean 'real_gdp'"),
        ("welfare", {"money": 1000}, "unit of the flows"),
    ],
)
def test_what_cannot_be_shown_says_why(war, variable, options, message):
    with pytest.raises(xg.InputError, match=message):
        xg.table(war, variable, **options)


def test_a_location_twice_is_refused(war):
    with pytest.raises(xg.InputError, match="repeats 'Avaria'"):
        xg.table(war.sel(location=["Avaria", "Avaria"]))


def test_a_description_goes_with_answers_and_stays_out_of_tables(point):
    for answer in (xg.indicators(point), xg.trade(point), xg.compare(point, "none")):
        xr.testing.assert_equal(answer.description.variable, point.description.variable)
        assert "description" not in xg.to_frame(answer)


def test_numbered_locations_stand_beside_named_groups(economy):
    flows = economy.X.sum("sector").assign_coords(exporter=range(8), importer=range(8))
    result = xg.solve(flows, a_hat={3: 1.1}, theta=5)
    table = xg.table(result, "real_gdp", groups={"low": [0, 1], 3: [3]})
    assert table.iloc[:, 0].to_dict() == {"low": 0.0, 3: 10.0}


def test_a_term_of_a_decomposition_is_an_answer_too(war):
    parts = xg.decompose(war)
    assert (
        xg.table(parts, "remainder").to_numpy().tolist()
        == parts.remainder.T.round(2).values.tolist()
    )
