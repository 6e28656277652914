"""Trade in value added: whose work each location's final spending pays for, by whatever route."""

import numpy as np
import xarray as xr

from xgravity.analysis.checks import labels_on
from xgravity.analysis.production import has_lost_inputs, inputs_of, new_inputs_of, producer_values
from xgravity.analysis.totals import agree, over_sectors, scaled, trade_of
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.baselines import features
from xgravity.inputs.chunking import require_room
from xgravity.inputs.labels import listing
from xgravity.labelled.results import reading as results
from xgravity.numerics.arrays import Floats
from xgravity.schema.dims import CORE_DIMS, PAIR, SECTOR

_ROUTES = SECTOR + PAIR
_MOVE_INPUTS = ("value_added_elasticity", "input_elasticity")
_GOODS = ("sector", "importer")
_INPUTS = ("importer", "input", "sector")
_OF_BASELINE = (
    "Y",
    "sector_Y_hat",
    "tariff",
    "tariff_prime",
    "sector_Y",
    "sector_E",
    "sector_value_added",
    "E",
)


def absorbed_value_added(result: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Find, before and after, each exporter's value added that each importer finally absorbs."""
    whole = _whole(result)
    n_plants = result.sizes["exporter"] * (
        result.sizes.get("sector", 1) if results.is_linked(result) else 1
    )
    require_room(3 * 8 * n_plants**2, "The input-output table", "Merge sectors or locations first.")
    order = result.get_index("importer").to_numpy()
    before, after = (_absorbed(whole, suffix).sel(importer=order) for suffix in ("", "_prime"))
    return before, after


def _whole(result: xr.Dataset) -> xr.Dataset:
    """Check that nothing is left out, and put the locations in one order on all dims."""
    needed = ["Y"] if results.is_conditional(result) else ["Y", "psi"]
    if results.is_linked(result):
        needed = [*_OF_BASELINE, *_new_uses(result), *_new_taxes(result)]
    if missing := [name for name in needed if name not in result.variables]:
        raise InputError(
            f"Trade in value added needs {listing(missing)}.", "Keep all variables selected."
        )
    labels = [set(result.get_index(dim)) if dim in result.dims else None for dim in CORE_DIMS]
    if not labels[0] or labels.count(labels[0]) < len(labels):
        raise _about_selection()
    places = result.get_index("exporter").to_numpy()
    result = result.sel(importer=places, location=places)
    sold = trade_of(producer_values(result), result.location)
    sales = sold.exports + sold.domestic
    if not results.is_linked(result):
        return results.refusing(result, {_about_selection: ~agree(sales, result.Y)})

    if "input" in result.dims:
        if "sector" not in result.dims or set(result.get_index("input")) != set(
            labels_on(result, "sector")
        ):
            raise _about_selection()
        result = result.sel(input=result.get_index("sector").to_numpy())
    if "use" in result.dims:
        uses = [*labels_on(result, "sector"), "final"]
        if set(result.get_index("use")) != set(uses):
            raise _about_selection()
        result = result.sel(use=uses)
    is_cut = ~agree(over_sectors(sales), result.Y) & over_sectors(sales).notnull()
    return results.refusing(
        result, {_about_selection: is_cut, _about_inputs: has_lost_inputs(result)}
    )


def _new_taxes(result: xr.Dataset) -> list[str]:
    """Name what tells the amounts of the other taxes that are in play."""
    needs = {
        "export_tax_revenue_prime": ["export_tax_prime"],
        "carbon_revenue_prime": ["carbon_charge_prime", "sector_E_hat"],
    }
    return [name for revenue, names in needs.items() if revenue in result for name in names]


def _new_uses(result: xr.Dataset) -> list[str]:
    """Name the variable that tells the new spending on inputs, unless their shares are fixed."""
    if "uses" in result or "uses_prime" in result:
        return ["uses", "uses_prime"]
    moving = [name for name in features(result) if name in _MOVE_INPUTS]
    return ["inputs_prime"] if moving and "inputs" in result else []


def _about_selection(faults: xr.DataArray | None = None) -> InputError:
    return InputError(
        "Trade in value added passes through all sectors and locations, and a selection from the "
        "result has removed some.",
        Remedy(
            "Keep them all, and select with ",
            *(Option("exporters"), ", ", Option("importers"), " and ", Option("sectors"), "."),
        ),
    )


def _about_inputs(faults: xr.DataArray) -> InputError:
    return InputError(
        "Trade in value added needs the baseline's inputs, which this result lacks.",
        "Keep them selected. If it is an archive of an earlier version, solve it again.",
    )


def _absorbed(result: xr.Dataset, suffix: str) -> xr.DataArray:
    flows = producer_values(result, suffix)
    if not results.is_linked(result):
        # With flows, a sector is an economy of its own, in which a share of sales buys inputs.
        psi = result.psi.reset_coords(drop=True) if "psi" in result.coords else xr.DataArray(0.0)
        return _apply(_of_one_sector, (flows, PAIR), (psi / (1 + psi), ()), out=PAIR)
    if "uses" in result:
        uses = result[f"uses{suffix}"]
        return _apply(_by_use, (flows, _ROUTES), (uses, (*_ROUTES, "use")), out=_ROUTES)
    inputs = new_inputs_of(result) if suffix else inputs_of(result)
    inputs, bought = inputs.rename(location="importer"), _purchases(result, suffix)
    return _apply(_pooled, (flows, _ROUTES), (bought, _GOODS), (inputs, _INPUTS), out=_ROUTES)


def _purchases(result: xr.Dataset, suffix: str) -> xr.DataArray:
    """Find what each importer pays for each good. Its inputs are valued likewise."""
    if not suffix:
        return result.sector_E.rename(location="importer")
    if "carbon_revenue_prime" in result:  # The flows leave out what is charged at the border.
        return scaled(result.sector_E, result.sector_E_hat).rename(location="importer")
    return (result.X_prime * (1 + result.tariff_prime)).sum("exporter")


def _apply(
    function: object, *arguments: tuple[xr.DataArray, tuple[str, ...]], out: tuple[str, ...]
) -> xr.DataArray:
    """Call a function on each problem's arrays. A baseline without sectors is given one."""
    arrays = []
    for array, core in arguments:
        array = array.reset_coords(drop=True).expand_dims([d for d in core if d not in array.dims])
        arrays.append(array if array.chunks is None else array.chunk(dict.fromkeys(core, -1)))
    answer = xr.apply_ufunc(
        function,  # type: ignore[arg-type]
        *arrays,
        input_core_dims=[core for _, core in arguments],
        output_core_dims=[out],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[float],
    )
    return answer.squeeze([dim for dim in out if dim not in arguments[0][0].dims])


def _of_one_sector(flows: Floats, input_share: float) -> Floats:
    inputs = input_share * np.nansum(flows, axis=1)
    return _pooled(flows[None], np.nansum(flows, axis=0)[None], inputs[:, None, None])[0]


def _pooled(flows: Floats, bought: Floats, inputs: Floats) -> Floats:
    """Let every user buy a good from its suppliers in the proportions of its location."""
    purchases = bought[..., None]
    inputs = np.nan_to_num(inputs).transpose(1, 0, 2)  # (good, location, user)
    shares = np.divide(inputs, purchases, out=np.zeros(inputs.shape), where=purchases > 0)
    return _traced(flows, np.nan_to_num(flows)[..., None] * shares[:, None], inputs.sum(axis=0))


def _by_use(flows: Floats, uses: Floats) -> Floats:
    """Split each flow as its uses are split. These include tariffs, and final use comes last."""
    uses = np.nan_to_num(uses)
    paid = uses.sum(axis=-1)
    per_paid = np.divide(np.nan_to_num(flows), paid, out=np.zeros(paid.shape), where=paid != 0)
    return _traced(flows, uses[..., :-1] * per_paid[..., None], uses[..., :-1].sum(axis=(0, 1)))


def _traced(flows: Floats, to_sectors: Floats, outlay: Floats) -> Floats:
    """Compute v (1 - A)^-1 F over (sector, exporter, importer).

    ``to_sectors`` is the part of ``flows`` that each of the importer's sectors uses, at producers'
    prices. ``outlay`` is what each location's sectors pay for inputs, taxes included.
    """
    if np.isnan(flows).all() or not to_sectors.any():  # Without inputs, all sales are value added.
        return flows
    n_sectors, n, _ = flows.shape
    sales = np.nansum(flows, axis=2).ravel()
    per_sale = np.divide(1.0, sales, out=np.zeros(sales.shape), where=sales > 0)
    final = (np.nan_to_num(flows) - to_sectors.sum(axis=-1)).reshape(-1, n)
    leontief = to_sectors.transpose(0, 1, 3, 2).reshape(len(sales), -1) * -per_sale
    leontief[np.diag_indices(len(sales))] += 1.0
    value_added_share = 1 - outlay.T.ravel() * per_sale
    absorbed = value_added_share[:, None] * np.linalg.solve(leontief, final)
    return np.where(np.isnan(flows), np.nan, absorbed.reshape(n_sectors, n, n))
