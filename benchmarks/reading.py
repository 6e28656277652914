"""Reading a long table, against pandas' own reader of the same file."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import xgravity as xg
from benchmarks.common import arguments, in_new_process, machine, peak_bytes, race, report, require

PANDAS = {".csv": pd.read_csv, ".dta": pd.read_stata, ".parquet": pd.read_parquet}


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


def read(path: str, with_pandas: bool) -> tuple[float, int]:
    """Seconds, and the peak memory above that of the imports, which a tiny file brings in."""
    reader = PANDAS[Path(path).suffix] if with_pandas else xg.read_flows
    reader(Path(path).with_stem("tiny"))
    before = peak_bytes()
    return race(1, read=lambda: reader(path))["read"], peak_bytes() - before


if __name__ == "__main__":
    options = arguments(__doc__)
    print(f"{machine()}, pandas {pd.__version__}")
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        n_rows, total = write_tables(folder, *((30, 2) if options.quick else (500, 40)))
        names = ["sorted.csv", *(f"shuffled{suffix}" for suffix in PANDAS if not options.quick)]
        for path in (Path(folder) / name for name in names):
            require(np.isclose(xg.read_flows(path).sum(), total, rtol=1e-12), "the same total")
            rounds = [
                [in_new_process(read, path, with_pandas) for with_pandas in (False, True)]
                for _ in range(1 if options.quick else 5)
            ]
            ours, theirs = np.median(rounds, axis=0)
            seconds, memory = ours / np.maximum(theirs, 1e-9)
            report(
                f"{n_rows:,} rows, {path.name}: time; memory",
                f"{seconds:.2f} x ({ours[0]:.1f} s); {memory:.2f} x ({ours[1] / 1e9:.2f} GB)",
            )
