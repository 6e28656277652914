"""What the solvers take and give: a stack of problems, and a stack of solutions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xgravity.models.gravity.equations import Hats
from xgravity.models.outputs import shared_outputs
from xgravity.models.shocks import RouteShock
from xgravity.numerics.arrays import Floats, Integers, Mask


class Baselines(NamedTuple):
    """Flow matrices and their margins, one row a matrix. Absent locations are NaN."""

    X: Floats
    Y: Floats
    E: Floats
    D: Floats  # deficits
    E_over_Y: Floats
    exports: Floats
    imports: Floats


class Shocks(NamedTuple):
    """Distinct shocks, one row each."""

    partial: RouteShock
    tau_hat: RouteShock
    c_hat: Floats
    l_hat: Floats  # NaN where it is unknown, and welfare with it
    xi_hat: Floats


class Rows(NamedTuple):
    """For each problem, its row of the baselines and of each shock: nothing is broadcast."""

    baseline: Integers
    partial: Integers
    tau_hat: Integers
    c_hat: Integers
    l_hat: Integers
    xi_hat: Integers


class Problems(NamedTuple):
    """Independent problems over one list of locations."""

    baselines: Baselines
    shocks: Shocks
    rows: Rows
    theta: Floats
    psi: Floats
    deficits: int  # a `Deficits`
    fixed_income: bool  # conditional general equilibrium


class Solutions(NamedTuple):
    """Results by problem. Without bilateral results, ``X_hat`` and ``X_prime`` have no rows."""

    hats: Floats  # field of `Hats`, problem, location
    X_hat: Floats
    X_prime: Floats
    Xi_hat: Floats
    n_iter: NDArray[np.int64]
    crit: Floats
    residual: Floats
    status: NDArray[np.int8]

    @classmethod
    def allocate(cls, problems: Problems, status: NDArray[np.int8], bilateral: bool) -> "Solutions":
        """Make room for results. One slab for all hats costs far fewer page faults than many."""
        n_problems, n_locations = len(status), problems.baselines.Y.shape[1]
        hats = np.empty((len(Hats._fields), n_problems, n_locations))
        return cls(hats, **shared_outputs(status, problems.baselines.X.shape[1:], bilateral))

    def blank(self, problems: int | Mask) -> None:
        """Set the results of some problems to NaN."""
        self.hats[:, problems] = np.nan
        if len(self.X_hat):
            self.X_hat[problems] = self.X_prime[problems] = np.nan

    def by_name(self) -> dict[str, np.ndarray]:
        """Every result, with the problem as its first axis."""
        named = dict(zip(Hats._fields, self.hats, strict=True))
        return named | {name: getattr(self, name) for name in self._fields[1:]}
