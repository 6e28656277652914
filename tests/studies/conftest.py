"""A small world on disk, and study files about it."""

import textwrap
from pathlib import Path

import pytest

import xgravity as xg

HEAD = 'theta = 4\n[data]\npath = "world.nc"\n'


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def panel():
    """Avaria, Brelund, Corvia and Dunmark, with Metals, Farming and Services in 2010 and 2020."""
    return xg.tutorial.synthetic_baseline(4, 3, years=[2010, 2020])


@pytest.fixture
def study(panel, _in_a_folder_of_its_own):
    """Open a study file of this text, beside these tables. By default its data are the panel."""
    xg.save(panel, "world.nc")

    def opened(text, head=HEAD, **tables):
        for name, content in tables.items():
            Path(f"{name}.csv").write_text(content, "utf-8")
        Path("study.toml").write_text(head + textwrap.dedent(text), "utf-8")
        return xg.open_study("study.toml")

    return opened
