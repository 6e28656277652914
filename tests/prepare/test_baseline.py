"""Baselines: their form, their few repairs, and what is refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import assert_same, matrix

WORLD = xg.tutorial.synthetic_baseline(4, 3, years=[2010, 2020])
GIVEN = {"flows": WORLD.X, "tariff": WORLD.tariff, "inputs": WORLD.inputs}
CELL = {"year": 2020, "location": "Corvia", "sector": "Metals"}


def baseline(**changes):
    return xg.baseline(**GIVEN | {"uses_include_tariffs": True} | changes)


def with_value(array, value, **at):
    array = array.copy()
    array.loc[at] = value
    return array


def test_the_form():
    assert {name: array.dims for name, array in WORLD.items()} == {
        "X": ("year", "sector", "exporter", "importer"),
        "tariff": ("year", "sector", "exporter", "importer"),
        "inputs": ("year", "location", "input", "sector"),
        "final": ("year", "location", "sector"),
    }
    assert list(xg.baseline(WORLD.X)) == ["X", "tariff"]


def test_labels_are_matched_in_any_order():
    backwards = {
        name: array.isel(dict.fromkeys(array.dims, slice(None, None, -1))).T
        for name, array in {"tariff": WORLD.tariff, "inputs": WORLD.inputs}.items()
    }
    xr.testing.assert_allclose(baseline(**backwards), WORLD)


def test_rates_that_do_not_name_both_sides_are_on_international_trade():
    abroad = 1 - np.eye(4)
    assert_allclose(xg.baseline(WORLD.X, tariff=0.1).tariff[1, 2], 0.1 * abroad)
    by_importer = pd.Series({"Corvia": 0.2}).rename_axis("importer")
    assert_allclose(xg.baseline(WORLD.X, tariff=by_importer).tariff[0, 0], abroad * [0, 0, 0.2, 0])
    in_metals = xg.baseline(WORLD.X, tariff=WORLD.tariff.sel(sector="Metals")).tariff
    assert_allclose(in_metals, WORLD.tariff * (WORLD.sector == "Metals"))


def test_a_rate_on_the_diagonal_is_kept_and_raises_revenue():
    within = xr.DataArray([[0.1]], {"exporter": ["Corvia"], "importer": ["Corvia"]})
    revenue = xg.solve(xg.baseline(WORLD.X, tariff=within), theta=4).revenue
    at_home = WORLD.X.sel(exporter="Corvia", importer="Corvia").sum("sector")
    assert_allclose(revenue, 0.1 * at_home * (revenue.location == "Corvia"))


def test_ordinary_rates_within_large_regions_are_not_taken_for_percentages():
    flows = matrix([[900, 10], [10, 900]])
    assert (xg.baseline(flows, tariff=xr.full_like(flows, 0.05)).tariff == 0.05).all()


def test_uses_are_grossed_up_by_the_importers_average_tariff():
    markup = (WORLD.X * (1 + WORLD.tariff)).sum("exporter") / WORLD.X.sum("exporter")
    markup = markup.rename(importer="location")
    untaxed = {
        "inputs": WORLD.inputs / markup.rename(sector="input"),
        "final": WORLD.final / markup,
    }
    xr.testing.assert_allclose(baseline(**untaxed, uses_include_tariffs=False), WORLD)


@pytest.mark.parametrize(
    ("dim", "message"),
    [("sector", "sales of 1 sector"), ("input", "purchases of 1 good")],
)
def test_excessive_inputs_are_scaled_down_with_a_warning(dim, message):
    at = {"year": 2020, "location": "Corvia", dim: "Metals"}
    flows = WORLD.X.sel(year=2020, sector="Metals")
    sales, purchases = flows.loc["Corvia"].sum(), flows.loc[:, "Corvia"].sum()
    inputs = 0.03 * WORLD.inputs
    other = "Services"
    limit = sales if dim == "sector" else purchases
    inputs.loc[at | {"input" if dim == "sector" else "sector": other}] = 1.05 * limit
    with pytest.warns(xg.DataWarning, match=f"{message}.*'Corvia' in 'Metals'.*% of world output"):
        world = xg.baseline(WORLD.X, inputs=inputs)
    assert_allclose(world.inputs.sel(at).sum(), limit)
    assert world.X.equals(WORLD.X)
    assert_allclose(xg.solve(world, theta=4).W_hat, 1)


def test_a_lazy_argument_gives_a_lazy_baseline(no_compute):
    with no_compute():
        lazy = baseline(flows=WORLD.X.chunk(year=1, sector=2))
        result = xg.solve(lazy, a_hat={"Avaria": 1.1}, theta=4)
    assert all(array.chunks for array in lazy.values())
    assert_same(result.compute(), xg.solve(baseline(), a_hat={"Avaria": 1.1}, theta=4))


ROUTE = {"year": 2020, "sector": "Metals", "exporter": "Avaria", "importer": "Brelund"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"tariff": with_value(WORLD.tariff, -1, **ROUTE)},
            r"it is -1 from 'Avaria' to 'Brelund' in 'Metals' \(year=2020\).*above -1",
        ),
        ({"tariff": WORLD.tariff.assign_coords(sector=[*"abc"])}, "tariff names 'a'"),
        ({"tariff": WORLD.tariff.isel(year=[0])}, "same labels on 'year'"),
        ({"flows": with_value(WORLD.X, -3, **ROUTE)}, "'Avaria' to 'Brelund' in 'Metals' is -3"),
        ({"flows": WORLD.X.sum("sector")}, "cannot vary by 'sector'"),
        ({"inputs": WORLD.inputs.isel(input=[0, 1])}, "'input', but only flows has 'Services'"),
        ({"inputs": WORLD.inputs.isel(location=[0, 1, 2])}, "only flows has 'Dunmark'"),
        ({"inputs": WORLD.inputs.values}, "inputs must be a DataArray"),
        ({"inputs": WORLD.inputs.rename(input="good")}, "Rename its dims"),
        ({"inputs": with_value(WORLD.inputs, np.nan, location="Corvia")}, "all NaN for 'Corvia'"),
        ({"inputs": None, "final": WORLD.final}, "final needs inputs"),
        ({"final": with_value(WORLD.final, -1, **CELL)}, "negative.*'Corvia' in 'Metals'"),
    ],
)
def test_invalid_data(changes, message):
    with pytest.raises(xg.InputError, match=message):
        baseline(**changes)


@pytest.mark.parametrize(
    "rates", [100 * WORLD.tariff + 3 * (WORLD.tariff > 0), 1 + WORLD.tariff, 25]
)
def test_percentages_and_factors_are_not_taken_for_rates_in_silence(rates):
    with pytest.warns(xg.DataWarning, match="Is it in percent"):
        xg.baseline(WORLD.X, tariff=rates)


def test_a_missing_rate_is_zero_with_a_warning():
    with pytest.warns(xg.DataWarning, match="1 flow.*no tariff rate.*'Avaria' to 'Brelund'"):
        world = baseline(tariff=with_value(WORLD.tariff, np.nan, **ROUTE))
    assert world.tariff.sel(ROUTE) == 0


@pytest.mark.parametrize("sides", [["exporter", "importer"], ["importer"]])
def test_a_tariff_table_that_lacks_a_location_is_pointed_out(sides):
    lost = WORLD.exporter.values[-1]
    with pytest.warns(xg.DataWarning, match=f"tariff lacks 1 location.*zero: '{lost}'"):
        world = xg.baseline(WORLD.X, tariff=WORLD.tariff.drop_sel(dict.fromkeys(sides, lost)))
    assert not world.tariff.sel(importer=lost).any()
