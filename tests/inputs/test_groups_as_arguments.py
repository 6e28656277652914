"""A group serves wherever a list of members does, and a list of groups wherever a dict does."""

import pytest
import xarray as xr

import xgravity as xg
from xgravity.inputs.groups import Group

NORTH, SOUTH = Group("North", ("Avaria", "Brelund")), Group("South", ("Corvia",))
GOODS = Group("Goods", ("Farming", "Metals"))
AS_DICT = {"North": ["Avaria", "Brelund"], "South": ["Corvia"]}


@pytest.fixture(scope="module")
def world(small_baseline):
    return xg.rebase(small_baseline, theta=5, deficits="balanced")


def best(world, players, **options):
    return xg.optimal_tariffs(world, players, theta=5, **options)


def slopes(world, location):
    return xg.sensitivity(world, location, theta=5)


CALLS = {
    "agreement": (lambda w, x: xg.shocks.agreement(w, x, 0.1), NORTH, list(NORTH)),
    "border": (lambda w, x: xg.shocks.border(w, x, 0.1), [NORTH, "Corvia"], [*NORTH, "Corvia"]),
    "between": (lambda w, x: xg.shocks.between(w, x, "Dunmark", 0.1), [NORTH], list(NORTH)),
    "free_trade": (xg.shocks.free_trade, [NORTH, SOUTH], [*NORTH, *SOUTH]),
    "sectors": (lambda w, x: xg.shocks.each_pair(w, 0.1, sectors=x), GOODS, list(GOODS)),
    "aggregate": (xg.aggregate, [NORTH, SOUTH], AS_DICT),
    "aggregate one": (xg.aggregate, NORTH, {"North": list(NORTH)}),
    "aggregate nested": (xg.aggregate, {"All": [NORTH, SOUTH]}, {"All": [*NORTH, *SOUTH]}),
    "aggregate sectors": (lambda w, x: xg.aggregate(w, sectors=x), [GOODS], {"Goods": [*GOODS]}),
    "aggregate rest": (
        lambda w, x: xg.aggregate(w, x, rest="Rest"),
        [NORTH, "Corvia"],
        {"North": list(NORTH), "Corvia": "Corvia"},
    ),
    "sensitivity": (slopes, [NORTH, SOUTH], AS_DICT),
    "players": (best, [NORTH, "Corvia"], {"North": list(NORTH), "Corvia": "Corvia"}),
    "player": (best, NORTH, {"North": list(NORTH)}),
    "taxed sectors": (lambda w, x: best(w, "Avaria", sectors=x), GOODS, list(GOODS)),
}


@pytest.mark.parametrize("name", CALLS)
def test_groups_give_what_their_members_do(world, name):
    call, groups, members = CALLS[name]
    xr.testing.assert_identical(call(world, groups), call(world, members))


def test_the_sensitivity_of_one_group_bears_its_name(world):
    expected = slopes(world, list(NORTH)).assign_coords(welfare_of="North")
    xr.testing.assert_identical(slopes(world, NORTH), expected)


def test_a_list_that_could_be_one_group_or_two_is_refused(world):
    with pytest.raises(xg.InputError, match="one group or several"):
        slopes(world, [NORTH, "Corvia"])


@pytest.mark.parametrize(
    "call",
    [
        lambda world, weights: best(world, {"North": weights}),
        lambda world, weights: slopes(world, {"North": weights}),
        lambda world, weights: xg.aggregate(world, {"North": weights}),
        lambda world, weights: xg.shocks.border(world, weights, 0.1),
        lambda world, weights: xg.shocks.between(world, weights, "Corvia", 0.1),
    ],
)
def test_weights_of_members_are_not_ignored(world, call):
    with pytest.raises(xg.InputError, match=r"values would be ignored.*no weights"):
        call(world, {"Avaria": 0.2, "Brelund": 0.8})


def test_two_players_of_one_name_are_refused(world):
    with pytest.raises(xg.InputError, match="two items called 'Corvia'"):
        best(world, [Group("Corvia", tuple(NORTH)), "Corvia"])
