"""Builders of shocks by pair. Each spans all locations, so shocks can be added and scaled.

All but `free_trade` serve as ``partial`` or as ``tariff_change``.
"""

from collections.abc import Hashable, Iterable
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.arrays.marks import of_everyone
from xgravity.arrays.routes import Routes, minding_one_way
from xgravity.errors import InputError
from xgravity.inputs.chunking import chunked
from xgravity.inputs.labels import listing
from xgravity.schema.dims import PAIR
from xgravity.schema.variables import variable_attrs

__all__ = ["agreement", "between", "border", "each_pair", "free_trade"]

_Data: TypeAlias = xr.DataArray | xr.Dataset
_Labels = Hashable | Iterable[Hashable]
_Effect: TypeAlias = float | xr.DataArray | pd.Series


def agreement(
    flows: _Data, members: _Labels, effect: _Effect, *, sectors: _Labels = None
) -> xr.DataArray:
    """A shock to trade between different members, both ways.

    Parameters
    ----------
    flows : DataArray or Dataset
        Flows or a baseline. Only its labels are used.
    members : list of labels, or group
        At least two locations.
    effect : float or DataArray
        The change in log trade, such as a gravity coefficient, or in the tariff rate. It may
        vary by ``year``, ``draw`` or any other dim. Over ``sector``, ``exporter`` or ``importer``,
        it is zero for those that it does not name. If it is lazy, so is the shock.
    sectors : label or list of labels, optional
        The sectors to shock; by default, all.

    Returns
    -------
    DataArray
        Over the dims of ``effect``, ``exporter`` and ``importer``; zero for all other pairs.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows()
    >>> pact = xg.shocks.agreement(flows, ["Avaria", "Brelund", "Corvia"], 0.5)
    >>> int((pact == 0.5).sum())
    6
    """
    routes = Routes(flows)
    inside = routes.among(members, "members")
    if inside.sum() < 2:
        raise InputError(
            f"An agreement needs two members or more, not {listing(routes.locations[inside])}."
        )
    return routes.shock(np.outer(inside, inside), routes.spread(effect, sectors))


def border(
    flows: _Data, members: _Labels, effect: _Effect, *, sectors: _Labels = None
) -> xr.DataArray:
    """A shock to trade between the members and everyone else, both ways.

    Parameters
    ----------
    flows : DataArray or Dataset
        Flows or a baseline. Only its labels are used.
    members : label, list of labels or group
        A location or a bloc. Trade inside the bloc is left alone.
    effect, sectors
        As in `agreement`; a partial effect of ``-inf`` closes the border.

    Returns
    -------
    DataArray
        Over the dims of ``effect``, ``exporter`` and ``importer``.

    Examples
    --------
    >>> import xgravity as xg
    >>> wall = xg.shocks.border(xg.tutorial.synthetic_flows(), ["Avaria"], -0.3)
    >>> float(wall.sel(exporter="Corvia", importer="Avaria"))
    -0.3
    """
    routes = Routes(flows)
    inside = routes.among(members, "members")
    return routes.barrier(inside[:, None] != inside, routes.spread(effect, sectors))


def between(
    flows: _Data,
    exporters: _Labels,
    importers: _Labels,
    effect: _Effect,
    *,
    sectors: _Labels = None,
    both_ways: bool = False,
) -> xr.DataArray:
    """A shock to trade from some exporters to some importers.

    Parameters
    ----------
    flows : DataArray or Dataset
        Flows or a baseline. Only its labels are used.
    exporters, importers : label, list of labels or group
        A location in both lists keeps its domestic sales unshocked.
    effect, sectors
        As in `agreement`.
    both_ways : bool
        If True, each route's reverse gets the same shock, as in retaliation. An ``effect`` by pair
        keeps its own value on the reverse route, zero included, unless that is NaN or not named.
        So ``0.25 - baseline.tariff`` sets both rates to 25%.

    Returns
    -------
    DataArray
        Over the dims of ``effect``, ``exporter`` and ``importer``.

    Examples
    --------
    >>> import xgravity as xg
    >>> ban = xg.shocks.between(xg.tutorial.synthetic_flows(), ["Avaria"], ["Corvia"], -1.0)
    >>> float(ban.sel(exporter="Corvia", importer="Avaria"))
    0.0
    """
    routes = Routes(flows)
    pairs = np.outer(routes.among(exporters, "exporters"), routes.among(importers, "importers"))
    values = routes.spread(effect, sectors)
    shock = routes.barrier(pairs, values)
    if not both_ways:
        return shock
    if not set(PAIR) <= set(values.dims):
        return shock.copy(data=np.where(pairs, shock.data, shock.data.swapaxes(-1, -2)))
    given = routes.spread(xr.DataArray(effect).notnull().drop_attrs(), sectors)
    own, is_given = (routes.shock(pairs | pairs.T, each).data for each in (values, given))
    mirrored = np.where(pairs.T, own.swapaxes(-1, -2), own)
    return minding_one_way(shock.copy(data=np.where(is_given, own, mirrored)))


def free_trade(baseline: xr.Dataset, members: _Labels, sectors: _Labels = None) -> xr.DataArray:
    """The ``tariff_change`` that removes tariffs between different members.

    Parameters
    ----------
    baseline : Dataset
        From `baseline`.
    members : list of labels
        At least two locations.
    sectors : label or list of labels, optional
        The sectors in which tariffs go; by default, all.

    Returns
    -------
    DataArray
        Over the dims of the baseline's ``tariff``.

    Examples
    --------
    >>> import xgravity as xg
    >>> world = xg.tutorial.synthetic_baseline()
    >>> change = xg.shocks.free_trade(world, ["Avaria", "Brelund", "Corvia"])
    >>> float((world.tariff + change).sel(exporter="Corvia", importer="Avaria").max())
    0.0
    """
    if not isinstance(baseline, xr.Dataset):
        raise InputError(
            "free_trade needs tariffs to remove. Give it xg.baseline(flows, tariff=...), or use "
            "xg.shocks.agreement for a partial effect."
        )
    removal = 0.0 - Routes(baseline).tariff
    change = agreement(baseline, members, removal, sectors=sectors)
    return change.rename("tariff_change").assign_attrs(variable_attrs("tariff_change"))


def each_pair(flows: _Data, effect: _Effect, *, sectors: _Labels = None) -> xr.DataArray:
    """Every possible two-member agreement, as a lazy ``scenario`` dim.

    Parameters
    ----------
    flows : DataArray or Dataset
        Flows or a baseline. Only its labels are used.
    effect, sectors
        As in `agreement`. With ``-baseline.tariff`` these are all the free trade areas of two.

    Returns
    -------
    DataArray
        Lazy, over (scenario, ..., exporter, importer). Scenarios are labelled like
        ``"CAN-MEX"``, the two members in sorted order.

    Examples
    --------
    >>> import xgravity as xg
    >>> pairs = xg.shocks.each_pair(xg.tutorial.synthetic_flows(n_locations=3), 0.5)
    >>> pairs.scenario.values.tolist()
    ['Avaria-Brelund', 'Avaria-Corvia', 'Brelund-Corvia']
    """
    routes = Routes(flows)
    locations, values = routes.locations, routes.spread(effect, sectors)
    n = len(locations)
    if n < 2 or "scenario" in values.dims:
        raise InputError("each_pair needs two locations or more, and an effect with no 'scenario'.")
    pairs = locations.argsort()[np.transpose(np.triu_indices(n, 1))]
    spelled = [str(location) for location in locations]
    names = pd.Index([f"{spelled[i]}-{spelled[j]}" for i, j in pairs])
    if not names.is_unique:
        repeated = listing(names[names.duplicated()])
        raise InputError(f"Two pairs would both be called {repeated}. Rename their locations.")

    # Smaller than other chunks: solve cuts these up, and each stays until its last part is done.
    chunks = routes.chunks(values, {"scenario": len(pairs)}, shrink=4)
    lengths = chunks["scenario"]
    mask = chunked(pairs, (lengths, 2)).map_blocks(
        partial(_pair_masks, n), chunks=(lengths, n, n), new_axis=2, meta=np.empty((0, 0, 0), bool)
    )
    shock = routes.where(xr.Variable(("scenario", *PAIR), mask), values, chunks)
    return of_everyone(shock.assign_coords(scenario=names.to_numpy()))


def _pair_masks(n: int, pairs: np.ndarray) -> np.ndarray:
    masks = np.zeros((len(pairs), n, n), bool)
    scenario, (first, second) = np.arange(len(pairs)), pairs.T
    masks[scenario, first, second] = masks[scenario, second, first] = True
    return masks
