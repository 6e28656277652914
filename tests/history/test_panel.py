"""Each feature of the full model is honoured, or refused by name."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.history.panels import random_panel, value_of


def test_export_taxes_are_recovered_as_such_and_not_as_costs():
    flows = random_panel(np.random.default_rng(0)).isel(year=0, drop=True)
    is_taxed = (flows.exporter == "P0") & (flows.importer != "P0")
    years = xr.DataArray([1, 2], dims="year", name="year")
    rates = xr.concat([0.1 * is_taxed, 0.3 * is_taxed], years)
    raised = xg.change.export_tax(exporters="P0", to=0.3)
    after = xg.solve(xg.baseline(flows, export_tax=rates[0]), raised, theta=4).X_prime
    panel = xr.concat([flows, after.reset_coords(drop=True)], years)

    world = xg.baseline(panel, export_tax=rates)
    found = xg.recover(world, 1, theta=4)
    assert list(found) == ["trade_costs", "export_taxes"]
    assert_allclose(value_of(found["trade_costs"]), 1, rtol=1e-10)
    back = xg.solve(world.sel(year=2), found["export_taxes"], theta=4)
    assert_allclose(back.X_prime, flows, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:Not all changes")
def test_emissions_and_assumptions_do_not_enter_the_gravity_equation():
    plain = xg.tutorial.synthetic_baseline(4, 3)
    full = xg.tutorial.synthetic_baseline(4, 3, emissions=True)
    full = xg.assume(full, sector_mobility=[0, 2], scale_elasticity=0.1)
    assert xg.recover(full, 2010, theta=5) == xg.recover(plain, 2010, theta=5)


def test_uses_are_refused():
    world = xg.tutorial.synthetic_baseline(4, 3, by_use=True)
    with pytest.raises(xg.InputError, match=r"recover cannot .* with uses"):
        xg.recover(world, 2010, theta=5)
    with pytest.raises(xg.InputError, match=r"head_ries cannot .* with uses"):
        xg.head_ries(world, theta=5)
