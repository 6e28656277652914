"""dask must never take an array for its transpose."""

import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT, assert_same


@pytest.mark.parametrize(
    "derive",
    [
        lambda shock: shock,
        lambda shock: shock.chunk(exporter=5)[::-1] * np.ones(24),
        lambda shock: xr.concat([shock, 2 * shock], "draw").isel(draw=[1, 0]).cumsum("draw"),
        lambda shock: shock.where(shock < 0).reindex(exporter=PACT).fillna(0) - 0 * shock.mean(),
    ],
)
def test_a_chunked_array_and_its_transpose_stay_apart(flows, derive, no_compute):
    ban = xg.shocks.between(flows, "Avaria", "Corvia", -1.0)
    shocks = {"ban": ban, "reverse": ban.copy(data=ban.values.T)}

    def solve_all(prepare):
        given = {name: derive(prepare(shock)) for name, shock in shocks.items()}
        apart = [xg.solve(flows, shock, theta=5).W_hat for shock in given.values()]
        together = xg.solve(flows, **xg.scenarios(given), theta=5).W_hat
        return xr.Dataset({"ban": apart[0], "reverse": apart[1], "together": together})

    with no_compute():
        lazy = solve_all(lambda shock: shock.chunk())
    assert_same(lazy.compute(), solve_all(lambda shock: shock))


def test_a_shock_and_its_reverse_stay_apart_when_added_to_a_lazy_one(flows):
    wall = xg.shocks.between(flows, "Avaria", "Corvia", -1.0)
    back = wall.rename(exporter="importer", importer="exporter")
    pact = xg.shocks.agreement(flows, PACT, 0.3)

    def solve(pact):
        shocks = xg.scenarios({"wall": pact + wall, "back": pact + back})
        apart = (xg.solve(flows, pact + shock, theta=5) for shock in (wall, back))
        together = xg.solve(flows, **shocks, theta=5).W_hat
        return xr.Dataset({"together": together, "compared": xg.compare(*apart).W_hat})

    assert_same(solve(pact.chunk()).compute(), solve(pact))
    stack = xr.concat([pact.chunk() + wall, pact.chunk() + back], "direction")
    with pytest.raises(xg.InputError, match=r"mistaken for each other.*xg\.scenarios"):
        xg.solve(flows, stack, theta=5)  # dask has lost one of them by now
