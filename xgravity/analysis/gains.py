"""The gains from trade, in closed form."""

from functools import partial

import numpy as np
import xarray as xr

from xgravity.analysis import units
from xgravity.analysis.production import inputs_of
from xgravity.analysis.totals import trade_of
from xgravity.errors import InputError
from xgravity.inputs import baselines
from xgravity.inputs.arguments import Elasticity, explaining_sigma
from xgravity.inputs.labels import first_few, listing, show
from xgravity.inputs.notices import Notices
from xgravity.labelled.results import reading as results
from xgravity.labelled.solve import solve
from xgravity.numerics.arrays import Floats
from xgravity.schema.parameters import ELASTICITIES
from xgravity.schema.variables import Source, from_sources

_ABOUT = {"gains_from_trade": ("real wage that autarky would cost", units.PERCENT)}
_ROUNDING = 1e-14  # of a good's weight in the price index


@explaining_sigma
def gains_from_trade(
    data: xr.DataArray | xr.Dataset, *, theta: Elasticity, psi: Elasticity = 0.0
) -> xr.DataArray:
    """Find how much of its real wage each location would lose in autarky.

    This is the closed form on observed shares, where ``pi`` is the share of spending on a good
    that goes to home suppliers, tariffs included::

        1 - exp(sum over k of (alpha' (1 - gamma')^-1)_k log(pi_k) / theta_k)

    It equals the loss of welfare only where there are no taxes and no deficits.

    Parameters
    ----------
    data : DataArray or Dataset
        Flows or a `baseline`, without ``uses`` and without the parameters of ``xg.assume``. Lazy
        data give a lazy answer.
    theta, psi
        As in `solve`. Without inputs, the exponent is multiplied by ``1 + psi``.

    Returns
    -------
    DataArray
        In percent, over (..., location). It is 100, with a warning, for a location that needs a
        good which it does not supply to itself.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows().sel(year=2020)
    >>> round(float(xg.gains_from_trade(flows, theta=5).sel(location="Avaria")), 1)
    6.2
    """
    features = baselines.features(data) if isinstance(data, xr.Dataset) else []
    if odd := [name for name in features if name != "export_tax"]:
        raise InputError(
            f"gains_from_trade has no closed form for a baseline with {listing(odd)}.",
            "Make the baseline without, or solve a very large rise in trade costs.",
        )
    levels = _levels(data, theta, psi)
    theta, psi = (levels[name].reset_coords(drop=True) for name in ELASTICITIES)
    if results.is_linked(levels):
        paid = trade_of(levels.X * (1 + levels.tariff), levels.location).domestic
        home_share, inputs = paid / levels.sector_E, inputs_of(levels)
        weights = _weights_of_goods(inputs, levels.sector_Y, levels.sector_E)
    else:
        home_share, weights = trade_of(levels.X, levels.location).domestic / levels.E, 1 + psi
    exponent = _exponent(weights, home_share, theta, results.is_linked(levels))
    gains = (-100 * xr.apply_ufunc(np.expm1, exponent, dask="allowed")).where(levels.E.notnull())
    return units.as_answer({"gains_from_trade": gains + 0.0}, _ABOUT, levels).gains_from_trade


def _levels(data: xr.DataArray | xr.Dataset, theta: Elasticity, psi: Elasticity) -> xr.Dataset:
    """Check and measure the data as `solve` does. A lazy call does that without solving."""
    labelled = xr.DataArray | xr.Dataset
    result = solve(data.chunk() if isinstance(data, labelled) else data, theta=theta, psi=psi)
    levels = result.drop_vars(set(result.data_vars) - set(from_sources(Source.DATA, Source.SHARES)))
    for name, parameter in ELASTICITIES.items():
        if not parameter.range.holds(values := levels[name].to_numpy()).all():
            wrong = values[~parameter.range.holds(values)].flat[0]
            raise InputError(f"Invalid {name}: it is {wrong:g}.", parameter.range.words)
    arrays = [*data.values(), theta, psi] if isinstance(data, xr.Dataset) else [data, theta, psi]
    is_lazy = any(getattr(array, "chunks", None) for array in arrays)
    return levels if is_lazy else levels.compute()


def _weights_of_goods(
    inputs: xr.DataArray, sales: xr.DataArray, purchases: xr.DataArray
) -> xr.DataArray:
    if "sector" not in sales.dims:
        return 1 / (1 - inputs / sales)
    return xr.apply_ufunc(
        _weights,
        *(array.reset_coords(drop=True) for array in (inputs, sales, purchases)),
        input_core_dims=[["input", "sector"], ["sector"], ["sector"]],
        output_core_dims=[["sector"]],
        dask="parallelized",
        output_dtypes=[float],
    )


def _weights(inputs: Floats, sales: Floats, purchases: Floats) -> Floats:
    """Compute (1 - gamma)^-1 alpha: each good's weight in final prices, through all its users."""
    inputs, sales = np.nan_to_num(inputs), np.nan_to_num(sales)
    final = np.nan_to_num(purchases) - inputs.sum(axis=-1)
    gamma = inputs / np.where(sales > 0, sales, np.inf)[..., None, :]
    total = final.sum(axis=-1, keepdims=True)
    alpha = final / np.where(total > 0, total, np.inf)
    return np.linalg.solve(np.eye(gamma.shape[-1]) - gamma, alpha[..., None])[..., 0]


def _exponent(
    weights: xr.DataArray, home_share: xr.DataArray, theta: xr.DataArray, is_linked: bool
) -> xr.DataArray:
    """Sum the log of the real wage in autarky over the goods that each location needs."""
    is_needed = (abs(weights) > _ROUNDING) & home_share.notnull()
    is_lost = (is_needed & (home_share == 0)).reset_coords(drop=True)
    tell = partial(_warn_of_lost, Notices())
    is_lost = is_lost.map_blocks(tell, template=is_lost) if is_lost.chunks else tell(is_lost)
    logs = xr.apply_ufunc(np.log, home_share.where(is_needed & ~is_lost, 1.0), dask="allowed")
    terms = (weights * logs / theta).where(~is_lost, -np.inf)
    return terms.sum("sector", skipna=False) if is_linked and "sector" in terms.dims else terms


def _warn_of_lost(notices: Notices, is_lost: xr.DataArray) -> xr.DataArray:
    if is_lost.any():
        dims = [dim for dim in ("location", "sector") if dim in is_lost.dims]
        cells = is_lost.any(set(is_lost.dims) - set(dims)).transpose(*dims)
        examples = [
            " of ".join(
                show(cells[dim].values[i]) for dim, i in zip(dims[::-1], at[::-1], strict=True)
            )
            for at in first_few(cells.to_numpy(), 6)
        ]
        notices.once(
            "no home source",
            f"{int(cells.sum()):,} good(s) have no home source, so autarky would cost their buyers "
            f"100%: {', '.join(examples)}.",
            "Merge such sectors or locations with others, for a figure that says more.",
        )
    return is_lost
