"""Properties of every equilibrium with tariffs, sectors and inputs, on seeded random economies."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import METHODS, PACT, assert_same, seeded

quick = settings(seeded, max_examples=10)
treatments = st.sampled_from(["constant", "universal", "balanced"])
seeds = st.integers(0, 2**32)


def random_world(rng, n_sectors=None):
    n, n_sectors = rng.integers(2, 8), n_sectors or rng.integers(2, 6)
    world = xg.tutorial.synthetic_baseline(int(n), int(n_sectors), [2020], rng.integers(2**32))
    return world.squeeze("year", drop=True)


def random_shock(world, rng, low, high):
    abroad = world.exporter != world.importer
    return (world.X.copy(data=rng.uniform(low, high, world.X.shape)) * abroad).rename(None)


@st.composite
def economies(draw):
    """A baseline, shocks to trade, and ``theta`` by sector."""
    rng = np.random.default_rng(draw(seeds))
    world = random_world(rng)
    shocks = {
        "partial": random_shock(world, rng, -0.5, 0.5),
        "tariff_change": random_shock(world, rng, -0.1, 0.25),
    }
    return world, shocks, world.sector.copy(data=rng.uniform(2, 9, world.sizes["sector"]))


def supply_shocks(world):
    return {"a_hat": {"Avaria": {world.sector.item(0): 1.2}}, "l_hat": {"Brelund": 0.9}}


def log_real_wage(world, theta, home_share_hat):
    """From the changes in shares of spending at home, over (sector, location)."""
    gamma = world.inputs.values / world.X.sum("importer").values.T[:, None, :]
    alpha = (world.final / world.final.sum("sector")).values
    leontief = np.linalg.inv(np.eye(len(theta)) - gamma.swapaxes(1, 2))
    return -np.einsum("is,isk,ki->i", alpha, leontief, np.log(home_share_hat) / theta[:, None])


@quick
@given(economies(), st.sampled_from(["constant", "universal"]), st.sampled_from(METHODS))
def test_no_shock_gives_ones(economy, deficits, method):
    world, _, theta = economy
    result = xg.solve(world, theta=theta, deficits=deficits, method=method)
    for name in [name for name in result if name.endswith("_hat")]:
        assert_allclose(result[name], 1, rtol=1e-12, err_msg=name)


@quick
@given(seeds, treatments, st.sampled_from([0, 0.4, 1.24]))
def test_one_sector_without_tariffs_is_the_articles_model(seed, deficits, psi):
    rng = np.random.default_rng(seed)
    world = random_world(rng, 1).squeeze(["sector", "input"], drop=True)
    options = {"theta": rng.uniform(2, 9), "psi": psi, "deficits": deficits}
    options |= {"a_hat": {"Avaria": 1.2}, "l_hat": {"Brelund": 0.9}}
    if deficits == "universal":
        options["xi_hat"] = {"Avaria": 1.02}
    partial = random_shock(world, rng, -0.5, 0.5)
    article, linked = (xg.solve(x, partial, **options) for x in (world.X, xg.baseline(world.X)))
    shared = set(article) & set(linked) - {"residual"}
    if psi:
        shared.remove("W_hat")  # real gross expenditure there, and real final spending here
    assert shared >= {"p_hat", "P_hat", "rw_hat", "X_prime", "Q_hat", "exports_hat"}
    assert_same(article[sorted(shared)], linked[sorted(shared)])


def test_the_two_models_differ_in_welfare_only_with_both_psi_and_deficits(flows):
    def gap(flows):
        pact = xg.shocks.agreement(flows, PACT, 0.5)
        article, linked = (xg.solve(x, pact, theta=5, psi=1) for x in (flows, xg.baseline(flows)))
        return abs(article.W_hat - linked.W_hat).max()

    assert gap(xg.rebase(flows, theta=5, psi=1, deficits="balanced")) < 1e-11 < 1e-5 < gap(flows)


@quick
@given(economies(), treatments)
def test_both_methods_find_the_same_equilibrium(economy, deficits):
    world, shocks, theta = economy
    options = shocks | supply_shocks(world) | {"theta": theta, "deficits": deficits}
    auto, plain = (xg.solve(world, **options, method=method) for method in METHODS)
    assert_same(auto, plain, rtol=1e-8)


@quick
@given(economies(), treatments)
def test_splitting_a_sector_in_two_changes_nothing(economy, deficits):
    world, shocks, theta = economy
    labels = [*world.sector.values, "Other half"]
    at = [*range(world.sizes["sector"]), 0]
    part = xr.DataArray([0.5, *[1] * (len(at) - 2), 0.5], {"sector": labels})

    def split(array):
        dims = [dim for dim in ("sector", "input") if dim in array.dims]
        return array.isel(dict.fromkeys(dims, at)).assign_coords(dict.fromkeys(dims, labels))

    halves = xg.baseline(
        split(world.X) * part,
        tariff=split(world.tariff),
        inputs=split(world.inputs) * part * part.rename(sector="input"),
        uses_include_tariffs=True,
    )
    whole = xg.solve(world, **shocks, theta=theta, deficits=deficits)
    shocks = {name: split(shock) for name, shock in shocks.items()}
    parts = xg.solve(halves, **shocks, theta=split(theta), deficits=deficits)
    assert_same(*(result.drop_dims(["sector", "input"]) for result in (whole, parts)), rtol=1e-9)
    assert_allclose(parts.X_prime, split(whole.X_prime) * part, rtol=1e-9)


@quick
@given(economies())
def test_the_inverse_shock_leads_back(economy):
    world, shocks, theta = economy
    inverse = {name: -shock for name, shock in shocks.items()}
    moved = xg.rebase(world, **shocks, l_hat={"Avaria": 1.25}, theta=theta)
    back = xg.rebase(moved, **inverse, l_hat={"Avaria": 0.8}, theta=theta)
    xr.testing.assert_allclose(back, world, rtol=1e-9, atol=1e-15)
    there, home = xg.solve(world, **shocks, theta=theta), xg.rebase(world, **shocks, theta=theta)
    assert_allclose(there.W_hat * xg.solve(home, **inverse, theta=theta).W_hat, 1, rtol=1e-9)


@quick
@given(economies(), treatments)
def test_spending_is_value_added_revenue_and_the_deficit(economy, deficits):
    world, shocks, theta = economy
    result = xg.solve(world, **shocks, **supply_shocks(world), theta=theta, deficits=deficits)
    X, wages = result.X_prime.values, result.nw_hat * result.l_hat * result.value_added
    revenue = (X * (world.tariff + shocks["tariff_change"]).values).sum(axis=(0, 1))
    deficit = X.sum(axis=(0, 1)) - X.sum(axis=(0, 2))
    assert_allclose(result.revenue_prime, revenue, rtol=1e-9)
    assert_allclose(result.spending_prime, wages + revenue + deficit, rtol=1e-9)
    assert_allclose(wages.sum(), result.value_added.sum(), rtol=1e-11)
    jobs = (result.employment_hat * result.sector_value_added).sum("sector") / result.value_added
    assert_allclose(jobs, result.l_hat, rtol=1e-9)
    if deficits != "universal":
        before = (result.imports - result.exports) * (deficits == "constant")
        assert_allclose(deficit, before, atol=1e-9 * float(wages.max()))


@quick
@given(economies(), treatments)
def test_shares_at_home_give_the_real_wage(economy, deficits):
    world, shocks, theta = economy
    result = xg.solve(world, **shocks, theta=theta, deficits=deficits)
    home_share_hat = np.einsum("sii->si", result.X_hat) / result.sector_E_hat.values
    expected = log_real_wage(world, theta.values, home_share_hat)
    assert_allclose(np.log(result.rw_hat), expected, atol=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_autarky_has_a_closed_form(seed):
    world = xg.rebase(random_world(np.random.default_rng(seed)), theta=4, deficits="balanced")
    everyone = world.location.values
    result = xg.solve(world, xg.shocks.between(world, everyone, everyone, -np.inf), theta=4)
    home_share = np.einsum("sii->si", world.X) / result.sector_E.values
    expected = log_real_wage(world, np.full(len(home_share), 4.0), 1 / home_share)
    assert_allclose(np.log(result.rw_hat), expected, atol=1e-10)
