"""A location whose code changes from one year to the next."""

import numpy as np
import pandas as pd
import pytest

import xgravity as xg


def matrix(*labels):
    return pd.DataFrame(np.eye(len(labels)) * 9 + 1, labels, labels)


def input_output(*labels):
    industries, final = ([f"{label}_{code}" for label in labels] for code in ("goods", "HFCE"))
    flows = matrix(*labels).to_numpy()
    return pd.DataFrame(np.hstack([flows / 4, 3 * flows / 4]), industries, industries + final)


@pytest.mark.parametrize(
    ("early", "late"),
    [(["ROM"], ["ROU"]), (["ZAR"], ["COD"]), (["ROM", "SUN"], ["ROU", "EST", "LVA"])],
)
@pytest.mark.parametrize(
    ("read", "table"),
    [(xg.read_flows, matrix), (lambda *a, **k: xg.read_io(*a, **k).flows, input_output)],
)
def test_a_code_that_changes_is_pointed_out(read, table, early, late):
    tables = {2007: table("AUS", "USA", *early), 2008: table("AUS", "USA", *late)}
    old, new = early[0], late[0]
    with pytest.warns(xg.DataWarning, match=f"'{old}' ends in 2007.*={{'{old}': '{new}'}}"):
        read(tables)
    assert {old, new} <= set(read(tables, relabel={old: old}).exporter.values)
    merged = read(tables, relabel={old: new})
    assert merged.sel(exporter=new, importer=new).values.ravel().tolist() == [10, 10]


def test_locations_that_merely_come_and_go():
    large = matrix("AUS", "USA", "CHN")
    large.loc["CHN", "CHN"] = 1e4
    assert xg.read_flows({1: matrix("AUS", "USA", "TUV") / [1, 1, 20], 2: large}).shape == (2, 4, 4)
    tables = {1: matrix("AUS", "SUN"), 2: matrix("AUS", "EST", "LVA")}
    assert xg.read_flows(tables).shape == (2, 4, 4)
