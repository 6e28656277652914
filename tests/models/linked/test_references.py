"""Caliendo and Parro's NAFTA as cp2015 solves it, and US tariffs on the OECD's tables of 2022."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import METHODS


def expected(shared, name, **rows):
    table = pd.read_csv(shared / "expected" / "linked" / f"{name}.csv")
    for column, value in rows.items():
        table = table[table.pop(column) == value]
    assert len(table)
    return table


def assert_reproduces(result, table, dims, **tolerances):
    at = table.reset_index(drop=True).to_xarray()
    ours = result.sel({dim: at[dim] for dim in dims})
    for name, tolerance in tolerances.items():
        assert_allclose(ours[name], table[name], rtol=tolerance, err_msg=name)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("deficits", ["balanced", "constant"])
def test_nafta(shared, nafta, published, deficits, method):
    options = {"theta": nafta.theta, "method": method}
    with pytest.raises(xg.InputError, match=r"not an equilibrium.*xg.rebase"):
        xg.solve(published, **options)
    world = xg.rebase(published, **options, deficits=deficits)
    result = xg.solve(world, tariff_change=nafta.tariff_nafta - world.tariff, **options)

    hats = dict.fromkeys(["W_hat", "nw_hat", "rw_hat", "P_hat"], 1e-7)
    table = expected(shared, "nafta_locations", baseline=deficits)
    assert_reproduces(result, table, ["location"], **hats, revenue_prime=1e-6)
    hats = dict.fromkeys(["p_hat", "sector_P_hat", "sector_Y_hat"], 1e-6)
    table = expected(shared, "nafta_sectors", baseline=deficits)
    assert_reproduces(result, table, ["location", "sector"], **hats)
    table = expected(shared, "nafta_flows", baseline=deficits)
    assert_reproduces(result, table, ["sector", "exporter", "importer"], X=1e-6, X_prime=1e-6)


def hard_cases(world):
    goods, abroad = world.sector[:20], world.exporter != world.importer
    dutiable = world.sector.isin(goods) & abroad
    g7 = ["USA", "Canada", "UK", "Germany", "France", "Italy", "Japan"]
    return {
        "free_trade": {"tariff_change": -world.tariff * dutiable},
        "uniform_10": {"tariff_change": (0.1 - world.tariff) * dutiable},
        "g7_wall": {"tariff_change": xg.shocks.border(world, g7, 3, sectors=goods)},
        "usa_china_closed": {"partial": xg.shocks.agreement(world, ["USA", "China"], -np.inf)},
        "usa_closed": {"partial": xg.shocks.border(world, "USA", -np.inf)},
        "costs_double": {"tau_hat": 1.0 + abroad},
        "china_electrical": {"a_hat": {"China": {"Electrical": 3}}},
    }


@pytest.mark.parametrize("deficits", ["balanced", "constant"])
def test_hard_cases_on_nafta(shared, nafta, published, deficits):
    world = xg.rebase(published, theta=nafta.theta, deficits=deficits)
    shocks = hard_cases(world)
    for case, table in expected(shared, "nafta_hard_cases", baseline=deficits).groupby("case"):
        result = xg.solve(world, **shocks.pop(case), theta=nafta.theta)
        assert_reproduces(result, table, ["location"], W_hat=1e-8)
    assert list(shocks) == ["usa_closed"] * (deficits == "constant")


@pytest.mark.parametrize("method", METHODS)
def test_closing_the_usa_with_deficits_has_no_equilibrium(shared, nafta, published, method):
    world = xg.rebase(published, theta=nafta.theta)
    options = hard_cases(world)["usa_closed"] | {"theta": nafta.theta, "method": method}
    assert xg.solve(world, **options, errors="flag").status == 2
    with pytest.raises(xg.ConvergenceError, match=r"No equilibrium: 'USA' cannot.*xg.rebase"):
        xg.solve(world, **options)

    advised = xg.solve(xg.rebase(world, theta=nafta.theta, deficits="balanced"), **options)
    table = expected(shared, "nafta_hard_cases", case="usa_closed")
    assert_reproduces(advised, table, ["location"], W_hat=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("deficits", ["constant", "universal"])
def test_us_tariffs_without_inputs(shared, deficits, method):
    trade = pd.read_csv(shared / "data" / "icio2022_trade.csv.gz")
    trade = trade.set_index(["sector", "exporter", "importer"]).to_xarray().fillna(0)
    theta = pd.read_csv(shared / "data" / "icio2022_theta.csv", index_col="sector").theta
    world = xg.baseline(trade.value, tariff=trade.tariff)
    goods = theta.index.drop("Services (aggregate)")
    shocks = {
        "usa_25": xg.shocks.between(world, world.exporter, "USA", 0.25, sectors=goods),
        "retaliation": xg.shocks.border(world, "USA", 0.25, sectors=goods),
    }
    for case, change in shocks.items():
        result = xg.solve(
            world, tariff_change=change, theta=theta, deficits=deficits, method=method
        )
        table = expected(shared, "icio2022", case=case, deficits=deficits)
        assert_reproduces(result, table, ["location"], W_hat=1e-8, revenue_prime=1e-8)
