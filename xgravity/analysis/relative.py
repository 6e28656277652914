"""The variables of one equilibrium, restated with another as their baseline.

Most hats are plain ratios. Real totals are not, since they add up goods at the base's prices.
A variable is left out if a selection has removed what it needs.
"""

import numpy as np
import xarray as xr

from xgravity.analysis.totals import Trade, agree, over_sectors, scaled, trade_of
from xgravity.labelled.results import reading as results
from xgravity.schema.dims import PAIR
from xgravity.schema.instruments import PAIR_SHOCKS

Variables = dict[str, xr.DataArray]

_TRADE_HATS = tuple(f"{name}_hat" for name in Trade._fields)
_LINKED_TOTALS = (*_TRADE_HATS, "Q_hat", "xi_hat")
_BY_PRIME = ("X", "Y", "E", "spending", "revenue", "tariff")
_BY_HAT = {
    "sector_Y": "sector_Y_hat",
    "sector_E": "sector_E_hat",
    "sector_value_added": "sector_Y_hat",
}


def variables(result: xr.Dataset, base: xr.Dataset) -> Variables:
    """Both have the same labels on the dims that they share."""
    locations = result.location.reset_coords(drop=True) if "location" in result.coords else None
    is_linked = results.is_linked(result)
    has_sectors = is_linked and "sector" in result.coords
    new, old = (side.reset_coords(drop=True) for side in (result, base))

    skipped = ("trade_hat", *PAIR_SHOCKS, *(_LINKED_TOTALS if is_linked else ()))
    hats = [name for name in map(str, new) if name.endswith("_hat") and name not in skipped]
    found = {name: new[name] / old[name] for name in hats if name in old}
    found |= _levels(new, old) | _diagnostics(new, old)
    if "X_hat" in found or "X" in found:
        found |= _remaining_shocks(new, old)
    else:
        found = {name: v for name, v in found.items() if not set(PAIR) & set(v.dims)}

    prices = ("p_hat", "sector_P_hat" if is_linked else "P_hat")
    if all(name in found for name in prices):
        sides = [
            _trade_by_sector(side, locations) if has_sectors else _trade(side, *prices)
            for side in (new, old)
        ]
        if sides[0] and sides[1]:
            p_hat, P_hat = (found[name] for name in prices)
            found |= _real_trade(sides[0], sides[1], p_hat, P_hat, has_sectors)
    if is_linked:
        return found | _real_output(new, found) | _deficit_parameter(new, found)
    return _with_domestic_sales(found, old)


def _has(side: xr.Dataset | Variables, *names: str) -> bool:
    return all(name in side for name in names)


def _levels(new: xr.Dataset, old: xr.Dataset) -> Variables:
    levels = {name: old[f"{name}_prime"] for name in _BY_PRIME if f"{name}_prime" in old}
    levels |= {
        name: scaled(old[name], old[hat]) for name, hat in _BY_HAT.items() if _has(old, name, hat)
    }
    if _has(old, "value_added", "nw_hat", "l_hat"):
        levels["value_added"] = old.value_added * old.nw_hat * old.l_hat
    if results.is_conditional(old):
        levels |= {name: old[name] for name in ("Y", "E") if name in old}
    return levels | {name: new[name] for name in map(str, new) if name.endswith("_prime")}


def _diagnostics(new: xr.Dataset, old: xr.Dataset) -> Variables:
    """Those of the side that fared worse."""
    found = {name: new[name] for name in ("n_locations", "status") if name in new}
    if "status" in old:
        own = found.get("status", old.status)
        found["status"] = xr.where(results.has_failed(own), own, old.status)
    for name in ("n_iter", "crit", "residual"):
        if name in new and name in old:
            found[name] = xr.apply_ufunc(np.maximum, new[name], old[name], dask="allowed")
    return found


def _remaining_shocks(new: xr.Dataset, old: xr.Dataset) -> Variables:
    """A route that is closed on both sides has no shock left."""
    shocks = {}
    for name, neutral in PAIR_SHOCKS.items():
        given = [side for side in (new, old) if name in side.attrs.get("shocks", "").split()]
        if given and all(name in side for side in given):
            after, before = (side.get(name, xr.DataArray(neutral)) for side in (new, old))
            after, before = (shock.where(after != before, neutral) for shock in (after, before))
            shocks[name] = after / before if name == "tau_hat" else after - before
    return shocks


def _trade(side: xr.Dataset, sells_at: str, buys_at: str) -> Trade | None:
    """New values of trade, with one sector."""
    if not _has(side, "Y", "exports", "imports", *_TRADE_HATS):
        return None
    domestic = side.domestic if "domestic" in side else side.Y - side.exports
    is_whole = agree(side.sector_Y, side.Y) if "sector_Y" in side else True
    return Trade(
        scaled(side.exports, side.exports_hat * side[sells_at]).where(is_whole),
        scaled(side.imports, side.imports_hat * side[buys_at]).where(is_whole),
        scaled(domestic, side.domestic_hat * side[buys_at]).where(is_whole),
    )


def _trade_by_sector(side: xr.Dataset, locations: xr.DataArray | None) -> Trade | None:
    """New values of trade, or NaN where a selection has removed partners or sectors."""
    has_flows = _has(side, "X", "X_prime", *Trade._fields) and set(PAIR) <= set(side.dims)
    if not has_flows or locations is None:
        return None
    old, new = (trade_of(X, locations) for X in (side.X, side.X_prime))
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


def _deficit_parameter(new: xr.Dataset, found: Variables) -> Variables:
    """The xi_hat at which D' = (Xi_hat xi_hat (Y + D) - Y) V' / V."""
    needed = ("Y", "spending", "revenue", "value_added", "Xi_hat", "nw_hat", "l_hat")
    if not _has(found, *needed, "spending_prime", "revenue_prime"):
        return {}
    Y, spending, revenue, V, Xi_hat, nw_hat, l_hat = (found[name] for name in needed)
    D_prime_over_growth = (new.spending_prime - new.revenue_prime) / (nw_hat * l_hat) - V
    return {"xi_hat": (Y + D_prime_over_growth) / (Xi_hat * (Y + spending - revenue - V))}


def _with_domestic_sales(found: Variables, old: xr.Dataset) -> Variables:
    """With flows, domestic sales are no variable but ``Y - exports``, if markets clear."""
    is_cleared = old.attrs.get("deficits") != "multiplicative" and "domestic" not in old
    if is_cleared and _has(found, "domestic", "Y"):
        found["exports"] = found["exports"].where(found.pop("domestic") != 0, found["Y"])
    return found
