"""Set a loaded economy at its start, and deal with what closed routes take away.

NumPy and the general solver both run this.
"""

import numpy as np

from xgravity.models.linked.economy import Economy, State
from xgravity.models.linked.equations import budget, evaluate
from xgravity.models.linked.problems import Problems
from xgravity.models.linked.routes import weigh_routes
from xgravity.numerics.arrays import Floats
from xgravity.numerics.means import soft_log
from xgravity.numerics.notation import (
    each,
    if_positive,
    largest,
    packs,
    repeated,
    summed,
)
from xgravity.numerics.products import spread, sum_columns

DISPENSABLE = 1e-4  # the share of its purchases that a buyer under an embargo can do without
_ROUNDING = 1e-12
_SMALLEST = 1e-300


def start(e: Economy, x: State) -> None:
    """Set the unknowns to the baseline's, and find which users still have a source of each good."""
    users, weights, base = x.users, x.weights, e.sectors
    n_users, n_sectors, width = users.log_P.shape
    for i in packs(0, width):
        spending = e.locations.spending[i] / budget(e, 1.0, i)
        x.unknowns.spending[i] = if_positive(e.locations.is_present[i], spending, 0.0)
        for s in each(n_sectors):
            base.is_active[s, i] = if_positive(base.Y[s, i], 1.0, 0.0)
            x.unknowns.size[s, i] = base.is_active[s, i] * soft_log(repeated(1.0), base.floor[s, i])
            x.unknowns.price[s, i], x.sectors.price_power[s, i] = 0.0, 1.0

    weigh_routes(e, x)
    matrices, foreign = (
        (weights.landed, weights.border),
        (users.foreign_landed, users.foreign_border),
    )
    sum_columns(e.sourcing, matrices, e.routes.is_traded, x.sectors.price_power, foreign)
    for u in each(n_users):
        for s in each(n_sectors):
            for j in packs(0, width):
                home = e.users.home_share[u, s, j] * weights.home_landed[s, j]
                K = abs(home) + abs(users.foreign_landed[u, s, j])
                e.users.is_unsourced[u, s, j] = if_positive(K, 0.0, 1.0)


def find_losses(e: Economy, x: State) -> float:
    """Find what was bought of goods that have no source left; return the largest share."""
    base, needs, final = e.sectors, x.users.spending, len(x.users.spending) - 1
    n_users, n_sectors, width = needs.shape
    for s in each(n_sectors):
        for j in packs(0, width):
            x.sectors.input_demand[s, j] = base.input_share[s, j] * base.Y[s, j]
    spread(e.users.input_shares, x.sectors.input_demand, needs[:n_sectors])
    worst = repeated(0.0)
    for j in packs(0, width):
        purchases = repeated(0.0)
        for k in each(n_sectors):
            purchases += summed(base.E[k, j])
        for k in each(n_sectors):
            for_final_use = base.final_share[k, j] * e.locations.spending[j]
            lost = e.users.is_unsourced[final, k, j] * abs(for_final_use)
            for u in each(min(n_users, n_sectors)):
                lost += summed(e.users.is_unsourced[u, k, j] * abs(needs[u, k, j]))
            share = if_positive(purchases, lost / purchases, 0.0)
            base.forgone[k, j] = if_positive(share - _ROUNDING, share, 0.0)
            worst = np.maximum(worst, base.forgone[k, j])
    return largest(worst)


def is_embargo(problems: Problems, problem: int) -> bool:
    """Return whether buyers may do without small purchases that have lost every source."""
    return problems.shocks.is_embargo[problems.rows.is_embargo[problem]]


def do_without(e: Economy) -> bool:
    """Spread each user's spending over the goods that it can still buy, if it has any left."""
    m, unsourced, all_keep_some = e.users.input_shares, e.users.is_unsourced, True
    for s in range(len(m)):
        all_keep_some &= _respread(m[s], unsourced[min(s, len(unsourced) - 1)])
    return _respread(e.sectors.final_share, unsourced[len(unsourced) - 1]) and all_keep_some


def _respread(shares: Floats, is_lost: Floats) -> bool:
    n_sectors, width = shares.shape
    stranded = repeated(0.0)
    for j in packs(0, width):
        lost = kept = repeated(0.0)
        for k in each(n_sectors):
            lost += summed(abs(shares[k, j]) * is_lost[k, j])
            kept += summed(shares[k, j] * (1.0 - is_lost[k, j]))
        stranded += if_positive(kept, 0.0, lost)
        factor = if_positive(lost, if_positive(kept, 1.0 / kept, 1.0), 1.0)
        for k in each(n_sectors):
            shares[k, j] *= factor * (1.0 - if_positive(kept, is_lost[k, j], 0.0))
    return largest(stranded) == 0.0


def close_idle_sectors(e: Economy, x: State) -> bool:
    """Evaluate the start, closing the sectors that have no buyer. Return whether there were any.

    A sector that closes may have been another's only buyer.
    """
    (n_sectors, width), is_active, any_closed = e.sectors.Y.shape, e.sectors.is_active, False
    while True:
        evaluate(e, x, True)
        closing = repeated(0.0)
        for s in each(n_sectors):
            for i in packs(0, width):
                is_idle = if_positive(_SMALLEST - abs(x.sectors.sales[s, i]), is_active[s, i], 0.0)
                closing += is_idle
                is_active[s, i] -= is_idle
        if largest(closing) == 0.0:
            return any_closed
        any_closed = True
