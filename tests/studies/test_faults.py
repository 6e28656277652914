"""A fault in a study file is named with its place, and with a way out."""

from pathlib import Path

import pytest

import xgravity as xg

DATA = '[data]\npath = "world.nc"\n'
FIRST = '[[scenario.war]]\nchange = "tariff"\nadd = 0.1\n[[scenario.war]]\n'
TARIFF = 'change = "tariff"\n'
FROM_FILE = '{ file = "rates.csv", column = "rate" }'

IN_A_RULE = {
    'change = "tarif"': "no change 'tarif'. Did you mean 'tariff'?",
    'chnage = "tariff"': "no key 'chnage'. Did you mean 'change'?",
    "add = 0.1": "none of the keys",
    TARIFF + 'importer = "Avaria"': "no key 'importer'. Did you mean 'importers'?",
    TARIFF + 'importers = "Avaira"\nadd = 0.1': "the key importers: 'Avaira' is neither a group",
    TARIFF + 'sectors = "Avaria"\nadd = 0.1': "the key sectors: 'Avaria' is neither",
    TARIFF + "sectors = { allbut = [] }": "the key sectors: There is no key 'allbut'. Did you",
    TARIFF + 'both_ways = "false"\nadd = 0.1': "both_ways must be true or false",
    TARIFF + "add = [0.1, 0.2]": "the key add: A list is no value. To try several",
    TARIFF + 'add = "0.1 + 0.2"': "add cannot be '0.1 + 0.2'",
    TARIFF + 'times = "50%"': "takes no percent sign",
    TARIFF + "add = 0.1\nto = 0": "exactly one of",
    TARIFF + "add = { pairs = [2010, 0.1] }": "the key add: Each item of pairs",
    TARIFF + "add = { pairs = [[2010, 0.1], [2010, 0.2]] }": "names 2010 twice",
    TARIFF + "add = { sweep = [0.1] }": "sweep must be a table",
    TARIFF + 'add = { array = [1, 2], labels = { sector = ["Metals"] } }': "does not fit its dims",
    TARIFF + 'add = { file = "none.csv", column = "rate" }': "There is no file 'none.csv'",
    TARIFF + 'add = { file = "rates.csv" }': "Name the column of rates.csv",
    TARIFF + 'add = { file = "rates.csv", colum = "rate" }': "Did you mean 'column'?",
    TARIFF + 'add = { file = "world.nc", array = "values_0" }': "has no array 'values_0'",
    TARIFF + f"times = {FROM_FILE}": "takes no percent sign, but rates.csv has '10%'",
    TARIFF + 'add = 0.1\ncombine = "overide"': "combine must be one of",
    TARIFF + 'add = 0.1\nexempt = { sectors = "Metals" }': "both change and exempt",
    'exempt = { sector = "Metals" }': "no key 'sector'. Did you mean 'sectors'?",
    'change = "shared_burden"': "needs the key members",
    'use = "wra"': "no scenario or part. Did you mean 'war'?",
    'use = "war"': "uses itself",
    'rules = [{ only = { sectors = "Metals" } }]': "rule 1: only acts on the rules before it",
    'recover = "trade_costs"': "needs the key year",
    'recover = "trade_costs"\nyear = 1995': "1995 is neither a group nor among the data's years",
}


def test_a_fault_in_a_rule_names_the_scenario_and_the_rule(study):
    for text, words in IN_A_RULE.items():
        with pytest.raises(xg.InputError) as caught:
            study(FIRST + text, rates="exporter,importer,rate\nAvaria,Corvia,10%\n")
        assert str(caught.value).startswith("In study.toml, scenario 'war', rule 2"), text
        assert words in str(caught.value)


RULE = '\n[[scenario.war]]\nchange = "tariff"\nadd = 0.1\n'
ELSEWHERE = {
    f"thetta = 4\n{DATA}{RULE}": "no key 'thetta'. Did you mean 'theta'?",
    f"{DATA}{RULE}": "There is no theta",
    f"theta = 4\n{RULE}": "There is no data",
    f"theta = 4\n{DATA}": "There is no scenario",
    f"theta = true\n{DATA}{RULE}": "the key theta: It must be a number",
    f'theta = 4\nbilateral = "no"\n{DATA}{RULE}': "bilateral must be true or false",
    f'theta = 4\ndeficits = "fixed"\n{DATA}{RULE}': "deficits must be one of",
    f"{DATA}theta = 4{RULE}": "[data]: theta belongs to the whole study. Move it",
    f"theta = 4\n{DATA}{RULE}psi = 1": "scenario 'war': psi belongs to the whole study",
    f'theta = 4\n{DATA}sectors = "k"{RULE}': "[data]: There is no key 'sectors'. Did you mean",
    f"theta = 4\n{DATA}tariff = 0.1{RULE}": "tariff cannot change",
    f"theta = 4\n{DATA}[assume]\nmobility = 0{RULE}": "[assume]: There is no key 'mobility'. Did",
    f'theta = 4\n{DATA}[groups]\nAvaria = ["Corvia"]{RULE}': "name of a location too",
    f'theta = 4\n{DATA}[groups]\nU = ["Corva"]{RULE}': "group 'U': 'Corva' is neither a group",
    f'theta = 4\n{DATA}[groups]\nU = ["V"]\nV = ["U"]{RULE}': "holds itself",
    f'theta = 4\n{DATA}[scenario.war]\nchange = "tariff"': "double brackets",
    f'theta = 4\n{DATA}[[scenario]]\nchange = "tariff"': "A scenario has no name",
    f"theta = 4\n{DATA}{RULE}[[scenario.wra]]\nexempt = {{ years = 2010 }}": "Check the name",
    f"theta = 4\n{DATA}{RULE}to = 25%": "The line is: to = 25%",
}


def test_other_faults_name_their_place(study):
    for text, words in ELSEWHERE.items():
        with pytest.raises(xg.InputError, match=r"study\.toml") as caught:
            study(text, head="")
        assert words in str(caught.value)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("code,note,rate\nCorvia,x,0.1\n", "Cannot tell which columns"),
        ("code,rate\nCorvia,0.1\nCorvia ,0.2\n", "lists 'Corvia' more than once"),
        ("code,rate\nCorvia,0.1\n,0.2\n", "row 3 of rates.csv lacks a label"),
        ("code,rate\nCorvia,10%\nBrelund,20\n", "other cells have a percent sign"),
    ],
)
def test_a_table_that_can_be_read_in_two_ways_is_refused(study, table, words):
    with pytest.raises(xg.InputError, match=words):
        study(f"{FIRST}{TARIFF}add = {FROM_FILE}", rates=table)


@pytest.mark.parametrize("where", ["(v + 0).to_csv('ran.csv') == 1", "@print(1)", "v.abs() > 0"])
def test_nothing_in_a_file_is_run(study, where):
    head = f'theta = 4\n[data]\npath = "trade.csv"\nwhere = "{where}"\n'
    with pytest.raises(xg.InputError, match="where can only compare"):
        study(RULE, head, trade="i,j,v\nA,A,1\n")
    assert not Path("ran.csv").exists()
