import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import matrix

TRADE = matrix([[np.nan, 20, 5], [30, np.nan, 10], [1, 2, np.nan]])


def customs(flows):
    """Trade without its diagonal, and output."""
    output = flows.sum("importer", min_count=1).rename(exporter="location")
    return flows.where(flows.exporter != flows.importer), output


@pytest.mark.parametrize(
    "form",
    [
        lambda output: output,
        lambda output: output.sortby(["location", "year"], ascending=False).T,
        lambda output: output.rename(location="exporter"),
        lambda output: output.to_series().dropna().sample(frac=1, random_state=0),
        lambda output: output.to_series().rename_axis(["t", "iso3"]),
        lambda output: output.to_series().to_dict(),
        lambda output: output.to_pandas().to_dict(),
        lambda output: output.fillna(7).reindex(year=[1900, *output.year.values], fill_value=1),
    ],
)
def test_a_panel_comes_back_whatever_form_output_has(world, form):
    trade, output = customs(world)
    before = trade.copy()
    xr.testing.assert_allclose(xg.add_domestic(trade, form(output)), world, rtol=1e-12)
    assert trade.identical(before)


def test_trade_within_a_merged_region_is_no_export():
    table = TRADE.to_series().dropna()
    trade = xg.read_flows(table, relabel={"A": "EU", "B": "EU"}, duplicates="sum")
    flows = xg.add_domestic(trade.isel(importer=[1, 0]), {"EU": 350, "C": 10})
    assert flows.values.tolist() == [[7, 3], [15, 335]]


def test_output_of_a_location_that_trade_has_merged_or_dropped():
    output = {"A": 100, "B": 250, "C": 10}
    for trade in (xg.aggregate(TRADE, {"A": ["A", "C"]}), TRADE[:2, :2]):
        with pytest.warns(xg.DataWarning, match="not in trade: 'C'. Sales to them count as"):
            flows = xg.add_domestic(trade, output)
        assert flows.sum("importer").values.tolist() == [100, 250]


def test_sectors_without_trade_get_their_output():
    X = xg.tutorial.synthetic_baseline().X
    trade, output = customs(X)
    flows = xg.add_domestic(trade.where(trade > 0), output.rename(sector="industry"))
    xr.testing.assert_allclose(flows.fillna(0), X.fillna(0), rtol=1e-10)
    with pytest.warns(xg.DataWarning, match=r"1 sector\(s\) of output are not in trade"):
        xg.add_domestic(trade.isel(sector=slice(1, None)), output)


def test_one_year_of_trade_finds_its_own_output(world, flows):
    trade, output = customs(world)
    xr.testing.assert_allclose(
        xg.add_domestic(trade.sel(year=2010), output), world.sel(year=2010), rtol=1e-12
    )
    for given, message in [
        ((trade.sel(year=2010), output.sel(year=2020)), "output has 2020, but trade has 2010"),
        ((trade, output.sel(year=2010, drop=True)), "output for each year"),
        ((trade.rename(year="wave"), output.sel(year=2010, drop=True)), "output for each wave"),
        ((customs(flows)[0], output), "output is by year, and trade is not"),
        ((trade, output.assign_coords(year=output.year.astype(str))), "same type"),
        ((trade, output.sel(year=2010)), r"missing in \d+ case.*year=2000"),
    ]:
        with pytest.raises(xg.InputError, match=message):
            xg.add_domestic(*given)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ({"A": 100, "B": 250}, r"missing in 1 case\(s\): for 'C'"),
        ({"A": 100, "B": 250, "C": 2}, "for 'C', 3 against 2.*re-exports"),
    ],
)
def test_a_location_without_enough_output(output, message):
    with pytest.raises(xg.InputError, match=f'{message}.*missing="drop"'):
        xg.add_domestic(TRADE, output)
    with pytest.warns(xg.DataWarning, match=f"{message}.*made absent"):
        flows = xg.add_domestic(TRADE, output, missing="drop")
    np.testing.assert_array_equal(flows, [[75, 20, np.nan], [30, 210, np.nan], [np.nan] * 3])
    assert xg.solve(flows, theta=5).n_locations == 2


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ({"a": 1}, "none of the locations"),
        (pd.Series([1, 2], ["A", "A"]), "repeats 'A'"),
        ({"A": "1,000"}, "numeric"),
        (pd.DataFrame({"output": [1]}), "one column"),
        (pd.Series({("A", "x"): 1}), "match nothing in trade"),
    ],
)
def test_unusable_output(output, message):
    with pytest.raises(xg.InputError, match=message):
        xg.add_domestic(TRADE, output)


def test_lazy_trade_stays_lazy(world, no_compute):
    trade, output = customs(world)
    with no_compute():
        flows = xg.add_domestic(trade.chunk(year=1), output)
        faulty = xg.add_domestic(trade, (output / 1000).chunk(year=1))
    xr.testing.assert_allclose(flows.compute(), world, rtol=1e-12)
    with pytest.raises(xg.InputError, match="other units"):
        faulty.compute()


def test_output_in_other_units_is_noticed_by_solve(flows):
    trade, output = customs(flows)
    with pytest.warns(xg.DataWarning, match="same units"):
        xg.solve(xg.add_domestic(trade / 1000, output), theta=5)


def test_a_draw_whose_number_is_the_year_is_not_taken_for_it():
    flows = xg.tutorial.synthetic_flows(3, [2010]).squeeze("year")
    scale = xr.DataArray([1.0, 2.0], {"draw": [2009, 2010]})
    filled = xg.add_domestic(flows, flows.sum("importer") * scale)
    np.testing.assert_allclose(filled.sum("importer"), scale * flows.sum("importer"))
