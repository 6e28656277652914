"""Which partner would gain each country most? A million equilibria, streamed to an archive.

Every possible two-member agreement is solved in each of the article's six years, for 45 trade
elasticities. If the run is interrupted, start it again: it keeps what it has finished.
"""

import argparse
from itertools import combinations

import numpy as np

import xgravity as xg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--thetas", type=int, default=45, help="how many elasticities from 2 to 13")
theta = np.linspace(2, 13, parser.parse_args().thetas)

flows = xg.tutorial.paper_flows()
agreements = {
    f"{first}-{second}": xg.change.trade_effect(among=[first, second], add=0.5)
    for first, second in combinations(flows.exporter.values, 2)
}
# A warning says that some members are absent in some years. There the agreement does nothing.
result = xg.solve(flows.chunk(), agreements, theta=theta, psi=1.24, bilateral=False, errors="flag")

# So far nothing has been computed. Saving solves chunk after chunk.
xg.save(result[["W_hat", "status"]], "every_pair.nc", resume=True)

with xg.open_archive("every_pair.nc", chunks={"scenario": 200}) as archive:
    print(f"{archive.status.size:,} equilibria, {int((archive.status > 0).sum())} failed")
    welfare = archive.W_hat.sel(year=2000, location=["CHN", "DEU", "ESP", "MEX", "USA"])
    gains = 100 * (welfare.sel(theta=5, method="nearest").to_pandas() - 1)

print("The best agreement in 2000, and its percent change in welfare")
print(gains.agg(["idxmax", "max"]).T)
