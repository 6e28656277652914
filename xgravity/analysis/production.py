"""What a result tells of production: inputs, and flows at producers' prices."""

import xarray as xr

from xgravity.analysis.totals import agree, over_sectors, scaled

TAXES_BY_ROUTE = ("export_tax", "carbon_charge")


def producer_share(result: xr.Dataset, suffix: str = "") -> xr.DataArray:
    """Find what is left of a border value after taxes at the origin, old or ``"_prime"``."""
    share = xr.DataArray(1.0)
    for tax in TAXES_BY_ROUTE:
        if tax + suffix in result:
            share = share / (1 + result[tax + suffix])
    return share


def producer_values(result: xr.Dataset, suffix: str = "") -> xr.DataArray:
    """Value the flows at producers' prices; with ``suffix="_prime"``, the new ones."""
    flows, share = result[f"X{suffix}"], producer_share(result, suffix)
    return scaled(flows, share) if share.ndim else flows


def inputs_of(result: xr.Dataset) -> xr.DataArray:
    """Find what each sector spent on each good, in the result of a baseline.

    Without inputs in the data, ``psi`` makes every sector buy as its location does. The values
    are NaN if the data had inputs that the result has lost.
    """
    if "inputs" in result:
        return result.inputs
    outlay = result.sector_Y - result.sector_value_added
    basket = result.sector_E / result.E
    if "sector" in basket.dims:
        basket = basket.rename(sector="input")
    return (basket * outlay).where(~has_lost_inputs(result))


def new_inputs_of(result: xr.Dataset) -> xr.DataArray:
    """Find the counterfactual inputs. Unless the result says otherwise, they grow with sales."""
    if "inputs_prime" in result:
        return result.inputs_prime
    return scaled(inputs_of(result), result.sector_Y_hat)


def has_lost_inputs(result: xr.Dataset) -> xr.DataArray:
    """Find where sectors buy inputs that neither the result's variables nor ``psi`` account for."""
    if "inputs" in result or "uses" in result:
        return xr.DataArray(False)
    psi = result.psi.reset_coords(drop=True) if "psi" in result.coords else 0.0
    value_added = over_sectors(result.sector_value_added)
    return ~agree(value_added * (1 + psi), over_sectors(result.sector_Y))
