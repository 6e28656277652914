"""Export taxes, uses, emissions and parameters in `baseline`, `assume` and `aggregate`."""

import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from xgravity import change

WORLD = xg.tutorial.synthetic_baseline(
    4, 4, [2010], export_tax=True, by_use=True, emissions=True
).squeeze(drop=True)
X, TARIFF = WORLD.X, WORLD.tariff
USES = WORLD.uses / (1 + TARIFF)  # valued like the flows
DUTY = change.tariff(importers="Corvia", add=0.2)
ROUTE = {"sector": "Metals", "exporter": "Avaria", "importer": "Brelund"}


def edited(array, at, value):
    array = array.copy()
    array.loc[at] = value
    return array


def test_an_export_tax_is_part_of_flows_and_not_of_sales():
    result = xg.solve(xg.baseline(X, export_tax=0.25), theta=5)
    np.testing.assert_allclose(result.export_tax_revenue, 0.2 * result.exports)
    np.testing.assert_allclose(result.Y, result.domestic + 0.8 * result.exports)
    np.testing.assert_allclose(result.spending, result.E)


@pytest.mark.parametrize("include", [False, True])
def test_uses_are_kept_with_tariffs_in_the_order_of_the_flows(include):
    uses = (WORLD.uses if include else USES).isel(use=slice(None, None, -1)).T
    world = xg.baseline(X, tariff=TARIFF, uses=uses, uses_include_tariffs=include)
    xr.testing.assert_allclose(world.uses, WORLD.uses, rtol=1e-13)
    assert not np.shares_memory(world.uses, WORLD.uses)


def test_uses_in_single_precision_are_an_equilibrium():
    result = xg.solve(xg.baseline(X, tariff=TARIFF, uses=USES.astype("f4")), theta=5)
    np.testing.assert_allclose(result.X_prime, X, rtol=1e-11)


def test_what_a_sector_spends_beyond_its_sales_goes_to_final_use():
    uses = xr.where((USES.use == "Metals") & (USES.importer == "Avaria"), 50, 1) * USES
    uses = (uses * X / uses.sum("use")).fillna(0)
    with pytest.warns(xg.DataWarning, match="exceed the sales of 1 sector.*'Avaria' in 'Metals'"):
        world = xg.baseline(X, uses=uses)
    np.testing.assert_allclose(world.uses.sum("use"), X)
    spent = world.uses.sel(importer="Avaria", use="Metals").sum()
    assert spent == pytest.approx(float(X.sel(exporter="Avaria", sector="Metals").sum()))
    others = {"use": ["Farming", "Machinery"]}
    xr.testing.assert_allclose(world.uses.sel(others), uses.sel(others), check_dim_order=False)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"uses": edited(USES, ROUTE, 0)}, "on 1 route.*from 'Avaria' to 'Brelund' in 'Metals'"),
        ({"uses": USES * 1000}, "do not add up to the flows.*one unit"),
        ({"uses": WORLD.uses}, "would fit with tariffs.*uses_include_tariffs=True"),
        ({"uses": USES, "uses_include_tariffs": True}, "uses_include_tariffs=False"),
        ({"uses": edited(USES, ROUTE | {"use": "final"}, -1)}, "negative or infinite on 1 route"),
        ({"uses": USES.drop_sel(use="final")}, "sectors, and 'final', of flows on 'use'"),
        ({"uses": USES, "inputs": USES}, "takes the place of inputs"),
        ({"export_tax": -1}, "Invalid export_tax: it is -1"),
        ({"emissions": -WORLD.emissions}, "Invalid emissions: it is negative"),
        ({"emissions": WORLD.emissions.sum("sector")}, "emissions must be a DataArray with the"),
        ({"emissions": edited(WORLD.emissions, "Corvia", np.nan)}, "all NaN for 'Corvia'"),
    ],
)
def test_bad_data_are_refused(given, message):
    with pytest.raises(xg.InputError, match=message):
        xg.baseline(X, tariff=TARIFF, **given)


def test_no_sector_may_be_called_final():
    flows = X.assign_coords(sector=["final", *X.sector.values[1:]])
    with pytest.raises(xg.InputError, match="A sector is called 'final'"):
        xg.baseline(flows, uses=USES)


def test_uses_that_an_edit_left_behind_are_refused_or_flagged():
    world = WORLD.assign(tariff=TARIFF * xr.DataArray([1, 2], {"case": ["same", "double"]}))
    with pytest.raises(xg.InputError, match=r"do not add up.*case='double'"):
        xg.solve(world, theta=5)
    assert xg.solve(world, theta=5, errors="flag").status.values.tolist() == [0, 3]


def test_some_locations_of_a_baseline_by_use_are_another_economy():
    some = WORLD.isel(exporter=[0, 1], importer=[0, 1], location=[0, 1])
    with pytest.warns(xg.DataWarning, match="2 of its 4 locations left"):
        xg.solve(some, theta=5)
    assert xg.solve(some.drop_attrs(), theta=5).status == 0


def test_export_taxes_in_percent_are_noticed():
    with pytest.warns(xg.DataWarning, match="export_tax is typically 25. Is it in percent"):
        xg.baseline(X, export_tax=25)


def test_emissions_without_sales_are_left_out():
    flows = edited(X, {"sector": "Metals", "exporter": "Avaria"}, 0)
    with pytest.warns(xg.DataWarning, match="emissions and no sales.*'Avaria' in 'Metals'"):
        world = xg.baseline(flows, emissions=WORLD.emissions)
    result = xg.solve(world, theta=5)
    np.testing.assert_allclose(result.emissions_prime, result.emissions)


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_emissions_in_the_wrong_unit_are_noticed(factor):
    world = WORLD.assign(emissions=factor * WORLD.emissions)
    with pytest.warns(xg.DataWarning, match="A carbon price of 50 .* slip of units"):
        xg.solve(world, change.carbon_price(add=50), theta=5, errors="flag", max_iter=1)


def test_assume_keeps_what_it_is_not_given_and_drops_a_sweep_that_it_replaces():
    swept = xg.assume(WORLD, sector_mobility=[0, 1], scale_elasticity={"Farming": 0.1})
    drawn = xg.assume(swept, sector_mobility=xr.DataArray([2.0, 3.0], dims="draw"))
    last = xg.assume(drawn, sector_mobility=4)
    assert last.sizes == WORLD.sizes
    assert (last.sector_mobility, last.scale_elasticity.values.tolist()) == (4, [0, 0.1, 0, 0])
    assert "sector_mobility" not in WORLD.coords


def test_flows_taken_from_a_baseline_bring_no_parameters_along():
    flows = xg.assume(WORLD, sector_mobility=0).X
    with pytest.warns(xg.DataWarning, match=r"assumed 'sector_mobility'.*drop_vars"):
        assert "sector_mobility" not in xg.baseline(flows).coords
    xg.baseline(flows.drop_vars(["sector_mobility"]))
    assert "sector_mobility" not in xg.solve(flows.sum("sector"), theta=5).coords


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sector_mobility": -1}, "Invalid sector_mobility: it is -1"),
        ({"input_elasticity": [0.5, np.inf]}, "Invalid input_elasticity: it is inf"),
        ({"final_elasticity": np.nan}, "Invalid final_elasticity"),
        ({"scale_elasticity": {"Metals": -0.1}}, "Invalid scale_elasticity: it is -0.1"),
        ({"scale_elasticity": {"Metal": 0.1}}, "names 'Metal'.*'Metals'"),
        ({"input_elasticity": X.sum(["exporter", "importer"])}, "cannot vary by 'sector'"),
        ({"sector_mobility": WORLD.emissions.sum("sector")}, "cannot vary by 'location'"),
    ],
)
def test_bad_parameters_are_refused(given, message):
    with pytest.raises(xg.InputError, match=message):
        xg.assume(WORLD, **given)


def test_assume_needs_a_baseline_whose_data_do_not_vary_by_the_parameter():
    with pytest.raises(xg.InputError, match="assume needs a baseline"):
        xg.assume(X, sector_mobility=0)
    moved = xg.rebase(xg.assume(WORLD, sector_mobility=[0, 1]), DUTY, theta=5)
    with pytest.raises(xg.InputError, match="data vary by sector_mobility"):
        xg.assume(moved, sector_mobility=2)


def test_scale_economies_beyond_krugmans_are_refused_or_flagged():
    world = xg.assume(WORLD, scale_elasticity={"Farming": 0.2})
    with pytest.raises(xg.InputError, match=r"0.2 in 'Farming' \(theta=8.*1 / theta.*0.125"):
        xg.solve(world, theta=[5, 8])
    assert xg.solve(world, theta=[5, 8], errors="flag").status.values.tolist() == [0, 3]


@pytest.mark.parametrize("is_lazy", [False, True])
def test_aggregate_keeps_revenue_emissions_and_parameters(is_lazy):
    mu = {"Farming": 0.1, "Machinery": 0.1}
    world = xg.assume(WORLD, sector_mobility=[0, 1], input_elasticity=0.5, scale_elasticity=mu)
    merged = xg.aggregate(
        world.chunk() if is_lazy else world,
        {"Union": ["Avaria", "Brelund"]},
        {"Light": ["Farming", "Machinery"]},
    )
    assert merged.use.values.tolist() == ["Metals", "Light", "Services", "final"]
    assert merged.scale_elasticity.values.tolist() == [0, 0.1, 0]
    assert (merged.input_elasticity, merged.sector_mobility.values.tolist()) == (0.5, [0, 1])
    before, after = (xg.solve(one, theta=5) for one in (world, merged))
    for name in ("revenue", "export_tax_revenue", "value_added", "emissions", "spending_prime"):
        assert float(after[name].sum()) == pytest.approx(float(before[name].sum()), rel=1e-11)
    np.testing.assert_allclose(after.W_hat, 1, rtol=1e-11)


def test_aggregate_does_not_average_scale_economies():
    world = xg.assume(WORLD, scale_elasticity={"Farming": 0.1})
    with pytest.raises(xg.InputError, match="members of 'Light' differ in scale_elasticity"):
        xg.aggregate(world, sectors={"Light": ["Farming", "Machinery"]})


@pytest.mark.parametrize("names", [["inputs"], ["inputs", "final"]])
def test_uses_that_would_get_tariffs_twice_are_noticed(small_baseline, names):
    given = {"tariff": small_baseline.tariff} | {name: small_baseline[name] for name in names}
    if "final" in names:  # Their sum tells, wherever they come from.
        given = {name: array.drop_attrs() for name, array in given.items()}
    with pytest.warns(xg.DataWarning, match="include tariffs already.*uses_include_tariffs=True"):
        xg.baseline(small_baseline.X, **given)
    again = xg.baseline(small_baseline.X, **given, uses_include_tariffs=True)
    xr.testing.assert_allclose(again, small_baseline)


@pytest.mark.parametrize("names", [["inputs"], ["inputs", "final"]])
def test_the_uses_of_a_baseline_without_tariffs_take_some_in_silence(small_baseline, names):
    free = xg.rebase(small_baseline, change.tariff(to=0), theta=4)
    xg.baseline(free.X, tariff=0.1, **{name: free[name] for name in names})


@pytest.mark.parametrize("is_rebased", [False, True])
def test_a_parameter_that_a_selection_dropped_is_not_taken_for_its_default(is_rebased):
    swept = xg.assume(WORLD, sector_mobility=[0, 1], input_elasticity=0.5)
    swept = xg.rebase(swept, theta=4) if is_rebased else swept
    dropped = swept.sel(sector_mobility=0, drop=True)
    for call in (xg.solve, xg.rebase):
        with pytest.raises(xg.InputError, match=r"lost 'sector_mobility'.*without drop=True"):
            call(dropped, DUTY, theta=4)
    with pytest.raises(xg.InputError, match="lost 'sector_mobility'"):
        xg.assume(dropped, final_elasticity=2)
    with pytest.raises(xg.InputError, match="lost 'sector_mobility'"):
        xg.aggregate(dropped, {"Union": ["Avaria", "Brelund"]})
    mended, kept = xg.assume(dropped, sector_mobility=0), swept.sel(sector_mobility=0)
    xr.testing.assert_equal(*(xg.solve(one, DUTY, theta=4).W_hat for one in (mended, kept)))
    assert "assumed" not in xg.assume(dropped, sector_mobility=np.inf, input_elasticity=1).attrs
