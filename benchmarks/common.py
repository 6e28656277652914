"""What the benchmarks share: data, the baseline solver, timing and memory."""

import argparse
import json
import os
import platform
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import xgravity as xg

THETA, PSI = 5.03, 1.24


def arguments(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a tiny run on synthetic data")
    parser.add_argument("--folder", type=Path, help="where to write large files")
    return parser.parse_args()


def load_flows(quick: bool) -> xr.DataArray:
    """The article's six years; set XGRAVITY_DATA to work offline."""
    return xg.tutorial.synthetic_flows() if quick else xg.tutorial.paper_flows()


def machine() -> str:
    name = platform.processor()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        models = [line for line in cpuinfo.read_text().splitlines() if "model name" in line]
        name = models[0].partition(": ")[2] if models else name
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}"


def paper_loop(
    X: np.ndarray, partial: np.ndarray, theta: float, psi: float, max_iter: int = 1_000_000
) -> tuple[np.ndarray, int]:
    """The baseline: the article's iteration under constant deficits, in tight NumPy."""
    Y, E = X.sum(axis=1), X.sum(axis=0)
    K, D, world = X * np.exp(partial), E - Y, Y.sum()
    sales, spending = K / Y[:, None], np.ascontiguousarray((K / E).T)
    p = P = np.ones(len(X))
    for n_iter in range(1, max_iter + 1):  # noqa: B007
        P_psi = P**psi
        E_prime = Y * p ** (1 + psi) / P_psi + D
        demand = sales @ (E_prime / E * P**theta)
        p_next = (world / E_prime.sum() * P_psi * demand) ** (1 / (1 + theta + psi))
        P = (spending @ p_next**-theta) ** (-1 / theta)
        step, p = np.abs(p_next - p).max(), p_next
        if not step > 1e-12:
            break
    return p, n_iter


def race(rounds: int, **runs: Callable[[], Any]) -> dict[str, float]:
    """Median seconds of each run. They take turns, so that noise hits all alike."""
    times: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(rounds):
        for name, run in runs.items():
            start = time.perf_counter()
            run()
            times[name].append(time.perf_counter() - start)
    return {name: float(np.median(seconds)) for name, seconds in times.items()}


def warm_calls(rounds: int, baseline: Callable, solve: Callable, data: Any, other: Any) -> None:
    """Time single calls on the same data, whose checks are kept, and on data that alternate."""
    titles = "One warm call, all results", "  on other data than the call before"
    for title, turns in zip(titles, (cycle([data]), cycle([other, data])), strict=True):
        seconds = race(rounds, baseline=baseline, solve=lambda turns=turns: solve(next(turns)))
        ratio = seconds["baseline"] / seconds["solve"]
        report(title, f"{ratio:.1f} x  ({1e3 * seconds['solve']:.1f} ms)")


def peak_bytes(reset: bool = False) -> int:
    """This process's peak resident memory. Linux can ``reset`` it to what is held now."""
    with suppress(OSError):
        if reset:
            Path("/proc/self/clear_refs").write_text("5")
    if (status := Path("/proc/self/status")).exists():  # ru_maxrss would include the parent's
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def command(function: Callable[..., Any], *args: Any) -> list[str]:
    """The command that calls a benchmark's function in a new process, and prints its result."""
    module = sys.modules[function.__module__].__spec__.name  # type: ignore[union-attr]
    call = f"print(json.dumps({function.__name__}(*json.loads(sys.argv[1]))))"
    code = f"import json, sys; from {module} import {function.__name__}; {call}"
    return [sys.executable, "-c", code, json.dumps(args, default=str)]


def in_new_process(function: Callable[..., Any], *args: Any, **environment: str) -> Any:
    """Call a function in a new process. A quick run measures nothing, so it spares the imports."""
    if "--quick" in sys.argv:
        return json.loads(json.dumps(function(*json.loads(json.dumps(args, default=str)))))
    done = subprocess.run(
        command(function, *args),
        env=os.environ | environment,
        cwd=Path(__file__).parents[1],
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])


def report(what: str, figure: str) -> None:
    print(f"{what:<58}{figure}", flush=True)


def require(holds: Any, claim: str) -> None:
    """A benchmark of a wrong answer is worthless."""
    if not holds:
        raise SystemExit(f"FAILED: {claim}")


def interruption(long_solve: Callable[[], Any]) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    timer, start = threading.Timer(1.0, signal.raise_signal, [signal.SIGINT]), time.perf_counter()
    timer.start()
    with suppress(KeyboardInterrupt):
        long_solve()
    report("Ctrl-C stops a long solve after", f"{time.perf_counter() - start - 1.0:.2f} s")


def first_calls(extra_seconds: Callable[[bool], float], quick: bool) -> None:
    with tempfile.TemporaryDirectory() as cache:
        fresh = {} if quick else {"NUMBA_CACHE_DIR": cache}
        ever, *later = (
            in_new_process(extra_seconds, quick, **fresh) for _ in range(2 if quick else 6)
        )
    report("First call ever, compiling", f"{ever:.1f} s")
    report("First call of a later process, over a warm one", f"{np.median(later):.2f} s")


def judge_all(
    seeds: Iterable[int], draw: Callable, solve: Callable, judge: Callable
) -> tuple[dict[int, str], float]:
    """The verdict on each seed's economy, and the seconds of the slowest solve."""
    solve(draw(0))  # compiles
    verdicts, slowest = {}, 0.0
    for seed in seeds:
        model, start = draw(seed), time.perf_counter()
        result = solve(model)
        slowest = max(slowest, time.perf_counter() - start)
        verdicts[seed] = judge(model, result)
    return verdicts, slowest


def report_sweep(verdicts: dict[int, str], slowest: float, rival: str) -> None:
    counts = Counter(verdicts.values())
    report("Random economies", f"{len(verdicts):,}")
    report("  converged, and right", f"{counts['right']:,}")
    report("  converged, and wrong", f"{counts['wrong']:,}")
    report(f"  failed, though {rival} succeeds", f"{counts['missed']:,}")
    report("  no_equilibrium, and that iteration fails too", f"{counts['no_equilibrium']:,}")
    report("  not_converged, and that iteration fails too", f"{counts['not_converged']:,}")
    if counts["refused"]:
        report("  refused, for next to no value added", f"{counts['refused']:,}")
    report("  slowest solve", f"{slowest:.2f} s")
    sound = ("right", "no_equilibrium", "not_converged", "refused")
    faults = {seed: verdict for seed, verdict in verdicts.items() if verdict not in sound}
    require(not faults, f"no wrong and no missed equilibrium, but {faults}")
