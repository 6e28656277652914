"""Tell the user about the routes that reveal nothing, and how much trade they carry."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xgravity.history.inversion import Effects
from xgravity.inputs.notices import warn
from xgravity.schema.dims import PAIR


def announce(now: xr.DataArray, year: Hashable, found: Effects) -> None:
    """Warn once of all the routes whose change the formula does not give."""
    then = now.sel(year=year, drop=True)
    if "sector" in now.dims:
        guess = "their pair's change over all sectors"
        no_home = f"Routes with no domestic sales of the sector at one end take {guess}"
    else:
        guess = "no change"
        no_home = "Locations with no domestic sales keep their costs and their productivity"
    is_in_both, has_flows = now.notnull() & then.notnull(), now.notnull().any(PAIR)
    changed_by_rule = {
        f"Routes that are zero in {year} close": found.has_home & (then == 0),
        no_home: ~found.has_home & is_in_both,
        f"Routes that symmetry cannot settle come as near as they can to {guess}": found.is_guessed,
        "Routes that symmetry settles from far smaller flows may be far off": found.is_fragile,
        f"Locations that are absent in {year} stay unchanged": then.isnull(),
    }
    out_of_reach = {
        "Routes that are zero in another year cannot open": now == 0,
        "Locations that are absent in another year cannot appear": now.isnull() & has_flows,
    }
    lines = []
    for cases, flows, of in ((changed_by_rule, now, None), (out_of_reach, then, year)):
        for words, routes in cases.items():
            if (share := share_of_trade(routes & (now.year != year), flows)).any():
                lines.append(f"{words}: {in_words(share, of)}.")
    if lines:
        warn("\n- ".join([f"Not all changes to {year} can be recovered from the flows.", *lines]))


def share_of_trade(routes: xr.DataArray, flows: xr.DataArray) -> xr.DataArray:
    """Return the share of international trade that these routes carry, in each year if any."""
    abroad = flows.where(flows.exporter != flows.importer).broadcast_like(routes)
    dims = [dim for dim in abroad.dims if dim != "year"]
    total = abroad.sum(dims)
    return abroad.where(routes).sum(dims) / total.where(total > 0, np.inf)


def in_words(share: xr.DataArray, of: Hashable = None) -> str:
    """Word the largest yearly share. ``of`` is the year whose trade it is, if not each one's."""
    percent = 100 * float(share.max())
    amount = f"{percent:.1f}%" if percent >= 0.1 else f"{max(percent, 0.001):.1g}%"
    trade = "international trade" if of is None else f"{of}'s international trade"
    if "year" not in share.dims:
        return f"{'under ' if percent < 0.001 else ''}{amount} of {trade}"
    return f"up to {amount} of {trade}, in {share.get_index('year')[share.to_numpy().argmax()]}"
