"""Columns that would pass for final use."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import xgravity as xg
from xgravity.io.read.formats.r_data import read_objects

LOCATIONS = [f"L{number}" for number in range(150)]


def table_of(locations=("AUS", "BEL", "CAN"), sectors=("AGR", "MAN")):
    rows, final = (
        [f"{place}_{code}" for place in locations for code in codes]
        for codes in (sectors, ["HFCE", "GGFC", "GFCF"])
    )
    cells = np.random.default_rng(0).uniform(1, 9, (len(rows), len(rows) + len(final)))
    return pd.DataFrame(cells, rows, rows + final)


def with_output(table):
    return table.assign(OUT=table.sum(axis=1))


def test_a_merged_heading_does_not_run_on_over_totals(inputs, tmp_path):
    table = xg.read_io(inputs / "io_trailing_total.xlsx")
    assert (table.flows.sum(), table.inputs.sum()) == (960, 391)
    cells = pd.read_excel(inputs / "io_trailing_total.xlsx", header=None, engine="openpyxl")
    cells.insert(
        8, "subtotal", [None, "Total intermediate", None, None, *cells.iloc[4:, 2:8].sum(axis=1)]
    )
    cells.drop(columns=14).to_csv(tmp_path / "table.csv", header=False, index=False)
    assert xg.read_io(tmp_path / "table.csv").equals(table)
    cells.iloc[4, 2] += 50
    cells.to_csv(tmp_path / "table.csv", header=False, index=False)
    with pytest.warns(xg.DataWarning, match="its column 'Total demand'.*sells 181, not 131"):
        xg.read_io(tmp_path / "table.csv")


@pytest.mark.parametrize("parts", ["BEL_(HFCE|GGFC)", "BEL_(HFCE|G)", "BEL_", "_(HFCE|GGFC|GFCF)"])
@pytest.mark.parametrize("finish", [with_output, pd.DataFrame.copy])
def test_a_subtotal_is_no_final_use(parts, finish):
    table = table_of()
    assert xg.read_io(finish(table)).flows.sum() == pytest.approx(table.to_numpy().sum())
    with pytest.raises(xg.InputError, match=r"'BEL CONS'.*sum of others"):
        xg.read_io(finish(table).assign(BEL_CONS=table.filter(regex=parts).sum(axis=1)))


def test_one_small_location_that_does_not_add_up():
    table = with_output(table_of(LOCATIONS, ["AGR"]))
    table["L7_CONS"] = np.where(table.index == "L7_AGR", table.OUT / 2, 0)
    with pytest.warns(xg.DataWarning, match=r"by 0\.3\d% of world output: 'L7 AGR' sells"):
        xg.read_io(table)


def test_a_row_of_output_serves_as_the_total():
    table = table_of()
    table.loc["OUT"] = table.sum(axis=1)
    xg.read_io(table.rename(columns={"BEL_HFCE": "BEL_households"}))
    with pytest.warns(xg.DataWarning, match="do not add up to its row 'OUT'"):
        xg.read_io(table.drop(columns="BEL_HFCE"))


def test_odd_columns_in_a_table_with_no_totals():
    table = table_of()
    with pytest.warns(xg.DataWarning, match="'households' of the DataFrame have no location"):
        xg.read_io(table.rename(columns={"BEL_HFCE": "households"}))
    with pytest.warns(xg.DataWarning, match="'BEL CONS'.*no other location has their like"):
        xg.read_io(table.assign(BEL_CONS=1.1 * table.BEL_HFCE))


def test_final_use_in_fixed_shares_is_no_subtotal():
    table = table_of()
    for place in ("AUS", "BEL", "CAN"):
        uses = [f"{place}_{code}" for code in ("HFCE", "GGFC", "GFCF", "INVNT")]
        table[uses] = np.outer(table[uses[0]], [0.6, 0.2, 0.1, 0.1])
    assert xg.read_io(table).flows.sum() == pytest.approx(table.to_numpy().sum())


def as_system(table):
    split = table.set_axis(table.index.str.split("_", expand=True))
    split.columns = table.columns.str.split("_", expand=True)
    return SimpleNamespace(Z=split.iloc[:, :6], Y=split.iloc[:, 6:])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda t: t, "'AAA Exports', 'AAA Imports'"),
        (with_output, "'AAA Exports'"),
        (as_system, "'AAA Exports'"),
        (lambda t: t.rename(columns=lambda title: title.replace("ports", "")), "'AAA Im'"),
        (lambda t: t.iloc[:, :12].assign(Exports=25), "'Exports'"),
        (lambda t: t.iloc[:, :12].T.assign(Imports=5).T, "'Imports'"),
    ],
)
def test_an_open_table_needs_a_rest_of_the_world(inputs, change, named):
    table = pd.read_csv(inputs / "io_regional_open.csv", index_col=0)
    with pytest.raises(xg.InputError, match=f"open table: {named}.*Add a rest of the world"):
        xg.read_io(change(table))


def test_a_row_of_imported_inputs_that_are_in_the_table():
    table = table_of()
    is_foreign = table.index.str[:3].to_numpy()[:, None] != table.columns.str[:3].to_numpy()
    noted = table.T.assign(Imports=(table * is_foreign).sum()).T
    assert xg.read_io(noted).equals(xg.read_io(table))


@pytest.mark.parametrize("title", ["TOT_EXP_adj", "Taxes on imports", "Transport margins"])
def test_rows_that_only_mention_trade(title):
    table = table_of()
    assert xg.read_io(table.T.assign(**{title: 5}).T).equals(xg.read_io(table))


def test_a_real_table_in_whole_millions(shared):
    with (shared / "data" / "wiod2013" / "wiot_1995.RData").open("rb") as stream:
        wiod = read_objects(stream)["wiot_1995"]
    rows, final = (
        [f"{country}_{code}" for country in wiod["countries"] for code in codes]
        for codes in (wiod["industries"], ["c37", "c38", "c39", "c41", "c42"])
    )
    cells = np.column_stack([wiod["inter"], wiod["final"], wiod["output"]])
    table = pd.DataFrame(cells, rows, [*rows, *final, "OUT"])
    with pytest.warns(xg.DataWarning, match="negative cell") as caught:
        assert xg.read_io(table).flows.sum() == pytest.approx(table.OUT.sum(), rel=0.01)
    assert len(caught) == 1
    with pytest.raises(xg.InputError, match=r"'MLT CONS'.*sum of others"):
        xg.read_io(table.assign(MLT_CONS=table.MLT_c37 + table.MLT_c39))
