"""What the solvers take and give: a stack of problems, and a stack of solutions.

After the row come the axes (sector, exporter, importer), (sector, location) or (location).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xgravity.models.linked.features import FeatureResults
from xgravity.models.linked.hats import Hats, SectorHats
from xgravity.models.outputs import shared_outputs
from xgravity.models.shocks import RouteShock
from xgravity.numerics.arrays import Floats, Integers, Mask


class Baselines(NamedTuple):
    """Flows, tariffs and their sums. Absent locations are NaN, except in ``tariff``."""

    X: Floats
    tariff: Floats
    sector_Y: Floats
    sector_E: Floats  # tariffs included
    Y: Floats
    E: Floats
    D: Floats  # deficits
    revenue: Floats
    exports: Floats
    imports: Floats
    domestic: Floats


class Production(NamedTuple):
    """Shares of costs and of final spending. Absent locations are NaN only in the last two."""

    gamma: Floats  # (row, location, input, sector); the last two axes are empty without inputs
    zeta: Floats  # of value added; 1 where nothing is made
    alpha: Floats
    value_added: Floats
    spending: Floats


class Shocks(NamedTuple):
    """Distinct shocks, one row each. One that is alike in all sectors has a sector axis of 1."""

    partial: RouteShock
    tau_hat: RouteShock
    tariff_change: RouteShock
    a_hat: Floats
    l_hat: Floats
    xi_hat: Floats
    is_embargo: Mask  # whether buyers may do without small purchases that lose every source


class Rows(NamedTuple):
    """For each problem, its row in each stack: nothing is broadcast."""

    baseline: Integers
    production: Integers
    theta: Integers
    partial: Integers
    tau_hat: Integers
    tariff_change: Integers
    a_hat: Integers
    l_hat: Integers
    xi_hat: Integers
    is_embargo: Integers


class Problems(NamedTuple):
    """Independent problems over one list of locations and one of sectors."""

    baselines: Baselines
    production: Production
    theta: Floats  # (row, sector)
    shocks: Shocks
    rows: Rows
    deficits: int  # a `Deficits`
    features: Any = None  # `Features`, which need the general solver


class Solutions(NamedTuple):
    """Results by problem. Without bilateral results, ``X_hat`` and ``X_prime`` have no rows."""

    hats: Floats  # field of `Hats`, problem, location
    sector_hats: Floats  # field of `SectorHats`, problem, sector, location
    forgone: Floats  # (problem, sector, location) if any is an embargo: the share of purchases lost
    features: Any  # `FeatureResults`, or None
    X_hat: Floats
    X_prime: Floats
    Xi_hat: Floats
    n_iter: NDArray[np.int64]
    crit: Floats
    residual: Floats
    status: NDArray[np.int8]

    @classmethod
    def allocate(cls, problems: Problems, status: NDArray[np.int8], bilateral: bool) -> "Solutions":
        n_problems, (n_sectors, n) = len(status), problems.baselines.sector_Y.shape[1:]
        hats = np.empty((len(Hats._fields), n_problems, n))
        sector_hats = np.empty((len(SectorHats._fields), n_problems, n_sectors, n))
        forgone = np.zeros((n_problems if problems.shocks.is_embargo.any() else 0, n_sectors, n))
        forgone += 0.0 * problems.baselines.Y[problems.rows.baseline[: len(forgone)], None]
        features = problems.features and FeatureResults.allocate(
            problems.features, status, (n_sectors, n), bilateral
        )
        shared = shared_outputs(status, (n_sectors, n, n), bilateral)
        return cls(hats, sector_hats, forgone, features, **shared)

    def blank(self, problems: int | Mask) -> None:
        """Set the results of some problems to NaN."""
        self.hats[:, problems] = self.sector_hats[:, problems] = np.nan
        for values in (self.X_hat, self.X_prime, self.forgone, *(self.features or ())):
            if len(values):
                values[problems] = np.nan

    def by_name(self) -> dict[str, np.ndarray]:
        """Return every result, with the problem as its first axis."""
        named = dict(zip(Hats._fields, self.hats, strict=True))
        named |= dict(zip(SectorHats._fields, self.sector_hats, strict=True))
        named |= self.features._asdict() if self.features else {}
        return named | {name: getattr(self, name) for name in ("forgone", *self._fields[4:])}
