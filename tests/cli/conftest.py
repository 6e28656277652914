import shutil
from pathlib import Path

import pytest

import xgravity as xg


@pytest.fixture(scope="session")
def linked():
    return xg.tutorial.synthetic_baseline(n_locations=5, n_sectors=3, years=[2010, 2020])


@pytest.fixture(scope="session")
def samples(linked, tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    table = xg.tutorial.synthetic_flows().to_dataframe().dropna().reset_index()
    table["ban"] = -1.0 * ((table.exporter == "Corvia") & (table.importer == "Avaria"))
    table.to_csv(folder / "trade.csv", index=False)
    linked[["X", "tariff"]].rename(X="flow").to_dataframe().to_csv(folder / "sectors.csv")
    xg.save(linked, folder / "world.nc")
    (folder / "theta.csv").write_text("Sector;Theta\nServices;5\nMetals;4,0\nOil;9\nFarming;8\n")
    shutil.copytree(Path(__file__).parents[1] / "io" / "inputs", folder / "inputs")
    return folder


@pytest.fixture(autouse=True)
def folder(samples, tmp_path, monkeypatch):
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
