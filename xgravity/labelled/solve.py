"""The general equilibrium counterfactual."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import xarray as xr

from xgravity.errors import InputError
from xgravity.labelled.arguments import LocationShock
from xgravity.labelled.pipeline import Options, run

Elasticity = float | Sequence[float] | np.ndarray | xr.DataArray


def solve(
    flows: xr.DataArray,
    partial: xr.DataArray | None = None,
    *,
    theta: Elasticity,
    psi: Elasticity = 0.0,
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
    """Solve a universal gravity model for the changes that a shock brings.

    Each combination of the dims other than ``exporter``, ``importer`` and ``location`` is an
    independent problem. Inputs are matched by label, and a shock may name only some locations.
    If any input is a dask array, the result is lazy and nothing is computed.

    Parameters
    ----------
    flows : DataArray
        Baseline flows over (..., exporter, importer), domestic sales included. A location whose
        row and column are all NaN is absent from that problem.
    partial : DataArray, optional
        Partial effects on log trade over (..., exporter, importer). ``-inf`` closes a route.
    theta : float, list or DataArray
        The trade elasticity, above 0. A list becomes a dim named ``theta``.
    psi : float, list or DataArray
        The supply elasticity, 0 or more. A list becomes a dim named ``psi``.
    tau_hat : DataArray, optional
        New over old trade costs. With ``partial``, trade moves by
        ``exp(partial) * tau_hat**-theta`` before prices adjust. ``inf`` closes a route.
    a_hat, l_hat : dict, Series or DataArray, optional
        New over old productivity and labour force, over (..., location).
    c_hat : dict, Series or DataArray, optional
        New over old supply shifter, instead of ``a_hat`` and ``l_hat``. Welfare and wages are
        then NaN, except in a scenario that leaves ``c_hat`` at 1.
    xi_hat : dict, Series or DataArray, optional
        New over old ratio of expenditure to income. Needs ``deficits="universal"``.
    deficits : {"constant", "universal", "multiplicative", "balanced"}
        Deficits keep their level; move with income; move with income as in ``ge_gravity``; or
        become zero.
    bilateral : bool
        If False, no result over (exporter, importer) is built.
    domestic_shocks : bool
        Whether to apply shocks on the diagonal. If False, they are dropped with a warning.
    errors : {"raise", "flag"}
        With "flag", a failed or invalid problem gets NaN results and its ``status``.
    method : {"auto", "paper"}
        The compiled solver, or the article's iteration in plain NumPy.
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
        ``scenario``, ``year``, any others, then ``location`` or ``exporter`` and ``importer``.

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
    >>> pact = xg.shocks.agreement(flows, ["Avaria", "Brelund", "Corvia"], 0.5)
    >>> result = xg.solve(flows, pact, theta=5.03, psi=[0, 1.24])
    >>> result.W_hat.dims
    ('year', 'psi', 'location')
    """
    if c_hat is not None and (a_hat is not None or l_hat is not None):
        raise InputError(
            "c_hat is the product of a_hat and l_hat, so it excludes them. Give a_hat and l_hat "
            "alone, which also yields welfare."
        )
    options = Options(deficits, bilateral, domestic_shocks, errors, method, tol, max_iter, threads)
    if xi_hat is not None and deficits != "universal":
        raise InputError(f'xi_hat needs deficits="universal", not deficits="{deficits}".')
    shocks = {"partial": partial, "tau_hat": tau_hat, "a_hat": a_hat, "l_hat": l_hat}
    return run(flows, shocks | {"c_hat": c_hat, "xi_hat": xi_hat}, theta, psi, options)
