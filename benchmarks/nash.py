"""The cost of xg.sensitivity in solves, and of a Nash war in solves of the NumPy baseline."""

import time
from typing import Any

import numpy as np
import xarray as xr

import xgravity as xg
from benchmarks.common import PSI, THETA, arguments, load_flows, machine, race, report, require
from benchmarks.linked import by_baseline, generated, nafta
from benchmarks.linked_equilibrium import ROUTE, LinkedModel

SIZES = [1e-3, 1e-2, 0.1, 0.5]  # of deviations from a rate
ROUNDING = 1e-10  # in W_hat


def sensitivity(what: str, data: Any, rounds: int, shock: dict[str, Any], **options: Any) -> None:
    who = data.importer.values[0]
    runs = {
        "solve": lambda: xg.solve(data, **shock, **options),
        "slopes": lambda: xg.sensitivity(data, who, **options),
    }
    race(1, **runs)
    solve, slopes = race(rounds, **runs).values()
    report(f"  {what}", f"{slopes / solve:.1f} solves ({1000 * slopes:,.1f} ms)")


def sensitivities(quick: bool) -> None:
    report("xg.sensitivity, in warm solves of the same data", "at most 5")
    flows = load_flows(quick).isel(year=-1)
    pact = xg.shocks.agreement(flows, flows.importer.values[:3], 0.5)
    rounds = 1 if quick else 25
    sensitivity("flows of one year", flows, rounds, {"partial": pact}, theta=THETA, psi=PSI)
    world, theta, rates = nafta(quick)
    cuts = rates - world.tariff
    sensitivity("NAFTA", world, rounds, {"tariff_change": cuts}, theta=theta)
    if not quick:
        world, theta = generated(196, 133)
        area = xg.shocks.free_trade(world, world.importer.values[:3])
        sensitivity("196 locations by 133 sectors", world, 3, {"tariff_change": area}, theta=theta)


def deviations(rate: xr.DataArray, rng: np.random.Generator) -> xr.DataArray:
    """No move; then at each size, up and down: all rates together, one alone, and all at random."""
    count, moves = rate.size, [np.zeros(rate.size)]
    for size in SIZES:
        ways = np.ones(count), np.eye(count)[rng.integers(count)], rng.normal(size=count)
        moves += [sign * size * way for way in ways[: 3 if count > 1 else 1] for sign in (1, -1)]
    return (
        rate + xr.DataArray(np.reshape(moves, (-1, *rate.shape)), dims=("trial", *rate.dims))
    ).clip(0, 5)


def gains(
    world: xr.Dataset, theta: xr.DataArray, goods: xr.DataArray, war: xr.Dataset
) -> np.ndarray:
    """What each player gains from each deviation, by xg.solve alone."""
    rng, found = np.random.default_rng(0), []
    for player in war.player.values:
        rates = deviations(war.rate.sel(player=player, drop=True), rng)
        own = world.sector.isin(goods) & (world.importer == player) & (world.exporter != player)
        change = (rates - world.tariff).where(own).fillna(war.tariff_change)
        result = xg.solve(world, tariff_change=change, theta=theta, bilateral=False)
        welfare = result.W_hat.sel(location=player).values
        found.append(welfare[1:] - welfare[0])
    return np.concatenate(found)


def wars(quick: bool) -> None:
    world, theta, rates = nafta(quick)
    cuts = rates - world.tariff
    model = LinkedModel.of(world, theta, tariff_change=cuts.transpose(*ROUTE).values)
    damping, _ = by_baseline(model, xg.solve(world, tariff_change=cuts, theta=theta))
    world = xg.rebase(world, theta=theta, deficits="balanced")
    players, goods = world.importer[: 3 if quick else None], world.sector[: len(world.sector) // 2]

    def baseline() -> float:
        return race(1 if quick else 9, solve=lambda: model.iterate(damping))["solve"]

    xg.optimal_tariffs(world, players[:1], theta=theta)  # imports the optimiser
    for by, what, most in [(None, "one rate", 100), ("sector", f"{len(goods)} rates", 1000)]:
        before, start = baseline(), time.perf_counter()
        war = xg.optimal_tariffs(world, players, theta=theta, sectors=goods, by=by, progress=False)
        seconds = time.perf_counter() - start
        unit = min(before, baseline())
        report(f"Nash war of {len(players)} regions, {what} each", f"{seconds:.1f} s")
        report(f"  in baseline solves of {unit:.3f} s; at most {most:,}", f"{seconds / unit:,.0f}")
        gained = gains(world, theta, goods, war)
        report(f"  best of {len(gained):,} deviations, change in W_hat", f"{gained.max():.0e}")
        require(gained.max() < ROUNDING, "no player gains by deviating")
        require(gained.min() < -1e-4, "the deviations matter")


def main() -> None:
    quick = arguments(__doc__).quick
    print(machine())
    sensitivities(quick)
    wars(quick)


if __name__ == "__main__":
    main()
