"""A baseline from estimated trade costs."""

import functools
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.arrays.keywords import as_shock
from xgravity.errors import ConvergenceError, InputError
from xgravity.inputs import arguments
from xgravity.inputs.arguments import LocationShock
from xgravity.inputs.labels import difference, first_few, labels_of, show
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks import crossed_dims
from xgravity.labelled.execution.grid import Grid, Place
from xgravity.labelled.execution.options import Options
from xgravity.models.batch import Settings
from xgravity.numerics.arrays import Floats, Mask
from xgravity.prepare.scaling import fit
from xgravity.schema.dims import CORE_DIMS, LOCATION, PAIR

_ROUNDING = 1e-6  # of world totals, as from data in single precision
_PRECISION = 1e-8


def fitted_flows(
    partial: xr.DataArray, output: LocationShock, expenditure: LocationShock
) -> xr.DataArray:
    """Find the flows that estimated trade costs imply, given output and expenditure.

    They are ``exp(partial)`` times a term for each exporter and one for each importer, like the
    fitted values of PPML with those fixed effects. So such terms in ``partial`` make no
    difference, and neither does ``theta``.

    Parameters
    ----------
    partial : DataArray
        The effect of all trade costs on log trade, over (..., exporter, importer), such as
        ``-0.9 * log_distance - 2.5 * border``. The diagonal counts, and ``-inf`` closes a route.
    output, expenditure : dict, Series or DataArray
        By location, and perhaps by year or sector. Their world totals must be equal. A
        DataArray may also have output by ``exporter`` and expenditure by ``importer``. A
        location is absent where both are NaN or, without a ``sector`` dim, zero.

    Returns
    -------
    DataArray
        Flows over (..., exporter, importer), whose rows add up to ``output`` and columns to
        ``expenditure``. They are lazy if any argument is.

    Examples
    --------
    >>> import xarray as xr
    >>> import xgravity as xg
    >>> places = {"exporter": ["A", "B"], "importer": ["A", "B"]}
    >>> border = xr.DataArray([[0.0, -2.0], [-2.0, 0.0]], places)
    >>> flows = xg.fitted_flows(border, {"A": 60, "B": 40}, {"A": 50, "B": 50})
    >>> flows.round(1).values.tolist()
    [[47.4, 12.6], [2.6, 37.4]]
    """
    arguments.require_dims(partial, "partial", PAIR, "Read one from a table with xg.read_pairs.")
    locations = labels_of(partial, "exporter", "partial").rename(None)
    given = {
        "partial": _in_order(partial, "importer", "the importers of partial", locations),
        "output": _margin("output", output, "exporter", locations),
        "expenditure": _margin("expenditure", expenditure, "importer", locations),
    }
    arrays = arguments.share_labels(given)
    n = len(locations)
    grid = Grid(list(arrays.values()), dict.fromkeys(CORE_DIMS, n), (), (), 8 * n * n)
    grid.require_room(80 * n * n * grid.count(grid.dims), "Fitting")  # ten copies, as measured
    crossed_dims.review(arrays | {"flows": xr.DataArray(0.0)}, grid.dims, {})
    fields = {
        name: grid.field(array, PAIR if name == "partial" else LOCATION)
        for name, array in arrays.items()
    }
    checks, settings = Checks(locations, None, raises=True), Options().settings(grid.is_lazy)
    outcome = grid.apply(functools.partial(_fit_flows, checks, settings), **fields)
    flows = grid.variable("X", outcome, PAIR)
    coords = {**grid.coords, **dict.fromkeys(PAIR, locations.to_numpy())}
    return xr.DataArray(flows.data, coords, flows.dims, "flows")


def _margin(name: str, values: Any, side: str, locations: pd.Index) -> xr.DataArray:
    """Read output or expenditure as an array by location, in the order of ``locations``."""
    if isinstance(values, pd.Series) and values.index.nlevels > 1:
        values = values.to_xarray()
    if isinstance(values, xr.DataArray) and side in values.dims and "location" not in values.dims:
        values = values.rename({side: "location"})
    return _in_order(as_shock(name, values), "location", name, locations)


def _in_order(array: xr.DataArray, dim: str, owner: str, locations: pd.Index) -> xr.DataArray:
    own = labels_of(array, dim, owner)
    if odd := difference(locations, "partial", own, owner):
        raise InputError(
            f"The exporters of partial and {owner} must have the same locations, but {odd}. Give "
            "each one spelling, or leave it out everywhere."
        )
    return array.isel({dim: own.get_indexer(locations)})


def _fit_flows(
    checks: Checks,
    settings: Settings,
    place: Place,
    partial: Floats,
    output: Floats,
    expenditure: Floats,
) -> dict[str, Floats]:
    shape = np.broadcast_shapes(partial.shape[:-1], output.shape, expenditure.shape)
    Y, E = (np.broadcast_to(np.asarray(side, float), shape) for side in (output, expenditure))
    log_B = np.broadcast_to(np.asarray(partial, float), (*shape, shape[-1]))
    # Sums over partners give zeros for an absent location. In one sector, they may be true.
    unknown = np.isnan(log_B).all(axis=-1) & np.isnan(log_B).all(axis=-2)
    idle = (Y == 0) & (E == 0) & (unknown | ("sector" not in place.dims))
    absent = idle | (np.isnan(Y) & np.isnan(E))
    Y, E = np.where(absent, 0.0, Y), np.where(absent, 0.0, E)
    _require_valid(log_B, Y, E, checks, place)
    E = E * _rounding_factor(Y.sum(axis=-1), E.sum(axis=-1), place)[..., None]

    n = shape[-1]
    X = fit(log_B.reshape(-1, n, n), Y.reshape(-1, n), E.reshape(-1, n), settings)
    X = X.reshape(log_B.shape)
    fits = np.isclose(X.sum(axis=-1), Y, _PRECISION, 0)
    fits &= np.isclose(X.sum(axis=-2), E, _PRECISION, 0)
    if not fits.all():
        raise ConvergenceError(
            "No flows were found that add up to output and expenditure"
            f"{place.name(first_few(~fits, 1)[0])}. The routes that partial leaves open may be "
            "unable to carry the deficits. Open more of them, or merge locations."
        )
    return {"X": np.where(absent[..., None] | absent[..., None, :], np.nan, X)}


def _require_valid(log_B: Floats, Y: Floats, E: Floats, checks: Checks, place: Place) -> None:
    def refuse(wrong: Mask, n_sides: int, fault: str, remedy: str) -> None:
        if wrong.any():
            cells = (checks.route(None, *at[-n_sides:]) + place.name(at) for at in first_few(wrong))
            raise InputError(f"{fault} in {wrong.sum():,} place(s): {'; '.join(cells)}. {remedy}")

    for name, values in (("output", Y), ("expenditure", E)):
        wrong = ~((values >= 0) & (values < np.inf))
        refuse(wrong, 1, f"{name} is missing, negative or infinite", "Give its value.")
    needed = (Y[..., None] > 0) & (E[..., None, :] > 0)
    remedy = "Give every pair its costs, domestic ones too; -np.inf means that it does not trade."
    refuse(needed & ~(log_B < np.inf), 2, "partial is NaN or +inf", remedy)
    routes = needed & (log_B > -np.inf)
    stranded = ((Y > 0) & ~routes.any(axis=-1)) | ((E > 0) & ~routes.any(axis=-2))
    refuse(stranded, 1, "partial closes every route to sell or to buy", "Keep one open.")


def _rounding_factor(output: Floats, expenditure: Floats, place: Place) -> Floats:
    """Return the factor that takes rounding out of world expenditure."""
    if (apart := ~np.isclose(expenditure, output, _ROUNDING, 0)).any():
        at = first_few(np.atleast_1d(apart), 1)[0][: np.ndim(apart)]
        raise InputError(
            f"World output is {show(output[at])}{place.name(at)}, but world expenditure is "
            f"{show(expenditure[at])}. Check their units; if those agree, scale expenditure to "
            "the total of output."
        )
    return np.divide(output, expenditure, out=np.ones_like(output), where=expenditure > 0)
