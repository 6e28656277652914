"""Bring one problem of a stack into a workspace."""

import numpy as np

from xgravity.models.deficits import spending_rule
from xgravity.models.gravity.kernel.workspace import Workspace
from xgravity.models.gravity.problems import Problems
from xgravity.numerics.arrays import Floats, padded
from xgravity.numerics.packs import compiled, packs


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
    partial, tau_hat = shock_matrices(problems, problem)
    B, spare = work.scratch[0], work.scratch[1]
    for i in range(n):
        exporter = members[i]
        shocked = cost_factors(partial, tau_hat, exporter, problems.theta[problem], B, spare)
        if shocked or work.shocked[i]:
            X = baselines.X[row, exporter]
            for j in range(n):
                importer = np.uintp(members[j])
                economy.inflows[j, i] = X[importer] * B[importer] if shocked else X[importer]
            economy.domestic[i], economy.inflows[i, i] = economy.inflows[i, i], 0.0
            work.shocked[i] = shocked
        economy.c_hat[i] = shocks.c_hat[rows.c_hat[problem], exporter]
        economy.level[i], economy.ratio[i], economy.excess[i] = spending_rule(
            problems.deficits,
            economy.Y[i],
            baselines.D[row, exporter],
            baselines.E_over_Y[row, exporter],
            shocks.xi_hat[rows.xi_hat[problem], exporter],
        )


@compiled
def shock_matrices(problems: Problems, problem: int) -> tuple[Floats, Floats]:
    """A problem's ``partial`` and ``tau_hat``; one that is not given has no rows."""
    shocks, rows = problems.shocks, problems.rows
    return shocks.partial[rows.partial[problem]], shocks.tau_hat[rows.tau_hat[problem]]


@compiled
def cost_factors(
    partial: Floats, tau_hat: Floats, exporter: int, theta: float, B: Floats, spare: Floats
) -> bool:
    """Whether an exporter's costs change; if so, B = exp(partial) tau_hat^-theta is filled."""
    by_partial = _copy_if_changed(partial, exporter, 0.0, B)
    by_tau_hat = _copy_if_changed(tau_hat, exporter, 1.0, spare)
    if by_tau_hat:
        for k in packs(0, tau_hat.shape[1]):
            log_B = -theta * np.log(spare[k])
            B[k] = np.exp(log_B + B[k] if by_partial else log_B)
    elif by_partial:
        for k in packs(0, partial.shape[1]):
            B[k] = np.exp(B[k])
    return by_partial or by_tau_hat


@compiled
def _copy_if_changed(shock: Floats, exporter: int, neutral: float, copy: Floats) -> bool:
    if len(shock) == 0:
        return False
    values, changed = shock[exporter], False
    for j in range(len(values)):
        changed |= values[j] != neutral
    if changed:
        for j in range(len(values)):
            copy[j] = values[j]
    return changed
