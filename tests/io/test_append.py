import pickle

import dask
import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT


def solve(flows, names, **options):
    named = {
        "pact": xg.shocks.agreement(flows, PACT, 0.5),
        "a much longer name": xg.shocks.border(flows, PACT, -0.5),
        "boom": {"a_hat": {"Avaria": 1.1}},
        "cost": {"tau_hat": 1 + xg.shocks.border(flows, PACT, 0.1)},
        7: {},
    }
    shocks = xg.scenarios({name: named[name] for name in names})
    return xg.solve(flows, **shocks, **{"theta": 5} | options)


def assert_holds(path, expected):
    with xg.open_archive(path) as archive:
        assert set(archive) == set(expected)
        assert archive.attrs == expected.attrs
        for name in expected:
            xr.testing.assert_allclose(
                *xr.broadcast(archive[name], expected[name]), check_dim_order=False
            )


@pytest.mark.parametrize("lazy", [False, True])
def test_scenarios_appended_one_by_one_equal_one_call(world, tmp_path, lazy):
    names = ["pact", "boom", "a much longer name", "cost"]
    for name in names:
        xg.save(
            solve(world.chunk(year=1) if lazy else world, [name]),
            tmp_path / "a.nc",
            append="scenario",
        )
    assert_holds(tmp_path / "a.nc", solve(world, names))
    with xg.open_archive(tmp_path / "a.nc") as archive:
        assert archive.X.dims == ("year", "exporter", "importer")


def test_years_are_appended_by_label(world, tmp_path):
    names = ["pact", "boom"]
    xg.save(solve(world.sel(year=2000), names), tmp_path / "a.nc")
    xg.save(solve(world[1:, ::-1], names[::-1]), tmp_path / "a.nc", append="year")
    assert_holds(tmp_path / "a.nc", solve(world, names))


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        (lambda X: solve(X, ["boom", "pact"]), "already has the scenario 'pact'"),
        (
            lambda X: solve(X[:, 1:, 1:].fillna(1).reindex_like(X, fill_value=1), ["boom"]),
            "other baseline",
        ),
        (lambda X: solve(X[:, :-1, :-1], ["boom"]), r"other locations \(only the archive has 'Xan"),
        (lambda X: solve(X[:2], ["boom"]), "other labels on 'year'"),
        (lambda X: solve(X, ["boom"], deficits="universal"), "other deficits.*'universal'"),
        (lambda X: solve(X, ["boom"], theta=6), r"other theta \(6.0 in the result, 5.0 in the"),
        (lambda X: solve(X, ["boom"], psi=[0, 1]), "only the result has 'psi'"),
        (lambda X: solve(X, ["boom"], bilateral=False), "bilateral="),
        (lambda X: solve(X, ["boom"]).drop_vars("Q_hat"), "only the archive has 'Q_hat'"),
        (lambda X: solve(X, [7]), "other kinds of label"),
        (lambda X: xg.solve(X, theta=5), "the result has no such dim"),
    ],
)
def test_what_does_not_fit_is_refused(world, tmp_path, addition, message):
    path = tmp_path / "a.nc"
    xg.save(solve(world, ["pact"]), path)
    before = path.read_bytes()
    with pytest.raises(xg.InputError, match=message):
        xg.save(addition(world), path, append="scenario")
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def welfare(flows, name):
    return solve(flows, [name], bilateral=False)[["W_hat", "status"]]


def rerouted(world):
    """Other flows with the same domestic sales, exports and imports."""
    cycle = xr.zeros_like(world)
    cycle[:, 2:4, 4:6] = 1e-3 * world[1, 2:4, 4:6].min().item() * np.array([[1, -1], [-1, 1]])
    assert (cycle != 0).any()
    return world + cycle.where(world.year == 2010, 0)


@pytest.mark.parametrize(
    "prepare",
    [
        welfare,
        lambda flows, name: welfare(flows.chunk(year=1), name),
        lambda flows, name: welfare(flows.chunk(year=1), name).compute(),
        lambda flows, name: welfare(flows, name).sel(year=2010, location=PACT),
        lambda flows, name: welfare(flows, name).isel(year=[1, 0]).squeeze("scenario"),
        lambda flows, name: 100 * (solve(flows, [name], theta=[4, 5], psi=[0, 1]).W_hat - 1),
    ],
)
def test_another_baseline_is_refused_whatever_was_saved(world, tmp_path, prepare):
    path = tmp_path / "a.nc"
    xg.save(prepare(world, "pact"), path)
    xg.save(prepare(world[:, ::-1] * (1 + 1e-15), "boom"), path, append="scenario")
    for other in (rerouted(world), world.rename(exporter="importer", importer="exporter")):
        with pytest.raises(xg.InputError, match=r"other baselines \(their checksum.*expand_dims"):
            xg.save(prepare(other, "cost"), path, append="scenario")


def test_a_baseline_is_known_however_its_years_came_together(world, tmp_path):
    path, copy = tmp_path / "a.nc", tmp_path / "copy.nc"
    xg.save(welfare(world, "pact").sel(year=2000), path)
    xg.save(welfare(world.sel(year=2010), "pact"), path, append="year")
    with xg.open_archive(path) as archive:
        xg.save(archive, copy)
    with pytest.raises(xg.InputError, match="other baselines"):
        xg.save(welfare(rerouted(world)[:2], "boom"), copy, append="scenario")
    xg.save(welfare(world, "boom").sel(year=[2010, 2000]), copy, append="scenario")


@pytest.mark.parametrize("label", ["assign_coords", "expand_dims"])
def test_a_label_of_the_flows_brings_its_own_baseline(flows, tmp_path, label):
    for source, scale in {"old": 1, "new": 2}.items():
        labelled = getattr(flows * scale, label)(source=[source] if "dims" in label else source)
        xg.save(solve(labelled, ["pact"])[["W_hat", "Y"]], tmp_path / "a.nc", append="source")
    with xg.open_archive(tmp_path / "a.nc") as archive:
        np.testing.assert_allclose(archive.Y.sel(source="new"), 2 * archive.Y.sel(source="old"))


def test_an_unknown_baseline_is_no_obstacle(world, tmp_path):
    path = tmp_path / "a.nc"
    world.to_netcdf(tmp_path / "flows.nc")
    with xr.open_dataarray(tmp_path / "flows.nc", chunks={}) as flows:
        computed = welfare(flows, "pact").compute()
    (tmp_path / "flows.nc").unlink()
    xg.save(computed, path)
    xg.save(welfare(world, "boom"), path, append="scenario")
    unpickled = pickle.loads(pickle.dumps(welfare(world.chunk(), "cost").compute()))
    xg.save(unpickled, path, append="scenario")
    with pytest.raises(xg.InputError, match="other baselines"):
        xg.save(welfare(2 * world, "a much longer name"), path, append="scenario")


def test_a_failed_problem_leaves_the_archive_unextended(world, tmp_path):
    path = tmp_path / "a.nc"
    xg.save(solve(world, ["pact"]), path)
    before = path.read_bytes()
    shocks = xg.scenarios({"wall": xg.shocks.border(world, PACT, -np.inf)})
    with pytest.raises(xg.ConvergenceError):
        xg.save(xg.solve(world.chunk(), **shocks, theta=5), path, append="scenario")
    assert path.read_bytes() == before


@pytest.mark.parametrize("scheduler", ["threads", "sync"])
def test_a_lazy_baseline_is_computed_once(tmp_path, solved, scheduler):
    def study(flows, name):
        return solve(xg.rebase(flows, theta=5, deficits="balanced"), [name])

    flows, path = xg.tutorial.synthetic_flows(5, [2000, 2010]), tmp_path / "a.nc"
    xg.save(study(flows, "pact"), path)
    solved.clear()
    with dask.config.set(scheduler=scheduler):
        xg.save(study(flows.chunk(year=1), "boom"), path, append="scenario")
    assert solved == [1] * 4  # a baseline and a scenario for each year
    assert_holds(path, solve(xg.rebase(flows, theta=5, deficits="balanced"), ["pact", "boom"]))


def test_a_lazy_baseline_that_differs_in_its_last_year_leaves_nothing_behind(world, tmp_path):
    path = tmp_path / "a.nc"
    xg.save(solve(world, ["pact"]), path)
    before = path.read_bytes()
    other = world.where(world.year < 2020, 2 * world).chunk(year=1)
    with pytest.raises(xg.InputError, match="other baselines"):
        xg.save(solve(other, ["boom"]), path, append="scenario", resume=True)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_lazy_shock_is_held_once_until_it_differs(world, tmp_path):
    path = tmp_path / "a.nc"
    for year, effect in {2000: 0.5, 2010: 0.5, 2020: 0.1}.items():
        pact = xg.shocks.agreement(world, PACT, effect)
        xg.save(xg.solve(world.sel(year=[year]).chunk(), pact, theta=5), path, append="year")
        with xg.open_archive(path) as archive:
            largest = archive.partial.max(["exporter", "importer"]).values.tolist()
        assert largest == ([0.5, 0.5, 0.1] if year == 2020 else 0.5)


def test_a_scenario_without_a_description_gets_an_empty_one(flows, tmp_path):
    path = tmp_path / "a.nc"
    xg.save(solve(flows, ["pact"]), path)
    for name in ("boom", "cost"):
        described = solve(flows, [name]).squeeze("scenario").assign_coords(description=f"A {name}")
        xg.save(described, path, append="scenario")
    with xg.open_archive(path) as archive:
        assert archive.description.values.tolist() == ["", "A boom", "A cost"]


def test_later_results_are_left_out_and_absent_transfers_are_zero(flows, tmp_path):
    path = tmp_path / "a.nc"
    xg.save(solve(flows, ["pact"]).drop_vars("real_gdp_hat", errors="ignore"), path)
    new = solve(flows, ["boom"])
    xg.save(new.assign(real_gdp_hat=new.Q_hat, transfer=new.Y_prime), path, append="scenario")
    with xg.open_archive(path) as archive:
        assert "real_gdp_hat" not in archive
        np.testing.assert_array_equal(archive.transfer, [0 * new.Y, new.Y_prime[0]])
