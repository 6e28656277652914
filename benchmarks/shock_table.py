"""A table of thousands of one-row scenarios on the command line: its memory, and its answers."""

import contextlib
import io
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import xgravity as xg
from benchmarks.common import THETA, arguments, in_new_process, machine, peak_bytes, report, require
from xgravity.cli.app import app

LIMIT = 1.5e9  # bytes


def write_inputs(folder: Path, n_locations: int, n_sectors: int, n_rows: int) -> pd.DataFrame:
    """Save a baseline with input-output links, and a table with one random tariff a scenario."""
    world = xg.tutorial.synthetic_baseline(
        n_locations=n_locations, n_sectors=n_sectors, years=[2020]
    )
    xg.save(world, folder / "world.nc")
    random, places = np.random.default_rng(0), world.exporter.values
    exporters = random.integers(n_locations, size=n_rows)
    importers = (exporters + random.integers(1, n_locations, n_rows)) % n_locations
    columns = {
        "scenario": [f"row {number:04}" for number in range(n_rows)],
        "exporter": places[exporters],
        "importer": places[importers],
        "sector": random.choice(world.sector.values, n_rows),
        "tariff_change": [f"{points}%" for points in random.integers(5, 50, n_rows)],
    }
    (table := pd.DataFrame(columns)).to_csv(folder / "shocks.csv", index=False)
    return table


def run_command(folder: str, *more: str) -> dict[str, float]:
    words = ["solve", f"{folder}/world.nc", f"--theta={THETA}", f"--shocks={folder}/shocks.csv"]
    start = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        status = app([*words, "--one-way", *more], standalone_mode=False)
    return {"status": status, "seconds": time.perf_counter() - start, "peak": peak_bytes()}


def difference(folder: Path, sample: pd.DataFrame) -> float:
    """Return the largest gap in welfare to the same tariffs, given to the library as arrays."""
    with xg.open_archive(folder / "world.nc") as world, xg.open_archive(folder / "out.nc") as found:
        world, gaps = world.load(), []
        for name, exporter, importer, sector, rate in sample.itertuples(index=False):
            shock = xg.shocks.between(
                world, exporter, importer, int(rate[:-1]) / 100, sectors=sector
            )
            expected = xg.solve(world, tariff_change=shock, theta=THETA, bilateral=False).W_hat
            gaps.append(float(abs(found.W_hat.sel(scenario=name) - expected).max()))
    return max(gaps)


if __name__ == "__main__":
    options = arguments(__doc__)
    print(machine())
    sizes = (6, 3, 20) if options.quick else (81, 50, 4000)
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        table = write_inputs(Path(name), *sizes)
        runs = {"Saved with --no-bilateral": ["--no-bilateral", "--output", f"{name}/out.nc"]}
        for what, more in (runs if options.quick else runs | {"Printed only": []}).items():
            run = in_new_process(run_command, name, *more)
            report(f"{what}, peak memory", f"{run['peak'] / 1e9:.2f} GB  ({run['seconds']:.0f} s)")
            require(run["status"] == 0, "every problem is solved")
            require(run["peak"] < LIMIT, "the run takes under 1.5 GB")
        gap = difference(Path(name), table.iloc[:: len(table) // 5])
        report("Against arrays in the library", f"{gap:.1g}")
        require(gap < 1e-11, "the table and arrays agree")
