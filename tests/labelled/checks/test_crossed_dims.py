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
