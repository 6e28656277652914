"""Properties of every equilibrium, on seeded random economies."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xgravity as xg
from benchmarks import sweep
from tests.helpers import DEFICITS, assert_equilibrium, assert_same, matrix, seeded

treatments = st.sampled_from(DEFICITS)


@st.composite
def economies(draw):
    """Flows, two moderate shocks, and elasticities."""
    n, rng = draw(st.integers(2, 16)), np.random.default_rng(draw(st.integers(0, 2**32)))
    symmetric = rng.lognormal(0, 1, (n, n))
    X = (symmetric + symmetric.T) * rng.lognormal(0, 0.1, (n, n))
    X += np.diag(X.sum(axis=1) * rng.uniform(0.5, 4, n))
    first, second = (matrix(rng.uniform(-0.7, 0.7, (n, n)) * (1 - np.eye(n))) for _ in range(2))
    return matrix(X), first, second, {"theta": draw(st.floats(2, 12)), "psi": draw(st.floats(0, 3))}


@seeded
@given(economies(), st.sampled_from(DEFICITS[:3]))
def test_no_shock_gives_ones(economy, deficits):
    flows, _, _, elasticities = economy
    result = xg.solve(flows, **elasticities, deficits=deficits)
    for name in [name for name in result if name.endswith("_hat")]:
        assert_allclose(result[name], 1, rtol=1e-12)


@seeded
@given(economies(), treatments)
def test_both_methods_find_the_same_equilibrium(economy, deficits):
    flows, shock, _, options = economy
    options |= {"deficits": deficits, "a_hat": {"A": 1.2}, "l_hat": {"B": 0.9}}
    auto, paper = (xg.solve(flows, shock, **options, method=name) for name in ("auto", "paper"))
    assert_equilibrium(auto)
    assert_equilibrium(paper)
    assert_same(auto, paper, rtol=1e-8)


@seeded
@given(economies(), treatments)
def test_the_domestic_share_gives_the_real_price(economy, deficits):
    flows, shock, _, elasticities = economy
    result = xg.solve(flows, shock, **elasticities, deficits=deficits)
    share_hat = result.X_hat.values.diagonal() / result.E_hat
    assert_allclose(result.rp_hat, share_hat ** (-1 / elasticities["theta"]), rtol=1e-11)
    assert_allclose(result.Y_prime.sum(), flows.sum(), rtol=1e-11)


@seeded
@given(economies(), treatments)
def test_real_trade_is_deflated_by_the_sellers_or_buyers_price(economy, deficits):
    flows, shock, _, elasticities = economy
    result = xg.solve(flows, shock, **elasticities, deficits=deficits)
    abroad = 1 - np.eye(len(flows))
    old, new = flows.values * abroad, result.X_prime.values * abroad
    exports, imports = new.sum(1) / result.p_hat, new.sum(0) / result.P_hat
    assert_allclose(result.exports_hat, exports / old.sum(1), rtol=1e-10)
    assert_allclose(result.imports_hat, imports / old.sum(0), rtol=1e-10)
    assert_allclose(result.trade_hat, (exports + imports) / (old + old.T).sum(0), rtol=1e-10)
    assert_allclose(result.domestic_hat, result.X_hat.values.diagonal() / result.P_hat, rtol=1e-10)


@seeded
@given(economies(), treatments, st.integers(-100, 100), st.randoms())
def test_units_and_order_change_nothing(economy, deficits, magnitude, random):
    flows, shock, _, options = economy

    def shuffled(array):
        return array.isel({d: random.sample(range(n), n) for d, n in array.sizes.items()}).T

    plain = xg.solve(flows, shock, **options, deficits=deficits)
    other = xg.solve(
        shuffled(flows) * 10.0**magnitude, shuffled(shock), **options, deficits=deficits
    )
    hats = [name for name in plain if name.endswith("_hat")]
    assert_same(other[hats].reindex_like(plain), plain[hats])


@seeded
@given(economies())
def test_a_shock_is_undone_by_its_inverse(economy):
    flows, shock, _, elasticities = economy
    there = xg.solve(flows, shock, **elasticities)
    back = xg.solve(there.X_prime, -shock, **elasticities)
    assert_allclose(back.X_prime, flows, rtol=1e-9)
    assert_allclose(there.W_hat * back.W_hat, 1, rtol=1e-10)


@seeded
@given(economies(), st.sampled_from(["constant", "universal", "balanced"]))
def test_two_shocks_in_turn_equal_their_sum(economy, deficits):
    flows, first, second, options = economy
    options["deficits"] = deficits
    in_turn = xg.solve(xg.solve(flows, first, **options).X_prime, second, **options)
    assert_allclose(in_turn.X_prime, xg.solve(flows, first + second, **options).X_prime, rtol=1e-9)


def test_no_wrong_and_no_missed_equilibrium_in_a_sweep():
    verdicts, _ = sweep.sweep(range(300), most_locations=60, patience=3000)
    assert set(verdicts.values()) == {"right", "no_equilibrium"}


def test_the_articles_method_marks_no_wrong_answer_converged():
    verdicts, _ = sweep.sweep(range(80), 20, patience=0, method="paper", max_iter=3000)
    assert "right" in verdicts.values()
    assert "wrong" not in verdicts.values()


@pytest.mark.parametrize("name", ["p_hat", "P_hat", "Y_prime", "E_prime", "X_prime"])
def test_the_independent_check_notices_a_small_error(flows, name):
    result = xg.solve(flows, a_hat={"Avaria": 1.1}, theta=5, psi=1)
    result[name].values.flat[0] *= 1 + 1e-7
    with pytest.raises(AssertionError):
        assert_equilibrium(result)
