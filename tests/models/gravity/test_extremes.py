"""Closed routes, odd economies and failures: right, or says why not."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import DEFICITS, METHODS, PACT, assert_equilibrium, assert_same, matrix

both_methods = pytest.mark.parametrize("method", METHODS)


@pytest.fixture
def balanced(flows):
    return xg.solve(flows, theta=5, psi=1, deficits="balanced").X_prime


@both_methods
@pytest.mark.parametrize("deficits", DEFICITS)
def test_one_pair_closed(flows, method, deficits):
    embargo = xg.shocks.agreement(flows, PACT[:2], -np.inf)
    result = xg.solve(flows, embargo, theta=5, psi=1, deficits=deficits, method=method)
    assert_equilibrium(result)
    assert result.X_prime.sel(exporter=PACT[0], importer=PACT[1]) == 0
    by_cost = xg.solve(flows, tau_hat=np.exp(-embargo), theta=5, psi=1, deficits=deficits)
    assert_same(by_cost.X_prime, result.X_prime, rtol=1e-8)


@both_methods
@pytest.mark.parametrize("deficits", DEFICITS)
@pytest.mark.parametrize("members", [PACT[:1], PACT])
def test_a_group_cut_off_keeps_its_income(balanced, method, deficits, members):
    wall = xg.shocks.border(balanced, members, -np.inf)
    result = xg.solve(balanced, wall, theta=5, psi=1, deficits=deficits, method=method)
    assert_equilibrium(result)
    inside = result.sel(location=members)
    assert_allclose(inside.Y_prime.sum(), inside.Y.sum(), rtol=1e-10)
    assert (inside.W_hat < 1).all()


@pytest.mark.parametrize("effect", [-30, -60, -300])
def test_a_nearly_closed_border_approaches_a_closed_one(balanced, effect):
    nearly, closed = (
        xg.solve(balanced, xg.shocks.border(balanced, PACT, size), theta=5, psi=1)
        for size in (effect, -np.inf)
    )
    assert_allclose(nearly.W_hat, closed.W_hat, rtol=1e-10)
    crossing = nearly.X_prime.where(nearly.partial < 0)
    assert_allclose(crossing.sel(exporter=PACT).sum(), crossing.sel(importer=PACT).sum(), rtol=1e-6)


@both_methods
@pytest.mark.parametrize(
    ("member", "reason"), [("B", "'B' cannot finance its trade deficit"), ("C", "'C' cannot earn")]
)
def test_a_location_cut_off_with_a_deficit_has_no_equilibrium(method, member, reason):
    flows = matrix([[90, 6, 2], [3, 30, 1], [5, 1, 20]]).expand_dims(year=[1990])
    wall = xg.shocks.border(flows, [member], -np.inf)
    with pytest.raises(xg.ConvergenceError, match=rf"\(year=1990\): {reason}") as error:
        xg.solve(flows, wall, theta=5, method=method)
    assert 'deficits="balanced"' in str(error.value)
    assert "remove deficits first" in str(error.value)
    assert xg.solve(flows, wall, theta=5, method=method, errors="flag").status == 2


def test_the_advice_for_an_embargo_answers_the_same_question(paper_flows):
    flows = paper_flows.sel(year=2000)
    embargo = xg.shocks.border(flows, ["IRN"], -np.inf)
    with pytest.raises(xg.ConvergenceError, match=r"'IRN' cannot earn.*xg.rebase") as error:
        xg.solve(flows, embargo, theta=5)
    assert "Try deficits" not in str(error.value)  # with which Iran would gain 8.8%
    result = xg.solve(xg.rebase(flows, theta=5, deficits="balanced"), embargo, theta=5)
    assert_allclose(result.W_hat.sel(location="IRN"), 1 - 0.039, atol=5e-4)


@both_methods
@pytest.mark.filterwarnings("ignore:a_hat is new over old")  # a fall of 80% is meant
def test_a_surplus_that_cannot_be_earned_is_not_negative_spending(method):
    flows = matrix([[100, 1], [30, 10]])
    with pytest.raises(xg.ConvergenceError, match="'B' cannot earn its trade surplus"):
        xg.solve(flows, a_hat={"B": 0.2}, theta=3, method=method)


@both_methods
@pytest.mark.parametrize("deficits", DEFICITS)
def test_a_location_that_never_traded(method, deficits):
    flows = matrix([[9, 2, 0], [1, 8, 0], [0, 0, 5]])
    pact = xg.shocks.agreement(flows, list("ABC"), 0.5)
    options = {"theta": 4, "psi": 1, "deficits": deficits, "method": method}
    result = xg.solve(flows, pact, a_hat={"C": 1.1}, **options)
    hermit = result.sel(location="C")
    assert_allclose([hermit.W_hat, hermit.Y_hat], [1.1, 1], rtol=1e-12)
    assert hermit[["exports_hat", "imports_hat", "trade_hat"]].isnull().to_dataarray().all()
    assert_allclose(result.W_hat[:2], xg.solve(flows[:2, :2], pact[:2, :2], **options).W_hat)


@both_methods
def test_a_location_that_only_imports(method):
    flows = matrix([[9, 2, 1], [1, 8, 1], [0, 0, 5]])
    pact = xg.shocks.agreement(flows, list("AC"), 0.5)
    result = xg.solve(flows, pact, theta=4, psi=1, method=method)
    assert_equilibrium(result)
    assert np.isnan(result.exports_hat.sel(location="C"))
    with pytest.raises(xg.ConvergenceError, match=r"'C' and the rest can flow only one way"):
        xg.solve(flows, pact, theta=4, deficits="balanced", method=method)


@pytest.mark.parametrize("deficits", DEFICITS)
def test_flows_spanning_fifteen_orders_of_magnitude(deficits):
    size = np.logspace(0, -15, 6)
    X = 0.02 * np.minimum.outer(size, size) * np.random.default_rng(0).uniform(0.8, 1.2, (6, 6))
    flows = matrix(X + np.diag(size))
    pact = xg.shocks.agreement(flows, list("AEF"), 1.0)
    assert_equilibrium(xg.solve(flows, pact, theta=5, psi=1, deficits=deficits))


@pytest.mark.filterwarnings("ignore:.*buy over 99.9% at home")
def test_trade_that_vanishes_beside_income_still_sets_prices():
    """With two locations, balanced trade requires (p_A / p_B)^(2 theta + 1) = exp(partial)."""
    flows = matrix([[1, 1e-15], [1e-15, 1]])
    prices = xg.solve(flows, xg.shocks.between(flows, "A", "B", 0.9), theta=4).p_hat
    assert_allclose(prices[0] / prices[1], np.exp(0.1), rtol=1e-10)


@both_methods
def test_too_few_iterations_report_the_residual(flows, method):
    options = {"a_hat": {"Avaria": 2}, "theta": 5, "max_iter": 3, "method": method}
    with pytest.raises(xg.ConvergenceError, match=r"after 3 iterations: the residual.*max_iter"):
        xg.solve(flows, **options)
    result = xg.solve(flows, **options, errors="flag")
    assert (result.status, result.n_iter) == (1, 3)
    assert result.residual > 1e-6
    assert result.X_prime.isnull().all()


@both_methods
def test_failures_leave_their_neighbours_exactly_as_they_are_alone(world, method):
    flows = xr.concat([world, world.isel(year=[0]).assign_coords(year=[2030]) * np.nan], "year")
    flows.loc[2020, "Avaria", "Brelund"] = -1
    shocks = xg.scenarios(
        {
            "fine": xg.shocks.agreement(flows, PACT, 0.5),
            "impossible": xg.shocks.border(flows, PACT, -np.inf),
            "invalid": {"a_hat": {"Avaria": -1}},
            "also fine": xg.shocks.border(flows, PACT, -0.2),
        }
    )
    result = xg.solve(flows, **shocks, theta=5, psi=1, errors="flag", method=method)
    assert result.status.values.tolist() == [[0, 0, 3, 4], [2, 2, 3, 4], [3, 3, 3, 4], [0, 0, 3, 4]]
    for name in ("W_hat", "X_prime", "Xi_hat"):
        assert result[name].where(result.status > 0).isnull().all()
    for scenario in ("fine", "also fine"):
        for year in (2000, 2010):
            shock = shocks.sel(scenario=scenario)
            alone = xg.solve(flows.sel(year=year), **shock, theta=5, psi=1, method=method)
            xr.testing.assert_identical(result.sel(scenario=scenario, year=year), alone)


def test_threads_change_nothing(world):
    shocks = xg.shocks.each_pair(world, 0.4).compute()
    one, three = (xg.solve(world, shocks, theta=[3, 6], threads=n) for n in (1, 3))
    xr.testing.assert_identical(one, three)
