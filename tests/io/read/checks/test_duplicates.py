"""Rows that must not be added up, and totals that pass for parts."""

import numpy as np
import pandas as pd
import pytest

import xgravity as xg


@pytest.mark.parametrize("duplicates", ["sum", "raise"])
def test_values_and_quantities_in_one_column(inputs, duplicates):
    path = inputs / "measures.csv"
    options = {"exporter": "Seller", "importer": "Buyer", "duplicates": duplicates}
    with pytest.raises(xg.InputError, match=r"where=\{'Element': 'Export Value'\}") as error:
        xg.read_flows(path, **options)
    assert "duplicates" not in str(error.value)
    with pytest.raises(xg.InputError, match="'Export Value', 'Import Value'"):
        xg.read_flows(path, where={"Unit": "1000 USD"}, **options)
    flows = xg.read_flows(path, where={"Element": "Export Value"}, **options)
    assert flows.sel(exporter="A", importer="B").item() == 50


@pytest.mark.parametrize("n_before", [0, 300])
@pytest.mark.parametrize(
    ("title", "first", "second"),
    [
        ("UNIT_MEASURE", "USD", "XDC"),
        ("flowCode", "X", "M"),
        ("FLOW", "1", "2"),
        ("Currency", "GBP", "JPY"),
        ("UNIT_MULT", "3", "6"),
        ("scenario", "hard", "soft"),
        ("variable", "exports_usd", "imports_usd"),
        ("Indicator", "VALUE_IN_EUROS", "QUANTITY_IN_100KG"),
        ("period", "201912", "202001"),
        ("date", "31/12/2019", "31/01/2020"),
        ("wave", "2019", "2020"),
        ("cmdCode", "01", "TOTAL"),
    ],
)
def test_rows_of_different_kinds_are_not_added(file, n_before, title, first, second):
    before = (f"C{n},C{n},{first},5" for n in range(n_before))
    path = file(f"exporter,importer,{title},obs", *before, f"A,B,{first},1", f"A,B,{second},2")
    with pytest.raises(xg.InputError, match=f"'{title}' is '{first}', '{second}'.*where="):
        xg.read_flows(path, value="obs", duplicates="sum")
    flows = xg.read_flows(path, value="obs", by=title).sel(exporter="A", importer="B")
    assert sorted(flows.values) == [1, 2]


@pytest.mark.parametrize(
    "others",
    [
        {"product": ["Rice, by weight", "Export services"]},
        {"hs4": [2001, 2002]},
        {"qtyUnitAbbr": ["kg", "u"], "qty": [3, 4]},
        {"Unit": ["t", "Head"], "Quantity": [3, 4]},
        {"unit_value": [1.5, 2.5]},
        {"flow": [10.5, 7]},
        {"variable": ["farming", "mining"]},
        {"period": [202001, 202002]},
        {"Unit": ["USD", "usd"], "flag": ["A", "E"]},
    ],
)
def test_products_and_months_are_added(others):
    table = pd.DataFrame({"exporter": "A", "importer": "B", "trade": [1, 2], **others})
    assert xg.read_flows(table, value="trade", duplicates="sum").sum() == 3


def test_rows_that_differ_in_an_unknown_column_are_first_offered_as_sectors(inputs):
    with pytest.raises(xg.InputError) as caught:
        xg.read_flows(path := inputs / "flows_indcode.csv")
    parts = [part for remedy in caught.value.remedies for part in remedy.parts]
    options = {part.name: part.value for part in parts if not isinstance(part, str)}
    assert [*options.items()] == [("sector", "indcode"), ("by", ["indcode"]), ("duplicates", "sum")]
    assert xg.read_flows(path, sector="indcode").sum() == 960
    with pytest.raises(xg.InputError, match=r"'month'. Keep them apart with by=\['month'\]"):
        xg.read_flows(pd.read_csv(path).rename(columns={"indcode": "month"}))


def test_pairs_in_different_units(file):
    path = file("exporter,importer,unit,flow", "A,B,USD,1", "A,A,1000 USD,2")
    with pytest.warns(xg.DataWarning, match="differ in 'unit', which is 'USD', '1000 USD'"):
        xg.read_flows(path)


@pytest.mark.parametrize("title", ["refYear", "TIME_PERIOD", "Año", "period"])
@pytest.mark.parametrize("duplicates", ["sum", "raise"])
def test_the_year_under_another_name(inputs, file, title, duplicates):
    path = file((inputs / "ref_year.csv").read_text().replace("refYear", title))
    flows = xg.read_flows(path, duplicates=duplicates).sel(exporter="A", importer="B")
    assert flows.to_series().to_dict() == {2021: 10, 2022: 12}
    assert flows.dims == ("year",)
    assert xg.read_flows(path, by=[], duplicates="sum").sum() == 27


def test_a_year_that_only_dates_each_pair_is_no_dim(file):
    path = file("exporter,importer,ref_year,flow", "A,B,2019,1", "B,A,2021,2")
    assert xg.read_flows(path).dims == ("exporter", "importer")


def test_a_row_with_no_value_is_no_duplicate(inputs, file):
    path = inputs / "cepii_gravity.csv"
    flows = xg.read_flows(path, value="tradeflow_baci")
    np.testing.assert_array_equal(flows, [[[np.nan, 40], [25, np.nan]]])
    assert xg.read_pairs(path, "fta_wto", fill=0).fta_wto.values.tolist() == [[[0, 1], [1, 0]]]
    empty = xg.read_pairs(file("i,j,x", "A,B,", "A,B,", "B,A,1"), "x", fill=0, symmetric=False)
    np.testing.assert_array_equal(empty.x, [[0, np.nan], [1, 0]])


def test_merging_locations_is_no_sum_over_industries(flows):
    union = dict.fromkeys(flows.exporter.values[:5], "Union")
    merged = xg.read_flows(flows.to_series(), relabel=union, duplicates="sum")
    inside = flows.isel(exporter=slice(5), importer=slice(5)).sum()
    assert merged.sel(exporter="Union", importer="Union") == pytest.approx(inside)


@pytest.mark.parametrize("sides", [("exporter", "importer"), ("importer", "exporter")])
def test_a_partner_that_is_the_sum_of_the_others(inputs, file, sides):
    path, options = (
        inputs / "world_total.csv",
        dict(zip(("exporter", "importer"), sides, strict=True)),
    )
    with pytest.raises(xg.InputError, match=r"relabel=\{'W00': None\}"):
        xg.read_flows(path, **options)
    assert xg.read_flows(path, relabel={"W00": None}, **options).sum() == 33
    unnamed = file(path.read_text().replace("W00", "ZZ"))
    with pytest.warns(xg.DataWarning, match="'ZZ' in trade.csv equals the sum"):
        xg.read_flows(unnamed, **options)
    assert xg.read_flows(unnamed, relabel={"ZZ": "ZZ"}, **options).sum() == 66


def test_the_world_beside_some_of_its_countries(file):
    rows = ["exporter,importer,flow", "A,B,1", "B,A,2", "A,World,50", "B,World,70"]
    with pytest.raises(xg.InputError, match="'World'"):
        xg.read_flows(file(*rows))
    assert xg.read_flows(file(*rows, "World,World,9000", "World,A,40")).shape == (3, 3)


def test_a_sector_that_is_the_sum_of_the_others(file):
    path = file("exporter,importer,sector,flow", "A,A,food,1", "A,A,cars,2", "A,A,Total,3")
    with pytest.warns(xg.DataWarning, match="sector != 'Total'"):
        xg.read_flows(path)
    assert xg.read_flows(path, where="sector != 'Total'").sum() == 3


def test_rates_are_not_added_up_in_silence(file):
    path = file("exporter,importer,industry,flow,tariff", "A,B,1,10,0.1", "A,B,2,20,0.2")
    with pytest.warns(xg.DataWarning, match="'tariff'.*rates do not add"):
        xg.read_flows(path, value="tariff", duplicates="sum")
    assert xg.read_flows(path, duplicates="sum").sum() == 30
