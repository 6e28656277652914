"""What the full model takes and gives beyond tariffs and constant shares.

As in `problems`, each array is a stack of distinct rows, and each problem points at its own.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xgravity.models.shocks import RouteShock
from xgravity.numerics.arrays import Floats, Integers


class FeatureRows(NamedTuple):
    """For each problem, its row in each stack of `Features`."""

    export_tax: Integers
    sourcing: Integers
    emissions: Integers
    sector_mobility: Integers
    value_added_elasticity: Integers
    input_elasticity: Integers
    final_elasticity: Integers
    scale_elasticity: Integers
    export_tax_change: Integers
    carbon_price: Integers
    carbon_border: Integers
    carbon_rebate: Integers
    coalition: Integers


class Features(NamedTuple):
    """Data, parameters and shocks. A stack that is not given has one row, which is empty.

    Values at absent locations are never used, and may be NaN. The others must be valid.
    """

    export_tax: Floats  # (row, sector, exporter, importer)
    sourcing: Floats  # as `baselines.sourcing` gives it
    emissions: Floats  # (row, sector, location)
    sector_mobility: Floats  # (row,), like the next three, which are never empty
    value_added_elasticity: Floats
    input_elasticity: Floats
    final_elasticity: Floats
    scale_elasticity: Floats  # (row, sector)
    export_tax_change: RouteShock
    carbon_price: Floats  # (row, sector, location), like the next two
    carbon_border: Floats  # 1 where the location charges its imports what they still owe
    carbon_rebate: Floats  # 1 where its exports pay no more than their destination's price
    coalition: Integers  # (row, location): equal numbers share a burden, and -1 shares none
    rows: FeatureRows
    reports_uses: bool  # whether to give `inputs_prime` and `final_prime`, or `uses_prime`

    @classmethod
    def of(
        cls, n_problems: int, reports_uses: bool = False, **given: tuple[Any, Integers]
    ) -> "Features":
        """Fill in neutral values. Each feature is given as its stack and each problem's row."""
        first = np.zeros(n_problems, np.intp)
        stacks = {name: (stack, first) for name, stack in _neutral_stacks().items()} | given
        values = {name: _in_one_type(name, stack) for name, (stack, _) in stacks.items()}
        rows = FeatureRows(**{name: np.asarray(at, np.intp) for name, (_, at) in stacks.items()})
        return cls(**values, rows=rows, reports_uses=reports_uses)


def _neutral_stacks() -> dict[str, Any]:
    by_sector = ("emissions", "carbon_price", "carbon_border", "carbon_rebate")
    elasticities = ("value_added_elasticity", "input_elasticity", "final_elasticity")
    return {
        **dict.fromkeys(by_sector, np.empty((1, 0, 0))),
        **dict.fromkeys(elasticities, np.ones(1)),
        "export_tax": np.empty((1, 0, 0, 0)),
        "sourcing": np.empty((1, 0, 0, 0, 0)),
        "sector_mobility": np.full(1, np.inf),
        "scale_elasticity": np.empty((1, 0)),
        "export_tax_change": RouteShock.not_given(),
        "coalition": np.empty((1, 0), np.intp),
    }


def _in_one_type(name: str, stack: Any) -> Any:
    """Convert a stack to the one type for which the general solver is compiled."""
    if isinstance(stack, RouteShock):
        return stack
    return np.asarray(stack, np.intp if name == "coalition" else float)


class FeatureResults(NamedTuple):
    """Results by problem. One that is not wanted has no rows, and all are NaN where not solved."""

    export_tax_revenue_prime: Floats  # (problem, location), like the next two
    carbon_revenue_prime: Floats
    transfer: Floats  # as received
    sector_wage_hat: Floats  # (problem, sector, location), like the next
    emissions_prime: Floats
    carbon_charge_prime: Floats  # like X_prime: the charge at the origin over the producer's price
    inputs_prime: Floats  # (problem, location, input, sector), tariffs included, like the next two
    final_prime: Floats  # (problem, sector, location)
    uses_prime: Floats  # (problem, sector, exporter, importer, use)

    @classmethod
    def allocate(
        cls, features: Features, status: NDArray[np.int8], sizes: tuple[int, int], bilateral: bool
    ) -> "FeatureResults":
        """Make room for problems of ``sizes``, which are the numbers of sectors and locations."""
        n_sectors, n = sizes

        def room(is_wanted: bool, *shape: int) -> Floats:
            return np.empty((len(status) if is_wanted else 0, *shape))

        by_use, has_carbon = features.sourcing.size > 0, features.carbon_price.size > 0
        return cls(
            export_tax_revenue_prime=room(True, n),
            carbon_revenue_prime=room(True, n),
            transfer=room(True, n),
            sector_wage_hat=room(True, n_sectors, n),
            emissions_prime=room(True, n_sectors, n),
            carbon_charge_prime=room(bilateral and has_carbon, n_sectors, n, n),
            inputs_prime=room(features.reports_uses and not by_use, n, n_sectors, n_sectors),
            final_prime=room(features.reports_uses and not by_use, n_sectors, n),
            uses_prime=room(features.reports_uses and by_use, n_sectors, n, n, n_sectors + 1),
        )
