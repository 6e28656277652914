import os
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.helpers import python
from xgravity import platforms

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has these limits")


@pytest.mark.parametrize(
    ("own", "folder", "file"),
    [
        ("0::/batch/job/step\n", "", "memory.max"),
        ("5:cpu:/other\n4:memory:/batch/job/step\n", "memory", "memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_an_outer_control_group_binds(tmp_path, monkeypatch, own, folder, file):
    limits = {"other": 1, "batch": 9_000_000, "batch/job": 4_000_000, "batch/job/step": "max"}
    for group, limit in limits.items():
        (tmp_path / folder / group).mkdir(parents=True)
        (tmp_path / folder / group / file).write_text(f"{limit}\n", "ascii")
    (tmp_path / "own").write_text(own, "ascii")
    monkeypatch.setattr(platforms, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(platforms, "_GROUPS", tmp_path)
    monkeypatch.setattr(platforms, "memory_available", platforms.memory_available.__wrapped__)
    assert (platforms.memory_available(), platforms.memory_limit()) == (4_000_000, 2_000_000)


@linux
@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_ulimit_binds(kind):
    code = (
        f"import resource; resource.setrlimit(resource.{kind}, (2**29, 2**29))\n"
        "from xgravity import platforms; print(platforms.memory_available())"
    )
    assert int(python(code).stdout) == 2**29


def test_cores_are_those_allowed_or_else_all(monkeypatch):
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
