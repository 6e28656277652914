"""Place an effect on some routes of flows or a baseline."""

import math
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.arrays import marks
from xgravity.arrays.marks import as_possible_tariff, as_term, marked
from xgravity.errors import InputError
from xgravity.inputs import baselines, chunking
from xgravity.inputs.arguments import as_parameter, locations_of, warn_if_by_location
from xgravity.inputs.groups import members_of
from xgravity.inputs.labels import has_selected_sector, labels_of, positions, widened
from xgravity.inputs.notices import Notices, warn
from xgravity.numerics.arrays import Floats, Mask
from xgravity.schema.dims import CORE_DIMS, LINKED_DIMS, PAIR, ordered, problem_dims
from xgravity.schema.variables import variable_attrs


class Routes:
    """The labels of flows or a baseline, over which a shock is laid out."""

    def __init__(self, data: xr.DataArray | xr.Dataset) -> None:
        self._parts = baselines.parts(data) if isinstance(data, xr.Dataset) else {"flows": data}
        self._core = LINKED_DIMS if isinstance(data, xr.Dataset) else CORE_DIMS
        self._flows = self._parts["flows"]
        self.locations = locations_of(self._flows)
        self._n_sectors = self._flows.sizes.get("sector", 0)

    @property
    def tariff(self) -> xr.DataArray:
        return self._parts["tariff"]

    def among(self, labels: Any, owner: str) -> Mask:
        return _chosen(self.locations, labels, owner, "location")

    def spread(self, effect: Any, sectors: Any) -> xr.DataArray:
        """The effect over all labels of the core dims that it has, and zero outside ``sectors``."""
        values = as_parameter("effect", effect, PAIR)
        warn_if_by_location(
            "effect",
            values,
            self.locations,
            "Name it 'exporter' or 'importer', or state the shock with xg.change, whose rules "
            "take such a Series as it is.",
        )
        if sectors is None:
            marks.review_sectors("effect", values, self._n_sectors, "sector" in self._core)
        known = dict.fromkeys(PAIR, self.locations)
        if "sector" in self._flows.dims and (sectors is not None or "sector" in self._core):
            known["sector"] = labels_of(self._flows, "sector", "flows")
            if has_selected_sector(values):
                # A selected sector is still that sector alone, unless others are named.
                values = (
                    values.expand_dims("sector") if sectors is None else values.drop_vars("sector")
                )
        values = widened(values, known, "effect", 0.0)
        if sectors is None:
            return values
        if "sector" not in known:
            raise InputError("sectors= needs flows or a baseline with a dim named 'sector'.")
        chosen = _chosen(known["sector"], sectors, "sectors", "sector")
        return values.where(xr.DataArray(chosen, {"sector": known["sector"].to_numpy()}), 0.0)

    def shock(self, pairs: Mask, effect: xr.DataArray) -> xr.DataArray:
        """``effect`` on these pairs, except at home."""
        mask = xr.Variable(PAIR, pairs & ~np.eye(len(pairs), dtype=bool))
        if not mask.data.any():
            warn(
                "The shock is zero everywhere, because these locations leave it no route abroad.",
                "Name locations on both sides of a border, or use xg.shocks.agreement for all "
                "trade among them.",
            )
        chunks = None if effect.chunks is None else self.chunks(effect, {})
        if chunks is None:
            n_bytes = 8 * math.prod((dict(effect.sizes) | dict(mask.sizes)).values())
            chunking.require_room(n_bytes, "The shock", "Add .chunk() to effect, to make it lazy.")
        shock = as_term(self.where(mask, effect, chunks), self._n_sectors, pairs, effect.data)
        return marks.of_its_year(shock) if "tariff" in self._parts else shock

    def barrier(self, pairs: Mask, effect: xr.DataArray) -> xr.DataArray:
        """A shock of the kind that, on a baseline, is most often a tariff."""
        shock = self.shock(pairs, effect)
        return as_possible_tariff(shock) if "tariff" in self._parts else shock

    def chunks(
        self, effect: xr.DataArray, first: Mapping[Hashable, int], shrink: int = 1
    ) -> chunking.Chunks:
        """For a shock over the dims ``first`` and those of the effect."""
        sizes = {dim: effect.sizes[dim] for dim in problem_dims(effect.dims, self._core)}
        n_sectors = effect.sizes.get("sector", 1) if "sector" in self._core else 1
        n_bytes = 8 * n_sectors * len(self.locations) ** 2
        return chunking.plan({**first, **sizes}, [effect], shrink * n_bytes)

    def where(
        self, mask: xr.Variable, effect: xr.DataArray, chunks: chunking.Chunks | None
    ) -> xr.DataArray:
        """Select rather than multiply: an infinite effect times zero would be NaN."""
        values = effect.variable
        values = values if chunks is None else chunking.chunked_variable(values, chunks)
        dims = ordered((*mask.dims, *effect.dims), self._core)
        data = np.where(mask.set_dims(dims).data, values.set_dims(dims).data, 0.0)
        coords = {
            name: c for name, c in effect.coords.variables.items() if name != "scenario" or c.ndim
        }
        coords |= dict.fromkeys(PAIR, self.locations.to_numpy())
        return marked(xr.DataArray(data, coords, dims, "partial", variable_attrs("partial")))


def _chosen(known: pd.Index, labels: Any, owner: str, dim: str) -> Mask:
    chosen = np.zeros(len(known), bool)
    chosen[positions(members_of(labels, owner), known, owner, dim)] = True
    if not chosen.any():
        raise InputError(f"{owner} is empty. Name at least one {dim}.")
    return chosen


def minding_one_way(shock: xr.DataArray) -> xr.DataArray:
    """Zeros on every reverse route may be meant, or be the fill of a table for one direction."""
    check = partial(_warn_if_one_way, Notices())
    if shock.chunks is None:
        return shock.copy(data=check(shock.data))
    return shock.copy(data=shock.data.map_blocks(check, meta=np.empty((0,) * shock.ndim)))


def _warn_if_one_way(notices: Notices, shock: Floats) -> Floats:
    shocked = (np.nan_to_num(shock) != 0).reshape(-1, *shock.shape[-2:]).any(axis=0)
    if shocked.any() and not (shocked & shocked.T).any():
        notices.once(
            "one way",
            "effect is 0 on the reverse routes, so both_ways=True does not change them. If that is "
            "right, leave out both_ways. If effect is a table for one direction, mirror it with "
            "between(..., effect.where(effect != 0), both_ways=True).fillna(0).",
        )
    return shock
