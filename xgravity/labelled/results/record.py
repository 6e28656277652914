"""What a result of Changes was solved from, kept so that its archive can hold the study.

Like the checksum, it rides in the ``encoding`` of ``theta`` and ``psi``. It refers to the data
without copying them, and so it outlives any selection, arithmetic or change to those data.
`save` therefore asks `Record.data` and `Likeness.require` whether it is still true.
"""

import warnings
import zlib
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xgravity.errors import DataWarning, InputError
from xgravity.inputs.chunking import is_lazy
from xgravity.inputs.labels import listing, show
from xgravity.labelled.execution.options import Options
from xgravity.labelled.models.base import Model
from xgravity.labelled.results import checksum
from xgravity.schema.parameters import ELASTICITIES

NAME = "study"

# Every problem has it, and it depends on all the inputs.
WITNESS = "W_hat"

_LONG_RUN = 50_000_000  # matrix cells, which take about a second

_Coords = Mapping[Hashable, tuple[tuple[Hashable, ...], Any]]  # the dims and values of each


class NoStudyError(InputError):
    """A result cannot vouch for its study. The problem is a clause that says why."""


class Rider:
    """An object in an encoding. Copies of a result share it, and pickles leave it out."""

    def __deepcopy__(self, memo: object) -> "Rider":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


class BesideArrays(Rider):
    """The mark of Changes that were solved together with arrays, which no study can state."""


@dataclass(frozen=True, eq=False)
class Likeness:
    """Enough of a whole result to know it again."""

    names: tuple[Hashable, ...]
    coords: _Coords
    sizes: Mapping[Hashable, int]  # of the witness
    welfare: Any  # the witness' hash; or its values, where they are lazy or in a file

    @classmethod
    def of(cls, result: xr.Dataset, is_in_memory: bool) -> "Likeness":
        variables, welfare = result.variables, result.variables[WITNESS]
        coords = _copied({name: variables[name] for name in result.coords})
        return cls(
            tuple([name for name in variables if name not in coords]),
            coords,
            welfare.sizes,
            _hash(welfare) if is_in_memory else welfare.copy(deep=False),
        )

    def require(self, result: xr.Dataset) -> None:
        """Refuse anything but the whole result. It may have gained variables and single labels."""
        if lost := [name for name in (*self.names, *self.coords) if name not in result.variables]:
            raise NoStudyError(f"the result that was saved lacks {listing(lost)}")
        for name, own in _variables(self.coords).items():
            now = result.variables[name]
            if set(now.dims) != set(own.dims) or not now.transpose(*own.dims).equals(own):
                raise NoStudyError(
                    f"the result was cut down, joined or relabelled, so that {show(name)} is not "
                    "as it was solved"
                )
        welfare = result.variables[WITNESS]
        added = [dim for dim, size in welfare.sizes.items() if dim not in self.sizes and size == 1]
        if dict((welfare := welfare.squeeze(added)).sizes) != dict(self.sizes):
            raise NoStudyError("the result was cut down, or joined with another")
        if result["status"].dtype.kind != "i" or not self._is_same(welfare.transpose(*self.sizes)):
            raise NoStudyError(
                f"the result was computed on or changed, so that {WITNESS} is not as it came"
            )

    def _is_same(self, welfare: xr.Variable) -> bool:
        own = self.welfare
        if isinstance(own, int):
            return _hash(welfare) == own
        if own.chunks is None:
            return bool(own.equals(welfare))
        if welfare.chunks is not None:
            return bool(own.data.name == welfare.data.name)
        # It has been computed since, and only solving again can tell. A long run tries one chunk.
        n_sectors = self.coords["sector"][1].size if "sector" in self.coords else 1
        is_long = own.size * own.sizes["location"] * n_sectors > _LONG_RUN
        at = tuple(slice(-lengths[-1] if is_long else 0, None) for lengths in own.chunks)
        try:
            return bool(np.allclose(own[at], welfare[at], 1e-9, 0, equal_nan=True))
        except Exception as error:
            raise NoStudyError(f"its lazy data can no longer be read ({error})") from error


@dataclass(frozen=True, eq=False)
class Record(Rider):
    change: Any
    options: Options
    likeness: Likeness
    source: str  # empty if it is not known
    _arrays: Mapping[Hashable, xr.Variable]  # the flows are called X here too
    _coords: _Coords
    _attrs: Mapping[Any, Any] | None  # None for flows
    _mark: Any  # the checksum of the data; or a token, if the result is lazy

    def data(self, model_of: Callable[[Any], Model]) -> xr.Dataset:
        """Return the data as they were solved on, with the flows as ``X``."""
        changed = NoStudyError("the data were changed in place between solving and saving")
        try:
            data = xr.Dataset(self._arrays, _variables(self._coords), self._attrs)
            if isinstance(self._mark, str):
                is_same = self._mark == _token(self._arrays)
            else:
                is_same = self._has_checksum(model_of, data.X if self._attrs is None else data)
        except ValueError:
            raise changed from None
        if not is_same:
            raise changed
        return data

    def _has_checksum(self, model_of: Callable[[Any], Model], data: Any) -> bool:
        coords = _variables(self.likeness.coords)
        labels = {dim: coords[dim] for dim in coords["theta"].dims if dim in coords}
        theta = xr.DataArray(coords["theta"], labels)
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            model = model_of(data)
        thetas = [theta]
        if "sector" in model.hidden:  # The result does not show whether theta named its one sector.
            thetas.append(theta.expand_dims(sector=model.labels["sector"].to_numpy()))
        sums = (checksum.of_inputs(model, one) for one in thetas)
        return any(np.allclose(now, self._mark.values, 1e-14, 0, equal_nan=True) for now in sums)


def remember(
    result: xr.Dataset, data: Any, change: Any, shocks: Mapping[str, Any], options: Options
) -> None:
    """Note on a new result what it was solved from. ``shocks`` are those that came as arrays."""
    if any(shock is not None for shock in shocks.values()):
        attach(result, BesideArrays())
        return
    coords = _copied(data.coords.variables)
    arrays: dict[Hashable, xr.Variable]
    if isinstance(data, xr.DataArray):
        arrays, attrs = {"X": data.variable}, None
    else:
        arrays = {name: values for name, values in data.variables.items() if name not in coords}
        attrs = dict(data.attrs)
    is_eager = not is_lazy(result.variables[WITNESS])
    record = Record(
        dict(change) if isinstance(change, Mapping) else change,
        options,
        Likeness.of(result, is_eager),
        str(data.encoding.get("source", "")),
        arrays,
        coords,
        attrs,
        result.variables["psi"].encoding[checksum.NAME] if is_eager else _token(arrays),
    )
    attach(result, record)


def attach(result: xr.Dataset, rider: Rider) -> None:
    for carrier in checksum.carriers(result):
        carrier.encoding[NAME] = rider


def rider_of(result: xr.Dataset) -> Rider | None:
    return next(filter(None, (each.encoding.get(NAME) for each in checksum.carriers(result))), None)


def _copied(coords: Mapping[Hashable, xr.Variable]) -> _Coords:
    """Copy the coordinates that can be changed in place, which indexes cannot.

    An elasticity is copied too. It will carry the record, and a cycle would hold on to memory.
    """
    copies = {}
    for name, coord in coords.items():
        is_shared = type(coord) is xr.IndexVariable and name not in ELASTICITIES
        copies[name] = coord.dims, coord if is_shared else coord.data.copy()
    return copies


def _variables(coords: _Coords) -> dict[Hashable, xr.Variable]:
    return {
        name: values.copy() if isinstance(values, xr.Variable) else xr.Variable(dims, values)
        for name, (dims, values) in coords.items()
    }


def _hash(values: xr.Variable) -> int:
    return zlib.crc32(np.ascontiguousarray(values.data).data)


def _token(arrays: Mapping[Any, xr.Variable]) -> str:
    from dask.base import tokenize

    return tokenize([values.data for values in arrays.values()])
