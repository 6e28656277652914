"""What single rules and their combinations mean, on cases small enough to check by eye."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import PACT, assert_same
from xgravity import change

UNION = change.group("Union", ["Avaria", "Brelund"])


def cells(rules, data, column="after"):
    table = rules.preview(data)
    if "sector" in table:
        table = table[table.sector == "Metals"]
    return {
        f"{row.exporter[0]}{row.importer[0]}": getattr(row, column) for row in table.itertuples()
    }


@pytest.mark.parametrize(
    ("selection", "routes"),
    [
        ({"importers": UNION}, "CA CB DA DB"),
        ({"among": UNION}, "AB BA"),
        ({"exporters": UNION, "importers": UNION}, "AB BA"),
        ({"among": [UNION, "Corvia"]}, "AC BC CA CB"),
        ({"among": change.group("Wider", [UNION, "Corvia"])}, "AB AC BA BC CA CB"),
        ({"importers": change.group("Wider", [UNION, "Corvia"])}, "DA DB DC"),
        ({"importers": change.all_but("Corvia", "Dornia"), "exporters": "Avaria"}, "AB"),
        ({"exporters": "Avaria", "importers": PACT, "both_ways": True}, "AB AC BA CA"),
        ({"exporters": "Avaria", "importers": PACT, "domestic": True}, "AA AB AC"),
    ],
)
def test_a_group_is_a_bloc(small_baseline, selection, routes):
    data = small_baseline.X.sum("sector")
    names = [*PACT, "Dornia"]
    data = data.assign_coords(exporter=names, importer=names)
    assert " ".join(cells(change.trade_effect(**selection, add=1), data)) == routes


def test_keys_mean_the_open_side_and_are_mirrored(small_baseline):
    rule = change.trade_cost(importers="Avaria", times={"Brelund": 2, "Corvia": 3}, both_ways=True)
    assert cells(rule, small_baseline) == {"AB": 2, "AC": 3, "BA": 2, "CA": 3}
    series = pd.Series({"Brelund": "10%"}).rename_axis("Country")
    assert list(cells(change.tariff(exporters="Avaria", to=series), small_baseline)) == ["AB"]


def test_a_series_with_named_levels_is_read_at_each_route(small_baseline):
    index = pd.MultiIndex.from_tuples([PACT[:2], PACT[:0:-1]], names=["exporter", "importer"])
    rule = change.tariff(to=pd.Series(["50%", 0.6], index))
    assert cells(rule, small_baseline) == {"AB": 0.5, "CB": 0.6}


def test_override_acts_on_the_baseline_and_then_on_what_is_left(small_baseline):
    route = {"exporters": "Brelund", "importers": "Avaria"}
    first, second = change.tariff(**route, add=0.1), change.tariff(**route, times=2)
    old = cells(first, small_baseline, "before")["BA"]
    assert cells(first.override(second), small_baseline)["BA"] == pytest.approx(2 * old)
    assert cells(first.then(second), small_baseline)["BA"] == pytest.approx(2 * old + 0.2)
    assert cells(first + first, small_baseline)["BA"] == pytest.approx(old + 0.2)
    assert cells(first.override(second), small_baseline, "rules") == {"BA": "2"}
    assert cells(first.then(second), small_baseline, "rules") == {"BA": "1, 2"}


def test_an_embargo_closes_routes_whatever_else_is_said(flows):
    ban = change.embargo(among=PACT[:2]).exempt(exporters="Avaria")
    pact = xg.shocks.agreement(flows, PACT, 0.5)
    by_rules = xg.solve(flows, ban + change.trade_effect(among=PACT, add=0.5), theta=5)
    assert by_rules.X_prime.sel(exporter="Brelund", importer="Avaria") == 0
    assert by_rules.X_hat.sel(exporter="Avaria", importer="Brelund") > 1
    beside = xg.solve(flows, ban, partial=pact, theta=5)
    assert_same(beside.drop_vars("description"), by_rules.drop_vars("description"))
    assert beside.description.item().endswith("Also partial, given as an array.")


def test_sweeps_move_together_and_make_dims(small_baseline):
    rate = change.sweep(rate=[0, "20%"])
    rules = change.tariff(importers="Avaria", add={"Brelund": rate, "Corvia": rate / 2})
    stage = change.sweep(stage={2027: 1.1, 2032: 1.2})
    result = xg.solve(small_baseline, rules + change.labour(times=stage), theta=4)
    assert result.W_hat.dims == ("rate", "stage", "location")
    added = result.tariff_change.sel(importer="Avaria", exporter=PACT, sector="Metals")
    assert added.values.tolist() == [[0, 0, 0], [0, 0.2, 0.1]]
    assert result.l_hat.sel(location="Corvia").values.tolist() == [1.1, 1.2]


def test_years_select_problems_of_a_panel(world):
    rule = change.trade_effect(among=PACT, add={2010: 0.2, 2020: 0.5})
    result = xg.solve(world, rule, theta=5)
    assert result.partial.sel(exporter="Avaria", importer="Corvia").values.tolist() == [0, 0.2, 0.5]
    last = xg.solve(world.sel(year=2020), rule.only(years=2020), theta=5)
    assert_allclose(last.W_hat, result.W_hat.sel(year=2020), rtol=1e-10)


def test_scenarios_follow_the_datas_own_and_may_all_be_empty(flows):
    data = flows.expand_dims(scenario=["b", "a"])
    result = xg.solve(data, {"a": xg.Change(), "b": change.labour(times=2)}, theta=5)
    assert result.l_hat.sel(location="Avaria").to_series().to_dict() == {"b": 2, "a": 1}
    assert result.description.sel(scenario="a") == "No change."
    idle = xg.solve(flows, {1: xg.Change(), 2: xg.Change()}, theta=5)
    assert idle.W_hat.sizes["scenario"] == 2
    assert_allclose(idle.W_hat, 1)


def test_rebase_and_conditional_take_rules(flows, small_baseline):
    pact = change.trade_effect(among=PACT, add=0.5)
    array = xg.shocks.agreement(flows, PACT, 0.5)
    xr.testing.assert_identical(xg.rebase(flows, pact, theta=5), xg.rebase(flows, array, theta=5))
    by_rule, by_array = (
        xg.conditional(flows, s, theta=5, reference="Avaria") for s in (pact, array)
    )
    assert_same(by_rule.drop_vars("description"), by_array)
    assert (xg.rebase(small_baseline, change.tariff(to=0), theta=4).tariff == 0).all()


def test_flows_from_a_result_leave_its_words_behind(flows):
    first = xg.solve(flows, change.trade_effect(among=PACT, add=0.5), theta=5)
    assert "description" not in xg.solve(first.X_prime, a_hat={"Avaria": 1.1}, theta=5).coords


def test_a_change_is_a_frozen_value():
    values = xr.DataArray([0.1, 0.2], {"sector": ["s", "t"]})
    first, same = (change.tariff(importers=UNION, add=values).exempt(years=2000) for _ in "12")
    values[0] = 9
    assert first == same == pickle.loads(pickle.dumps(first))
    assert len({first, same, change.tariff(importers=UNION, add=values).exempt(years=2000)}) == 2
    assert change.tariff(add="7%") == change.tariff(add=0.07)
    assert sum([first, xg.Change(), same]) == first + same
    with pytest.raises(AttributeError, match="frozen"):
        first.rules = ()


def test_words():
    us = change.tariff(importers="USA", sectors=change.all_but("Services"), add="10%")
    rules = us.override(change.tariff(importers="USA", add={"CHN": 0.34, UNION: 0.2}))
    rules = rules.exempt(exporters=["CAN", "MEX"]) + change.tariff(
        among=[UNION, "IND"], at_most=0.05
    )
    assert str(rules).splitlines() == [
        "1. Add 10 points to tariffs into USA, in all sectors but Services; except from CAN and "
        "MEX.",
        "2. In place of rule 1, add these values to tariffs into USA: 34 points for CHN and 20 "
        "points for Union; except from CAN and MEX.",
        "3. Cut tariffs among Union and IND to at most 5%. This skips trade within Union.",
    ]


def test_lazy_rules_compute_nothing_and_are_named_by_their_meaning(small_baseline, no_compute):
    def name(rules):
        with no_compute():
            return xg.solve(small_baseline.chunk(), {"a": rules}, theta=4).W_hat.data.name

    def halved(factor=0.5, members=PACT[:2], metals=0.1):
        cut = change.tariff(importers=change.group("Union", members), times=factor)
        return cut.then(change.tariff(add=xr.DataArray([metals], {"sector": ["Metals"]})))

    assert name(halved()) == name(halved())
    others = [halved(), halved(factor=0.6), halved(members=PACT), halved(metals=0.2)]
    assert len(set(map(name, others))) == 4


def test_a_lazy_value_makes_the_solve_lazy(flows):
    effect = xr.DataArray(np.linspace(0.4, 0.6, 6), dims="draw")
    eager, lazy = (
        xg.solve(flows, change.trade_effect(among=PACT, add=one), theta=5)
        for one in (effect, effect.chunk(draw=2))
    )
    assert lazy.chunksizes["draw"] == (2, 2, 2)
    assert_same(lazy.compute(), eager)


@pytest.mark.parametrize("is_lazy", [False, True])
def test_results_of_rules_save_and_take_an_append(small_baseline, tmp_path, is_lazy):
    data = small_baseline.chunk() if is_lazy else small_baseline
    changes = {"free": change.tariff(to=0), "dear": change.trade_cost(times=1.1)}
    xg.save(xg.solve(data, {"free": changes["free"]}, theta=4), tmp_path / "a.nc")
    xg.save(
        xg.solve(data, {"dear": changes["dear"]}, theta=4), tmp_path / "a.nc", append="scenario"
    )
    whole = xg.solve(small_baseline, changes, theta=4)
    with xg.open_archive(tmp_path / "a.nc") as archive:
        assert archive.description.values.tolist() == list(map(str, changes.values()))
        for name in ("W_hat", "tariff_change", "tau_hat"):
            assert_allclose(*xr.broadcast(archive[name], whole[name]))


def test_no_shock_is_spelt_out_unless_the_result_holds_it(small_baseline, monkeypatch):
    monkeypatch.setattr("xgravity.labelled.execution.rules.Rules.as_shock", None)
    result = xg.solve(small_baseline, change.tariff(to=0), theta=4, bilateral=False)
    assert np.isfinite(result.W_hat).all()
