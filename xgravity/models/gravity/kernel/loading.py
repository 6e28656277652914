"""Bring one problem of a stack into a workspace."""

import numpy as np

from xgravity.models.deficits import spending_rule
from xgravity.models.gravity.kernel.workspace import Workspace
from xgravity.models.gravity.problems import Problems
from xgravity.models.inlining import line
from xgravity.numerics.arrays import Floats, padded
from xgravity.numerics.notation import packs
from xgravity.numerics.packs import compiled, inlined


@compiled
def load_baseline(Y: Floats, E: Floats, work: Workspace) -> int:
    """List the present locations and return their number. The flows come with the shock."""
    economy = work.economy
    n = 0
    for location in range(len(Y)):
        if not np.isnan(Y[location]):
            work.members[n], work.shocked[n] = location, 1
            economy.Y[n], economy.E[n] = Y[location], E[location]
            n += 1
    for location in range(len(Y)):
        work.places[location] = n
    for i in range(n):
        work.places[work.members[i]] = i
    for idle in range(n, padded(n)):
        economy.Y[idle] = economy.E[idle] = economy.domestic[idle] = 1.0
        economy.c_hat[idle] = economy.ratio[idle] = 1.0
        economy.level[idle] = economy.excess[idle] = 0.0
        for other in range(padded(n)):
            economy.inflows[idle, other] = economy.inflows[other, idle] = 0.0
    return n


@compiled
def load_shock(problems: Problems, problem: int, work: Workspace, n: int) -> None:
    """Rewrite only the flows of exporters that this shock or the last one touches."""
    baselines, shocks, rows = problems.baselines, problems.shocks, problems.rows
    economy, members, row = work.economy, work.members, rows.baseline[problem]
    B, spare = work.scratch[0], work.scratch[1]
    c_hat, xi_hat = shocks.c_hat[rows.c_hat[problem]], shocks.xi_hat[rows.xi_hat[problem]]
    D, E_over_Y = baselines.D[row], baselines.E_over_Y[row]
    for i in range(n):
        exporter = np.uintp(members[i])
        economy.c_hat[i] = c_hat[exporter]
        economy.level[i], economy.ratio[i], economy.excess[i] = spending_rule(
            problems.deficits, economy.Y[i], D[exporter], E_over_Y[exporter], xi_hat[exporter]
        )
    for i in range(n):
        shocked = cost_factors(problems, problem, members[i], B, spare)
        if shocked or work.shocked[i]:
            X, column = baselines.X[row, members[i]], economy.inflows[:, i]
            for j in range(n):
                importer = np.uintp(members[j])
                column[j] = X[importer] * B[importer] if shocked else X[importer]
            economy.domestic[i], column[i] = column[i], 0.0
            work.shocked[i] = shocked


@inlined
def cost_factors(problems: Problems, problem: int, exporter: int, B: Floats, spare: Floats) -> bool:
    """Tell whether an exporter's costs change, and if so fill B = exp(partial) tau_hat^-theta."""
    partial = line(problems.shocks.partial, problems.rows.partial[problem], 0, exporter)
    tau_hat = line(problems.shocks.tau_hat, problems.rows.tau_hat[problem], 0, exporter)
    if not (len(partial) or len(tau_hat)):
        return False
    return _fill_factors(partial, tau_hat, problems.theta[problem], B, spare)


@compiled
def _fill_factors(partial: Floats, tau_hat: Floats, theta: float, B: Floats, spare: Floats) -> bool:
    by_partial = _copy_if_changed(partial, 0.0, B)
    by_tau_hat = _copy_if_changed(tau_hat, 1.0, spare)
    if by_tau_hat:
        for k in packs(0, len(tau_hat)):
            log_B = -theta * np.log(spare[k])
            B[k] = np.exp(log_B + B[k] if by_partial else log_B)
    elif by_partial:
        for k in packs(0, len(partial)):
            B[k] = np.exp(B[k])
    return by_partial or by_tau_hat


@compiled
def _copy_if_changed(values: Floats, neutral: float, copy: Floats) -> bool:
    changed = False
    for j in range(len(values)):
        changed |= values[j] != neutral
    if changed:
        for j in range(len(values)):
            copy[j] = values[j]
    return changed
