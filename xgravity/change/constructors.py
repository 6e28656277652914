"""The functions that state a rule, one for each instrument."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, TypeAlias

import pandas as pd
import xarray as xr

from xgravity.change.combining import Change
from xgravity.change.stating import state
from xgravity.errors import InputError
from xgravity.inputs.groups import AllBut, Group, as_items

Labels = Hashable | Iterable[Hashable]
Amount: TypeAlias = float | str | Mapping[Any, Any] | pd.Series | xr.DataArray | None
ByRoute = Literal["exporter", "importer", "sector", "year"] | None
ByLocation = Literal["location", "sector", "year"] | None


def tariff(
    *,
    exporters: Labels = None,
    importers: Labels = None,
    among: Labels = None,
    sectors: Labels = None,
    years: Labels = None,
    both_ways: bool = False,
    domestic: bool = False,
    add: Amount = None,
    to: Amount = None,
    times: Amount = None,
    at_least: Amount = None,
    at_most: Amount = None,
    by: ByRoute = None,
) -> Change:
    """Change the tariffs of a baseline. Give exactly one of the five verbs.

    Parameters
    ----------
    exporters, importers, sectors, years : label, list, group or all_but, optional
        What to select; by default, all. Trade within a `group` is skipped, unless both sides name
        it.
    among : list or group, optional
        In place of the two sides: trade between the parties of a list, or within one group.
    both_ways : bool
        Whether to select each route in reverse too.
    domestic : bool
        Whether to select a location's sales to itself.
    add, to, at_least, at_most : number, str, dict, Series or DataArray
        What is added to the rate, the new rate, its floor or its ceiling: ``0.25`` or ``"25%"``.
        A dict or a Series is by location, group, sector or year, and an array is read at each
        route. Either changes only the cells that it names.
    times : number, dict, Series or DataArray
        The factor on the rate: 0.5 turns 10% into 5%.
    by : {"exporter", "importer", "sector", "year"}, optional
        What the keys of a dict or a Series are, if their labels do not tell.

    Examples
    --------
    >>> from xgravity import change
    >>> print(change.tariff(importers="Avaria", add={"Brelund": "34%", "Corvia": "20%"}))
    1. Add these values to tariffs into Avaria: 34 points for Brelund and 20 points for Corvia.
    """
    return state("tariff", locals())


def export_tax(
    *,
    exporters: Labels = None,
    importers: Labels = None,
    among: Labels = None,
    sectors: Labels = None,
    years: Labels = None,
    both_ways: bool = False,
    domestic: bool = False,
    add: Amount = None,
    to: Amount = None,
    times: Amount = None,
    at_least: Amount = None,
    at_most: Amount = None,
    by: ByRoute = None,
) -> Change:
    """Change the taxes that exporters levy and keep. The keywords are those of `tariff`.

    Examples
    --------
    >>> from xgravity import change
    >>> print(change.export_tax(exporters="Avaria", sectors="Metals", add="25%"))
    1. Add 25 points to export taxes from Avaria, in Metals.
    """
    return state("export_tax", locals())


def trade_cost(
    *,
    exporters: Labels = None,
    importers: Labels = None,
    among: Labels = None,
    sectors: Labels = None,
    years: Labels = None,
    both_ways: bool = False,
    domestic: bool = False,
    times: Amount = None,
    by: ByRoute = None,
) -> Change:
    """Multiply iceberg trade costs, which raise no revenue. The keywords are those of `tariff`.

    Examples
    --------
    >>> from xgravity import change
    >>> print(change.trade_cost(exporters="Avaria", both_ways=True, times=1.2))
    1. Multiply trade costs from Avaria and back by 1.2.
    """
    return state("trade_cost", locals())


def trade_effect(
    *,
    exporters: Labels = None,
    importers: Labels = None,
    among: Labels = None,
    sectors: Labels = None,
    years: Labels = None,
    both_ways: bool = False,
    domestic: bool = False,
    add: Amount = None,
    by: ByRoute = None,
) -> Change:
    """Add a gravity coefficient to log trade, before prices adjust. See `tariff` for the keywords.

    Examples
    --------
    >>> from xgravity import change
    >>> print(change.trade_effect(among=["Avaria", "Brelund", "Corvia"], add=0.5))
    1. Add 0.5 to log trade among Avaria, Brelund and Corvia.
    """
    return state("trade_effect", locals())


def embargo(
    *,
    exporters: Labels = None,
    importers: Labels = None,
    among: Labels = None,
    sectors: Labels = None,
    years: Labels = None,
    both_ways: bool = False,
    domestic: bool = False,
) -> Change:
    """Close routes, whatever other rules say. The keywords are those of `tariff`.

    Examples
    --------
    >>> from xgravity import change
    >>> print(change.embargo(exporters="Avaria", importers="Brelund", both_ways=True))
    1. Stop trade from Avaria into Brelund and back.
    """
    return state("embargo", locals())


def carbon_price(
    *,
    locations: Labels = None,
    sectors: Labels = None,
    years: Labels = None,
    add: Amount = None,
    by: ByLocation = None,
    border: Labels | bool = False,
    rebate: Labels | bool = False,
) -> Change:
    """Charge producers for their emissions, on a `baseline` that has them.

    Parameters
    ----------
    locations, sectors, years, by
        As in `tariff`.
    add : number, dict, Series or DataArray
        The price, in the unit of flows per unit of emissions. Millions of dollars and millions of
        tonnes give dollars a tonne.
    border : label, list, group, all_but or True, optional
        The sectors whose imports into these locations pay the local price on their producer's
        emissions, less what they paid at the origin.
    rebate : label, list, group, all_but or True, optional
        The sectors whose exports from these locations pay no more than their destination's price.

    Examples
    --------
    >>> from xgravity import change
    >>> print(change.carbon_price(locations="Avaria", add=50, border="Metals"))
    1. Add 50 to the price of carbon in Avaria; charge imports at the border, in Metals.
    """
    return state("carbon_price", locals())


def shared_burden(members: Labels) -> Change:
    """Form a coalition, in which transfers give all members the same ``W_hat``.

    It needs a `baseline`. A location may be in one coalition at most.

    Examples
    --------
    >>> from xgravity import change
    >>> print(change.shared_burden(["Avaria", "Brelund"]))
    1. Share the burden among Avaria and Brelund, by transfers that give each the same change in welfare.
    """  # noqa: E501
    return state("shared_burden", locals())


def productivity(
    *,
    locations: Labels = None,
    sectors: Labels = None,
    years: Labels = None,
    times: Amount = None,
    by: ByLocation = None,
) -> Change:
    """Multiply the productivity of labour: 1.1 adds 10%. Labels and values are as in `tariff`.

    Examples
    --------
    >>> from xgravity import change
    >>> print(change.productivity(locations="Avaria", sectors="Metals", times=1.1))
    1. Multiply productivity in Avaria by 1.1, in Metals.
    """
    return state("productivity", locals())


def labour(
    *, locations: Labels = None, years: Labels = None, times: Amount = None, by: ByLocation = None
) -> Change:
    """Multiply the labour force. Labels and values are as in `tariff`.

    Examples
    --------
    >>> from xgravity import change
    >>> print(change.labour(locations="Avaria", times=0.95))
    1. Multiply the labour force in Avaria by 0.95.
    """
    return state("labour", locals())


def expenditure_ratio(
    *, locations: Labels = None, years: Labels = None, times: Amount = None, by: ByLocation = None
) -> Change:
    """Multiply the ratio of expenditure to income. It needs ``deficits="universal"``.

    Examples
    --------
    >>> from xgravity import change
    >>> print(change.expenditure_ratio(locations="Avaria", times=1.02))
    1. Multiply the ratio of expenditure to income in Avaria by 1.02.
    """
    return state("expenditure_ratio", locals())


def group(name: str, members: Labels) -> Group:
    """Name a bloc of locations, or a list of sectors. Members may be groups themselves.

    A rule skips trade within a bloc that it names, unless ``among`` is that bloc or both sides
    name it. A group serves wherever a list of members does.

    Examples
    --------
    >>> from xgravity import change
    >>> union = change.group("Union", ["Avaria", "Brelund"])
    >>> print(change.tariff(among=[union, "Corvia"], to=0))
    1. Set tariffs among Union and Corvia to 0%. This skips trade within Union.
    """
    if not isinstance(name, str) or not name.strip():
        raise InputError(
            f"A group needs a name, not {name!r}.", 'Give it first, as in group("EU", [...]).'
        )
    if not (items := as_items(members, f"The group {name}")):
        raise InputError(f"The group {name} is empty.", "Name at least one member.")
    return Group(name, items)


def all_but(*labels: Labels) -> AllBut:
    """Select every location, sector or year of the data but these. It is never a bloc.

    Examples
    --------
    >>> from xgravity import change
    >>> print(change.tariff(sectors=change.all_but("Services"), times=0.5))
    1. Multiply tariffs everywhere by 0.5, in all sectors but Services.
    """
    items = tuple(item for given in labels for item in as_items(given, "all_but"))
    if not items:
        raise InputError("all_but names nothing.", "To select all, leave the keyword out.")
    return AllBut(items)
