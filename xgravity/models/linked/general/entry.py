"""What `batch` needs to run the general solver."""

from xgravity.models import deficits, stages
from xgravity.models.inlining import compile_all, inline
from xgravity.models.linked import conditions, equations, hats, loading, reporting, routes, starting
from xgravity.models.linked.general.solving import solve_batch
from xgravity.models.linked.general.workspace import allocate
from xgravity.models.linked.problems import Problems
from xgravity.numerics import means, packed_products
from xgravity.numerics.arrays import Integers

__all__ = ["allocate", "baseline_of", "cells", "packed_products", "solve_batch"]

inline(means.term, means.power, means.log_mean, means.soft_log, means.soft_exp)
inline(routes.carbon_charges, routes.route_prices, routes.route_demand, routes.shipments)
inline(routes.log_weight, loading.line_of, loading.touches)
inline(hats.by_sector, conditions.overspent, deficits.part_way, equations.budget)
inline(stages.position, stages.strain_of, stages.next_stride)
compile_all(hats, routes, equations, conditions, loading, starting, reporting)


def baseline_of(problems: Problems) -> Integers:
    """Number the problems so that those which can share their slopes are alike."""
    return problems.rows.production


def cells(problems: Problems) -> int:
    """Estimate the work of one problem, in cells of a matrix."""
    n_sectors, n = problems.baselines.sector_Y.shape[1:]
    return n_sectors * (n + 16) ** 2 + problems.features.sourcing[0].size
