"""Windows and cluster disks, imitated: the real code, with the system's answers replaced."""

import errno
import locale
import os
import shutil
import stat
from pathlib import Path

import netCDF4
import psutil
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import posix, python
from xgravity import platforms


@pytest.fixture
def result(world):
    return xg.solve(world.chunk(year=1), a_hat={"Avaria": 1.1}, theta=5)


def refuse(*arguments, **options):
    raise PermissionError(errno.EACCES, "Access is denied")


@pytest.fixture
def windows(monkeypatch):
    """An open file can be neither deleted, moved nor replaced."""

    def unless_open(action):
        def act(*paths, **options):
            held = {file.path for file in psutil.Process().open_files()}
            return (refuse if held & set(map(str, paths)) else action)(*paths, **options)

        return act

    if not platforms.WINDOWS:
        monkeypatch.setattr(platforms, "WINDOWS", True)
        monkeypatch.setattr(os, "replace", unless_open(os.replace))
        monkeypatch.setattr(os, "unlink", unless_open(os.unlink))
    monkeypatch.setattr(platforms, "_PAUSES", (0, 0))


def test_saving_and_appending_leave_no_folder(windows, result, tmp_path):
    for year in (2000, 2010):
        xg.save(result.sel(year=year), tmp_path / "a.nc", append="year")
    assert list(tmp_path.iterdir()) == [tmp_path / "a.nc"]


@pytest.mark.parametrize("resume", [False, True])
@pytest.mark.parametrize("append", [None, "year"])
def test_a_draft_that_cannot_be_moved_waits_for_the_rerun(
    windows, result, tmp_path, solved, append, resume
):
    path, later = tmp_path / "a.nc", result.sel(year=[2010, 2020])
    xg.save(result.sel(year=[2000]), path)
    with xg.open_archive(path), pytest.raises(PermissionError, match="close it") as caught:
        xg.save(later, path, append=append, resume=resume)
    finished = Path(str(caught.value).rpartition("finished file is ")[2]).read_bytes()
    solved.clear()
    xg.save(later, path, append=append, resume=resume)
    assert (solved, path.read_bytes(), list(tmp_path.iterdir())) == ([], finished, [path])
    with xg.open_archive(path) as archive:
        xr.testing.assert_identical(archive, (result if append else later).compute())


@pytest.mark.parametrize("lazy", [False, True])
def test_a_waiting_draft_is_not_taken_for_other_work(windows, result, tmp_path, lazy):
    path, result = tmp_path / "a.nc", result if lazy else result.compute()
    path.touch()
    with path.open(), pytest.raises(PermissionError):
        xg.save(result.sel(year=2000), path)
    xg.save(result.sel(year=2010), path)
    with xg.open_archive(path) as archive:
        assert archive.year == 2010


def test_an_export_that_cannot_be_moved_is_kept(windows, result, tmp_path):
    path = tmp_path / "a.csv"
    xg.export(result, path)
    with path.open(), pytest.raises(PermissionError) as caught:
        xg.export(result, path)
    draft = Path(str(caught.value).rpartition("finished file is ")[2])
    assert draft.read_bytes() == path.read_bytes()
    # Windows closes what is made in a folder of mode 700 to all but its owner.
    (tmp_path / "plain").mkdir()
    assert draft.parent.stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_file_that_appears_meanwhile_is_not_overwritten(flows, tmp_path):
    def intrude(values):
        (tmp_path / "a.nc").write_bytes(b"another's")
        return values

    lazy = flows.copy(data=flows.chunk().data.map_blocks(intrude, meta=flows.values))
    with pytest.raises(FileExistsError, match="Nothing is lost"):
        xg.save(lazy, tmp_path / "a.nc", overwrite=False)
    assert (tmp_path / "a.nc").read_bytes() == b"another's"


def test_a_scanner_that_holds_the_file_for_a_moment_is_waited_for(windows, tmp_path, monkeypatch):
    (tmp_path / "draft").write_bytes(b"new")
    with (tmp_path / "a").open("w") as held:
        monkeypatch.setattr(platforms.time, "sleep", lambda seconds: held.close())
        platforms.replace(tmp_path / "draft", tmp_path / "a")
    assert (tmp_path / "a").read_bytes() == b"new"


@posix
@pytest.mark.parametrize(("write", "name"), [(xg.save, "a.nc"), (xg.export, "a.csv")])
def test_permissions_are_kept_where_the_disk_allows(result, tmp_path, monkeypatch, write, name):
    (path := tmp_path / name).touch(0o600)
    write(result, path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    monkeypatch.setattr(shutil, "copymode", refuse)
    write(result, path)
    assert list(tmp_path.iterdir()) == [path]


@pytest.fixture
def code_page(windows, monkeypatch):
    """netCDF reads the bytes of a name as cp1252."""
    if os.name != "nt":
        open_file = netCDF4.Dataset

        class Misreading:
            def __new__(cls, name, mode, encoding="utf-8"):
                return open_file(str(name).encode(encoding).decode("cp1252", "replace"), mode)

        monkeypatch.setattr(netCDF4, "Dataset", Misreading)
        monkeypatch.setattr(locale, "getencoding", lambda: "cp1252")


def assert_works_at(path, result):
    for year in (2000, 2010):
        xg.save(result.sel(year=year), path, append="year")
    with xg.open_archive(path) as archive:
        xr.testing.assert_identical(archive, result.sel(year=[2000, 2010]).compute())
    assert (xg.read_flows(path, value="X").sel(year=2010) == result.X.sel(year=2010)).all()
    assert list(path.parent.iterdir()) == [path]


def test_a_path_with_accents(code_page, result, tmp_path):
    (tmp_path / "José").mkdir()
    assert_works_at(tmp_path / "José" / "España.nc", result)


@posix
def test_letters_outside_the_code_page_need_a_short_name(code_page, result, tmp_path, monkeypatch):
    (folder := tmp_path / "中国").mkdir()
    with pytest.raises(xg.InputError, match=r"outside the system's code page \(cp1252\)"):
        xg.save(result, folder / "a.nc")
    (tmp_path / "6F2A~1").symlink_to(folder)
    monkeypatch.setattr(platforms, "_short_name", lambda path: str(path).replace("中国", "6F2A~1"))
    assert_works_at(folder / "a.nc", result)


NO_LOCKS = """
import errno, fcntl, os, sys
def flock(*arguments):
    raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = flock
os.environ.pop("HDF5_USE_FILE_LOCKING", None)
def watch(event, details):
    if event == "import" and details[0] == "netCDF4":
        print(os.environ.get("HDF5_USE_FILE_LOCKING"))
sys.addaudithook(watch)

import xgravity as xg
xg.read_flows, xg.open_archive
xg.save(xg.tutorial.synthetic_flows(), sys.argv[1])
"""


@posix
def test_a_disk_without_locks_gets_a_warning_and_hdf5_is_told_in_time(world, tmp_path):
    done = python(NO_LOCKS, tmp_path / "a.nc")
    assert done.stdout.split() == ["FALSE"], done.stderr
    assert done.stderr.count("DataWarning: The disk of") == 1
    assert list(tmp_path.iterdir()) == [tmp_path / "a.nc"]
    with xg.open_archive(tmp_path / "a.nc") as archive:
        assert archive.flows.equals(world)


def test_if_hdf5_insists_on_locks_the_error_has_the_remedy(flows, tmp_path, monkeypatch):
    xg.save(flows, tmp_path / "a.nc")
    monkeypatch.setenv("HDF5_USE_FILE_LOCKING", "TRUE")
    monkeypatch.setattr(platforms, "lacks_locks", lambda path: True)
    monkeypatch.setattr(netCDF4, "Dataset", type("Refusing", (), {"__init__": refuse}))
    for attempt in (xg.open_archive, lambda path: xg.save(flows, path)):
        with pytest.raises(OSError, match="HDF5_USE_FILE_LOCKING=FALSE before Python starts"):
            attempt(tmp_path / "a.nc")
