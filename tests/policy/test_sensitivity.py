"""Derivatives are judged by central differences through `solve`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info

import xgravity as xg
from tests.helpers import DEFICITS, PACT, matrix
from xgravity.numerics import linear
from xgravity.numerics.blas import one_blas_thread

SHOCKS = {
    "cost_elasticity": "tau_hat",
    "productivity_elasticity": "a_hat",
    "tariff_slope": "tariff_change",
}
STEP = xr.DataArray([-1e-5, 1e-5], dims="side")


def assert_matches_differences(data, group, seed=0, n_directions=4, **options):
    """Random directions move every cell at once, so that no wrong one can hide."""
    slopes, rng = xg.sensitivity(data, group, **options), np.random.default_rng(seed)
    assert slopes.status == 0
    for name in set(SHOCKS) & set(slopes):
        slope = slopes[name].reset_coords(drop=True)
        moves = slope.expand_dims(direction=n_directions)
        moves = moves.copy(data=rng.normal(size=moves.shape)).where(slope.notnull(), 0.0)
        shock = STEP * moves if name == "tariff_slope" else np.exp(STEP * moves)
        result = xg.solve(data, **{SHOCKS[name]: shock}, domestic_shocks=True, tol=1e-14, **options)
        weights = result.get("spending", result.E).sel(location=group)
        welfare = np.log((weights * result.W_hat).sum("location"))
        differences = welfare.diff("side").squeeze("side") / 2e-5
        assert_allclose((slope * moves).sum(slope.dims), differences, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("deficits", DEFICITS)
@pytest.mark.parametrize("seed", range(3))
def test_flows(economy, seed, deficits):
    world, theta = economy(seed, n=3 + 3 * seed)
    group, psi = ["B", "C", "A"][: seed + 1], 0.7 * seed
    options = {"theta": float(theta[0]), "psi": psi, "deficits": deficits}
    assert_matches_differences(world.X.sum("sector"), group, seed, **options)


@pytest.mark.parametrize("deficits", ["constant", "universal", "balanced"])
@pytest.mark.parametrize(
    ("seed", "n", "n_sectors", "inputs", "psi"),
    [
        (0, 2, 1, False, 0),
        (1, 5, 3, False, 0),
        (2, 4, 3, False, 1.2),
        (3, 5, 4, True, 0),
        (4, 14, 8, True, 0),
    ],
)
def test_baselines(economy, seed, n, n_sectors, inputs, psi, deficits):
    world, theta = economy(seed, n, n_sectors, inputs)
    group = ["B", "A", "D"][: 1 + seed % 3]
    assert_matches_differences(world, group, seed, 2, theta=theta, psi=psi, deficits=deficits)


@pytest.mark.parametrize("deficits", ["constant", "universal"])
@pytest.mark.parametrize("form", [lambda flows: flows, xg.baseline], ids=["flows", "baseline"])
def test_a_world_in_separate_parts(form, deficits):
    X = np.diag([50.0, 80, 30, 60, 10])
    X[0, 1], X[1, 0], X[2, 3], X[3, 2] = 9, 5, 4, 7
    assert_matches_differences(
        form(matrix(X)), ["A", "D", "E"], theta=4, psi=0.5, deficits=deficits
    )


def test_many_locations():
    flows = xg.tutorial.synthetic_flows(230, [2020]).squeeze("year")
    assert_matches_differences(flows, PACT, n_directions=1, theta=5, psi=1.24)


def test_nafta(nafta):
    world, theta = nafta
    assert_matches_differences(world, ["Mexico"], n_directions=1, theta=theta)


@pytest.mark.parametrize("link", [1e-3, 1e-9, 1e-14])
@pytest.mark.parametrize("form", [lambda flows: flows, xg.baseline], ids=["flows", "baseline"])
def test_a_location_that_hardly_trades(form, link):
    """A small open economy keeps (1 + theta) / (1 + 2 theta) of the gain from cheaper imports."""
    flows = matrix([[80, 20, link], [20, 280, 0], [link, 0, 1]])
    slope = xg.sensitivity(form(flows), "C", theta=4).cost_elasticity
    assert_allclose(slope.sel(exporter="A", importer="C"), -link * 5 / 9, rtol=link, atol=1e-15)


def test_the_worlds_gain_is_a_routes_share_of_spending(flows):
    """Hulten's theorem, which holds without deficits and tariffs."""
    flows = xg.rebase(flows, theta=5, deficits="balanced")
    slopes = xg.sensitivity(flows, flows.exporter, theta=5)
    assert_allclose(slopes.cost_elasticity, -flows / flows.sum(), rtol=1e-7)


def test_groups_are_weighted_as_in_summary(economy):
    world, theta = economy(5)
    groups = {"Pair": ["A", "C"], "One": "B"}
    slopes = xg.sensitivity(world, groups, theta=theta).productivity_elasticity
    assert slopes.dims == ("welfare_of", "sector", "location")
    result = xg.solve(world, a_hat={"C": np.exp(STEP)}, theta=theta, tol=1e-14)
    down, up = (xg.summary(result.isel(side=k), groups).Welfare / 100 for k in (0, 1))
    assert_allclose(slopes.sel(location="C").sum("sector"), (up - down) / 2e-5, rtol=1e-6)


@pytest.mark.parametrize("make", [xg.tutorial.synthetic_flows, xg.tutorial.synthetic_baseline])
def test_it_broadcasts_is_lazy_and_saves(make, no_compute, tmp_path):
    data = make()
    eager = xg.sensitivity(data, PACT, theta=[4, 6])
    alone = xg.sensitivity(data.sel(year=2020), PACT, theta=6)
    xr.testing.assert_allclose(eager.sel(year=2020, theta=6), alone)
    with no_compute():
        lazy = xg.sensitivity(data.chunk(year=1), PACT, theta=[4, 6])
    xg.save(lazy, tmp_path / "slopes.nc")
    with xg.open_archive(tmp_path / "slopes.nc") as opened:
        xr.testing.assert_allclose(opened.load(), eager)


@pytest.mark.parametrize("form", [lambda world: world.X.sum("sector"), lambda world: world])
def test_exports(economy, form, tmp_path):
    slopes = xg.sensitivity(form(economy(0)[0]), {"One": "A", "Two": ["B", "C"]}, theta=4)
    for by, name in [(None, "productivity_elasticity"), ("pair", "cost_elasticity")]:
        xg.export(slopes, tmp_path / f"{name}.csv", by=by)
        table = pd.read_csv(tmp_path / f"{name}.csv", index_col=slopes[name].dims)
        assert len(table) == slopes[name].size
        assert_allclose(table[name], slopes[name].to_series()[table.index])


def test_blas_gets_its_threads_back_though_users_leave_out_of_order():
    before, first, second = threadpool_info(), one_blas_thread(), one_blas_thread()
    first.__enter__()
    limited = threadpool_info()
    with second:
        first.__exit__(None, None, None)
        assert threadpool_info() == limited
    assert threadpool_info() == before


def test_absent_locations(world):
    first = world.isel(year=0)
    absent = first.exporter.values[first.isnull().all("importer")]
    gone, dropped = absent[0], first.drop_sel(exporter=absent, importer=absent)
    with pytest.warns(xg.DataWarning, match=f"left out there: '{gone}' in year 2000"):
        slopes = xg.sensitivity(world, {"Both": ["Avaria", gone], "Gone": gone}, theta=5)
    slopes = slopes.isel(year=0)
    assert slopes.status.values.tolist() == [0, 4]
    assert slopes.cost_elasticity.sel(welfare_of="Gone").isnull().all()
    expected = xg.sensitivity(dropped, "Avaria", theta=5).cost_elasticity.reindex_like(first)
    assert_allclose(slopes.cost_elasticity.sel(welfare_of="Both"), expected)


def test_bad_input(flows):
    for location, message in [("Avaira", "Did you mean 'Avaria'"), ([], "empty"), ({}, "empty")]:
        with pytest.raises(xg.InputError, match=message):
            xg.sensitivity(flows, location, theta=5)
    slopes = xg.sensitivity(flows, "Avaria", theta=[5, -1], errors="flag")
    assert slopes.status.values.tolist() == [0, 3]
    assert slopes.cost_elasticity.sel(theta=-1).isnull().all()


@pytest.mark.parametrize("size", [3, 300])
def test_a_system_without_a_solution_is_noticed(size):
    ones = np.ones((size, 1))
    with pytest.raises(linear.Unresolved):
        linear.solve_linear(lambda x: x - x.mean(axis=0), ones, ones)


def test_an_unsolved_system_gives_no_numbers(world, monkeypatch):
    monkeypatch.setattr(linear, "_by_elimination", lambda apply, b: b)
    with pytest.raises(xg.ConvergenceError, match=r"No derivatives \(year=2000\)"):
        xg.sensitivity(world, "Avaria", theta=5)
    slopes = xg.sensitivity(world, "Avaria", theta=5, errors="flag")
    assert (slopes.status == 1).all()
    assert slopes.cost_elasticity.isnull().all()
