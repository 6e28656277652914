"""Some rows of a table, and several tables as one."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg

HEADER = "iso_o,iso_d,Year,HS code,flow"
ROWS = ["A,B,2019,01,1", "A,B,2019,10,2", "A,B,2020,01,4", "NA,B,2020.0,10,8.5", "A,A,2020,10,16"]


@pytest.mark.parametrize(
    ("where", "total"),
    [
        ({"year": 2019}, 3),
        ({"Year": "2020", "hs_code": ["01"]}, 4),
        ({"HS code": 1}, 5),
        ({"exporter": "NA"}, 8.5),
        ({"year": range(2019, 2021), "iso_d": {"B"}}, 15.5),
        ("year >= 2020 and exporter != importer", 12.5),
        ("year == '2019' | `HS code` == '01'", 7),
        ("`HS code` != '10'", 5),
        ("`HS code` in [1]", 5),
        ("`HS code`.str.startswith('0')", 5),
        ("~`HS code`.isin(['10'])", 5),
        ("`HS code`.ne('10') and flow.between(1, 3, inclusive='left')", 1),
        ("1 < flow < 10 & iso_o not in ['NA']", 6),
    ],
)
def test_where(file, where, total):
    path = file(HEADER, *ROWS, "", "Source: invented")
    assert xg.read_flows(path, where=where, duplicates="sum").sum() == total


@pytest.mark.parametrize(
    "where",
    [
        "pact.notna()",
        "pact.isna() or pact == 'EEA'",
        "pact == pact",
        "pact < 'F'",
        "pact != 'EEA'",
        "pact.notna() and pact.str.startswith('E')",
        "date <= '2019-03-01'",
        "date > '2019-03-01'",
        "date >= '2019-03-01 00:00:00'",
        "date < '2019-03-01T00:00'",
        "date.between('2019-02-01', '2019-03-01')",
    ],
)
def test_where_keeps_the_rows_that_pandas_would(where, tmp_path):
    dates = pd.date_range("2019-01-01", periods=4, freq="MS")
    pacts = ["EEA", None, "GCC", "EFTA"]
    table = pd.DataFrame({"i": "A", "j": "B", "date": dates, "pact": pacts, "v": [1, 2, 4, 8]})
    table.to_csv(tmp_path / "months.csv", index=False)
    zoned = table.assign(date=dates.tz_localize("Europe/Madrid"))
    for source in (table, zoned, tmp_path / "months.csv"):
        flows = xg.read_flows(source, where=where, duplicates="sum")
        assert flows.sum() == table.query(where).v.sum()
        assert xg.read_flows(source, where="date != '2019-01-01'", duplicates="sum").sum() == 14
        with pytest.raises(xg.InputError, match="Dates must be written like"):
            xg.read_flows(source, where="date > '01/03/2019'")


def test_where_in_a_long_file_and_a_matrix(world, tmp_path):
    world.to_series().to_csv(tmp_path / "long.csv")
    world.to_series().unstack().to_csv(tmp_path / "matrices.csv")
    for path in tmp_path.iterdir():
        flows = xg.read_flows(path, where="year > 2000")
        xr.testing.assert_allclose(flows, world.sel(year=[2010, 2020]).reindex_like(flows))
        assert flows.shape == (2, 24, 24)


def test_rows_that_are_left_out_may_be_faulty(file):
    path = file(HEADER, *ROWS, "A,B,2018,01,#REF!")
    assert xg.read_flows(path, where="year > 2018", duplicates="sum").sum() == 31.5


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"year": 2021}, "leaves no row.*No 'year' is 2021"),
        ({"yaer": 2019}, "no column 'yaer' for where. Did you mean 'Year'"),
        ("year = 2019", "Cannot evaluate"),
        ("year > @limit", "Cannot evaluate"),
        ("year + 1", "true or false"),
        ("iso_o > 3", "not a number"),
        ("year in [2019, '2020']", "both text and numbers"),
        ("`HS code`.astype('str') != '10'", "cannot use HS code.astype"),
        ("`HS code` < '2019-06-01'", "Dates must be written like"),
        ([True], "must be a dict"),
    ],
)
def test_a_faulty_where(file, where, message):
    with pytest.raises(xg.InputError, match=message):
        xg.read_flows(file(HEADER, *ROWS), where=where, duplicates="sum")


@pytest.mark.parametrize("where", [{"iso_o": ["A", "AN"]}, "iso_o != 'AN'"])
def test_a_misspelt_label_in_where_is_pointed_out(file, where):
    with pytest.warns(xg.DataWarning, match="No 'iso_o' is 'AN'. Did you mean 'NA'"):
        xg.read_flows(file(HEADER, *ROWS), where=where, duplicates="sum")


def test_files_by_year_with_their_own_locations_and_formats(world, tmp_path):
    tables = {year: world.sel(year=year).to_series().dropna() for year in world.year.values}
    tables[2000].to_csv(tmp_path / "v2_2000.csv", sep=";", decimal=",")
    tables[2010].unstack().to_excel(tmp_path / "v2_2010.xlsx")
    tables[2020].to_frame().to_parquet(tmp_path / "v2_2020.parquet")
    expected = world.sortby(["exporter", "importer"])
    xr.testing.assert_allclose(xg.read_flows(tmp_path.glob("v2_*")), expected)
    xr.testing.assert_allclose(xg.read_flows(tables), expected)
    late = xg.read_flows(list(tmp_path.iterdir()), where={"year": [2010, 2020]})
    xr.testing.assert_allclose(late, expected.sel(year=[2010, 2020]))


def test_years_of_folders_are_not_added_up(file):
    paths = [file("i,j,v", f"A,B,{n}", name=f"{2018 + n}/trade.csv") for n in (1, 2)]
    flows = xg.read_flows(paths, duplicates="sum")
    assert flows.sel(exporter="A", importer="B").to_series().to_dict() == {2019: 1, 2020: 2}


@pytest.mark.parametrize(
    "names",
    [
        ["t_2019", "t_2020_rev2023"],
        ["t_2019_v2021", "t_2020_v2022"],
        ["FY2018-2019", "FY2019-2020"],
        ["t_2019", "t_latest"],
        ["2023/t_2019", "2023/t_2020_rev2021"],
        ["2019/t", "2020_rev2023/t"],
    ],
)
def test_files_with_unclear_years_are_not_added_up(file, names):
    paths = [file("i,j,v", "A,B,1", name=f"{name}.csv") for name in names]
    with pytest.raises(xg.InputError, match=r"different years.*as a dict.*by=\[\]"):
        xg.read_flows(paths, duplicates="sum")
    assert xg.read_flows(paths, duplicates="sum", by=[]).sum() == 2
    assert xg.read_flows(dict(zip([2019, 2020], paths, strict=True))).sizes["year"] == 2


def test_a_file_that_spells_a_wanted_label_otherwise(file):
    crops = file("i,j,Element,v", "A,B,Export Value,1", "A,B,Export Quantity,8", name="crops.csv")
    meat = file("i,j,Element,v", "A,B,Export value,2", name="meat.csv")
    for where in ({"Element": "Export Value"}, "Element == 'Export Value'"):
        with pytest.warns(xg.DataWarning, match="meat.csv spells it 'Export value'"):
            xg.read_flows([crops, meat], where=where, duplicates="sum")
    for both in (
        {"Element": ["Export Value", "Export value"]},
        "Element in ['Export Value', 'Export value']",
    ):
        assert xg.read_flows([crops, meat], where=both, duplicates="sum").sum() == 3


def test_parts_share_their_labels(file):
    first = file("exporter,importer,sector,flow", "10,20,10,1", name="a.csv")
    second = file("Flow,Sector,iso_d,iso_o", "2,01,10,04", name="b.csv")
    flows = xg.read_flows([first, second])
    assert flows.to_series().dropna().to_dict() == {("10", "10", "20"): 1, ("01", "04", "10"): 2}


def test_parts_are_checked_against_each_other(file):
    def part(name, row, header="exporter,importer,unit,flow"):
        return file(header, row, name=f"{name}.csv")

    first = part("a", "A,B,USD,1")
    assert xg.read_flows([first, part("b", "A,B,USD,2")], duplicates="sum").sum() == 3
    for other, options, message in [
        (part("c", "A,B,USD,2"), {}, "row 2 of a.csv and row 2 of c.csv.*as a dict"),
        (part("d", "A,B,kg,2"), {"duplicates": "sum"}, "'unit' is 'USD', 'kg'"),
        (part("e", "b,A,USD,2"), {}, "both 'B' and 'b'"),
        (part("f", "A,B,2020,2", "exporter,importer,year,flow"), {}, "the same columns"),
        (part("g", "A,B,USD,2", "i,j,unit,imports"), {"duplicates": "sum"}, "g.csv 'imports'"),
        (first, {"duplicates": "sum"}, "a.csv twice"),
    ]:
        with pytest.raises(xg.InputError, match=message):
            xg.read_flows([first, other], **options)
    with pytest.raises(xg.InputError, match="source is empty"):
        xg.read_flows([])


def test_relabel_takes_a_list_of_more_codes_than_the_table_has():
    table = pd.DataFrame({"i": [4, 4, 840], "j": [4, 840, 840], "v": [1, 2, 3]})
    codes = pd.Series({840: "USA", 4: "AFG", 8: "ALB", 12: np.nan})
    assert xg.read_flows(table, relabel=codes).sel(exporter="AFG", importer="USA") == 2
    with pytest.warns(xg.DataWarning, match="names '004'.*Did you mean '4'"):
        xg.read_flows(table, relabel={"004": "AFG", "840": "USA"})
    with pytest.warns(xg.DataWarning, match="names 'USA', not in"):
        xg.read_flows(table, relabel={"USA": 1})
    with pytest.raises(xg.InputError, match="no new label for '4'"):
        xg.read_flows(table, relabel=codes.where(codes != "AFG"))
    with pytest.raises(xg.InputError, match="into both 'AFG' and 'ALB'"):
        xg.read_flows(table, relabel=codes.rename({8: 4}))
