"""Saving and opening."""

import datetime
import os
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask.multiprocessing
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT, assert_same, matrix, posix, python


@pytest.fixture
def result(world):
    named = {"pact": xg.shocks.agreement(world, PACT, -np.inf), "boom": {"a_hat": {"Avaria": 1.1}}}
    return xg.solve(world, **xg.scenarios(named), theta=5, psi=1)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_result_comes_back_identical(result, tmp_path, lazy, capfd):
    xg.save(result.chunk(year=2, scenario=1) if lazy else result, tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as plain:
        xr.testing.assert_equal(plain, result)
        assert plain.attrs.items() >= result.attrs.items()
        assert plain.dtypes == result.dtypes
    with xg.open_archive(tmp_path / "a.nc") as archive:
        xr.testing.assert_identical(archive, result)
        assert archive.X_prime.dims == ("scenario", "year", "exporter", "importer")
        assert archive.dtypes == result.dtypes
    assert [path.name for path in tmp_path.iterdir()] == ["a.nc"]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "select",
    [
        lambda result: result[["W_hat", "status"]],
        lambda result: result.X_prime,
        lambda result: result[["Y"]],
        lambda result: result.sel(year=2010, scenario="pact"),
        lambda result: result.sel(location=PACT, exporter="Corvia"),
        lambda result: result.isel(year=[]),
        lambda result: result[["status"]].assign(gains=result.W_hat.max("location") > 1.05),
    ],
)
def test_any_selection_of_a_lazy_result(world, tmp_path, select):
    shocks = xg.scenarios({"pact": xg.shocks.agreement(world, PACT, 0.5), "none": {}})
    selected = select(xg.solve(world.chunk(year=1), **shocks, theta=5))
    xg.save(selected, tmp_path / "a.nc")
    expected = selected.to_dataset() if isinstance(selected, xr.DataArray) else selected
    with xg.open_archive(tmp_path / "a.nc") as archive:
        xr.testing.assert_equal(archive, expected.compute())


def with_processes(graph, keys, **options):
    """dask's scheduler of processes, on threads so that their solves can be counted."""
    with ThreadPoolExecutor(2) as pool:
        return dask.multiprocessing.get(graph, keys, pool=pool, **options)


def without_callbacks(graph, keys, **options):
    return dask.get(graph, keys, callbacks=[])


@pytest.mark.parametrize("scheduler", ["threads", "sync", with_processes, without_callbacks])
def test_saving_solves_each_chunk_once(tmp_path, solved, scheduler):
    def study(world):
        shocks = xg.shocks.each_pair(world, 0.3).chunk(scenario=5)
        return xg.solve(xg.rebase(world, theta=5, deficits="balanced"), shocks, theta=5)

    world = xg.tutorial.synthetic_flows(5, [2000, 2010])
    with dask.config.set(scheduler=scheduler):
        xg.save(study(world.chunk(year=1))[["W_hat", "X_prime", "Y"]], tmp_path / "a.nc")
    assert sorted(solved) == [1] * 2 + [5] * 4
    with xg.open_archive(tmp_path / "a.nc") as archive:
        assert_same(archive, study(world)[list(archive)])


def test_an_array_and_its_transposed_view_are_saved_apart(tmp_path):
    there = matrix(np.arange(9.0).reshape(3, 3))
    back = there.copy(data=there.values.T)
    xg.save(xr.Dataset({"there": there.chunk(), "back": back.chunk()}), tmp_path / "a.nc")
    with xg.open_archive(tmp_path / "a.nc") as archive:
        xr.testing.assert_equal(archive, xr.Dataset({"there": there, "back": back}))


@pytest.mark.parametrize(
    "labels",
    [
        ["Côte d'Ivoire", "中国", "NA"],
        [840, 4, 124],
        ["01", "1", "001"],
        pd.CategoricalIndex(["x", "y", "z"]),
    ],
)
def test_labels_stay_as_they_were(tmp_path, labels):
    dates = pd.to_datetime(["1990-06-30", "2000-12-31"])
    flows = matrix(np.eye(3) + 1).assign_coords(exporter=labels, importer=labels)
    xg.save(xg.solve(flows.expand_dims(year=dates), theta=5), tmp_path / "a.nc")
    with xg.open_archive(tmp_path / "a.nc") as archive:
        assert archive.location.values.tolist() == archive.importer.values.tolist() == list(labels)
        assert (archive.year.values == dates).all()


def test_a_selected_date_is_stored_like_those_on_a_dim(world, tmp_path):
    dates = [datetime.date(year, 6, 30) for year in (2000, 2010, 2020)]
    xg.save(xg.solve(world.assign_coords(year=dates), theta=5).isel(year=1), tmp_path / "a.nc")
    with xg.open_archive(tmp_path / "a.nc") as archive:
        assert archive.year == np.datetime64("2010-06-30")


def test_the_archive_describes_itself(result, tmp_path):
    xg.save(result, tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert (file.data_model, file.xgravity_format) == ("NETCDF4", 1)
        assert (file.deficits, file.shocks) == ("constant", "partial a_hat")
        assert (file["theta"][...], file["W_hat"].units) == (5, "1")
        assert file["status"].flag_values.dtype == file["status"].dtype
        # One scenario is one stretch of the file.
        assert file["X_prime"].chunking() == "contiguous"
    if shutil.which("ncdump"):
        header = subprocess.check_output(["ncdump", "-h", tmp_path / "a.nc"], text=True)
        assert "double X_prime(scenario, year, exporter, importer)" in header


def test_a_progress_bar_shows_when_asked_for(result, tmp_path, capsys):
    xg.save(result.chunk(year=1), tmp_path / "a.nc", progress=True)
    assert "100%" in capsys.readouterr().err


def test_a_file_is_replaced_unless_that_is_forbidden(result, tmp_path):
    path = tmp_path / "a.nc"
    xg.save(result.isel(year=[0]), path, overwrite=False)
    xg.save(result.isel(year=[1]), path, overwrite=False, append="year")
    before = path.read_bytes()
    with pytest.raises(FileExistsError, match="overwrite=True"):
        xg.save(result, path, overwrite=False)
    assert path.read_bytes() == before
    xg.save(result, path)
    assert path.read_bytes() != before


@pytest.mark.parametrize(("write", "name"), [(xg.save, "a.nc"), (xg.export, "a.csv")])
def test_a_read_only_file_is_refused_before_solving(world, tmp_path, no_compute, write, name):
    (tmp_path / name).write_bytes(b"final")
    (tmp_path / name).chmod(0o444)
    with no_compute(), pytest.raises(PermissionError, match="read-only"):
        write(xg.solve(world.chunk(), theta=5), tmp_path / name)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"final"]


def test_files_that_are_not_archives_of_this_format(result, tmp_path):
    path = tmp_path / "a.nc"
    xg.save(result, path)
    whole = path.read_bytes()
    for size in (0, 3, 100, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:size])
        with pytest.raises(xg.InputError, match="truncated"):
            xg.open_archive(path)
    path.write_text("exporter,importer,flow")
    with pytest.raises(xg.InputError, match="nor any netCDF file"):
        xg.open_archive(path)
    result.X.to_netcdf(path)
    with pytest.raises(xg.InputError, match="netCDF file but not an xgravity archive"):
        xg.open_archive(path)
    result.assign_attrs(xgravity_format=4, xgravity_version="9.0").to_netcdf(path)
    with pytest.raises(xg.InputError, match=r"format 4, newer.*Upgrade xgravity to 9\.0"):
        xg.open_archive(path)
    with pytest.raises(FileNotFoundError):
        xg.open_archive(tmp_path / "other.nc")


def format_1_result(flows):
    """How archives/format_1.nc was made, from synthetic flows. Never write that file again."""
    named = {
        "pact": xg.shocks.agreement(flows, PACT, 0.5),
        "crème": {"tau_hat": 1 + xg.shocks.border(flows, PACT, 0.1), "a_hat": {"Avaria": 1.1}},
        "impossible": xg.shocks.border(flows, "Avaria", -np.inf),
    }
    return xg.solve(flows, **xg.scenarios(named), theta=5, psi=[0, 1], errors="flag")


@pytest.mark.filterwarnings("ignore:tau_hat names 1 location")  # a border of 3 among 4 places
def test_an_archive_of_format_1_opens_whole():
    path = Path(__file__).parent / "archives" / "format_1.nc"
    with xg.open_archive(path) as archive, netCDF4.Dataset(path) as file:
        assert set(file.variables) <= set(archive.variables)
        assert len(file.variables) == 41
        assert_same(archive, format_1_result(archive.X.load())[list(archive)])
        assert (archive.attrs["deficits"], archive.W_hat.long_name) == (
            "constant",
            "change in welfare",
        )
        assert archive.status.sel(year=2020, psi=1).values.tolist() == [0, 0, 2]
        assert archive.n_iter.notnull().all()


@pytest.mark.filterwarnings("ignore:tau_hat names 1 location")
def test_an_archive_of_format_1_takes_an_append(tmp_path):
    path = shutil.copy(Path(__file__).parent / "archives" / "format_1.nc", tmp_path)
    with xg.open_archive(path) as archive:
        old = archive.load()
    shocks = xg.scenarios({"boom": {"a_hat": {"Corvia": 1.2}}})
    new = xg.solve(old.X, **shocks, theta=5, psi=[0, 1])
    with pytest.raises(xg.InputError, match="other baselines"):
        xg.save(xg.solve(2 * old.X, **shocks, theta=5, psi=[0, 1]), path, append="scenario")
    xg.save(new, path, append="scenario")
    with xg.open_archive(path) as archive:
        assert (archive.attrs["model"], archive.attrs["xgravity_format"]) == ("gravity", 1)
        for side in (old, new):
            for name, values in side.items():
                kept = archive.sel(scenario=side.scenario)[name]
                assert kept.variable.broadcast_equals(values.variable), name


@posix
@pytest.mark.parametrize("first", [xg.open_archive, xr.open_dataset])
@pytest.mark.parametrize("second", [xg.open_archive, xr.open_dataset])
def test_an_archive_left_open_does_not_hide_its_replacement(result, tmp_path, first, second):
    xg.save(result, tmp_path / "a.nc")
    with first(tmp_path / "a.nc"):
        xg.save(result.sel(scenario="boom"), tmp_path / "a.nc")
        with second(tmp_path / "a.nc") as archive:
            xr.testing.assert_equal(archive, result.sel(scenario="boom"))


@pytest.mark.parametrize("chunks", [None, {}])
def test_values_are_never_read_from_a_later_file(result, tmp_path, chunks):
    xg.save(result, tmp_path / "a.nc")
    with xg.open_archive(tmp_path / "a.nc", chunks) as archive:
        welfare = archive.W_hat
    xg.save(result.isel(scenario=[1, 0]), tmp_path / "a.nc")
    with pytest.raises(xg.InputError, match=r"has changed since.*\.load\(\)"):
        welfare.compute()
    with xg.open_archive(tmp_path / "a.nc", chunks) as archive:
        welfare = archive.W_hat
    assert welfare.equals(result.W_hat[::-1])  # closed, but still the same file


def test_a_replacement_is_dated_after_its_predecessor(result, tmp_path):
    path, soon = tmp_path / "a.nc", time.time() + 60  # as if the disk's clock had not yet ticked
    xg.save(result, path)
    os.utime(path, (soon, soon))
    xg.save(result, path)
    assert path.stat().st_mtime > soon + 1


def test_xarrays_internals_may_change(result, tmp_path):
    xg.save(result[["W_hat"]], tmp_path / "a.nc")
    code = (
        "import sys, xarray.backends as backends, xgravity as xg\n"
        "del backends.netCDF4_.NETCDF4_PYTHON_LOCK\n"
        "sys.modules['xarray.backends.file_manager'] = None\n"
        "xg.read_flows, xg.save(xg.open_archive(sys.argv[1]), sys.argv[1] + '.nc')"
    )
    done = python(code, tmp_path / "a.nc")
    assert done.returncode == 0, done.stderr


def test_opening_one_archive_again_and_again_does_not_crash(result, tmp_path):
    xg.save(result[["W_hat"]].sel(scenario="boom"), tmp_path / "a.nc")
    code = (
        "import sys, xgravity as xg; older = xg.open_archive(sys.argv[1])\n"
        "for _ in range(20): newer = xg.open_archive(sys.argv[1]).load(); older.close()"
    )
    assert python(code, tmp_path / "a.nc").returncode == 0
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert all(variable.dtype is not str for variable in file.variables.values())


def test_what_an_archive_cannot_hold(result, tmp_path):
    with pytest.raises(xg.InputError, match=r"end its name in \.nc.*xg\.export"):
        xg.save(result, tmp_path / "a.csv")
    binned = result.assign_coords(year=pd.interval_range(1995, 2025, 3))
    for selection in (binned, binned.isel(year=0)):
        with pytest.raises(xg.InputError, match=r"'year' has Interval.*astype\(str\)"):
            xg.save(selection, tmp_path / "a.nc")
