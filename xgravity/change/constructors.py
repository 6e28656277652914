"""The functions that state a rule, one for each instrument."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, TypeAlias

import pandas as pd
import xarray as xr

from xgravity.change import words
from xgravity.change.combining import Change, from_steps
from xgravity.change.rules import Rule, Step
from xgravity.change.selection import as_flag, as_selection
from xgravity.change.values import KEY_DIMS, Keyed, as_value, selected_dims, tables_in
from xgravity.errors import InputError, Remedy
from xgravity.inputs.arguments import choice
from xgravity.inputs.groups import AllBut, Group, as_items
from xgravity.schema.instruments import INSTRUMENTS, Instrument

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


def state(instrument: str, keywords: Mapping[str, Any]) -> Change:
    """Make a Change of one rule from a constructor's keywords."""
    try:
        return from_steps((Step("+", _rule(INSTRUMENTS[instrument], keywords)),))
    except InputError as error:
        quoted = words.call(f"change.{instrument}", keywords)
        raise InputError(f"In {quoted}: {error.problem}", *error.remedies) from None


def _rule(row: Instrument, keywords: Mapping[str, Any]) -> Rule:
    given = {name: value for name, value in keywords.items() if value is not None}
    domestic, by = as_flag("domestic", given.pop("domestic", False)), given.pop("by", None)
    verbs = {verb: given.pop(verb) for verb in row.verbs if verb in given}
    selection = as_selection(given)
    if not row.verbs:
        return Rule(row.name, "close", 0.0, selection, domestic)
    if len(verbs) != 1:
        raise InputError(
            f"A rule needs exactly one of {', '.join(row.verbs)}."
            if len(row.verbs) > 1
            else f"The rule needs {row.verbs[0]}.",
            *(["Give each its own rule, and join them with .then."] if verbs else []),
        )
    ((verb, amount),) = verbs.items()
    if by is not None:
        choice("by", by, (*row.dims, "year"))
    value = as_value(verb, amount, by, takes_percent=row.rate is not None and verb != "times")
    rule = Rule(row.name, verb, value, selection, domestic)
    for number in value.values if isinstance(value, Keyed) else (value,):
        if isinstance(number, float) and not rule.range.holds(number):
            raise InputError(f"{verb} cannot be {number!r}.", rule.range.words)
    if not isinstance(amount, float | int | str):
        _check_dims(rule, selected_dims(amount))
    return rule


def _check_dims(rule: Rule, selected: Mapping[str, str]) -> None:
    """Refuse a value over dims that the instrument lacks, or one that was cut down to a label."""
    row, value = rule.row, rule.value
    dims = [dim for table in tables_in(value) for dim in table.dims]
    if isinstance(value, Keyed) and not (value.by == "location" and row.is_by_route):
        dims.append(value.by)
    for dim in dims:
        if dim in KEY_DIMS and dim not in (*row.dims, "year"):
            raise InputError(
                f"{rule.verb} varies by {dim!r}, but this instrument varies by "
                f"{', '.join(row.dims)} and year.",
                Remedy("Rename that dim, or select on it.", action="python"),
            )
    stated = rule.selection.keywords
    for dim, label in selected.items():
        is_stated = f"{dim}s" in stated or ("among" in stated and dim != "sector")
        if dim in row.dims and not is_stated:
            raise InputError(
                f"{rule.verb} holds the values of the {dim} {label}, but would apply to every one.",
                f"Give {dim}s= in the rule.",
                Remedy(
                    "If they hold for all, add .reset_coords(drop=True).drop_attrs().",
                    action="python",
                ),
            )
