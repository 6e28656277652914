"""Large lazy runs: memory, speed, agreement between schedulers, and crashes."""

import os
import signal
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import xarray as xr

import xgravity as xg
from benchmarks.common import (
    PSI,
    THETA,
    arguments,
    command,
    in_new_process,
    load_flows,
    machine,
    peak_bytes,
    race,
    report,
    require,
)

KEPT = ["W_hat", "status"]
KILL_AT = {False: 0.5, True: 0.01}  # a quick run may end before its second checkpoint


def solve(flows: xr.DataArray, shocks: xr.DataArray) -> xr.Dataset:
    theta = np.linspace(2, 13, 45)
    return xg.solve(flows, shocks, theta=theta, psi=PSI, bilateral=False, errors="flag")[KEPT]


def every_pair(quick: bool, step: int = 1) -> xr.Dataset:
    """An agreement for every pair, or for every ``step``-th, in every year."""
    flows = load_flows(quick)
    shocks = xg.shocks.each_pair(flows, 0.5)[::step]
    return solve(flows, shocks.chunk(scenario=10) if quick else shocks)


def save_every_pair(quick: bool, step: int, path: str) -> dict[str, float]:
    """Resumes if it can. The time includes building the graph."""
    xg.solve(load_flows(quick), theta=THETA)
    start = time.perf_counter()
    result = every_pair(quick, step)
    xg.save(result, path, resume=True)
    return {"n": result.status.size, "seconds": time.perf_counter() - start, "peak": peak_bytes()}


def save_bilateral(quick: bool, size: float, path: str) -> int:
    flows = load_flows(quick)
    shocks = xg.shocks.each_pair(flows, 0.5)
    theta = [4, THETA, 8]
    n_scenarios = int(np.ceil(size / (2 * len(theta) * flows.nbytes)))
    xg.save(xg.solve(flows, shocks[:n_scenarios], theta=theta, psi=PSI), path)
    return peak_bytes()


def difference(path: Path, expected: xr.Dataset) -> float:
    """The largest relative difference in welfare; the statuses and the NaNs must be the same."""
    with xg.open_archive(path) as archive:
        found = archive.sel(scenario=expected.scenario.values).load()
    require(found.status.equals(expected.status), "equal statuses")
    require(found.W_hat.isnull().equals(expected.W_hat.isnull()), "equal gaps")
    return float(abs(found.W_hat / expected.W_hat - 1).max())


def million(quick: bool, path: Path) -> dict[str, float]:
    tenth = in_new_process(save_every_pair, quick, 10, path)
    whole = in_new_process(save_every_pair, quick, 1, path)
    flows = load_flows(quick)
    sample = xg.shocks.each_pair(flows, 0.5)[::50].compute()
    eager = solve(flows, sample)
    seconds = race(5, eager=lambda: solve(flows, sample))["eager"]
    each, eager_each = whole["seconds"] / whole["n"], seconds / eager.status.size
    with xg.open_archive(path) as archive:
        n_failed = int((archive.status > 0).sum())
    report(f"Every pair, {whole['n']:,} problems, {n_failed} failed", f"{whole['seconds']:.0f} s")
    report("  peak memory", f"{whole['peak'] / 1e9:.2f} GB")
    report("  against a tenth of the work", f"{whole['peak'] / tenth['peak']:.2f} x")
    report("  speed against an eager solve", f"{eager_each / each:.0%}  ({1e6 * each:.0f} us each)")
    gap = difference(path, eager)
    report("  threaded against eager", f"{gap:.1g}")
    require(gap < 1e-10, "threaded and eager results agree")
    return whole


def bilateral(quick: bool, path: Path) -> None:
    peak = in_new_process(save_bilateral, quick, 1e6 if quick else 5e9, path)
    report(f"An archive of {path.stat().st_size / 1e9:.1f} GB, peak memory", f"{peak / 1e9:.2f} GB")
    if (counters := Path("/proc/self/io")).exists():
        with xg.open_archive(path) as archive:
            before = int(counters.read_text().split()[1])
            wanted = archive.X_prime[len(archive.scenario) // 2].load().nbytes
            ratio = (int(counters.read_text().split()[1]) - before) / wanted
        report("  bytes read for one scenario, against its size", f"{ratio:.2f} x")
    path.unlink()


def finished_share(path: Path, n_pieces: int) -> float:
    journal = path.with_name(f"{path.name}.unfinished") / "journal"
    return (journal.read_text().count("\n") - 1) / n_pieces if journal.exists() else 0.0


def killed_worker(quick: bool, path: Path, right: xr.Dataset) -> None:
    from distributed import Client, LocalCluster

    result = every_pair(quick)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        victim, killed = next(iter(c.run(os.getpid).values())), threading.Event()

        def kill_half_way() -> None:
            while finished_share(path, result.W_hat.data.npartitions) < KILL_AT[quick]:
                time.sleep(0.01)
            os.kill(victim, signal.SIGKILL)
            killed.set()

        threading.Thread(target=kill_half_way, daemon=True).start()
        seconds = race(1, save=lambda: xg.save(result, path))["save"]
    require(killed.is_set(), "a worker was killed")
    gap = difference(path, right)
    report("Two workers, one killed half way, against threads", f"{gap:.1g}  ({seconds:.0f} s)")
    require(gap < 1e-10, "distributed and threaded results agree")


def killed_run(quick: bool, path: Path, right: xr.Dataset, seconds: float) -> None:
    n_pieces = every_pair(quick).W_hat.data.npartitions
    call = command(save_every_pair, quick, 1, path)
    with subprocess.Popen(call, cwd=Path(__file__).parents[1]) as process:
        while finished_share(path, n_pieces) < KILL_AT[quick] and process.poll() is None:
            time.sleep(0.002)
        time.sleep(0 if quick else np.random.default_rng().uniform(0, 1))  # not at a checkpoint
        process.kill()
    require(not path.exists(), "the killed run left no archive")
    kept = finished_share(path, n_pieces)
    resumed = in_new_process(save_every_pair, quick, 1, path)["seconds"] / seconds
    gap = difference(path, right)
    report("The run itself killed half way and resumed", f"{gap:.1g}")
    report("  work kept; time of the rest, against a whole run", f"{kept:.0%}; {resumed:.0%}")
    require(gap < 1e-10, "resumed and uninterrupted results agree")


if __name__ == "__main__":
    options = arguments(__doc__)
    print(machine())
    quick = options.quick
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        folder = Path(name)
        whole = million(quick, folder / "pairs.nc")
        bilateral(quick, folder / "bilateral.nc")
        with xg.open_archive(folder / "pairs.nc") as right:
            killed_worker(quick, folder / "worker.nc", right)
            killed_run(quick, folder / "resumed.nc", right, whole["seconds"])
