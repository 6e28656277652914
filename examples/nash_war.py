"""The tariff war of all against all, on the data of Caliendo and Parro (2015) for 1993.

Each of 31 regions sets one rate on all its imports of goods, the best given the others' rates.
The rest of the world plays as one region. The data are downloaded once, and the figure needs
matplotlib.

The Nash rates replace those of 1993, which for China and India were higher. Portugal's large gain
rests on one elasticity: with a theta of 65 in petroleum, a low tariff on crude oil multiplies its
exports of refined products by more than a hundred.
"""

import xgravity as xg

data = xg.tutorial.nafta()
published = xg.baseline(
    data.flows, tariff=data.tariff, inputs=data.inputs, final=data.final, uses_include_tariffs=True
)
world = xg.rebase(published, theta=data.theta, deficits="balanced")
goods = world.sector[:20]

war = xg.optimal_tariffs(world, world.importer, theta=data.theta, sectors=goods)
result = xg.solve(world, xg.change.tariff(add=war.tariff_change), theta=data.theta)

table = xg.summary(result)[["Welfare", "RealWage", "Imports"]]
table.insert(0, "Tariff", 100 * war.rate.to_series())
table = table.sort_values("Welfare", ascending=False)
print("Nash tariffs in percent, and percent changes from 1993")
print(table.round(2).to_string())

winners = table.index[table.Welfare > 0]
everyone = xg.summary(result, {"World": world.importer.values}).Welfare["World"]
print(f"\nWinners: {', '.join(winners) or 'none'}. World welfare changes by {everyone:.2f}%.")

xg.plot.ranking(result).figure.savefig("nash_war.png", dpi=150)
