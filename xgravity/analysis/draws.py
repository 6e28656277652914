"""Draw coefficients from their estimated distribution."""

import hashlib
from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs.arguments import positive_integer
from xgravity.inputs.labels import listing, suggestion
from xgravity.inputs.notices import warn
from xgravity.numerics.arrays import Floats

Spread: TypeAlias = (
    pd.DataFrame | pd.Series | Mapping[str, float] | np.ndarray | xr.DataArray | float
)

_ROUNDING = 1e-6  # of a correlation, as in a covariance stored in single precision


def draws(
    estimates: Any,
    covariance: Spread | None = None,
    n: int = 1000,
    seed: int = 0,
) -> xr.Dataset:
    """Draw labelled coefficients from a normal distribution.

    Parameters
    ----------
    estimates : fitted model, dict of them, Series, dict or DataArray
        A fitted model of pyfixest or statsmodels, which brings its own covariance. A dict of such
        models, which are drawn independently over a dim ``fit``. Or point estimates by name.
    covariance : matrix, or standard errors
        For point estimates. Anything with two dims is a covariance matrix. A Series, a dict, a
        list or a single number holds standard errors, and gives independent draws. Labels are
        matched, and extra ones ignored; a plain array must be in the order of ``estimates``.
    n : int
        The number of draws.
    seed : int
        The same seed gives the same draws. Coefficients of different names drawn in separate
        calls are independent, even with one seed. Those of one name are not, so draw several fits
        in one call.

    Returns
    -------
    Dataset
        One variable for each coefficient, over ``draw``. One that a fit lacks is NaN there.

    Examples
    --------
    >>> import xgravity as xg
    >>> sample = xg.draws({"fta": 0.5, "theta": 5.0}, {"fta": 0.1, "theta": 0.4}, n=200)
    >>> sample.fta.dims, round(float(sample.fta.mean()), 1)
    (('draw',), 0.5)
    """
    n = positive_integer("n", n)
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be an integer, zero or more, not {seed!r}.")
    is_fits = isinstance(estimates, Mapping) and estimates and all(map(_is_fit, estimates.values()))
    if (covariance is None) != bool(is_fits or _is_fit(estimates)):
        raise InputError(
            "draws takes a fitted model of pyfixest or statsmodels alone, or a dict of them, or "
            "else point estimates with their covariance.",
            "Give the number of draws as n=.",
        )
    if is_fits:
        samples = [_sample(*_of_fit(fit), n, seed, (label,)) for label, fit in estimates.items()]
        fits = xr.DataArray(pd.Index(list(estimates), tupleize_cols=False).to_numpy(), dims="fit")
        return xr.concat(samples, fits.rename("fit"), data_vars="all").transpose("draw", "fit")
    if covariance is None:
        return _sample(*_of_fit(estimates), n, seed)
    sample = _sample(estimates, covariance, n, seed)
    is_labelled = isinstance(_labelled(covariance), pd.Series | pd.DataFrame)
    if len(sample) > 1 and not is_labelled and not isinstance(estimates, Mapping):
        warn(
            f"covariance has no labels, so it is taken to be in the order {listing(sample)}. If "
            "the estimates were sorted or selected, each now has another's error.",
            "Pass the fitted model itself, as in xg.draws(fit), or a labelled covariance.",
        )
    return sample


def _is_fit(given: Any) -> bool:
    if isinstance(given, pd.Series | xr.DataArray):  # These answer to the names of their labels.
        return False
    return hasattr(given, "cov_params") or hasattr(given, "coef")


def _of_fit(fit: Any) -> tuple[pd.Series, pd.DataFrame]:
    """Read the coefficients of a fitted model, and their covariance by label."""
    if hasattr(fit, "cov_params"):
        names = getattr(fit.params, "index", None)
        names = fit.model.data.param_names if names is None else names
        means, matrix = pd.Series(fit.params, names), fit.cov_params()
    elif hasattr(fit, "_vcov"):  # pyfixest has no public way to the matrix.
        means, matrix = fit.coef(), fit._vcov
    else:
        raise InputError(
            f"A {type(fit).__name__} holds no single covariance matrix.",
            "If it holds several models, pass a dict of them, as from .fetch_model().",
        )
    return means, pd.DataFrame(matrix, means.index, means.index)


def _sample(
    estimates: Any, covariance: Any, n: int, seed: int, fit: tuple[Hashable, ...] = ()
) -> xr.Dataset:
    means = _labelled(estimates)
    if not isinstance(means, pd.Series) or means.empty:
        raise InputError(
            "estimates must be labelled, such as {'fta': 0.5} or a fit's coefficients."
        )
    names = means.index
    if not names.is_unique or "draw" in names:
        raise InputError(f"estimates need distinct names other than 'draw', not {listing(names)}.")
    values, matrix = _finite("estimates", means), _covariance(_labelled(covariance), names)

    noise = np.array(
        [_stream((*fit, name) if fit else name, int(seed)).standard_normal(n) for name in names]
    )
    sample = values[:, None] + _square_root(matrix) @ noise
    variables = {name: ("draw", row) for name, row in zip(names, sample, strict=True)}
    return xr.Dataset(variables, {"draw": np.arange(n)})


def _labelled(values: Any) -> Any:
    if isinstance(values, xr.DataArray):
        labelled = values.ndim in (1, 2) and all(dim in values.xindexes for dim in values.dims)
        return values.to_pandas() if labelled else values.to_numpy()
    return pd.Series(values) if isinstance(values, Mapping) else values


def _finite(name: str, values: Any) -> Floats:
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers, not {values!r}.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Leave out what was not estimated.")
    return array


def _covariance(spread: Any, names: pd.Index) -> Floats:
    if isinstance(spread, pd.Series | pd.DataFrame):
        for axis in spread.axes:
            if len(missing := names[~names.isin(axis)]):
                raise InputError(
                    f"covariance lacks {listing(missing)}. {suggestion(missing[0], axis)}"
                )
        spread = spread.loc[(names,) * spread.ndim if spread.ndim == 2 else names]
    array, k = np.atleast_1d(_finite("covariance", spread)), len(names)
    if array.shape not in ((k,), (k, k)):
        raise InputError(
            f"{k} estimate(s) need a {k} x {k} covariance or {k} standard error(s), not the shape "
            f"{array.shape}. Label it, as a DataFrame or a Series, to use only a part."
        )
    if (negative := (array if array.ndim == 1 else array.diagonal()) < 0).any():
        raise InputError(f"The spread of {listing(names[negative])} is negative. Check covariance.")
    return np.diag(array**2) if array.ndim == 1 else array


def _square_root(covariance: Floats) -> Floats:
    """Take the correlations' symmetric root. Unlike Cholesky's, it ignores the order of names."""
    spread = np.sqrt(covariance.diagonal())
    scale = np.where(spread > 0, spread, 1.0)
    correlation = covariance / np.outer(scale, scale)
    variances, directions = np.linalg.eigh(correlation)
    asymmetry = np.abs(correlation - correlation.T).max()
    if asymmetry > _ROUNDING or variances.min() < -_ROUNDING * len(spread):
        raise InputError(
            "covariance is not symmetric and positive semi-definite, so no normal distribution has "
            "it. Check it; multi-way clustered estimates may need their eigenvalues clipped."
        )
    return spread[:, None] * (directions * np.sqrt(variances.clip(0))) @ directions.T


def _stream(name: Any, seed: int) -> np.random.Generator:
    """Give each name its own stream, or two calls with one seed would be perfectly correlated."""
    digest = hashlib.sha256(str(name).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:8])])
