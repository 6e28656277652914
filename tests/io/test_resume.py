"""Resuming goes on with the same work, and never with other work."""

import warnings

import dask
import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import python
from xgravity.io.archive import netcdf

STUDIES = """
import sys, xarray as xr, xgravity as xg
from xgravity.io.archive import contents, fingerprints

def studies(folder):
    world = xg.open_archive(f"{folder}/world.nc", chunks={"year": 1})
    war = xg.shocks.between(world, "Avaria", "Corvia", 0.25, both_ways=True)
    yield xg.solve(world, tariff_change=war, a_hat={"Avaria": 1.1}, theta=5)
    yield xg.rebase(xg.tutorial.synthetic_baseline(5, 2).chunk(year=1), theta=[4, 5])
    path = f"{folder}/flows.nc"
    yield xg.solve(xr.open_dataarray(path, chunks={"year": 1}), theta=5)
    yield xg.solve(xr.open_dataarray(path).load().chunk(), theta=5)
    yield xg.solve(xg.open_archive(f"{folder}/world.nc").chunk(), theta=5)
    yield xg.solve(xg.open_archive(f"{folder}/world.nc").isel(year=[0, 2]).chunk(year=1), theta=5)
    yield xg.solve(xr.open_dataarray(path).chunk(), theta=5)

def fingerprint(study):
    return fingerprints.fingerprint(contents.storable(study), None)
"""


@pytest.fixture
def interrupt(monkeypatch):
    """Save as if Ctrl-C were pressed when the first year is done."""

    def save(result, path, **options):
        write, years = netcdf.Draft.write, set()

        def one_year(draft, part, starts, block):
            if part.values.chunks and "year" in starts:
                years.add(starts["year"])
            if len(years) > 1:
                raise KeyboardInterrupt
            write(draft, part, starts, block)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
            patch.setattr(netcdf.Draft, "write", one_year)
            xg.save(result, path, resume=True, **options)

    with dask.config.set(scheduler="synchronous"):
        yield save


@pytest.mark.parametrize("use", [lambda flows: xg.solve(flows, theta=5), lambda flows: flows])
def test_flows_are_not_mixed_with_their_transposed_view(world, tmp_path, interrupt, use):
    turned = world.copy(data=world.values.swapaxes(1, 2))
    interrupt(use(world.chunk(year=1)), tmp_path / "a.nc")
    with pytest.raises(xg.InputError, match="different inputs"):
        xg.save(use(turned.chunk(year=1)), tmp_path / "a.nc", resume=True)


@pytest.mark.parametrize("name", ["result", "baseline", "appended"])
def test_linked_work_resumes(tmp_path, interrupt, solved, name):
    def work(world):
        war = xg.shocks.between(world, "Avaria", "Corvia", 0.25, both_ways=True)
        return (xg.rebase if name == "baseline" else xg.solve)(world, tariff_change=war, theta=5)

    path, append = tmp_path / "a.nc", "year" if name == "appended" else None
    world = xg.tutorial.synthetic_baseline(5, 3, [1990, 2000, 2010, 2020])
    xg.save(work(world.isel(year=[0])), path)
    rest = world.isel(year=slice(1, None)).chunk(year=1)
    interrupt(work(rest), path, append=append)
    solved.clear()
    xg.save(work(rest), path, append=append, resume=True)
    assert solved == [1, 1]
    with xg.open_archive(path) as archive:
        xr.testing.assert_identical(archive, work(world if append else rest).compute())


def test_another_process_recognises_the_call_or_there_is_a_warning_at_the_start(tmp_path, world):
    xg.save(xg.tutorial.synthetic_baseline(5, 2), tmp_path / "world.nc")
    world.to_netcdf(tmp_path / "flows.nc")
    done = python(STUDIES + "print(*map(fingerprint, studies(sys.argv[1])))", tmp_path)
    exec(STUDIES, here := {})
    is_same = []
    for study, there in zip(here["studies"](tmp_path), done.stdout.split(), strict=True):
        is_same.append(here["fingerprint"](study) == there)
        with warnings.catch_warnings(record=True, action="always") as caught:
            xg.save(study, tmp_path / "a.nc", resume=True)
        assert np.sum(["cannot be resumed" in str(w.message) for w in caught]) == 1 - is_same[-1]
    assert all(is_same[:-1])


def test_a_chunked_archive_is_other_work_once_it_is_replaced(tmp_path, interrupt):
    world = xg.tutorial.synthetic_baseline(5, 2)
    xg.save(world, tmp_path / "world.nc")
    with xg.open_archive(tmp_path / "world.nc") as opened:
        interrupt(xg.solve(opened.chunk(year=1), theta=5), tmp_path / "a.nc")
    xg.save(world.assign(tariff=world.tariff / 2), tmp_path / "world.nc")
    opened = xg.open_archive(tmp_path / "world.nc")
    with opened, pytest.raises(xg.InputError, match="different inputs"):
        xg.save(xg.solve(opened.chunk(year=1), theta=5), tmp_path / "a.nc", resume=True)
