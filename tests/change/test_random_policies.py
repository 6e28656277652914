"""Random rules, groups and combinations, against a plain loop over cells."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xgravity as xg
from tests.change import plain
from tests.change.plain import PLACES, SECTORS, YEARS
from tests.helpers import assert_same
from xgravity.change import alike
from xgravity.labelled.execution import block

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(value is NaN|merged region|mirrored|no domestic|right side)"
)

ROUTES = {"year": YEARS, "sector": SECTORS, "exporter": PLACES, "importer": PLACES}
_RNG = np.random.default_rng(0)
FLOWS = xr.DataArray(_RNG.uniform(1, 2, (2, 3, 6, 6)) + 20 * np.eye(6), ROUTES)
RATES = xr.DataArray(_RNG.uniform(0.01, 0.25, FLOWS.shape), ROUTES)
BEFORE = {"tariff": RATES.values, "trade_cost": 1, "trade_effect": 0, "productivity": 1}


@pytest.fixture(scope="module")
def baseline():
    return xg.baseline(FLOWS, tariff=RATES)


def draw(seed, instruments):
    """Return a policy and the levels that it leaves; those are None if it must be refused."""
    rng = np.random.default_rng(seed)
    policy = plain.random_policy(rng, seed % 4, instruments[: 1 + seed % len(instruments)])
    if plain.has_idle_rule(policy) or plain.has_two_values(policy):
        return policy, None
    try:
        levels = {name: plain.levels(policy, name, BEFORE.get(name, 0)) for name in plain.VERBS}
    except plain.Refused:
        return policy, None
    levels["trade_effect"] += levels.pop("embargo")
    return policy, levels


def held(result, name, neutral):
    """Lay one of a result's shocks out as the loop does."""
    if name not in result:
        return neutral
    values = result[name]
    if "location" in values.dims:
        values = values.rename(location="importer").expand_dims("exporter")
    return values.variable.set_dims(tuple(ROUTES)).values


def assert_holds(result, levels):
    shocks = {"trade_cost": "tau_hat", "trade_effect": "partial", "productivity": "a_hat"}
    for instrument, name in (shocks | {"tariff": "tariff_prime"}).items():
        values = held(result, name, BEFORE[instrument])
        assert_allclose(*np.broadcast_arrays(values, levels[instrument]), rtol=0, atol=1e-14)


@pytest.mark.parametrize("is_linked", [True, False])
def test_each_cell_gets_what_a_plain_loop_gives(baseline, is_linked):
    instruments, refused = list(plain.VERBS)[0 if is_linked else 1 :], 0
    seeds = range(160 if is_linked else 60)
    for seed in seeds:
        policy, levels = draw(seed, instruments)
        arguments = {"flows": baseline if is_linked else FLOWS, "theta": 4, "errors": "flag"}
        if levels is None:
            refused += 1
            with pytest.raises(xg.InputError, match=r"selects nothing|order matters|two values"):
                xg.solve(change=plain.built(policy), **arguments)
        else:
            assert_holds(xg.solve(change=plain.built(policy), **arguments, max_iter=1), levels)
    assert 0 < refused < len(seeds) / 2


def test_rules_solve_as_their_arrays_do_eagerly_lazily_and_in_batches(baseline, monkeypatch):
    drawn = (draw(seed, list(plain.VERBS)) for seed in range(200, 230))
    policies = {f"p{n}": one for n, one in enumerate(drawn) if one[1] is not None}
    changes = {name: plain.built(policy) for name, (policy, _) in policies.items()}
    options = {"theta": [3, 5], "deficits": "universal", "errors": "flag"}
    eager = xg.solve(baseline, changes, **options)
    assert (eager.status == 0).mean() > 0.9
    for name, (_, levels) in policies.items():
        assert_holds(eager.sel(scenario=name), levels)

    arrays = {name: eager[name] for name in ("partial", "tau_hat", "tariff_change", "a_hat")}
    arrays = {name: array.drop_attrs(deep=False) for name, array in arrays.items()}
    by_arrays = xg.solve(baseline, **arrays, **options, domestic_shocks=True)
    assert_same(by_arrays, eager.drop_vars("description"))

    monkeypatch.setattr("xgravity.inputs.chunking.chunk_bytes", lambda: 50_000)
    lazy = xg.solve(baseline.chunk(year=1), changes, **options)
    assert len(lazy.chunksizes["scenario"]) > 1
    assert_same(lazy.compute(), eager)
    monkeypatch.setattr(block, "_BATCH_BYTES", 1)
    monkeypatch.setattr(block, "_FEWEST", 3)
    assert_same(xg.solve(baseline, changes, **options), eager)


def test_the_preview_lists_the_cells_that_the_loop_changes(baseline):
    for seed in range(300, 330):
        policy, levels = draw(seed, ["tariff"])
        if levels is not None:
            after = xr.DataArray(levels["tariff"], ROUTES).to_series()
            wanted = after[after != RATES.to_series()]
            table = plain.built(policy).preview(baseline).set_index(list(ROUTES))
            assert list(table.index) == list(wanted.index)
            assert_allclose(table.after, wanted)
            assert_allclose(table.before, RATES.to_series()[wanted.index])


@pytest.mark.parametrize("is_linked", [True, False])
def test_scenarios_that_are_resolved_together_get_what_each_would(is_linked, monkeypatch):
    sizes, side_by_side = [], alike._side_by_side
    monkeypatch.setattr(
        alike, "_side_by_side", lambda *a: sizes.append(len(a[0])) or side_by_side(*a)
    )
    rng, policies = np.random.default_rng(1), []
    kinds = [("trade_cost", "times"), ("trade_effect", "add"), ("embargo", None)]
    kinds += [("tariff", verb) for verb in plain.RATE_VERBS] if is_linked else []
    sides = [["exporters"], ["importers"], ["exporters", "importers"], ["among"], []]
    for n in range(200):
        instrument, verb = kinds[n % len(kinds)]
        keywords = {side: rng.choice(PLACES, 2, replace=False).tolist() for side in sides[n % 5]}
        keywords |= {flag: bool(rng.random() < 0.2) for flag in ("both_ways", "domestic")}
        keywords |= {verb: (verb == "times") + n / 1000} if verb else {}
        # A few others make the shock vary by sector and year.
        keywords |= {0: {"sectors": "t"}, 1: {"years": 2010}}.get(n % 17, {})
        policies.append(("rule", instrument, keywords))
    changes = dict(enumerate(map(plain.built, policies)))
    # With rates on domestic sales, each scenario would be checked alone.
    rates = RATES.where(RATES.exporter != RATES.importer, 0) if is_linked else RATES
    data = xg.baseline(FLOWS, tariff=rates) if is_linked else FLOWS
    before = BEFORE | {"tariff": rates.values}
    result = xg.solve(data, changes, theta=4, errors="flag", max_iter=1)
    assert sum(sizes) > 100
    for n, policy in enumerate(policies):
        levels = {name: plain.levels(policy, name, before.get(name, 0)) for name in plain.VERBS}
        levels["trade_effect"] += levels.pop("embargo")
        assert_holds(result.sel(scenario=n), levels)


def test_alike_scenarios_are_still_checked_one_by_one(baseline):
    abroad = xg.baseline(FLOWS, tariff=RATES.where(RATES.exporter != RATES.importer, 0))

    def solve(data, verb, values, **options):
        changes = {v: xg.change.tariff(among=["A", "B"], **{verb: v}) for v in values}
        return xg.solve(data, changes, theta=4, **options)

    with pytest.warns(xg.DataWarning, match="scenario -0.3.*subsidies"):
        solve(abroad, "add", [0.1, -0.3])
    with pytest.raises(xg.InputError, match=r"scenario -1\.3.*It takes tariffs"):
        solve(abroad, "add", [0.1, -1.3])
    flagged = solve(abroad, "add", [0.1, -1.3], errors="flag")
    assert flagged.status.values.tolist() == [[0, 0], [3, 3]]
    with pytest.warns(xg.DataWarning, match="merged region"):
        solve(baseline, "to", [0, 0.1])
