"""An archive appears whole or not at all, and finished work survives."""

import inspect
import signal

import dask
import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT, posix, python

pytestmark = pytest.mark.slow


def study(effect=0.3):
    flows = xg.tutorial.synthetic_flows()
    return xg.solve(flows, xg.shocks.each_pair(flows, effect).chunk(scenario=23), theta=5)


STUDY = f"""
import os, signal, sys
import dask, xgravity as xg
from xgravity.io.archive import writing
from xgravity.labelled.execution import block

{inspect.getsource(study)}
"""
KILLED = """
calls, solve_stack = [], block.solve_stack
def dying(*arguments):
    calls.append(1)
    if len(calls) == 8:
        os.kill(os.getpid(), signal.SIGKILL)
    return solve_stack(*arguments)
block.solve_stack, writing._FLUSH_SHARE = dying, 1e9
with dask.config.set(scheduler="synchronous"):
    xg.save(study(), sys.argv[1], append=sys.argv[2] or None)
"""
DISK_FULL = """
import resource
result = study()
result.status.compute()
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
try:
    xg.save(result, sys.argv[1])
except OSError as error:
    print(error)
"""


@pytest.fixture
def earlier(world, tmp_path):
    """An archive, and a check that it is untouched."""
    path = tmp_path / "a.nc"
    xg.save(xg.solve(world, **xg.scenarios({"old": {"a_hat": {"Avaria": 2}}}), theta=5), path)
    before = path.read_bytes()
    return path, lambda: path.read_bytes() == before


@posix
@pytest.mark.parametrize("append", [None, "scenario"])
def test_a_killed_run_resumes_with_only_the_rest(earlier, solved, append):
    path, is_untouched = earlier
    assert python(STUDY + KILLED, path, append or "").returncode == -signal.SIGKILL
    assert is_untouched()

    with pytest.raises(xg.InputError, match=r"different inputs.*resume=False"):
        xg.save(study(0.31), path, append=append, resume=True)
    assert is_untouched()

    solved.clear()
    xg.save(study(), path, append=append, resume=True)
    assert len(solved) == 12 - 7
    assert list(path.parent.iterdir()) == [path]
    with xg.open_archive(path) as archive:
        assert ("old" in archive.scenario) == bool(append)
        expected = study().compute()
        for name, values in archive.sel(scenario=expected.scenario).items():
            assert values.variable.broadcast_equals(expected[name].variable), name


def test_ctrl_c_keeps_finished_work_only_if_resuming(tmp_path, solved):
    def interrupted(values):
        if interrupting and len(solved) >= 6:
            raise KeyboardInterrupt
        return values

    W_hat = study().W_hat
    W_hat.data = W_hat.data.map_blocks(interrupted, meta=W_hat.data._meta, name="interrupted")
    interrupting = True
    for resume in (False, True):
        solved.clear()
        with dask.config.set(scheduler="synchronous"), pytest.raises(KeyboardInterrupt):
            xg.save(W_hat, tmp_path / "a.nc", resume=resume)
        assert [path.name for path in tmp_path.iterdir()] == ["a.nc.unfinished"] * resume
    interrupting = False
    solved.clear()
    xg.save(W_hat, tmp_path / "a.nc", resume=True)
    assert len(solved) == 12 - 5


@posix
@pytest.mark.parametrize("room", [2_000, 3_000_000])
def test_a_full_disk_leaves_the_earlier_archive(earlier, room):
    path, is_untouched = earlier
    done = python(STUDY + DISK_FULL, path, room)
    assert "disk may be full" in done.stdout, done.stderr
    assert done.returncode == 0
    assert is_untouched()
    assert list(path.parent.iterdir()) == [path]


def test_an_archive_larger_than_the_disk_is_refused_before_solving(world, tmp_path, no_compute):
    result = xg.solve(world.chunk(), theta=5).X_prime.expand_dims(copy=10**11)
    with no_compute(), pytest.raises(OSError, match=r"needs 1,382,400\.00 GB"):
        xg.save(result, tmp_path / "a.nc")


def test_a_failed_problem_leaves_the_earlier_archive(earlier, world):
    path, is_untouched = earlier
    effect = xr.DataArray([0.1, 0.2, -np.inf], dims="draw").chunk(1)
    with pytest.raises(xg.ConvergenceError):
        xg.save(xg.solve(world, xg.shocks.border(world, PACT, effect), theta=5), path)
    assert is_untouched()
    assert list(path.parent.iterdir()) == [path]


@posix
def test_saving_over_the_archive_that_the_inputs_come_from(earlier):
    path, _ = earlier
    with xg.open_archive(path, chunks={"year": 1}) as archive:
        second = xg.solve(archive.X_prime, a_hat={"Corvia": 1.1}, theta=5)
        expected = second.compute()
        xg.save(second, path)
    with xg.open_archive(path) as archive:
        xr.testing.assert_identical(archive, expected)


def test_two_writers_cannot_share_a_path(tmp_path, flows):
    def save_again(values):
        xg.save(flows, tmp_path / "a.nc")

    lazy = flows.copy(data=flows.chunk().data.map_blocks(save_again, meta=flows.values))
    with pytest.raises(xg.InputError, match="Another process is saving"):
        xg.save(lazy, tmp_path / "a.nc")
