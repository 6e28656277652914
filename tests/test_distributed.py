"""Everything works with a Client as it does without."""

import os
import signal
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster, get_task_stream, wait

import xgravity as xg
from tests.helpers import PACT, assert_same, posix

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    xg.solve(xg.tutorial.synthetic_flows(), theta=5)  # compiles once, not in each worker
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


def study(flows, lazy=True):
    shocks = xg.shocks.each_pair(flows, 0.3).chunk(scenario=23)
    return xg.solve(flows, shocks if lazy else shocks.compute(), theta=[4, 6], psi=1)


def test_eager_threaded_and_distributed_agree(client, world, tmp_path, solved):
    world.to_netcdf(tmp_path / "flows.nc")
    with xr.open_dataarray(tmp_path / "flows.nc", chunks={"year": 2}) as flows:
        on_cluster = study(flows).compute()
        xg.save(study(flows), tmp_path / "a.nc")
    assert solved == []
    with xg.open_archive(tmp_path / "a.nc") as saved:
        for result in (on_cluster, saved, study(world).compute(scheduler="threads")):
            assert_same(result, study(world, lazy=False))


@posix
def test_appending_and_saving_over_the_inputs(client, world, tmp_path):
    path = tmp_path / "a.nc"
    first = xg.solve(world, a_hat={"Avaria": 1.1}, theta=5)
    xg.save(first.sel(year=[2000]), path)
    xg.save(xg.solve(world[1:].chunk(year=1), a_hat={"Avaria": 1.1}, theta=5), path, append="year")
    with xg.open_archive(path, chunks={"year": 1}) as archive:
        xg.save(xg.solve(archive.X_prime, a_hat={"Avaria": 1 / 1.1}, theta=5), path)
    with xg.open_archive(path) as archive:
        np.testing.assert_allclose(archive.X_prime, world, rtol=1e-9)


def test_a_linked_result_is_solved_there_and_saved(client, tmp_path, solved):
    def war(world):
        tariff = xg.shocks.between(world, "Avaria", "Corvia", 0.25)
        both = xg.shocks.between(world, "Avaria", "Corvia", 0.25, both_ways=True)
        named = {"tariff": {"tariff_change": tariff}, "war": {"tariff_change": both}}
        return xg.solve(world, **xg.scenarios(named), theta=5)

    world = xg.tutorial.synthetic_baseline(n_locations=6, n_sectors=3)
    eager = war(world)
    solved.clear()
    xg.save(world, tmp_path / "world.nc")
    with xg.open_archive(tmp_path / "world.nc", chunks={"year": 1}) as lazy:
        xg.save(war(lazy), tmp_path / "a.nc")
    assert solved == []
    with xg.open_archive(tmp_path / "a.nc") as archive:
        assert archive.X_prime.dims == ("scenario", "year", "sector", "exporter", "importer")
        xr.testing.assert_identical(archive, eager)


def test_what_was_persisted_is_saved_without_solving_again(client, world, tmp_path):
    result = xg.solve(world.chunk(year=1), a_hat={"Avaria": 1.1}, theta=5).persist()
    wait(result)
    result["gain"] = result.W_hat - 1
    with get_task_stream(client) as stream:
        xg.save(result, tmp_path / "a.nc")
    assert stream.data
    assert not [task["key"] for task in stream.data if "solve_block" in str(task["key"])]
    with xg.open_archive(tmp_path / "a.nc") as archive:
        xr.testing.assert_identical(archive, result.compute())


def test_errors_and_one_warning_reach_the_client(client, world, tmp_path):
    wall = xg.shocks.border(world, PACT, -np.inf)
    with pytest.raises(xg.ConvergenceError, match="No equilibrium"):
        xg.save(xg.solve(world.chunk(year=1), wall, theta=5), tmp_path / "a.nc")
    assert not list(tmp_path.iterdir())
    world.loc[:, "Avaria", "Corvia"] = np.nan
    with warnings.catch_warnings(record=True, action="always") as caught:
        study(world.chunk(year=1)).status.compute()
    assert [warning.category for warning in caught] == [xg.DataWarning]


def test_a_worker_killed_half_way_changes_nothing(client, world, tmp_path):
    marker = str(tmp_path / "killed")

    def die_once(values, block_id):
        if block_id[0] == 6 and not Path(marker).exists():
            Path(marker).touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return values

    result = study(world)
    result.W_hat.data = result.W_hat.data.map_blocks(die_once, meta=result.W_hat.data._meta)
    xg.save(result, tmp_path / "a.nc")
    assert Path(marker).exists()
    with xg.open_archive(tmp_path / "a.nc") as archive:
        assert_same(archive, study(world, lazy=False))
