"""Flows, tariffs and input-output links as one Dataset for `solve`."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs import baselines
from xgravity.inputs.arguments import as_parameter, share_labels, warn_if_by_location
from xgravity.inputs.labels import first_few
from xgravity.inputs.notices import Checks
from xgravity.inputs.rates import RATE_RULE, looks_like_percent
from xgravity.labelled.checks.flows import CheckedFlows
from xgravity.labelled.checks.production import Faults, cleaned
from xgravity.labelled.execution.grid import Place
from xgravity.labelled.models.linked import Linked
from xgravity.numerics.arrays import Floats
from xgravity.schema.dims import PAIR

# Real inputs and final use are each about half of output. These shares of it are far too low.
_IMPLAUSIBLE, _IMPLAUSIBLE_IF_FRACTIONS = 0.01, 0.15


def baseline(
    flows: xr.DataArray,
    *,
    tariff: float | xr.DataArray | pd.Series = 0.0,
    inputs: xr.DataArray | None = None,
    final: xr.DataArray | None = None,
    uses_include_tariffs: bool = False,
) -> xr.Dataset:
    """Collect the data of the model with tariffs, sectors and input-output links.

    Passed to `solve` in place of flows, a baseline selects that model. Its sectors are solved
    together, and any other dim, such as ``year``, gives separate problems.

    Parameters
    ----------
    flows : DataArray
        Over (..., sector, exporter, importer), before tariffs and with domestic sales. With no
        ``sector`` dim there is one sector.
    tariff : float or DataArray
        Rates, 0.25 for 25%, over some of the dims of ``flows``. Unnamed pairs are 0. Rates by
        exporter and importer keep their diagonal, since a merged region has tariffs within it.
        Any others are on international trade.
    inputs : DataArray, optional
        Over (..., location, input, sector): what ``sector`` spends on ``input`` from all origins.
        It is in money, like ``flows``, so multiply shares of sales by those sales.
    final : DataArray, optional
        Final use over (..., location, sector). By default it is what ``inputs`` leave of
        expenditure, so that the data are an equilibrium. Inputs that exceed a sector's sales or
        a location's purchases are then scaled down, with a warning. If it is given and does not
        fit, `rebase` reconciles the data.
    uses_include_tariffs : bool
        If False, ``inputs`` and ``final`` are valued like ``flows``, and are grossed up by the
        importer's average tariff on each good.

    Returns
    -------
    Dataset
        ``X`` and ``tariff``, and with inputs also ``inputs`` and ``final``, tariffs included. It
        is lazy if any argument is.

    Examples
    --------
    >>> import xgravity as xg
    >>> world = xg.baseline(xg.tutorial.synthetic_flows(), tariff=0.05)
    >>> change = xg.shocks.between(world, "Avaria", "Corvia", 0.25)
    >>> xg.solve(world, tariff_change=change, theta=5).revenue_prime.dims
    ('year', 'location')
    """
    if final is not None and inputs is None:
        raise InputError("final needs inputs. Without them, all expenditure is final use.")
    rates = as_parameter("tariff", tariff, PAIR)
    given = {"flows": flows, "tariff": rates, "inputs": inputs, "final": final}
    for name, array in given.items():
        if name != "flows" and not isinstance(array, xr.DataArray | None):
            raise InputError(f"{name} must be a DataArray over {baselines.DIMS[name]}.")
    model = Linked({name: array for name, array in given.items() if array is not None})
    baselines.warn_if_inputs_are_lost({name: a for name, a in given.items() if a is not None})
    remedy = Remedy("Name that dim 'importer' or 'exporter'.", action="python")
    warn_if_by_location("tariff", rates, model.labels["location"], remedy)
    data = share_labels(model.data, model.core)
    n, n_sectors = len(model.labels["location"]), len(model.labels["sector"])
    grid = model.grid(data, 8 * n * n_sectors * (2 * n + n_sectors))
    checks = model.checks(raises=True)
    fields = {name: grid.field(array, model.axes[name]) for name, array in data.items()}

    trade = model.checked_flows(grid, fields, checks)
    schedule = grid.apply(partial(_schedule, checks), flows=trade)
    variables = {
        "X": grid.variable("X", trade, model.axes["flows"]),
        "tariff": grid.variable("tariff", schedule, model.axes["tariff"]),
    }
    if inputs is not None:
        given_uses = {name: fields[name] for name in ("inputs", "final") if name in fields}
        value = partial(_valued_uses, checks, bool(uses_include_tariffs))
        outcome = grid.apply(value, flows=trade, **given_uses)
        variables |= {n: grid.variable(n, outcome, model.axes[n]) for n in ("inputs", "final")}
    return baselines.assemble(
        variables, {**grid.coords.variables, **xr.Coordinates(model.coords())}
    )


def _schedule(checks: Checks, place: Place, flows: CheckedFlows) -> dict[str, Floats]:
    """Return the tariff on every route, with a warning if it looks like percentages."""
    rates = flows["tariff"]
    revenue, imports = (np.nansum(flows[name]) for name in ("revenue", "imports"))
    imports += np.nansum(flows["X"].diagonal(0, -2, -1), where=rates.diagonal(0, -2, -1) != 0)
    # No real world has average rates of 100%, as percentages or 1 + rate would give.
    average = revenue / imports if revenue >= imports > 0 else None
    if typical := average or looks_like_percent(rates, rates.max(initial=0)):
        checks.notices.once("percent tariff", f"tariff is typically {typical:.3g}. {RATE_RULE}")
    return {"tariff": rates.copy()}


def _valued_uses(
    checks: Checks,
    include_tariffs: bool,
    place: Place,
    flows: CheckedFlows,
    inputs: np.ndarray,
    final: np.ndarray | None = None,
) -> dict[str, Floats]:
    """Return inputs and final use with tariffs included."""
    faults, Y, E = Faults(checks, place, flows), flows["sector_Y"], flows["sector_E"]
    markup = 1.0 + 0.0 * E  # NaN where a location is absent
    if not include_tariffs:
        untaxed = np.nansum(flows["X"], axis=-2)
        np.divide(E, untaxed, out=markup, where=untaxed > 0)
    inputs = cleaned("inputs", inputs, faults)
    _warn_if_shares("inputs", inputs.sum(axis=-2), Y, faults)
    inputs = inputs * markup.swapaxes(-1, -2)[..., None]
    if final is not None:
        final = cleaned("final", final, faults)
        _warn_if_shares("final", final.sum(axis=-2, keepdims=True), Y, faults)
        final = final * markup
        shape = np.broadcast_shapes(inputs.shape[:-3], final.shape[:-2])
        inputs = np.broadcast_to(inputs, shape + inputs.shape[-3:]).copy()
        return {"inputs": inputs, "final": np.broadcast_to(final, shape + E.shape[-2:]).copy()}
    _scale_down(inputs, Y, "sector", faults)
    _scale_down(inputs, E, "input", faults)
    return {"inputs": inputs, "final": (E - inputs.sum(axis=-1).swapaxes(-1, -2)).clip(0)}


def _warn_if_shares(name: str, outlays: Floats, sales: Floats, faults: Faults) -> None:
    """Warn of uses too small to be money. ``outlays`` has each buyer's total on its last axes."""
    spent, output = outlays.sum(axis=(-2, -1)), np.nansum(sales, axis=(-2, -1))
    are_fractions = outlays.max(axis=(-2, -1)) < 1.01
    lowest = np.where(are_fractions, _IMPLAUSIBLE_IF_FRACTIONS, _IMPLAUSIBLE) * output
    if not (too_small := (spent > 0) & (spent < lowest)).any():
        return
    at = tuple(np.argwhere(too_small)[0])
    spent, output = np.broadcast_arrays(spent, output)
    conversion = {
        "inputs": "Turn shares of sales into money with inputs=shares * "
        "flows.sum('importer').rename(exporter='location'), and uses_include_tariffs=True.",
        "final": "Multiply shares by each location's final spending, or leave final= out.",
    }
    faults.checks.notices.once(
        f"shares in {name}",
        f"The total of {name}{faults.place.name(at)} is only {100 * spent[at] / output[at]:.2g}% "
        "of world output. Is it in shares, or in other units? It must be money, like the flows.",
        Remedy(conversion[name], action="python"),
    )


def _scale_down(inputs: Floats, limits: Floats, dim: str, faults: Faults) -> None:
    """Scale, in place, each ``sector``'s inputs to its sales, or each ``input`` to purchases."""
    axis = -2 if dim == "sector" else -1
    totals = inputs.sum(axis=axis).swapaxes(-1, -2)
    factor = np.divide(limits, totals, out=np.ones_like(totals), where=totals > limits)
    inputs *= np.expand_dims(factor.swapaxes(-1, -2), axis)
    if (repaired := factor < 1 - 1e-9).any():
        share = np.sum(totals - limits, where=repaired) / np.nansum(limits + 0 * totals)
        worst = np.where(repaired, totals - limits, 0.0)
        what = "the sales of {:,} sector(s)" if dim == "sector" else "the purchases of {:,} good(s)"
        faults.checks.notices.once(
            f"scaled by {dim}",
            f"Inputs exceed {what.format(np.count_nonzero(repaired))}, most of all "
            f"{faults.name(first_few(worst == worst.max(), 1)[0])}. They were scaled down, by "
            f"{100 * share:.2g}% of world output in all.{faults.place.caveat}",
        )
