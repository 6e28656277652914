"""What a study file can say."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from xgravity import change
from xgravity.studies.opening import is_study, read_study
from xgravity.studies.writing import write_study

EXAMPLE = Path(__file__).parents[2] / "examples" / "us_tariffs_2025.toml"
RULE = '[[scenario.a]]\nchange = "tariff"\nimporters = "Avaria"\n'
UNION = change.group("Union", ["Brelund", "Corvia"])


def into_avaria(**keywords):
    return change.tariff(importers="Avaria", **keywords)


def test_the_us_tariffs_run_from_a_file_and_again_from_their_archive(shared):
    assert len(EXAMPLE.read_text("utf-8").splitlines()) < 100
    tables = [shutil.copy(path, ".") for path in (shared / "data").glob("icio2022_t*")]
    study = xg.open_study(shutil.copy(EXAMPLE, "."))
    xg.save(xg.solve(**study, bilateral=False), "us.nc")
    for table in tables:
        Path(table).unlink()
    write_study(Path("us.nc"), again := Path("again.toml"))
    answers = pd.read_csv(shared / "expected/linked/us_2025.csv", index_col=[0, 1])
    for path in ("us.nc", again):
        found = xg.solve(**xg.open_study(path))[list(answers)].to_dataframe().loc[answers.index]
        assert_allclose(found[list(answers)], answers, rtol=1e-9)

    # The reply's 25 points on the EU's imports become 30.
    again.write_text(again.read_text("utf-8").replace('EU = "25%"', 'EU = "30%"'), "utf-8")
    EU, goods = read_study(again).groups["EU"], change.all_but("Services (aggregate)")
    more = change.tariff(exporters="USA", importers=EU, sectors=goods, add=0.05)
    study["change"]["retaliation"] += more
    assert_allclose(xg.solve(**xg.open_study(again)).W_hat, xg.solve(**study).W_hat, rtol=1e-11)


def test_combinations_nest_and_groups_hold_groups(study):
    found = study("""
        [groups]
        Wider = ["Union", "Dunmark"]
        Union = ["Brelund", "Corvia"]
        goods = { all_but = "Services" }

        [[part.general]]
        change = "tariff"
        importers = "Avaria"
        sectors = "goods"
        add = "10%"

        [[scenario."war 2.0"]]
        use = "general"

        [[scenario."war 2.0"]]
        combine = "override"
        rules = [
            { change = "tariff", exporters = "Wider", both_ways = true, at_least = 0.3 },
            { only = { sectors = "Metals", years = 2020 } },
        ]

        [[scenario."war 2.0"]]
        combine = "then"
        change = "tariff"
        times = 0.5

        [[scenario.peace]]
    """)
    floor = change.tariff(
        exporters=change.group("Wider", [UNION, "Dunmark"]), both_ways=True, at_least=0.3
    )
    war = (
        into_avaria(sectors=change.all_but("Services"), add=0.1)
        .override(floor.only(sectors="Metals", years=2020))
        .then(change.tariff(times=0.5))
    )
    assert found["change"] == {"war 2.0": war, "peace": xg.Change()}


VALUES = {
    '{ Union = "5%", Dunmark = 0.2 }': {UNION: 0.05, "Dunmark": 0.2},
    "{ 2010 = 0.1, 2020 = 0.2 }": {2010: 0.1, 2020: 0.2},
    "{ pairs = [[2010, 0.1]] }": {2010: 0.1},
    '{ sweep = { rate = [0, "10%"] } }': change.sweep(rate=[0, 0.1]),
    "{ sweep = { stage = { 2027 = 0.5, 2032 = 0 } } }": change.sweep(stage={2027: 0.5, 2032: 0}),
    "{ Dunmark.sweep.rate = [0.1] }": {"Dunmark": change.sweep(rate=[0.1])},
    '{ array = [[0.1, 0.2]], labels = { sector = ["Metals"], year = ["2010", "2020"] } }': (
        xr.DataArray([[0.1, 0.2]], {"sector": ["Metals"], "year": [2010, 2020]})
    ),
}


def test_each_form_of_a_value(study):
    for text, value in VALUES.items():
        found = study(f'[groups]\nUnion = ["Brelund", "Corvia"]\n{RULE}add = {text}')
        assert found["change"]["a"] == into_avaria(add=value), text


BY_TWO = pd.Series(
    [0.1, 0.2],
    pd.MultiIndex.from_tuples([("Corvia", 2010), ("Brelund", 2020)], names=["exporter", "year"]),
)
TABLES = [
    ("Partner;Rate\nUnion;12,5%\n\nDunmark;5%\n", "", {UNION: 0.125, "Dunmark": 0.05}),
    ("industry,Rate\nMetals,0.1\nFarming,0.2\nTotal,0.3\n", "", {"Metals": 0.1, "Farming": 0.2}),
    ("Code,Note,Rate\nCorvia,new,0.1\n", ', keys = "Code"', {"Corvia": 0.1}),
    ("origin,year,Rate\nCorvia,2010,0.1\nBrelund,2020,0.2\n", "", BY_TWO),
    ("a,b,Rate\nCorvia,2010,.1\nBrelund,2020,.2\n", ', keys = {exporter="a", year="b"}', BY_TWO),
    ("exporter,importer,Rate\nCorvia,Avaria,10%\n", "", {"Corvia": 0.1}),
]


@pytest.mark.parametrize(("table", "keys", "value"), TABLES)
def test_values_come_from_files(study, panel, table, keys, value):
    rule = f'{RULE}to = {{ file = "rates.csv", column = "Rate"{keys} }}'
    found = study(f'[groups]\nUnion = ["Brelund", "Corvia"]\n{rule}', rates=table)
    pd.testing.assert_frame_equal(
        found["change"]["a"].preview(panel), into_avaria(to=value).preview(panel)
    )
    assert [*map(str, read_study("study.toml").files)] == ["study.toml", "world.nc", "rates.csv"]


@pytest.mark.parametrize(
    "table", ["k,Rate\nMetals,0.1\nFarming,\n", "i,j,Rate\nCorvia,Avaria,0.1\nBrelund,Avaria,\n"]
)
def test_a_row_with_no_value_is_announced(study, table):
    with pytest.warns(xg.DataWarning, match=r"rates.csv has 1 row\(s\) with no value"):
        study(RULE + 'add = { file = "rates.csv", column = "Rate" }', rates=table)


@pytest.mark.parametrize(
    "theta",
    [
        "{ Metals = 3, Farming = 4, Services = 5 }",
        '"theta.csv"',
        '{file="theta.csv",column="theta"}',
    ],
)
def test_theta_by_sector(study, theta):
    head = f'theta = {theta}\n[data]\npath = "world.nc"\n'
    found = study(RULE + "add = 0.1", head, theta="sector,theta\nServices,5\nMetals,3\nFarming,4\n")
    assert xg.solve(**found).theta.values.tolist() == [3, 4, 5]


def test_options_years_assumptions_and_balanced_trade(study, panel):
    head = 'theta = 4\nremove_deficits = true\nbilateral = false\n[data]\npath = "world.nc"\n'
    assumed = "[assume]\nsector_mobility = 2\nscale_elasticity = { Metals = 0.05 }\n"
    found = study(f"year = 2020\n{assumed}{RULE}add = 0.1", head)
    world = xg.assume(panel.sel(year=[2020]), sector_mobility=2, scale_elasticity={"Metals": 0.05})
    balanced = xg.rebase(world, theta=4, deficits="balanced")
    xr.testing.assert_allclose(found.pop("flows").squeeze(), balanced.squeeze())
    assert found == {"change": {"a": into_avaria(add=0.1)}, "theta": 4, "bilateral": False}


@pytest.mark.filterwarnings("ignore::xgravity.DataWarning")
def test_recovered_changes_use_every_year_of_the_panel(study, panel):
    found = study("""
        year = 2020
        [[scenario.then]]
        recover = "trade_costs"
        year = 2010
        [[scenario.then]]
        only = { exporters = "Avaria", both_ways = true }
    """)
    then = xg.recover(panel, 2010, theta=4)["trade_costs"]
    assert found["change"] == {"then": then.only(exporters="Avaria", both_ways=True)}
    assert abs(xg.solve(**found).W_hat - 1).max() > 1e-4


def test_flows_are_read_with_the_options_of_the_command_line(study, panel):
    rows = panel.X.sel(year=2020, drop=True).to_series().rename("v").reset_index()
    rows = pd.concat([rows.assign(unit="USD"), rows.assign(unit="EUR", v=1)])
    Path("tables").mkdir()
    rows.rename(columns={"exporter": "seller"}).to_csv("tables/trade.csv", index=False)
    data = '[data]\npath = "tables/trade.csv"\nexporter = "seller"\nsector = "sector"\n'
    for where in ('{ unit = "USD" }', "\"unit == 'USD' and v > -1\"", '["unit=USD"]'):
        keys = f'value = "v"\nwhere = {where}\nrelabel = {{ Corvia = "C" }}\ntariff = 0.05\n'
        found = study(RULE + "add = 0.1", f"theta = 4\n{data}{keys}")["flows"]
        assert_allclose(found.X.sel(sector=panel.sector), panel.X.sel(year=2020))
        assert (found.exporter[2], found.tariff.max()) == ("C", 0.05)


@pytest.mark.parametrize("by_use", [False, True])
def test_an_input_output_table_takes_tariffs_and_more_from_other_files(study, by_use):
    table = ",A_goods,B_goods,A_HFCE,B_HFCE\nA_goods,30,5,50,15\nB_goods,10,90,10,190\n"
    head = f"""theta = 4
        [data]
        path = "io.csv"
        by_use = {str(by_use).lower()}
        tariff = {{ file = "duties.csv", column = "duty" }}
        export_tax = {{ file = "duties.csv" }}
        emissions = {{ file = "carbon.csv" }}
    """
    found = study(
        '\n[[scenario.a]]\nchange = "carbon_price"\nadd = 10',
        head,
        io=table,
        duties="exporter,importer,duty,export_tax\nA,B,10%,0\nB,A,20%,0.05\n",
        carbon="location,sector,emissions\nA,goods,0.1\nB,goods,0.2\n",
    )
    io = xg.read_io("io.csv", by_use=by_use)
    rates = [io.flows.copy(data=[one]) for one in ([[0, 0.1], [0.2, 0]], [[0, 0], [0.05, 0]])]
    carbon = xr.DataArray([[0.1], [0.2]], {"location": ["A", "B"], "sector": ["goods"]})
    expected = xg.baseline(**io, tariff=rates[0], export_tax=rates[1], emissions=carbon)
    xr.testing.assert_allclose(found["flows"], expected)


def test_paths_are_relative_to_the_study_file(panel, monkeypatch):
    xg.save(xg.solve(panel, into_avaria(add=0.1), theta=4), "a.nc")
    Path("notes").mkdir()
    write_study(Path("a.nc"), path := Path("notes/a.toml").absolute())
    assert [is_study(one) for one in ("a.nc", path, "b.csv")] == [True, True, False]
    with pytest.raises(FileExistsError):
        write_study(Path("a.nc"), path)
    monkeypatch.chdir("/")
    assert np.array_equal(xg.open_study(path)["flows"].X, panel.X)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_notepad_is_read(study, encoding):
    expected = study(f"# Côte\n{RULE}add = 0.1\n")["change"]
    path = Path("study.toml")
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert xg.open_study(path)["change"] == expected


def test_an_importer_that_a_file_of_tariffs_leaves_out_is_announced(study):
    head = 'theta = 4\n[data]\npath = "trade.csv"\ntariff = { file = "duties.csv" }\n'
    trade = "i,j,v\nAvaria,Avaria,9\nAvaria,B,1\nB,Avaria,1\nB,B,9\n"
    with pytest.warns(xg.DataWarning, match=r"no rows for the importer\(s\) 'Avaria'"):
        found = study(RULE + "add = 0.1", head, trade=trade, duties="i,j,tariff\nAvaria,B,0.1\n")
    assert found["flows"].tariff.values.tolist() == [[0, 0.1], [0, 0]]


def test_a_column_of_a_table_by_pair_can_make_a_dim(study):
    table = "i,j,stage,rate\nCorvia,Avaria,early,0.1\nCorvia,Avaria,late,0.2\n"
    found = study(RULE + 'add = { file = "t.csv", column = "rate", by = "stage" }', t=table)
    added = xg.solve(**found).tariff_change.sel(exporter="Corvia", importer="Avaria")
    assert_allclose(added.max([dim for dim in added.dims if dim != "stage"]), [0.1, 0.2])
