from functools import partial

import numpy as np
import pandas as pd
import pytest

import xgravity as xg
from tests.helpers import PACT

READERS = {
    "csv": pd.read_csv,
    "xlsx": partial(pd.read_excel, engine="openpyxl"),
    "dta": pd.read_stata,
    "parquet": pd.read_parquet,
}


@pytest.fixture
def result(world):
    named = {"pact": xg.shocks.agreement(world, PACT, 0.5), "none": {}}
    return xg.solve(world, **xg.scenarios(named), theta=5)


def test_rows_by_location_and_by_pair(result):
    locations, pairs = xg.to_frame(result), xg.to_frame(result, by="pair")
    assert len(locations) == 2 * (22 + 24 + 23)
    assert len(pairs) == 2 * (22**2 + 24**2 + 23**2)
    at = {"scenario": "pact", "year": 2020, "exporter": "Corvia", "importer": "Avaria"}
    assert pairs.set_index(list(at)).X_prime[tuple(at.values())] == result.X_prime.sel(at)
    welfare = locations.set_index(["scenario", "year", "location"]).W_hat
    assert welfare.equals(result.W_hat.to_series().dropna())
    assert xg.to_frame(result.chunk(year=1)).equals(locations)
    assert len(xg.to_frame(result.W_hat.sel(location="Avaria"))) == 6


def test_a_variable_of_the_users_own_stands_beside_the_flows(result):
    frame = xg.to_frame(result.assign(is_member=result.exporter.isin(PACT)), by="pair")
    assert set(frame.exporter[frame.is_member]) == set(PACT)


def test_a_failed_problem_keeps_its_rows(flows):
    wall = xg.shocks.border(flows, PACT, -np.inf)
    frame = xg.to_frame(xg.solve(flows, wall, theta=5, errors="flag"))
    assert (len(frame), frame.W_hat.count(), set(frame.status)) == (24, 0, {2})


@pytest.mark.parametrize("by", ["location", "pair"])
@pytest.mark.parametrize("suffix", READERS)
def test_every_format_holds_the_table(result, tmp_path, suffix, by):
    result = result.sel(year=[2000])
    xg.export(result, tmp_path / f"table.{suffix}", by)
    back = READERS[suffix](tmp_path / f"table.{suffix}")
    pd.testing.assert_frame_equal(back, xg.to_frame(result, by), check_dtype=False, rtol=1e-14)
    assert len(list(tmp_path.iterdir())) == 1


def test_a_table_too_long_for_excel_is_refused_before_solving(flows, tmp_path, solved):
    result = xg.solve(flows.chunk(), theta=np.linspace(2, 9, 2000))
    with pytest.raises(xg.InputError, match=r"1,152,000 rows.*\.parquet"):
        xg.export(result, tmp_path / "table.xlsx", by="pair")
    assert solved == list(tmp_path.iterdir()) == []


def test_a_failed_export_leaves_the_earlier_file(result, tmp_path, monkeypatch):
    def fail_half_way(frame, path, **options):
        path.write_text("half")
        raise OSError("disk full")

    path = tmp_path / "table.csv"
    path.write_text("earlier")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fail_half_way)
    with pytest.raises(OSError, match="disk full"):
        xg.export(result, path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("earlier", [path])


def test_mistakes(result, tmp_path):
    with pytest.raises(xg.InputError, match=r"'\.csv', '\.xlsx'"):
        xg.export(result, tmp_path / "table.xls")
    with pytest.raises(xg.InputError, match="bilateral=True"):
        xg.to_frame(result[["W_hat"]], by="pair")


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize(
    "years",
    [
        pd.interval_range(1995, 2025, 3),
        pd.period_range("2000Q1", periods=3, freq="Q"),
        pd.date_range("2000", periods=3, tz="UTC"),
    ],
)
def test_labels_that_files_lack_become_text(world, tmp_path, suffix, years):
    result = xg.solve(world.assign_coords(year=years), theta=5)
    for table in (result, xg.summary(result).Welfare):
        xg.export(table, tmp_path / f"table.{suffix}")
        assert set(READERS[suffix](tmp_path / f"table.{suffix}").year) == set(map(str, years))


def test_rows_of_a_baselines_result(tmp_path):
    world = xg.tutorial.synthetic_baseline(n_sectors=3, years=[2000, 2010, 2020])
    result = xg.solve(world, a_hat={"Avaria": 1.1}, theta=3 + world.sector.notnull().cumsum())
    locations, sectors, pairs = (xg.to_frame(result, by) for by in (None, "sector", "pair"))
    assert (len(locations), len(sectors)) == (69, 3 * 69)
    assert len(pairs) == 3 * (22**2 + 24**2 + 23**2)
    assert not {"sector", "p_hat", "theta"} & set(locations)
    assert list(sectors)[:4] == ["year", "sector", "location", "theta"]
    assert not {"W_hat", "Y"} & set(sectors)
    assert list(xg.to_frame(result.sel(location="Avaria"), by="sector")) == list(sectors)
    one_sector = xg.solve(xg.baseline(world.X.sum("sector", min_count=1)), theta=5)
    assert "remainder" not in xg.to_frame(xg.decompose(one_sector))
    for total in (sectors.sector_Y.sum(), pairs.X.sum()):
        assert total == pytest.approx(locations.Y.sum())
    xg.export(result, tmp_path / "table.parquet", by="sector")
    assert pd.read_parquet(tmp_path / "table.parquet").employment_hat.equals(sectors.employment_hat)


def test_the_only_possible_rows_need_no_naming(result):
    assert xg.to_frame(result.X_hat).equals(xg.to_frame(result.X_hat, by="pair"))
    assert xg.to_frame(result.status).shape == (6, 5)
    with pytest.raises(xg.InputError, match='Try by="pair"'):
        xg.to_frame(result.X_hat, by="location")


@pytest.mark.parametrize("suffix", READERS)
def test_an_unnamed_index_is_kept_and_headers_are_flat(result, tmp_path, suffix):
    def back(table):
        xg.export(table, tmp_path / f"table.{suffix}")
        return READERS[suffix](tmp_path / f"table.{suffix}")

    table = xg.summary(result.sel(year=2010))
    assert list(back(table.loc["pact"].T)["index"]) == list(table)
    assert list(back(pd.Series({2000: 0.5, 2010: 1.5}, name="gain"))["index"]) == [2000, 2010]
    wide = back(table.unstack("scenario")).set_index("location")
    assert wide.Welfare_pact["Avaria"] == pytest.approx(table.Welfare["pact", "Avaria"])
    tidy = xg.to_frame(result)
    assert list(back(tidy[tidy.year == 2010])) == list(tidy)


def test_columns_that_do_not_fit_are_refused(tmp_path):
    xg.export(pd.DataFrame(np.ones((1, 16_384))), tmp_path / "full.xlsx")
    with pytest.raises(xg.InputError, match="16,385 columns, and an Excel sheet holds 16,384"):
        xg.export(pd.DataFrame(np.ones((1, 16_384)), ["label"]), tmp_path / "table.xlsx")
    with pytest.raises(xg.InputError, match="1,048,576 rows"):
        xg.export(pd.Series(np.ones(2**20)), tmp_path / "table.xlsx")
    with pytest.raises(xg.InputError, match="named 'a_b_c'"):
        xg.export(pd.DataFrame({("a_b", "c"): [1], ("a", "b_c"): [2]}), tmp_path / "table.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["full.xlsx"]


def test_unnamed_years_beside_text_are_kept(tmp_path):
    frame = pd.DataFrame({"loser": ["GBR", "IRL"], "loss": [-1.0, -2.0]}, index=[2019, 2020])
    xg.export(frame, tmp_path / "losers.csv")
    assert pd.read_csv(tmp_path / "losers.csv").iloc[:, 0].tolist() == [2019, 2020]


def test_a_table_that_was_rescaled_is_not_rounded_to_its_old_digits(flows, tmp_path):
    result = xg.solve(flows, xg.shocks.border(flows, "Avaria", -0.3), theta=5)
    shares = xg.table(result, digits=1) / 100
    xg.export(shares, tmp_path / "shares.md")
    assert f"{shares.loc['Avaria'].item():.3f}" in (tmp_path / "shares.md").read_text("utf-8")


def test_a_selected_pair_or_location_is_named_beside_its_values(flows):
    result = xg.solve(flows, a_hat={"Avaria": 1.1}, theta=5)
    rows = xg.to_frame(result.sel(exporter="Avaria", importer="Brelund"))
    assert set(zip(rows.exporter, rows.importer, strict=True)) == {("Avaria", "Brelund")}
    assert set(xg.to_frame(result.sel(location="Avaria"), by="pair").location) == {"Avaria"}
    assert "exporter" not in xg.to_frame(result.sel(exporter="Avaria"))
