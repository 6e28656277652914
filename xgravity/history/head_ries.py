"""The level of trade costs that flows imply."""

from functools import partial

import numpy as np
import xarray as xr

from xgravity.history import panel
from xgravity.history.announcing import in_words, share_of_trade
from xgravity.inputs.arguments import Elasticity, explaining_sigma
from xgravity.inputs.notices import Notices
from xgravity.schema.dims import LINKED_DIMS, ordered


@explaining_sigma
def head_ries(flows: xr.DataArray | xr.Dataset, *, theta: Elasticity) -> xr.DataArray:
    """Measure the cost of trade in each pair, as a tariff equivalent: 0.8 is 80%.

    This is the index of Head and Ries (2001), ``(X_ii X_jj / (X_ij X_ji))^(1 / (2 theta)) - 1``.
    It is the geometric mean of the costs in both directions, over that of the two domestic costs.

    Parameters
    ----------
    flows : DataArray or Dataset
        Flows with domestic sales, or a `baseline`. A baseline's flows are taken with their
        tariffs, and its costs then include all taxes on trade. Lazy data give a lazy answer.
    theta : float, list, dict or DataArray
        As in `solve`.

    Returns
    -------
    DataArray
        Over the dims of the flows. It is 0 on the diagonal, and ``inf`` for a pair that does not
        trade both ways. It is NaN where a location is absent and, with a warning, where one has
        no domestic sales.

    Examples
    --------
    >>> import xgravity as xg
    >>> costs = xg.head_ries(xg.tutorial.synthetic_flows(), theta=5)
    >>> costs.sel(exporter="Avaria", importer="Brelund").round(2).values.tolist()
    [2.66, 2.4, 2.04]
    """
    panel.refuse_uses("head_ries", flows)
    data = panel.checked(flows, theta)
    if not (flows.chunks or getattr(theta, "chunks", None)):
        data = data.compute()
    paid = data.X * (1 + data.get("tariff", 0.0))
    at_home = panel.domestic(paid, "importer")
    relative = paid / at_home.where(at_home > 0)
    reverse = relative.rename(exporter="importer", importer="exporter")
    openness = relative * reverse
    costs = openness.where(openness > 0) ** (-0.5 / data.theta) - 1
    costs = costs.where(openness != 0, np.inf)

    share = share_of_trade(openness.isnull(), data.X)
    tell = partial(_warn_of_unknown, Notices())
    if share.chunks:
        share = share.chunk(-1)
    share = share.map_blocks(tell, template=share)
    # The share is never negative: this only makes a lazy answer give the warning when computed.
    costs = costs.where(share >= 0).transpose(*ordered(costs.dims, LINKED_DIMS))
    selected = [dim for dim in ("year", "sector") if dim in flows.coords and dim not in flows.dims]
    costs = costs.assign_coords({dim: flows[dim].variable for dim in selected})
    attrs = {"long_name": "cost of trade, as a tariff equivalent", "units": "1"}
    return costs.rename("head_ries").drop_attrs(deep=False).assign_attrs(attrs)


def _warn_of_unknown(notices: Notices, share: xr.DataArray) -> xr.DataArray:
    if share.any():
        notices.once(
            "no domestic sales",
            "The cost of trade is NaN where either location has no domestic sales to compare "
            f"with: {in_words(share)}.",
            "Merge such sectors or locations with others, to measure all trade.",
        )
    return share
