"""Flows, tariffs and input-output links as one Dataset for `solve`."""

from functools import partial
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs import baselines
from xgravity.inputs.arguments import as_parameter, share_labels, warn_if_by_location
from xgravity.inputs.labels import first_few, listing
from xgravity.inputs.notices import Checks, warn
from xgravity.inputs.rates import RATE_RULE, looks_like_percent
from xgravity.labelled.checks import uses as by_use
from xgravity.labelled.checks.emissions import check_emissions
from xgravity.labelled.checks.flows import CheckedFlows
from xgravity.labelled.checks.production import NEGLIGIBLE_GAP, Faults, cleaned
from xgravity.labelled.execution.grid import Place
from xgravity.labelled.models.linked import Linked
from xgravity.numerics.arrays import Floats
from xgravity.schema.dims import PAIR
from xgravity.schema.variables import variable_attrs

# Real inputs and final use are each about half of output. These shares of it are far too low.
_IMPLAUSIBLE, _IMPLAUSIBLE_IF_FRACTIONS = 0.01, 0.15


def baseline(
    flows: xr.DataArray,
    *,
    tariff: float | xr.DataArray | pd.Series = 0.0,
    export_tax: float | xr.DataArray | pd.Series = 0.0,
    inputs: xr.DataArray | None = None,
    final: xr.DataArray | None = None,
    uses: xr.DataArray | None = None,
    emissions: xr.DataArray | None = None,
    uses_include_tariffs: bool = False,
) -> xr.Dataset:
    """Collect the data of the model with tariffs, sectors and input-output links.

    Passed to `solve` in place of flows, a baseline selects that model. Its sectors are solved
    together, and any other dim, such as ``year``, gives separate problems.

    Parameters
    ----------
    flows : DataArray
        Over (..., sector, exporter, importer), with domestic sales. They are valued at the border,
        with export taxes and without tariffs. With no ``sector`` dim there is one sector.
    tariff, export_tax : float or DataArray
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
    uses : DataArray, optional
        In place of ``inputs`` and ``final``: each flow by its buyer, over (..., sector, exporter,
        importer, use). The labels of ``use`` are the sectors and ``"final"``. They must add up to
        ``flows``. What a sector spends beyond its sales goes to final use, with a warning.
    emissions : DataArray, optional
        Those of production, over (..., location, sector). Their unit times a carbon price is the
        unit of ``flows``.
    uses_include_tariffs : bool
        If False, ``inputs``, ``final`` and ``uses`` are valued like ``flows``. The first two are
        grossed up by the importer's average tariff on each good, and ``uses`` by each route's.

    Returns
    -------
    Dataset
        ``X``, ``tariff`` and whatever else was given. Its ``inputs``, ``final`` and ``uses``
        include tariffs. It is lazy if any argument is.

    Examples
    --------
    >>> import xgravity as xg
    >>> world = xg.baseline(xg.tutorial.synthetic_flows(), tariff=0.05)
    >>> duty = xg.change.tariff(exporters="Avaria", importers="Corvia", add="25%")
    >>> xg.solve(world, duty, theta=5).revenue_prime.dims
    ('year', 'location')
    """
    if final is not None and inputs is None:
        raise InputError("final needs inputs. Without them, all expenditure is final use.")
    if uses is not None and inputs is not None:
        raise InputError("uses takes the place of inputs and final.", "Give one or the others.")
    rates = {"tariff": as_parameter("tariff", tariff, PAIR)}
    if not isinstance(export_tax, Real) or export_tax != 0:
        rates["export_tax"] = as_parameter("export_tax", export_tax, PAIR)
    given = {"flows": flows, **rates, "inputs": inputs, "final": final}
    given |= {"uses": uses, "emissions": emissions}
    for name, array in given.items():
        if name != "flows" and not isinstance(array, xr.DataArray | None):
            raise InputError(f"{name} must be a DataArray over {baselines.DIMS[name]}.")
    model = Linked({name: array for name, array in given.items() if array is not None})
    baselines.warn_if_inputs_are_lost({name: a for name, a in given.items() if a is not None})
    remedy = Remedy("Name that dim 'importer' or 'exporter'.", action="python")
    for name, values in rates.items():
        warn_if_by_location(name, values, model.labels["location"], remedy)
    data = share_labels(model.data, model.core)
    n, n_sectors = len(model.labels["location"]), len(model.labels["sector"])
    n_users = n_sectors if uses is None else n * (n_sectors + 1)
    grid = model.grid(data, 8 * n * n_sectors * (2 * n + n_users))
    # Checking and the result each hold copies; the factors are measured.
    n_worlds = grid.count(dim for name in ("flows", *rates) for dim in data[name].dims)
    n_uses = 0 if inputs is None and uses is None else grid.count(grid.dims)
    n_rows = (2 + 2 * len(rates)) * n * n_worlds + 2 * n_users * n_uses
    grid.require_room(8 * n * n_sectors * n_rows, "The baseline")
    checks = model.checks(raises=True)
    fields = {name: grid.field(array, model.axes[name]) for name, array in data.items()}

    trade = model.checked_flows(grid, fields, checks)
    outcomes = {"X": trade}
    outcomes |= {name: grid.apply(partial(_schedule, checks, name), flows=trade) for name in rates}
    if inputs is not None:
        given_uses = {name: fields[name] for name in ("inputs", "final") if name in fields}
        is_taken = all(_is_from_a_baseline(name, given[name]) for name in ("inputs", "tariff"))
        value = partial(_valued_uses, checks, bool(uses_include_tariffs), is_taken)
        outcome = grid.apply(value, flows=trade, **given_uses)
        outcomes |= {"inputs": outcome, "final": outcome}
    if uses is not None:
        value = partial(_valued_by_use, checks, bool(uses_include_tariffs))
        outcomes["uses"] = grid.apply(value, flows=trade, uses=fields["uses"])
    if emissions is not None:
        check = partial(check_emissions, checks)
        outcomes["emissions"] = grid.apply(check, flows=trade, values=fields["emissions"])
    variables = {name: grid.variable(name, one, model.axes[name]) for name, one in outcomes.items()}
    coords = {**grid.coords, **xr.Coordinates(model.coords())}
    world = baselines.assemble(variables, coords)
    if lost := [
        name for name in baselines.features(flows.coords.to_dataset()) if name not in world.coords
    ]:
        warn(
            f"These flows come from a baseline that assumed {listing(lost)}. The new one does not.",
            Remedy(
                "Give them again with xg.assume. If the defaults are meant, confirm with "
                f".drop_vars({lost!r}).",
                action="python",
            ),
        )
    if "source" in flows.encoding:
        world.encoding["source"] = flows.encoding["source"]
    return world


def _schedule(checks: Checks, name: str, place: Place, flows: CheckedFlows) -> dict[str, Floats]:
    """Return a tax's rate on every route, with a warning if they look like percentages."""
    rates = flows[name]
    revenue = np.nansum(flows["revenue"] if name == "tariff" else flows["X"] * rates)
    imports = np.nansum(flows["imports"])
    imports += np.nansum(flows["X"].diagonal(0, -2, -1), where=rates.diagonal(0, -2, -1) != 0)
    # No real world has average rates of 100%, as percentages or 1 + rate would give.
    average = revenue / imports if revenue >= imports > 0 else None
    if typical := average or looks_like_percent(rates, rates.max(initial=0)):
        checks.notices.once(f"percent {name}", f"{name} is typically {typical:.3g}.", RATE_RULE)
    return {name: rates.copy()}


def _valued_by_use(
    checks: Checks, include_tariffs: bool, place: Place, flows: CheckedFlows, uses: np.ndarray
) -> dict[str, Floats]:
    """Return uses with tariffs included, of which no sector has more than its sales."""
    faults = Faults(checks, place, flows)
    given, uses = uses, by_use.fitted(uses, flows, faults, include_tariffs)
    if np.may_share_memory(given, uses):
        uses = uses.copy()
    factor = _scale_down(by_use.pooled(uses)[0], flows["sector_Y"], "sector", faults)
    for *problem, user, importer in np.argwhere(factor < 1):
        bought = uses[(*problem, slice(None), slice(None), importer)]
        excess = bought[..., user] * (1 - factor[(*problem, user, importer)])
        bought[..., user] -= excess
        bought[..., -1] += excess
    return {"uses": uses}


def _valued_uses(
    checks: Checks,
    include_tariffs: bool,
    is_from_a_baseline: bool,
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
    final = None if final is None else cleaned("final", final, faults)
    if (abs(markup - 1) > 2 * NEGLIGIBLE_GAP).any():
        _warn_if_taxed(inputs, final, E, is_from_a_baseline, checks)
    inputs = inputs * markup.swapaxes(-1, -2)[..., None]
    if final is not None:
        _warn_if_shares("final", final.sum(axis=-2, keepdims=True), Y, faults)
        final = final * markup
        shape = np.broadcast_shapes(inputs.shape[:-3], final.shape[:-2])
        inputs = np.broadcast_to(inputs, shape + inputs.shape[-3:]).copy()
        return {"inputs": inputs, "final": np.broadcast_to(final, shape + E.shape[-2:]).copy()}
    _scale_down(inputs, Y, "sector", faults)
    _scale_down(inputs, E, "input", faults)
    return {"inputs": inputs, "final": (E - inputs.sum(axis=-1).swapaxes(-1, -2)).clip(0)}


def _is_from_a_baseline(name: str, array: xr.DataArray | None) -> bool:
    return array is not None and array.attrs.get("long_name") == variable_attrs(name)["long_name"]


def _warn_if_taxed(
    inputs: Floats, final: Floats | None, E: Floats, is_from_a_baseline: bool, checks: Checks
) -> None:
    """Warn of uses that are about to get tariffs a second time. With ``final``, their sum tells."""
    if final is None:
        sign = "come from a baseline" if is_from_a_baseline else None
    else:
        gap = np.abs(inputs.sum(axis=-1).swapaxes(-1, -2) + final - E)
        sign = None if (gap > NEGLIGIBLE_GAP * E).any() else "add up to purchases with tariffs"
    if sign:
        checks.notices.once(
            "tariffs twice",
            f"The uses {sign}, so they include tariffs already, which are now added again.",
            Remedy("Give ", Option("uses_include_tariffs", True), "."),
        )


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


def _scale_down(inputs: Floats, limits: Floats, dim: str, faults: Faults) -> Floats:
    """Scale, in place, each ``sector``'s inputs to its sales, or each ``input`` to purchases.

    Return the factor on each, by sector and location.
    """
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
    return factor
