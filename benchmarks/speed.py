"""The speed of xg.solve, as ratios to the article's iteration in tight NumPy."""

import time
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from typing import Any

import numpy as np
import xarray as xr

import xgravity as xg
from benchmarks.common import (
    PSI,
    THETA,
    arguments,
    first_calls,
    in_new_process,
    interruption,
    load_flows,
    machine,
    paper_loop,
    peak_bytes,
    race,
    report,
    require,
    warm_calls,
)


def random_members(flows: xr.DataArray, count: int) -> list[list[str]]:
    """Draw groups of five among the locations that are present in every year."""
    steady = flows.exporter.values[flows.notnull().any("importer").all("year").values]
    rng = np.random.default_rng(0)
    return [rng.choice(steady, 5, replace=False).tolist() for _ in range(count)]


def solve_agreements(flows: xr.DataArray, members: list[list[str]], **options: Any) -> xr.Dataset:
    """State the scenarios and solve them, so that the time of both is counted."""
    changes = {n: xg.change.trade_effect(among=five, add=0.5) for n, five in enumerate(members)}
    return xg.solve(flows, changes, theta=THETA, psi=PSI, **options)


def bare(flows: xr.DataArray, members: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Give one problem as the baseline wants it: plain matrices of the locations present."""
    present = np.ix_(*[flows.notnull().any("importer").values] * 2)
    inside = np.isin(flows.exporter, members)
    partial = 0.5 * (np.outer(inside, inside) & ~np.eye(len(inside), dtype=bool))
    return flows.values[present], partial[present]


def matrix_passes(n: int, count: int) -> float:
    """Seconds for the two matrix-vector products of ``count`` iterations, and nothing else."""
    import numba

    from xgravity.models.gravity.kernel import markets, workspace
    from xgravity.numerics.arrays import padded
    from xgravity.numerics.matrices import accumulate, multiply

    @numba.njit
    def passes(matrix, x, y, n, count):  # type: ignore[no-untyped-def]
        size = padded(n)
        for _ in range(count):
            for start in range(0, size, markets.BLOCK):
                stop = min(start + markets.BLOCK, size)
                multiply(matrix, start, stop, size, x, y)
                accumulate(matrix, start, stop, size, x, y)

    work = workspace.allocate(n)
    work.economy.inflows[...] = work.state.appeal[...] = 1.0
    inputs = work.economy.inflows, work.state.appeal, work.state.orders, n
    passes(*inputs, 1)
    return race(3, passes=lambda: passes(*inputs, count))["passes"]


@cache
def panel_inputs(quick: bool) -> tuple[xr.DataArray, list[list[str]]]:
    flows = load_flows(quick)
    return flows, random_members(flows, 10 if quick else 500)


def solve_alone(quick: bool) -> None:
    solve_agreements(*panel_inputs(quick), bilateral=False, threads=1)


def panel(quick: bool, other_process: Executor) -> None:
    flows, members = panel_inputs(quick)
    sample = [(s, y) for s in range(0, len(members), 50) for y in range(len(flows))]
    problems = [bare(flows[y], members[s]) for s, y in sample]

    def solve(**options: object) -> xr.Dataset:
        return solve_agreements(flows, members, **options)

    def side_by_side() -> None:
        """What the hardware gives two solves that share nothing."""
        other = other_process.submit(solve_alone, quick)
        solve_alone(quick)
        other.result()

    side_by_side()
    result = solve(bilateral=False)
    for (s, y), problem in zip(sample, problems, strict=True):
        prices = result.p_hat[s, y].dropna("location")
        require(np.allclose(prices, paper_loop(*problem, THETA, PSI)[0], 1e-8), "equal prices")
    seconds = race(
        1 if quick else 31,
        baseline=lambda: [paper_loop(*problem, THETA, PSI) for problem in problems],
        bilateral=solve,
        two_processes=side_by_side,
        one_thread=lambda: solve_alone(quick),
        two_threads=lambda: solve(bilateral=False, threads=2),
        default=lambda: solve(bilateral=False),
    )
    baseline, n = seconds.pop("baseline") / len(problems), result.status.size
    each = {name: total / n for name, total in seconds.items()}
    passes = matrix_passes(int(result.n_locations.mean()), int(result.n_iter.sum())) / n

    def versus(name: str) -> str:
        return f"{baseline / each[name]:.0f} x  ({1e6 * each[name]:.1f} us a problem)"

    report(
        f"Baseline, on {len(problems)} of the {n:,} problems", f"{1e3 * baseline:.2f} ms a problem"
    )
    report(f"{len(flows)} years x {len(members)} agreements, bilateral=False", versus("default"))
    report("  with bilateral results", versus("bilateral"))
    report("  on one thread", versus("one_thread"))
    report("  two threads against one", f"{each['one_thread'] / each['two_threads']:.2f} x")
    ceiling = 2 * each["one_thread"] / each["two_processes"]
    report("  two separate processes against one", f"{ceiling:.2f} x")
    report(
        f"  bare matrix passes, {result.n_iter.mean():.1f} iterations",
        f"{1e6 * passes:.1f} us, {passes / each['one_thread']:.0%} of one thread's time",
    )


def single_problem(quick: bool) -> tuple[xr.DataArray, list[str]]:
    flows = load_flows(quick).sel(year=2010 if quick else 1990)
    members = ["Avaria", "Brelund"] if quick else ["CAN", "MEX", "USA"]
    return flows, members


def warm_call(quick: bool) -> None:
    flows, members = single_problem(quick)
    problem = bare(flows, members)

    def solve(data: xr.DataArray) -> xr.Dataset:
        return xg.solve(data, xg.change.trade_effect(among=members, add=0.5), theta=THETA, psi=PSI)

    warm_calls(
        3 if quick else 300, lambda: paper_loop(*problem, THETA, PSI), solve, flows, 2 * flows
    )


def spatial_economy(n: int) -> tuple[xr.DataArray, xr.DataArray]:
    """Built row by row, so that no temporary hides the solver's memory."""
    rng = np.random.default_rng(0)
    places, size = rng.uniform(size=(n, 2)), rng.lognormal(0, 1.2, n)
    left = places[:, 0] < 0.5
    X, partial = np.empty((n, n)), np.empty((n, n))
    for i in range(n):
        distance = np.linalg.norm(places - places[i], axis=1)
        X[i] = size[i] * size * (distance + 0.3 / np.sqrt(n)) ** -2.5
        X[i, i] = X[i].sum() * rng.uniform(0.5, 4)
        partial[i] = -0.7 * (left != left[i])
    coords = {"exporter": np.arange(n), "importer": np.arange(n)}
    return xr.DataArray(X, coords), xr.DataArray(partial, coords)


def spatial_memory(n: int) -> float:
    xg.solve(*spatial_economy(16), theta=THETA, psi=PSI)
    flows, partial = spatial_economy(n)
    before = peak_bytes()
    xg.solve(flows, partial, theta=THETA, psi=PSI)
    return (peak_bytes() - before) / flows.nbytes


def spatial(n: int) -> None:
    flows, partial = spatial_economy(n)
    start = time.perf_counter()
    prices, _ = paper_loop(flows.values, partial.values, THETA, PSI)
    baseline = time.perf_counter() - start
    result = xg.solve(flows, partial, theta=THETA, psi=PSI)
    require(np.allclose(result.p_hat, prices, 1e-7), "equal prices")
    seconds = race(5, solve=lambda: xg.solve(flows, partial, theta=THETA, psi=PSI))["solve"]
    passes = matrix_passes(n, int(result.n_iter))
    report(
        f"Spatial economy, N = {n:,}, all results", f"{baseline / seconds:.0f} x  ({seconds:.2f} s)"
    )
    report(f"  bare matrix passes, {int(result.n_iter)} iterations", f"{passes:.2f} s")
    report("  peak memory above the inputs", f"{in_new_process(spatial_memory, n):.1f} matrices")


def long_solve(n: int) -> None:
    flows, partial = spatial_economy(n)
    interruption(lambda: xg.solve(flows, partial, theta=np.linspace(2, 9, 500), bilateral=False))


def first_call_extra(quick: bool) -> float:
    flows, members = single_problem(quick)
    pact = xg.change.trade_effect(among=members, add=0.5)
    first, warm = (
        race(1, solve=lambda: xg.solve(flows, pact, theta=THETA))["solve"] for _ in range(2)
    )
    return first - warm


if __name__ == "__main__":
    options = arguments(__doc__)
    print(machine())
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        panel(options.quick, pool)
    warm_call(options.quick)
    spatial(60 if options.quick else 3000)
    first_calls(first_call_extra, options.quick)
    if not options.quick:
        long_solve(3000)
