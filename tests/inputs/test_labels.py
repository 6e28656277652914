"""Labels in messages."""

import pandas as pd
import pytest

import xgravity as xg


def test_a_list_that_is_cut_short_says_how_to_see_it_all(monkeypatch):
    table = pd.DataFrame([range(27)], columns=[f"c{n}" for n in range(27)])
    monkeypatch.delenv("XGRAVITY_LIST_ALL", raising=False)
    with pytest.raises(xg.InputError, match=r"'c11' and 15 more \(XGRAVITY_LIST_ALL=1"):
        xg.read_flows(table)
    monkeypatch.setenv("XGRAVITY_LIST_ALL", "1")
    with pytest.raises(xg.InputError, match=r"'c11', 'c12', .*'c26'\. "):
        xg.read_flows(table)
