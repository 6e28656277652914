"""The US tariffs of 2025, from a data file to a table and a figure.

The three scenarios are stylised, and are no record of the law. Give the folder that holds
icio2022_trade.csv.gz and icio2022_theta.csv: 81 countries by 28 sectors in 2022, with tariffs and
no input-output links, as compiled by Ahmad Lashkaripour (github.com/ahmadlp/tariffwar). Its food
tariffs look too high, so take the numbers as an illustration. The figure needs matplotlib.
"""

import argparse
from functools import partial
from pathlib import Path

import pandas as pd

import xgravity as xg
from xgravity import change

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
folder = parser.parse_args().folder

trade = folder / "icio2022_trade.csv.gz"
flows = xg.read_flows(trade, value="value", sector="sector")
world = xg.baseline(flows, tariff=xg.read_pairs(trade, "tariff", like=flows, fill=0).tariff)
theta = pd.read_csv(folder / "icio2022_theta.csv", index_col="sector").theta

EU = change.group(
    "EU",
    [
        "AUT",
        "BEL",
        "BGR",
        "CYP",
        "CZE",
        "DEU",
        "DNK",
        "ESP",
        "EST",
        "FIN",
        "FRA",
        "GRC",
        "HRV",
        "HUN",
        "IRL",
        "ITA",
        "LTU",
        "LUX",
        "LVA",
        "MLT",
        "NLD",
        "POL",
        "PRT",
        "ROU",
        "SVK",
        "SVN",
        "SWE",
    ],
)
goods = change.all_but("Services (aggregate)")
us = partial(change.tariff, importers="USA")


def package(by_partner):
    """Add 10 points on all goods, more for some partners, and their own rates on three sectors."""
    return (
        us(sectors=goods, add="10%")
        .override(us(sectors=goods, add=by_partner))
        .exempt(exporters=["CAN", "MEX"])
        .exempt(sectors=["B05", "B06", "C19", "C21"])
        .override(us(add={"C24A": "50%", "C24B": "50%", "C29": "25%"}))
    )


rates = {"CHN": 0.34, EU: 0.20, "JPN": 0.24, "VNM": 0.46, "KOR": 0.25, "TWN": 0.32, "IND": 0.26}
rates |= {"THA": 0.36, "CHE": 0.31}
announced = package(rates)

agreed = {"CHN": 0.30, "JPN": 0.15, "VNM": 0.20, "KOR": 0.15, "TWN": 0.20, "THA": 0.19}
floor = us(exporters=EU, sectors=goods, at_least="15%")
deals = package(rates | agreed).override(
    floor.exempt(sectors=["B05", "B06", "C19", "C21", "C24A", "C24B"])
)

reply = change.tariff(exporters="USA", sectors=goods, add={"CHN": "34%", EU: "25%"})

scenarios = {"announced": announced, "deals": deals, "retaliation": announced + reply}
result = xg.solve(world, scenarios, theta=theta)

print(scenarios["retaliation"], end="\n\n")
table = xg.table(result, groups={"USA": "USA", "EU": EU, "China": "CHN", "Mexico": "MEX"})
print("Welfare, percent change")
print(table.to_string())

ax = xg.plot.ranking(result.sel(scenario="announced"), top=20)
ax.figure.savefig("us_tariffs_2025.png", dpi=150)
