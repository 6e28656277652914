"""Arithmetic on shocks that loses what was meant gets a warning or a refusal."""

import pandas as pd
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import assert_same


def test_a_tariff_that_is_passed_with_no_name(small_baseline):
    duty = xg.shocks.between(small_baseline, "Avaria", "Corvia", 0.25, both_ways=True)
    for slip in (xg.solve, xg.rebase):
        with pytest.warns(xg.DataWarning, match="raises trade.*tariff_change=.*partial="):
            slip(small_baseline, duty, theta=5)
    with pytest.warns(xg.DataWarning, match="scenario 'duty' has no name"):
        xg.scenarios({"duty": xg.shocks.border(small_baseline, "Avaria", 0.1)})
    pact = xg.shocks.agreement(small_baseline, ["Avaria", "Corvia"], 0.25)
    meant = xg.solve(small_baseline, partial=duty, theta=5)
    assert_same(meant, xg.solve(small_baseline, pact, theta=5))
    xg.solve(small_baseline, **xg.scenarios({"wall": -duty, "pact": {"partial": duty}}), theta=5)


def test_a_sum_of_shocks_that_loses_sectors(small_baseline):
    rates = xr.DataArray([0.25, 0.1], {"sector": small_baseline.sector.values[:2]})
    narrow = xg.shocks.between(small_baseline, "Avaria", "Corvia", 1.0) * rates
    reply = xg.shocks.between(small_baseline, "Corvia", "Avaria", 0.25)
    xg.solve(small_baseline, tariff_change=narrow, theta=5)
    with pytest.warns(xg.DataWarning, match="for 4 sectors, but has only 2 left"):
        xg.solve(small_baseline, tariff_change=narrow + reply, theta=5)
    advised = xg.shocks.between(small_baseline, "Avaria", "Corvia", rates) + reply
    assert xg.solve(small_baseline, tariff_change=advised, theta=5).tariff_change.sum() == 1.35


def test_other_sums_that_lose_sectors(small_baseline):
    between, steel = xg.shocks.between, xr.DataArray([0.25], {"sector": ["Metals"]})
    duty = between(small_baseline, "Avaria", "Corvia", 0.1)
    table = (
        between(small_baseline, "Brelund", "Corvia", steel)
        .sel(sector=["Metals"])
        .to_dataframe("rate")
    )
    table = table.reset_index().drop(columns="year", errors="ignore")
    for total in (
        between(small_baseline.X, "Avaria", "Corvia", 0.1)
        + between(small_baseline.X, "Brelund", "Corvia", steel),
        duty + steel * between(small_baseline, "Avaria", "Corvia", 1.0),
        duty + xg.read_pairs(table, "rate", sector="sector").rate,
    ):
        with pytest.warns(xg.DataWarning, match="for 4 sectors, but has only 1 left"):
            xg.solve(small_baseline, tariff_change=total, theta=5)
    advised = duty + xg.read_pairs(table, "rate", like=small_baseline, fill=0).rate
    assert xg.solve(small_baseline, tariff_change=advised, theta=5).tariff_change.sum() == 0.65
    selected = (duty + between(small_baseline, "Brelund", "Corvia", steel)).sel(sector=["Metals"])
    xg.solve(small_baseline.X.sel(sector=["Metals"]), selected, theta=5)
    xg.solve(
        small_baseline.X.sel(sector=["Metals"]),
        **xg.scenarios({"x": {"partial": selected}}),
        theta=5,
    )


def test_tables_with_equal_rates_that_share_only_some_sectors(small_baseline):
    first, second, third, _ = small_baseline.sector.values
    rows = [("Avaria", "Corvia", [first, second]), ("Corvia", "Avaria", [second, third])]
    tables = (pd.DataFrame({"i": i, "j": j, "sector": k, "duty": 0.25}) for i, j, k in rows)
    war = sum(xg.read_pairs(table, "duty", fill=0).duty for table in tables)
    for shocks in ({"tariff_change": war}, xg.scenarios({"war": {"tariff_change": war}})):
        with pytest.warns(xg.DataWarning, match="for 4 sectors, but has only 1 left"):
            xg.solve(small_baseline, **shocks, theta=5)


def test_productivity_for_all_sectors_beside_that_of_one(small_baseline):
    everywhere = xr.DataArray([1.1] * 4, {"sector": small_baseline.sector.values})
    for a_hat, message in (
        ({"Avaria": 1.1, "Corvia": everywhere[:1]}, "for all sectors.* only 1 of 4"),
        ({"Avaria": 1.1, "Corvia": {"Metals": 1.2}}, "for all sectors.* only 1 of 4"),
        ({"Avaria": everywhere[0]}, "selected from one sector"),
    ):
        with pytest.raises(xg.InputError, match=f"a_hat for 'Avaria' .*{message}"):
            xg.solve(small_baseline, a_hat=a_hat, theta=5)
        shocks = xg.scenarios({"one": {"a_hat": a_hat}, "two": {"a_hat": {"Avaria": everywhere}}})
        with pytest.raises(xg.InputError, match=f"scenario 'one' .*{message}"):
            xg.solve(small_baseline, **shocks, theta=5)
    draws = xr.DataArray([1.2, 1.3], dims="draw")
    a_hat = {"Avaria": everywhere, "Corvia": {"Metals": draws}, "Brelund": 1.4}
    given = xg.solve(small_baseline, a_hat=a_hat, theta=5).a_hat.isel(draw=1)
    assert given.sel(location=list(a_hat)).T.values.tolist() == [
        [1.1] * 4,
        [1.3, 1, 1, 1],
        [1.4] * 4,
    ]


def test_free_trade_at_another_years_rates():
    panel = xg.tutorial.synthetic_baseline(4, 3, years=[2000, 2020])
    early, late = panel.sel(year=2000), panel.sel(year=2020)
    cut = xg.shocks.free_trade(late, ["Avaria", "Corvia"])
    for shocks in ({"tariff_change": cut}, xg.scenarios({"area": {"tariff_change": cut}})):
        xg.solve(late, **shocks, theta=5)
        for world in (early, panel):
            with pytest.warns(xg.DataWarning, match="that of 2020, but .* the rates of 2000"):
                xg.solve(world, **shocks, theta=5)
    mixed = cut + xg.shocks.free_trade(early, ["Brelund", "Dunmark"])
    for x in (
        cut,
        mixed,
        0.25 - late.tariff,
        xg.scenarios({"x": {"tariff_change": cut}}).tariff_change,
    ):
        options = {"theta": 5, "domestic_shocks": True}
        with pytest.warns(xg.DataWarning, match="2020, but .* the rates of 2000") as caught:
            xg.solve(early, tariff_change=x, **options)
        remedy = str(caught[0].message).split("confirm with ")[1].rstrip(".")
        xg.solve(early, tariff_change=eval(f"x{remedy}"), **options)
