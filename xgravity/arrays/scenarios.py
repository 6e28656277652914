"""Stack named shocks along a ``scenario`` dim."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.arrays import marks
from xgravity.arrays.keywords import as_shock
from xgravity.arrays.marks import warn_if_cut, warn_if_tariff
from xgravity.errors import InputError
from xgravity.inputs import chunking
from xgravity.inputs.arguments import share_labels
from xgravity.inputs.labels import labels_of, show, suggestion, widened
from xgravity.schema.dims import CORE_DIMS, LOCATION, PAIR, problem_dims
from xgravity.schema.instruments import ARRAY_SHOCKS, PAIR_SHOCKS

_Given = dict[tuple[Hashable, str], xr.DataArray]  # by scenario and argument


def scenarios(shocks: Mapping[Any, xr.DataArray | Mapping[str, Any] | None]) -> xr.Dataset:
    """Collect named shocks, to be solved in one call as ``solve(flows, **shocks, ...)``.

    Parameters
    ----------
    shocks : dict
        For each name, a partial effect, or a dict of `solve`'s shock arguments: ``partial``,
        ``tau_hat``, ``tariff_change``, ``a_hat``, ``l_hat``, ``c_hat``, ``xi_hat``. An empty dict
        is no shock.

    Returns
    -------
    Dataset
        One variable for each argument used, over (scenario, ...). Whatever a scenario does not
        name is unchanged in it. Lazy shocks stay lazy.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows()
    >>> shocks = xg.scenarios({
    ...     "pact": xg.shocks.agreement(flows, ["Avaria", "Brelund"], 0.5),
    ...     "boom": {"a_hat": {"Corvia": 1.1}},
    ... })
    >>> xg.solve(flows, **shocks, theta=5).W_hat.dims
    ('scenario', 'year', 'location')
    """
    if not isinstance(shocks, Mapping) or not shocks:
        raise InputError(
            "scenarios needs a dict with at least one entry, such as {'nafta': shock}."
        )
    given = {
        (scenario, name): array
        for scenario, shock in shocks.items()
        for name, array in _arguments(scenario, shock).items()
    }
    owners = {key: f"{key[1]} of scenario {show(key[0])}" for key in given}
    aligned = share_labels({owners[key]: a for key, a in _over_same_sectors(given).items()})
    names = [name for name in ARRAY_SHOCKS if any(key[1] == name for key in given)] or ["a_hat"]
    if "c_hat" in names and {"a_hat", "l_hat"} & set(names):
        raise InputError(
            "c_hat excludes a_hat and l_hat, also across scenarios. Give the supply shock as "
            "a_hat, which moves prices in the same way, or solve its scenarios apart."
        )
    core_labels = {
        dim: _union([labels_of(a, dim, owner) for owner, a in aligned.items() if dim in a.dims])
        for dim in CORE_DIMS
    }
    stacked = {}
    for name in names:
        arrays = [aligned.get(owners.get((scenario, name), "")) for scenario in shocks]
        core = {dim: core_labels[dim] for dim in (PAIR if name in PAIR_SHOCKS else LOCATION)}
        parts = {f"of scenario {show(key[0])}": a for key, a in given.items() if key[1] == name}
        stacked[name] = _stack(name, arrays, core).assign_attrs(marks.of_stack(parts))
    return xr.Dataset(stacked, {"scenario": pd.Index(list(shocks), tupleize_cols=False).to_numpy()})


def _arguments(scenario: Hashable, shock: Any) -> dict[str, xr.DataArray]:
    forms = "{'tariff_change': ...}", "{'partial': ...}"
    warn_if_tariff(shock, f"The shock of scenario {show(scenario)}", *forms)
    arguments = shock if isinstance(shock, Mapping) else {"partial": shock}
    arrays = {}
    for name, value in arguments.items():
        if name not in ARRAY_SHOCKS:
            raise InputError(
                f"Scenario {show(scenario)} has {show(name)}, which is not a shock argument such "
                f"as {{'a_hat': {{'CHN': 1.1}}}}. {suggestion(name, ARRAY_SHOCKS)}"
            )
        if value is not None:
            arrays[name] = as_shock(name, value)
            warn_if_cut(f"{name} of scenario {show(scenario)}", arrays[name])
            if "scenario" in arrays[name].dims:
                raise InputError(
                    f"Scenario {show(scenario)} has a dim 'scenario' of its own. Pass that shock "
                    "to solve directly, or rename its dim."
                )
    return arrays


def _over_same_sectors(given: _Given) -> _Given:
    """A shock that names some sectors leaves the rest unchanged."""
    named = {
        key: labels_of(a, "sector", key[1]) for key, a in given.items() if "sector" in a.xindexes
    }
    sectors = {"sector": _union(list(named.values()))}
    return given | {
        key: widened(given[key], sectors, key[1], ARRAY_SHOCKS[key[1]]) for key in named
    }


def _union(indexes: list[pd.Index]) -> pd.Index:
    return pd.Index([], dtype=object) if not indexes else indexes[0].append(indexes[1:]).unique()


def _stack(name: str, arrays: list[xr.DataArray | None], core: dict[str, pd.Index]) -> xr.DataArray:
    given = [array for array in arrays if array is not None]
    all_sizes = {dim: size for array in given for dim, size in array.sizes.items()}
    sizes = {dim: all_sizes[dim] for dim in problem_dims(all_sizes)}
    coords: dict[Hashable, Any] = {
        dim: a[dim].variable for a in given for dim in sizes if dim in a.xindexes
    }
    coords |= {dim: labels.to_numpy() for dim, labels in core.items()}
    shape = sizes | {dim: len(labels) for dim, labels in core.items()}

    parts = [
        xr.Variable((), ARRAY_SHOCKS[name])
        if a is None
        else widened(a, core, name, ARRAY_SHOCKS[name]).variable
        for a in arrays
    ]
    if all(part.chunks is None for part in parts):
        chunking.require_room(
            8 * len(parts) * math.prod(shape.values()),
            f"The scenarios' {name}",
            "Add .chunk() to one of the shocks, which makes them all lazy.",
        )
        data = np.stack([part.set_dims(shape).data for part in parts])
    else:
        import dask.array as da

        item_bytes = 8 * math.prod(map(len, core.values()))
        chunks = chunking.plan(sizes, given, item_bytes) | {dim: (shape[dim],) for dim in core}
        blocks = []
        for part in parts:
            # Chunk before broadcasting, so that no shock is ever held at the full size.
            small = chunking.chunked_variable(part, chunks).set_dims(list(shape))
            blocks.append(
                da.broadcast_to(small.data, tuple(shape.values()), tuple(chunks.values()))
            )
        data = da.stack(blocks)
    return xr.DataArray(data, coords, ("scenario", *shape))
