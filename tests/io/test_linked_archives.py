"""Baselines with tariffs and sectors, and their results, in archives."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import assert_same

ARCHIVES = Path(__file__).parent / "archives"
THETA = {"Metals": 4, "Farming": 8, "Services": 5}


@pytest.fixture
def world():
    return xg.tutorial.synthetic_baseline(n_locations=5, n_sectors=3)


def solve(world, names, **options):
    """archives/format_2_result.nc is this on format_2_baseline.nc. Never rewrite those files."""
    named = {
        "war": {"tariff_change": xg.shocks.between(world, "Avaria", "Corvia", 0.2, both_ways=True)},
        "wall": xg.shocks.between(world, "Avaria", "Corvia", -0.5),
        "boom": {"a_hat": {"Avaria": {"Metals": 1.1}}},
    }
    shocks = xg.scenarios({name: named[name] for name in names})
    return xg.solve(world, **shocks, **{"theta": THETA} | options)


@pytest.mark.parametrize("chunks", [None, {"year": 1}])
def test_a_reopened_baseline_solves_and_its_result_comes_back(world, tmp_path, chunks):
    xg.save(world.chunk(chunks) if chunks else world, tmp_path / "world.nc")
    with xg.open_archive(tmp_path / "world.nc", chunks) as reopened:
        xg.save(solve(reopened, ["war", "boom"]), tmp_path / "a.nc")
        xr.testing.assert_identical(reopened, world)
    with xg.open_archive(tmp_path / "a.nc") as archive:
        xr.testing.assert_identical(archive, solve(world, ["war", "boom"]))


def test_a_baseline_without_sectors(tmp_path):
    world = xg.baseline(xg.tutorial.synthetic_flows(5), tariff=0.05)
    xg.save(world, tmp_path / "world.nc")
    with xg.open_archive(tmp_path / "world.nc") as reopened:
        xr.testing.assert_identical(*(solve(w, ["war"], theta=5) for w in (reopened, world)))


@pytest.mark.parametrize("chunks", [None, {"year": 1}])
def test_scenarios_appended_one_by_one_equal_one_call(world, tmp_path, chunks):
    names, turned = ["boom", "war", "wall"], world.isel(sector=[2, 0, 1])
    for name, data in zip(names, (world, turned, world), strict=True):
        result = solve(data.chunk(chunks) if chunks else data, [name])
        xg.save(result, tmp_path / "a.nc", append="scenario")
    expected = solve(world, names)
    with xg.open_archive(tmp_path / "a.nc") as archive:
        assert archive.attrs == expected.attrs
        assert_same(archive, expected, rtol=1e-9)


@pytest.mark.parametrize("lazy", [False, True])
def test_baselines_are_appended_by_year_or_by_scenario(world, tmp_path, lazy):
    war = xg.shocks.between(world, "Avaria", "Corvia", xr.DataArray([0.1, 0.2], dims="scenario"))
    moved = xg.rebase(world, tariff_change=war.assign_coords(scenario=["low", "high"]), theta=THETA)
    for dim, whole in {"year": world, "scenario": moved}.items():
        for label in whole[dim].values:
            part = whole.sel({dim: label})
            xg.save(part.chunk() if lazy else part, tmp_path / f"{dim}.nc", append=dim)
        with xg.open_archive(tmp_path / f"{dim}.nc") as archive:
            xr.testing.assert_identical(archive, whole)


def rebuilt(world, **changes):
    parts = {"tariff": world.tariff, "inputs": world.inputs} | changes
    return xg.baseline(world.X, **parts, uses_include_tariffs=True)


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        (lambda w: solve(rebuilt(w, tariff=w.tariff * 1.001), ["wall"]), "other baselines"),
        (lambda w: solve(rebuilt(w, inputs=w.inputs * 0.999), ["wall"]), "other baselines"),
        (lambda w: solve(w.X.sum("sector", min_count=1), ["wall"], theta=5), "other model"),
        (lambda w: solve(w, ["wall"], theta=THETA | {"Metals": 5}), "theta by sector"),
    ],
)
def test_what_does_not_fit_is_refused_with_welfare_alone(world, tmp_path, addition, message):
    xg.save(solve(world, ["war"])[["W_hat", "status"]], tmp_path / "a.nc")
    with pytest.raises(xg.InputError, match=message):
        xg.save(addition(world)[["W_hat", "status"]], tmp_path / "a.nc", append="scenario")


def test_sectors_cannot_be_appended(world, tmp_path):
    with pytest.raises(xg.InputError, match="sectors and locations are solved together"):
        xg.save(solve(world, ["war"]), tmp_path / "a.nc", append="sector")


def test_only_what_version_0_1_would_misread_has_format_2(world, tmp_path):
    result = solve(world, ["war"])
    of_flows = xg.solve(world.X.sum("sector", min_count=1), theta=5)
    cases = [(world, 2), (result, 2), (result.drop_attrs(), 2), (result.W_hat, 1), (of_flows, 1)]
    for data, expected in cases:
        xg.save(data, tmp_path / "a.nc")
        with xg.open_archive(tmp_path / "a.nc") as archive:
            assert archive.attrs["xgravity_format"] == expected


def test_the_archives_of_format_2_open_whole_and_take_an_append(tmp_path):
    with xg.open_archive(ARCHIVES / "format_2_baseline.nc") as world:
        world.load()
    with xg.open_archive(ARCHIVES / "format_2_result.nc") as archive:
        assert len(archive.variables) == 55
        assert_same(archive, solve(world, ["war", "boom"])[list(archive)], rtol=1e-9)
        xg.save(archive[["W_hat"]], tmp_path / "welfare.nc")
    xg.save(solve(world, ["wall"])[["W_hat"]], tmp_path / "welfare.nc", append="scenario")
    with pytest.raises(xg.InputError, match="other baselines"):
        xg.save(
            solve(rebuilt(world, tariff=0.1), ["wall"])[["W_hat"]].assign_coords(scenario=["b"]),
            tmp_path / "welfare.nc",
            append="scenario",
        )
    path = shutil.copy(ARCHIVES / "format_2_result.nc", tmp_path)
    xg.save(solve(world, ["wall"]), path, append="scenario")
    with xg.open_archive(path) as archive:
        np.testing.assert_allclose(archive.W_hat, solve(world, ["war", "boom", "wall"]).W_hat)


def test_optimal_tariffs_within_other_bounds_are_not_appended(tmp_path):
    panel = xg.tutorial.synthetic_baseline(3, 3, years=[2000, 2010])
    panel, path = xg.rebase(panel, theta=5, deficits="balanced"), tmp_path / "rates.nc"

    def best(year, bounds):
        return xg.optimal_tariffs(panel.sel(year=year), "Avaria", theta=5, bounds=bounds)

    xg.save(best(2000, (0, 0.1)), path)
    with pytest.raises(xg.InputError, match=r"other bounds \(0.0, 5.0 in the result, 0.0, 0.1 in"):
        xg.save(best(2010, (0, 5)), path, append="year")
    xg.save(best(2010, (0, 0.1)), path, append="year")
