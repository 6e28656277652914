"""Move flows or a baseline to a new equilibrium."""

from typing import Literal, TypeVar

import xarray as xr

from xgravity.arrays.marks import minding_bare_shock
from xgravity.errors import InputError
from xgravity.inputs.arguments import Elasticity, LocationShock, explaining_sigma
from xgravity.labelled.execution.options import Options
from xgravity.labelled.execution.pipeline import run
from xgravity.labelled.execution.scenarios import Changes, second_argument
from xgravity.labelled.solve import model_of
from xgravity.schema.parameters import ELASTICITIES

_Data = TypeVar("_Data", xr.DataArray, xr.Dataset)


@explaining_sigma
@minding_bare_shock
def rebase(
    flows: _Data,
    change: Changes | xr.DataArray | None = None,
    *,
    theta: Elasticity,
    psi: Elasticity = 0.0,
    tariff_change: xr.DataArray | None = None,
    partial: xr.DataArray | None = None,
    tau_hat: xr.DataArray | None = None,
    a_hat: LocationShock | None = None,
    l_hat: LocationShock | None = None,
    c_hat: LocationShock | None = None,
    xi_hat: LocationShock | None = None,
    deficits: Literal["constant", "universal", "multiplicative", "balanced"] = "constant",
    domestic_shocks: bool = False,
    errors: Literal["raise", "flag"] = "raise",
    method: Literal["auto", "paper"] = "auto",
    tol: float = 1e-12,
    max_iter: int | None = None,
    threads: int | None = None,
) -> _Data:
    """Solve, and return the new equilibrium as data from which to solve again.

    With no shock it reconciles a baseline that is not an equilibrium, and with
    ``deficits="balanced"`` it removes deficits. With a shock it moves on to later policy. Use
    the same elasticities here as in the `solve` that follows.

    A baseline keeps its new taxes, uses and emissions, and the parameters of `assume`. Transfers
    become part of its deficits. It cannot hold a carbon price.

    Parameters
    ----------
    flows : DataArray or Dataset
        Flows, or a `baseline`. All other arguments are those of `solve`.

    Returns
    -------
    DataArray or Dataset
        Flows for flows, and a baseline for a baseline, over the dims of all inputs. With
        ``errors="flag"``, a failed problem is NaN.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows()
    >>> balanced = xg.rebase(flows, theta=5, deficits="balanced")
    >>> bool(abs(balanced.sum("exporter").values - balanced.sum("importer").values).max() < 1e-8)
    True
    """
    stated, partial = second_argument(change, partial)
    options = Options(
        deficits, True, domestic_shocks, errors, method, tol, max_iter, threads, is_rebase=True
    )
    shocks = {"partial": partial, "tau_hat": tau_hat, "tariff_change": tariff_change}
    shifters = {"a_hat": a_hat, "l_hat": l_hat, "c_hat": c_hat, "xi_hat": xi_hat}
    model = model_of(flows)
    result = run(model, stated, shocks | shifters, theta, psi, options)
    if "inputs_prime" in result and "inputs" not in model.data and result.psi.any():
        raise InputError(
            "A baseline cannot hold the new shares of the inputs that psi stands for, which change "
            "with the elasticities that you assumed.",
            "Give the baseline inputs in place of psi, or rebase before you assume them.",
        )
    return model.moved_to(result.drop_vars([n for n in ELASTICITIES if n not in result.dims]))
