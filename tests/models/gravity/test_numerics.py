"""The pieces under the solver: derivatives, the cache and interruption."""

import signal
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xgravity as xg
from benchmarks import sweep
from tests.helpers import PACT, python
from xgravity.models.deficits import Deficits, spending_rule
from xgravity.models.gravity.conditions import Conditions
from xgravity.models.gravity.economy import Economy
from xgravity.models.gravity.kernel import workspace


@pytest.mark.parametrize("deficits", list(Deficits))
@pytest.mark.parametrize("own", [0.0, 2.0])
@pytest.mark.parametrize("border", [1.0, 1e-5])
def test_the_jacobian_matches_finite_differences(deficits, own, border):
    rng = np.random.default_rng(1)
    X = rng.lognormal(size=(6, 6)) + 10 * np.eye(6)
    Y, E, bloc = X.sum(1), X.sum(0), np.arange(6) < 3
    B = np.where(bloc[:, None] == bloc, 1.0, border)
    rule = spending_rule(deficits, Y, E - Y, E / Y, np.ones(6))
    economy = Economy(X, B, Y, E, E - Y, np.ones(6), rule, theta=4.0, psi=own / 2, own=own)
    log_p = rng.normal(0, 0.05, 6)
    conditions = Conditions(economy, economy.at(log_p))
    assert bool(conditions.blocs) == (border < 1)
    differences = [
        (conditions.gaps(economy.at(log_p + step)) - conditions.gaps(economy.at(log_p - step)))
        for step in 1e-6 * np.eye(6)
    ]
    jacobian = conditions.jacobian(economy.at(log_p))
    assert_allclose(jacobian, np.transpose(differences) / 2e-6, atol=1e-6)


def test_the_kernel_alone_solves_ordinary_problems_in_few_iterations(world, monkeypatch):
    monkeypatch.delattr("xgravity.models.gravity.fallback.groups._solve_groups")
    result = xg.solve(world, xg.shocks.agreement(world, PACT, 0.5), theta=[2, 8], psi=[0, 2])
    assert result.n_iter.max() < 12
    assert xg.conditional(world, result.partial, theta=4, reference="Avaria").n_iter.max() < 12


def without_spillovers(monkeypatch):
    monkeypatch.setattr(workspace, "_MOST_WITH_SPILLOVERS", 0)
    monkeypatch.setattr("xgravity.labelled.execution.recent._last", None)


def test_spillovers_save_steps_and_lead_to_the_same_prices(world, monkeypatch):
    pact = xg.change.trade_effect(among=PACT, add=xg.change.sweep(effect=[-1, 0.5]))
    steered = xg.solve(world, pact, theta=5, psi=1)
    without_spillovers(monkeypatch)
    plain = xg.solve(world, pact, theta=5, psi=1)
    assert_allclose(steered.p_hat, plain.p_hat, rtol=1e-11)
    assert (steered.n_iter < 0.75 * plain.n_iter).all()


@pytest.mark.parametrize("max_iter", [None, 20])
def test_the_kernel_solves_all_that_it_would_without_spillovers(monkeypatch, max_iter):
    monkeypatch.setattr("xgravity.models.batch._solve_one", lambda *arguments: None)
    models = [sweep.random_model(seed, 30) for seed in range(100)]
    with warnings.catch_warnings(action="ignore", category=xg.DataWarning):
        steered = [sweep.solve(model, max_iter=max_iter) for model in models]
        without_spillovers(monkeypatch)
        plain = [sweep.solve(model, max_iter=max_iter) for model in models]
    pairs = [(one, other) for one, other in zip(steered, plain, strict=True) if other.status == 0]
    for one, other in pairs:
        assert one.status == 0
        assert_allclose(one.p_hat, other.p_hat, rtol=1e-8)
    # A search that starts again without them ends on the very same numbers.
    assert any(one.n_iter > 10 and one.p_hat.equals(other.p_hat) for one, other in pairs)


def test_absent_locations_do_not_decide_whether_spillovers_are_used(flows):
    labels = [*flows.exporter.values, *(f"Nowhere {n}" for n in range(130))]
    padded = flows.reindex(exporter=labels, importer=labels)
    alone, among_many = (xg.solve(X, a_hat={"Avaria": 2}, theta=5) for X in (flows, padded))
    assert among_many.n_iter == alone.n_iter
    assert_allclose(among_many.p_hat.sel(location=alone.location), alone.p_hat, rtol=1e-12)


def test_the_fall_back_alone_is_right(monkeypatch):
    monkeypatch.setattr("xgravity.models.batch._accelerate", lambda *arguments: None)
    verdicts, _ = sweep.sweep(range(60), most_locations=20, patience=3000)
    assert set(verdicts.values()) <= {"right", "no_equilibrium"}


def test_a_later_process_loads_the_kernel_from_disk(flows):
    xg.solve(flows, theta=5)
    done = python(
        "import xgravity as xg; from xgravity.models.gravity.solver import SOLVER\n"
        "print(SOLVER.kernel.is_compiled()); xg.solve(xg.tutorial.synthetic_flows(), theta=5)\n"
        "stats = SOLVER.kernel._function.stats\n"
        "print(len(stats.cache_hits), len(stats.cache_misses))"
    )
    assert done.stdout.split() == ["True", "1", "0"], done.stderr


LONG_SOLVE = """
import numpy as np, xgravity as xg
from xgravity.models import batch
flows = xg.tutorial.synthetic_flows(1200, 2020)
options = dict(a_hat={"Avaria": 2}, bilateral=False)
xg.solve(flows, theta=5, **options)
accelerate = batch._accelerate
def watched(kernel, problems, solutions, *others):
    global out
    out = solutions
    print("solving", flush=True)
    accelerate(kernel, problems, solutions, *others)
batch._accelerate = watched
try:
    xg.solve(flows, theta=np.linspace(2, 9, 3000), threads=2, **options)
except KeyboardInterrupt:
    print((out.status == 0).mean())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_abandons_the_remaining_problems():
    with subprocess.Popen(
        [sys.executable, "-c", LONG_SOLVE],
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline() == "solving\n"
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        assert float(process.stdout.read()) < 1
