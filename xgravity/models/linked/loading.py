"""Bring one problem of a stack into an `Economy`. NumPy and the general solver both run this."""

import numpy as np

from xgravity.models import deficits
from xgravity.models.linked.economy import Economy, Parameters, Tables
from xgravity.models.linked.problems import Problems
from xgravity.models.shocks import UNTOUCHED, RouteShock
from xgravity.numerics.arrays import Floats
from xgravity.numerics.notation import (
    column,
    each,
    if_positive,
    listed,
    packs,
    repeated,
    summed,
    total,
)

_CLOSED = -1e300  # only a closed route has a lower log_B
_COLLAPSED = 1e-3  # below this share of its baseline, a sector's size is judged against that level
_NO_INPUTS = 1e-100  # a share of inputs that can be divided by


def economy_of(problems: Problems, problem: int, tables: Tables, fraction: float) -> Economy:
    """Read a problem's parameters, for a ``fraction`` of its shock. This fills no table."""
    features, rows = problems.features, problems.features.rows
    parameters = Parameters(
        features.sector_mobility[rows.sector_mobility[problem]],
        features.value_added_elasticity[rows.value_added_elasticity[problem]],
        features.input_elasticity[rows.input_elasticity[problem]],
        features.final_elasticity[rows.final_elasticity[problem]],
        features.carbon_price.size > 0,
        fraction,
    )
    sourcing = features.sourcing[rows.sourcing[problem]]
    return Economy(
        tables.routes, tables.sectors, tables.users, tables.locations, sourcing, parameters
    )


def has_scale_economies(problems: Problems, problem: int) -> bool:
    """Return whether any sector has them."""
    features, highest = problems.features, 0.0
    for mu in features.scale_elasticity[features.rows.scale_elasticity[problem]]:
        highest = max(highest, abs(mu))
    return highest > 0.0


def load_baseline(problems: Problems, problem: int, e: Economy) -> None:
    """Fill in all that depends on no shock."""
    baselines, production, features = problems.baselines, problems.production, problems.features
    row, own = problems.rows.baseline[problem], problems.rows.production[problem]
    sectors, places, present = e.sectors, e.locations, e.locations.is_present
    n_sectors, n, width = e.routes.shipped.shape
    for i in each(n):
        present[i] = if_positive(baselines.Y[row, i], 1.0, 0.0)
    _copy(baselines.Y[row], 0.0, present, places.Y)
    _copy(baselines.D[row], 0.0, present, places.D)
    _copy(production.value_added[own], 0.0, present, places.V)
    _copy(production.spending[own], 0.0, present, places.spending)
    for i in packs(0, width):
        revenue = places.spending[i] - places.V[i] - places.D[i]
        places.budget[i] = places.V[i] + abs(revenue) + abs(places.D[i])

    _copy_sectors(baselines.sector_Y[row], 0.0, present, sectors.Y)
    _copy_sectors(baselines.sector_E[row], 0.0, present, sectors.E)
    _copy_sectors(production.zeta[own], 1.0, present, sectors.labour_share)
    _copy_sectors(production.alpha[own], 0.0, present, sectors.final_share)
    theta = problems.theta[problems.rows.theta[problem]]
    mu = features.scale_elasticity[features.rows.scale_elasticity[problem]]
    for s in range(n_sectors):
        scale = mu[min(s, len(mu) - 1)] if len(mu) else 0.0
        for i in packs(0, width):
            sectors.theta[s, i], sectors.mu[s, i] = theta[s], scale
            sectors.floor[s, i] = _COLLAPSED if scale == 0 and e.parameters.kappa == np.inf else 0.0

    export_tax = features.export_tax[features.rows.export_tax[problem]]
    _load_flows(baselines.X[row], baselines.tariff[row], export_tax, e)
    _load_inputs(production.gamma[own], e)


def _load_flows(X: Floats, tariff: Floats, export_tax: Floats, e: Economy) -> None:
    routes, present = e.routes, e.locations.is_present
    n_sectors, n, _width = routes.shipped.shape
    for s in range(n_sectors):
        abroad = 0.0
        for i in each(n):
            routes.is_shocked[s, i] = 1  # The next shock then rewrites every row.
            for j in each(n):
                both = column(present[i]) * present[j]
                routes.tariff[s, i, j] = if_positive(both, tariff[s, i, j], 0.0)
                if len(export_tax):
                    routes.export_tax[s, i, j] = if_positive(both, export_tax[s, i, j], 0.0)
                flow = if_positive(both, X[s, i, j], 0.0)
                routes.shipped[s, i, j] = flow / (1.0 + routes.export_tax[s, i, j])
                rates = abs(routes.tariff[s, i, j]) + abs(routes.export_tax[s, i, j])
                abroad += summed(total(flow * (1.0 - routes.is_home[i, j] + rates)))
        routes.is_traded[s] = abroad > 0.0

    for j in range(n):
        for s in each(n_sectors):
            for u in range(len(e.users.home_share)):
                e.users.home_share[u, s, j] = e.sourcing[s, u, j, j] if len(e.sourcing) else 1.0


def _load_inputs(gamma: Floats, e: Economy) -> None:
    """Split the shares of inputs in sales into their sum and their mix."""
    m, present = e.users.input_shares, e.locations.is_present
    n_sectors, n, width = e.routes.shipped.shape
    for j in range(n):
        for s in range(len(m)):
            for k in each(n_sectors):
                m[s, k, j] = gamma[j, k, s] if present[j] else 0.0
    for s in range(len(m)):
        for j in packs(0, width):
            share = repeated(0.0)
            for k in each(n_sectors):
                share += summed(m[s, k, j])
            e.sectors.input_share[s, j] = if_positive(abs(share), share, _NO_INPUTS)
            for k in each(n_sectors):
                m[s, k, j] = m[s, k, j] / e.sectors.input_share[s, j]


def load_shock(problems: Problems, problem: int, e: Economy) -> None:
    """Fill in the economy's fraction of the shock."""
    shocks, rows, features = problems.shocks, problems.rows, problems.features
    sectors, places, present = e.sectors, e.locations, e.locations.is_present
    (n_sectors, n, width), fraction = e.routes.shipped.shape, e.parameters.fraction
    own = features.rows
    _copy_sectors(shocks.a_hat[rows.a_hat[problem]], 1.0, present, sectors.log_a)
    _copy_sectors(features.emissions[own.emissions[problem]], 0.0, present, sectors.intensity)
    for stack, row, table in (
        (features.carbon_price, own.carbon_price[problem], sectors.carbon_price),
        (features.carbon_border, own.carbon_border[problem], sectors.carbon_border),
        (features.carbon_rebate, own.carbon_rebate[problem], sectors.carbon_rebate),
    ):
        _copy_sectors(stack[row], 0.0, present, table)
    for s in each(n_sectors):
        for i in packs(0, width):
            sectors.log_a[s, i] = fraction * np.log(sectors.log_a[s, i])
            sectors.carbon_price[s, i] *= fraction
            intensity = sectors.intensity[s, i] / sectors.Y[s, i]
            sectors.intensity[s, i] = if_positive(sectors.Y[s, i], intensity, 0.0)

    _copy(shocks.l_hat[rows.l_hat[problem]], 1.0, present, places.l_hat)
    coalition, xi_hat = (
        features.coalition[own.coalition[problem]],
        shocks.xi_hat[rows.xi_hat[problem]],
    )
    for i in range(n):
        rule = deficits.Rule(0.0, 0.0, 0.0)
        if present[i]:
            Y, D = places.Y[i], places.D[i]
            rule = deficits.spending_rule(problems.deficits, Y, D, 1.0 + D / Y, xi_hat[i])
            rule = deficits.part_way(rule, D, Y, fraction)
        places.level[i], places.ratio[i], places.excess[i] = rule
        places.l_hat[i] **= fraction
        places.coalition[i] = present[i] * (coalition[i] + 1) if len(coalition) else 0.0
        places.fixed_budget[i] = abs(rule.level) + (
            places.budget[i] if places.coalition[i] else 0.0
        )
    _load_route_shocks(problems, problem, e)


def _load_route_shocks(problems: Problems, problem: int, e: Economy) -> None:
    """Rewrite only the rows that this shock or the last one touches."""
    shocks, rows, features = problems.shocks, problems.rows, problems.features
    of_partial, of_tau_hat = rows.partial[problem], rows.tau_hat[problem]
    of_tariff, of_tax = rows.tariff_change[problem], features.rows.export_tax_change[problem]
    routes, fraction = e.routes, e.parameters.fraction
    n_sectors, n, width = routes.shipped.shape
    for s in range(n_sectors):
        count = 0
        for i in range(n):
            is_shocked = (
                e.parameters.has_carbon
                or touches(shocks.tariff_change, of_tariff, s, i, 0.0)
                or touches(features.export_tax_change, of_tax, s, i, 0.0)
                or touches(shocks.partial, of_partial, s, i, 0.0)
                or touches(shocks.tau_hat, of_tau_hat, s, i, 1.0)
            )
            if is_shocked or routes.is_shocked[s, i]:
                routes.changed[s, count], routes.is_shocked[s, i] = i, is_shocked
                count += 1
        routes.n_changed[s], changed = count, routes.changed[s, :count]

        log_B, t, x = routes.log_B[s], routes.tariff_prime[s], routes.export_tax_prime[s]
        _copy_routes(shocks.partial, of_partial, s, 0.0, e, log_B)
        _copy_routes(shocks.tau_hat, of_tau_hat, s, 1.0, e, t)  # This table is not needed yet.
        if len(shocks.tau_hat.lines):
            for i in listed(changed):
                for j in packs(0, width):
                    log_B[i, j] -= e.sectors.theta[s, j] * np.log(t[i, j])
        _copy_routes(shocks.tariff_change, of_tariff, s, 0.0, e, t)
        _copy_routes(features.export_tax_change, of_tax, s, 0.0, e, x)
        for i in listed(changed):
            for j in packs(0, width):
                t[i, j] += routes.tariff[s, i, j]
                x[i, j] += routes.export_tax[s, i, j]
                if fraction < 1.0:
                    is_open = log_B[i, j] - _CLOSED
                    log_B[i, j] = if_positive(is_open, fraction * log_B[i, j], np.log1p(-fraction))
                    t[i, j] = _part_way(routes.tariff[s, i, j], t[i, j], fraction)
                    x[i, j] = _part_way(routes.export_tax[s, i, j], x[i, j], fraction)


def _part_way(old: Floats, new: Floats, fraction: float) -> Floats:
    """Move a rate so that the price which it makes changes by a fraction of its logarithm."""
    return old + (1.0 + old) * (np.exp(fraction * np.log((1.0 + new) / (1.0 + old))) - 1.0)


def _copy(values: Floats, neutral: float, present: Floats, table: Floats) -> None:
    for i in packs(0, len(table)):
        table[i] = neutral
    for i in each(len(values)):
        table[i] = if_positive(present[i], values[i], neutral)


def _copy_sectors(values: Floats, neutral: float, present: Floats, table: Floats) -> None:
    """Copy values that may have one sector for all, or none if they are not given."""
    for s in range(len(table)):
        if len(values):
            _copy(values[min(s, len(values) - 1)], neutral, present, table[s])
        else:
            for i in packs(0, len(present)):
                table[s, i] = neutral


def line_of(shock: RouteShock, row: int, s: int, i: int) -> int:
    """Return the line that holds an exporter's values."""
    n_sectors = shock.line_of.shape[1]
    return shock.line_of[row, min(s, n_sectors - 1), i] if n_sectors else UNTOUCHED


def touches(shock: RouteShock, row: int, s: int, i: int, neutral: float) -> bool:
    """Return whether a shock changes any route of an exporter."""
    line, count = line_of(shock, row, s, i), 0
    if line != UNTOUCHED:
        for j in each(shock.lines.shape[1]):
            count += summed(shock.lines[line, j] != neutral)
    return count > 0


def _copy_routes(
    shock: RouteShock, row: int, s: int, neutral: float, e: Economy, table: Floats
) -> None:
    """Spell out a shock on the changed rows of a sector."""
    changed, present = e.routes.changed[s, : e.routes.n_changed[s]], e.locations.is_present
    for i in listed(changed):
        for j in packs(0, len(present)):
            table[i, j] = neutral
    for exporter in changed[: len(changed) if len(shock.lines) else 0]:
        line = line_of(shock, row, s, exporter)
        if line != UNTOUCHED and present[exporter]:
            for j in each(len(table)):
                table[exporter, j] = if_positive(present[j], shock.lines[line, j], neutral)
