"""What is peculiar to workbooks and to the files of R, Stata and Parquet."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
import scipy.io
import xarray as xr
import xlsxwriter

import xgravity as xg

TABLE = pd.DataFrame({"exporter": [*"AABB"], "importer": [*"ABAB"], "flow": [9.0, 2, 1, 8]})
FLOWS = [[9, 2], [1, 8]]


def test_an_error_in_a_workbook_is_refused_by_cell(inputs):
    with pytest.raises(xg.InputError, match=r"row 3 of bad_error_cell.xlsx, 'flow' is '#REF!'"):
        xg.read_flows(inputs / "bad_error_cell.xlsx")


@pytest.mark.parametrize(("cached", "flow"), [(8, 8), ("#N/A", np.nan), ("#DIV/0!", None)])
def test_a_formula_in_the_last_cell_of_a_matrix_on_a_later_sheet(tmp_path, cached, flow):
    with xlsxwriter.Workbook(path := tmp_path / "trade.xlsx") as book:
        book.add_worksheet("Notes").write_formula("A1", "=1/0", None, "#DIV/0!")
        sheet = book.add_worksheet("R&D")
        for number, row in enumerate([["", "A", "B"], ["A", 9, 2], ["B", 1]], 2):
            sheet.write_row(number, 1, row)
        sheet.write_formula("D5", "=2*4", None, cached)
    if flow is None:
        with pytest.raises(xg.InputError, match=r"row 5 of trade.xlsx.*'#DIV/0!'"):
            xg.read_flows(path)
    else:
        np.testing.assert_array_equal(xg.read_flows(path), [[9, 2], [1, flow]])


def test_a_formula_that_was_never_calculated_is_not_missing(tmp_path):
    book = openpyxl.Workbook()
    for row in (["exporter", "importer", "flow"], ["A", "B", "=2*4"], ["A", "A", 1]):
        book.active.append(row)
    book.save(tmp_path / "trade.xlsx")
    with pytest.raises(xg.InputError, match=r"row 2.*'=2\*4'"):
        xg.read_flows(tmp_path / "trade.xlsx")


def test_a_formula_that_pandas_wrote_is_not_zero(tmp_path):
    table = pd.DataFrame(
        {"exporter": [*"AABB"], "importer": [*"ABAB"], "value": [9, "=10*2", 0, 8]}
    )
    table.to_excel(tmp_path / "flows.xlsx", index=False, engine="xlsxwriter")
    with pytest.raises(xg.InputError, match=r"row 3.*'=10\*2', a formula that was never calc"):
        xg.read_flows(tmp_path / "flows.xlsx")


def test_whole_numbers_of_64_bits_from_r(inputs):
    flows = xg.read_flows(inputs / "integer64.rds")
    assert flows.sel(exporter="A", importer="A") == 9e9
    assert flows.sel(exporter="B", importer="C").isnull()


def test_value_labels_from_r(inputs):
    flows = xg.read_flows(inputs / "value_labels.rds")
    assert flows.sel(exporter="ARG", importer=["BRA", "ARG"]).values.tolist() == [80, 20]


@pytest.mark.parametrize(
    "name",
    ["Date", "IDate", "POSIXct", "yearmon", "yearqtr", "integer64", "AsIs", "labelled_values"],
)
def test_r_classes_mean_what_r_prints(inputs, name):
    flows = xg.read_flows(inputs / "r_classes.RData", sheet=name)
    assert flows.year.values.tolist() == [2020]
    assert flows.values.tolist() == [[[9, 2], [1, 8]]]


def test_r_matrices_missing_codes_and_unknown_classes(inputs):
    path = inputs / "r_classes.RData"
    for name in ("matrix64", "xtabs"):
        assert xg.read_flows(path, sheet=name).values.tolist() == [[9, 2], [1, 8]]
    np.testing.assert_array_equal(xg.read_flows(path, sheet="spss"), [[9, 2], [np.nan, 8]])
    with pytest.raises(xg.InputError, match=r"'value' of .* class 'cents'"):
        xg.read_flows(path, sheet="unknown")


@pytest.mark.parametrize("first", [[True, False], [1, 0], ["1", "0"], np.float32([1, 0])])
def test_parquet_files_whose_types_differ(tmp_path, first):
    for exporter, values in (("A", first), ("B", [0.4, 2.5])):
        part = pd.DataFrame({"exporter": exporter, "importer": [*"AB"], "value": values})
        part.to_parquet(tmp_path / f"{exporter}.parquet")
    assert xg.read_flows(tmp_path).values.tolist() == [[1, 0], [0.4, 2.5]]


@pytest.mark.parametrize("odd", [{"value": "Value"}, {"year": "yr"}])
@pytest.mark.parametrize("spoilt", "AB")
def test_parquet_files_whose_columns_differ(tmp_path, odd, spoilt):
    for exporter in "AB":
        part = pd.DataFrame({"exporter": exporter, "importer": [*"AB"], "value": 1, "year": 2020})
        part.rename(columns=odd if exporter == spoilt else {}).to_parquet(tmp_path / exporter)
    with pytest.raises(xg.InputError, match=f"'{spoilt}' has no column '{next(iter(odd))}'"):
        xg.read_flows(tmp_path, value="value")


def test_an_r_file_with_several_tables_or_none(inputs, tmp_path):
    with pytest.raises(xg.InputError, match=r"'old', 'new'. Choose with sheet="):
        xg.read_flows(inputs / "r_two.RData")
    flows = xg.read_flows(inputs / "r_two.RData", sheet="new")  # integers, one of them missing
    assert flows.sum() == flows.count() == 8
    (path := tmp_path / "cut.rds").write_bytes((inputs / "r_array.rds").read_bytes()[:-90])
    with pytest.raises(xg.InputError, match="damaged"):
        xg.read_flows(path)
    rdata.write_rds(path, np.eye(2))
    with pytest.raises(xg.InputError, match="no matrix with dimnames"):
        xg.read_flows(path)


@pytest.mark.parametrize("name", ["r_matrix.rds", "r_array.rds", "r_list.rda"])
def test_objects_saved_by_r_itself(inputs, name):
    flows = xg.read_flows(inputs / name)
    expected = xg.read_flows(inputs / "clean.csv")
    xr.testing.assert_equal(flows.sel(year=2020, drop=True) if flows.ndim > 2 else flows, expected)


@pytest.mark.parametrize(
    ("down", "across"),
    [(None, "exporter"), ("country", "exporter"), ("importer", None), ("country", None)],
)
def test_a_matrix_in_parquet_is_read_as_its_dataframe(tmp_path, down, across):
    frame = pd.DataFrame(FLOWS, pd.Index([*"AB"], name=down), pd.Index([*"AB"], name=across))
    frame.to_parquet(tmp_path / "trade.parquet")
    flows = xg.read_flows(tmp_path / "trade.parquet")
    assert flows.identical(xg.read_flows(frame))
    assert flows.sel(exporter="A", importer="B") == (
        2 if (down, across) == ("country", None) else 1
    )


def test_a_partitioned_parquet_folder(tmp_path):
    parts = [
        TABLE.assign(year=year, sector=sector) for year in (2000, 2010) for sector in ("01", "10")
    ]
    pd.concat(parts).to_parquet(tmp_path / "trade", partition_cols=["year", "sector"])
    (tmp_path / "trade" / "_SUCCESS").touch()
    assert xg.read_flows(tmp_path / "trade").identical(xg.read_flows(pd.concat(parts)))
    TABLE.to_csv(tmp_path / "other.csv")
    with pytest.raises(xg.InputError, match=r"is a folder.*list of files"):
        xg.read_flows(tmp_path)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: scipy.io.savemat(path, {"X": np.eye(2)}), "MATLAB.*loadmat"),
        (TABLE.to_feather, "read_feather"),
        (TABLE.to_pickle, "read_pickle"),
        (lambda path: path.write_bytes(np.random.default_rng(0).bytes(2000)), "not text"),
    ],
)
def test_other_kinds_of_file_are_named(tmp_path, write, message):
    write(tmp_path / "trade.mat")
    with pytest.raises(xg.InputError, match=message):
        xg.read_flows(tmp_path / "trade.mat")


def test_a_newer_stata_format_is_not_called_damaged(tmp_path):
    TABLE.to_stata(path := tmp_path / "trade.dta", version=118)
    path.write_bytes(path.read_bytes().replace(b"<release>118", b"<release>120"))
    with pytest.raises(xg.InputError, match=r"format 120.*frunalias"):
        xg.read_flows(path)


def test_one_stata_label_on_two_codes(tmp_path):
    table = pd.DataFrame({"exporter": [1, 1, 2, 3], "importer": [1, 2, 1, 3], "flow": TABLE.flow})
    labels = {side: {1: "A", 2: "B", 3: "B"} for side in ("exporter", "importer")}
    table.to_stata(tmp_path / "trade.dta", value_labels=labels, write_index=False)
    with pytest.warns(xg.DataWarning, match="several codes have the label 'B'"):
        assert xg.read_flows(tmp_path / "trade.dta").values.tolist() == FLOWS


@pytest.mark.parametrize("options", [{}, {"exporter": 1, "importer": 2}])
@pytest.mark.parametrize(
    "rows", [["1,1,1", "1,2,5", "2,1,7"], ["A,A,9.5", "A,B,2", "B,A,1"], ["1,2,40", "2,1,7"]]
)
def test_a_file_with_no_header(file, rows, options):
    with pytest.raises(xg.InputError, match="has no header"):
        xg.read_flows(file(*rows), **options)


@pytest.mark.parametrize("n_locations", [5, 20])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_labels_come_back_from_an_export(tmp_path, n_locations, suffix):
    flows = xg.tutorial.synthetic_flows(n_locations, [2000]).dropna("exporter", how="all")
    labels = ["=1+1", "+10% tariff", "'@x", "-Perú", "'t Gooi", *flows.exporter.values[5:]]
    flows = flows.sel(importer=flows.exporter.values).assign_coords(
        exporter=labels, importer=labels
    )
    xg.export(xg.solve(flows, theta=5), tmp_path / f"long{suffix}", by="pair")
    xg.export(flows[0].to_pandas(), tmp_path / f"matrix{suffix}")
    for name, value in (("long", "X"), ("matrix", None)):
        back = xg.read_flows(tmp_path / f"{name}{suffix}", value=value)
        np.testing.assert_allclose(back.sel(exporter=labels, importer=labels).squeeze(), flows[0])
