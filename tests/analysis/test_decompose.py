import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import PACT


@pytest.mark.parametrize("deficits", ["balanced", "constant"])
def test_the_terms_of_caliendo_and_parro(shared, monkeypatch, deficits):
    monkeypatch.setenv("XGRAVITY_DATA", str(shared / "data"))
    data = xg.tutorial.nafta()
    uses = {"inputs": data.inputs, "final": data.final, "uses_include_tariffs": True}
    world = xg.baseline(data.flows, tariff=data.tariff, **uses)
    world = xg.rebase(world, theta=data.theta, deficits=deficits)
    result = xg.solve(world, tariff_change=data.tariff_nafta - data.tariff, theta=data.theta)
    found = xg.decompose(result).sum(["sector", "partner"]).to_dataframe()
    expected = pd.read_csv(shared / "expected/linked/nafta_locations.csv", index_col=[0, 1])
    terms = ["terms_of_trade", "volume_of_trade"]
    assert_allclose(found[terms], expected.loc[deficits].loc[found.index, terms], atol=1e-6, rtol=0)


def test_one_cell_by_the_formula(war):
    parts = xg.decompose(war)
    assert parts.volume_of_trade.dims == ("scenario", "sector", "location", "partner")
    at, n, i = {"scenario": "war", "sector": war.sector.values[1]}, "Avaria", "Corvia"
    one, cell = war.sel(at), parts.sel(at).sel(location=n, partner=i)
    p, X, percent = one.p_hat.loc, one.X.loc, 100 / one.spending.loc[n]
    assert_allclose(cell.terms_of_trade, percent * (X[n, i] * (p[n] - 1) - X[i, n] * (p[i] - 1)))
    volume = one.tariff.loc[i, n] * (one.X_prime.loc[i, n] - X[i, n] * p[i])
    assert_allclose(cell.volume_of_trade, percent * volume)


def test_the_remainder_of_a_small_tariff_is_of_second_order(economy):
    world = xg.rebase(economy, theta=5, deficits="balanced")
    tariff = xg.shocks.border(world.X, PACT, xr.DataArray([1e-3, 1e-4], dims="size"))
    remainder = abs(xg.decompose(xg.solve(world, tariff_change=tariff, theta=5)).remainder)
    assert remainder[0].max() / remainder[1].max() == pytest.approx(100, rel=0.05)


def test_empty_cells_and_absent_places_add_up_lazily(awkward, no_compute):
    tariff = xg.shocks.between(awkward.X, "B", "A", 0.3)
    result = xg.solve(awkward, tariff_change=tariff, theta=4)
    with no_compute():
        lazy = xg.decompose(xg.solve(awkward.chunk(year=1), tariff_change=tariff, theta=4))
    parts = xg.decompose(result)
    xr.testing.assert_allclose(lazy.compute(), parts)
    assert parts.terms_of_trade.count(["sector", "location", "partner"]).values.tolist() == [8, 18]
    total = (parts.terms_of_trade + parts.volume_of_trade).sum(["sector", "partner"])
    assert_allclose(total + parts.remainder, 100 * (result.W_hat - 1))
    frame = xg.to_frame(parts)
    assert (len(frame), "remainder" in frame) == (26, False)
    totals = xg.to_frame(parts, by="location")[["terms_of_trade", "volume_of_trade", "remainder"]]
    assert_allclose(totals.sum(axis=1), 100 * (result.W_hat.to_series().dropna() - 1))


def test_a_failed_problem_has_no_terms(economy):
    wall = xg.shocks.border(economy.X, PACT, -np.inf)
    parts = xg.decompose(xg.solve(economy, wall, theta=5, errors="flag", max_iter=3))
    assert parts.status != 0
    assert parts.terms_of_trade.count() == parts.volume_of_trade.count() == 0


def test_mistakes(war, flows):
    three = dict.fromkeys(("location", "exporter", "importer"), PACT)
    for part in (war.isel(sector=[0]), war.isel(sector=0), war.sel(location=PACT), war.sel(three)):
        with pytest.raises(xg.InputError, match="select them afterwards"):
            xg.decompose(part)
    with pytest.raises(xg.InputError, match="bilateral=True"):
        xg.decompose(war.drop_dims("exporter"))
    with pytest.raises(xg.InputError, match=r"xg\.baseline"):
        xg.decompose(xg.solve(flows, theta=5))
