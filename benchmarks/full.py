"""The speed of the full model, in units of one solve by the NumPy baseline of `linked`."""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import xgravity as xg
from benchmarks import linked
from benchmarks.common import (
    arguments,
    first_calls,
    in_new_process,
    machine,
    peak_bytes,
    race,
    report,
    require,
)
from benchmarks.full_equilibrium import FullModel
from benchmarks.linked_equilibrium import ROUTE, LinkedModel
from xgravity import change

SHORT_RUN = {"kappa": 0, "sigma": 0.5, "eta": 0.2, "rho": 0.9}
BAQAEE_FARHI = {"kappa": 0, "sigma": 0.05, "eta": 0.05, "rho": 0.9}
EU = [
    *("AUT", "BEL", "BGR", "CYP", "CZE", "DEU", "DNK", "ESP", "EST", "FIN", "FRA", "GRC", "HUN"),
    *("IRL", "ITA", "LTU", "LUX", "LVA", "MLT", "NLD", "POL", "PRT", "ROM", "SVK", "SVN", "SWE"),
]


def assume(world: xr.Dataset, kappa: float, sigma: float, eta: float, rho: float) -> xr.Dataset:
    return xg.assume(
        world,
        sector_mobility=kappa,
        value_added_elasticity=sigma,
        input_elasticity=eta,
        final_elasticity=rho,
    )


def baseline_solves(quick: bool) -> list[tuple[LinkedModel, float]]:
    """Return the problems that make the unit, each with the larger damping that converges."""
    world, theta, _ = linked.nafta(quick)
    sample = linked.random_members(world, 10 if quick else 400)[::50]
    areas = (linked.tariffs_removed(world, members) for members in sample)
    models = [LinkedModel.of(world, theta, tariff_change=area) for area in areas]
    return [(model, 0.5 if model.iterate(0.5) else 0.2) for model in models]


def time_beside_unit(quick: bool, **runs: object) -> tuple[float, dict[str, float]]:
    solves = baseline_solves(quick)
    seconds = race(
        1 if quick else 7,
        unit=lambda: [model.iterate(damping) for model, damping in solves],
        **runs,
    )
    return seconds.pop("unit") / len(solves), seconds


def matrix_passes(world: xr.Dataset, count: int) -> float:
    """Time the passes over flows, inputs and slopes of ``count`` iterations, and nothing else."""
    import numba

    from xgravity.numerics import packed_products, products  # noqa: F401
    from xgravity.numerics.arrays import WIDTH, aligned, padded
    from xgravity.numerics.blocks import apply_blocks

    @numba.njit
    def passes(shares, weights, traded, m, blocks, by_user, x, rows, room, count):  # type: ignore[no-untyped-def]
        for _ in range(count):
            products.sum_columns(
                shares, (weights[0], weights[1]), traded, x[0], (by_user[1], by_user[2])
            )
            products.contract(m, by_user[0][: len(m)], x[1])
            products.spread(m, x[0], by_user[1][: len(m)])
            products.sum_rows(
                shares, (weights[1], weights[2]), traded, by_user[0], room, (x[1], x[2])
            )
            apply_blocks(blocks, rows[0], rows[1])

    def ones(*shape: int, dtype: type = float) -> np.ndarray:
        array = aligned(*shape, dtype=dtype)
        array[...] = 1  # Untouched memory would be one shared page.
        return array

    n_sectors, n, n_users = (world.sizes.get(dim, 1) for dim in ("sector", "exporter", "use"))
    size, n_rows = padded(n), 2 * n_sectors + 1
    inputs = (
        ones(n_sectors, n_users, n, size) if n_users > 1 else ones(0, 0, 0, 0),
        ones(3, n_sectors, n, size),
        world.X.where(world.exporter != world.importer, 0).any(ROUTE[1:]).values.astype(np.intp),
        ones(n_sectors, n_sectors, size),
        ones(size // WIDTH, n_rows, n_rows, WIDTH, dtype=np.float32),
        ones(3, n_users, n_sectors, size),
        ones(3, n_sectors, size),
        ones(2, n_rows, size),
        ones(n, size),
    )
    passes(*inputs, 1)
    return race(3, passes=lambda: passes(*inputs, count))["passes"]


def pooled_model(world: xr.Dataset, theta: xr.DataArray, **settings: object) -> FullModel:
    plain = LinkedModel.of(world, theta)
    uses = FullModel.pooled(plain.X * (1 + plain.tariff), plain.inputs, plain.final)
    return FullModel(uses, plain.tariff, plain.theta, **settings)


def many(title: str, quick: bool, world: xr.Dataset, model: FullModel, **arguments: object) -> None:
    """Time many problems, of which ``model`` is the first."""

    def solve(threads: int) -> xr.Dataset:
        return xg.solve(world, **arguments, bilateral=False, threads=threads)

    result = solve(2)
    require(model.judge(result.isel(scenario=0)) < 1e-9, "an equilibrium")
    unit, seconds = time_beside_unit(quick, two=lambda: solve(2), one=lambda: solve(1))
    n, passes = result.sizes["scenario"], matrix_passes(world, int(result.n_iter.sum()))
    for name, label in (("two", f"{n} {title}, two threads"), ("one", "  on one thread")):
        report(
            label, f"{unit * n / seconds[name]:.1f} x  ({1e3 * seconds[name] / n:.2f} ms a problem)"
        )
    report(
        f"  bare matrix passes, {result.n_iter.mean():.1f} iterations",
        f"{1e3 * passes / n:.2f} ms, {passes / seconds['one']:.0%} of one thread's time",
    )


def short_run_areas(quick: bool) -> None:
    world, theta, _ = linked.nafta(quick)
    members = linked.random_members(world, 5 if quick else 100)
    areas, first = linked.free_trade_areas(members), linked.tariffs_removed(world, members[0])
    model = pooled_model(world, theta, tariff_change=first, **SHORT_RUN)
    short_run = assume(world, **SHORT_RUN)
    many("short-run free trade areas", quick, short_run, model, change=areas, theta=theta)


def export_taxes(quick: bool) -> None:
    """Let one location after another tax its exports of three goods at 25%."""
    world, theta, _ = linked.nafta(quick)
    rng, locations, goods = (
        np.random.default_rng(0),
        world.exporter.values,
        world.sector.values[:20],
    )
    taxed = [
        (locations[at % len(locations)], rng.choice(goods, 3, replace=False))
        for at in range(5 if quick else 100)
    ]
    taxes = {
        str(at): change.export_tax(exporters=who, sectors=what, add=0.25)
        for at, (who, what) in enumerate(taxed)
    }
    first = (
        world.sector.isin(taxed[0][1])
        & (world.exporter == locations[0])
        & (world.importer != locations[0])
    )
    model = pooled_model(world, theta, export_tax_change=0.25 * first.transpose(*ROUTE).values)
    many("export taxes", quick, world, model, change=taxes, theta=theta)


def generated(n: int, n_sectors: int) -> xr.Dataset:
    world = xg.tutorial.synthetic_baseline(n, n_sectors, years=2020, by_use=True)
    return world.squeeze("year", drop=True)


def cut_off(quick: bool) -> None:
    """Let the EU multiply its costs of buying from Russia by 2.5, on WIOD 2008 by use."""
    if quick:
        world = generated(8, 3)
        seller, *buyers = world.exporter.values[:4]
    else:
        with warnings.catch_warnings(action="ignore", category=xg.DataWarning):
            world = xg.baseline(**xg.tutorial.wiod([2008], by_use=True)).squeeze("year", drop=True)
        seller, buyers = "RUS", EU
    short_run = assume(world, **BAQAEE_FARHI)
    policy = change.trade_cost(exporters=seller, importers=buyers, times=2.5)

    def solve() -> xr.Dataset:
        return xg.solve(short_run, policy, theta=5, bilateral=False)

    result, uses = solve(), world.uses.transpose(*ROUTE, "use").values
    partial = -5 * np.log(2.5) * np.outer(world.exporter == seller, world.importer.isin(buyers))
    tariff, theta = world.tariff.transpose(*ROUTE).values, np.full(len(uses), 5.0)
    model = FullModel(uses, tariff, theta, partial=partial, **BAQAEE_FARHI)
    require(model.judge(result) < 1e-9, "an equilibrium by use")
    unit, seconds = time_beside_unit(quick, solve=solve)
    report("The unit", f"{1e3 * unit:.0f} ms")
    report(
        "The short run by use, {1} x {0}".format(*uses.shape),
        f"{seconds['solve'] / unit:.1f} units  ({seconds['solve']:.2f} s)",
    )
    report(
        f"  bare matrix passes, {int(result.n_iter)} iterations",
        f"{matrix_passes(world, int(result.n_iter)):.2f} s",
    )


def solve_large(path: str) -> dict[str, float]:
    """Load from a file, so that no temporary of the generator hides the solver's memory."""
    policy = change.tariff(importers="Avaria", add=0.25)
    xg.solve(assume(generated(8, 3), **SHORT_RUN), policy, theta=5)
    world = assume(xr.load_dataset(path), **SHORT_RUN)
    before, start = peak_bytes(reset=True), time.perf_counter()
    xg.solve(world, policy, theta=5)
    return {
        "seconds": time.perf_counter() - start,
        "peak": (peak_bytes() - before) / world.uses.nbytes,
    }


def large(n: int, n_sectors: int, folder: Path) -> None:
    generated(n, n_sectors).to_netcdf(folder / "uses.nc")
    found = in_new_process(solve_large, folder / "uses.nc")
    report(f"The short run by use, {n} x {n_sectors}, all results", f"{found['seconds']:.1f} s")
    report("  peak memory above the inputs", f"{found['peak']:.1f} arrays of uses")


def first_call_extra(quick: bool) -> float:
    world = assume(linked.generated(12, 4)[0], **SHORT_RUN)
    first, warm = (race(1, solve=lambda: xg.solve(world, theta=5))["solve"] for _ in range(2))
    return first - warm


if __name__ == "__main__":
    options = arguments(__doc__)
    print(machine())
    short_run_areas(options.quick)
    export_taxes(options.quick)
    cut_off(options.quick)
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        large(*((8, 3) if options.quick else (81, 50)), Path(name))
    first_calls(first_call_extra, options.quick)
