"""The article's second example: what Spain's thick border cost it under Franco.

The estimates are from Campos, Reggio and Timini (2023), "Autarky in Franco's Spain: The costs of
a closed economy", Economic History Review 76.
"""

import xarray as xr

import xgravity as xg

years = {"year": [1950, 1960, 1970, 1980]}
spain = xr.DataArray([-1.254, -0.937, -0.604, -0.694], years)
synthetic_spain = xr.DataArray([-0.665, -0.438, -0.428, -0.653], years)

flows = xg.tutorial.paper_flows().sel(years)
border = xg.change.trade_effect(exporters="ESP", both_ways=True, add=spain - synthetic_spain)

# Four years by three supply elasticities, in one call.
result = xg.solve(flows, border, theta=4, psi=[0, 1, 2])

print("Spain's welfare, percent change")
print(100 * (result.W_hat.sel(location="ESP") - 1).to_pandas())
