import numpy as np
import pytest
import xarray as xr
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
    with pytest.warns(xg.DataWarning, match="'Orlith' of 'bloc' and 'late' in year 2000"):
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


def test_one_warning_names_absent_members_and_their_years(world, solved):
    result = xg.solve(world.chunk(year=1), a_hat={"Avaria": 1.1}, theta=[4, 5])
    absent = world.isnull().all("importer")
    places = world.exporter.values
    comers = list(places[absent.any("year")])
    with pytest.warns(xg.DataWarning, match="name 3 location") as caught:
        xg.summary(result, {"bloc": ["Avaria", *comers]})
    assert (len(caught), sum(solved)) == (1, 6)
    for place in comers:
        year = absent.sel(exporter=place).idxmax().item()
        assert f"'{place}' of 'bloc' in year {year}" in str(caught[0].message)
    assert "theta" not in str(caught[0].message)
    with pytest.warns(xg.DataWarning, match="'Orlith' of 'late' in year 2000"):
        xg.summary(result.sel(year=2000), {"late": ["Avaria", "Orlith"]})
    xg.summary(result, {"World": places, "pact": PACT, "Rest": np.setdiff1d(places, PACT)})


def test_naming_a_members_other_label_ends_the_warning(world):
    flows = world.sel(year=[2010, 2020], exporter=[*PACT, "Dunmark"], importer=[*PACT, "Dunmark"])
    renamed = {
        side: flows[side].str.replace("Corvia", "New Corvia") for side in ("exporter", "importer")
    }
    years = [flows.sel(year=2010), flows.sel(year=2020).assign_coords(renamed)]
    result = xg.solve(xr.concat(years, "year", join="outer"), a_hat={"Avaria": 1.1}, theta=5)
    with pytest.warns(xg.DataWarning, match="'Corvia' of 'pact' in year 2020"):
        xg.summary(result, {"pact": PACT})
    expected = xg.summary(xg.solve(flows, a_hat={"Avaria": 1.1}, theta=5), {"pact": PACT})
    assert_allclose(xg.summary(result, {"pact": [*PACT, "New Corvia"]}), expected)


def test_one_large_change_is_not_taken_for_a_percentage(flows):
    result = xg.solve(flows, xg.shocks.border(flows, ["Avaria"], 2.5), theta=5)
    assert xg.summary(result.sel(location="Avaria")).Exports.item() > 200


def test_totals_are_not_taken_for_those_of_a_selected_sector(war):
    with pytest.warns(xg.DataWarning, match="will cover all sectors"):
        assert xg.summary(war.isel(sector=0)).equals(xg.summary(war))
    assert xg.table(war.isel(sector=0)).equals(xg.table(war))
    assert xg.summary(war.sector_Q_hat, by="sector").Output.equals(
        xg.summary(war, by="sector").Output
    )


def test_a_group_in_a_baseline_adds_up_its_members_accounts(war):
    war = war.sel(scenario="war")
    table, bloc = xg.summary(war, {"pact": PACT}).loc["pact"], war.sel(location=PACT)
    assert list(table.index) == [*COLUMNS, "RealWage", "Revenue"]
    abroad = war.exporter != war.importer
    sold = (war.X_prime / war.p_hat.rename(location="exporter")).sel(exporter=PACT)
    bought = (war.X_prime / war.sector_P_hat.rename(location="importer")).sel(importer=PACT)
    exports, imports = (sold * abroad).sum(), (bought * abroad).sum()
    ratios = {
        "Exports": exports / bloc.exports.sum(),
        "Imports": imports / bloc.imports.sum(),
        "IntlTrade": (exports + imports) / (bloc.exports + bloc.imports).sum(),
        "Domestic": (bought * ~abroad).sum() / (war.X * ~abroad).sel(importer=PACT).sum(),
        "Output": sold.sum() / bloc.Y.sum(),
        "Welfare": (bloc.spending_prime / bloc.P_hat).sum() / bloc.spending.sum(),
        "RealWage": (bloc.value_added * bloc.nw_hat / bloc.P_hat).sum() / bloc.value_added.sum(),
        "Revenue": 1 + (bloc.revenue_prime - bloc.revenue).sum() / bloc.spending.sum(),
    }
    assert_allclose(table, [100 * (float(ratio) - 1) for ratio in ratios.values()])
    assert xg.summary(war.drop_attrs(), {"pact": PACT}).loc["pact"].equals(table)


def test_a_group_by_sector(economy, war):
    war = war.sel(scenario="war")
    table, bloc = xg.summary(war, {"pact": PACT}, by="sector"), war.sel(location=PACT)
    assert table.index.names == ["sector", "location"]
    wages = bloc.sector_Y - economy.inputs.sum("input")
    new_levels = {
        "Output": (
            war.X_prime.sum("importer").rename(exporter="location") / war.p_hat,
            bloc.sector_Y,
        ),
        "Price": (bloc.sector_Y * bloc.p_hat, bloc.sector_Y),
        "PriceIndex": (bloc.sector_E * bloc.sector_P_hat, bloc.sector_E),
        "Employment": (wages * bloc.sector_Y_hat / bloc.nw_hat, wages),
    }
    for name, (new, old) in new_levels.items():
        ratio = new.sel(location=PACT).sum("location") / old.sum("location")
        assert_allclose(table[name], 100 * (ratio - 1), err_msg=name)
    assert abs((table.Employment.values * wages.sum("location")).sum() / wages.sum()) < 1e-8
    one = xg.summary(war.isel(sector=1), {"pact": PACT}, by="sector")
    assert one.equals(table.iloc[[1]])


def test_an_empty_cell_does_not_spread_to_its_group(awkward):
    result = xg.solve(awkward, a_hat={"A": 1.1}, theta=4)
    table = xg.summary(result, by="sector")
    assert len(table) == 10
    assert table.loc[2010, "ore", "C"].isnull().tolist() == [True, True, False, True]
    for by in ("location", "sector"):
        assert xg.summary(result, {"all": list("ABC")}, by).notnull().all(axis=None)
    pair = xg.summary(result.sel(year=2010), {"AC": ["A", "C"]}, by="sector")
    assert pair.Output["ore", "AC"] == pytest.approx(table.Output[2010, "ore", "A"])


def test_sectors_of_plain_flows_are_problems(economy):
    result = xg.solve(economy.X.isel(sector=[0, 1]), a_hat={"Avaria": 1.1}, theta=5)
    assert xg.summary(result).Welfare.equals(100 * (result.W_hat.to_series() - 1))
    alone = xg.summary(result.isel(sector=1), {"pact": PACT})
    assert xg.summary(result, {"pact": PACT}).loc[result.sector.values[1]].equals(alone)
    assert xg.table(result, columns="sector").shape == (8, 2)
    assert len(xg.to_frame(result)) == 16
    with pytest.raises(xg.InputError, match=r"xg\.baseline"):
        xg.summary(result, by="sector")


def test_a_conditional_result(world):
    pact = xg.shocks.agreement(world, PACT, 0.5)
    result = xg.conditional(world, pact, theta=4, reference="Dunmark")
    table = xg.summary(result)
    assert list(table) == [*COLUMNS[:4], "Inward", "Outward"]
    assert table.groupby("year").size().tolist() == [22, 24, 23]
    one = result.sel(year=2010)
    abroad = xr.Dataset({"old": one.X, "new": one.X_prime}).where(one.exporter != one.importer)
    for name, members in {"Avaria": ["Avaria"], "pact": PACT}.items():
        sold, bought = (abroad.sel({side: members}).sum() for side in ("exporter", "importer"))
        found = xg.summary(one, {name: members}).loc[name]
        assert found.Exports == pytest.approx(100 * float(sold.new / sold.old - 1))
        assert found.Imports == pytest.approx(100 * float(bought.new / bought.old - 1))
    assert xg.summary(one.sel(location="Avaria")).iloc[0].equals(table.loc[2010, "Avaria"])
    assert table.Inward[2010, "Corvia"] == 100 * (one.inward_hat.loc["Corvia"] - 1)
    assert xg.summary(one.sel(importer=PACT)).Exports.count() == 0
    assert list(xg.summary(one.drop_dims("exporter"))) == ["Inward", "Outward"]
