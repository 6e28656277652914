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


def test_a_failed_problem_leaves_the_archive_unextended(world, tmp_path):
    path = tmp_path / "a.nc"
    xg.save(solve(world, ["pact"]), path)
    before = path.read_bytes()
    shocks = xg.scenarios({"wall": xg.shocks.border(world, PACT, -np.inf)})
    with pytest.raises(xg.ConvergenceError):
        xg.save(xg.solve(world.chunk(), **shocks, theta=5), path, append="scenario")
    assert path.read_bytes() == before
