"""The article's first example: the effect of NAFTA, as expected in 1990."""

import xgravity as xg

flows = xg.tutorial.paper_flows().sel(year=1990)
members = ["CAN", "MEX", "USA"]

# Before prices adjust, trade among the members rises by exp(0.5) - 1, or 65%.
nafta = xg.change.trade_effect(among=members, add=0.5)
result = xg.solve(flows, nafta, theta=5.03, psi=1.24)

print("Percent changes")
print(xg.summary(result).loc[["ARG", "AUS", "AUT", *members]].round(3))
xg.save(result, "nafta.nc")
