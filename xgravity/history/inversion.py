"""Invert the gravity equation: find the changes that take each year's flows to a chosen year's.

``now`` is each year of the panel, and ``then`` the chosen one. A hat is ``then`` over ``now``.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from xgravity.history.panel import domestic
from xgravity.history.symmetry import symmetric_prices
from xgravity.schema.dims import PAIR


class Flows(NamedTuple):
    """Both years' flows with tariffs, set to zero for a location that either year lacks."""

    now: xr.DataArray
    then: xr.DataArray
    taxes: xr.DataArray  # theta times the log change in the taxes on each route
    prices: xr.DataArray | None  # theta times the log change in output prices, by exporter


class Effects(NamedTuple):
    log_trade: xr.DataArray  # the direct effect of costs on each route: -inf closes it
    prices: xr.DataArray  # as in Flows, whether given or inferred
    has_home: xr.DataArray  # routes with domestic sales at both ends in both years
    is_guessed: xr.DataArray  # routes for which symmetry does not fix the prices
    is_fragile: xr.DataArray  # those for which it fixes them from far smaller flows


def effects(flows: Flows) -> Effects:
    """Find each route's change in costs. One that reveals none takes its pair's, or else zero."""
    if "sector" not in flows.now.dims:
        return _effects(flows, xr.DataArray(0.0))
    return _effects(flows, effects(_over_all_sectors(flows)).log_trade)


def _effects(flows: Flows, fallback: xr.DataArray) -> Effects:
    now, then = flows.now, flows.then
    change = _log_ratio(then, now) + flows.taxes
    gap = change - domestic(change, "importer")
    has_home = domestic(change, "exporter").notnull() & domestic(change, "importer").notnull()
    is_abroad = now.exporter != now.importer

    prices = flows.prices
    is_guessed = is_fragile = xr.DataArray(False)
    if prices is None:
        size = (now**0.5 * then**0.5).where(has_home & is_abroad, 0.0)
        prices, is_guessed, is_fragile = xr.apply_ufunc(
            symmetric_prices,
            gap,
            size,
            fallback.broadcast_like(gap),
            input_core_dims=[PAIR] * 3,
            output_core_dims=[["exporter"], PAIR, PAIR],
            vectorize=True,
        )
    log_trade = (gap + prices - prices.rename(exporter="importer")).where(then > 0, -np.inf)
    log_trade = log_trade.where(has_home, fallback).where((now > 0) & is_abroad, 0.0)
    return Effects(log_trade, prices, has_home, is_guessed, is_fragile)


def _over_all_sectors(flows: Flows) -> Flows:
    """Add the flows up, and average the taxes and prices with the weights of both years."""
    weight = flows.now + flows.then
    taxes = flows.taxes.weighted(weight).mean("sector").fillna(0.0)
    prices = flows.prices
    if prices is not None:
        prices = prices.weighted(weight.sum("importer")).mean("sector").fillna(0.0)
    return Flows(flows.now.sum("sector"), flows.then.sum("sector"), taxes, prices)


def productivity(
    flows: Flows, found: Effects, theta: xr.DataArray, psi: xr.DataArray
) -> xr.DataArray:
    """Return ``Y_hat / p_hat * home_share_hat^(psi / theta)``, or 1 where that is unknown."""
    home = _log_ratio(domestic(flows.then, "exporter"), domestic(flows.now, "exporter"))
    home_share = home - _log_change_in_expenditure(flows)
    logs = _log_change_in_income(flows) + (psi * home_share - found.prices) / theta
    if flows.prices is None:
        # Symmetry fixes only relative prices, so the world's average is taken not to change.
        logs = logs - logs.weighted(flows.now.sum("importer")).mean("exporter")
    return _by_location(logs)


def expenditure_ratio(flows: Flows) -> xr.DataArray:
    """Return ``E_hat / Y_hat``, or 1 where that is unknown."""
    return _by_location(_log_change_in_expenditure(flows) - _log_change_in_income(flows))


def _log_change_in_income(flows: Flows) -> xr.DataArray:
    return _log_ratio(_within_reach(flows).sum("importer"), flows.now.sum("importer"))


def _log_change_in_expenditure(flows: Flows) -> xr.DataArray:
    logs = _log_ratio(_within_reach(flows).sum("exporter"), flows.now.sum("exporter"))
    return logs.rename(importer="exporter")


def _within_reach(flows: Flows) -> xr.DataArray:
    """Leave out the routes that cannot open, so that all the others come out exactly."""
    return flows.then.where(flows.now > 0, 0.0)


def _log_ratio(then: xr.DataArray, now: xr.DataArray) -> xr.DataArray:
    """Return the log of a hat, or NaN if either of its values is zero."""
    logs: xr.DataArray = xr.apply_ufunc(np.log, then.where(then > 0) / now.where(now > 0))
    return logs


def _by_location(logs: xr.DataArray) -> xr.DataArray:
    hats: xr.DataArray = xr.apply_ufunc(np.exp, logs.fillna(0.0))
    return hats.rename(exporter="location")
