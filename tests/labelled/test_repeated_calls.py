"""Calls reuse checked data, a workspace and an empty Dataset. None may show in any result."""

import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import xgravity as xg
from tests.helpers import PACT
from xgravity import change
from xgravity.labelled.checks.flows import FlowChecker
from xgravity.labelled.execution import datasets, recent
from xgravity.labelled.results.checksum import checksum_of

BARRIER = change.trade_cost(importers="Avaria", times=1.2)
FULL = {"export_tax": True, "by_use": True, "emissions": True}


def economy(kind):
    if kind == "flows":
        return xg.tutorial.synthetic_flows(5, [2010, 2020])
    return xg.tutorial.synthetic_baseline(4, 3, [2010, 2020], **(FULL if kind == "full" else {}))


def afresh(*arguments, **options):
    """Solve as the first call of a process would, and leave what is kept as it was."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recent, "_MOST_BYTES", -1)
        patch.setattr(recent, "_last", None)
        patch.setattr(datasets, "_empty", datasets._empty.__wrapped__)
        return xg.solve(*arguments, **options)


def assert_as_afresh(*arguments, **options):
    result, expected = xg.solve(*arguments, **options), afresh(*arguments, **options)
    xr.testing.assert_identical(result, expected)
    xr.testing.assert_identical(checksum_of(result).values, checksum_of(expected).values)
    return result


@pytest.fixture
def checked(monkeypatch):
    calls, check = [], FlowChecker.check_flows
    monkeypatch.setattr(recent, "_last", None)
    monkeypatch.setattr(
        FlowChecker, "check_flows", lambda *a, **k: calls.append(1) or check(*a, **k)
    )
    return calls


@pytest.mark.parametrize("kind", ["flows", "linked"])
def test_equal_data_are_checked_once(checked, kind):
    data = economy(kind)
    checked.clear()
    for factor in (1.1, 1.2):
        xg.solve(data.copy(deep=True), change.trade_cost(times=factor), theta=4)
    assert len(checked) == 1


def test_large_and_lazy_data_are_not_kept(checked, monkeypatch, flows):
    xg.solve(flows.chunk(), theta=4).compute()
    monkeypatch.setattr(recent, "_MOST_BYTES", flows.nbytes - 1)
    xg.solve(flows, theta=4)
    assert recent._last is None


@pytest.mark.parametrize("kind", ["flows", "linked", "full"])
def test_the_smallest_change_in_place_to_any_data_is_seen(checked, kind):
    data = economy(kind)
    for array in [data] if kind == "flows" else data.data_vars.values():
        xg.solve(data, BARRIER, theta=4)
        at = np.unravel_index(np.nanargmax(array.values), array.shape)
        array.values[at] = np.nextafter(array.values[at], 0)
        checked.clear()
        xg.solve(data, BARRIER, theta=4)
        assert checked
        assert_as_afresh(data, BARRIER, theta=4)


@pytest.mark.parametrize("kind", ["flows", "linked", "full"])
def test_spoiling_earlier_data_and_results_changes_nothing(kind):
    data, expected = economy(kind), afresh(economy(kind), BARRIER, theta=4)
    earlier = data.copy(deep=True)
    for result in [xg.solve(earlier, BARRIER, theta=4) for _ in range(2)]:
        for name, variable in result.variables.items():
            variable.attrs["long_name"] = variable.encoding["note"] = "spoilt"
            if name not in result.xindexes:
                variable.values[...] = 7
        result.attrs["model"] = "spoilt"
    for array in [earlier] if kind == "flows" else earlier.data_vars.values():
        array.values[...] = 7
    result = xg.solve(data, BARRIER, theta=4)
    xr.testing.assert_identical(result, expected)
    assert not any("note" in variable.encoding for variable in result.variables.values())


def test_the_same_numbers_under_other_labels_are_other_data(flows):
    assert_as_afresh(flows, BARRIER, theta=4)
    turned = flows.importer.values[[1, 0, *range(2, 24)]]
    for other in (
        flows.assign_coords(importer=turned),
        flows.rename(exporter="importer", importer="exporter"),
        flows.assign_coords(exporter=turned, importer=turned),
        flows.expand_dims(year=[2000]),
        flows.expand_dims(year=[2001]),
        flows.assign_coords(year=2002),
        flows.assign_coords(year=((), 2003, {"source": "census"})),
        flows.copy(data=flows.values.view(np.int64)),
    ):
        with np.errstate(all="ignore"):
            assert_as_afresh(other, BARRIER, theta=4, errors="flag")
        assert_as_afresh(flows, BARRIER, theta=4, errors="flag")


def test_each_call_warns_and_refuses(flows):
    gappy, negative = flows.copy(), flows.copy()
    gappy[0, 1], negative[0, 1] = np.nan, -1
    for _ in range(2):
        with pytest.warns(xg.DataWarning, match="missing flow"):
            xg.solve(gappy, theta=4)
    assert xg.solve(negative, theta=4, errors="flag").status == 3
    with pytest.raises(xg.InputError, match="negative"):
        xg.solve(negative, theta=4)


def test_data_that_only_rebase_accepts_are_still_refused_by_solve():
    data = economy("linked")
    data["final"] = data.final * xr.DataArray([1.2, 1, 1], [data.sector])
    xg.rebase(data, theta=4)
    with pytest.raises(xg.InputError, match="not an equilibrium"):
        xg.solve(data, theta=4)


@pytest.mark.filterwarnings("ignore:Trade in the data is not balanced")
def test_no_order_of_calls_on_one_baseline_leaves_a_trace():
    data, rng = economy("linked"), np.random.default_rng(0)
    policies = [
        xg.Change(),
        BARRIER,
        change.tariff(to=0),
        change.tariff(add="300%", domestic=True),
        change.embargo(exporters="Avaria"),  # which has no equilibrium with constant deficits
        change.productivity(locations="Brelund", times=3),
        change.export_tax(exporters="Avaria", add=0.2),
    ]

    def call(policy, deficits):
        return xg.solve(data, policies[policy], theta=4, deficits=deficits, errors="flag")

    calls = [(n, deficits) for n in range(len(policies)) for deficits in ("constant", "balanced")]
    expected = {
        (n, deficits): afresh(data, policies[n], theta=4, deficits=deficits, errors="flag")
        for n, deficits in calls
    }
    order = [calls[at] for at in rng.integers(len(calls), size=40)]
    with ThreadPoolExecutor(2) as pool:
        results = [*(call(*one) for one in order), *pool.map(lambda one: call(*one), order)]
    for one, result in zip(order + order, results, strict=True):
        xr.testing.assert_identical(result, expected[one])


def test_a_stacked_dim_and_its_attributes_come_through(world):
    stacked = world.expand_dims(source=["a", "b"]).stack(case=["source", "year"])
    pact = change.trade_effect(among=PACT, add=0.5)
    for note in ("first", "second"):
        stacked.coords.variables["year"].attrs["note"] = note
        result = assert_as_afresh(stacked, pact, theta=4)
        assert result.year.attrs["note"] == note
        assert result.W_hat.unstack().sizes == {"location": 24, "source": 2, "year": 3}


def test_neither_data_nor_results_are_held_on_to(flows):
    values = flows.values.copy()
    result = xg.solve(flows.copy(data=values), BARRIER, theta=[4, 5])
    held = [weakref.ref(values), weakref.ref(result.X_prime.values.base)]
    del values, result
    gc.collect()
    assert [one() for one in held] == [None, None]


def test_few_data_of_which_draws_make_much_are_not_kept(monkeypatch, small_baseline):
    data = xg.baseline(small_baseline.X, tariff=small_baseline.tariff)
    monkeypatch.setattr(recent, "_MOST_BYTES", 10 * data.nbytes)
    xg.solve(data, theta=4, psi=0.5)
    assert recent._last is not None
    xg.solve(data, theta=4, psi=np.linspace(0.1, 1, 100))
    assert recent._last is None


def test_an_index_that_was_renamed_in_place_does_not_come_back(flows):
    xg.solve(flows, theta=4).W_hat.to_pandas().index.name = "country"
    assert xg.solve(flows, theta=4).W_hat.to_pandas().index.name == "location"


def test_a_checksum_does_not_depend_on_the_labels_of_the_call_before(flows):
    def checksum(labels):
        result = xg.solve(flows.assign_coords(exporter=labels, importer=labels), theta=4)
        return float(checksum_of(result).values)

    assert checksum(np.arange(24)) == checksum([str(n) for n in range(24)])
    checksum(np.arange(24))
    assert checksum(np.arange(24.0)) == checksum([f"{n}.0" for n in range(24)])
