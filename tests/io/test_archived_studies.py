"""An archive is solved again as the study that made it, or refused."""

import pickle
import shutil
import weakref
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import assert_same
from xgravity import change
from xgravity.io.archive.netcdf import Draft

pytestmark = pytest.mark.slow

ARCHIVES = Path(__file__).parent / "archives"
WALL = change.tariff(importers="Avaria", add="20%")
CHANGES = {"wall": WALL, "free": change.tariff(to=0)}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def panel():
    return xg.tutorial.synthetic_baseline(4, 3, years=[2010, 2020])


def again(path="a.nc"):
    return xg.solve(**xg.open_study(path))


def assert_refused(result, reason):
    xg.save(result, "a.nc")
    with pytest.raises(xg.InputError, match=reason):
        xg.open_study("a.nc")


@pytest.mark.parametrize("bilateral", [True, False])
@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize("is_linked", [True, False])
def test_an_archive_gives_its_numbers_again(panel, is_linked, is_lazy, bilateral):
    data = panel if is_linked else panel.X.sum("sector")
    changes = CHANGES if is_linked else {"dear": change.trade_cost(times=1.1)}
    options = {"theta": [4, 6], "deficits": "universal", "bilateral": bilateral, "max_iter": 900}
    xg.save(xg.solve(data.chunk(year=1) if is_lazy else data, changes, **options), "a.nc")
    study = xg.open_study("a.nc")
    assert study["change"] == changes
    assert study["flows"].equals(data)
    assert {name: study.get(name, True) for name in options} == options
    with xg.open_archive("a.nc") as archive:
        assert_same(xg.solve(**study), archive.load())


def test_a_single_change_becomes_a_scenario_unless_it_has_that_dim(panel):
    xg.save(xg.solve(panel, WALL, theta=4), "a.nc")
    assert xg.open_study("a.nc")["change"] == {"policy": WALL}
    swept = change.tariff(add=change.sweep(scenario={"low": 0.1, "high": 0.2}))
    xg.save(result := xg.solve(panel, swept, theta=4), "a.nc")
    xr.testing.assert_identical(again(), result)


def test_the_data_are_stored_once_beside_the_rules_in_words(panel):
    for bilateral, stored in [(False, {"X", "tariff"}), (True, set())]:
        xg.save(xg.solve(panel, CHANGES, theta=4, bilateral=bilateral), "a.nc")
        with netCDF4.Dataset("a.nc") as file:
            data = file["provenance/data"].variables
            assert data.keys() & {"X", "tariff"} == stored
            assert not any("scenario" in values.dimensions for values in data.values())
            assert file["description"][0] == "1. Add 20 points to tariffs into Avaria."
            assert 'add = "20%"' in str(file["provenance/study/rules"][:])


def test_the_source_of_the_data_is_kept(panel):
    xg.export(panel.X.rename("flow"), "trade.csv")
    world = xg.baseline(xg.read_flows("trade.csv", sector="sector")).sel(year=2020)
    xg.save(xg.solve(world, WALL, theta=4), "a.nc")
    assert xg.open_study("a.nc")["flows"].encoding["source"] == "trade.csv"


KEPT = {
    "copied": lambda result: result.copy(deep=True),
    "transposed": lambda result: result.transpose("location", ...),
    "with more": lambda result: result.assign(gain=100 * (result.W_hat - 1)),
    "with a label": lambda result: result.assign_coords(author="me").expand_dims(run=[1]),
}


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize("edit", KEPT.values(), ids=KEPT)
def test_a_whole_result_keeps_its_study(panel, edit, is_lazy):
    expected = xg.solve(panel, CHANGES, theta=4)
    result = xg.solve(panel.chunk(year=1) if is_lazy else panel, CHANGES, theta=4)
    xg.save(edit(result.compute()), "a.nc")
    assert_same(again(), expected)


def _swapped(result, dim):
    return result.isel({dim: slice(None, None, -1)}).assign_coords({dim: result[dim].values})


LOST = {
    "variables": (lambda a, b: a[["W_hat", "status"]], "lacks"),
    "one variable": (lambda a, b: a.W_hat, "lacks"),
    "a scenario": (lambda a, b: a.sel(scenario="wall"), "cut down"),
    "a year": (lambda a, b: a.sel(year=[2020]), "'year' is not"),
    "locations": (lambda a, b: a.isel(location=[0, 1]), "'location' is not"),
    "renamed": (lambda a, b: a.assign_coords(scenario=["free", "wall"]), "'scenario' is not"),
    "other theta": (lambda a, b: a.assign_coords(theta=a.theta.copy(data=5.0)), "'theta' is not"),
    "swapped years": (lambda a, b: _swapped(a, "year"), "computed on"),
    "scaled": (lambda a, b: 100 * a, "computed on"),
    "difference": (lambda a, b: a - b, "computed on"),
    "masked": (lambda a, b: a.where(a.year > 2015), "computed on"),
    "another's welfare": (lambda a, b: a.assign(W_hat=a.W_hat.copy(data=b.W_hat.data)), "computed"),
    "joined": (lambda a, b: xr.concat([a, b], pd.Index([1, 2], name="run")), "joined"),
    "spliced": (
        lambda a, b: xr.concat([a.sel(year=[2010]), b.sel(year=[2020])], "year", "minimal"),
        "computed on",
    ),
}


@pytest.mark.parametrize("state", ["eager", "lazy", "computed", "opened"])
def test_a_result_that_is_no_longer_whole_is_refused(panel, state):
    data = panel.chunk(year=1) if state in ("lazy", "computed") else panel
    a, b = (
        xg.solve(data, CHANGES, theta=4, deficits=deficits, bilateral=False)
        for deficits in ("constant", "universal")
    )
    if state == "opened":
        xg.save(a, "first.nc")
        a = xg.open_archive("first.nc").load()
    if state == "computed":
        a, b = a.compute(), b.compute()
    for edit, reason in LOST.values():
        assert_refused(edit(a, b), reason)


def test_a_result_changed_in_place_is_refused(panel):
    result = xg.solve(panel, CHANGES, theta=4)
    result.W_hat.values[0, 0, 0] = 1
    assert_refused(result, "computed on or changed")


@pytest.mark.parametrize("name", ["X", "tariff", "inputs", "final"])
@pytest.mark.parametrize("is_lazy", [False, True])
def test_data_changed_in_place_are_refused(panel, name, is_lazy):
    theta = xr.DataArray([4.0, 5.0], dims="draw")
    result = xg.solve(panel, CHANGES, theta=theta.chunk() if is_lazy else theta).compute()
    panel[name].values[1, 0, 1] *= 1 + 1e-6
    assert_refused(result, "changed in place|computed on")


def test_inputs_that_are_replaced_after_solving_do_not_count(panel):
    changes, theta = dict(CHANGES), xr.DataArray([3.0, 4.0, 5.0], {"sector": panel.sector})
    result = xg.solve(panel, changes, theta=theta)
    changes["wall"], theta[:] = xg.Change(), 9
    panel["tariff"], panel["year"] = 2 * panel.tariff, [1, 2]
    xg.save(result, "a.nc")
    assert_same(again(), result)


def test_results_of_arrays_and_old_archives_are_refused(panel):
    assert_refused(xg.solve(panel, a_hat={"Avaria": 1.1}, theta=4), "not stated as Changes")
    assert_refused(xg.solve(panel, WALL, a_hat={"Avaria": 1.1}, theta=4), "given as arrays")
    assert_refused(pickle.loads(pickle.dumps(xg.solve(panel, WALL, theta=4))), "pickled")
    assert_refused(panel, "no whole result")
    for old in ARCHIVES.glob("release_*.nc"):
        with pytest.raises(xg.InputError, match="does not hold its data and rules"):
            xg.open_study(old)


def test_a_study_that_was_archived_long_ago_is_solved_again():
    with xg.open_archive(ARCHIVES / "study.nc") as archive:
        assert_same(again(ARCHIVES / "study.nc"), archive.load(), rtol=1e-9)


def test_unusual_data_keep_their_study():
    flows = xg.tutorial.synthetic_flows().isel(importer=slice(None, None, -1))  # Some are absent.
    noisy = xr.concat([flows, 2 * flows], "draw").astype("float32")
    named = flows.assign_coords(note=("exporter", np.array([None, *"x" * 23]))).transpose()
    one = xg.baseline(flows.expand_dims(sector=["Steel"]).sel(sector="Steel"), tariff=0.1)
    dear = {"dear": change.trade_cost(times=1.1)}
    for data, theta in [(noisy, 4), (named, 4), (one, 4), (one, {"Steel": 4})]:
        xg.save(result := xg.solve(data, dear, theta=theta), "a.nc")
        assert np.array_equal(again().W_hat, result.W_hat, equal_nan=True)


def test_lazy_data_are_computed_once_for_the_result_and_its_study(panel, solved):
    balanced = xg.rebase(panel.chunk(year=1), theta=4, deficits="balanced")
    xg.save(xg.solve(balanced, CHANGES, theta=4, bilateral=False), "a.nc")
    assert sum(solved) == 2 + 2 * 2
    xr.testing.assert_allclose(xg.open_study("a.nc")["flows"], balanced.compute())


def test_other_programs_write_results_but_not_their_studies(panel):
    xg.solve(panel, CHANGES, theta=4).to_netcdf("plain.nc")
    with pytest.raises(xg.InputError, match="another program"):
        xg.open_study("plain.nc")
    xg.save(xg.solve(panel, CHANGES, theta=4), "a.nc")
    with netCDF4.Dataset("a.nc", "a") as file:
        file["year"][0] = 1999
    with pytest.raises(xg.InputError, match="changed its labels on 'year'"):
        xg.open_study("a.nc")


@pytest.mark.parametrize("chunks", [None, {"scenario": 1}])
def test_an_opened_archive_passes_its_study_on(panel, chunks):
    xg.save(result := xg.solve(panel, CHANGES, theta=4), "first.nc")
    with xg.open_archive("first.nc", chunks) as archive:
        xg.save(archive, "a.nc")
        archive.load()
    assert_same(again(), result)
    shutil.copy("a.nc", "first.nc")
    assert_refused(archive, "has changed since")


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize("bilateral", [True, False])
def test_appended_scenarios_bring_their_rules(panel, is_lazy, bilateral):
    data, options = panel.chunk(year=1) if is_lazy else panel, {"theta": 4, "bilateral": bilateral}
    changes = {
        "one": change.tariff(importers=change.group("U", ["Avaria", "Brelund"]), add=0.1),
        "two": change.tariff(importers=change.group("U", ["Avaria", "Corvia"]), add=0.1),
        "three": change.trade_cost(times=1 + panel.tariff),
    }
    xg.save(xg.solve(data, changes["one"], **options).assign_coords(scenario="one"), "a.nc")
    xg.save(xg.solve(data, {"two": changes["two"]}, **options), "a.nc", append="scenario")
    reordered = data.isel(exporter=[3, 2, 1, 0])
    last = xg.solve(reordered, changes["three"], **options).assign_coords(scenario="three")
    xg.save(last, "a.nc", append="scenario")
    assert xg.open_study("a.nc")["change"] == changes
    with xg.open_archive("a.nc") as archive:
        xr.testing.assert_allclose(again().W_hat, archive.W_hat, rtol=1e-10)


@pytest.mark.parametrize("is_lazy", [False, True])
def test_appended_years_and_thetas_extend_the_study(panel, is_lazy):
    data = panel.chunk() if is_lazy else panel
    for year in (2010, 2020):
        xg.save(xg.solve(data.sel(year=year), CHANGES, theta=4), "a.nc", append="year")
    assert_same(again(), xg.solve(panel, CHANGES, theta=4))
    for theta in (4, 6):
        xg.save(xg.solve(data, CHANGES, theta=theta), "b.nc", append="theta")
    assert_same(again("b.nc"), xg.solve(panel, CHANGES, theta=[4, 6]))


def test_an_append_that_no_one_call_gives_ends_the_study_with_a_warning(panel):
    first, second = panel.sel(year=2010), panel.sel(year=2020)
    arrays = xg.scenarios({"array": {"tariff_change": xg.shocks.border(first, "Avaria", 0.1)}})
    others = {
        "year": (xg.solve(second, {"wall": WALL + WALL}, theta=4), "rules are not the archive's"),
        "scenario": (xg.solve(first, **arrays, theta=4), "not stated as Changes"),
    }
    for dim, (result, reason) in others.items():
        xg.save(xg.solve(first, {"wall": WALL}, theta=4), "a.nc")
        with pytest.warns(xg.DataWarning, match="no longer hold its study"):
            xg.save(result, "a.nc", append=dim)
        with pytest.raises(xg.InputError, match=reason):
            xg.open_study("a.nc")
    xg.save(xg.solve(first, {"late": WALL}, theta=4), "a.nc", append="scenario")
    with pytest.raises(xg.InputError, match="an archive that had none"):
        xg.open_study("a.nc")


def test_a_lazy_study_is_solved_once_and_resumes(panel, solved, monkeypatch):
    def result():
        return xg.solve(panel.chunk(year=1), CHANGES, theta=4, bilateral=False)

    write, welfare = Draft.write, []

    def failing(draft, part, *block):
        if part.name == "W_hat":
            welfare.append(part)
        if len(welfare) == 2:
            raise KeyboardInterrupt
        write(draft, part, *block)

    monkeypatch.setattr(Draft, "write", failing)
    with pytest.raises(KeyboardInterrupt):
        xg.save(result(), "a.nc", resume=True)
    monkeypatch.setattr(Draft, "write", write)
    solved.clear()
    xg.save(result(), "a.nc", resume=True)
    assert sum(solved) == 2
    assert_same(again(), result().compute())


def test_a_result_copies_no_data_and_is_freed_at_once(panel):
    result = xg.solve(panel, CHANGES, theta=[4, 5], bilateral=False)
    held = result.psi.encoding["study"]._arrays
    assert all(np.shares_memory(held[name].data, panel[name].data) for name in panel)
    record = weakref.ref(result.psi.encoding["study"])
    del result
    assert record() is None
