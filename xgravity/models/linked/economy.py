"""One problem as the equations see it, and everything that they compute from it.

The last axis is the location, padded to whole packs. Absent and padded locations are zeros that
never trade. Masks are 1.0 or 0.0. A *user* is a sector or, last, final use; without sourcing by
use there is one user, who stands for all.
"""

from typing import NamedTuple

import numpy as np

from xgravity.models.linked.hats import Hats
from xgravity.models.linked.problems import Problems
from xgravity.numerics.arrays import Floats, Integers, aligned, padded


class Routes(NamedTuple):
    """Values by (sector, exporter, importer), unless other axes are named."""

    shipped: Floats  # in the baseline, at producers' prices
    tariff: Floats
    export_tax: Floats
    tariff_prime: Floats
    export_tax_prime: Floats
    log_B: Floats  # partial - theta log tau_hat
    is_home: Floats  # (exporter, importer)
    is_traded: Integers  # (sector,); a tax on domestic sales counts too
    is_shocked: Integers  # (sector, exporter)
    changed: Integers  # (sector, exporter): lists those whose rows the last loading rewrote
    n_changed: Integers  # (sector,): the lengths of those lists


class Sectors(NamedTuple):
    """Values by (sector, location)."""

    Y: Floats
    E: Floats
    labour_share: Floats  # zeta
    input_share: Floats  # 1 - zeta
    final_share: Floats  # alpha
    theta: Floats
    mu: Floats
    floor: Floats  # of `soft_log`; 0 where wages or prices need the logarithm itself
    log_a: Floats
    intensity: Floats  # emissions over sales
    carbon_price: Floats
    carbon_border: Floats
    carbon_rebate: Floats
    is_active: Floats  # whether the sector has buyers after the shock
    forgone: Floats  # the share of the location's purchases that has lost every source


class Users(NamedTuple):
    """Values by (user, good, location)."""

    input_shares: Floats  # m; there is a row for each sector, or none without inputs
    home_share: Floats  # pi_jj; 1 for a single user, whose pi is part of the weights
    is_unsourced: Floats


class Locations(NamedTuple):
    """Values by location."""

    is_present: Floats
    Y: Floats
    V: Floats
    D: Floats
    spending: Floats
    budget: Floats  # V + |R| + |D|
    fixed_budget: Floats  # the means that would outlast a collapse of value added
    l_hat: Floats
    level: Floats  # with the next two, the `Rule` of deficits
    ratio: Floats
    excess: Floats
    coalition: Floats  # 0 for none
    group: Floats  # which part of a split world
    is_anchor: Floats  # whether the numeraire takes the place of the balance of trade


class Parameters(NamedTuple):
    """The numbers that hold for a whole problem."""

    kappa: float
    sigma: float
    eta: float
    rho: float
    has_carbon: bool
    fraction: float  # of the shock that is applied


class Tables(NamedTuple):
    """The memory that `loading` fills, and that a thread reuses for all of its problems."""

    routes: Routes
    sectors: Sectors
    users: Users
    locations: Locations


class Economy(NamedTuple):
    """A baseline and its shock."""

    routes: Routes
    sectors: Sectors
    users: Users
    locations: Locations
    sourcing: Floats  # pi by (sector, user, exporter, importer); empty for a single user
    parameters: Parameters


class Unknowns(NamedTuple):
    """The unknowns, or the gaps in their equations, as views of one array."""

    rows: Floats
    price: Floats  # log p_hat_is
    size: Floats  # the `soft_log` of V_hat_is
    spending: Floats  # I'_j over its `budget`; its equation is the balance of trade


class Weights(NamedTuple):
    """K_sij before prices move, and the parts of it that pass the border and reach the producer.

    Domestic sales stand apart, since trade could vanish beside them in rounding.
    """

    landed: Floats  # (sector, exporter, importer), like the next two
    border: Floats
    producer: Floats
    home_landed: Floats  # (sector, location), like the rest
    home_border: Floats
    home_producer: Floats
    log_scale: Floats  # by which each buyer's weights are divided; 0 unless they could overflow


class ByUser(NamedTuple):
    """What follows by (user, good, location)."""

    foreign_landed: Floats  # with the next, the sums of K over foreign sellers
    foreign_border: Floats
    sum_of_weights: Floats
    log_P: Floats
    terms: Floats  # of the mean of input prices
    spending: Floats
    demand: Floats  # E' over the sum of weights
    scratch: Floats


class BySector(NamedTuple):
    """What follows by (sector, location)."""

    V_hat: Floats
    log_w: Floats
    price_power: Floats  # p_hat^-theta
    mean_of_inputs: Floats
    input_term: Floats  # of the next mean, which is the cost
    mean_of_factors: Floats
    final_terms: Floats
    labour_intensity: Floats  # V_hat / Y_hat
    input_demand: Floats  # spending on inputs, over M_hat^(1 - eta)
    abroad_border: Floats  # with the next, foreign demand over p_hat^-theta
    abroad_producer: Floats
    sales: Floats
    E: Floats
    imports: Floats
    home_demand: Floats
    p_hat: Floats  # with the rest, for the results alone
    P_hat: Floats
    old_inputs: Floats  # at new prices, per dollar of them
    new_inputs: Floats  # at old prices, per unit of `input_demand`


class ByLocation(NamedTuple):
    """What follows by location."""

    V_hat: Floats
    log_V: Floats
    log_C: Floats
    spending: Floats
    exports: Floats
    imports: Floats
    revenue: Floats  # of all taxes
    mean_excess: Floats
    D: Floats
    common_welfare: Floats
    transfer: Floats
    income: Floats


class Ledger(NamedTuple):
    """Sums over routes by location, which only the results need."""

    tariffs: Floats  # with the next two, the new revenue
    export_taxes: Floats
    carbon: Floats
    taxes_at_old_prices: Floats  # on the new quantities
    taxes_at_new_prices: Floats  # on the old quantities
    real_exports: Floats


class State(NamedTuple):
    """The unknowns and all that follows from them, whether or not they are an equilibrium."""

    unknowns: Unknowns
    gaps: Unknowns
    weights: Weights
    users: ByUser
    sectors: BySector
    locations: ByLocation
    ledger: Ledger
    scratch: Floats  # (row, location), for any short-lived use
    by_pair: Floats  # two tables by (exporter, importer), likewise


def allocate(problems: Problems) -> tuple[Tables, State]:
    """Make room for any one of the problems."""
    n_sectors, n = problems.baselines.sector_Y.shape[1:]
    size, n_users = padded(n), max(1, problems.features.sourcing.shape[2])
    n_producers = n_sectors if problems.production.gamma.size else 0
    by_route, by_sector, by_user = (
        (n_sectors, n, size),
        (n_sectors, size),
        (n_users, n_sectors, size),
    )

    counters = (
        np.zeros(shape, np.intp) for shape in (n_sectors, (n_sectors, n), (n_sectors, n), n_sectors)
    )
    tables = Tables(
        Routes._make([*aligned(6, *by_route), np.eye(n, size), *counters]),
        Sectors(*aligned(len(Sectors._fields), *by_sector)),
        Users(aligned(n_producers, *by_sector), *aligned(2, *by_user)),
        Locations(*aligned(len(Locations._fields), size)),
    )
    return tables, State(
        unknowns_in(aligned(2 * n_sectors + 1, size)),
        unknowns_in(aligned(2 * n_sectors + 1, size)),
        Weights(*aligned(3, *by_route), *aligned(4, *by_sector)),
        ByUser(*aligned(len(ByUser._fields), *by_user)),
        BySector(*aligned(len(BySector._fields), *by_sector)),
        ByLocation(*aligned(len(ByLocation._fields), size)),
        Ledger(*aligned(len(Ledger._fields), size)),
        aligned(len(Hats._fields), size),
        aligned(2, n, size),
    )


def unknowns_in(rows: Floats) -> Unknowns:
    """Name the rows of an array."""
    n_sectors = len(rows) // 2
    return Unknowns(rows, rows[:n_sectors], rows[n_sectors:-1], rows[-1])
