"""Trouble with numba or its cache costs only time. A tiny kernel stands in for the real ones."""

import json
import os
import sys

import numba
import pytest
from llvmlite import binding
from numpy.testing import assert_allclose

from tests.helpers import posix, python
from xgravity.numerics import compiling

pytestmark = pytest.mark.slow


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Gives the kernel as a new process would find it."""
    (tmp_path / "tiny.py").write_text("def solve_batch(x):\n    return 2 * x\n", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    yield lambda: compiling.Kernel("tiny")
    sys.modules.pop("tiny", None)
    compiling._digest.cache_clear()


def loads_from_disk(kernel):
    function = kernel.compiled(lambda: (0,))
    assert function(21) == 42
    return bool(function.stats.cache_hits)


def test_each_kind_of_processor_has_its_own_code(new_kernel, monkeypatch):
    assert not loads_from_disk(new_kernel())
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(binding, "get_host_cpu_name", lambda: "another")
        compiling._digest.cache_clear()
        assert not new_kernel().is_compiled()
        assert not loads_from_disk(new_kernel())
    compiling._digest.cache_clear()
    assert new_kernel().is_compiled()
    assert loads_from_disk(new_kernel())


@pytest.mark.parametrize("suffix", ["nbi", "nbc", "sha256"])
@pytest.mark.parametrize("damage", ["emptied", "truncated", "overwritten"])
def test_a_damaged_cache_is_replaced(new_kernel, tmp_path, suffix, damage):
    assert not loads_from_disk(new_kernel())
    (path,) = tmp_path.rglob(f"*.{suffix}")
    whole = path.read_bytes()
    half = whole[: len(whole) // 2]
    damaged = {"emptied": b"", "truncated": half, "overwritten": half.ljust(len(whole), b"\xff")}
    path.write_bytes(damaged[damage])
    assert not loads_from_disk(new_kernel())
    assert loads_from_disk(new_kernel())


@posix
def test_a_full_quota_leaves_a_kernel_in_memory(new_kernel, tmp_path):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        assert not loads_from_disk(new_kernel())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_kernel_that_does_not_compile_is_done_without(new_kernel, caplog):
    assert new_kernel().compiled(lambda: (object(),)) is None
    assert "uses NumPy" in caplog.text


BOTH_MODELS = """
import xgravity as xg
world = xg.tutorial.synthetic_baseline(6, 3, [2020]).squeeze("year")
results = (xg.solve(x, a_hat={"Avaria": 1.2}, theta=4) for x in (world, world.X.sum("sector")))
welfare = [result.W_hat.values.tolist() for result in results]
"""


@pytest.mark.parametrize(
    ("environment", "change", "is_noted"),
    [
        ({"NUMBA_DISABLE_JIT": "1"}, "", False),
        ({}, "import numba.core.imputils as private; del private.RefType", True),
    ],
    ids=["switched off", "a private name is gone"],
)
def test_without_numba_the_results_are_the_same(environment, change, is_noted):
    done = python(f"{change}\n{BOTH_MODELS}\nprint(welfare)", env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    exec(BOTH_MODELS, compiled := {})
    assert_allclose(json.loads(done.stdout), compiled["welfare"], rtol=1e-10)
    assert ("uses NumPy" in done.stderr) == is_noted
