"""A checksum of each baseline that a result was solved on, so that they can be told apart.

It rides in the ``encoding`` of the coordinates ``theta`` and ``psi``. Every selection from a
result carries one of them, nothing prints it, and unlike an attribute it can be lazy.
"""

import math
import zlib
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.inputs.arguments import share_labels
from xgravity.labelled.execution.grid import Field, Grid, Place
from xgravity.labelled.models.base import Model
from xgravity.numerics.arrays import Floats
from xgravity.schema.parameters import ELASTICITIES

NAME = "baseline_checksum"


@dataclass(frozen=True, eq=False)
class Checksum:
    values: xr.Variable  # over the dims that the baseline varies by
    labels: Mapping[Hashable, pd.Index]  # on those of them that have any
    selected: frozenset[Hashable]  # the dims on which the baseline had a single label

    def __deepcopy__(self, memo: object) -> "Checksum":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave lazy values out, so that a computed result does not pickle its tasks."""
        if self.values.chunks is not None:
            return type(None), ()
        return Checksum, (self.values, self.labels, self.selected)


def sums(
    model: Model, grid: Grid, inputs: Mapping[str, xr.DataArray], fields: Mapping[str, Field]
) -> Field:
    """Work out checksums, lazily if the grid is lazy. The order of labels does not matter."""
    weights = {
        name: [_weights(dim, _labels(array, dim)) for dim in model.axes[name]]
        for name, array in _summed(model, inputs).items()
    }
    return grid.apply(partial(_checksum, weights), **{name: fields[name] for name in weights})


def labelled(
    model: Model, grid: Grid, inputs: Mapping[str, xr.DataArray], outcome: Field
) -> Checksum:
    """Give the `sums` the labels by which a selection from the result can find its own."""
    named = {name for array in _summed(model, inputs).values() for name in array.coords}
    return Checksum(
        grid.variable(NAME, outcome),
        {dim: grid.indexes[dim].to_pandas_index() for dim in outcome.dims if dim in grid.indexes},
        frozenset(named.difference(model.core, grid.dims)),
    )


def _summed(model: Model, inputs: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    arrays = {name: inputs[name] for name in model.data}
    for name in ("theta", *model.assumptions):
        if set(model.axes[name]) & set(inputs[name].dims):
            arrays[name] = inputs[name]  # A selection by location does not carry it.
    return arrays


def of_inputs(model: Model, theta: xr.DataArray) -> xr.Variable:
    """Measure data again, outside a call. ``theta`` is a result's, so its labels fit."""
    given = {"theta": theta, **model.assumptions}
    by_sector = {name: a for name, a in given.items() if set(model.axes[name]) & set(a.dims)}
    inputs = share_labels(model.data | by_sector, model.core)
    grid = model.grid(inputs, 0)
    fields = {name: grid.field(array, model.axes[name]) for name, array in inputs.items()}
    return grid.variable(NAME, sums(model, grid, given | inputs, fields))


def attach(result: xr.Dataset, checksum: Checksum) -> None:
    for carrier in carriers(result):
        carrier.encoding[NAME] = checksum


def carriers(result: xr.Dataset) -> list[xr.Variable]:
    """List the coordinates in whose encoding things ride."""
    variables = result.variables
    return [variables[name] for name in ELASTICITIES if name in variables]


def checksum_of(result: xr.Dataset) -> Checksum | None:
    """Return the checksums of the problems left in a selection, if they can still be told."""
    riders = (each.encoding.get(NAME) for each in carriers(result))
    if not (whole := next(filter(None, riders), None)):
        return None
    with suppress(KeyError):
        at = {dim: _positions(whole, result, dim) for dim in whole.values.dims}
        if (values := _as_lazy_as(result, whole.values.isel(at))) is None:
            return None
        labels = {dim: result.get_index(dim) for dim in values.dims if dim in whole.labels}
        return Checksum(values, labels, whole.selected.union(at).difference(values.dims))
    return None


def _as_lazy_as(result: xr.Dataset, values: xr.Variable) -> xr.Variable | None:
    lazy = (each.data for each in result.variables.values() if each.chunks is not None)
    if values.chunks is None or any(values.data.dask.layers.keys() & x.dask.layers for x in lazy):
        return values
    # The result has been computed already, and its inputs may be gone by now.
    with suppress(Exception):
        return values.compute()
    return None


def _positions(checksum: Checksum, result: xr.Dataset, dim: Hashable) -> Any:
    size = checksum.values.sizes[dim]
    if dim in checksum.labels and dim in result.coords:
        own = result[dim].to_numpy()
        at = checksum.labels[dim].get_indexer(np.atleast_1d(own))
        if (at >= 0).all() and result[dim].dims in ((), (dim,)):
            in_order = np.array_equal(at, np.arange(size))
            return at[0] if own.ndim == 0 else slice(None) if in_order else at
    elif dim not in checksum.labels and result.sizes.get(dim) == size:
        return slice(None)
    if size == 1 and result.sizes.get(dim, 1) == 1:
        return slice(None) if dim in result.dims else 0
    raise KeyError(dim)


def _labels(array: xr.DataArray, dim: str) -> tuple[str, ...]:
    labels = array.get_index(dim).to_numpy().tolist() if dim in array.dims else [None]
    return tuple(map(format, labels))


@lru_cache(maxsize=32)
def _weights(dim: str, labels: tuple[str, ...]) -> Floats:
    """Give each label a weight between 1 and 2. Archives keep checksums, so never change this."""
    hashes = [zlib.crc32(f"{dim} {label}".encode(errors="replace")) for label in labels]
    return 1 + np.array(hashes) / 2**32


def _checksum(
    weights: Mapping[str, Sequence[Floats]], place: Place, **arrays: np.ndarray
) -> dict[str, Floats]:
    """Take sums rather than a hash, so that baselines which differ by rounding still agree."""
    with np.errstate(all="ignore"):  # invalid values are reported elsewhere
        factors = (1 + _weighted_sum(arrays[name], weights[name]) for name in weights)
        return {NAME: np.asarray(math.prod(factors))}


def _weighted_sum(values: np.ndarray, weights: Sequence[Floats]) -> Floats:
    """Sum over the last axes, with missing values as zero."""
    values = np.asarray(values, float)
    total = np.einsum("...i,i", values, weights[-1])
    if np.isnan(total).any():
        total = np.einsum("...i,i", np.where(np.isnan(values), 0.0, values), weights[-1])
    for along in reversed(weights[:-1]):
        total = np.einsum("...i,i", total, along)
    return total
