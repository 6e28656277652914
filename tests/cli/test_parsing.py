import pandas as pd
import pytest

import xgravity as xg
from xgravity.cli import parsing

LABELS = ["Congo", "Congo, Dem. Rep.", "Korea, Rep.", "China: Hong Kong", "New Zealand", "a=b"]


@pytest.mark.parametrize(
    ("route", "exporters", "importers"),
    [
        ("Congo,Korea, Rep.:New Zealand", [0, 2], [4]),
        ("Congo, Dem. Rep.,Congo : a=b", [1, 0], [5]),
        ('"Korea, Rep.":"China: Hong Kong"', [2], [3]),
        ("China: Hong Kong:Korea,Rep.", [3], [2]),
        ("Both:*", [0, 1], range(6)),
    ],
)
def test_labels_with_spaces_commas_and_colons(route, exporters, importers):
    places = parsing.Places(pd.Index(LABELS), ["Both=Congo,Congo, Dem. Rep."])
    found = [places.members(side) for side in places.sides("--between", route)]
    assert found == [[LABELS[at] for at in side] for side in (exporters, importers)]


def test_a_route_that_reads_in_two_ways_is_refused():
    places = parsing.Places(pd.Index(["a", "a:b", "b:c", "c"]))
    with pytest.raises(xg.InputError, match="double quotes"):
        places.sides("--between", "a:b:c")
    assert places.sides("--between", '"a:b":c') == (["a:b"], ["c"])


def test_numeric_codes():
    assert parsing.Places(pd.Index([4, 840])).members(["004", "840"]) == [4, 840]
    assert parsing.Places(pd.Index(["01", "1"])).members(["01"]) == ["01"]


@pytest.mark.parametrize(("word", "rate"), [("0.25", 0.25), ("145%", 1.45), ("-0.7 %", -0.007)])
def test_a_rate_is_a_fraction_or_says_percent(word, rate):
    assert parsing.rate("--tariff-change", word) == rate
