"""Reading a long table and an input-output table, against pandas' own reader of the same file."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import xgravity as xg
from benchmarks.common import arguments, in_new_process, machine, peak_bytes, race, report, require

PANDAS = {".csv": pd.read_csv, ".dta": pd.read_stata, ".parquet": pd.read_parquet}
FINAL_USES = ["HFCE", "NPISH", "GGFC", "GFCF", "INVNT", "DPABR"]


def write_tables(folder: str, n_locations: int, n_years: int) -> tuple[int, float]:
    """Returns the number of rows and their total. Random order is the hardest for the cache."""
    rng = np.random.default_rng(0)
    codes = np.array(["".join(chr(65 + n // 26**k % 26) for k in (2, 1, 0)) for n in range(999)])
    shape = (n_years, n_locations, n_locations)
    year, exporter, importer = np.unravel_index(rng.permutation(np.prod(shape)), shape)
    table = pd.DataFrame({"exporter": codes[exporter], "importer": codes[importer]})
    table = table.assign(year=1980 + year, trade=rng.lognormal(3, 2, len(year)).round(4))
    table.sort_values(["year", "exporter", "importer"]).to_csv(
        Path(folder) / "sorted.csv", index=False
    )
    for name, rows in (("shuffled", table), ("tiny", table.head(500))):
        rows.to_csv(Path(folder) / f"{name}.csv", index=False)
        rows.to_stata(Path(folder) / f"{name}.dta", write_index=False)
        rows.to_parquet(Path(folder) / f"{name}.parquet")
    return len(table), table.trade.sum()


def write_icio(path: Path, n_locations: int, n_sectors: int) -> float:
    """A table in OECD's layout, with some falls in inventories. Returns its output."""
    rng = np.random.default_rng(0)
    industries = [f"L{i:02}_S{s:02}" for i in range(n_locations) for s in range(n_sectors)]
    uses = [f"L{i:02}_{use}" for i in range(n_locations) for use in FINAL_USES]
    cells = rng.lognormal(-3, 3, (len(industries), len(industries) + len(uses)))
    cells *= rng.random(cells.shape) < 0.5
    cells[:, len(industries) :] *= n_sectors
    cells[::20, len(industries) + FINAL_USES.index("INVNT")] = -0.01
    table = pd.DataFrame(cells.round(4), industries, industries + uses)
    table["OUT"] = table.sum(axis=1).round(4)
    margins = pd.DataFrame(1.0, ["TLS", "VA", "OUT"], table.columns)
    pd.concat([table, margins]).to_csv(path, index_label="V1", float_format="%.10g")
    return table.OUT.sum()


def read(path: str, with_pandas: bool, name: str = "read_flows") -> tuple[float, int]:
    """Seconds, and the peak memory above that of the imports, which a tiny file brings in."""
    reader = PANDAS[Path(path).suffix] if with_pandas else getattr(xg, name)
    warnings.simplefilter("ignore", xg.DataWarning)  # of the inventories
    reader(Path(path).with_stem("tiny"))
    before = peak_bytes()
    return race(1, read=lambda: reader(path))["read"], peak_bytes() - before


def compare(what: str, path: Path, name: str, n_rounds: int) -> None:
    rounds = [
        [in_new_process(read, path, with_pandas, name) for with_pandas in (False, True)]
        for _ in range(n_rounds)
    ]
    ours, theirs = np.median(rounds, axis=0)
    seconds, memory = ours / np.maximum(theirs, 1e-9)
    report(
        f"{what}: time; memory",
        f"{seconds:.2f} x ({ours[0]:.1f} s); {memory:.2f} x ({ours[1] / 1e9:.2f} GB)",
    )


def long_tables(folder: str, quick: bool) -> None:
    n_rows, total = write_tables(folder, *((30, 2) if quick else (500, 40)))
    names = ["sorted.csv", *(f"shuffled{suffix}" for suffix in PANDAS if not quick)]
    for path in (Path(folder) / name for name in names):
        require(np.isclose(xg.read_flows(path).sum(), total, rtol=1e-12), "the same total")
        compare(f"{n_rows:,} rows, {path.name}", path, "read_flows", 1 if quick else 5)


def input_output_table(folder: str, quick: bool) -> None:
    path, size = Path(folder) / "icio.csv", (6, 5) if quick else (81, 50)
    write_icio(path.with_stem("tiny"), 3, 2)
    total = write_icio(path, *size)
    with warnings.catch_warnings(action="ignore", category=xg.DataWarning):
        require(np.isclose(xg.read_io(path).flows.sum(), total, rtol=1e-3), "the same output")
    what = f"ICIO, {size[0]} by {size[1]}, {path.stat().st_size / 1e6:.0f} MB"
    compare(what, path, "read_io", 1 if quick else 5)


if __name__ == "__main__":
    options = arguments(__doc__)
    print(f"{machine()}, pandas {pd.__version__}")
    for benchmark in (long_tables, input_output_table):
        with tempfile.TemporaryDirectory(dir=options.folder) as folder:
            benchmark(folder, options.quick)
