"""One US tariff in each year of WIOD, with and without retaliation.

The United States taxes all its imports at 40%. In the second scenario, every other country taxes
its imports from the United States at the same rate. The baseline has no tariffs, and deficits
stay constant. The tables are downloaded once, and the figure needs matplotlib.
"""

import argparse

import matplotlib.pyplot as plt

import xgravity as xg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--years", type=int, nargs="+", help="some of 1995 to 2011; by default, all")

# Both steps warn of small repairs to the published tables.
world = xg.baseline(**xg.tutorial.wiod(parser.parse_args().years))
others = [code for code in world.exporter.values if code != "USA"]

tariff = xg.change.tariff(importers="USA", add="40%")
reply = xg.change.tariff(exporters="USA", add="40%")
scenarios = {"tariff": tariff, "war": tariff + reply}

# On a chunked baseline nothing is computed until saving solves year after year.
result = xg.solve(world.chunk(year=1), scenarios, theta=5, bilateral=False)
xg.save(result, "us_tariff.nc")

groups = {
    "USA": ["USA"],
    "Neighbours": ["CAN", "MEX"],
    "China": ["CHN"],
    "Others": [code for code in others if code not in ("CAN", "MEX", "CHN")],
}
with xg.open_archive("us_tariff.nc") as archive:
    table = xg.table(archive, groups=groups).unstack("location")
    changes = xg.summary(archive, groups)

print("Welfare, percent change")
print(table.to_string())
xg.export(table, "us_tariff.tex")

figure, panels = plt.subplots(1, 2, sharey=True, figsize=(8, 4.2), layout="constrained")
names = {"USA": "United States", "Neighbours": "Canada and Mexico"}
titles = {"tariff": "US tariff of 40%", "war": "With retaliation"}
for ax, (scenario, title) in zip(panels, titles.items(), strict=True):
    xg.plot.over_time(changes, scenario=scenario, names=names, ax=ax).set_title(title)
    ax.get_legend().remove()
    ax.label_outer()
lines, labels = panels[0].get_legend_handles_labels()
figure.legend(lines, labels, loc="outside lower center", ncols=4, frameon=False)
figure.savefig("us_tariff.png", dpi=150)
