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
