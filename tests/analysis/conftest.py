import numpy as np
import pytest
import xarray as xr

import xgravity as xg


@pytest.fixture(scope="session")
def economy():
    """Eight places with two traded sectors and an untraded one, tariffs, inputs and deficits."""
    return xg.tutorial.synthetic_baseline(8, 3, years=[2010]).sel(year=2010, drop=True)


@pytest.fixture(scope="session")
def war(economy):
    shocks = {
        "tariff": {"tariff_change": xg.shocks.between(economy.X, "Brelund", "Avaria", 0.25)},
        "war": {"tariff_change": xg.shocks.border(economy.X, ["Avaria"], 0.25)},
    }
    return xg.solve(economy, **xg.scenarios(shocks), theta=5)


@pytest.fixture(scope="session")
def awkward():
    """C makes no ore, B buys no wine, and C is absent in 2000."""
    ore = [[5, 2, 3], [1, 6, 1], [0, 0, 0]]
    wine = [[4, 0, 1], [1, 0, 1], [3, 0, 7]]
    places = ["A", "B", "C"]
    labels = {"year": [2000, 2010], "sector": ["ore", "wine"]}
    flows = xr.DataArray(
        np.array([[ore, wine]] * 2, float), labels | {"exporter": places, "importer": places}
    )
    flows = flows.where((flows.year == 2010) | ((flows.exporter != "C") & (flows.importer != "C")))
    return xg.baseline(flows, tariff=0.1)
