import numpy as np
import pytest
import xarray as xr

import xgravity as xg

ROUTES = ["sector", "exporter", "importer"]


def traced(world):
    """Follow each location's final spending back through rounds of inputs, with plain loops."""
    X = world.X.transpose(*ROUTES).values
    paid = (world.X * (1 + world.tariff)).sum("exporter").transpose("sector", ...).values
    inputs = world.inputs.transpose("location", "input", "sector").values
    final = world.final.transpose("location", "sector").values
    sales, absorbed = X.sum(2), np.zeros(X.shape)
    for j in range(X.shape[2]):
        orders = np.zeros(paid.shape)
        orders[:, j] = final[j]
        for _ in range(200):
            made = np.einsum("sij,sj->si", X, orders / paid)
            absorbed[:, :, j] += made * (1 - inputs.sum(1).T / sales)
            orders = np.einsum("jks,sj->kj", inputs, made / sales)
    return np.where(np.eye(X.shape[2]), np.nan, absorbed)


def test_value_added_is_traced_before_and_after(economy):
    shock = {"tariff_change": xg.shocks.border(economy.X, ["Avaria"], 0.25), "theta": 5}
    found = xg.trade(xg.solve(economy, **shock), by=ROUTES, value_added=True)
    np.testing.assert_allclose(found.before, traced(economy), rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(
        found.after, traced(xg.rebase(economy, **shock)), rtol=1e-9, atol=1e-9
    )
    assert found.before.sel(sector="Services").sum() > 0  # which are not traded themselves


def test_without_taxes_the_balance_in_value_added_is_the_trade_balance(awkward):
    world = xg.baseline(awkward.X)
    result = xg.solve(world, a_hat={"A": 1.1}, theta=5, psi=[0, 0.5])
    gross, added = (
        xg.trade(result, by="exporter", net=True, value_added=on) for on in (False, True)
    )
    xr.testing.assert_allclose(added.after, gross.after, atol=1e-9)
    gross, added = (xg.trade(result, value_added=on).after for on in (False, True))
    np.testing.assert_allclose(added.sel(psi=0), gross.sel(psi=0))
    assert (added.sel(psi=0.5) < 0.9 * gross.sel(psi=0.5)).all()


def test_flows_agree_with_a_baseline_of_one_sector(economy):
    flows = economy.X.sum("sector")
    found = [
        xg.trade(
            xg.solve(data, a_hat={"Avaria": 1.1}, theta=5, psi=1.2), by="importer", value_added=True
        )
        for data in (flows, xg.baseline(flows))
    ]
    xr.testing.assert_allclose(found[0].before, found[1].before)
    assert (found[0].before < xg.trade(xg.solve(flows, theta=5), by="importer").before).all()


def test_it_stays_lazy_and_ignores_the_order_of_labels(no_compute, war):
    expected = xg.trade(war, by="exporter", value_added=True)
    shuffled = war.isel(importer=slice(None, None, -1), sector=[2, 0, 1]).chunk(
        scenario=1, sector=1
    )
    with no_compute():
        lazy = xg.trade(shuffled, by="exporter", value_added=True)
    xr.testing.assert_allclose(lazy, expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda result: result.drop_dims("input"), "baseline's inputs"),
        (lambda result: result.sel(sector=["Metals"]), "all sectors and locations"),
        (lambda result: result.sel(sector="Metals"), "all sectors and locations"),
        (lambda result: result.sum("sector"), "all sectors and locations"),
        (lambda result: result.isel(location=[0, 1], exporter=[0, 1], importer=[0, 1]), "all sec"),
    ],
)
def test_a_part_of_the_economy_is_refused(war, change, message):
    with pytest.raises(xg.InputError, match=message):
        xg.trade(change(war), value_added=True)
