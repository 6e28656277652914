"""A shock that names a location where it has no flows gets a warning."""

import warnings

import numpy as np
import pytest

import xgravity as xg
from tests.helpers import PACT


def test_germany_under_its_other_code(paper_flows):
    def loss(members):
        brexit = xg.shocks.between(paper_flows, "GBR", members, -0.5, both_ways=True)
        return xg.solve(paper_flows, brexit, theta=5).W_hat.sel(location="GBR", year=1990)

    with pytest.warns(xg.DataWarning, match="'DEU'.*1950.*1990.*another label") as caught:
        without = loss(["FRA", "DEU"])
    assert len(caught) == 1
    with pytest.warns(xg.DataWarning, match="'WDEU'.*2000"):
        assert loss(["FRA", "DEU", "WDEU"]) < without - 1e-3


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("linked", [False, True])
def test_a_named_member_that_is_absent(world, lazy, linked, no_compute):
    late = world.exporter[world.sel(year=2000).isnull().all("importer")].item(0)
    data = world.chunk(year=1) if lazy else world
    data = xg.baseline(data) if linked else data
    for shock in (
        {"partial": xg.shocks.agreement(world, ["Avaria", late], 0.5)},
        {"tau_hat": np.exp(xg.shocks.border(world, late, 0.1))},
        {"l_hat": {late: 1.1}},
    ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            with no_compute():
                result = xg.solve(data, **shock, theta=5)
            result.compute()
        [warning] = caught
        assert f"{late!r} in year 2000" in str(warning.message)
        assert warning.filename == __file__


def test_absent_locations_that_are_merely_everyone_else(world):
    everyone = world.exporter.values
    for shock in (
        xg.shocks.border(world, PACT, -0.5),
        xg.shocks.between(world, everyone, "Avaria", -0.5),
        xg.shocks.agreement(world, everyone, 0.1),
        xg.shocks.each_pair(world, 0.5)[-30:],
    ):
        assert (xg.solve(world, shock, theta=5).status == 0).all()
