"""The command ``demo``."""

from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from xgravity import shocks, tutorial
from xgravity.arrays.scenarios import scenarios
from xgravity.cli.outputs import Archive
from xgravity.cli.printing.messages import tell
from xgravity.cli.printing.tables import View, print_summary, report_failures
from xgravity.cli.solve.running import announce_compiling, solve_all


class _Demo(NamedTuple):
    data: xr.DataArray | xr.Dataset
    stories: dict[str, tuple[str, Any]]  # by scenario: what happens, and its shock
    elasticities: dict[str, float]
    more: str  # options of `show` that are worth a try


def run_demo(output: Path, with_tariffs: bool, overwrite: bool) -> int:
    archive = Archive(output, overwrite)
    archive.check()
    data, stories, elasticities, more = _trade_war() if with_tariffs else _pact_wall_and_boom()
    years = data.year.values
    size = f"{len(data.exporter)} invented places"
    size += f" and {len(data.sector)} sectors" if with_tariffs else ""
    tell(f"A synthetic world of {size}, {years[0]} to {years[-1]}:")
    tell("\n".join(f"  {name}: {story}" for name, (story, _) in stories.items()))
    stacked = scenarios({name: shock for name, (_, shock) in stories.items()})
    announce_compiling(data)
    result = solve_all(data, {str(name): shock for name, shock in stacked.items()} | elasticities)
    print_summary(result.sel(year=years[-1:]), View(), with_hint=False)
    archive.write(result)
    tell(f"\nSaved {result.status.size} synthetic equilibria to {output.resolve()}")
    tell(f"See more with: xgravity show {output} {more}")
    return report_failures(result)


def _pact_wall_and_boom() -> _Demo:
    flows = tutorial.synthetic_flows()
    stories = {
        "pact": (
            "Avaria, Brelund and Corvia sign a trade agreement",
            shocks.agreement(flows, ["Avaria", "Brelund", "Corvia"], 0.5),
        ),
        "wall": ("Istrel raises barriers on all its trade", shocks.border(flows, ["Istrel"], -0.5)),
        "boom": ("Morvath's productivity rises by 10%", {"a_hat": {"Morvath": 1.1}}),
    }
    return _Demo(flows, stories, {"theta": 5.03, "psi": 1.24}, "--scenario pact --year 2000")


def _trade_war() -> _Demo:
    world = tutorial.synthetic_baseline()
    everyone = world.exporter.values
    stories = {
        "tariff": (
            "Morvath adds 15 points to its tariffs on all imports",
            {"tariff_change": shocks.between(world, everyone, "Morvath", 0.15)},
        ),
        "war": (
            "every other place answers in kind",
            {"tariff_change": shocks.border(world, "Morvath", 0.15)},
        ),
    }
    more = "--scenario war --year 2020 --select location=Morvath --sectors"
    return _Demo(world, stories, {"theta": 5.03}, more)
