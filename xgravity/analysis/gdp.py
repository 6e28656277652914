"""Real GDP: the Fisher mean of two double deflations, at the old prices and at the new."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xgravity.analysis.groups import Members, average
from xgravity.analysis.production import inputs_of, new_inputs_of, producer_share, producer_values
from xgravity.analysis.totals import agree, new_level, over_sectors, scaled

REVENUES = ("revenue", "export_tax_revenue", "carbon_revenue")
_SIGNS_OF_REVENUE = {
    "export_tax_revenue": ("export_tax",),
    "export_tax_revenue_prime": ("export_tax_change", "export_tax_prime", "export_tax_revenue"),
    "carbon_revenue_prime": ("carbon_price", "carbon_charge_prime", "carbon_revenue"),
}
_FROM_FLOWS = {
    *("X", "X_prime", "tariff", "tariff_prime", "Y", "E", "value_added", "nw_hat", "l_hat"),
    *("revenue", "revenue_prime", "p_hat", "sector_P_hat"),
    *("sector_Y", "sector_Y_hat", "sector_E", "sector_value_added"),
}


def revenues(result: Mapping[Any, xr.DataArray], suffix: str = "") -> xr.DataArray | None:
    """Add up all taxes of a baseline, or with ``suffix="_prime"`` those of the counterfactual."""
    if f"revenue{suffix}" not in result:
        return None
    others = [result[name + suffix] for name in REVENUES[1:] if name + suffix in result]
    return sum(others, result[f"revenue{suffix}"])


def has_lost_revenue(result: xr.Dataset) -> bool:
    """Tell whether a selection has removed the revenue of a tax that is in play."""
    signs = {*result.attrs.get("shocks", "").split(), *result.data_vars}
    return any(name not in result and signs & set(of) for name, of in _SIGNS_OF_REVENUE.items())


def nominal_gdp(result: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray] | None:
    """Find value added plus taxes, old and new, in the result of a baseline."""
    taxes, new_taxes = revenues(result), revenues(result, "_prime")
    wages = new_level(result, "value_added")
    if taxes is None or new_taxes is None or wages is None:
        return None
    return result.value_added + taxes, wages + new_taxes


def real_gdp_of_flows(result: xr.Dataset, psi: xr.DataArray) -> xr.DataArray:
    """Deflate sales by the output price, and their share of inputs by the price index."""
    at_old_prices = result.Y_hat * ((1 + psi) / result.p_hat - psi / result.P_hat)
    at_new_prices = result.Y_hat / ((1 + psi) * result.p_hat - psi * result.P_hat)
    return _fisher(at_old_prices, at_new_prices)


def real_gdp_of_groups(
    hat: xr.DataArray, old: xr.DataArray, new: xr.DataArray, members: Members
) -> xr.DataArray:
    """Take a Fisher mean over the members in turn, so that a group's change reverses too."""
    return _fisher(average(hat, old, members), 1 / average(1 / hat, new, members))


def real_gdp_from_routes(result: xr.Dataset) -> xr.DataArray | None:
    """Work out ``real_gdp_hat`` as the solver does, for a result that `compare` has made.

    That needs all sectors and partners. It is None where users have price indices of their own,
    or carbon is charged, since a result holds neither those nor the charges at the border.
    """
    names = set(result.data_vars)
    if names & {"uses", "carbon_revenue", "carbon_revenue_prime"} or not names >= _FROM_FLOWS:
        return None
    if not {"exporter", "importer", "location"} <= set(result.dims):
        return None
    if (nominal := nominal_gdp(result)) is None:
        return None
    locations = result.get_index("location")
    if not result.get_index("exporter").isin(locations).all():
        return None  # Tariffs are valued at every partner's new price.
    if "input" in result.dims and result.sizes["input"] != result.sizes.get("sector"):
        return None

    def total(values: xr.DataArray, side: str, partner: str) -> xr.DataArray:
        sums = over_sectors(values.sum(partner)).rename({side: "location"})
        return sums.reindex(location=locations)

    def value(
        shipped: xr.DataArray, bought: xr.DataArray, border: xr.DataArray, tariff: xr.DataArray
    ) -> xr.DataArray:
        """Value shipments, given at producers' prices, with these taxes, less these inputs."""
        at_border = shipped * border
        earned = total(at_border, "exporter", "importer")
        return earned + total(at_border * tariff, "importer", "exporter") - over_sectors(bought)

    p_hat = result.p_hat.rename(location="exporter").reindex(exporter=result.exporter)
    old, new = producer_values(result), producer_values(result, "_prime")
    used, new_used = (_by_good(inputs) for inputs in (inputs_of(result), new_inputs_of(result)))
    new_at_old = value(
        scaled(new, 1 / p_hat),
        scaled(new_used, 1 / result.sector_P_hat),
        1 / producer_share(result),
        result.tariff,
    )
    old_at_new = value(
        scaled(old, p_hat),
        scaled(used, result.sector_P_hat),
        1 / producer_share(result, "_prime"),
        result.tariff_prime,
    )
    # The same sum at unchanged prices is GDP itself, unless a selection has left something out.
    again = value(old, used, 1 / producer_share(result), result.tariff)
    hat = _fisher(new_at_old / nominal[0], nominal[1] / old_at_new)
    return hat.where(agree(again, nominal[0]))


def _by_good(inputs: xr.DataArray) -> xr.DataArray:
    """Sum over the sectors that buy each good, which is then on the dim ``sector``."""
    if "input" not in inputs.dims:
        return inputs
    return over_sectors(inputs).rename(input="sector")


def _fisher(at_old_prices: xr.DataArray, at_new_prices: xr.DataArray) -> xr.DataArray:
    """Take the geometric mean. There is none if output at either's prices is worth nothing."""
    product = (at_old_prices * at_new_prices).where((at_old_prices > 0) & (at_new_prices > 0))
    return xr.apply_ufunc(np.sqrt, product, dask="allowed")
