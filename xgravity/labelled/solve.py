"""The general equilibrium counterfactual."""

from typing import Any, Literal

import xarray as xr

from xgravity.arrays.marks import minding_bare_shock
from xgravity.inputs.arguments import Elasticity, LocationShock, explaining_sigma
from xgravity.labelled.execution.options import Options
from xgravity.labelled.execution.pipeline import run
from xgravity.labelled.execution.scenarios import Changes, second_argument
from xgravity.labelled.models.base import Model
from xgravity.labelled.models.gravity import Gravity
from xgravity.labelled.models.linked import Linked
from xgravity.labelled.results import record


def model_of(data: Any) -> Model:
    """Choose the model by the form of the data. No other place does."""
    return Linked.of(data) if isinstance(data, xr.Dataset) else Gravity(data)


@explaining_sigma
@minding_bare_shock
def solve(
    flows: xr.DataArray | xr.Dataset,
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
    bilateral: bool = True,
    domestic_shocks: bool = False,
    errors: Literal["raise", "flag"] = "raise",
    method: Literal["auto", "paper"] = "auto",
    tol: float = 1e-12,
    max_iter: int | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Solve for the changes that a policy brings.

    Flows select the universal gravity model. A `baseline` selects the model with tariffs,
    sectors and input-output links, in which ``theta`` and the rules may vary by ``sector``. Each
    combination of the other dims is an independent problem. Inputs are matched by label. If any
    is a dask array, the result is lazy and nothing is solved yet.

    Parameters
    ----------
    flows : DataArray or Dataset
        Flows over (..., exporter, importer), domestic sales included, or a `baseline`. A location
        whose row and column are all NaN is absent from that problem.
    change : Change or dict of Changes, optional
        The policy, from `xgravity.change`. A dict makes the dim ``scenario``. An array here is
        ``partial``.
    theta : float, list, dict or DataArray
        The trade elasticity, above 0. A list becomes a dim named ``theta``; a dict is by sector.
    psi : float, list or DataArray
        The supply elasticity, 0 or more; 0 if a baseline has inputs. A list becomes a dim.
    partial : DataArray, optional
        This and the next six are shocks as arrays, in place of rules. Partial effects on log trade
        over (..., exporter, importer). ``-inf`` closes a route.
    tariff_change : DataArray, optional
        What is added to a baseline's rates: 0.25 is 25 points more. Rates must stay above -1.
    tau_hat : DataArray, optional
        New over old trade costs. With ``partial``, trade moves by
        ``exp(partial) * tau_hat**-theta`` before prices adjust. ``inf`` closes a route.
    a_hat, l_hat : dict, Series or DataArray, optional
        New over old productivity and labour force, over (..., location). With a baseline,
        ``a_hat={"CHN": {"Steel": 1.1}}`` raises that of one sector's labour.
    c_hat : dict, Series or DataArray, optional
        For flows: new over old supply shifter, instead of ``a_hat`` and ``l_hat``. Welfare and
        wages are then NaN, except in a scenario that leaves ``c_hat`` at 1.
    xi_hat : dict, Series or DataArray, optional
        New over old ratio of expenditure to income. Needs ``deficits="universal"``.
    deficits : {"constant", "universal", "multiplicative", "balanced"}
        Deficits keep their level; move with income; move with income as in ``ge_gravity``, for
        flows only; or become zero.
    bilateral : bool
        If False, no result over (exporter, importer) is built.
    domestic_shocks : bool
        Whether to apply the diagonal of an array. If False, they are dropped with a warning.
    errors : {"raise", "flag"}
        With "flag", a failed or invalid problem gets NaN results and its ``status``.
    method : {"auto", "paper"}
        The compiled solver, or the published iteration in plain NumPy.
    tol : float
        The change in prices at which to stop. Anything below 1e-14 counts as 1e-14.
    max_iter : int, optional
        The most iterations that one problem may take.
    threads : int, optional
        The threads of an eager solve; by default, one for each core. dask decides for a lazy one.

    Returns
    -------
    Dataset
        Hat variables (new over old), levels and each problem's ``status``, with dims ordered
        ``scenario``, ``year``, any others, a baseline's ``sector``, then ``location`` or
        ``exporter`` and ``importer``. The coordinate ``description`` has the rules in words.

    Raises
    ------
    InputError
        If an input is invalid.
    ConvergenceError
        If a problem has no equilibrium, or it was not reached.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows()
    >>> pact = xg.change.trade_effect(among=["Avaria", "Brelund", "Corvia"], add=0.5)
    >>> result = xg.solve(flows, pact, theta=5.03, psi=[0, 1.24])
    >>> result.W_hat.dims
    ('year', 'psi', 'location')
    """
    stated, partial = second_argument(change, partial)
    options = Options(deficits, bilateral, domestic_shocks, errors, method, tol, max_iter, threads)
    shocks = {"partial": partial, "tau_hat": tau_hat, "tariff_change": tariff_change}
    shifters = {"a_hat": a_hat, "l_hat": l_hat, "c_hat": c_hat, "xi_hat": xi_hat}
    result = run(model_of(flows), stated, arrays := shocks | shifters, theta, psi, options)
    if stated is not None:
        record.remember(result, flows, change, arrays, options)
    return result
