"""Tables by sector, and values that hold both ways."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xgravity as xg
from xgravity.io.read.formats.sources import column_titles
from xgravity.io.read.table import Hints
from xgravity.io.read.values import read_keyed


@pytest.fixture(scope="module")
def baseline():
    return xg.tutorial.synthetic_baseline(n_locations=4, n_sectors=3)


def test_flows_and_tariffs_by_sector_come_back(baseline, tmp_path):
    path = tmp_path / "trade.csv"
    baseline[["X", "tariff"]].to_dataframe().rename(columns={"X": "value"}).to_csv(path)
    flows = xg.read_flows(path)
    assert flows.dims == baseline.X.dims
    xr.testing.assert_allclose(flows.reindex_like(baseline.X), baseline.X)
    xr.testing.assert_allclose(xg.read_pairs(path, "tariff", like=baseline).tariff, baseline.tariff)
    xr.testing.assert_allclose(xg.read_flows(path, duplicates="sum"), flows.sum("sector"))
    one = flows.sector.values[0]
    assert xg.read_flows(path, where={"sector": one}).identical(flows.sel(sector=one, drop=True))


def test_another_column_as_the_sector(inputs):
    flows = xg.read_flows(inputs / "itpd_columns.csv", sector="industry_id")
    assert flows.dims == ("year", "sector", "exporter", "importer")
    assert flows.sel(year=2018, sector=2, exporter="CA", importer="DE") == 30


@pytest.mark.parametrize("title", ["sector", "Industry"])
def test_a_tariff_on_one_sector_stays_on_it(baseline, file, title):
    (seller, buyer), sector = baseline.exporter.values[:2], baseline.sector.values[0]
    path = file(f"exporter,importer,{title},rate", f"{seller},{buyer},{sector},0.25")
    change = xg.read_pairs(path, "rate", fill=0, like=baseline).rate
    result = xg.solve(baseline, tariff_change=change, theta=5, method="paper")
    added = (result.tariff_prime - result.tariff).sel(exporter=seller, importer=buyer)
    np.testing.assert_allclose(
        added.transpose(..., "sector").values.reshape(-1, 3)[0], [0.25, 0, 0]
    )


def test_like_matches_codes_by_their_spelling(file):
    flows = xg.read_flows(file("i,j,sector,v", "01,10,01,1", "10,20,10,1"))
    path = file("i,j,sector,x", "10,20,10,0.5", name="shock.csv")
    shock = xg.read_pairs(path, "x", fill=0, like=flows).x
    assert shock.sel(sector="10", exporter="10", importer="20") == shock.sum() == 0.5
    assert shock.shape == flows.shape
    with pytest.raises(xg.InputError, match="names 11, not among the sectors"):
        xg.read_pairs(file("i,j,sector,x", "10,20,11,0.5", "10,20,10,0.5"), "x", like=flows)


@pytest.mark.parametrize(("title", "argument"), [("scenario", "by"), ("product", "sector")])
def test_rows_for_different_things_are_not_silently_one_shock(file, title, argument):
    path = file(f"exporter,importer,{title},x", "A,B,p,1", "B,A,q,2")
    with pytest.warns(xg.DataWarning, match=f'{argument}="{title}"'):
        xg.read_pairs(path, "x")
    assert xg.read_pairs(path, "x", **{argument: title}).x.shape == (2, 2, 2)


def test_a_list_of_treaties(inputs):
    path = inputs / "treaty_list.csv"
    effect = xg.read_pairs(path, "effect", fill=0, symmetric=True).effect
    assert effect.values.tolist() == [[0, 0.5, 0.2], [0.5, 0, 0], [0.2, 0, 0]]
    with pytest.raises(xg.InputError, match=r"which way goods go.*symmetric=True"):
        xg.read_pairs(path, "effect")
    sides = {"exporter": "country1", "importer": "country2"}
    with pytest.warns(xg.DataWarning, match="none of them both ways.*symmetric=True"):
        xg.read_pairs(path, "effect", **sides)
    assert xg.read_pairs(path, "effect", symmetric=False, **sides).effect.count() == 2


@pytest.mark.parametrize(
    ("column", "rows"),
    [("ban", ["A,B,1"]), ("ban", ["A,C,1", "B,C,1"]), ("tariff", ["A,B,1", "A,C,1", "B,C,1"])],
)
def test_measures_that_are_one_way_by_nature_get_no_hint(file, column, rows):
    pairs = xg.read_pairs(file(f"exporter,importer,{column}", *rows), column)
    assert pairs[column].count() == len(rows)


def test_symmetric_never_doubles_or_overrules(file):
    rows = ["i,j,year,x", "A,B,2000,0.5", "B,A,2000,0.5", "A,A,2000,3", "B,A,2010,0.7"]
    x = xg.read_pairs(file(*rows), "x", fill=0, symmetric=True).x
    assert x.values.tolist() == [[[3, 0.5], [0.5, 0]], [[0, 0.7], [0.7, 0]]]
    with pytest.raises(xg.InputError, match=r"1 pair.*0.7 from 'B' to 'A' \(year=2010\) and 0.1"):
        xg.read_pairs(file(*rows, "A,B,2010,0.1"), "x", symmetric=True)


def test_half_a_matrix():
    half = pd.DataFrame([[0, 2], [np.nan, 0]], [*"AB"], [*"AB"])
    assert xg.read_pairs(half, "x", symmetric=True).x.values.tolist() == [[0, 2], [2, 0]]


def test_values_by_one_label(file):
    path = file("Elasticities", "Theta;Sector", "4,5;01", "8;10", "", "Source: invented;")
    with pytest.raises(xg.InputError, match="not a number"):
        read_keyed(path, "sector", "theta", Hints())
    path = file("Elasticities", "Sector;Theta", "01;4,5", "10;8", "", "Source: invented")
    assert read_keyed(path, "sector", "theta", Hints()).to_dict() == {"01": 4.5, "10": 8}
    with pytest.raises(xg.InputError, match="lists 'a' more than once"):
        read_keyed(file("sector,theta", "a,1", "a,2"), "sector", "theta", Hints())


def test_a_total_below_values_by_label_is_no_label(file):
    path = file("sector,theta", "a,4", "b,8", "Total,12")
    assert read_keyed(path, "sector", "theta", Hints()).to_dict() == {"a": 4, "b": 8}


def test_a_workbook_of_thetas_with_a_sheet_of_notes(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "theta.xlsx") as book:
        notes = [["Source", "Our estimates"], ["Year", 2022]]
        pd.DataFrame(notes).to_excel(book, sheet_name="Notes", index=False, header=False)
        pd.DataFrame({"sector": ["a", "b"], "theta": [4, 8]}).to_excel(book, index=False)
    assert column_titles(path, Hints()) == ["sector", "theta"]
    assert read_keyed(path, "sector", "theta", Hints()).to_dict() == {"a": 4, "b": 8}


def test_an_importer_that_reported_no_tariffs(file):
    path = file("exporter,importer,tariff", "B,A,0.1", "C,A,0.1", "A,B,0.2", "C,B,0.2")
    with pytest.warns(xg.DataWarning, match=r"no row of 'tariff' for the importer\(s\) 'C'"):
        xg.read_pairs(path, "tariff", fill=0)
    assert xg.read_pairs(path, "tariff").tariff.sel(importer="C").isnull().all()


def test_rates_with_percent_signs(inputs, file):
    change = xg.read_pairs(inputs / "duty_percent_signs.csv", "tariff_change").tariff_change
    assert change.sel(importer="AAA", exporter=["BBB", "CCC"]).values.tolist() == [0.3, 0.1]
    path = file("exporter;importer;duty", "A;A;0", "A;B;-2,5 %", "B;A;7\xa0%", "B;B;")
    np.testing.assert_array_equal(xg.read_pairs(path, "duty").duty, [[0, -0.025], [0.07, np.nan]])


@pytest.mark.parametrize(
    ("title", "other", "message"),
    [
        ("tariff", "10", "'10', but other cells have a percent sign"),
        ("tariff", 0.1, "'0.1', but other cells have a percent sign"),
        ("tariff", "%", "'%', which is not a number"),
        ("tau_hat", "10%", "'30%', which is not a number"),
    ],
)
def test_percent_signs_that_leave_a_doubt(title, other, message):
    table = pd.DataFrame({"exporter": [*"AB"], "importer": [*"BA"], title: ["30%", other]})
    with pytest.raises(xg.InputError, match=message):
        xg.read_pairs(table, title)
    with pytest.raises(xg.InputError, match="'30%', which is not a number"):
        xg.read_flows(table)


def test_real_data_by_sector(shared):
    path = shared / "data" / "icio2022_trade.csv.gz"
    flows = xg.read_flows(path)
    world = xg.baseline(flows, tariff=xg.read_pairs(path, "tariff", like=flows).tariff)
    table = pd.read_csv(path)
    assert flows.shape == (28, 81, 81)
    assert (world.X * world.tariff).sum() == pytest.approx(table.value @ table.tariff)


@pytest.mark.parametrize("dim", ["scenario", "sector"])
def test_a_second_spelling_does_not_split_a_shock_in_silence(file, dim):
    path = file(f"{dim},exporter,importer,partial", "steel,A,B,-1", "Steel,B,A,-1")
    with pytest.warns(xg.DataWarning, match=f"the {dim} 'Steel'.*'steel', which were kept apart"):
        xg.read_pairs(path, "partial", by=dim)


WORLD = xg.tutorial.synthetic_baseline(4, 3, years=[2010, 2020])
STEEL = pd.DataFrame(
    {"case": "x", "i": ["Avaria"], "j": "Brelund", "industry": "Metals", "duty": 0.25}
)


@pytest.mark.parametrize("title", ["industry", "sector"])
@pytest.mark.parametrize(
    "options", [{"like": WORLD, "by": "case"}, {"like": WORLD.X, "duplicates": "equal"}]
)
def test_rows_for_one_sector_do_not_hold_for_all(title, options):
    duty = xg.read_pairs(STEEL.rename(columns={"industry": title}), "duty", fill=0, **options).duty
    change = xg.solve(WORLD, tariff_change=duty, theta=5).tariff_change
    assert change.sum() == change.sel(sector="Metals").sum() == 0.25


@pytest.mark.parametrize("title", ["industry", "sector"])
def test_rows_for_one_sector_that_were_read_without_the_sectors(title):
    rows = STEEL.rename(columns={"industry": title})
    duty = xg.read_pairs(rows, "duty", fill=0, like=WORLD.X.sum("sector")).duty
    assert set(duty.coords) == {"exporter", "importer"}
    with_area = duty + xg.shocks.free_trade(WORLD, ["Corvia", "Dunmark"])
    for use in (
        lambda: xg.solve(WORLD, tariff_change=duty, theta=5),
        lambda: xg.solve(WORLD, tariff_change=with_area, theta=5),
        lambda: xg.solve(WORLD, **xg.scenarios({"x": {"tariff_change": duty}}), theta=5),
        lambda: xg.baseline(WORLD.X, tariff=duty),
        lambda: xg.shocks.between(WORLD, "Avaria", "Brelund", duty),
    ):
        with pytest.raises(xg.InputError, match=r"all for the sector 'Metals'.*like="):
            use()
    two = WORLD.X.sel(sector=["Metals", "Farming"])
    for shock in (duty, xg.shocks.between(two, "Avaria", "Brelund", 0.1, sectors="Metals")[0]):
        with pytest.warns(xg.DataWarning, match="sector 'Metals', but .* every sector"):
            xg.solve(two, shock, theta=5)
    one = xg.baseline(WORLD.X.sel(sector="Metals", drop=True))
    assert xg.solve(one, tariff_change=duty, theta=5).tariff_change.sum() == 0.25


@pytest.mark.parametrize("column", [{"industry": "all"}, {"sector": "Total"}, {"goods": 1}])
def test_a_column_that_names_none_of_the_flows_sectors_is_no_dim(column):
    rows = STEEL.drop(columns="industry").assign(**column)
    assert xg.read_pairs(rows, "duty", like=WORLD.X).duty.dims == ("exporter", "importer")


def test_equal_rows_for_each_period_are_one_row():
    rows = pd.concat([STEEL.assign(period=year) for year in (2010, 2020)])
    assert "year" not in xg.read_pairs(rows, "duty", duplicates="equal").dims
    assert "year" in xg.read_pairs(rows.assign(duty=[0.1, 0.2]), "duty", duplicates="equal").dims


def test_rows_for_some_sectors_or_years_that_were_pooled():
    both = pd.concat([STEEL, STEEL.assign(industry="Farming")])
    with pytest.warns(xg.DataWarning, match="'Farming', 'Metals', but were read as one sector"):
        xg.read_pairs(both, "duty", like=WORLD.X, duplicates="equal")
    dated = pd.concat([STEEL.assign(period=2010), STEEL.assign(period=2020, i="Corvia")])
    with pytest.warns(xg.DataWarning, match="'period'.*one year.*the title 'year'"):
        xg.read_pairs(dated, "duty", like=WORLD)
    duty = xg.read_pairs(dated.rename(columns={"period": "year"}), "duty", like=WORLD).duty
    assert duty.count(["sector", "exporter", "importer"]).values.tolist() == [1, 1]


def test_one_countrys_treaties_get_the_hint(file):
    with pytest.warns(xg.DataWarning, match="symmetric=True"):
        xg.read_pairs(file("exporter,importer,rta", "AUS,GBR,1", "JPN,GBR,1"), "rta")
