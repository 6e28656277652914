"""Estimate the memory of a call that is not lazy, and refuse at once one that cannot fit."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import xarray as xr

from xgravity.errors import Option, Remedy
from xgravity.labelled.execution.grid import Field, Grid
from xgravity.labelled.execution.options import Options
from xgravity.labelled.models.base import Dims, Model
from xgravity.schema.instruments import BY_SHOCK, PAIR_SHOCKS

_OVERHEAD = 1.1  # the peak of solving, over the size of its results
_WITHOUT_PAIRS = Remedy("Solve with ", Option("bilateral", False), ".")


@dataclass(frozen=True)
class Room:
    """The sizes of one call. ``problem_bytes`` is that of one problem's ``results``."""

    model: Model
    grid: Grid
    options: Options
    results: Mapping[str, Dims]
    problem_bytes: int

    def require_for_inputs(self, inputs: Mapping[str, xr.DataArray], shocks: Iterable[str]) -> None:
        """Count the copies that checks make of the data, and of shocks that omit some labels."""
        if self.grid.is_lazy:
            return
        n_baselines = self.grid.count(dim for name in self.model.data for dim in inputs[name].dims)
        n_bytes = n_baselines * sum(map(self._bytes_of, self.model.data))
        for name in shocks:
            shock, labels = inputs[name], self.model.labels
            sizes = {dim: len(labels[dim]) for dim in shock.dims if dim in labels}
            if any(shock.sizes[dim] < size for dim, size in sizes.items()):
                n_bytes += 8 * math.prod(sizes.values()) * self.grid.count(shock.dims)
        self._require(n_bytes)

    def require_for_results(self, baselines: Field, shocks: Mapping[str, Field]) -> None:
        """Count the baselines and the shocks that a result by pair records."""
        if self.grid.is_lazy or "X_prime" not in self.results:
            return
        by_route = self._bytes_of("flows")
        n_bytes = self.grid.count(baselines.dims) * sum(map(self._bytes_of, self.model.data))
        if "tariff" in self.model.data and "tariff_change" not in shocks:
            n_bytes += by_route * self.grid.count(baselines.dims)  # as the new rates
        for name in PAIR_SHOCKS.keys() & shocks.keys():
            n_bytes += by_route * self.grid.count(shocks[name].dims)
            if BY_SHOCK[name].rate:  # the new rates are recorded too
                n_bytes += by_route * self.grid.count((*shocks[name].dims, *baselines.dims))
        self._require(n_bytes)

    def _require(self, other_bytes: int) -> None:
        n_bytes = _OVERHEAD * self.problem_bytes * self.grid.count(self.grid.dims) + other_bytes
        can_shrink = "X_prime" in self.results and not self.options.is_rebase
        self.grid.require_room(n_bytes, "The results", *([_WITHOUT_PAIRS] if can_shrink else []))

    def _bytes_of(self, name: str) -> int:
        return 8 * math.prod(len(self.model.labels[dim]) for dim in self.model.axes[name])
