"""The command ``demo``."""

from pathlib import Path
from typing import Any, NamedTuple

from xgravity import change, tutorial
from xgravity.change.combining import Change
from xgravity.cli.outputs import Archive, replacing, require_free
from xgravity.cli.printing.messages import tell
from xgravity.cli.printing.tables import View, print_summary
from xgravity.cli.printing.terms import quoted
from xgravity.cli.solve.running import announce_compiling
from xgravity.labelled.solve import solve
from xgravity.studies.data import Data
from xgravity.studies.writing import write_study


class _Demo(NamedTuple):
    data: Data
    stories: dict[str, tuple[str, Change]]  # by scenario: what happens, and its rules
    elasticities: dict[str, Any]
    more: str  # options of `show` that are worth a try


def run_demo(output: Path, study: Path | None, with_tariffs: bool, overwrite: bool) -> int:
    archive = Archive(output, overwrite)
    archive.check()
    if study is not None:
        require_free("--study", study, overwrite)
    data, stories, elasticities, more = _trade_war() if with_tariffs else _pact_wall_and_boom()
    years = data.year.values
    size = f"{len(data.exporter)} invented places"
    size += f" and {len(data.sector)} sectors" if with_tariffs else ""
    tell(f"A synthetic world of {size}, {years[0]} to {years[-1]}:")
    tell("\n".join(f"  {name}: {story}" for name, (story, _) in stories.items()))
    changes = {name: rules for name, (_, rules) in stories.items()}
    announce_compiling(data)
    result = solve(data, changes, **elasticities)
    print_summary(result.sel(year=years[-1:]), View(), with_hint=False)
    archive.write(result)
    tell(f"\nSaved {result.status.size} synthetic equilibria to {output.resolve()}")
    if study is not None:
        with replacing(study):
            write_study(output, study, overwrite)
        tell(f"Wrote its study. Edit that, and run it with: xgravity solve {quoted(str(study))}")
    tell(f"See more with: xgravity show {quoted(str(output))} {more}")
    return 0


def _pact_wall_and_boom() -> _Demo:
    stories = {
        "pact": (
            "Avaria, Brelund and Corvia sign a trade agreement",
            change.trade_effect(among=["Avaria", "Brelund", "Corvia"], add=0.5),
        ),
        "wall": (
            "Istrel raises barriers on all its trade",
            change.trade_effect(exporters="Istrel", both_ways=True, add=-0.5),
        ),
        "boom": (
            "Morvath's productivity rises by 10%",
            change.productivity(locations="Morvath", times=1.1),
        ),
    }
    elasticities = {"theta": 5.03, "psi": 1.24}
    return _Demo(tutorial.synthetic_flows(), stories, elasticities, "--scenario pact --year 2000")


def _trade_war() -> _Demo:
    tariff = change.tariff(importers="Morvath", add="15%")
    stories = {
        "tariff": ("Morvath adds 15 points to its tariffs on all imports", tariff),
        "war": (
            "every other place answers in kind",
            tariff + change.tariff(exporters="Morvath", add="15%"),
        ),
    }
    more = "--scenario war --year 2020 --select location=Morvath --sectors"
    return _Demo(tutorial.synthetic_baseline(), stories, {"theta": 5.03}, more)
