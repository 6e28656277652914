"""The full model through `solve` and `rebase`: its results, sweeps, panels and laziness."""

import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import assert_same
from xgravity import change
from xgravity.labelled.execution import block

EXTRAS = {"export_tax": True, "by_use": True, "emissions": True}
SHORT_RUN = {"sector_mobility": 0.5, "value_added_elasticity": 0.5, "input_elasticity": 0.3}
SHORT_RUN |= {"final_elasticity": 0.9, "scale_elasticity": {"Metals": 0.05}}
DUTY = change.tariff(importers="Corvia", add=0.2)
TAX = change.export_tax(exporters="Avaria", add=0.2)
PRICE = change.carbon_price(locations=["Avaria", "Brelund"], add=80, border=True, rebate="Metals")
SHARED = change.shared_burden(["Avaria", "Dunmark"])

OF_TAXES = "export_tax export_tax_prime export_tax_revenue export_tax_revenue_prime"


def made(n=4, years=(2010,), **extras):
    return xg.tutorial.synthetic_baseline(n, 3, years, **extras).squeeze()


@pytest.fixture
def is_general(monkeypatch):
    """Whether each stack went to the general solver."""
    seen, solve_stack = [], block.solve_stack

    def watching(solver, problems, status, *others):
        seen.append(problems.features is not None)
        return solve_stack(solver, problems, status, *others)

    monkeypatch.setattr(block, "solve_stack", watching)
    return seen


@pytest.mark.parametrize(
    ("extras", "assumed", "rules", "names", "needs_general"),
    [
        ({}, {"sector_mobility": np.inf, "input_elasticity": 1}, DUTY, "", False),
        ({"emissions": True}, {}, DUTY, "emissions emissions_prime", False),
        ({"export_tax": True}, {}, DUTY, OF_TAXES, True),
        ({}, {}, DUTY + TAX, f"{OF_TAXES} export_tax_change", True),
        ({}, {}, DUTY + SHARED, "transfer", True),
        ({}, {"sector_mobility": 2}, DUTY, "sector_wage_hat", True),
        ({}, {"scale_elasticity": 0.1}, DUTY, "", True),
        ({}, {"input_elasticity": 0.5}, DUTY, "inputs_prime final_prime", True),
        ({"by_use": True}, {"input_elasticity": 0.5}, DUTY, "uses uses_prime", True),
        (
            {"emissions": True},
            {},
            DUTY + PRICE,
            "emissions emissions_prime carbon_revenue_prime carbon_charge_prime",
            True,
        ),
    ],
)
def test_a_feature_brings_only_its_own_results(
    is_general, extras, assumed, rules, names, needs_general
):
    usual = xg.solve(made(), DUTY, theta=5)
    result = xg.solve(xg.assume(made(**extras), **assumed), rules, theta=5)
    assert set(result) - set(usual) == set(names.split())
    assert is_general == [False, needs_general]
    assert result.attrs["xgravity_format"] == (3 if needs_general else 2)
    assert {name: result[name].values.flat[0] for name in assumed} == assumed


def test_without_pairs_no_large_result_is_built():
    world = xg.assume(made(**EXTRAS), **SHORT_RUN)
    whole, small = (xg.solve(world, TAX + PRICE, theta=5, bilateral=b) for b in (True, False))
    assert set(small.dims) == {"sector", "location"}
    assert_same(small, whole[list(small)])


@pytest.mark.parametrize("by_use", [False, True])
def test_no_change_changes_nothing(by_use):
    world = xg.assume(made(**EXTRAS | {"by_use": by_use}), **SHORT_RUN)
    result = xg.solve(world, theta=5)
    for name in ("X", "revenue", "export_tax_revenue", "emissions", "uses" if by_use else "inputs"):
        np.testing.assert_allclose(result[f"{name}_prime"], result[name], rtol=1e-11)
        assert name not in world or not np.shares_memory(result[name], world[name])


def test_emissions_are_the_same_on_either_solver():
    world = made(emissions=True)
    fast = xg.solve(world, DUTY, theta=5)
    general = xg.solve(world, DUTY + change.carbon_price(add=0), theta=5)
    assert_same(fast.reset_coords(drop=True), general[list(fast)].reset_coords(drop=True), 1e-9)


def test_each_value_of_a_sweep_and_each_draw_is_its_own_problem():
    sigma = xr.DataArray([0.4, 1.0, 1.5], {"draw": [7, 8, 9]})
    world = xg.assume(made(), sector_mobility=[0, np.inf], value_added_elasticity=sigma)
    result = xg.solve(world, DUTY, theta=4 + sigma)
    assert result.W_hat.dims == ("draw", "sector_mobility", "location")
    for kappa in (0, np.inf):
        for draw, value in sigma.to_series().items():
            own = xg.assume(made(), sector_mobility=kappa, value_added_elasticity=value)
            one = result.sel(draw=draw, sector_mobility=kappa)
            assert one.value_added_elasticity == value
            np.testing.assert_allclose(one.W_hat, xg.solve(own, DUTY, theta=4 + value).W_hat, 1e-10)


@pytest.mark.parametrize(
    ("dim", "message"),
    [("export_tax", "has the name of a result"), ("input_elasticity", "does not assume those")],
)
def test_a_sweep_cannot_pass_for_a_result_or_a_parameter(dim, message):
    with pytest.raises(xg.InputError, match=message):
        xg.solve(made(), change.export_tax(add=change.sweep(**{dim: [0.1, 0.2]})), theta=5)


def test_the_charges_on_carbon_are_those_of_the_rules():
    world = made(emissions=True)
    low = change.carbon_price(locations="Corvia", add=change.sweep(carbon_price=[30]))
    result = xg.solve(world, PRICE + low, theta=5).squeeze()
    price = xr.DataArray([80.0, 80, 30, 0], {"location": world.location})
    sold, bought = (price.rename(location=side) for side in ("exporter", "importer"))
    rebated = (world.sector == "Metals") & (sold == 80)
    at_origin = xr.where(rebated, np.minimum(sold, bought), sold)
    at_border = (bought - at_origin).clip(0) * (bought == 80)

    made_by = result[["emissions", "sector_Y", "p_hat"]].rename(location="exporter")
    intensity = made_by.emissions / made_by.sector_Y
    emitted = intensity * result.X_prime / (made_by.p_hat + at_origin * intensity)
    revenue = (at_origin * emitted).sum(["sector", "importer"]).values
    revenue += (at_border * emitted).sum(["sector", "exporter"]).values
    np.testing.assert_allclose(result.carbon_revenue_prime, revenue, rtol=1e-10)


def test_scenarios_do_not_borrow_each_others_features():
    world = made(**EXTRAS)
    named = {"none": xg.Change(), "tax": TAX, "border": PRICE, "shared": DUTY + SHARED}
    named["price"] = change.carbon_price(locations="Avaria", sectors="Farming", add=80)
    together = xg.solve(world, named, theta=5)
    for name, rules in named.items():
        alone = xg.solve(world, rules, theta=5)
        np.testing.assert_allclose(together.X_prime.sel(scenario=name), alone.X_prime, 1e-10)


def test_a_panel_gives_what_each_year_gives_without_its_absent_locations():
    panel = xg.assume(made(15, (2000, 2010), **EXTRAS), **SHORT_RUN)
    rules = TAX + PRICE + SHARED
    first = xg.solve(panel, rules, theta=5).sel(year=2000)
    present = first.location.values[first.Y.notnull()]
    assert len(present) == 14
    kept = dict.fromkeys(("location", "exporter", "importer"), present)
    alone = xg.solve(panel.sel(year=2000).sel(kept).drop_attrs(), rules, theta=5)
    assert_same(first.sel(kept), alone, 1e-9)
    for name in ("transfer", "emissions", "emissions_prime", "export_tax_revenue"):
        assert first[name].drop_sel(location=present).isnull().all()


def test_lazy_results_equal_eager_ones(no_compute):
    panel = made(4, (2000, 2010), **EXTRAS)
    assumed = {"sector_mobility": [0, np.inf], "input_elasticity": 0.2 + 0.1 * (panel.year > 2000)}
    named = {"all": TAX + PRICE + SHARED, "duty": DUTY}
    with no_compute():
        world = xg.assume(panel, **assumed).chunk(year=1)
        lazy, moved = xg.solve(world, named, theta=5), xg.rebase(world, TAX, theta=5)
    assert_same(lazy.compute(), xg.solve(xg.assume(panel, **assumed), named, theta=5))
    xr.testing.assert_allclose(moved, xg.rebase(xg.assume(panel, **assumed), TAX, theta=5))


def test_dask_tells_features_apart():
    world = made(4, (2000, 2010), **EXTRAS).chunk(year=1)
    calls = [(world, PRICE), (world, change.carbon_price(locations=["Avaria", "Brelund"], add=80))]
    calls += [(xg.assume(world, sector_mobility=kappa), PRICE) for kappa in (0, 1)]
    assert len({xg.solve(*call, theta=5).W_hat.data.name for call in calls}) == len(calls)


@pytest.mark.parametrize("by_use", [False, True])
@pytest.mark.parametrize("assumed", [{}, SHORT_RUN])
def test_two_steps_by_rebase_end_where_one_does(by_use, assumed):
    world = xg.assume(made(**EXTRAS | {"by_use": by_use}), **assumed)
    moved = xg.rebase(world, TAX, theta=5)
    assert set(moved.variables) == set(world.variables)
    both = xg.rebase(world, TAX + DUTY, theta=5)
    xr.testing.assert_allclose(xg.rebase(moved, DUTY, theta=5), both, rtol=1e-9)


def test_rebase_folds_transfers_into_deficits():
    world = made()
    result, moved = (call(world, DUTY + SHARED, theta=5) for call in (xg.solve, xg.rebase))
    after = xg.solve(moved, theta=5)
    change_in_deficit = after.imports - after.exports - (result.imports - result.exports)
    assert abs(result.transfer).max() > 1e-3
    np.testing.assert_allclose(change_in_deficit, result.transfer, atol=1e-9)
    np.testing.assert_allclose(after.spending, result.spending_prime, rtol=1e-10)


def test_rebase_refuses_shares_that_psi_cannot_hold():
    world = xg.assume(xg.baseline(made().X), value_added_elasticity=0.5)
    assert set(xg.rebase(world, DUTY, theta=5)) == {"X", "tariff"}
    with pytest.raises(xg.InputError, match="inputs that psi stands for"):
        xg.rebase(world, DUTY, theta=5, psi=1)


def with_a_good_from_abroad(share):
    """Brelund buys Farming from Avaria alone, for this share of its purchases."""
    X = made().X.copy()
    total = X.sel(importer="Brelund").drop_sel(sector="Farming").sum()
    X.loc[{"sector": "Farming", "importer": "Brelund"}] = [share * total, 0, 0, 0]
    bought = X.sum("exporter").rename(importer="location", sector="input")
    sold = X.sum("importer").rename(exporter="location")
    return xg.baseline(X, inputs=0.2 * bought * sold / sold.sum("sector"))


def test_an_embargo_announces_what_buyers_do_without():
    world, ban = (
        with_a_good_from_abroad(5e-5),
        change.embargo(importers="Brelund", sectors="Farming"),
    )
    with pytest.warns(xg.DataWarning, match=r"no source of 1 good.*'Brelund' in 'Farming'.*0.005"):
        moved = xg.rebase(world, ban, theta=5)
    assert not moved.inputs.sel(location="Brelund", input="Farming").any()
    np.testing.assert_allclose(xg.solve(moved, theta=5).X_prime, moved.X, rtol=1e-9)
    with pytest.raises(xg.ConvergenceError, match=r"'Brelund'.* no source of 'Farming'.*Exempt"):
        xg.solve(with_a_good_from_abroad(0.01), ban, theta=5)


def test_a_member_that_is_cut_off_is_named():
    world = xg.rebase(made(), theta=5, deficits="balanced")
    with pytest.raises(
        xg.ConvergenceError, match=r"^No equilibrium.*cut off.*out of the coalition"
    ):
        xg.solve(world, change.embargo(exporters="Avaria", both_ways=True) + SHARED, theta=5)


def test_a_path_that_ends_is_no_proof_of_no_equilibrium():
    world = xg.assume(made(5), scale_elasticity=0.2)
    boom = change.productivity(locations="Avaria", sectors="Metals", times=30)
    with pytest.raises(xg.ConvergenceError, match=r"^Not converged.*tip 'Metals' in '\w+'.*Lower"):
        xg.solve(world, boom + change.trade_cost(times=0.3), theta=5)


def test_batches_give_what_a_whole_block_does(monkeypatch):
    panel = xg.assume(made(4, (2000, 2010), **EXTRAS), sector_mobility=[0, np.inf])
    named = {n: change.export_tax(times=n) + change.carbon_price(add=10 * n) for n in (1, 2, 3)}
    whole = xg.solve(panel, named, theta=5)
    monkeypatch.setattr(block, "_BATCH_BYTES", 1)
    assert_same(xg.solve(panel, named, theta=5), whole)


def test_a_search_that_ends_names_the_location_and_the_sector():
    world = xg.assume(made(), sector_mobility=0)
    with pytest.raises(xg.ConvergenceError, match=r"for '\w+' in '\w+'\. To go further, raise"):
        xg.solve(world, DUTY, theta=5, max_iter=2)


@pytest.mark.parametrize(
    ("world", "name"),
    [
        (made(export_tax=True), "export_tax"),
        (made(by_use=True), "uses"),
        (xg.assume(made(), sector_mobility=0), "sector_mobility"),
        (xg.assume(made(), scale_elasticity={"Metals": 0.1}), "scale_elasticity"),
    ],
)
@pytest.mark.parametrize("function", ["sensitivity", "optimal_tariffs"])
def test_what_cannot_honour_a_feature_refuses_it_by_name(world, name, function):
    with pytest.raises(xg.InputError, match=f"{function} does not cover a baseline with '{name}'"):
        getattr(xg, function)(world, "Avaria", theta=5)


def test_sensitivity_takes_emissions_and_defaults():
    world = xg.assume(made(emissions=True), input_elasticity=1)
    slopes = (xg.sensitivity(one, "Avaria", theta=5).tariff_slope for one in (world, made()))
    np.testing.assert_allclose(*slopes)
