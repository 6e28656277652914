"""The article's third example: China's productivity rises by 10% in 1990."""

import xgravity as xg

flows = xg.tutorial.paper_flows().sel(year=1990)
growth = xg.change.productivity(locations="CHN", times=1.1)
result = xg.solve(flows, growth, theta=5.03, psi=1.24)

print("Percent changes")
print(xg.summary(result).loc[["ARG", "AUS", "AUT", "CHN"]].round(3))
