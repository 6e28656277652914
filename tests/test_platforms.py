import os
import sys
import tomllib
from pathlib import Path

import psutil
import pytest
from packaging.requirements import Requirement

from tests.helpers import python
from xgravity import platforms

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has these limits")


@pytest.fixture
def control_groups(tmp_path, monkeypatch):
    """Imitate the control groups of this process: its own, and the files of their limits."""
    monkeypatch.setattr(platforms, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(platforms, "_GROUPS", tmp_path)
    for name in ("memory_available", "_physical_limit", "_cpu_quota"):
        monkeypatch.setattr(platforms, name, getattr(platforms, name).__wrapped__)

    def write(own, files):
        for name, text in {"own": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(str(text), "ascii")

    return write


@pytest.mark.parametrize(
    ("own", "folder", "file"),
    [
        ("0::/batch/job/step\n", "", "memory.max"),
        ("5:cpu:/other\n4:memory:/batch/job/step\n", "memory", "memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_an_outer_control_group_binds(control_groups, own, folder, file):
    limits = {"other": 1, "batch": 9_000_000, "batch/job": 4_000_000, "batch/job/step": "max"}
    control_groups(own, {Path(folder, group, file): limit for group, limit in limits.items()})
    assert platforms.memory_available() == 4_000_000


def test_memory_in_use_is_not_free(control_groups):
    control_groups("0::/\n", {"memory.max": psutil.Process().memory_info().rss + 10**8})
    assert platforms.memory_free() == pytest.approx(10**8, rel=0.1)


@pytest.mark.parametrize(
    ("own", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "200000 100000"}, 2),
        ("0::/\n", {"cpu.max": "50000 100000"}, 1),
        ("0::/\n", {"cpu.max": "max 100000"}, 64),
        ("0::/job/step\n", {"job/cpu.max": "350000 100000", "job/step/cpu.max": "max 100000"}, 4),
        ("3:cpu,cpuacct:/x\n", {"cpu/cpu.cfs_quota_us": 3000, "cpu/cpu.cfs_period_us": 1000}, 3),
        ("3:cpu,cpuacct:/\n", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 1000}, 64),
    ],
)
def test_a_containers_cpu_quota_binds(control_groups, monkeypatch, own, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    control_groups(own, files)
    assert platforms.usable_cores() == cores


@linux
@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_ulimit_binds(kind):
    code = (
        f"import resource; resource.setrlimit(resource.{kind}, (2**29, 2**29))\n"
        "from xgravity import platforms; print(platforms.memory_available())\n"
        "before = platforms.memory_free(); held = bytes(10**8)\n"
        "print(before - platforms.memory_free())"
    )
    available, taken = map(int, python(code).stdout.split())
    assert available == 2**29
    assert taken == pytest.approx(10**8, rel=0.05)


def test_cores_are_those_allowed_or_else_all(monkeypatch, control_groups):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {3, 4, 5}, raising=False)
    assert platforms.usable_cores() == 3
    monkeypatch.delattr(os, "sched_getaffinity")
    assert platforms.usable_cores() == 64


@pytest.mark.parametrize(("machine", "is_allowed"), [("x86_64", False), ("arm64", True)])
def test_an_intel_mac_gets_a_numba_that_has_wheels(machine, is_allowed):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    needs = map(Requirement, project["project"]["dependencies"])
    rules = [x for x in needs if x.name == "numba" and (not x.marker or x.marker.evaluate(mac))]
    assert all("0.62.1" in rule.specifier for rule in rules)
    assert all("0.63.0" in rule.specifier for rule in rules) == is_allowed
