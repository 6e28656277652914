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
        ("1 < flow < 10 & iso_o not in ['NA']", 6),
    ],
)
def test_where(file, where, total):
    path = file(HEADER, *ROWS, "", "Source: invented")
    assert xg.read_flows(path, where=where, duplicates="sum").sum() == total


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
