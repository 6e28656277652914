"""Bring one problem of a stack into a workspace."""

from typing import NamedTuple

import numpy as np

from xgravity.models.deficits import spending_rule
from xgravity.models.inlining import line
from xgravity.models.linked.kernel.workspace import Locations, Sectors, TradeShares
from xgravity.models.linked.problems import Baselines, Production, Rows, Shocks
from xgravity.models.shocks import RouteShock
from xgravity.numerics.arrays import Floats, Integers
from xgravity.numerics.notation import if_positive, packs, repeated
from xgravity.numerics.packs import compiled, inlined


class RouteShocks(NamedTuple):
    """The shocks by route, one problem's rows in them, and the rates that they start from."""

    partial: RouteShock
    tau_hat: RouteShock
    tariff_change: RouteShock
    rows: tuple[int, int, int]
    tariff: Floats


class Lines(NamedTuple):
    """The same for one exporter in one sector, by importer. A line with no shock is empty."""

    partial: Floats
    tau_hat: Floats
    tariff_change: Floats
    tariff: Floats


@compiled
def order_sectors(X: Floats, tariff: Floats, E: Floats, order: Integers) -> int:
    """List the open sectors first, and return their number."""
    n_open, last = 0, len(order)
    for s in range(len(order)):
        is_open = False
        for i in range(X.shape[1]):
            flows, sellers = X[s, i], 0
            for j in range(len(flows)):
                sellers += flows[j] > 0.0
            is_open |= sellers > (flows[i] > 0.0) or tariff[s, i, i] != 0.0 or E[s, i] == 0.0
        if is_open:
            order[n_open] = s
            n_open += 1
        else:
            last -= 1
            order[last] = s
    return n_open


@compiled
def load_sectors(
    baselines: Baselines,
    production: Production,
    rows: tuple[int, int],
    order: Integers,
    sectors: Sectors,
    home: Floats,
) -> None:
    """Load the baseline by sector. The flows themselves come with the shock."""
    row, own = rows
    for s, sector in enumerate(order):
        for i in range(baselines.Y.shape[1]):
            E, is_present = baselines.sector_E[row, sector, i], baselines.Y[row, i] > 0.0
            sectors.Y[s, i] = baselines.sector_Y[row, sector, i] if is_present else 0.0
            sectors.E[s, i] = E if is_present else 0.0
            sectors.zeta[s, i] = production.zeta[own, sector, i] if is_present else 0.0
            sectors.alpha[s, i] = production.alpha[own, sector, i] if is_present else 0.0
            home[s, i] = baselines.X[row, sector, i, i] / E if E > 0.0 else 0.0


@compiled
def load_locations(
    Y: Floats,
    D: Floats,
    value_added: Floats,
    l_hat: Floats,
    xi_hat: Floats,
    deficits: int,
    locations: Locations,
) -> None:
    for i in range(len(Y)):
        rule = spending_rule(deficits, Y[i], D[i], 1.0 + D[i] / Y[i], xi_hat[i])
        values = (Y[i], value_added[i], l_hat[i], rule.level, rule.ratio, rule.excess)
        if not Y[i] > 0.0:
            values = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        locations.Y[i], locations.value_added[i], locations.l_hat[i] = values[:3]
        locations.level[i], locations.ratio[i], locations.excess[i] = values[3:]


@compiled
def load_productivity(a_hat: Floats, order: Integers, sectors: Sectors) -> bool:
    """Return whether it changes."""
    changes = False
    for s, sector in enumerate(order):
        values, own_cost = a_hat[min(sector, len(a_hat) - 1)], sectors.own_cost[s]
        rises = differs(values, 1.0)
        copy(values, own_cost)
        for k in packs(0, len(own_cost)):
            cost = -sectors.zeta[s, k] * np.log(own_cost[k]) if rises else repeated(0.0)
            own_cost[k] = if_positive(sectors.Y[s, k], cost, 0.0)
        changes |= rises
    return changes


@compiled
def route_shocks_of(shocks: Shocks, rows: Rows, problem: int, tariff: Floats) -> RouteShocks:
    own = rows.partial[problem], rows.tau_hat[problem], rows.tariff_change[problem]
    return RouteShocks(shocks.partial, shocks.tau_hat, shocks.tariff_change, own, tariff)


@compiled
def load_routes(
    X: Floats,
    is_new: bool,
    changes: RouteShocks,
    order: Integers,
    E: Floats,
    routes: TradeShares,
    scratch: Floats,
) -> int:
    """Rewrite the rows that this shock or the last one touches, or all if the flows are new.

    Return how many sectors it takes to include every shock to a domestic flow.
    """
    factors, rates, flows, reach = scratch[0], scratch[1], scratch[2], 0
    for s, sector in enumerate(order):
        for i in range(X.shape[1]):
            row = of_exporter(changes, sector, i)
            is_named = len(row.tariff_change) + len(row.partial) + len(row.tau_hat) > 0
            if not (is_named or is_new or routes.is_shocked[s, i]):
                continue
            is_shocked = differs(row.tariff_change, 0.0) | differs(row.partial, 0.0)
            is_shocked |= differs(row.tau_hat, 1.0)
            if is_shocked or is_new or routes.is_shocked[s, i]:
                routes.is_shocked[s, i] = is_shocked
                route_factors(row, routes.theta[s], is_shocked, scratch)
                copy(X[sector, i], flows)
                for j in range(X.shape[1], len(flows)):
                    flows[j] = 0.0
                abroad, tariffs = routes.abroad[s, i], routes.tariffs[s, i]
                for k in packs(0, len(flows)):
                    abroad[k] = if_positive(flows[k], flows[k] / E[s, k] * factors[k], 0.0)
                    tariffs[k] = if_positive(flows[k], abroad[k] * rates[k], 0.0)
                routes.at_home[s, i], abroad[i] = abroad[i], 0.0
                if factors[i] != 1.0 or rates[i] != 0.0:
                    reach = s + 1
    return reach


@inlined
def of_exporter(changes: RouteShocks, sector: int, exporter: int) -> Lines:
    return Lines(
        line(changes.partial, changes.rows[0], sector, exporter),
        line(changes.tau_hat, changes.rows[1], sector, exporter),
        line(changes.tariff_change, changes.rows[2], sector, exporter),
        changes.tariff[sector, exporter],
    )


@compiled
def route_factors(row: Lines, theta: float, is_shocked: bool, scratch: Floats) -> None:
    """Put B ((1 + t') / (1 + t))^-(1 + theta) in the first row of scratch, and t' in the second."""
    factors, rates, shock = scratch[0], scratch[1], scratch[2]
    copy(row.tariff, rates)
    for k in packs(0, len(factors)):
        factors[k] = 0.0 if is_shocked else 1.0
    if not is_shocked:
        return
    copy(row.partial, factors)
    if copy(row.tau_hat, shock):
        for k in packs(0, len(factors)):
            factors[k] = factors[k] - theta * np.log(shock[k])
    if copy(row.tariff_change, shock):
        for k in packs(0, len(factors)):
            old, rates[k] = rates[k], rates[k] + shock[k]
            factors[k] = factors[k] - (1.0 + theta) * np.log((1.0 + rates[k]) / (1.0 + old))
    for k in packs(0, len(factors)):
        factors[k] = np.exp(factors[k])


@compiled
def differs(values: Floats, neutral: float) -> bool:
    changed = False
    for j in range(len(values)):
        changed |= values[j] != neutral
    return changed


@compiled
def copy(values: Floats, to: Floats) -> bool:
    """Return whether there were any."""
    for j in range(len(values)):
        to[j] = values[j]
    return len(values) > 0
