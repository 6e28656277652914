"""The changes that take every year of a panel to one of its years."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xgravity.change.combining import Change
from xgravity.change.constructors import state
from xgravity.change.values import Table
from xgravity.errors import InputError, Remedy
from xgravity.history import inversion
from xgravity.history.announcing import announce
from xgravity.history.inversion import Flows
from xgravity.history.panel import (
    TAXES,
    checked,
    domestic,
    output_prices,
    refuse_uses,
)
from xgravity.inputs.arguments import Elasticity, explaining_sigma
from xgravity.inputs.labels import labels_of, listing, show
from xgravity.schema.dims import LINKED_DIMS, ordered
from xgravity.schema.parameters import ELASTICITIES


@explaining_sigma
def recover(
    panel: xr.DataArray | xr.Dataset,
    year: Hashable,
    *,
    theta: Elasticity,
    psi: Elasticity = 0.0,
    prices: xr.DataArray | None = None,
) -> dict[str, Change]:
    """Find the changes that take every year of a panel to one year's costs and productivity.

    Solve them on the panel, or on some of its years, with the same ``theta`` and ``psi``. On
    flows, all of them together give back that year's flows up to scale, with
    ``deficits="universal"``. Domestic costs are taken not to change. One warning lists the routes
    that close, cannot open or reveal nothing, each with its share of trade.

    Parameters
    ----------
    panel : DataArray or Dataset
        Flows with domestic sales and a dim ``year``, or such a `baseline` without ``uses``. A
        location may be absent in some years. Lazy data are computed.
    year : label
        The year to go to, one of the panel's.
    theta, psi
        As in `solve`. ``psi`` matters only for productivity.
    prices : DataArray, optional
        An index of output prices in the currency of the flows, over (year, location) and perhaps
        ``sector``. Flows alone cannot tell dearer exports from dearer output. Without prices, the
        changes in costs are taken to be as nearly the same in both directions as they can be, and
        the world's average productivity not to change.

    Returns
    -------
    dict of Change
        ``"trade_costs"``, which are those other than taxes. Flows also give ``"productivity"``,
        which includes the size of the labour force, and unless they have sectors
        ``"expenditure_ratio"``. A baseline gives ``"tariffs"`` and ``"export_taxes"``, if any.

    Examples
    --------
    >>> import xgravity as xg
    >>> places = ["Avaria", "Corvia", "Fenwald"]
    >>> flows = xg.tutorial.synthetic_flows().sel(exporter=places, importer=places)
    >>> then = xg.recover(flows, 2000, theta=5)
    >>> list(then)
    ['trade_costs', 'productivity', 'expenditure_ratio']
    >>> result = xg.solve(flows.sel(year=2020), then["trade_costs"], theta=5)
    >>> result.W_hat.values.round(3).tolist()
    [0.994, 0.999, 0.999]
    """
    refuse_uses("recover", panel)
    data = checked(panel, theta, psi)
    _require_year(panel, year)
    for name in ELASTICITIES:
        if "year" in data[name].dims:
            raise InputError(
                f"{name} varies by year, but two years can be compared only within one model.",
                "Give one value for all years.",
            )
    data = data.compute()
    is_in_both = data.X.notnull() & _in(year, data.X).notnull()
    flows = _flows(data, year, is_in_both, prices)
    found = inversion.effects(flows)

    lead = f"the values that lead to {year}'s"
    inferred = f"{lead} ({'changes taken as symmetric' if prices is None else 'at given prices'})"
    costs = xr.apply_ufunc(np.exp, -found.log_trade / data.theta)
    changes = {"trade_costs": _rule("trade_cost", "times", costs, inferred)}
    if isinstance(panel, xr.DataArray):
        hats = inversion.productivity(flows, found, data.theta, data.psi)
        changes["productivity"] = _rule("productivity", "times", hats, inferred)
        if "sector" not in data.X.dims:
            hats = inversion.expenditure_ratio(flows)
            changes["expenditure_ratio"] = _rule("expenditure_ratio", "times", hats, lead)
    for row in TAXES:
        if row.rate in data and (rates := data[row.rate].fillna(0.0)).any():
            then = _in(year, rates).where(is_in_both, rates)
            at_home = bool(domestic(rates, "importer").any())
            rule = _rule(row.name, "to", then, f"the rates of {year}", domestic=at_home)
            changes[row.words.replace(" ", "_")] = rule
    announce(data.X, year, found)
    return changes


def _require_year(panel: xr.DataArray | xr.Dataset, year: Any) -> None:
    if "year" not in panel.dims:
        raise InputError(
            "recover compares the years of a panel, but these data have no dim 'year'.",
            Remedy("Give it all years, and select one when you solve.", action="python"),
        )
    years = labels_of(panel, "year", "panel")
    if np.ndim(year) or year not in years.tolist():
        raise InputError(
            f"The year {show(year)} is not in the panel.", f"Choose one of {listing(years, 20)}."
        )


def _in(year: Hashable, values: xr.DataArray) -> xr.DataArray:
    return values.sel(year=year, drop=True) if "year" in values.dims else values


def _flows(
    data: xr.Dataset, year: Hashable, is_in_both: xr.DataArray, prices: xr.DataArray | None
) -> Flows:
    if _in(year, data.X).isnull().all():
        raise InputError(f"The panel has no flows in {show(year)}.", "Choose another year.")
    paid = data.X * (1 + data.get("tariff", 0.0))
    now, then = (values.where(is_in_both, 0.0) for values in (paid, _in(year, paid)))

    def log_change(values: xr.DataArray) -> xr.DataArray:
        change: xr.DataArray = xr.apply_ufunc(np.log, _in(year, values) / values)
        return data.theta * change.fillna(0.0)

    taxes = xr.zeros_like(now)
    for row in TAXES:
        if row.rate in data:
            taxes = taxes + log_change(1 + data[row.rate])
    if prices is not None:
        prices = log_change(output_prices(prices, data.X)).rename(location="exporter")
    return Flows(now, then, taxes, prices)


def _rule(instrument: str, verb: str, values: xr.DataArray, origin: str, **more: bool) -> Change:
    values = values.transpose(*ordered(values.dims, LINKED_DIMS))
    return state(instrument, {verb: Table(values, origin=origin), **more})
