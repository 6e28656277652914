import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import PACT, assert_same, matrix


def assert_conditional(result):
    assert (result.status == 0).all()
    for dim in ("exporter", "importer"):
        assert_allclose(result.X_prime.sum(dim), result.X.sum(dim), rtol=1e-10)
    outward = result.outward_hat.rename(location="exporter")
    inward = result.inward_hat.rename(location="importer")
    gravity = np.exp(result.partial) * (outward * inward) ** result.theta
    xr.testing.assert_allclose(result.X_hat, gravity.transpose(*result.X_hat.dims), rtol=1e-12)


def test_income_and_expenditure_stay_fixed(world):
    result = xg.conditional(world, xg.shocks.border(world, PACT, -1), theta=4, reference="Dunmark")
    assert_conditional(result)
    assert (result.inward_hat.sel(location="Dunmark") == 1).all()
    assert result.inward_hat.dims == ("year", "location")


def test_flows_depend_on_neither_reference_nor_theta(flows):
    pact = xg.shocks.agreement(flows, PACT, 0.5)
    first = xg.conditional(flows, pact, theta=4, reference="Avaria")
    second = xg.conditional(flows, pact, theta=0.7, reference="Dunmark")
    assert_allclose(first.X_prime, second.X_prime, rtol=1e-10)


@pytest.mark.filterwarnings("ignore:.*buy over 99.9% at home")
def test_nearly_closed_economies_take_few_iterations(flows):
    closed = flows * (1 + 1e4 * np.eye(24))
    pact = xg.shocks.agreement(flows, PACT, 1)
    result = xg.conditional(closed, pact, theta=4, reference="Avaria")
    assert_conditional(result)
    assert result.n_iter < 40


def test_failures_are_reported_as_by_solve(world):
    flows = matrix([[90, 6], [3, 30]])
    wall = xg.shocks.border(flows, "B", -np.inf)
    with pytest.raises(xg.ConvergenceError, match=r"'B' cannot finance.*xg.rebase"):
        xg.conditional(flows, wall, theta=4, reference="A")
    assert xg.conditional(flows, wall, theta=4, reference="A", errors="flag").status == 2
    with pytest.raises(xg.InputError, match=r"\(year=2000\): the reference 'Orlith' is absent"):
        xg.conditional(world, theta=4, reference="Orlith")
    with pytest.raises(xg.InputError, match="Did you mean 'Avaria'"):
        xg.conditional(world, theta=4, reference="Avarya")


def test_lazy_inputs_give_a_lazy_result(world, no_compute):
    pact = xg.shocks.agreement(world, PACT, 0.5)
    with no_compute():
        lazy = xg.conditional(world.chunk(year=1), pact, theta=4, reference="Avaria")
    assert_same(lazy.compute(), xg.conditional(world, pact, theta=4, reference="Avaria"))
