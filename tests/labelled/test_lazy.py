"""dask inputs: nothing is computed early, and nothing twice."""

import pickle
import warnings

import dask
import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT, assert_same


def study(flows, effect):
    shocks = xg.scenarios(
        {
            "pact": xg.shocks.agreement(flows, PACT, effect),
            "wall": {
                "tau_hat": np.exp(xg.shocks.border(flows, PACT, effect)),
                "l_hat": {PACT[0]: 2},
            },
            "ban": xg.shocks.between(flows, PACT[0], PACT, -effect),
        }
    )
    return xg.solve(flows, **shocks, theta=[4, 6], psi=1)


@pytest.mark.parametrize(
    "chunks", [{"year": 1}, {"year": (1, 2)}, {"exporter": 5, "importer": 7}, {}, None]
)
def test_lazy_equals_eager(world, no_compute, chunks):
    effect = xr.DataArray([0.1, 0.2, 0.3], dims="draw")
    with no_compute():
        lazy = study(world if chunks is None else world.chunk(chunks), effect.chunk(2))
    assert all(variable.chunks is not None for variable in lazy.values())
    xr.testing.assert_identical(lazy.compute(), study(world, effect))


def test_lazy_elasticities(flows, no_compute):
    theta = xr.DataArray([4.0, 5.0, 6.0], dims="draw")
    with no_compute():
        lazy = xg.solve(flows, a_hat={"Avaria": theta.chunk(1) / 4}, theta=theta.chunk(2))
    assert_same(lazy.compute(), xg.solve(flows, a_hat={"Avaria": theta / 4}, theta=theta))


def test_flows_opened_lazily_from_netcdf(world, tmp_path, no_compute):
    world.to_netcdf(tmp_path / "flows.nc")
    with xr.open_dataarray(tmp_path / "flows.nc", chunks={"year": 1}) as flows:
        with no_compute():
            lazy = study(flows, 0.3)
        assert_same(lazy.compute(), study(world, 0.3))


def test_each_chunk_is_solved_once_and_only_if_selected(world, solved):
    result = xg.solve(world, xg.shocks.each_pair(world, 0.3).chunk(scenario=23), theta=5)
    result.compute()
    assert solved == [23 * 3] * 12
    solved.clear()
    result.sel(scenario="Avaria-Corvia").compute()
    assert solved == [23 * 3]
    solved.clear()
    result[["X", "Y"]].compute()
    assert solved == []


def test_a_small_lazy_shock_cannot_make_a_giant_task(world):
    shock = xg.shocks.agreement(world, PACT, xr.DataArray([0.3]).chunk()[0])
    result = xg.solve(world, shock, theta=np.linspace(2, 9, 500), psi=np.linspace(0, 3, 200))
    assert result.X_prime.nbytes > 1e9
    assert 8 * np.prod(result.X_prime.data.chunksize) < 32 * 2**20


def test_the_graph_holds_the_baseline_once():
    flows = xg.tutorial.synthetic_flows(80, range(2000, 2010))
    shocks = xg.shocks.each_pair(flows, 0.3)
    result = xg.solve(flows, shocks, theta=5, bilateral=False).W_hat.data
    assert result.npartitions > 10
    tasks = dict(dask.optimize(result)[0].dask).values()
    assert sum(len(pickle.dumps(task)) > flows.nbytes / 2 for task in tasks) == 1


def test_a_warning_comes_once_from_many_chunks(world):
    world.loc[:, "Avaria", "Corvia"] = np.nan
    lazy = xg.solve(world.chunk(year=1), xg.shocks.each_pair(world, 0.3), theta=5)
    with warnings.catch_warnings(record=True, action="always") as caught:
        lazy.compute()
    assert [str(warning.message)[:17] for warning in caught] == ["1 missing flow(s)"]


def test_a_failure_names_its_problem_by_label(world):
    effect = xr.DataArray([0.0, 0.0, -np.inf], {"size": ["a", "b", "c"]})
    errors = []
    for each in (effect, effect.chunk(1)):
        with pytest.raises(xg.ConvergenceError, match="year=2010, size='c'") as error:
            xg.solve(world.sel(year=[2010]), xg.shocks.border(world, PACT, each), theta=5).compute()
        errors.append(str(error.value))
    assert errors[0] == errors[1]
