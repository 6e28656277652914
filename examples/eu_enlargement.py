"""From a gravity estimate to welfare with intervals: the EU's enlargements of 2004 to 2013.

The data is wiod_example_data.dta, compiled by Tom Zylkin from WIOD and the Baier-Bergstrand
database, and shipped with github.com/VKudlay/GEGravity. This script also needs pyfixest and
matplotlib.
"""

import argparse

import matplotlib.pyplot as plt
import pandas as pd
import pyfixest as pf

import xgravity as xg

OLD = ["AUT", "BEL", "DEU", "DNK", "ESP", "FIN", "FRA", "GBR"]
OLD += ["GRC", "IRL", "ITA", "LUX", "NLD", "PRT", "SWE"]
NEW = ["BGR", "CYP", "CZE", "EST", "HRV", "HUN", "LTU", "LVA", "MLT", "POL", "ROU", "SVK", "SVN"]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", help="the path of wiod_example_data.dta")
data = pd.read_stata(parser.parse_args().data)

# Estimate the partial effect by PPML, on international flows.
data["pair"] = data.exporter + "-" + data.importer
fit = pf.fepois(
    "trade ~ eu_enlargement + other_fta | exporter^year + importer^year + pair",
    data[data.exporter != data.importer],
    vcov={"CRV1": "pair"},
)
estimate, error = fit.coef()["eu_enlargement"], fit.se()["eu_enlargement"]
print(f"Partial effect of enlargement: {estimate:.6f} (standard error {error:.4f})")

# Apply it, in the world of 2000, to the pairs that enlargement joined between 2000 and 2014.
flows = xg.read_flows(data).sel(year=2000)
linked = xg.read_pairs(data, "eu_enlargement").eu_enlargement
joined = linked.sel(year=2014, drop=True) - linked.sel(year=2000, drop=True)
effect = xg.draws({"effect": estimate}, {"effect": error}, n=1000).effect
point = xg.solve(flows, xg.change.trade_effect(add=estimate * joined), theta=4)
drawn = xg.solve(flows, xg.change.trade_effect(add=effect * joined), theta=4, bilateral=False)


def welfare(groups: dict[str, list[str]] | None = None) -> pd.DataFrame:
    """Percent changes: the point estimate, and a 95% interval."""
    bounds = xg.interval(xg.summary(drawn, groups).Welfare).unstack()[["lower", "upper"]]
    return xg.summary(point, groups).Welfare.to_frame("estimate").join(bounds)


groups = {"New members": NEW, "Old members": OLD}
table = pd.concat([welfare(groups), welfare().sort_values("estimate", ascending=False)])
print(table.round(3).to_string())
xg.export(table, "eu_enlargement.csv")

figure, (top, bottom) = plt.subplots(
    2, sharex=True, figsize=(6.4, 9), height_ratios=[1, 16], layout="constrained"
)
xg.plot.ranking(xg.summary(drawn, groups), ax=top).set_xlabel("")
xg.plot.ranking(drawn, ax=bottom).set_title("")
figure.savefig("eu_enlargement.png", dpi=150)
