"""Run functions over the grid of problems: at once in memory, or lazily chunk by chunk."""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs import chunking
from xgravity.inputs.labels import listing, naming, show, sizes_of
from xgravity.schema.dims import DESCRIPTION, DESCRIPTION_ATTRS, problem_dims
from xgravity.schema.parameters import PARAMETERS
from xgravity.schema.variables import variable_attrs

Array = tuple[tuple[Hashable, ...], Any]  # dims and data, as a Dataset takes them


class Field(NamedTuple):
    """An array or a function's outcome over some dims. A lazy outcome has one object a chunk."""

    dims: tuple[Hashable, ...]
    data: Any
    is_array: bool
    is_kept: bool = False  # for later calls, so that no result may share its memory


@dataclass(frozen=True)
class Place:
    """The part of the grid that a function is working on, for its messages."""

    dims: tuple[Hashable, ...]
    labels: Mapping[Hashable, Sequence[Any]]
    fixed: Mapping[Hashable, Any]  # labels that were selected before the call
    sizes: Mapping[Hashable, int]

    @property
    def caveat(self) -> str:
        """Say so if a count covers only the chunk at hand."""
        whole = all(len(labels) == self.sizes[dim] for dim, labels in self.labels.items())
        return "" if whole else " Other chunks may hold more."

    def name(self, index: Sequence[Any]) -> str:
        """Name a problem by its position on each dim of the grid."""
        at = dict(zip(self.dims, index, strict=False))
        return naming({**self.fixed, **{d: labels[at[d]] for d, labels in self.labels.items()}})

    def spans(self, mask: np.ndarray, without: Collection[int] = ()) -> str:
        """Name the labels at which a mask over the grid holds, except on some axes."""
        phrases = [f"{dim} {show(label)}" for dim, label in self.fixed.items() if dim == "year"]
        for axis, dim in enumerate(self.dims):
            if dim in self.labels and (axis not in without or self._is_one_year(dim)):
                at = np.flatnonzero(np.moveaxis(mask, axis, 0).reshape(mask.shape[axis], -1).any(1))
                phrases.append(f"{dim} {listing(self.labels[dim][i] for i in at.tolist())}")
        return f" in {' and '.join(phrases)}" if phrases else ""

    def _is_one_year(self, dim: Hashable) -> bool:
        return dim == "year" and len(self.labels[dim]) == 1


class Grid:
    """The dims of all problems. It is lazy if any of its arrays is."""

    def __init__(
        self,
        arrays: Sequence[xr.DataArray],
        core: Mapping[str, int],
        hidden: Collection[str],
        names: Collection[str],
        problem_bytes: int,
    ) -> None:
        """Lay out problems sized by ``core``. Results lack ``hidden``, and take ``names``."""
        sizes = sizes_of(arrays)
        self._core, self._hidden = core, hidden
        self.dims = problem_dims(sizes, tuple(core))
        if taken := [dim for dim in self.dims if dim in names]:
            raise InputError(f"The dim {taken[0]!r} has the name of a result. Rename it.")
        self.sizes = {dim: sizes[dim] for dim in self.dims}
        self.coords, self.indexes = _merge_coords(arrays, self.dims, {*core, *names})
        self.is_lazy = any(map(chunking.is_lazy, arrays))
        self._chunks = chunking.plan(self.sizes, arrays, problem_bytes) if self.is_lazy else {}
        self._fixed = {
            name: coord.values[()]
            for name, coord in self.coords.items()
            if coord.ndim == 0 and not chunking.is_lazy(coord)
        }

    def count(self, dims: Iterable[Hashable]) -> int:
        """Count the problems that these dims span. Core dims among them do not count."""
        return math.prod(self.sizes.get(dim, 1) for dim in set(dims))

    def require_room(self, n_bytes: float, what: str, *remedies: str | Remedy) -> None:
        """Refuse work that cannot fit in memory, unless it is lazy and so goes chunk by chunk."""
        if not self.is_lazy:
            chunking.require_room(int(n_bytes), what, *remedies, chunking.GO_LAZY)

    def field(self, array: xr.DataArray, core: tuple[str, ...]) -> Field:
        """Give an array an axis for each of these core dims, of length 1 if it lacks the dim."""
        own = array.dims
        dims = tuple(dim for dim in self.dims if dim in own)
        order = [own.index(dim) for dim in dims + core if dim in own]
        data = array.data if order == sorted(order) else array.data.transpose(order)
        if len(order) < len(dims + core):
            data = data[tuple(slice(None) if dim in own else None for dim in dims + core)]
        if self.is_lazy:
            data = chunking.chunked(
                data, (*(self._chunks[dim] for dim in dims), *(-1 for _ in core))
            )
        return Field(dims + core, data, is_array=True)

    def apply(self, function: Callable[..., Any], **fields: Field) -> Field:
        """Call ``function(place, **fields)``. Arrays get an axis for every dim of the grid."""
        dims = tuple(dim for dim in self.dims if any(dim in f.dims for f in fields.values()))
        layout = {name: field.dims if field.is_array else None for name, field in fields.items()}
        call = partial(_call, function, Place(self.dims, {}, self._fixed, self.sizes), dims, layout)
        labels = [self._labels(dim) for dim in dims]
        if not self.is_lazy:
            try:
                outcome = call(*labels, *(f.data for f in fields.values()))
            except MemoryError:  # the estimates of `require_room` can fall short
                raise chunking.OutOfMemoryError("The memory ran out.", chunking.GO_LAZY) from None
            return Field(dims, outcome, is_array=False)

        arguments: list[Any] = []
        for dim, index in zip(dims, labels, strict=True):
            arguments += [chunking.chunked(index.to_numpy(object), (self._chunks[dim],)), (dim,)]
        for name, field in fields.items():
            # Shocks may name fewer locations than the flows, so each has core dims of its own.
            own_dims = tuple(f"{name}:{dim}" if dim in self._core else dim for dim in field.dims)
            arguments += [field.data, own_dims]
        label = getattr(function, "func", function).__name__.strip("_")
        return Field(dims, _blockwise(call, label, dims, object, arguments), is_array=False)

    def positions(self, dim: Hashable) -> Field:
        """Number the problems along a dim, so that a block can tell where it stands."""
        data = np.arange(self.sizes[dim])
        if self.is_lazy:
            data = chunking.chunked(data, (self._chunks[dim],))
        return Field((dim,), data, is_array=True)

    def constant(self, value: Any) -> Field:
        """Share one object among all blocks. In a graph it is stored once, under its token."""
        if self.is_lazy:
            from dask.base import tokenize
            from dask.delayed import delayed

            value = _as_chunk(delayed(value, name=f"constant-{tokenize(value)}", traverse=False))
        return Field((), value, is_array=False)

    def checked(self, check: Callable[..., Any], constant: Field, *arguments: Any) -> Field:
        """Pass a constant through a check: now or, in a lazy grid, before any block."""
        if not self.is_lazy:
            return constant._replace(data=check(constant.data, *arguments))
        from dask.delayed import delayed

        value = constant.data.to_delayed(optimize_graph=False).item()
        return constant._replace(data=_as_chunk(delayed(check, pure=True)(value, *arguments)))

    def variable(self, name: str, outcome: Field, core: tuple[str, ...] = ()) -> xr.Variable:
        return xr.Variable(*self.array(name, outcome, core), variable_attrs(name))

    def array(
        self, name: str, outcome: Field, core: tuple[str, ...] = (), dtype: Any = float
    ) -> Array:
        """Take the entry ``name`` of an outcome, whose leading axes are those of the grid."""
        unused, core = _shown(self.dims, outcome.dims, core, tuple(self._hidden))
        if self.is_lazy:
            new_axes = {dim: self._core[dim] for dim in core}
            take = partial(_take, name, unused)
            arguments = [outcome.data, outcome.dims]
            data = _blockwise(take, name, outcome.dims + core, dtype, arguments, new_axes)
        else:
            data = outcome.data[name].squeeze(unused)
            data = data.copy() if outcome.is_kept else data
        return outcome.dims + core, data

    def _labels(self, dim: Hashable) -> pd.Index:
        if dim in self.indexes:
            return self.indexes[dim].to_pandas_index()
        return pd.RangeIndex(self.sizes[dim])


@lru_cache(maxsize=256)
def _shown(
    dims: tuple[Hashable, ...],
    own: tuple[Hashable, ...],
    core: tuple[str, ...],
    hidden: tuple[str, ...],
) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """Return the axes of an outcome that a result leaves out, and the core dims that it keeps."""
    unused = tuple(axis for axis, dim in enumerate(dims) if dim not in own)
    unused += tuple(len(dims) + at for at, dim in enumerate(core) if dim in hidden)
    return unused, tuple(dim for dim in core if dim not in hidden)


def _merge_coords(
    arrays: Sequence[xr.DataArray], dims: tuple[Hashable, ...], reserved: set[str]
) -> tuple[dict[Hashable, xr.Variable], dict[Hashable, Any]]:
    """Gather the problems' coordinates. Of two with one name, the first array's is kept."""
    variables: dict[Hashable, xr.Variable] = {}
    indexes: dict[Hashable, Any] = {}
    for array in arrays:
        for name, coord in array.coords.variables.items():
            shadowed = (name in dims or name in PARAMETERS) and coord.dims != (name,)
            # Data that came from a result must not bring the words of its rules along.
            shadowed |= name == DESCRIPTION and DESCRIPTION_ATTRS.items() <= coord.attrs.items()
            if not (name in variables or shadowed or reserved.intersection((name, *coord.dims))):
                variables[name] = coord
                if name in array.xindexes:
                    indexes[name] = array.xindexes[name]
    return variables, indexes


def _as_chunk(value: Any) -> Any:
    import dask.array as da

    return da.from_delayed(value, (), object, meta=np.empty((), object))


def _call(
    function: Callable[..., Any],
    place: Place,
    dims: tuple[Hashable, ...],
    layout: dict[str, tuple[Hashable, ...] | None],
    *values: Any,
) -> Any:
    labels = dict(zip(dims, values, strict=False))
    arguments = {}
    for (name, has), value in zip(layout.items(), values[len(dims) :], strict=True):
        lacking = [] if has is None else [at for at, d in enumerate(place.dims) if d not in has]
        arguments[name] = np.expand_dims(value, tuple(lacking)) if lacking else value
    return function(Place(place.dims, labels, place.fixed, place.sizes), **arguments)


def _take(name: str, unused: tuple[int, ...], outcome: Any) -> np.ndarray:
    values = outcome[name].squeeze(unused)
    # A view would keep all the results of its chunk in memory.
    is_part = values.base is not None and values.nbytes < values.base.nbytes
    return values.copy() if is_part else values


def _blockwise(
    function: Callable[..., Any],
    label: str,
    dims: tuple[Hashable, ...],
    dtype: Any,
    arguments: list[Any],
    new_axes: dict[str, int] | None = None,
) -> Any:
    import dask.array as da

    return da.blockwise(
        function,
        dims,
        *arguments,
        token=label,
        meta=np.empty((0,) * len(dims), dtype),
        new_axes=new_axes,
        concatenate=True,
        align_arrays=False,
    )
