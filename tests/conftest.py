import gc
import os
import sys
from contextlib import suppress
from pathlib import Path

import dask
import matplotlib.pyplot as plt
import pytest
from filelock import FileLock, Timeout

import xgravity as xg
from xgravity.labelled.execution import block
from xgravity.tutorial import downloads, published

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
OWN_DATA = os.environ.get("XGRAVITY_DATA")  # as it was before any test set it


def pytest_configure():
    """Give the processes that tests start this source. An installed copy would compile again."""
    paths = [str(ROOT), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))


def pytest_collection_finish():
    """Spare the garbage collector the libraries' objects, and the tests its frequent passes."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


def pytest_addoption(parser):
    parser.addoption("--download", action="store_true", help="download the article's data")


@pytest.fixture(scope="session", autouse=True)
def kernels(request, worker_id, tmp_path_factory):
    """In a large run, share the compiling among the workers, which would each do all of it."""
    if worker_id == "master" or len(request.session.items) < 500:
        return
    world = xg.tutorial.synthetic_baseline(3, 2, [2020])
    slowest_first = {
        "general": xg.assume(world, sector_mobility=0),
        "linked": world,
        "gravity": world.X,
    }
    folder = tmp_path_factory.getbasetemp().parent
    for timeout in (0, -1):  # take what no other worker has, and then wait for the rest
        for name, data in slowest_first.items():
            with suppress(Timeout), FileLock(folder / f"{name}.lock", timeout=timeout):
                xg.solve(data, theta=5)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference answers, which is not part of the project."""
    if not SHARED.is_dir():
        pytest.skip("needs the reference data in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def paper_file(pytestconfig):
    """The article's data, from a folder that has it or else by download, checked by its hash."""
    name = published.PAPER.url.rpartition("/")[2]
    folders = (Path(folder).expanduser() for folder in (OWN_DATA, SHARED / "data") if folder)
    folder = next((folder for folder in folders if (folder / name).is_file()), "")
    if not (folder or pytestconfig.getoption("download")):
        pytest.skip("needs the article's data: pass --download, or set XGRAVITY_DATA")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XGRAVITY_DATA", str(folder))
        return downloads.fetch(published.PAPER)


@pytest.fixture(scope="session")
def paper_flows(paper_file):
    return xg.read_flows(paper_file)


@pytest.fixture
def world():
    """24 synthetic places over three years; some are absent in the first or the last."""
    return xg.tutorial.synthetic_flows()


@pytest.fixture
def flows(world):
    """One year in which all 24 places are present."""
    return world.sel(year=2010, drop=True)


@pytest.fixture(scope="module")
def small_baseline():
    """Four places and four sectors in one year, with tariffs and inputs."""
    return xg.tutorial.synthetic_baseline(4, 4, years=[2010]).squeeze("year")


@pytest.fixture
def no_compute():
    """A context in which any dask computation fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    return lambda: dask.config.set(scheduler=refuse)


@pytest.fixture
def solved(monkeypatch):
    """The number of problems in each stack that this process solves."""
    sizes, solve_stack = [], block.solve_stack

    def counting(solver, problems, status, *others):
        sizes.append(len(status))
        return solve_stack(solver, problems, status, *others)

    monkeypatch.setattr(block, "solve_stack", counting)
    return sizes


@pytest.fixture(autouse=True)
def no_windows(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """With CI set and the reference data at hand, nothing may be skipped.

    pyfixest does not install on the newest Python, so CI runs its tests on the oldest.
    """
    report = yield
    is_excused = "pyfixest" in str(report.longrepr) and sys.version_info >= (3, 15)
    if report.skipped and os.environ.get("CI") and SHARED.is_dir() and not is_excused:
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report
