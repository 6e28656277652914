"""A briefing on the US tariffs of 2025: a Word table, the average tariff, a deficit and a chart.

Give the path of us_tariffs_2025.toml, with its two tables beside it. The elasticities come without
standard errors, so the intervals take them to be a tenth of each. The data have no inputs, so GDP
here is gross output plus tariffs. It needs the extras word and plot.
"""

import sys
import tomllib
from pathlib import Path

import xgravity as xg
from xgravity.change import all_but, sweep, tariff

path, PNG = Path(sys.argv[1]), "briefing.png"
EU = tomllib.loads(path.read_text("utf-8"))["groups"]["EU"]
BLOCS, USD = {"USA": "USA", "EU": EU, "China": "CHN"}, "million USD"
FIGURES, RATES = ["welfare", "real_gdp", "revenue_change"], [0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5]

study = xg.open_study(path)
result = xg.solve(**study)
thetas = xg.draws(study["theta"], study["theta"] / 10, n=50).to_dataarray("sector")
drawn = xg.solve(**study | {"theta": thetas, "bilateral": False})
xg.export(xg.table(drawn, FIGURES, groups=BLOCS, estimate=result, money=USD), "briefing.docx")
print(xg.table(result.sel(location="USA"), ["average_tariff", "average_tariff_prime"]).T)
print(xg.table(xg.trade(result, exporters="USA", importers="CHN", net=True), money=USD).to_string())
rule = tariff(importers="USA", sectors=all_but("Services (aggregate)"), add=sweep(rate=RATES))
xg.plot.over_time(xg.solve(**study | {"change": rule}), x="rate", groups=BLOCS).figure.savefig(PNG)
