import itertools

import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from xgravity.change import all_but, group

TRIO = group("Trio", ("Avaria", "Brelund", "Corvia"))


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-8)


def by_hand(X, exporters, importers):
    pairs = [(i, j) for i, j in itertools.product(exporters, importers) if i != j]
    return sum(X.sel(exporter=i, importer=j).sum("sector") for i, j in pairs)


@pytest.fixture(scope="module")
def places(war):
    everyone = war.location.values.tolist()
    return everyone, [place for place in everyone if place not in TRIO]


def test_a_selection_is_that_of_a_rule(war, places):
    everyone, outsiders = places
    cases = [
        ({}, everyone, everyone),
        ({"exporters": "Brelund", "importers": "Avaria"}, ["Brelund"], ["Avaria"]),
        ({"exporters": TRIO}, TRIO, outsiders),
        ({"exporters": list(TRIO)}, TRIO, everyone),
        ({"exporters": TRIO, "importers": TRIO}, TRIO, TRIO),
        ({"importers": "Trio", "groups": [TRIO]}, outsiders, TRIO),
        ({"exporters": "Trio", "importers": "Trio", "groups": [TRIO]}, TRIO, TRIO),
        ({"exporters": all_but(TRIO)}, outsiders, everyone),
    ]
    for selection, exporters, importers in cases:
        found = xg.trade(war, **selection)
        before, after = (by_hand(X, exporters, importers) for X in (war.X, war.X_prime))
        close(found.before, before)
        close(found.after, after)
        close(found.change, after - before)
        close(found.percent, 100 * (after / before - 1))
        assert found.after.dims == ("scenario",)


def test_trade_adds_up_over_partners_sectors_and_groups(war):
    fine = xg.trade(war, by=["sector", "exporter", "importer"])[["before", "after", "change"]]
    for dim in ("sector", "exporter", "importer"):
        others = {"sector", "exporter", "importer"} - {dim}
        xr.testing.assert_allclose(xg.trade(war, by=dim)[list(fine)], fine.sum(others))

    goods = group("Goods", ("Metals", "Farming"))
    merged = xg.trade(war, by=["exporter", "sector"], groups=[TRIO, goods])
    assert merged.exporter.values.tolist()[:2] == ["Trio", war.location.values[3]]
    assert merged.sector.values.tolist() == ["Goods", "Services"]
    close(
        merged.after.sel(exporter="Trio", sector="Goods"),
        xg.trade(war, exporters=TRIO, sectors=goods).after,
    )
    within = xg.trade(war, exporters=TRIO, importers=TRIO)
    close(merged.after.sum(["exporter", "sector"]) + within.after, xg.trade(war).after)


def test_a_member_that_is_selected_alone_keeps_its_trade_with_its_group(war):
    found = xg.trade(war, exporters="Avaria", by="importer", groups=[TRIO])
    close(found.after.sel(importer="Trio"), by_hand(war.X_prime, ["Avaria"], TRIO))
    close(found.after.sum("importer"), xg.trade(war, exporters="Avaria").after)


@pytest.mark.parametrize("deficits", ["constant", "universal", "balanced"])
@pytest.mark.filterwarnings("ignore::xgravity.DataWarning")
def test_net_trade_adds_up_to_each_deficit(economy, deficits):
    result = xg.solve(economy, a_hat={"Avaria": 1.2}, theta=5, deficits=deficits)
    expected = xg.indicators(result, [TRIO])
    for groups in (None, [TRIO]):
        found = xg.trade(result, by="exporter", net=True, groups=groups)
        balances = expected.sel(location=found.exporter)
        close(found.before, balances.trade_balance)
        np.testing.assert_allclose(found.after, balances.trade_balance_prime, atol=1e-6)
    assert np.isnan(xg.trade(result, net=True).percent)


def test_absent_locations_and_failed_problems_are_nan(awkward):
    result = xg.solve(awkward, a_hat={"A": 1.1}, theta=5)
    found = xg.trade(result, by="exporter")
    assert found.before.sel(year=2000).fillna(-1).values.tolist() == [2, 2, -1]
    assert found.before.sel(year=2010).values.tolist() == [6, 4, 3]
    failed = xg.solve(awkward, a_hat={"A": 2}, theta=5, max_iter=1, errors="flag")
    assert xg.trade(failed).after.isnull().all()
    assert xg.trade(failed).before.values.tolist() == [4, 13]


def test_flows_selections_and_lazy_results_work(no_compute, economy, war):
    result = xg.solve(economy.X.sum("sector"), a_hat={"Avaria": 1.1}, theta=5)
    close(xg.trade(result, by="exporter").before, result.exports)
    cut = xg.trade(war.sel(importer="Avaria", sector="Metals"), by="exporter")
    close(cut.after, xg.trade(war, importers="Avaria", sectors="Metals", by="exporter").after)
    options = {"by": "importer", "groups": [TRIO], "net": True}
    with no_compute():
        lazy = xg.trade(war.chunk(scenario=1, exporter=3), **options)
    assert all(values.chunks for values in lazy.values())
    xr.testing.assert_allclose(lazy, xg.trade(war, **options))


@pytest.mark.parametrize("value_added", [False, True])
def test_a_lazy_balance_keeps_the_two_directions_apart(war, value_added):
    there = {"exporters": "Avaria", "importers": "Brelund", "value_added": value_added}
    back = there | {"exporters": "Brelund", "importers": "Avaria"}
    balance = xg.trade(war.chunk(scenario=1), **there, net=True).compute()
    for name in ("before", "after"):
        close(balance[name], xg.trade(war, **there)[name] - xg.trade(war, **back)[name])


def test_long_names_say_what_was_selected(war):
    found = xg.trade(war, exporters="Avaria", importers=TRIO.members[1:], net=True)
    assert found.before.long_name.startswith(
        "trade balance of Avaria with Brelund and Corvia before"
    )
    assert (found.change.units, found.percent.units) == ("unit of the flows", "percent")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"exporters": "Avria"}, "Did you mean 'Avaria'"),
        (None, {"by": "location"}, "by must be"),
        (None, {"exporters": "Avaria", "importers": TRIO}, "no international trade"),
        (None, {"groups": {"a": TRIO, "b": ["Avaria"]}}, "count twice"),
        (None, {"net": "yes"}, "True or False"),
        (lambda result: result.sel(location="Avaria"), {}, "export or import"),
        (lambda result: result.sel(importer="Avaria"), {"net": True}, "reverse flows"),
        (lambda result: result.drop_dims(["exporter", "importer"]), {}, "bilateral=True"),
        (lambda result: result.sum("sector"), {"sectors": "Metals"}, "no sectors"),
    ],
)
def test_mistakes_are_refused(war, change, options, message):
    with pytest.raises(xg.InputError, match=message):
        xg.trade(change(war) if change else war, **options)
