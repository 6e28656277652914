"""The result's shape, and matching by label."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import PACT, assert_equilibrium, assert_same, matrix

BY_LOCATION = """p_hat P_hat rp_hat Y_hat E_hat Q_hat W_hat rw_hat nw_hat xi_hat c_hat a_hat l_hat
    Y E Y_prime E_prime exports_hat imports_hat trade_hat domestic_hat exports imports"""
BY_PAIR = "X X_hat X_prime partial"
BY_PROBLEM = "Xi_hat n_locations n_iter crit residual status"


def test_the_public_names():
    released = """ConvergenceError DataWarning InputError XGravityError __version__ conditional
        draws export interval open_archive plot read_flows read_pairs save scenarios shocks solve
        stata summary to_frame tutorial"""
    added = """add_domestic aggregate baseline compare decompose fitted_flows optimal_tariffs
        read_io rebase sensitivity table Change change assume gains_from_trade head_ries indicators
        open_study recover trade"""
    assert set(dir(xg)) == set(f"{released} {added}".split())
    assert all(getattr(xg, name) for name in dir(xg))
    assert issubclass(xg.InputError, ValueError)
    assert issubclass(xg.ConvergenceError, RuntimeError)


def test_variables_dims_and_attributes(world):
    shocks = xg.scenarios({"pact": xg.shocks.agreement(world, PACT, 0.5), "none": {}})
    result = xg.solve(world.T, **shocks, theta=5, psi=[0, 1])
    assert set(result) == set(f"{BY_LOCATION} {BY_PAIR} {BY_PROBLEM}".split())
    assert result.W_hat.dims == ("scenario", "year", "psi", "location")
    assert result.X_prime.dims == ("scenario", "year", "psi", "exporter", "importer")
    assert result.X.dims == ("year", "exporter", "importer")
    assert result.partial.dims == ("scenario", "exporter", "importer")
    assert result.n_locations.values.tolist() == [22, 24, 23]
    assert all(variable.long_name for variable in result.values())
    assert (result.theta.item(), result.psi.values.tolist()) == (5, [0, 1])
    assert result.status.flag_values.tolist() == [0, 1, 2, 3, 4]
    assert (
        result.status.flag_meanings == "converged not_converged no_equilibrium invalid_input empty"
    )
    assert result.attrs == {
        **{"deficits": "constant", "method": "auto", "tol": 1e-12, "shocks": "partial"},
        **{"model": "gravity", "xgravity_version": xg.__version__, "xgravity_format": 1},
    }
    assert (result.crit < 1e-12).all()
    assert (result.residual < 1e-11).all()


def test_without_bilateral_results(world):
    pact = xg.shocks.agreement(world, PACT, 0.5)
    lean = xg.solve(world, pact, theta=5, bilateral=False)
    xr.testing.assert_identical(lean, xg.solve(world, pact, theta=5).drop_dims(pact.dims))


def test_each_problem_of_a_grid_is_solved_as_if_alone(world):
    flows = xr.concat([world, world**0.8], pd.Index(["goods", "services"], name="sector"))
    theta = xr.DataArray([8.0, 3.0], {"sector": ["services", "goods"]})
    effect = xr.DataArray([0.6, 0.2, 0.4], {"year": [2020, 2000, 2010]})
    a_hat = {"Corvia": xr.DataArray([1.0, 1.2], {"boom": ["no", "yes"]})}
    pact = xg.shocks.agreement(flows, PACT, effect)
    result = xg.solve(flows, pact, a_hat=a_hat, theta=theta, psi=[0, 1])
    assert result.status.dims == ("year", "boom", "sector", "psi")
    chosen = result.sel(year=2020, boom="yes", sector="services", psi=1)
    pact = xg.shocks.agreement(flows, PACT, 0.6)
    alone = xg.solve(world.sel(year=2020) ** 0.8, pact, a_hat={"Corvia": 1.2}, theta=8, psi=1)
    assert_allclose(chosen.X_prime, alone.X_prime, rtol=1e-13)
    assert_equilibrium(chosen)


def test_an_absent_location_is_as_if_it_were_left_out(world):
    flows = world.sel(year=2000)
    present = flows.dropna("exporter", how="all").dropna("importer", how="all")
    absent = sorted(set(flows.exporter.values) - set(present.exporter.values))
    with pytest.warns(xg.DataWarning, match=f"no flows.*{absent[0]}"):
        result = xg.solve(flows, a_hat={"Avaria": 1.1, absent[0]: -5, absent[1]: np.nan}, theta=5)
    assert_same(result, xg.solve(present, a_hat={"Avaria": 1.1}, theta=5).reindex_like(result))


def test_a_shock_may_name_a_few_pairs_in_any_order(flows):
    few = xr.DataArray([[0.0], [-1.0]], {"importer": ["Dunmark", "Avaria"], "exporter": ["Corvia"]})
    result = xg.solve(flows, few, theta=5)
    ban = xg.shocks.between(flows, "Corvia", "Avaria", -1.0)
    xr.testing.assert_identical(result, xg.solve(flows, ban, theta=5))
    assert result.X_hat.loc["Corvia", "Avaria"] < 0.5 < result.X_hat.loc["Avaria", "Corvia"]


def test_every_form_of_a_shifter(flows):
    series = pd.Series({"Corvia": 1.1, "Avaria": 0.9})
    forms = series, series.astype("Float64"), series.rename_axis("location").to_xarray()
    for form in forms:
        expected = xg.solve(flows, l_hat=series.to_dict(), theta=5)
        xr.testing.assert_identical(xg.solve(flows, l_hat=form, theta=5), expected)


def test_c_hat_moves_prices_like_a_hat_but_leaves_welfare_unknown(flows):
    by_c, by_a = (xg.solve(flows, **{n: {"Avaria": 1.1}}, theta=5) for n in ("c_hat", "a_hat"))
    assert_same(by_c[["Q_hat", "X_prime", "c_hat"]], by_a[["Q_hat", "X_prime", "c_hat"]])
    assert by_c[["W_hat", "rw_hat", "nw_hat"]].to_dataarray().isnull().all()


@pytest.mark.filterwarnings("ignore::xgravity.DataWarning")
@pytest.mark.parametrize("bilateral", [True, False])
def test_inputs_are_neither_changed_nor_shared(flows, bilateral):
    flows[0, 1] = np.nan
    partial = xr.full_like(flows, 0.1).where(flows > 1)
    clean = xg.shocks.agreement(flows, PACT, 0.5)
    for shock in (partial, clean):
        before = flows.copy(), shock.copy()
        result = xg.solve(flows, shock, theta=5, bilateral=bilateral)
        for variable in result.values():
            variable.values[...] = 0
        assert flows.identical(before[0])
        assert shock.identical(before[1])


@pytest.mark.parametrize("dtype", [np.float32, np.int32, np.uint8])
def test_narrow_numbers_are_solved_in_double_precision(dtype):
    flows = matrix([[200, 90], [70, 250]])
    narrow = xg.solve(flows.astype(dtype), a_hat={"A": 1.1}, theta=5)
    xr.testing.assert_identical(narrow, xg.solve(flows, a_hat={"A": 1.1}, theta=5))


def test_no_problems_give_an_empty_result(world):
    none = world.isel(year=[])
    pact = xg.shocks.agreement(world, PACT, none.year / 4000)
    assert xg.solve(none, pact, theta=5).W_hat.shape == (0, 24)
    assert xg.solve(xg.baseline(none), tariff_change=pact, theta=5).W_hat.shape == (0, 24)
    with pytest.raises(xg.InputError, match="no problem to solve: partial has no labels on 'year'"):
        xg.solve(world.sel(year=2000, drop=True), pact, theta=5)


def test_missing_flows_count_as_zero_with_one_warning(world):
    world.loc[:, "Avaria", "Corvia"] = np.nan
    with pytest.warns(xg.DataWarning, match="3 missing flow.*from 'Avaria' to 'Corvia'") as caught:
        result = xg.solve(world, a_hat={"Avaria": 1.1}, theta=[4, 5])
    assert [warning.filename for warning in caught] == [__file__]
    world.loc[:, "Avaria", "Corvia"] = 0
    xr.testing.assert_identical(result, xg.solve(world, a_hat={"Avaria": 1.1}, theta=[4, 5]))


def test_nan_in_a_shock_means_no_change(flows):
    pact = xg.shocks.agreement(flows, PACT, 0.5)
    with pytest.warns(xg.DataWarning, match="partial has 546 NaN"):
        result = xg.solve(flows, pact.where(pact > 0), theta=5)
    xr.testing.assert_identical(result, xg.solve(flows, pact, theta=5))


def test_a_domestic_shock_is_dropped_unless_asked_for(flows):
    everywhere = xr.full_like(flows, 0.5)
    with pytest.warns(xg.DataWarning, match="24 shock.*domestic_shocks=True"):
        dropped = xg.solve(flows, everywhere, theta=5)
    assert_same(dropped, xg.solve(flows, everywhere - 0.5 * np.eye(24), theta=5))
    applied = xg.solve(flows, everywhere, theta=5, domestic_shocks=True)
    assert_allclose(applied.W_hat, np.exp(0.1))


def test_a_domestic_flow_of_zero_is_solved_with_a_warning():
    with pytest.warns(xg.DataWarning, match="exactly zero, such as 'B'"):
        result = xg.solve(matrix([[9, 2, 1], [2, 0, 1], [1, 1, 7]]), a_hat={"B": 1.1}, theta=5)
    assert_equilibrium(result)
    assert np.isnan(result.domestic_hat.sel(location="B"))


def test_one_years_flows_under_other_years_labels_are_pointed_out(world):
    pact = xg.shocks.agreement(world, PACT, world.year / 4000)
    with pytest.warns(xg.DataWarning, match="flows of 2000 are the baseline for every year"):
        xg.solve(world.sel(year=2000), pact, theta=5)
    assert xg.solve(world.sel(year=2000, drop=True), pact, theta=5).status.dims == ("year",)
