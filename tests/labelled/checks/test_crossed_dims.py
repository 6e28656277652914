"""Dims that would be crossed, where they were meant to be matched."""

import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT


@pytest.mark.parametrize("dim", ["Year", "years", "dim_0", "t"])
def test_years_under_another_name(world, dim):
    effect = xr.DataArray([0.1, 0.2, 0.3], {dim: world.year.values})
    with pytest.warns(xg.DataWarning, match=f"'{dim}' of partial.*'year'|'year'.*'{dim}'"):
        xg.solve(world, xg.shocks.agreement(world, PACT, effect), theta=5)


def test_a_list_of_elasticities_for_the_sectors(small_baseline):
    with pytest.warns(xg.DataWarning, match="separate problems.*dict by sector"):
        xg.solve(small_baseline, theta=[7, 8, 4, 6])
    xg.solve(small_baseline, theta=[4, 6, 7, 8])


def test_elasticities_by_country(flows):
    theta = xr.DataArray([4, 6], {"Country": PACT[:2]})
    with pytest.warns(xg.DataWarning, match="'Country' that lists locations.*cannot vary"):
        xg.solve(flows, theta=theta)


def test_some_sectors_under_another_name(small_baseline):
    rates = xr.DataArray([0.1, 0.2], {"Product": ["Metals", "Farming"]})
    duty = xg.shocks.between(small_baseline, "Avaria", "Corvia", rates)
    with pytest.warns(xg.DataWarning, match="'Product', which gives separate problems"):
        xg.solve(small_baseline, tariff_change=duty, theta=5)
