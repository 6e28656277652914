"""What a model tells the labelled layer, which never asks which model it has."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

import pandas as pd
import xarray as xr

from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.flows import CheckedFlows
from xgravity.labelled.checks.shocks import Shock
from xgravity.labelled.execution.batches import Batch
from xgravity.labelled.execution.grid import Array, Field, Grid, Place
from xgravity.labelled.execution.options import Options
from xgravity.models.batch import Solver
from xgravity.models.shocks import RouteShock
from xgravity.numerics.arrays import Floats, Mask
from xgravity.schema.dims import PAIR, USE
from xgravity.schema.variables import VARIABLES

Dims = tuple[str, ...]

_OF_FEATURES = frozenset(name for name, row in VARIABLES["linked"].items() if row.since == 3)


class BatchInputs(NamedTuple):
    """What a batch's problems are made of. Leading axes are the batch's, or of length 1."""

    batch: Batch
    measured: Mapping[str, Any]  # of the whole block, so `batch.rows` points into them
    parameters: Mapping[str, Floats]
    shocks: Mapping[str, Shock]  # by location
    routes: Mapping[str, RouteShock]
    is_embargo: Mask | None
    wanted: Collection[str]  # the names of the results

    def stacks(self, names: Iterable[str], arrays: Mapping[str, Any]) -> tuple[list, list]:
        """Stack these shocks, which are by route unless among ``arrays``, and point at rows."""
        batch = self.batch
        stacks = [
            batch.stack(arrays[name])
            if name in arrays
            else batch.stack_routes(self.routes.get(name))
            for name in names
        ]
        return [stack for stack, _ in stacks], [rows for _, rows in stacks]


class Model(ABC):
    """A user's flows or baseline, and how problems are made of them."""

    name: ClassVar[str]
    solver: ClassVar[Solver]
    core: Dims  # the dims that lie within one problem
    axes: ClassVar[Mapping[str, Dims]]  # the core dims of the data, elasticities and shocks
    solved: ClassVar[Mapping[str, Dims]]  # those of the results that the solver gives
    names: ClassVar[Collection[str]]  # of all results

    data: dict[str, xr.DataArray]
    assumptions: Mapping[str, xr.DataArray] = MappingProxyType({})  # parameters that the data carry
    features: Collection[str] = ()  # what takes the data beyond the equations of the first releases
    labels: dict[str, pd.Index]  # on each core dim
    hidden: Dims = ()  # core dims of one label, which neither the data nor the results have

    def grid(
        self, inputs: Mapping[str, xr.DataArray], problem_bytes: int, results: Collection[str] = ()
    ) -> Grid:
        """Lay out the problems. No dim may have the name of a result, or of a feature in play."""
        sizes = {dim: len(self.labels[dim]) for dim in self.core}
        taken = self.names if _OF_FEATURES.isdisjoint(results) else _OF_FEATURES.union(self.names)
        return Grid(list(inputs.values()), sizes, self.hidden, taken, problem_bytes)

    def results(self, shocks: Collection[str], options: Options) -> dict[str, Dims]:
        """Name what the solver is to give for these shocks, with the core dims of each."""
        solved = self.solved.items()
        return {name: dims for name, dims in solved if options.bilateral or PAIR[0] not in dims}

    def has_features(self, shocks: Collection[str]) -> bool:
        """Tell whether the equations go beyond those of the first releases."""
        return False

    def checks(self, raises: bool) -> Checks:
        sectors = None if "sector" in self.hidden else self.labels.get("sector")
        return Checks(self.labels["location"], sectors, raises)

    def coords(
        self, by_pair: bool = True, by_input: bool = False
    ) -> dict[Hashable, pd.Index | xr.Variable]:
        """List the labels of results. A sector that was selected from the data stays a scalar."""
        coords: dict[Hashable, pd.Index | xr.Variable] = {}
        for dim in self.core:
            labels = self.labels[dim].to_flat_index()
            is_wanted = (
                by_pair if dim in PAIR + USE else dim != "input" or (by_input and not self.hidden)
            )
            if is_wanted and labels[0] is not None:
                is_hidden = dim in self.hidden
                coords[dim] = xr.Variable(dim, labels.to_numpy())[0] if is_hidden else labels
        return coords

    @abstractmethod
    def admit(self, shocks: Collection[str], options: Options) -> None:
        """Refuse the shocks and options that have no meaning in this model."""

    @abstractmethod
    def measure(
        self, grid: Grid, fields: Mapping[str, Field], options: Options, checks: Checks
    ) -> dict[str, Field]:
        """Check the data. Each outcome has a ``status``, and ``flows`` is a `CheckedFlows`."""

    @staticmethod
    def review(
        place: Place, flows: CheckedFlows, shocks: Mapping[str, Shock], checks: Checks
    ) -> Mask | bool:
        """Find the problems whose shocks are valid in themselves, but not on their baseline."""
        return False

    @staticmethod
    def review_batch(place: Place, given: BatchInputs, checks: Checks) -> Mask | bool:
        """Tell which problems are invalid, now that their rules are resolved."""
        return False

    @staticmethod
    def finish(
        place: Place, given: BatchInputs, results: dict[str, Any], checks: Checks
    ) -> dict[str, Any]:
        """Complete a batch's results, and announce what the solver had to assume."""
        return results

    @staticmethod
    @abstractmethod
    def stack(given: BatchInputs, options: Options) -> Any:
        """Make the solver's Problems. It is static, so that no dask task holds the user's data."""

    @abstractmethod
    def record(
        self,
        grid: Grid,
        measured: Mapping[str, Field],
        shocks: Mapping[str, Field],
        solved: Collection[str],
    ) -> dict[str, Array]:
        """Give the results that need no solving and go with the ``solved`` ones."""

    @abstractmethod
    def moved_to(self, result: xr.Dataset) -> Any:
        """Return a result's equilibrium, in the form of the data."""
