"""Builders of partial effects. Each spans all locations, so shocks can be added and scaled."""

from collections.abc import Hashable, Iterable
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.labelled import chunking
from xgravity.labelled.arguments import as_parameter, locations_of
from xgravity.labelled.labels import as_list, listing, positions
from xgravity.labelled.schema import PAIR, ordered, problem_dims, variable_attrs
from xgravity.labelled.spans import marked

__all__ = ["agreement", "between", "border", "each_pair"]

_Labels = Hashable | Iterable[Hashable]
_Effect: TypeAlias = float | xr.DataArray | pd.Series


def agreement(flows: xr.DataArray, members: _Labels, effect: _Effect) -> xr.DataArray:
    """A partial effect on trade between different members, both ways.

    Parameters
    ----------
    flows : DataArray
        Only its locations are used.
    members : list of labels
        At least two locations.
    effect : float or DataArray
        The change in log trade, such as a gravity coefficient. It may vary by ``year``, by
        ``draw`` or by any other dim; if it is lazy, so is the shock.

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
    locations = locations_of(flows)
    inside = _among(locations, members, "members")
    if inside.sum() < 2:
        raise InputError(
            f"An agreement needs two members or more, not {listing(locations[inside])}."
        )
    return _on_pairs(locations, np.outer(inside, inside), effect)


def border(flows: xr.DataArray, members: _Labels, effect: _Effect) -> xr.DataArray:
    """A partial effect on trade between the members and everyone else, both ways.

    Parameters
    ----------
    flows : DataArray
        Only its locations are used.
    members : label or list of labels
        A location or a bloc. Trade inside the bloc is left alone.
    effect : float or DataArray
        As in `agreement`; ``-inf`` closes the border.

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
    locations = locations_of(flows)
    inside = _among(locations, members, "members")
    return _on_pairs(locations, inside[:, None] != inside, effect)


def between(
    flows: xr.DataArray, exporters: _Labels, importers: _Labels, effect: _Effect
) -> xr.DataArray:
    """A partial effect on trade from some exporters to some importers, one way.

    Parameters
    ----------
    flows : DataArray
        Only its locations are used.
    exporters, importers : label or list of labels
        A location in both lists keeps its domestic sales unshocked.
    effect : float or DataArray
        As in `agreement`.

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
    locations = locations_of(flows)
    sellers = _among(locations, exporters, "exporters")
    buyers = _among(locations, importers, "importers")
    return _on_pairs(locations, np.outer(sellers, buyers), effect)


def each_pair(flows: xr.DataArray, effect: _Effect) -> xr.DataArray:
    """Every possible two-member agreement, as a lazy ``scenario`` dim.

    Parameters
    ----------
    flows : DataArray
        Only its locations are used.
    effect : float or DataArray
        As in `agreement`.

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
    import dask.array as da

    locations, values = locations_of(flows), as_parameter("effect", effect)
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
    sizes = {"scenario": len(pairs)} | {dim: values.sizes[dim] for dim in problem_dims(values.dims)}
    chunks = chunking.plan(sizes, [values], 4 * 8 * n * n)
    lengths = chunks.pop("scenario")
    mask = da.from_array(pairs, (lengths, 2)).map_blocks(
        partial(_pair_masks, n), chunks=(lengths, n, n), new_axis=2, meta=np.empty((0, 0, 0), bool)
    )
    shock = _where(locations, xr.Variable(("scenario", *PAIR), mask), values.chunk(chunks))
    return shock.assign_coords(scenario=names.to_numpy())


def _among(locations: pd.Index, labels: _Labels, owner: str) -> np.ndarray:
    chosen = np.zeros(len(locations), bool)
    chosen[positions(as_list(labels), locations, owner)] = True
    if not chosen.any():
        raise InputError(f"{owner} is empty. Name at least one location.")
    return chosen


def _on_pairs(locations: pd.Index, pairs: np.ndarray, effect: _Effect) -> xr.DataArray:
    np.fill_diagonal(pairs, False)
    values = as_parameter("effect", effect)
    if values.chunks is not None:
        sizes = {dim: values.sizes[dim] for dim in problem_dims(values.dims)}
        values = values.chunk(chunking.plan(sizes, [values], 8 * pairs.size))
    return _where(locations, xr.Variable(PAIR, pairs), values)


def _where(locations: pd.Index, mask: xr.Variable, effect: xr.DataArray) -> xr.DataArray:
    """Select rather than multiply: an infinite effect times zero would be NaN."""
    dims = ordered((*mask.dims, *effect.dims))
    data = np.where(
        mask.set_dims(dims).data, effect.variable.astype(float).set_dims(dims).data, 0.0
    )
    coords = {
        name: c for name, c in effect.coords.variables.items() if name != "scenario" or c.ndim
    }
    coords |= dict.fromkeys(PAIR, locations.to_numpy())
    return marked(xr.DataArray(data, coords, dims, "partial", variable_attrs("partial")))


def _pair_masks(n: int, pairs: np.ndarray) -> np.ndarray:
    masks = np.zeros((len(pairs), n, n), bool)
    scenario, (first, second) = np.arange(len(pairs)), pairs.T
    masks[scenario, first, second] = masks[scenario, second, first] = True
    return masks
