"""Economies whose answer is known without a solver."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import DEFICITS, METHODS, PACT, assert_equilibrium, assert_same, matrix

pytestmark = pytest.mark.parametrize("method", METHODS)


@pytest.mark.parametrize("psi", [0, 1.24])
def test_world_autarky(flows, method, psi):
    closed = xg.shocks.agreement(flows, flows.exporter.values, -np.inf)
    result = xg.solve(flows, closed, theta=5, psi=psi, deficits="balanced", method=method)
    Y, E, domestic = flows.values.sum(1), flows.values.sum(0), flows.values.diagonal()
    assert_allclose(result.W_hat, Y / E * (domestic / E) ** ((1 + psi) / 5), rtol=1e-12)
    assert_allclose(result.X_prime, np.diag(Y), rtol=1e-12)


@pytest.mark.parametrize("deficits", DEFICITS)
@pytest.mark.parametrize("n", [2, 9])
def test_symmetric_world(method, deficits, n):
    flows = matrix(np.ones((n, n)) + 5 * np.eye(n))
    everyone = xg.shocks.agreement(flows, flows.exporter.values, 0.7)
    result = xg.solve(flows, everyone, theta=4, psi=1.5, deficits=deficits, method=method)
    real_price = ((6 + (n - 1) * np.exp(0.7)) / (5 + n)) ** (1 / 4)
    assert_allclose(result.rp_hat, real_price, rtol=1e-11)
    assert_allclose(result.W_hat, real_price**2.5, rtol=1e-11)
    assert_allclose(result.Q_hat, real_price**1.5, rtol=1e-11)


def test_frictionless_world(method):
    """All buy in the same proportions, so income is proportional to c^(theta/(1+theta+psi))."""
    Y, a_hat = np.array([1.0, 2.0, 7.0]), np.array([1.5, 1.0, 0.8])
    shock = dict(zip("ABC", a_hat, strict=True))
    result = xg.solve(matrix(np.outer(Y, Y) / 10), a_hat=shock, theta=3, psi=2, method=method)
    relative = a_hat ** (3 / 6)
    assert_allclose(result.Y_hat, relative * 10 / (Y @ relative), rtol=1e-10)


def test_one_location_alone(method):
    shocks = {"a_hat": {"A": 1.1}, "l_hat": {"A": 2}}
    result = xg.solve(matrix([[7]]), **shocks, theta=4, psi=1, method=method).isel(location=0)
    assert_allclose([result.Q_hat, result.W_hat, result.Y_hat], [2.2, 1.1, 1], rtol=1e-12)
    assert result[["exports_hat", "imports_hat", "trade_hat"]].isnull().to_dataarray().all()


def test_growth_everywhere_changes_no_nominal_flow(flows, method):
    growth = dict.fromkeys(flows.exporter.values, 1.25)
    result = xg.solve(flows, l_hat=growth, theta=5, psi=1, method=method)
    assert_allclose(result.X_prime, flows, rtol=1e-9)
    assert_allclose(result.Q_hat, 1.25, rtol=1e-9)
    assert_allclose([result.W_hat, result.rw_hat], 1, rtol=1e-9)
    assert_allclose(result.nw_hat, 0.8, rtol=1e-9)


def test_cheaper_delivery_is_the_same_as_productivity(flows, method):
    tau_hat = xr.ones_like(flows).where(flows.exporter != "Corvia", 1 / 1.2)
    by_cost = xg.solve(flows, tau_hat=tau_hat, theta=5, domestic_shocks=True, method=method)
    by_supply = xg.solve(flows, a_hat={"Corvia": 1.2}, theta=5, method=method)
    assert_same(by_cost[["W_hat", "X_prime"]], by_supply[["W_hat", "X_prime"]], rtol=1e-9)


def test_partial_and_tau_hat_multiply(flows, method):
    pact, wall = xg.shocks.agreement(flows, PACT, 0.5), xg.shocks.border(flows, PACT[:1], -0.3)
    both = xg.solve(flows, pact, tau_hat=np.exp(-wall / 5), theta=5, method=method)
    assert_equilibrium(both)
    assert_same(both.X_prime, xg.solve(flows, pact + wall, theta=5).X_prime, rtol=1e-9)


def test_what_each_treatment_does_to_deficits(flows, method):
    pact = xg.shocks.agreement(flows, PACT, 1.0)
    constant, universal, multiplicative, balanced = (
        xg.solve(flows, pact, theta=5, psi=1, deficits=name, method=method) for name in DEFICITS
    )
    assert_allclose(constant.E_prime - constant.Y_prime, constant.E - constant.Y, atol=1e-10)
    assert_allclose(constant.xi_hat, constant.E_hat / constant.Y_hat)
    assert constant.Xi_hat == multiplicative.Xi_hat == 1 != universal.Xi_hat
    assert_allclose(universal.E_hat, universal.Xi_hat * universal.Y_hat, rtol=1e-13)
    assert_allclose(multiplicative.E_hat, multiplicative.Y_hat, rtol=1e-13)
    assert_allclose(multiplicative.p_hat, universal.p_hat, rtol=1e-13)
    assert_allclose(balanced.X_prime.sum("importer"), balanced.X_prime.sum("exporter"), rtol=1e-9)


def test_xi_hat_moves_spending(flows, method):
    shock = {"xi_hat": {"Corvia": 1.05}, "deficits": "universal"}
    result = xg.solve(flows, **shock, theta=5, psi=1, method=method)
    ratio = result.E_hat / result.Y_hat / result.Xi_hat
    assert_allclose(ratio, np.where(result.location == "Corvia", 1.05, 1), rtol=1e-13)
    assert_equilibrium(result)
