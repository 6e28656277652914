"""Shocks whose values suggest that something else was meant."""

import numpy as np
import pytest

import xgravity as xg


def test_a_cost_ratio_given_as_a_partial_effect(flows):
    with pytest.warns(xg.DataWarning, match="Did you mean tau_hat=") as caught:
        xg.solve(flows, 1 + xg.shocks.border(flows, "Avaria", 0.1), theta=5)
    assert "domestic_shocks" not in str(caught[0].message)


def test_a_tariff_that_is_removed_twice(small_baseline):
    areas = [
        xg.shocks.free_trade(small_baseline, ["Avaria", "Corvia", x])
        for x in ("Brelund", "Dunmark")
    ]
    with pytest.warns(xg.DataWarning, match="into subsidies.*from '(Avaria|Corvia)'.*twice"):
        xg.solve(small_baseline, tariff_change=sum(areas), theta=5)
    rates = xg.solve(small_baseline, tariff_change=np.minimum(*areas), theta=5).tariff_prime
    assert rates.min() == rates.sel(importer="Avaria").max() == 0
    subsidy = xg.shocks.between(small_baseline, "Avaria", "Corvia", -0.1)
    xg.solve(xg.baseline(small_baseline.X), tariff_change=subsidy, theta=5)


@pytest.mark.parametrize(
    "shock",
    [
        lambda flows, x: {"a_hat": {"Avaria": x}},
        lambda flows, x: {"l_hat": {"Avaria": x, "Corvia": x}},
        lambda flows, x: {"tau_hat": 1 + xg.shocks.between(flows, "Avaria", "Corvia", x - 1)},
        lambda flows, x: {"change": xg.change.productivity(locations="Avaria", times=x)},
        lambda flows, x: {"change": xg.change.labour(times={"Avaria": x})},
    ],
)
def test_a_rate_of_growth_given_for_a_ratio(flows, shock):
    with pytest.warns(xg.DataWarning, match=r"fall of 98%\. For a rise of 2%, give 1\.02"):
        xg.solve(flows, **shock(flows, 0.02), theta=5, deficits="universal", errors="flag")
    for meant in (1.02, 0.98, 0.5):
        assert xg.solve(flows, **shock(flows, meant), theta=5).status == 0


@pytest.mark.filterwarnings("error::xgravity.DataWarning")
@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize("is_linked", [False, True])
def test_a_shock_together_with_the_closing_of_deficits(flows, small_baseline, is_linked, is_lazy):
    data = small_baseline if is_linked else flows
    data = data.chunk() if is_lazy else data
    options = {"theta": 5, "deficits": "balanced"}
    pact = xg.shocks.agreement(data, ["Avaria", "Corvia"], 0.1)
    for shock in (pact, xg.change.trade_effect(among=["Avaria", "Corvia"], add=0.1)):
        with pytest.warns(xg.DataWarning, match=r"mix the effect of the shock.*xg\.rebase"):
            xg.solve(data, shock, **options).compute()
    xg.solve(data, **options).compute()
    xg.rebase(data, pact, **options).compute()
    balanced = xg.rebase(data, **options)
    advised, constant = xg.solve(balanced, pact, **options), xg.solve(balanced, pact, theta=5)
    np.testing.assert_allclose(advised.W_hat, constant.W_hat, rtol=1e-9)
