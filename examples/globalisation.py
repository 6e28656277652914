"""What if trade costs had stayed at those of 1995? All of WIOD, with 35 sectors and their links.

The costs are recovered from the flows, taking their changes to be as nearly the same in both
directions as they can be. docs/history.md shows how much that matters. The figure needs matplotlib.
"""

import argparse

import matplotlib.pyplot as plt

import xgravity as xg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--step", type=int, default=1, help="take every so many years")
years = range(1995, 2012, parser.parse_args().step)

detailed = xg.baseline(**xg.tutorial.wiod(years))
# Services that are hardly traded, such as real estate, make single years erratic.
merged = xg.aggregate(detailed, sectors={"Services": [f"c{i}" for i in range(17, 36)]})
countries = ["USA", "CHN", "DEU", "KOR", "POL"]

for title, world in {"35 sectors": detailed, "services merged": merged}.items():
    then = xg.recover(world, 1995, theta=5)["trade_costs"]
    china = then.only(exporters="CHN", both_ways=True)
    scenarios = {"All costs of 1995": then, "China's alone": china}
    result = xg.solve(world, scenarios, theta=5, deficits="universal", bilateral=False)

    print(f"Welfare in {years[-1]}, percent change, with {title}")
    print(xg.table(result.sel(year=years[-1], location=countries)).to_string(), end="\n\n")

figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharey=True, layout="constrained")
figure.suptitle(f"WIOD with {title}")
for name, ax in zip(scenarios, axes, strict=True):
    xg.plot.over_time(result, scenario=name, location=countries, ax=ax).set_title(name)
axes[0].get_legend().remove()
axes[1].set_ylabel("")
figure.savefig("globalisation.png", dpi=150)
