"""Write a solved problem to the results. NumPy and the general solver both run this."""

from typing import Any

import numpy as np

from xgravity.models.linked import hats
from xgravity.models.linked.conditions import excess_demand
from xgravity.models.linked.economy import Economy, State
from xgravity.models.linked.features import FeatureResults
from xgravity.models.linked.hats import Totals
from xgravity.models.linked.problems import Problems, Solutions
from xgravity.models.linked.routes import carbon_charges, route_prices, shipments
from xgravity.numerics.arrays import Floats, Values
from xgravity.numerics.means import power
from xgravity.numerics.notation import (
    column,
    each,
    if_positive,
    largest,
    packs,
    repeated,
    summed,
    total,
)
from xgravity.numerics.products import contract


def report(problems: Problems, problem: int, e: Economy, x: State, out: Solutions) -> None:
    """Write the results that every problem has. ``Xi_hat`` must be there already."""
    _report_sectors(e, x, out.sector_hats, problem)
    _reprice_inputs(e, x)
    _sum_routes(e, x)
    _report_locations(problems, problem, e, x, out)
    if len(out.X_hat):
        _report_routes(e, x, out.X_hat[problem], out.X_prime[problem])
    if len(out.forgone):
        _write(e.sectors.forgone, e, out.forgone[problem])


def _report_sectors(e: Economy, x: State, results: Floats, problem: int) -> None:
    base, new, users, table = e.sectors, x.sectors, x.users, x.scratch
    n_users, n_sectors, width = users.log_P.shape
    for s in range(n_sectors):
        for i in packs(0, width):
            # Rounding can leave a good that has lost all its users a little below zero.
            Y, E = np.maximum(new.sales[s, i], 0.0), np.maximum(new.E[s, i], 0.0)
            new.p_hat[s, i] = np.exp(x.unknowns.price[s, i])
            P_hat = if_positive(e.users.is_unsourced[0, s, i], np.nan, np.exp(users.log_P[0, s, i]))
            if n_users > 1:
                real = repeated(0.0)
                for u in each(n_users):
                    real += summed(users.spending[u, s, i] * np.exp(-users.log_P[u, s, i]))
                P_hat = E / real
            Y_hat, w_hat = Y / base.Y[s, i], np.exp(new.log_w[s, i])
            V_hat = Y_hat * new.labour_intensity[s, i]
            if e.parameters.kappa == 0.0:  # Labour stays even in a sector that pays no wage.
                V_hat = w_hat * e.locations.l_hat[i] + 0.0 * Y_hat
            changes = hats.by_sector(Y_hat, E / base.E[s, i], V_hat, w_hat, new.p_hat[s, i], P_hat)
            for field in range(len(changes)):
                table[field, i] = changes[field]
            table[0, i] = changes.p_hat + _unpriced(e, s, i)
            new.P_hat[s, i] = changes.sector_P_hat
        for field in range(len(results)):
            for i in each(results.shape[3]):
                results[field, problem, s, i] = table[field, i]


def _unpriced(e: Economy, s: Any, i: Any) -> Values:
    """Return NaN for a closed sector whose price would depend on its size, and 0 elsewhere."""
    is_closed = e.sectors.Y[s, i] * (1.0 - e.sectors.is_active[s, i])
    needs_size = e.sectors.mu[s, i] + 1.0 / (1.0 + e.parameters.kappa)
    return if_positive(is_closed * needs_size, np.nan, 0.0)


def _reprice_inputs(e: Economy, x: State) -> None:
    """Value each sector's old inputs at new prices, and its new ones at old prices."""
    users, m, table = x.users, e.users.input_shares, x.users.scratch
    n_users, n_sectors, width = users.log_P.shape
    for u in each(n_users):
        for k in each(n_sectors):
            for j in packs(0, width):
                table[u, k, j] = np.exp(users.log_P[u, k, j])
    contract(m, table[:n_sectors], x.sectors.old_inputs)
    for u in each(n_users):
        for k in each(n_sectors):
            for j in packs(0, width):
                table[u, k, j] = (
                    power(users.terms[u, k, j], 1.0 - e.parameters.eta) / table[u, k, j]
                )
    contract(m, table[:n_sectors], x.sectors.new_inputs)


def _sum_routes(e: Economy, x: State) -> None:
    routes, ledger = e.routes, x.ledger
    n_sectors, n, width = routes.shipped.shape
    for j in packs(0, width):
        ledger.tariffs[j] = ledger.export_taxes[j] = ledger.carbon[j] = ledger.real_exports[j] = 0.0
        ledger.taxes_at_old_prices[j] = ledger.taxes_at_new_prices[j] = 0.0
    for s in range(n_sectors):
        if not (routes.is_traded[s] or routes.n_changed[s]):
            continue
        for i in each(n):
            p_hat = column(x.sectors.p_hat[s, i])
            export_taxes = carbon = at_old_prices = at_new_prices = exports = repeated(0.0)
            for j in packs(0, width):
                Q, before = shipments(e, x, s, i, j), routes.shipped[s, i, j]
                at_origin, at_border = carbon_charges(e, s, i, j)
                export_tax = (p_hat + at_origin) * routes.export_tax_prime[s, i, j]
                tariff = (p_hat + at_origin + export_tax) * routes.tariff_prime[s, i, j]
                old_border = 1.0 + routes.export_tax[s, i, j]

                ledger.tariffs[j] += summed(Q * tariff)
                ledger.carbon[j] += summed(Q * at_border)
                ledger.taxes_at_old_prices[j] += summed(Q * old_border * routes.tariff[s, i, j])
                ledger.taxes_at_new_prices[j] += summed(before * (tariff + at_border))
                export_taxes += Q * export_tax
                carbon += Q * at_origin
                at_old_prices += Q * routes.export_tax[s, i, j]
                at_new_prices += before * (export_tax + at_origin)
                exports += Q * old_border * (1.0 - routes.is_home[i, j])
            ledger.export_taxes[i] += total(export_taxes)
            ledger.carbon[i] += total(carbon)
            ledger.taxes_at_old_prices[i] += total(at_old_prices)
            ledger.taxes_at_new_prices[i] += total(at_new_prices)
            ledger.real_exports[i] += total(exports)


def _report_locations(
    problems: Problems, problem: int, e: Economy, x: State, out: Solutions
) -> None:
    baselines, row, table = problems.baselines, problems.rows.baseline[problem], x.scratch
    base, n, residual = e.locations, out.hats.shape[2], repeated(0.0)
    for i in each(n):
        table[0, i], table[1, i] = baselines.E[row, i], baselines.exports[row, i]
        table[2, i], table[3, i] = baselines.imports[row, i], baselines.domestic[row, i]
    for i in packs(0, len(base.Y)):
        Y, D, spending = base.Y[i], base.D[i], base.spending[i]
        trade = table[1, i], table[2, i], table[3, i]
        old = Totals(
            Y, table[0, i], D, spending, Y, *trade, spending - D, _gdp_at_new_prices(e, x, i)
        )
        changes = hats.by_location(
            old,
            _new_totals(e, x, i),
            x.ledger.tariffs[i],
            x.locations.V_hat[i] / base.l_hat[i],
            x.locations.log_C[i],
            base.l_hat[i],
            out.Xi_hat[problem],
        )
        for field in range(len(changes)):
            table[field, i] = if_positive(base.is_present[i], changes[field], np.nan)
        residual = np.maximum(residual, abs(excess_demand(e, x, i)))
    out.residual[problem] = largest(residual)
    for field in range(len(out.hats)):
        for i in each(n):
            out.hats[field, problem, i] = table[field, i]


def _gdp_at_new_prices(e: Economy, x: State, i: Any) -> Values:
    value_added = repeated(0.0)
    for s in each(len(e.sectors.Y)):
        inputs = e.sectors.input_share[s, i] * x.sectors.old_inputs[s, i]
        p_hat = x.sectors.p_hat[s, i] + _unpriced(e, s, i)
        value_added += summed(e.sectors.Y[s, i] * (p_hat - inputs))
    return value_added + x.ledger.taxes_at_new_prices[i]


def _new_totals(e: Economy, x: State, i: Any) -> Totals:
    new, users, ledger = x.sectors, x.users, x.ledger
    Y = E = output = inputs = imports = domestic = repeated(0.0)
    for s in each(len(new.E)):
        Y += summed(new.sales[s, i])
        E += summed(new.E[s, i])
        output += summed(new.sales[s, i] / new.p_hat[s, i])
        inputs += summed(new.input_demand[s, i] * new.new_inputs[s, i])
        at_home = x.weights.home_border[s, i] * new.price_power[s, i]
        for u in range(len(users.demand)):
            real = users.demand[u, s, i] * np.exp(-users.log_P[u, s, i])
            imports += summed(real * users.foreign_border[u, s, i])
            domestic += summed(real * e.users.home_share[u, s, i] * at_home)
    taxes = ledger.tariffs[i] + ledger.export_taxes[i] + ledger.carbon[i]
    return Totals(
        Y=Y,
        E=E,
        D=x.locations.D[i],
        spending=x.locations.spending[i],
        output=output,
        exports=ledger.real_exports[i],
        imports=imports,
        domestic=domestic,
        gdp=e.locations.V[i] * x.locations.V_hat[i] + taxes,
        repriced_gdp=output - inputs + ledger.taxes_at_old_prices[i],
    )


def _report_routes(e: Economy, x: State, X_hat: Floats, X_prime: Floats) -> None:
    """Write the flows. A route without any has the hat that a vanishing flow would have."""
    routes, base, present = e.routes, e.sectors, e.locations.is_present
    n_sectors, n, width = routes.shipped.shape
    hat, prime = x.by_pair[0], x.by_pair[1]
    for s in range(n_sectors):
        for i in each(n):
            p_hat = column(x.sectors.p_hat[s, i])
            unmade = column(if_positive(base.Y[s, i], 0.0, np.nan))
            for j in packs(0, width):
                border, landed, before = route_prices(e, p_hat, s, i, j)
                X = routes.shipped[s, i, j] * (1.0 + routes.export_tax[s, i, j])
                flow = shipments(e, x, s, i, j) * border
                price = np.log(landed / (before * x.sectors.P_hat[s, j]))
                share = np.exp(routes.log_B[s, i, j] - base.theta[s, j] * price)
                untaxed = (1.0 + routes.tariff[s, i, j]) * border / landed
                limit = share * untaxed * x.sectors.E[s, j] / base.E[s, j] + unmade
                hat[i, j] = if_positive(X, flow / X, limit)
                prime[i, j] = if_positive(column(present[i]) * present[j], flow, np.nan)
        for i in each(n):
            for j in each(n):
                X_hat[s, i, j], X_prime[s, i, j] = hat[i, j], prime[i, j]


def report_features(problem: int, e: Economy, x: State, out: FeatureResults) -> None:
    """Write the results of the full model, after `report`."""
    base, new, table = e.sectors, x.sectors, x.scratch
    n_sectors, n, width = e.routes.shipped.shape
    for i in each(n):
        blank = if_positive(e.locations.is_present[i], 0.0, np.nan)
        out.export_tax_revenue_prime[problem, i] = x.ledger.export_taxes[i] + blank
        out.carbon_revenue_prime[problem, i] = x.ledger.carbon[i] + blank
        out.transfer[problem, i] = x.locations.transfer[i] + blank

    for s in range(n_sectors):
        for i in packs(0, width):
            w_hat = np.exp(new.log_w[s, i])
            if e.parameters.kappa < np.inf:
                w_hat = w_hat * base.is_active[s, i]
            table[0, i] = if_positive(base.Y[s, i], w_hat, np.nan)
            table[1, i] = base.intensity[s, i] * np.maximum(new.sales[s, i], 0.0) / new.p_hat[s, i]
        _write(table[:1], e, out.sector_wage_hat[problem, s : s + 1])
        _write(table[1:2], e, out.emissions_prime[problem, s : s + 1])
        if len(out.carbon_charge_prime):
            for i in each(n):
                for j in packs(0, width):
                    charge = carbon_charges(e, s, i, j)[0] / column(new.p_hat[s, i])
                    is_present = column(e.locations.is_present[i])
                    x.by_pair[0, i, j] = charge + if_positive(is_present, 0.0, np.nan)
            _write(x.by_pair[0], e, out.carbon_charge_prime[problem, s])
    if len(out.inputs_prime):
        _report_inputs(e, x, out.inputs_prime[problem], out.final_prime[problem])
    if len(out.uses_prime):
        _report_uses(e, x, out.uses_prime[problem])


def _report_inputs(e: Economy, x: State, inputs: Floats, final: Floats) -> None:
    m, alpha, table = e.users.input_shares, e.sectors.final_share, x.users.scratch[0]
    (n_sectors, width), of_final = alpha.shape, 1.0 - e.parameters.rho
    for k in each(n_sectors):
        for j in packs(0, width):
            relative = np.exp(of_final * (x.users.log_P[0, k, j] - x.locations.log_C[j]))
            table[k, j] = x.locations.spending[j] * alpha[k, j] * relative
    _write(table, e, final)

    for k in each(n_sectors):
        for j in packs(0, width):
            table[k, j] = power(x.users.terms[0, k, j], 1.0 - e.parameters.eta)
    for j in range(len(inputs)):
        for s in range(n_sectors):
            for k in each(n_sectors):
                inputs[j, k, s] = 0.0 if e.locations.is_present[j] else np.nan
                if len(m):
                    inputs[j, k, s] += m[s, k, j] * table[k, j] * x.sectors.input_demand[s, j]


def _report_uses(e: Economy, x: State, uses: Floats) -> None:
    weights, present = x.weights, e.locations.is_present
    n_sectors, n, _, n_users = uses.shape
    for s in range(n_sectors):
        for i in range(n):
            for j in range(n):
                K = weights.home_landed[s, j] if i == j else weights.landed[s, i, j]
                K = K * x.sectors.price_power[s, i] if present[i] and present[j] else np.nan
                for u in each(n_users):
                    uses[s, i, j, u] = K * e.sourcing[s, u, i, j] * x.users.demand[u, s, j]


def _write(values: Floats, e: Economy, results: Floats) -> None:
    """Copy rows by location without their padding, and with NaN where a location is absent."""
    for row in each(len(results)):
        for i in each(results.shape[1]):
            results[row, i] = if_positive(e.locations.is_present[i], values[row, i], np.nan)
