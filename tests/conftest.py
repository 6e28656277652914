import os
from pathlib import Path

import dask
import matplotlib.pyplot as plt
import pytest

import xgravity as xg
from xgravity.labelled import block

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference answers, which is not part of the project."""
    if not SHARED.is_dir():
        pytest.skip("needs the reference data in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def paper_flows(shared):
    return xg.read_flows(shared / "data" / "ge_gravity2_example_data.dta")


@pytest.fixture
def world():
    """24 synthetic places over three years; some are absent in the first or the last."""
    return xg.tutorial.synthetic_flows()


@pytest.fixture
def flows(world):
    """One year in which all 24 places are present."""
    return world.sel(year=2010, drop=True)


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

    def counting(solver, problems, status, settings):
        sizes.append(len(status))
        return solve_stack(solver, problems, status, settings)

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
    """With CI set and the reference data at hand, nothing may be skipped."""
    report = yield
    if report.skipped and os.environ.get("CI") and SHARED.is_dir():
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report
