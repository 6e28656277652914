"""Solving a baseline: the result's shape, sectors by label, awkward cells and refusals."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import METHODS, PACT, assert_same

PANEL = xg.tutorial.synthetic_baseline(16, 3)
WORLD = xg.tutorial.synthetic_baseline(4, 3, years=[2020]).squeeze("year", drop=True)
DUTY = xg.shocks.between(WORLD, "Avaria", "Corvia", 0.25)
THETA = {"Metals": 4.0, "Farming": 8.0, "Services": 5.0}

VARIABLES = {
    ("location",): """W_hat rw_hat nw_hat P_hat Y_hat E_hat Q_hat exports_hat imports_hat trade_hat
        domestic_hat xi_hat l_hat Y E Y_prime E_prime exports imports domestic spending
        spending_prime revenue revenue_prime value_added real_gdp_hat""",
    ("sector", "location"): """p_hat a_hat sector_P_hat sector_Y sector_Y_hat sector_Q_hat sector_E
        sector_E_hat employment_hat sector_value_added""",
    ("sector", "exporter", "importer"): "X X_hat X_prime tariff tariff_prime tariff_change",
    ("location", "input", "sector"): "inputs",
    (): "Xi_hat n_locations n_iter crit residual status",
}


def test_variables_dims_and_attributes():
    result = xg.solve(WORLD, tariff_change=DUTY, theta=THETA)
    dims = {name: dims for dims, names in VARIABLES.items() for name in names.split()}
    assert {name: array.dims for name, array in result.items()} == dims
    assert all(array.long_name for array in result.values())
    assert (result.model, result.shocks) == ("linked", "tariff_change")
    assert result.theta.to_series().to_dict() == THETA
    assert_allclose(result.tariff_prime, WORLD.tariff + DUTY)
    lean = xg.solve(WORLD, tariff_change=DUTY, theta=THETA, bilateral=False)
    assert_same(lean, result.drop_dims([*DUTY.dims, "input"]))


def test_flows_without_sectors_give_results_without_them(flows):
    world = xg.baseline(flows, tariff=0.1)
    result = xg.solve(world, tariff_change=xg.shocks.free_trade(world, PACT), theta=5)
    assert set(result.dims) == {"location", "exporter", "importer"}
    assert "sector" not in result.coords


@pytest.mark.parametrize("lazy", [False, True])
def test_each_problem_of_a_grid_is_solved_as_if_alone(lazy, no_compute):
    theta = pd.Series(THETA).rename_axis("sector").to_xarray() * xr.DataArray([1, 1.5], dims="draw")
    named = {
        "pact": {"tariff_change": xg.shocks.free_trade(PANEL, PACT)},
        "wall": {"partial": xg.shocks.border(PANEL, "Avaria", -0.5, sectors="Farming")},
        "boom": {"a_hat": {"Corvia": {"Metals": 1.2}}, "l_hat": {"Avaria": 1.1}},
    }
    with no_compute():
        data = PANEL.chunk(year=1, sector=2) if lazy else PANEL
        result = xg.solve(data, **xg.scenarios(named), theta=theta[::-1])
    assert result.X_prime.dims == ("scenario", "year", "draw", "sector", "exporter", "importer")
    assert all(bool(array.chunks) == lazy for array in result[["W_hat", "X_prime"]].values())
    result = result.compute()
    for name, shock in named.items():
        alone = xg.solve(PANEL, **shock, theta=theta.isel(draw=1))
        for variable in ("W_hat", "employment_hat", "X_prime"):
            assert_allclose(result[variable].sel(scenario=name, draw=1), alone[variable], rtol=1e-9)


def test_an_absent_location_is_as_if_it_were_left_out():
    world = PANEL.sel(year=2000)
    present = world.location[world.final.notnull().all("sector")].values
    assert len(present) == 15
    options = {"a_hat": {"Avaria": 1.1}, "theta": THETA}
    result = xg.solve(world, **options).drop_vars(["tariff", "tariff_prime"])
    fewer = world.sel(dict.fromkeys(["location", "exporter", "importer"], present))
    assert_same(result, xg.solve(fewer, **options)[list(result)].reindex_like(result))


def test_a_shock_that_names_some_sectors_leaves_the_rest_unchanged():
    in_farming = xg.shocks.between(WORLD, "Avaria", "Corvia", 0.25, sectors="Farming")
    expected = xg.solve(WORLD, tariff_change=in_farming, theta=4)
    assert (expected.tariff_prime != WORLD.tariff).sum() == 1
    for shock in (in_farming.sel(sector=["Farming"]), in_farming.sel(sector="Farming")):
        assert_same(xg.solve(WORLD, tariff_change=shock, theta=4), expected)


@pytest.mark.parametrize("method", METHODS)
def test_awkward_cells_are_valid_and_their_nan_does_not_spread(method):
    X, inputs = WORLD.X.copy(), 0.3 * WORLD.inputs
    X.loc["Metals", "Avaria"] = inputs.loc["Avaria", :, "Metals"] = 0  # makes none
    X.loc["Farming", :, "Brelund"] = inputs.loc["Brelund", "Farming"] = 0  # buys none
    X.loc["Metals", "Corvia", "Corvia"] = 0  # sells none at home
    inputs.loc["Corvia", "Metals"] *= 0.01
    inputs.loc["Corvia", :, "Metals"] *= 0.01
    inputs.loc["Avaria", "Metals"] *= 0.01
    inputs.loc["Brelund", :, "Farming"] *= 0.01
    inputs.loc["Dunmark", "Metals", "Farming"] = -1e-4
    world = xg.baseline(X, tariff=WORLD.tariff, inputs=inputs, uses_include_tariffs=True)
    theta = {"Metals": 65, "Farming": 1.45, "Services": 5}
    result = xg.solve(world, tariff_change=DUTY, theta=theta, method=method)
    for name, blank in {
        "p_hat": ("Metals", "Avaria"),
        "sector_P_hat": ("Farming", "Brelund"),
    }.items():
        assert list(result[name].to_series().loc[np.isnan].index) == [blank]
    assert result.drop_dims("sector").to_dataarray().notnull().all()
    assert result.X_prime.notnull().all()
    assert_allclose(xg.solve(xg.rebase(world, tariff_change=DUTY, theta=theta), theta=4).W_hat, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"flows": WORLD.X}, "tariff_change.*xg.baseline"),
        ({"flows": xg.solve(WORLD, theta=4, method="paper")}, "a result, not a baseline.*rebase"),
        ({"flows": WORLD.drop_vars("final")}, "both or neither"),
        ({"flows": WORLD.sel(sector=["Metals", "Farming"])}, "2 of its 3 sectors.*xg.aggregate"),
        ({"flows": WORLD.assign(tariff=2 * WORLD.tariff)}, "not an equilibrium.*% of world"),
        ({"flows": WORLD.assign(inputs=9 * WORLD.inputs)}, "negative value added"),
        ({"tariff_change": -5 * DUTY}, "-1.25 takes the rate from 'Avaria' to 'Corvia' in 'Met"),
        ({"tariff_change": DUTY.where(DUTY == 0, np.inf)}, "partial effect of -inf"),
        ({"tariff_change": DUTY.expand_dims(sector=["metals"])}, "Did you mean 'Metals'"),
        ({"partial": xg.shocks.free_trade(WORLD, PACT)}, "Pass it as tariff_change="),
        ({"theta": {"Metals": 4, "Farmin": 4}}, "lacks 2 sector.*'Farming', 'Services'.*'Farmin'"),
        ({"theta": THETA | {"Farming": 0}}, "Invalid theta: it is 0 in 'Farming'"),
        ({"psi": 1}, "leave psi at 0"),
        ({"c_hat": {"Avaria": 1.1}}, "Give a_hat= or l_hat="),
        ({"l_hat": {"Avaria": {"Metals": 1.1}}}, "l_hat cannot vary by 'sector'"),
        ({"deficits": "multiplicative"}, 'use "universal"'),
        ({"flows": xg.baseline(WORLD.X.sum("sector")), "theta": THETA}, "has no sectors"),
    ],
)
def test_invalid_arguments(arguments, message):
    with pytest.raises(xg.InputError, match=message):
        xg.solve(**{"flows": WORLD, "tariff_change": DUTY, "theta": 4} | arguments)


def test_final_spending_must_be_positive(paper_flows):
    world = xg.baseline(paper_flows.sel(year=[1960, 2000]))
    with pytest.raises(
        xg.InputError, match=r"\(year=1960\): the final spending of '...', '...' is"
    ):
        xg.solve(world, theta=5, psi=1.24)
    assert xg.solve(world, theta=5, psi=1.24, errors="flag").status.values.tolist() == [3, 0]


def test_an_invalid_problem_can_be_flagged():
    change = DUTY * xr.DataArray([1, -5], dims="draw")
    result = xg.solve(WORLD, tariff_change=change, theta=4, errors="flag")
    assert result.status.values.tolist() == [0, 3]
    assert result.W_hat.isnull().all("location").values.tolist() == [False, True]


def test_points_are_not_taken_for_rates_in_silence():
    with pytest.warns(xg.DataWarning, match="typically 25. Is it in percent"):
        xg.solve(WORLD, tariff_change=100 * DUTY, theta=4, errors="flag")


def test_sectors_under_another_name_are_pointed_out():
    theta = pd.Series(THETA).rename_axis("industry")
    with pytest.warns(xg.DataWarning, match=r"rename\(industry='sector'\)"):
        xg.solve(WORLD, theta=theta)


def test_inputs_are_neither_changed_nor_shared():
    world, duty = WORLD.copy(deep=True), DUTY.copy()
    uses = {"inputs": world.inputs, "final": world.final, "uses_include_tariffs": True}
    made = xg.baseline(world.X, tariff=world.tariff, **uses)
    options = {"tariff_change": duty, "theta": 4}
    for outcome in (made, xg.solve(world, **options), xg.rebase(world, **options)):
        for array in outcome.values():
            array.values[...] = 0
    assert world.identical(WORLD)
    assert duty.identical(DUTY)
