"""The figures that a briefing quotes, by location and by group."""

from functools import partial
from typing import NamedTuple

import xarray as xr

from xgravity.analysis import checks, gdp, units
from xgravity.analysis.groups import (
    Groups,
    Members,
    average,
    beside_locations,
    by_group,
    membership,
    warn_of_absent,
)
from xgravity.analysis.totals import agree, new_level, over_sectors, trade_of
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import labels_of, listing
from xgravity.labelled.results import reading as results
from xgravity.schema.dims import PAIR
from xgravity.schema.variables import VARIABLES


class Indicator(NamedTuple):
    long_name: str
    units: str
    needs: str  # said to one who asks for it of a result that cannot give it


_NOT_CONDITIONAL = "a result of solve with its variables by location"
_TARIFFS = "the result of a baseline that was solved with bilateral results"
INDICATORS = {
    "welfare": Indicator("change in welfare", units.PERCENT, _NOT_CONDITIONAL),
    "real_gdp": Indicator(
        "change in real GDP, a Fisher index",
        units.PERCENT,
        f"{_NOT_CONDITIONAL}, from this version. A comparison needs the flows of both sides for "
        "it, and has none with uses or a carbon price",
    ),
    "real_wage": Indicator("change in the real wage", units.PERCENT, _NOT_CONDITIONAL),
    "emissions": Indicator(
        "change in emissions, from production", units.PERCENT, "a baseline with emissions"
    ),
    "average_tariff": Indicator(
        "average tariff before, at baseline import weights", units.PERCENT, _TARIFFS
    ),
    "average_tariff_prime": Indicator(
        "average tariff after, at baseline import weights", units.PERCENT, _TARIFFS
    ),
    "revenue_change": Indicator(
        "change in revenue, from tariffs, export taxes and carbon, {numeraire}",
        units.MONEY,
        "the result of a baseline, with the revenue of all its taxes",
    ),
    "trade_balance": Indicator(
        "trade balance before, at border prices", units.MONEY, "the baseline levels of a result"
    ),
    "trade_balance_prime": Indicator(
        "trade balance after, at border prices, {numeraire}",
        units.MONEY,
        "the new levels of a result, and with multiplicative deficits its flows",
    ),
}

# Each indicator for the locations, and for the groups if there are any.
Found = dict[str, tuple[xr.DataArray, xr.DataArray | None]]


def indicators(result: xr.Dataset, groups: Groups | None = None) -> xr.Dataset:
    """Report welfare, GDP, tariffs, revenue and the trade balance, in percent and in money.

    Parameters
    ----------
    result : Dataset
        A result of `solve` or `compare`, with all its sectors and partners. A lazy result gives a
        lazy answer.
    groups : list of groups, or dict of lists, optional
        Groups to report after the locations. They may overlap. A group's imports, and so its
        average tariff, are those from outsiders.

    Returns
    -------
    Dataset
        Over (..., location). In percent: the changes in ``welfare``, ``real_gdp``, ``real_wage``
        and ``emissions``, and ``average_tariff`` and ``average_tariff_prime`` at baseline import
        weights. In the unit of the flows: ``revenue_change``, from tariffs, export taxes and
        carbon, and ``trade_balance`` and ``trade_balance_prime``. What the result cannot give is
        left out, such as the tariffs after ``bilateral=False``.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows().sel(year=2020)
    >>> boom = xg.change.productivity(locations="Avaria", times=1.1)
    >>> result = xg.solve(flows, boom, theta=5)
    >>> figures = xg.indicators(result, {"North": ["Avaria", "Brelund"]})
    >>> round(float(figures.real_gdp.sel(location="Avaria")), 6), figures.location.values[-1]
    (10.0, 'North')
    """
    result = _by_location(checks.as_equilibrium(result, "indicators"))
    if gdp.has_lost_revenue(result):  # The taxes that are left would pass for all of them.
        result = result.drop_vars(["revenue", "revenue_prime"], errors="ignore")
    checks.require_all_partners(result, ["average_tariff", "trade_balance"])
    locations = labels_of(result, "location", "result")
    members = None if groups is None else beside_locations(membership(groups, locations), locations)
    present = results.present_locations(result)
    if members:
        present = _warning_of_absent(present, members)

    found = _changes(result, members) | _tariffs(result.reset_coords(drop=True), members)
    found |= {
        name: (values, None if members is None else by_group(values.where(present, 0.0), members))
        for name, values in _money(result).items()
    }
    if not found:
        raise _nothing_in(result)
    about = {
        name: (row.long_name.format(numeraire=units.numeraire(result)), row.units)
        for name, row in INDICATORS.items()
    }
    has_any = by_group(present.astype(float), members) > 0 if members else None
    answer = units.as_answer(
        {name: _joined(*parts, has_any) for name, parts in found.items()}, about, result
    )
    answer = results.refusing(answer, {_about_sectors: checks.missing_sectors(result)})
    return checks.vouched(answer, result)


def _by_location(result: xr.Dataset) -> xr.Dataset:
    """Give a single selected location its dim back, in the variables that had it."""
    if "location" not in result.coords:
        raise _nothing_in(result)
    if "location" in result.dims:
        return result
    model = results.model_of(result)
    names = [name for name in result if "location" not in results.foreign_dims(name, model)]
    return result.drop_vars("location").assign(result[names].expand_dims("location", -1).data_vars)


def _nothing_in(result: xr.Dataset) -> InputError:
    return InputError(
        f"indicators needs a result of solve by location, not {listing(result)} alone.",
        Remedy("Pass the whole result, and select from the answer.", action="python"),
    )


def _about_sectors(faults: xr.DataArray) -> InputError:
    return InputError(
        "Only some sectors are selected, but indicators are those of the whole economy.",
        "Keep all sectors.",
        Remedy("For the trade of some, use xg.trade with ", Option("sectors"), ".", action="trade"),
    )


def _warning_of_absent(present: xr.DataArray, members: Members) -> xr.DataArray:
    """Warn of absent members: at once, or for a lazy result when its groups are computed."""
    if present.chunks is None:
        return _told(members, present)
    present = present.chunk(-1)
    return present.map_blocks(partial(_told, members), template=present)


def _told(members: Members, present: xr.DataArray) -> xr.DataArray:
    warn_of_absent(members, present)
    return present


def _joined(
    own: xr.DataArray, of_groups: xr.DataArray | None, has_any: xr.DataArray | None
) -> xr.DataArray:
    """Put the groups after the locations. A group with no member present is NaN."""
    if of_groups is None:
        return own
    parts = [part.reset_coords(drop=True) for part in (own, of_groups.where(has_any))]
    # Labels become objects, or NumPy would turn numbered locations into text.
    parts = [part.assign_coords(location=part.location.values.astype(object)) for part in parts]
    return xr.concat(parts, "location", join="exact")


def _changes(result: xr.Dataset, members: Members | None) -> Found:
    hats: Found = {}
    rows = VARIABLES[results.model_of(result)]
    for name, hat in (("welfare", "W_hat"), ("real_wage", "rw_hat")):
        (weight,) = rows[hat].weights
        if hat in result and (members is None or weight in result):
            of_groups = average(result[hat], result[weight], members) if members else None
            hats[name] = result[hat], of_groups
    hats |= _real_gdp(result, members)
    if "emissions" in result and "emissions_prime" in result and results.is_linked(result):
        old, new = over_sectors(result.emissions), over_sectors(result.emissions_prime)
        change = new / old.where(old > 0)
        hats["emissions"] = change, average(change, old, members) if members else None
    return {
        name: (100 * (own - 1), None if of_groups is None else 100 * (of_groups - 1))
        for name, (own, of_groups) in hats.items()
    }


def _real_gdp(result: xr.Dataset, members: Members | None) -> Found:
    if results.is_linked(result):
        hat, nominal = result.get("real_gdp_hat"), gdp.nominal_gdp(result)
    elif {"Y_hat", "p_hat", "P_hat", "psi"} <= set(result.variables):
        hat = gdp.real_gdp_of_flows(result, result.psi.reset_coords(drop=True))
        nominal = (result.Y, result.Y * result.Y_hat) if "Y" in result else None
    else:
        return {}
    if hat is None:
        return {}
    if members is None:
        return {"real_gdp": (hat, None)}
    return {"real_gdp": (hat, gdp.real_gdp_of_groups(hat, *nominal, members))} if nominal else {}


def _tariffs(result: xr.Dataset, members: Members | None) -> Found:
    has_flows = {"X", "tariff"} <= set(result.data_vars) and set(PAIR) <= set(result.dims)
    if not has_flows or "imports" not in result or not results.is_linked(result):
        return {}
    imports = result.X.where(result.exporter != result.importer, 0.0)
    names = {"average_tariff": "tariff", "average_tariff_prime": "tariff_prime"}
    bought = _imports(imports, result, members)
    is_whole = agree(bought[0], result.imports) | result.imports.isnull()
    found: Found = {}
    for name, rate in names.items():
        if rate in result:
            paid = _imports(imports * result[rate], result, members)
            own = (100 * paid[0] / bought[0].where(bought[0] > 0)).where(is_whole)
            of_groups = None
            if members and paid[1] is not None and bought[1] is not None:
                has_all = by_group((~is_whole).astype(float), members) == 0
                of_groups = (100 * paid[1] / bought[1].where(bought[1] > 0)).where(has_all)
            found[name] = own, of_groups
    return found


def _imports(
    values: xr.DataArray, result: xr.Dataset, members: Members | None
) -> tuple[xr.DataArray, xr.DataArray | None]:
    """Sum over sectors and origins for each location, and over outsiders for each group."""
    locations = result.get_index("location")
    values = values.sum("sector") if "sector" in values.dims else values
    values = values.sel(importer=locations.to_numpy()).rename(importer="location")
    if members is None:
        return values.sum("exporter"), None
    sums = [
        by_group(values.where(~values.exporter.isin(locations[at])).sum("exporter"), {name: at})
        for name, at in members.items()
    ]
    return values.sum("exporter"), xr.concat(sums, "location")


def _money(result: xr.Dataset) -> dict[str, xr.DataArray]:
    found = {}
    taxes, new_taxes = gdp.revenues(result), gdp.revenues(result, "_prime")
    if results.is_linked(result) and taxes is not None and new_taxes is not None:
        found["revenue_change"] = new_taxes - taxes
    if "exports" in result and "imports" in result:
        found["trade_balance"] = result.exports - result.imports
    elif results.is_linked(result) and {"spending", "value_added"} <= set(result.data_vars):
        if taxes is not None:
            found["trade_balance"] = result.value_added + taxes - result.spending
    elif results.is_conditional(result) and "Y" in result and "E" in result:
        found["trade_balance"] = result.Y - result.E
    if (balance := _new_balance(result)) is not None:
        found["trade_balance_prime"] = balance
    return found


def _new_balance(result: xr.Dataset) -> xr.DataArray | None:
    """Take income less spending, which needs no flows as long as markets clear."""
    if results.is_linked(result):
        wages, taxes = new_level(result, "value_added"), gdp.revenues(result, "_prime")
        if wages is None or taxes is None or "spending_prime" not in result:
            return None
        # A transfer pays for imports, so one who gets it has a deficit in trade.
        return wages + taxes - result.spending_prime
    if results.clears_markets(result) and "Y_prime" in result and "E_prime" in result:
        return result.Y_prime - result.E_prime
    if not {"X", "X_prime", "Y"} <= set(result.data_vars) or not set(PAIR) <= set(result.dims):
        return None
    old, new = (trade_of(X, result.location) for X in (result.X, result.X_prime))
    return (new.exports - new.imports).where(agree(old.exports + old.domestic, result.Y))
