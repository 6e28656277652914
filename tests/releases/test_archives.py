"""Archives that the releases themselves wrote open, and take an append. Never rewrite them."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import DIAGNOSTICS, assert_same

ARCHIVES = Path(__file__).parents[1] / "io" / "archives"
RESULTS = ["0.1_gravity", "0.2_gravity", "0.2_linked"]


def load(path):
    with xg.open_archive(path) as archive:
        return archive.load()


def data_of(name):
    if "linked" in name:
        return load(ARCHIVES / "release_0.2_baseline.nc")
    return load(ARCHIVES / f"release_{name}.nc").X


def solve(data, names=("pact", "boom")):
    """Solve as the archives were solved."""
    named = {
        "pact": xg.shocks.agreement(data, ["Avaria", "Brelund"], 0.5),
        "boom": {"a_hat": {"Avaria": 1.1}},
        "growth": {"l_hat": {"Corvia": 1.2}},
    }
    return xg.solve(data, **xg.scenarios({name: named[name] for name in names}), theta=5)


def assert_holds(archive, expected):
    for name in archive.data_vars.keys() - DIAGNOSTICS:
        sides = xr.broadcast(archive[name], expected[name])
        xr.testing.assert_allclose(*sides, rtol=1e-9, check_dim_order=False)


@pytest.mark.parametrize("name", RESULTS)
def test_a_released_archive_holds_todays_numbers(name):
    archive, result = load(ARCHIVES / f"release_{name}.nc"), solve(data_of(name))
    assert_same(archive, result[list(archive)], rtol=1e-9)
    assert xg.summary(archive).Welfare.tolist() == pytest.approx(
        xg.summary(result).Welfare.tolist()
    )


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize("name", RESULTS)
def test_a_released_archive_takes_a_scenario(tmp_path, name, is_lazy):
    path, data = shutil.copy(ARCHIVES / f"release_{name}.nc", tmp_path), data_of(name)
    before = set(load(path))
    xg.save(solve(data.chunk(year=1) if is_lazy else data, ["growth"]), path, append="scenario")
    assert set(load(path)) == before
    assert_holds(load(path), solve(data, ["pact", "boom", "growth"]))


@pytest.mark.parametrize("name", RESULTS)
def test_a_released_archive_takes_a_year(tmp_path, name):
    path, data = shutil.copy(ARCHIVES / f"release_{name}.nc", tmp_path), data_of(name)
    later = data.isel(year=[0]).assign_coords(year=[2030])
    xg.save(solve(later), path, append="year")
    assert load(path).year.values.tolist() == [2000, 2010, 2030]
    assert_holds(load(path).sel(year=[2030]), solve(later))


def test_a_released_baseline_takes_a_year(tmp_path):
    path = shutil.copy(ARCHIVES / "release_0.2_baseline.nc", tmp_path)
    later = xg.tutorial.synthetic_baseline(3, 2, [2020])
    xg.save(later, path, append="year")
    xr.testing.assert_equal(load(path).sel(year=[2020]), later)
