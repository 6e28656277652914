import numpy as np
import pytest
import xarray as xr

import xgravity as xg


@pytest.fixture
def economy():
    """Make a random baseline with deficits, empty routes, untraded goods and unmade ones."""

    def make(seed, n=5, n_sectors=3, inputs=True):
        rng = np.random.default_rng(seed)
        places, sectors = (
            list("ABCDEFGHIJKLMNOPQRSTUVWXYZ"[:n]),
            [f"s{k}" for k in range(n_sectors)],
        )
        size, home = rng.lognormal(0, 1, n), np.eye(n, dtype=bool)
        X = rng.lognormal(0, 0.5, (n_sectors, n, n)) * np.minimum.outer(size, size)
        X[1:] *= rng.random(X[1:].shape) > 0.2
        X[:, home] = 2 * n * size * rng.uniform(0.5, 1.5, (n_sectors, n))
        if n_sectors > 2:
            X[-1] *= home
            X[1, -1] = 0.0
            X[1, 0, -1] = size[-1] / 2
        routes = {"sector": sectors, "exporter": places, "importer": places}
        tariff = rng.uniform(-0.05, 0.4, X.shape) * np.where(home, 0.05, 1.0)
        uses = None
        if inputs:
            sales, purchases = X.sum(axis=2).T, X.sum(axis=1).T
            shares = rng.uniform(0.2, 1, (n, n_sectors, n_sectors)) * 0.7 / n_sectors
            uses = shares * np.minimum(purchases[:, :, None], sales[:, None, :])
            uses = xr.DataArray(uses, {"location": places, "input": sectors, "sector": sectors})
        world = xg.baseline(
            xr.DataArray(X, routes), tariff=xr.DataArray(tariff, routes), inputs=uses
        )
        return world, xr.DataArray(rng.uniform(1.5, 12, n_sectors), {"sector": sectors})

    return make


@pytest.fixture(scope="session")
def nafta(shared):
    """Caliendo and Parro's world without deficits, and its elasticities."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XGRAVITY_DATA", str(shared / "data"))
        data = xg.tutorial.nafta()
    uses = {"inputs": data.inputs, "final": data.final, "uses_include_tariffs": True}
    world = xg.baseline(data.flows, tariff=data.tariff, **uses)
    return xg.rebase(world, theta=data.theta, deficits="balanced"), data.theta
