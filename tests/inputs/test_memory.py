"""What cannot fit in memory is refused before any work is done, and what can is not."""

import sys
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT, python
from xgravity.inputs import chunking
from xgravity.labelled.execution import block

DRAWS = xr.DataArray(np.linspace(0.01, 0.1, 60), dims="draw")
THETAS = np.linspace(3, 8, 60)


def test_what_cannot_fit_in_memory_is_refused_at_once(flows, monkeypatch, solved):
    monkeypatch.setattr(chunking, "memory_free", lambda: 4 * 10**9 // 3)
    theta = np.linspace(2, 9, 200_000)
    with pytest.raises(xg.InputError, match=r"2\.\d GB.*1\.0 GB.*bilateral=False.*\.chunk\(\)"):
        xg.solve(flows, theta=theta)
    with pytest.raises(xg.InputError, match=r"shock would take 1\.8 GB.*\.chunk\(\)"):
        xg.shocks.border(flows, PACT, xr.DataArray(np.zeros(400_000), dims="draw"))
    assert not solved
    assert xg.solve(flows.chunk(), theta=theta).W_hat.chunks


CALLS = {
    "thetas": lambda world: xg.solve(world, theta=THETAS),
    "rules": lambda world: xg.solve(
        world, xg.change.tariff(importers="Avaria", add=DRAWS), theta=5
    ),
    "baseline": lambda world: xg.baseline(world.X, tariff=DRAWS, inputs=world.inputs),
    "sensitivity": lambda world: xg.sensitivity(world, {x: x for x in PACT}, theta=THETAS[:20]),
    "fitted": lambda world: xg.fitted_flows(
        np.log1p(world.X[0]) * (1 + DRAWS), world.X[0].sum("importer"), world.X[0].sum("exporter")
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_estimate_is_near_the_peak(monkeypatch, name):
    world, asked = xg.tutorial.synthetic_baseline(24, 5, [2010]).squeeze("year", drop=True), []
    CALLS[name](world)  # so that imports and compiling are not counted
    monkeypatch.setattr(chunking, "require_room", lambda n_bytes, *words: asked.append(n_bytes))
    tracemalloc.start()
    try:
        CALLS[name](world)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert max(asked) == pytest.approx(peak, rel=0.25)


def test_memory_that_runs_out_all_the_same_gets_the_remedy(flows, monkeypatch):
    def too_large(*arguments):
        raise MemoryError

    monkeypatch.setattr(block, "solve_stack", too_large)
    with pytest.raises(xg.InputError, match=r"memory ran out.*\.chunk\(\)"):
        xg.solve(flows, theta=5)


UNDER_A_CAP = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (6 * 10**9,) * 2)
import numpy as np, xarray as xr, xgravity as xg

world = xg.tutorial.synthetic_baseline(81, 50, [2020]).squeeze("year")
draws = xr.DataArray(np.linspace(0, 0.1, 5000), {"draw": range(5000)})
everyone = {name: name for name in world.exporter.values}
for call in (
    lambda: xg.solve(world, theta=np.linspace(3, 8, 1000)),
    lambda: xg.rebase(world, theta=np.linspace(3, 8, 1000)),
    lambda: xg.baseline(world.X, tariff=draws),
    lambda: xg.baseline(world.X, tariff=draws.expand_dims(sector=world.sector.values)),
    lambda: xg.sensitivity(world, everyone, theta=np.linspace(3, 8, 40)),
    lambda: xg.add_domestic(world.X, world.X.sum("importer") * (1 + draws)),
):
    try:
        call()
    except xg.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_large_calls_are_refused_under_a_cap_of_6_gb():
    done = python(UNDER_A_CAP)
    assert done.stdout.count("would take") == 6, done.stdout + done.stderr
