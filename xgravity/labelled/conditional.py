"""Conditional general equilibrium: trade adjusts, income and expenditure do not."""

from collections.abc import Hashable
from typing import Literal

import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs.arguments import Elasticity, explaining_sigma
from xgravity.labelled.execution.options import Options
from xgravity.labelled.execution.pipeline import run
from xgravity.labelled.execution.scenarios import Changes, second_argument
from xgravity.labelled.models.gravity import Gravity
from xgravity.schema.variables import variable_attrs

_KEPT = (
    *("X", "X_hat", "X_prime", "partial", "tau_hat", "Y", "E"),
    *("n_locations", "n_iter", "crit", "residual", "status"),
)


@explaining_sigma
def conditional(
    flows: xr.DataArray,
    change: Changes | xr.DataArray | None = None,
    *,
    theta: Elasticity,
    reference: Hashable,
    partial: xr.DataArray | None = None,
    tau_hat: xr.DataArray | None = None,
    bilateral: bool = True,
    domestic_shocks: bool = False,
    errors: Literal["raise", "flag"] = "raise",
    tol: float = 1e-12,
    max_iter: int | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Solve for multilateral resistances and trade, holding income and expenditure fixed.

    Arguments other than ``reference`` are those of `solve`, and so are the rules for labels,
    laziness and failure.

    Parameters
    ----------
    flows : DataArray
        Baseline flows over (..., exporter, importer).
    change : Change or dict of Changes, optional
        Rules on trade effects, trade costs and embargoes.
    theta : float, list or DataArray
        The trade elasticity. It scales the resistances; flows do not depend on it.
    reference : label
        The importer whose inward resistance stays 1. It must be present in every problem.

    Returns
    -------
    Dataset
        ``inward_hat`` and ``outward_hat`` over (..., location), ``X_hat`` and ``X_prime`` over
        (..., exporter, importer), the baseline and ``status``. They satisfy
        ``X_hat = exp(partial) * (outward_hat * inward_hat)**theta``.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows().sel(year=2020)
    >>> pact = xg.change.trade_effect(among=["Avaria", "Brelund"], add=0.5)
    >>> result = xg.conditional(flows, pact, theta=4, reference="Corvia")
    >>> float(result.inward_hat.sel(location="Corvia"))
    1.0
    """
    if reference is None or not isinstance(reference, Hashable):
        raise InputError(f"reference must be the label of one location, not {reference!r}.")
    stated, partial = second_argument(change, partial)
    options = Options(
        "constant", bilateral, domestic_shocks, errors, "auto", tol, max_iter, threads, reference
    )
    shocks = {"partial": partial, "tau_hat": tau_hat}
    solved = run(Gravity(flows), stated, shocks, theta, 0.0, options)
    # With income fixed, the output price plays the part of 1 / outward resistance.
    numeraire = solved.P_hat.sel(location=reference, drop=True)
    resistances = {"inward_hat": solved.P_hat / numeraire, "outward_hat": numeraire / solved.p_hat}
    variables = {
        name: xr.Variable(values.dims, values.data, variable_attrs(name))
        for name, values in resistances.items()
    }
    variables |= {name: solved.variables[name] for name in _KEPT if name in solved}
    attrs = solved.attrs | {"reference": str(reference)}
    return xr.Dataset(variables, solved.coords, attrs).drop_vars("psi")
