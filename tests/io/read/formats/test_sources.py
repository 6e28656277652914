"""Files as users save them."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg

INPUTS = Path(__file__).parents[2] / "inputs"


@pytest.fixture
def clean():
    return xg.read_flows(INPUTS / "clean.csv")


def test_the_clean_file(clean):
    table = pd.read_csv(INPUTS / "clean.csv", keep_default_na=False)
    assert clean.exporter.values.tolist() == ["CA", "DE", "NA"]
    assert clean.to_series().to_dict() == {(i, j): flow for i, j, flow in table.to_numpy()}


@pytest.mark.parametrize(
    "name",
    [
        "shuffled_zero_row_left_out.csv",
        "stata_dot_for_missing.csv",
        "excel_europe.csv",
        "excel_unicode.txt",
        "padded_labels.csv",
        "matrix_columns_reordered.csv",
        "matrix_with_title.xlsx",
        "value_labels.dta",
    ],
)
def test_the_same_flows_saved_in_another_way(clean, name):
    xr.testing.assert_equal(xg.read_flows(INPUTS / name).fillna(0), clean)


def test_leading_zeros_stay():
    flows = xg.read_flows(INPUTS / "leading_zero_codes.csv")
    assert flows.exporter.values.tolist() == ["01", "06", "48"]


def test_industries_are_summed_or_kept_apart_only_on_request(clean):
    path = INPUTS / "itpd_columns.csv"
    summed, apart = (
        xg.read_flows(path, duplicates="sum"),
        xg.read_flows(path, by=["year", "industry_id"]),
    )
    assert apart.dims == ("year", "industry_id", "exporter", "importer")
    np.testing.assert_allclose(summed, [clean, clean])
    xr.testing.assert_allclose(apart.sum("industry_id"), summed)
    with pytest.raises(xg.InputError, match=r"by=\['year', 'industry_id'\].*duplicates=\"sum\""):
        xg.read_flows(path)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bad_duplicate_pair.csv", "from 'DE' to 'CA' more than once"),
        ("bad_no_domestic.csv", "domestic sales, usually its gross output less its exports"),
        ("bad_negative.csv", "from 'DE' to 'NA'"),
        ("bad_text_in_numbers.csv", r"row \d of bad_text_in_numbers.csv, .* is '4O'"),
        ("bad_two_spellings.csv", "'DE', 'DEU'"),
    ],
)
def test_faulty_files(name, message):
    with pytest.raises(xg.InputError, match=message):
        xg.solve(xg.read_flows(INPUTS / name), theta=5)


@pytest.mark.parametrize(
    ("name", "value", "shape"),
    [
        ("ge_gravity2_example_data.dta", None, (6, 87, 87)),
        ("wiod_example_data.dta", None, (4, 44, 44)),
        ("fragmentation_trade_2019.csv", None, (151, 151)),
        ("fragmentation_tau_hat.csv", None, None),
        ("gegravity_fitted_flows.csv", None, (30, 30)),
    ],
)
def test_real_data_needs_no_arguments(shared, name, value, shape):
    path = shared / "data" / name
    flows = xg.read_flows(path, value=value)
    stata = name.endswith(".dta")
    table = pd.read_stata(path) if stata else pd.read_csv(path, sep=None, engine="python")
    column = next(name for name in ("flow", "trade", "tau_hat") if name in table)
    assert flows.count() == table[column].count()
    assert flows.sum() == pytest.approx(table[column].astype(float).sum())
    assert shape in (None, flows.shape)


def zipped(table, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/trade.csv", table.to_csv(index=False))
        archive.writestr("__MACOSX/data/._trade.csv", "junk")


WRITERS = {
    "plain.csv": lambda table, path: table.to_csv(path, index=False),
    "with_index.csv": lambda table, path: table.to_csv(path),
    "tabs.tsv": lambda table, path: table.to_csv(path, sep="\t", index=False),
    "quoted.txt": lambda table, path: table.to_csv(path, sep=" ", quoting=2, index=False),
    "bom.csv": lambda table, path: table.to_csv(path, encoding="utf-8-sig", index=False),
    "utf16.txt": lambda table, path: table.to_csv(path, sep="\t", encoding="utf-16", index=False),
    "windows.csv": lambda table, path: table.to_csv(path, lineterminator="\r\n", index=False),
    "old_mac.csv": lambda table, path: table.to_csv(path, lineterminator="\r", index=False),
    "europe.csv": lambda table, path: table.to_csv(path, sep=";", decimal=",", index=False),
    "capitals.csv": lambda table, path: table.rename(columns=str.upper).to_csv(path, index=False),
    "float_years.csv": lambda table, path: table.astype({"year": float}).to_csv(path, index=False),
    "text_years.dta": lambda table, path: table.astype({"year": str}).to_stata(path, version=118),
    "empty_columns.csv": lambda table, path: path.write_text(
        table.to_csv(index=False, lineterminator="\n").replace("\n", ",,\n"), "utf-8"
    ),
    "notes.csv": lambda table, path: path.write_text(
        f"Trade, in euros\n\n{table.to_csv(index=False)}\nSource: invented\n", "utf-8"
    ),
    "packed.csv.gz": lambda table, path: table.to_csv(path, index=False),
    "packed.zip": zipped,
    "packed.dta.gz": lambda table, path: table.to_stata(path, version=118),
    "book.xlsx": lambda table, path: table.to_excel(path, index=False, startrow=2, startcol=1),
    "columns.parquet": lambda table, path: table.to_parquet(path),
    "indexed.parquet": lambda table, path: table.set_index(list(table)[:3]).to_parquet(path),
    "array.nc": lambda table, path: table.set_index(list(table)[:3]).to_xarray().to_netcdf(path),
    "matrices.csv": lambda table, path: table.pivot(
        index=["year", "exporter"], columns="importer", values="flows"
    ).to_csv(path),
}


# Text files of more than a few hundred rows take another, faster route.
@pytest.mark.parametrize("n_locations", [4, 20])
@pytest.mark.parametrize("name", WRITERS)
def test_every_format(tmp_path, name, n_locations):
    names = {"Avaria": "Côte d'Ivoire", "Brelund": "中国", "Corvia": "NA", "Dunmark": "Korea, Rep."}
    table = xg.tutorial.synthetic_flows(n_locations).to_dataframe().dropna().reset_index()
    table = table.replace(names).sample(frac=1, random_state=0)
    WRITERS[name](table, tmp_path / name)
    flows = xg.read_flows(tmp_path / name)
    expected = table.set_index(["year", "exporter", "importer"]).flows.sort_index().to_xarray()
    xr.testing.assert_allclose(flows, expected, rtol=1e-15, atol=0)
    assert flows.year.dtype.kind == "i"


def test_a_result_of_solve_is_read_by_naming_its_variable(world, tmp_path):
    result = xg.solve(world, a_hat={"Avaria": 1.1}, theta=5)
    xg.save(result, tmp_path / "a.nc")
    np.testing.assert_array_equal(xg.read_flows(tmp_path / "a.nc", value="X_prime"), result.X_prime)
    with pytest.raises(xg.InputError, match="value="):
        xg.read_flows(tmp_path / "a.nc")


def test_a_code_page_is_guessed_aloud(tmp_path):
    path = tmp_path / "trade.csv"
    path.write_text("exporter,importer,flow\nPerú,Perú,1\n", "cp1252")
    with pytest.warns(xg.DataWarning, match="As cp1252.*'Perú'.*encoding="):
        xg.read_flows(path)
    path.write_text("exporter,importer,flow\nРоссия,Россия,1\n", "cp1251")  # noqa: RUF001
    assert xg.read_flows(path, encoding="cp1251").exporter.item() == "Россия"
    with pytest.raises(xg.InputError, match=r"not valid utf-8.*encoding="):
        xg.read_flows(path, encoding="utf-8")


def test_a_workbook_with_two_tables_needs_a_sheet(tmp_path, clean):
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        pd.DataFrame({"About": ["Invented numbers"]}).to_excel(book, sheet_name="Notes")
        clean.to_pandas().to_excel(book, sheet_name="Goods")
        (2 * clean).to_pandas().to_excel(book, sheet_name="Services")
    with pytest.raises(xg.InputError, match=r"'Goods', 'Services'. Choose with sheet="):
        xg.read_flows(tmp_path / "two.xlsx")
    assert xg.read_flows(tmp_path / "two.xlsx", sheet="Services").equals(2 * clean)


@pytest.mark.parametrize("name", ["packed.csv.gz", "packed.zip", "book.xlsx", "text_years.dta"])
def test_a_file_cut_short_is_refused(world, tmp_path, name):
    path = tmp_path / name
    WRITERS[name](world.to_dataframe().reset_index(), path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(xg.InputError, match="damaged or cut short"):
        xg.read_flows(path)


def test_a_file_is_known_by_its_content(tmp_path, clean):
    (tmp_path / "trade.dat").write_bytes(gzip.compress((INPUTS / "clean.csv").read_bytes()))
    assert xg.read_flows(tmp_path / "trade.dat").equals(clean)
