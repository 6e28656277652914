"""Routes that reveal nothing follow the rules, and one warning gives their share of trade."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.history.panels import random_panel, value_of


@pytest.fixture
def panel():
    return random_panel(np.random.default_rng(0)).sel(year=[2000, 2010])


@pytest.fixture
def by_sector():
    rng = np.random.default_rng(1)
    panel = xr.concat([random_panel(rng) for _ in "abc"], "sector").sel(year=[2000, 2010])
    return panel.assign_coords(sector=list("abc")).transpose("year", ...)


def recovered(data, **options):
    """Return the values that take 2010 to 2000, and the lines of the one warning."""
    with pytest.warns(xg.DataWarning) as caught:
        changes = xg.recover(data, 2000, **{"theta": 5} | options)
    (warning,) = caught
    values = {name: value_of(one) for name, one in changes.items()}
    assert not any(one.isnull().any() for one in values.values())
    values = {name: one.sel(year=2010) for name, one in values.items()}
    return values, str(warning.message).splitlines()[1:]


def share(flows, part):
    return f"{100 * float(part / flows.where(flows.exporter != flows.importer).sum()):.1f}%"


def test_a_route_closes_but_cannot_open(panel):
    panel.loc[2000, "P0", "P1"] = panel.loc[2010, "P2", "P3"] = 0
    values, lines = recovered(panel)
    assert values["trade_costs"].loc["P0", "P1"] == np.inf
    assert values["trade_costs"].loc["P2", "P3"] == 1
    closed = share(panel.loc[2010], panel.loc[2010, "P0", "P1"])
    unopened = share(panel.loc[2000], panel.loc[2000, "P2", "P3"])
    assert lines == [
        f"- Routes that are zero in 2000 close: up to {closed} of international trade, in 2010.",
        f"- Routes that are zero in another year cannot open: up to {unopened} of 2000's "
        "international trade, in 2010.",
    ]


@pytest.mark.parametrize(("lacking", "having"), [(2000, 2010), (2010, 2000)])
def test_an_absent_location_is_unchanged_and_does_not_bias_the_others(panel, lacking, having):
    whole, others = panel.loc[having].copy(), {"exporter": "P0", "importer": "P0"}
    wanted = xg.recover(panel.drop_sel(others), 2000, theta=5, psi=1)
    panel.loc[lacking, "P0", :] = panel.loc[lacking, :, "P0"] = np.nan
    values, (line,) = recovered(panel, psi=1)
    assert "absent" in line
    assert share(whole, whole[0, 1:].sum() + whole[1:, 0].sum()) in line
    for name, got in values.items():
        own = dict.fromkeys(got.dims, "P0")
        assert_allclose(got.drop_sel(own), value_of(wanted[name]).sel(year=2010), rtol=1e-12)
        assert all((got.sel({dim: "P0"}) == 1).all() for dim in got.dims)


def test_an_absent_location_keeps_its_tariffs(panel):
    panel.loc[2000, "P0", :] = panel.loc[2000, :, "P0"] = np.nan
    rates = xr.DataArray([0.2, 0.05], {"year": [2000, 2010]})
    tariffs = recovered(xg.baseline(panel, tariff=rates))[0]["tariffs"]
    assert tariffs.loc["P1", ["P0", "P2"]].values.tolist() == [0.05, 0.2]


@pytest.mark.parametrize("year", [2000, 2010])
def test_a_route_with_no_domestic_sales_at_one_end_takes_its_pairs_change(by_sector, year):
    by_sector.loc[year, "b", "P0", "P0"] = 0
    by_sector.loc[2000, "b", "P0", "P1"] = 0  # even a zero does not close it
    values, (line,) = recovered(xg.baseline(by_sector))
    pairs = value_of(xg.recover(by_sector.sum("sector"), 2000, theta=5)["trade_costs"]).loc[2010]
    costs, now = values["trade_costs"].loc["b"], by_sector.loc[2010]
    assert_allclose(costs.loc["P0"], pairs.loc["P0"], rtol=1e-12)
    assert_allclose(costs.loc[:, "P0"], pairs.loc[:, "P0"], rtol=1e-12)
    assert "take their pair's change" in line
    assert share(now, now[1, 0, 1:].sum() + now[1, 1:, 0].sum()) in line


def test_a_location_that_only_imports_a_good_comes_near_its_pairs_change(by_sector):
    by_sector.loc[:, "b", "P0", "P1":] = 0
    values, (line,) = recovered(by_sector)
    pairs = value_of(xg.recover(by_sector.sum("sector"), 2000, theta=5)["trade_costs"]).loc[2010]
    missed = np.log(values["trade_costs"].loc["b"] / pairs)[1:, 0]
    weights = np.sqrt(by_sector.loc[:, "b", "P1":, "P0"].prod("year"))
    assert np.average(missed, weights=weights) == pytest.approx(0, abs=1e-12)
    assert "symmetry cannot settle" in line


def test_a_price_that_rests_on_a_sliver_of_exports_is_announced(panel):
    panel.loc[:, "P0", "P1":] *= 1e-5
    _, (line,) = recovered(panel)
    assert "may be far off" in line
    assert share(panel.loc[2010], panel.loc[2010, "P1":, "P0"].sum()) in line
    prices = xr.ones_like(panel.sum("importer")).rename(exporter="location")
    xg.recover(panel, 2000, theta=5, prices=prices)  # with no warning


def test_a_location_with_no_domestic_sales_at_all_is_unchanged(panel):
    panel.loc[2000, "P0", "P0"] = 0
    with pytest.warns(xg.DataWarning) as caught:
        changes = xg.recover(panel, 2000, theta=5)
    assert "keep their costs and their productivity" in str(caught[-1].message)
    assert (value_of(changes["trade_costs"]).sel(exporter="P0") == 1).all()
    assert (value_of(changes["productivity"]).sel(location="P0") == 1).all()


def test_the_shares_on_wiod(wiod):
    with pytest.warns(xg.DataWarning, match=r"close: up to 2\.8%.*\n.*sectors: up to 0\.2% .*2011"):
        xg.recover(wiod.flows, 1995, theta=5)
