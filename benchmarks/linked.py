"""The speed of xg.solve with sectors, as ratios to the damped iteration in tight NumPy."""

import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

import xgravity as xg
from benchmarks.common import (
    arguments,
    first_calls,
    in_new_process,
    interruption,
    machine,
    peak_bytes,
    race,
    report,
    require,
    warm_calls,
)
from benchmarks.linked_equilibrium import ROUTE, LinkedModel, Solution


def generated(n: int, n_sectors: int) -> tuple[xr.Dataset, xr.DataArray]:
    world = xg.tutorial.synthetic_baseline(n, n_sectors, years=2020).squeeze("year", drop=True)
    return world, xr.DataArray(np.linspace(2, 12, n_sectors), [world.sector])


@cache
def nafta(quick: bool) -> tuple[xr.Dataset, xr.DataArray, xr.DataArray]:
    """The reconciled data, theta and NAFTA's tariffs. Set XGRAVITY_DATA to work offline."""
    if quick:
        world, theta = generated(12, 4)
        return world, theta, world.tariff / 2
    data = xg.tutorial.nafta()
    uses = {"inputs": data.inputs, "final": data.final, "uses_include_tariffs": True}
    world = xg.rebase(xg.baseline(data.flows, tariff=data.tariff, **uses), theta=data.theta)
    return world, data.theta, data.tariff_nafta


def random_members(world: xr.Dataset, count: int) -> list[list[str]]:
    rng = np.random.default_rng(0)
    return [rng.choice(world.exporter.values, 3, replace=False).tolist() for _ in range(count)]


def free_trade_areas(members: list[list[str]]) -> dict[int, xg.Change]:
    return {n: xg.change.tariff(among=three, to=0) for n, three in enumerate(members)}


def tariffs_removed(world: xr.Dataset, members: list[str]) -> np.ndarray:
    """Give one area as the baseline wants it: a plain array of changes in rates."""
    inside = np.isin(world.exporter, members)
    between = np.outer(inside, inside) & ~np.eye(len(inside), dtype=bool)
    return np.where(between, -world.tariff.values, 0.0)


def by_baseline(model: LinkedModel, result: xr.Dataset) -> tuple[float, Solution]:
    """The larger damping that converges, and its solution, which the result must match."""
    damping = 0.5 if (solution := model.iterate(0.5)) else 0.2
    solution = solution or model.iterate(damping)
    require(solution and np.allclose(result.nw_hat, solution.w_hat, 1e-8, 0), "equal wages")
    require(model.judge(result) < 1e-9, "an equilibrium")
    return damping, solution


def matrix_passes(world: xr.Dataset, count: int) -> float:
    """Seconds for the passes over flows and inputs of ``count`` iterations, and nothing else."""
    import numba

    from xgravity.models.linked.kernel import supply_chains, workspace
    from xgravity.numerics.matrices import accumulate, multiply

    @numba.njit
    def passes(routes, M, x, out, n_open, count):  # type: ignore[no-untyped-def]
        size = x.shape[1]
        for _ in range(count):
            for s in range(n_open):
                accumulate(routes.tariffs[s], 0, size, size, x[s], out.E[s])
                accumulate(routes.abroad[s], 0, size, size, x[s], out.E[s])
                multiply(routes.abroad[s], 0, size, size, x[s], out.E[s])
            supply_chains.propagate(M, x, x, n_open, out)

    work = workspace.allocate(world.sizes["sector"], world.sizes["exporter"], has_inputs=True)
    for matrix in (work.routes.abroad, work.routes.tariffs, work.chains.inputs):
        matrix[...] = 1.0  # untouched memory would be one shared page
    n_open = int(world.X.where(world.exporter != world.importer, 0).any(ROUTE[1:]).sum())
    inputs = work.routes, work.chains.inputs, work.markets.price_power, work.target, n_open
    passes(*inputs, 1)
    return race(3, passes=lambda: passes(*inputs, count))["passes"]


def many_areas(quick: bool) -> None:
    world, theta, _ = nafta(quick)
    members = random_members(world, 10 if quick else 400)

    def solve(**options: object) -> xr.Dataset:
        return xg.solve(world, free_trade_areas(members), theta=theta, **options)

    result, sample = solve(bilateral=False), range(0, len(members), 50)
    cuts = (tariffs_removed(world, members[at]) for at in sample)
    models = [LinkedModel.of(world, theta, tariff_change=cut) for cut in cuts]
    dampings = [by_baseline(m, result.isel(scenario=50 * at))[0] for at, m in enumerate(models)]
    seconds = race(
        1 if quick else 15,
        baseline=lambda: list(map(LinkedModel.iterate, models, dampings)),
        bilateral=lambda: solve(threads=2),
        one_thread=lambda: solve(bilateral=False, threads=1),
        two_threads=lambda: solve(bilateral=False, threads=2),
    )
    baseline, n = seconds.pop("baseline") / len(models), len(members)

    def versus(name: str) -> str:
        return f"{baseline * n / seconds[name]:.0f} x  ({1e3 * seconds[name] / n:.2f} ms a problem)"

    report(f"Baseline, on {len(models)} of the {n} problems", f"{1e3 * baseline:.0f} ms a problem")
    report(f"{n} free trade areas, bilateral=False, two threads", versus("two_threads"))
    report("  with bilateral results", versus("bilateral"))
    report("  on one thread", versus("one_thread"))
    passes = matrix_passes(world, int(result.n_iter.sum()))
    report(
        f"  bare matrix passes, {result.n_iter.mean():.1f} iterations",
        f"{1e3 * passes / n:.2f} ms, {passes / seconds['one_thread']:.0%} of one thread's time",
    )


def warm_call(quick: bool) -> None:
    world, theta, rates = nafta(quick)
    model = LinkedModel.of(world, theta, tariff_change=(rates - world.tariff).values)

    def solve(data: xr.Dataset) -> xr.Dataset:
        return xg.solve(data, xg.change.tariff(to=rates), theta=theta)

    damping, _ = by_baseline(model, solve(world))
    doubled = world.assign({name: 2 * world[name] for name in ("X", "inputs", "final")})
    warm_calls(2 if quick else 100, lambda: model.iterate(damping), solve, world, doubled)


def trade_war(world: xr.Dataset) -> xr.DataArray:
    """25 points more on all trade between a tenth of the world and the rest."""
    members = world.exporter.values[::10]
    return xg.shocks.border(world, members, 0.25, sectors=world.sector.values)


def large_memory(path: str) -> float:
    """From a file, so that no temporary of the generator hides the solver's memory."""
    small, theta = generated(12, 4)
    xg.solve(small, tariff_change=trade_war(small), theta=theta)
    inputs = xr.load_dataset(path)
    before = peak_bytes(reset=True)
    xg.solve(inputs.drop_vars(["change", "theta"]), tariff_change=inputs.change, theta=inputs.theta)
    return (peak_bytes() - before) / inputs.X.nbytes


def large(n: int, n_sectors: int, folder: Path, interrupt: bool) -> None:
    world, theta = generated(n, n_sectors)
    change = trade_war(world)
    model = LinkedModel.of(world, theta, tariff_change=change.values)

    def solve(theta: xr.DataArray = theta, **options: object) -> xr.Dataset:
        return xg.solve(world, tariff_change=change, theta=theta, **options)

    damping, _ = by_baseline(model, result := solve())
    seconds = race(5, baseline=lambda: model.iterate(damping), solve=solve)
    ratio, n_iter = seconds["baseline"] / seconds["solve"], int(result.n_iter)
    report(f"{n} locations x {n_sectors} sectors", f"{ratio:.1f} x  ({seconds['solve']:.2f} s)")
    report(f"  bare matrix passes, {n_iter} iterations", f"{matrix_passes(world, n_iter):.2f} s")
    world.assign(change=change, theta=theta).to_netcdf(folder / "large.nc")
    peak = in_new_process(large_memory, folder / "large.nc")
    report("  peak memory above the inputs", f"{peak:.1f} flow arrays")
    if interrupt:
        draws = theta * xr.DataArray(np.linspace(1, 2, 200), dims="draw")
        interruption(lambda: solve(draws, bilateral=False))


def save_areas(quick: bool, count: int, path: str) -> dict[str, float]:
    world, theta, _ = nafta(quick)
    members, start = random_members(world, count), time.perf_counter()
    result = xg.solve(world.chunk(), free_trade_areas(members), theta=theta, bilateral=False)
    xg.save(result, path)
    return {"seconds": time.perf_counter() - start, "peak": peak_bytes()}


def lazy_areas(quick: bool, folder: Path) -> None:
    count = 20 if quick else 20_000
    tenth, whole = (
        in_new_process(save_areas, quick, n, folder / "areas.nc") for n in (count // 10, count)
    )
    report(f"{count:,} lazy free trade areas, saved", f"{whole['seconds']:.0f} s")
    ratio = whole["peak"] / tenth["peak"]
    report(
        "  peak memory against a tenth of the work",
        f"{ratio:.2f} x  ({whole['peak'] / 1e9:.2f} GB)",
    )


def solve_barriers(n: int, n_goods: int) -> dict[str, float]:
    """Raise the cost of each location's imports of each good, on a world of ICIO 2022's size."""
    world, theta = generated(n, n_goods + 1)
    world = xg.baseline(world.X, tariff=world.tariff)
    start = time.perf_counter()
    barriers = {
        f"{place} {good}": xg.change.trade_cost(importers=place, sectors=good, times=1.25)
        for place in world.importer.values.tolist()
        for good in world.sector.values.tolist()[:n_goods]
    }
    result = xg.solve(world, barriers, theta=theta, bilateral=False)
    require(bool((result.status == 0).all()), "equilibria")
    return {"seconds": time.perf_counter() - start, "peak": peak_bytes()}


def barriers(n: int, n_goods: int) -> None:
    run = in_new_process(solve_barriers, n, n_goods)
    report(
        f"A barrier for each of {n} locations and {n_goods} goods",
        f"{run['peak'] / 1e9:.2f} GB in all  ({run['seconds']:.1f} s)",
    )


def first_call_extra(quick: bool) -> float:
    world, theta = generated(12, 4)
    first, warm = (race(1, solve=lambda: xg.solve(world, theta=theta))["solve"] for _ in range(2))
    return first - warm


if __name__ == "__main__":
    options = arguments(__doc__)
    print(machine())
    many_areas(options.quick)
    warm_call(options.quick)
    barriers(*((6, 3) if options.quick else (81, 27)))
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        large(*((12, 4) if options.quick else (196, 133)), Path(name), not options.quick)
        lazy_areas(options.quick, Path(name))
    first_calls(first_call_extra, options.quick)
