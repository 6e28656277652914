"""A wrong argument is refused with advice that works."""

import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT, matrix


def test_a_sum_of_shocks_with_no_year_in_common(world):
    early, late = (xg.shocks.border(world, "Avaria", world.year[[at]] / 4000) for at in (0, 1))
    with pytest.raises(xg.InputError, match=r"no problem to solve|same labels on 'year'"):
        xg.solve(world, early + late, theta=5)


def test_swapped_letters_suggest_the_right_code():
    with pytest.raises(xg.InputError, match=r"Did you mean 'GBR'\?"):
        xg.shocks.border(matrix(np.ones((3, 3)), ["GRC", "GBR", "GRD"]), "GRB", 0.1)


@pytest.mark.parametrize("function", [xg.solve, xg.rebase, xg.conditional])
def test_sigma_is_answered_with_theta(flows, function):
    with pytest.raises(xg.InputError, match="theta = sigma - 1"):
        function(flows, sigma=6)


def test_a_dataset_of_draws_as_an_effect(flows):
    draws = xr.Dataset({"rta": ("draw", [0.1, 0.2]), "eu": ("draw", [0.3, 0.4])})
    with pytest.raises(xg.InputError, match="Pick one of its variables, 'rta', 'eu'"):
        xg.shocks.agreement(flows, PACT, draws)


def test_years_as_text_get_advice_that_works(world):
    x = xg.shocks.agreement(
        world, PACT, xr.DataArray([0.1] * 3, {"year": ["2000", "2010", "2020"]})
    )
    with pytest.raises(xg.InputError, match="Those of partial are not numbers") as error:
        xg.solve(world, x, theta=5)
    remedy = str(error.value).split("Convert them with ")[1].rstrip(".")
    assert (xg.solve(world, eval(remedy), theta=5).status == 0).all()
