"""NAFTA's tariff cuts: Table 2 of Caliendo and Parro (2015), and exact welfare beside it.

Their article is "Estimates of the trade and welfare effects of NAFTA", Review of Economic Studies
82(1). What it calls total welfare is the sum of two first-order terms. The exact change in real
spending differs, most of all for Mexico.
"""

import xgravity as xg

data = xg.tutorial.nafta()
published = xg.baseline(
    data.flows, tariff=data.tariff, inputs=data.inputs, final=data.final, uses_include_tariffs=True
)

# Like the authors, start from the equilibrium of 1993 without trade deficits.
world = xg.rebase(published, theta=data.theta, deficits="balanced")
result = xg.solve(world, xg.change.tariff(to=data.tariff_nafta), theta=data.theta)

terms = xg.decompose(result).sum(["sector", "partner"]).to_pandas()
exact = xg.summary(result)
table = terms[["terms_of_trade", "volume_of_trade"]].copy()
table.insert(0, "total", table.sum(axis="columns"))
table["real_wage"] = exact.RealWage
table["exact_welfare"] = exact.Welfare

print("Percent changes")
print(table.loc[["Mexico", "Canada", "USA"]].round(2).to_string())
