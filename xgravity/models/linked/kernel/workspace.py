"""The memory that one thread reuses for all of its problems.

The last axis is the location, padded to whole packs. Absent and padded locations are zeros that
never trade. Sectors stand in the order of `Workspace.order`, the open ones first: a closed sector,
with neither trade nor tariffs, needs no iterating, since `supply_chains` accounts for it exactly.
"""

from typing import NamedTuple

import numpy as np

from xgravity.models.linked.hats import Hats
from xgravity.numerics import anderson
from xgravity.numerics.arrays import WIDTH, Floats, Integers, aligned, padded


class TradeShares(NamedTuple):
    """Shares of spending after the shock and before prices move, split by who receives them."""

    abroad: Floats  # (sector, exporter, importer), with a zero diagonal
    tariffs: Floats  # the same axes
    at_home: Floats  # the diagonal that `abroad` lacks
    theta: Floats
    is_shocked: Integers  # (sector, exporter): whether that row differs from the baseline


class Sectors(NamedTuple):
    """The baseline by sector."""

    Y: Floats
    E: Floats
    zeta: Floats
    alpha: Floats
    own_cost: Floats  # -zeta log a_hat


class Locations(NamedTuple):
    """The baseline and the shock by location."""

    Y: Floats
    value_added: Floats
    l_hat: Floats
    level: Floats  # with the next two, the `Rule` of deficits
    ratio: Floats
    excess: Floats


class Chains(NamedTuple):
    """Each location's domestic supply chains, at the shares of spending in ``home``."""

    inputs: Floats  # (pack of locations, input, sector and lane): direct and indirect, per sale
    pivots: Floats  # room for two rows of it
    home: Floats
    labour: Floats  # elasticity of a sector's cost to the own wage
    productivity: Floats  # what a_hat adds to log costs
    basket: Floats  # spending on a good, per unit of final spending


class Markets(NamedTuple):
    """What follows, sector by sector, from costs and spending."""

    price_power: Floats  # p_hat^-theta
    log_P: Floats
    demand: Floats  # P_hat^theta E'
    home: Floats  # with the next, shares of spending, before tariffs
    foreign: Floats
    taxes: Floats  # the part of P_hat^-theta that is tariffs
    exports: Floats
    outside_prices: Floats  # with the next, what the chains take in
    outside_sales: Floats
    per_p: Floats  # with the next, 1 / p_hat and 1 / P_hat for the results
    per_P: Floats


class Budgets(NamedTuple):
    """What follows by location."""

    growth: Floats  # V' / V
    revenue: Floats
    D: Floats
    final: Floats
    volume: Floats  # exports plus imports; -1 for a location that is on its own


class Unknowns(NamedTuple):
    """Views of one vector, in which the first sectors come first. Rows of the last two overlap."""

    vector: Floats
    log_w: Floats
    log_p: Floats
    E: Floats


class Workspace(NamedTuple):
    routes: TradeShares
    sectors: Sectors
    locations: Locations
    chains: Chains
    markets: Markets
    budgets: Budgets
    now: Unknowns
    target: Unknowns
    step: Unknowns  # from `now` to `target`, in comparable units
    best: Floats  # the vectors of `now` and `target` when the step was smallest
    history: anderson.History
    order: Integers
    loaded: Integers  # the rows of the baseline and of the chains, and the number of open sectors
    queue: Integers
    repriced_tariffs: Floats  # for real GDP: at old prices, then at new ones
    scratch: Floats  # rows for any short-lived use


def allocate(n_sectors: int, n_locations: int, has_inputs: bool) -> Workspace:
    size = padded(n_locations)
    length, n_inputs = (1 + 2 * n_sectors) * size, n_sectors * has_inputs
    width = n_inputs * WIDTH

    def by_sector(count: int) -> Floats:
        return aligned(count, n_sectors, size)

    def unknowns() -> Unknowns:
        vector = aligned(length + size)
        log_p, E = (vector[at:][: length - size].reshape(n_sectors, -1) for at in (size, 2 * size))
        return Unknowns(vector, vector[:size], log_p, E)

    abroad, tariffs = aligned(2, n_sectors, size, size)
    is_shocked = np.zeros((n_sectors, size), np.intp)
    return Workspace(
        TradeShares(abroad, tariffs, aligned(n_sectors, size), np.zeros(n_sectors), is_shocked),
        Sectors(*by_sector(len(Sectors._fields))),
        Locations(*aligned(len(Locations._fields), size)),
        Chains(aligned(size // WIDTH, n_inputs, width), aligned(2, width), *by_sector(4)),
        Markets(*by_sector(len(Markets._fields))),
        Budgets(*aligned(len(Budgets._fields), size)),
        now=unknowns(),
        target=unknowns(),
        step=unknowns(),
        best=aligned(2, length),
        history=anderson.allocate(length),
        order=np.zeros(n_sectors, np.intp),
        loaded=np.full(3, -1, np.intp),
        queue=np.zeros(size, np.intp),
        repriced_tariffs=aligned(2, size),
        scratch=aligned(max(len(Hats._fields), size + 1), size),
    )
