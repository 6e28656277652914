"""A quick part of the sweep of random economies, and a test of its judge."""

import numpy as np
import pytest

from benchmarks import linked_sweep

pytestmark = pytest.mark.slow


def test_no_wrong_and_no_missed_equilibrium():
    verdicts, _ = linked_sweep.sweep(range(90), largest=(20, 10), patience=2000)
    assert set(verdicts.values()) == {"right", "no_equilibrium", "refused"}


def test_the_fall_back_alone_is_right(monkeypatch):
    monkeypatch.setattr("xgravity.models.batch._accelerate", lambda *arguments: None)
    verdicts, _ = linked_sweep.sweep(range(100, 125), largest=(8, 4), patience=2000)
    assert {"right"} <= set(verdicts.values()) <= {"right", "no_equilibrium", "refused"}


def test_the_plain_method_marks_no_wrong_answer_converged():
    verdicts, _ = linked_sweep.sweep(range(15), (8, 4), patience=0, method="paper", max_iter=1500)
    assert "right" in verdicts.values()
    assert "wrong" not in verdicts.values()


def test_the_kernel_alone_solves_most_in_few_iterations(monkeypatch):
    monkeypatch.setattr("xgravity.models.batch._solve_one", lambda *arguments: None)
    results = [linked_sweep.solve(linked_sweep.random_model(seed, 20, 10)) for seed in range(20)]
    assert np.median([result.n_iter if result.status == 0 else np.inf for result in results]) < 35


@pytest.mark.parametrize("name", ["nw_hat", "p_hat", "sector_E_hat", "W_hat", "P_hat", "Y_prime"])
def test_the_judge_notices_a_small_error(name):
    model = linked_sweep.random_model(3, 8, 4)
    result = linked_sweep.solve(model)
    assert linked_sweep.judge(model, result, patience=0) == "right"
    result[name].values.flat[0] *= 1 + 1e-6
    assert linked_sweep.judge(model, result, patience=0) == "wrong"
