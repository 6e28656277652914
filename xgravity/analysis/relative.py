"""The variables of one equilibrium, restated with another as their baseline.

Most hats are plain ratios. Real totals are not, since they add up goods at the base's prices.
A variable is left out if a selection has removed what it needs.
"""

import numpy as np
import xarray as xr

from xgravity.analysis.gdp import revenues
from xgravity.analysis.production import TAXES_BY_ROUTE, producer_share, producer_values
from xgravity.analysis.totals import Trade, agree, new_level, over_sectors, scaled, trade_of
from xgravity.labelled.results import reading as results
from xgravity.schema.dims import PAIR
from xgravity.schema.instruments import PAIR_SHOCKS
from xgravity.schema.variables import VARIABLES, Compared

Variables = dict[str, xr.DataArray]

_TRADE_HATS = tuple(f"{name}_hat" for name in Trade._fields)
_DEFLATED_BY_USER = ("imports_hat", "domestic_hat", "trade_hat")
_TAXES_AT_ORIGIN = ("export_tax_revenue_prime", "carbon_revenue_prime")


def variables(result: xr.Dataset, base: xr.Dataset) -> Variables:
    """Restate a result from a base that has the same labels on the dims that they share."""
    locations = result.location.reset_coords(drop=True) if "location" in result.coords else None
    is_linked = results.is_linked(result)
    has_sectors = is_linked and "sector" in result.coords
    new, old = (side.reset_coords(drop=True) for side in (result, base))

    new, old = _with_zeros(new, old), _with_zeros(old, new)
    found = _by_table(new, old, results.model_of(result))
    if "X_hat" in found or "X" in found:
        found |= _remaining_shocks(new, old)
    else:
        found = {name: v for name, v in found.items() if not set(PAIR) & set(v.dims)}

    prices = ("p_hat", "sector_P_hat" if is_linked else "P_hat")
    if all(name in found for name in prices):
        # Taxes at the origin differ by route, so with those the totals do not suffice.
        by_route = has_sectors or (is_linked and any(name in found for name in _TAXES_AT_ORIGIN))
        sides = [
            _trade_by_route(side, old, locations) if by_route else _trade(side, *prices)
            for side in (new, old)
        ]
        if sides[0] and sides[1]:
            p_hat, P_hat = (found[name] for name in prices)
            found |= _real_trade(sides[0], sides[1], p_hat, P_hat, has_sectors)
    if "uses" in new:  # Each user deflates by a price index of its own, which no result holds.
        found = {name: values for name, values in found.items() if name not in _DEFLATED_BY_USER}
    if is_linked:
        return found | _real_output(new, found) | _deficit_parameter(found)
    return _with_domestic_sales(found, old)


def _has(side: xr.Dataset | Variables, *names: str) -> bool:
    return all(name in side for name in names)


def _with_zeros(side: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """Fill in the taxes and transfers that only the other side has in play."""
    zeros = {}
    for name, row in VARIABLES["linked"].items():
        like = "X" if "exporter" in row.dims else "revenue_prime"
        if row.is_optional and name in other and name not in side and like in side:
            zeros[name] = 0.0 * side[like]
    return side.assign(zeros)


def _by_table(new: xr.Dataset, old: xr.Dataset, model: str) -> Variables:
    """Compare each variable as its row says. The user's own go by how their names end."""
    rules = {name: row.compared for name, row in VARIABLES[model].items()}
    for suffix, rule in (("_hat", Compared.RATIO), ("_prime", Compared.SAME)):
        rules |= {name: rule for name in map(str, new) if name.endswith(suffix)} | rules
    found = {
        name: _compared(name, rule, new, old)
        for name, rule in rules.items()
        if name not in PAIR_SHOCKS
    }
    return {name: values for name, values in found.items() if values is not None}


def _compared(name: str, rule: Compared, new: xr.Dataset, old: xr.Dataset) -> xr.DataArray | None:
    if rule is Compared.BASE:
        is_fixed = results.is_conditional(old) and name in ("Y", "E")
        return old.get(name) if is_fixed else new_level(old, name)
    if rule is Compared.SAME:
        return new.get(name)
    if name == "status" and name in old:
        own = new.get(name, old.status)
        return xr.where(results.has_failed(own), own, old.status)
    if name not in new or name not in old:
        return new.get(name) if name == "status" else None
    if rule is Compared.WORST:
        return xr.apply_ufunc(np.maximum, new[name], old[name], dask="allowed")
    if rule is Compared.DIFFERENCE:
        return new[name] - old[name]
    return new[name] / old[name] if rule is Compared.RATIO else None


def _remaining_shocks(new: xr.Dataset, old: xr.Dataset) -> Variables:
    """Find the shocks that remain after the base's. A route closed on both sides has none."""
    shocks = {}
    for name, neutral in PAIR_SHOCKS.items():
        given = [side for side in (new, old) if name in side.attrs.get("shocks", "").split()]
        if given and all(name in side for side in given):
            after, before = (side.get(name, xr.DataArray(neutral)) for side in (new, old))
            after, before = (shock.where(after != before, neutral) for shock in (after, before))
            is_ratio = VARIABLES["linked"][name].compared is Compared.RATIO
            shocks[name] = after / before if is_ratio else after - before
    return shocks


def _trade(side: xr.Dataset, sells_at: str, buys_at: str) -> Trade | None:
    """Find the new values of trade, where there is one sector."""
    if not _has(side, "Y", "exports", "imports", *_TRADE_HATS):
        return None
    domestic = side.domestic if "domestic" in side else side.Y - side.exports
    is_whole = agree(side.sector_Y, side.Y) if "sector_Y" in side else True
    return Trade(
        scaled(side.exports, side.exports_hat * side[sells_at]).where(is_whole),
        scaled(side.imports, side.imports_hat * side[buys_at]).where(is_whole),
        scaled(domestic, side.domestic_hat * side[buys_at]).where(is_whole),
    )


def _trade_by_route(
    side: xr.Dataset, base: xr.Dataset, locations: xr.DataArray | None
) -> Trade | None:
    """Find the new values of trade, with exports under the base's taxes at the origin.

    They are NaN where a selection has removed partners or sectors.
    """
    has_flows = _has(side, "X", "X_prime", *Trade._fields) and set(PAIR) <= set(side.dims)
    if not has_flows or "X_prime" not in base or locations is None:
        return None
    old, new = (trade_of(X, locations) for X in (side.X, side.X_prime))
    if side is not base and any(f"{name}_prime" in base for name in TAXES_BY_ROUTE):
        taxed = scaled(producer_values(side, "_prime"), 1 / producer_share(base, "_prime"))
        new = new._replace(exports=trade_of(taxed, locations).exports)
    return Trade._make(
        value.where(agree(over_sectors(level), side[name]))
        for name, level, value in zip(Trade._fields, old, new, strict=True)
    )


def _real_trade(
    new: Trade, old: Trade, p_hat: xr.DataArray, P_hat: xr.DataArray, has_sectors: bool
) -> Variables:
    levels, real = old, Trade._make(map(scaled, new, (1 / p_hat, 1 / P_hat, 1 / P_hat)))
    if has_sectors:  # those of plain flows are separate problems
        levels, real = (Trade._make(map(over_sectors, trade)) for trade in (levels, real))
    hats = {name: now / level for name, now, level in zip(_TRADE_HATS, real, levels, strict=True)}
    hats["trade_hat"] = (real.exports + real.imports) / (levels.exports + levels.imports)
    return hats | levels._asdict()


def _real_output(new: xr.Dataset, found: Variables) -> Variables:
    if not _has(new, "sector_Y", "sector_Y_hat", "Y") or not _has(found, "p_hat", "Y"):
        return {}
    real = over_sectors(scaled(new.sector_Y, new.sector_Y_hat / found["p_hat"]))
    return {"Q_hat": (real / found["Y"]).where(agree(over_sectors(new.sector_Y), new.Y))}


def _deficit_parameter(found: Variables) -> Variables:
    """Find the xi_hat at which D' = (Xi_hat xi_hat (Y + D) - Y) V' / V."""
    needed = ("Y", "spending", "value_added", "Xi_hat", "nw_hat", "l_hat", "spending_prime")
    taxes, new_taxes = revenues(found), revenues(found, "_prime")
    if not _has(found, *needed) or taxes is None or new_taxes is None:
        return {}
    Y, spending, V, Xi_hat, nw_hat, l_hat, new_spending = (found[name] for name in needed)
    D_prime_over_growth = (new_spending - new_taxes - found.get("transfer", 0.0)) / (
        nw_hat * l_hat
    ) - V
    return {"xi_hat": (Y + D_prime_over_growth) / (Xi_hat * (Y + spending - taxes - V))}


def _with_domestic_sales(found: Variables, old: xr.Dataset) -> Variables:
    """Fold domestic sales into ``Y - exports``, which a result of flows has in their place."""
    is_cleared = results.clears_markets(old) and "domestic" not in old
    if is_cleared and _has(found, "domestic", "Y"):
        found["exports"] = found["exports"].where(found.pop("domestic") != 0, found["Y"])
    return found
