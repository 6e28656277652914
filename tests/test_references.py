"""Answers published by others. Their sources and tolerances are in ../shared/expected."""

import json
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from tests.helpers import METHODS, assert_equilibrium
from xgravity.models.outcomes import Status

both_methods = pytest.mark.parametrize("method", METHODS)


@pytest.fixture(scope="module")
def expected(shared):
    return lambda name: pd.read_csv(shared / "expected" / f"{name}.csv")


@both_methods
@pytest.mark.parametrize(("deficits", "suffix"), [("constant", "eu"), ("multiplicative", "mult")])
def test_ge_gravity_on_wiod(expected, method, deficits, suffix):
    columns = ["trade", "eu_effect", f"w_{suffix}", f"X_{suffix}"]
    trade, effect, welfare, X = xg.read_pairs(expected("wiod_ge_gravity"), columns).values()
    result = xg.solve(trade, effect, theta=4, deficits=deficits, method=method)
    assert_allclose(result.W_hat, welfare.isel(importer=0), rtol=1e-6)
    assert_allclose(result.X_prime, X, rtol=1e-6)


@both_methods
@pytest.mark.parametrize("scenario", ["blocs", "russia_cut_off"])
def test_fragmentation(shared, expected, method, scenario):
    flows = xg.read_flows(shared / "data" / "fragmentation_trade_2019.csv").fillna(0)
    if scenario == "blocs":
        costs = shared / "data" / "fragmentation_tau_hat.csv"
        tau_hat = xg.read_pairs(costs, "tau_hat", fill=1).tau_hat
    else:
        tau_hat = np.exp(xg.shocks.border(flows, ["RUS"], np.log(1e9)))
    options = {"theta": 3.8, "psi": 1.2397891963109355, "deficits": "universal", "method": method}
    result = xg.solve(flows, tau_hat=tau_hat, **options)
    answers = expected("fragmentation").query("scenario == @scenario")
    percent = 100 * (result[["Q_hat", "rw_hat"]].sel(location=answers.location.to_numpy()) - 1)
    assert_allclose(percent.Q_hat, answers.output_percent, rtol=0, atol=1e-7)
    assert_allclose(percent.rw_hat, answers.real_wage_percent, rtol=0, atol=1e-7)


def test_conditional_equilibrium_of_gegravity(shared, expected):
    flows = xg.read_flows(shared / "data" / "gegravity_fitted_flows.csv")
    pact = xg.shocks.agreement(flows, ["CAN", "JPN"], 0.4711383)
    answers = expected("gegravity_conditional")
    result = xg.conditional(flows, pact, theta=4, reference="DEU")
    for name in ("inward_hat", "outward_hat"):
        ours = result[name].sel(location=answers.location.to_numpy())
        assert_allclose(ours, answers[name], rtol=0, atol=1e-7)


def solve_hard_case(shared, paper_flows, number, **options):
    cases = json.loads((shared / "expected" / "hard_cases.json").read_text())
    assert len(cases) == 24
    case = cases[number]
    flows = paper_flows.sel(year=case["year"])
    members = flows.exporter.values if case["members"] == "all" else case["members"]
    partial = getattr(xg.shocks, case["shock"])(flows, members, case["effect"])
    options |= {name: case[name] for name in ("theta", "psi", "deficits")}
    return case, lambda **more: xg.solve(flows, partial, **options, **more)


def assert_hard_case_solved(case, result):
    assert case["status"] == "converged"
    welfare = result.W_hat.sel(location=list(case["W_hat"]))
    assert_allclose(welfare, list(case["W_hat"].values()), rtol=1e-8)
    assert_equilibrium(result)


@pytest.mark.parametrize("number", range(24))
def test_hard_case(shared, paper_flows, number):
    case, solve = solve_hard_case(shared, paper_flows, number)
    fails = pytest.raises(xg.ConvergenceError, match=r"No equilibrium \(year=\d+\): '[A-Z]{3}' can")
    with fails if case["status"] == "no_equilibrium" else nullcontext():
        assert_hard_case_solved(case, solve())


@pytest.mark.parametrize("number", range(24))
def test_the_articles_method_settles_every_hard_case(shared, paper_flows, number):
    case, solve = solve_hard_case(shared, paper_flows, number, method="paper", max_iter=20_000)
    result = solve(errors="flag")
    if case["status"] == "converged":
        assert_hard_case_solved(case, result)
    else:
        assert result.status == Status.NO_EQUILIBRIUM
        assert result.W_hat.isnull().all()
