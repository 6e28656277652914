import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from xgravity import change

BLOC = change.group("Bloc", ["Avaria", "Brelund", "Corvia"])


def world(seed):
    return xg.tutorial.synthetic_baseline(5, 3, years=[2010], seed=seed).squeeze("year", drop=True)


def real_gdp(result):
    return 1 + xg.indicators(result, [BLOC]).real_gdp / 100


@pytest.mark.parametrize("seed", range(3))
def test_a_change_and_its_repeal_reverse_exactly(seed):
    rate, cost, gain = np.random.default_rng(seed).uniform([0.1, 1.1, 1.1], [0.5, 1.5, 1.5])
    data = world(seed)
    for before, psi in ((data, 0), (xg.baseline(data.X, tariff=data.tariff), 0.8)):
        there, back = (
            change.tariff(add=sign * rate)
            + change.trade_cost(exporters="Brelund", times=cost**sign)
            + change.productivity(locations="Avaria", sectors="Metals", times=gain**sign)
            for sign in (1, -1)
        )
        options = {"theta": 5, "psi": psi}
        if psi:  # Only a baseline with inputs keeps their shares through rebase.
            result = xg.solve(before, {"none": xg.Change(), "there": there}, **options)
            returned = xg.compare(result, "there").sel(scenario="none")
        else:
            returned = xg.solve(xg.rebase(before, there, **options), back, **options)
        first = real_gdp(xg.solve(before, there, **options))
        assert abs(first - 1).min() > 1e-4
        np.testing.assert_allclose(first * real_gdp(returned), 1, rtol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_small_shocks_move_it_as_hultens_theorem_says(seed):
    data, step = world(seed), 1e-5
    free = xg.rebase(data, change.tariff(to=0), theta=5)
    gain = change.productivity(locations="Avaria", sectors="Farming", times=1 + step)
    result = xg.solve(free, gain, theta=5)
    share = (result.sector_value_added / result.value_added).sel(
        location="Avaria", sector="Farming"
    )
    slopes = (real_gdp(result) - 1) / step
    np.testing.assert_allclose(slopes.sel(location="Avaria"), share, rtol=1e-4)
    np.testing.assert_allclose(slopes.drop_sel(location=["Avaria", "Bloc"]), 0, atol=1e-5)
    assert abs(result.W_hat - 1).min() / step > 1e-5
    weight = (
        result.value_added.sel(location="Avaria")
        / result.value_added.sel(location=list(BLOC)).sum()
    )
    np.testing.assert_allclose(slopes.sel(location="Bloc"), share * weight, rtol=1e-4)


def test_flows_give_what_a_baseline_of_them_gives():
    flows = xg.rebase(world(0).X.sum("sector"), theta=5, deficits="balanced")
    shock = change.trade_cost(times=1.4) + change.productivity(locations="Avaria", times=1.2)
    found = [xg.solve(data, shock, theta=5, psi=[0, 1.24]) for data in (flows, xg.baseline(flows))]
    xr.testing.assert_allclose(real_gdp(found[0]), real_gdp(found[1]))
    # With psi, real output falls with the supply of inputs, which adds nothing to GDP.
    assert (abs(found[0].Q_hat - real_gdp(found[0])).sel(psi=1.24) > 1e-3).all()


def test_a_comparison_is_no_ratio_of_indices():
    data, first = world(0), change.tariff(add=0.3)
    second = change.productivity(locations="Avaria", times=1.5)
    result = xg.solve(data, {"first": first, "both": first + second}, theta=5)
    expected = xg.solve(xg.rebase(data, first, theta=5), second, theta=5).real_gdp_hat
    found = xg.compare(result, "first").real_gdp_hat.sel(scenario="both")
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    assert abs(result.real_gdp_hat[1] / result.real_gdp_hat[0] - expected).max() > 1e-4
    with pytest.raises(xg.InputError, match="comparison needs the flows"):
        xg.table(xg.compare(result.drop_dims(["exporter", "importer"]), "first"), "real_gdp")
