"""Caliendo and Parro's decomposition of welfare."""

import xarray as xr

from xgravity.analysis import checks, units
from xgravity.analysis.totals import agree, over_sectors, scaled, trade_of
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.baselines import lost_assumptions
from xgravity.inputs.labels import listing
from xgravity.labelled.results import reading as results
from xgravity.schema.dims import CORE_DIMS, PAIR, ordered

_NEEDED = ("X", "X_prime", "tariff", "p_hat", "W_hat", "spending", "Y", "imports")
# The features that the two terms have no place for, by a variable that shows them.
_NOT_COVERED = {
    "export_tax_revenue": "export_tax",
    "export_tax_revenue_prime": "export_tax",
    "carbon_revenue": "carbon_price",
    "carbon_revenue_prime": "carbon_price",
    "transfer": "shared_burden",
    "scale_elasticity": "scale_elasticity",
}
_LONG_NAMES = {
    "terms_of_trade": "terms-of-trade effect, in percent of spending",
    "volume_of_trade": "volume-of-trade effect, in percent of spending",
    "remainder": "rest of the percent change in welfare",
}


def decompose(result: xr.Dataset) -> xr.Dataset:
    """Split changes in welfare into terms of trade, volume of trade and a remainder.

    The first two are the first-order terms of Caliendo and Parro (2015), whose sum is what they
    publish as welfare. For location ``n``, partner ``i`` and sector ``s``::

        terms_of_trade  = X_sni (p_hat_ns - 1) - X_sin (p_hat_is - 1)
        volume_of_trade = t_sin (X'_sin - X_sin p_hat_is)

    Parameters
    ----------
    result : Dataset
        A result of `solve` on a `baseline`, with its flows, or a `compare` of two. A lazy result
        gives a lazy answer. Export taxes, carbon prices, shared burdens and scale economies are
        refused.

    Returns
    -------
    Dataset
        In percent of baseline final spending, ``terms_of_trade`` and ``volume_of_trade`` over
        (..., sector, location, partner), and ``remainder`` over (..., location). Together they
        add up to ``100 * (W_hat - 1)``. The remainder holds the terms of higher order, and the
        direct effects of trade costs, productivity and deficits. Sum with ``min_count=1``, so that
        failed problems and absent locations stay NaN.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows().sel(year=2020)
    >>> tariff = xg.change.tariff(exporters="Brelund", importers="Avaria", add="25%")
    >>> parts = xg.decompose(xg.solve(xg.baseline(flows), tariff, theta=5))
    >>> parts.terms_of_trade.sum("partner", min_count=1).idxmax().item()
    'Avaria'
    """
    result = _with_flows(checks.as_equilibrium(result, "decompose"))
    locations = result.get_index("location")

    def seen_from(own: str, other: str, values: xr.DataArray) -> xr.DataArray:
        values = values.rename({own: "location", other: "partner"})
        return values.sel(location=locations, partner=locations.rename("partner"))

    X, X_prime = result.X, result.X_prime
    p_hat = result.p_hat.rename(location="exporter").reindex(exporter=X.exporter)
    revalued = scaled(X, p_hat) + 0.0 * X_prime  # NaN throughout a failed problem
    gain, volume = revalued - X, result.tariff * (X_prime - revalued)
    terms = {
        "terms_of_trade": seen_from(*PAIR, gain) - seen_from(*PAIR[::-1], gain),
        "volume_of_trade": seen_from(*PAIR[::-1], volume),
    }
    terms = {name: 100 * values / result.spending for name, values in terms.items()}
    explained = over_sectors((terms["terms_of_trade"] + terms["volume_of_trade"]).sum("partner"))
    terms["remainder"] = 100 * (result.W_hat - 1) - explained

    core = results.core_dims(result)
    variables = {
        name: values.transpose(*ordered(values.dims, core))
        .drop_attrs(deep=False)
        .assign_attrs(long_name=_LONG_NAMES[name], units=units.PERCENT)
        for name, values in terms.items()
    }
    variables |= {"status": result.status} if "status" in result else {}
    parts = xr.Dataset(variables, attrs=result.attrs)
    return results.refusing(checks.vouched(parts, result), {_about_selection: _is_cut(result)})


def _with_flows(result: xr.Dataset) -> xr.Dataset:
    if not results.is_linked(result):
        raise InputError(
            "decompose needs a whole result of a baseline, which has tariffs and final spending.",
            Remedy("Make one with xg.solve(xg.baseline(flows), ...).", action="baseline"),
        )
    if features := {feature: None for name, feature in _NOT_COVERED.items() if _has(result, name)}:
        raise InputError(
            f"decompose does not cover {listing(features)}, for which its terms have no place.",
            Remedy("For the changes in revenue and welfare, use xg.indicators.", action="python"),
        )
    if missing := [name for name in _NEEDED if name not in result]:
        raise InputError(
            f"decompose needs {listing(missing)}.",
            Remedy(
                "Solve with ", Option("bilateral", True), ", and keep these variables selected."
            ),
        )
    labels = [set(result.get_index(dim)) if dim in result.dims else None for dim in CORE_DIMS]
    if not labels[0] or labels.count(labels[0]) < len(labels):
        raise _about_selection()
    return result


def _has(result: xr.Dataset, name: str) -> bool:
    """Tell whether a variable is other than zero anywhere. A lazy or a lost one is taken to be."""
    if name in lost_assumptions(result):
        return True
    return name in result.variables and bool(result[name].chunks or result[name].fillna(0).any())


def _is_cut(result: xr.Dataset) -> xr.DataArray:
    """Find where the flows miss the totals, since the remainder would hide what is lacking."""
    exports, imports, domestic = map(over_sectors, trade_of(result.X, result.location))
    is_whole = agree(exports + domestic, result.Y) & agree(imports, result.imports)
    return ~is_whole & result.Y.notnull() & exports.notnull()


def _about_selection(faults: xr.DataArray | None = None) -> InputError:
    return InputError(
        "decompose needs all sectors and all locations, on both sides of the flows. Decompose "
        "first, and select them afterwards."
    )
