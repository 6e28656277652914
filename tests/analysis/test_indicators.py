import numpy as np
import pytest
import xarray as xr

import xgravity as xg

PAIR = {"Pair": ["Avaria", "Brelund"]}


def close(found, expected, tolerance=1e-9):
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance)


def test_each_figure_is_what_the_flows_say(war):
    found = xg.indicators(war).sel(scenario="war", location="Avaria")
    one = war.sel(scenario="war")
    abroad = one.drop_sel(exporter="Avaria").sel(importer="Avaria")
    sold = one.drop_sel(importer="Avaria").sel(exporter="Avaria")
    close(found.welfare, 100 * (one.W_hat.sel(location="Avaria") - 1))
    close(found.real_wage, 100 * (one.rw_hat.sel(location="Avaria") - 1))
    close(found.average_tariff, 100 * (abroad.X * abroad.tariff).sum() / abroad.X.sum())
    close(found.average_tariff_prime, found.average_tariff + 25)
    paid = abroad.X_prime * abroad.tariff_prime - abroad.X * abroad.tariff
    close(found.revenue_change, paid.sum())
    close(found.trade_balance, sold.X.sum() - abroad.X.sum())
    close(found.trade_balance_prime, sold.X_prime.sum() - abroad.X_prime.sum())
    assert {found[name].units for name in ("welfare", "average_tariff")} == {"percent"}
    assert "constant world value added" in found.revenue_change.long_name


def test_a_group_trades_with_outsiders_only(war):
    every = xg.indicators(war, PAIR)
    assert every.location.values.tolist() == [*war.location.values, "Pair"]
    found, members = every.sel(location="Pair"), every.sel(location=PAIR["Pair"])
    bought = war.drop_sel(exporter=PAIR["Pair"]).sel(importer=PAIR["Pair"])
    routes = ["sector", "exporter", "importer"]
    close(found.average_tariff_prime, 100 * bought.tariff_prime.weighted(bought.X).mean(routes))
    for name in ("revenue_change", "trade_balance", "trade_balance_prime"):
        close(found[name], members[name].sum("location"))
    close(found.welfare, xg.summary(war, PAIR).Welfare)
    close(found.real_wage, xg.summary(war, PAIR).RealWage)


@pytest.mark.parametrize("deficits", ["constant", "universal", "multiplicative"])
def test_flows_give_what_they_can(economy, deficits):
    flows = economy.X.sum("sector")
    result = xg.solve(flows, a_hat={"Avaria": 1.3}, theta=5, deficits=deficits)
    found = xg.indicators(result)
    assert list(found) == [
        "welfare",
        "real_gdp",
        "real_wage",
        "trade_balance",
        "trade_balance_prime",
    ]
    close(found.real_gdp, 100 * (result.Q_hat - 1))
    close(found.trade_balance_prime, result.X_prime.values.sum(1) - result.X_prime.values.sum(0))


def test_what_a_result_cannot_give_is_left_out(war):
    small = war.drop_dims(["exporter", "importer"])
    found = xg.indicators(small, PAIR)
    whole = xg.indicators(war, PAIR)
    assert set(whole) - set(found) == {"average_tariff", "average_tariff_prime"}
    xr.testing.assert_identical(found, whole[list(found)])


def test_absent_members_are_left_out_and_failed_problems_are_nan(awkward):
    result = xg.solve(awkward, a_hat={"A": 1.1}, theta=5)
    with pytest.warns(xg.DataWarning, match="'C' of 'AC'"):
        found = xg.indicators(result, {"AC": ["A", "C"], "All": ["A", "B", "C"]}).sel(year=2000)
    assert found.sel(location="C").to_dataarray().isnull().all()
    close(found.sel(location="AC").to_dataarray(), found.sel(location="A").to_dataarray())

    failed = xg.solve(awkward.sel(year=2010), a_hat={"A": 2}, theta=5, max_iter=1, errors="flag")
    found = xg.indicators(failed, {"AB": ["A", "B"]})
    assert found[["welfare", "revenue_change", "trade_balance_prime"]].to_dataarray().isnull().all()
    assert found.trade_balance.notnull().all()


def test_a_lazy_result_gives_a_lazy_answer(no_compute, war):
    with no_compute():
        lazy = xg.indicators(war.chunk(scenario=1), PAIR)
    assert all(values.chunks for values in lazy.values())
    xr.testing.assert_allclose(lazy, xg.indicators(war, PAIR))


def test_a_stacked_result_and_one_location_work(war):
    expected = xg.indicators(war, PAIR)
    stacked = xg.indicators(war.expand_dims(year=[1]).stack(case=["scenario", "year"]), PAIR)
    close(stacked.welfare.transpose("case", ...), expected.welfare)
    one = xg.indicators(war.sel(location="Avaria"))
    xr.testing.assert_allclose(one.squeeze(drop=True), expected.sel(location="Avaria", drop=True))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda result: result.sel(importer="Avaria"), "selected on 'importer'.*xg.trade"),
        (lambda result: result.sel(sector="Metals"), "whole economy"),
        (lambda result: result.sel(sector="Metals", drop=True), "whole economy"),
        (lambda result: result.sum("sector"), "summed over sectors"),
        (lambda result: result.where(result.Y > 0), "varies by 'location' here"),
        (xg.interval, "no dim 'draw'"),
        (lambda result: xg.interval(result, "scenario"), "interval second"),
        (lambda result: result / result.sel(scenario="war"), "one result divided"),
        (lambda result: result.P_hat, "'P_hat' alone"),
    ],
)
def test_what_is_no_longer_a_whole_result_is_refused(war, change, message):
    with pytest.raises(xg.InputError, match=message):
        xg.indicators(change(war))


def test_a_group_cannot_take_a_locations_name_or_have_weights(war):
    with pytest.raises(xg.InputError, match="name of a location"):
        xg.indicators(war, {"Avaria": PAIR["Pair"]})
    for function in (xg.indicators, xg.summary):
        with pytest.raises(xg.InputError, match="no weights"):
            function(war, {"Pair": {"Avaria": 0.2, "Brelund": 0.8}})
