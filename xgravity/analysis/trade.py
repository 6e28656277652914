"""Trade between chosen partners, in money."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.analysis import checks, units
from xgravity.analysis.groups import Groups, named_groups
from xgravity.analysis.value_added import absorbed_value_added
from xgravity.change.selection import Labels, Selection, as_flag, as_selection, routes_of
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.arguments import choice
from xgravity.inputs.groups import AllBut, Group, as_items
from xgravity.inputs.labels import as_list, labels_of, listing, show
from xgravity.labelled.results import reading as results
from xgravity.numerics.arrays import Mask
from xgravity.schema.dims import PAIR, SECTOR

_ROUNDING = 1e-9  # of a balance, as a share of the flows that it nets


class Rows(NamedTuple):
    """What an answer lists on one dim: its labels, and which of the data's each adds up."""

    labels: list[Hashable]
    members: Mask  # (row, label of the data)


def trade(
    result: xr.Dataset,
    *,
    by: str | Iterable[str] = (),
    exporters: Any = None,
    importers: Any = None,
    sectors: Any = None,
    groups: Groups | None = None,
    net: bool = False,
    value_added: bool = False,
) -> xr.Dataset:
    """Add up international trade in money, before and after.

    Parameters
    ----------
    result : Dataset
        A result with its flows, from `solve`, `conditional` or `compare`. A lazy result gives a
        lazy answer.
    by : {"exporter", "importer", "sector"}, or several
        The dims to keep. Trade is summed over the others.
    exporters, importers, sectors : label, list, group or all_but, optional
        Selected as the routes of a `change` are; by default, all. Trade within a group is left
        out, unless both sides name it. The name of one of ``groups`` stands for that group.
    groups : list of groups, or dict of lists, optional
        Groups of locations or of sectors, which take their members' place on the dims of ``by``.
        They may not overlap, and their trade is that with outsiders. A side that selects only
        some members keeps those apart, with their trade with the others.
    net : bool
        Subtract the reverse flows, which gives the exporters' balance with the importers.
    value_added : bool
        Count the exporter's value added that the importer finally absorbs, by whatever route.
        Sectors are then those in which the value is added.

    Returns
    -------
    Dataset
        ``before``, ``after`` and their ``change`` in the unit of the flows, without tariffs, and
        the change in ``percent``, which is NaN from a base of zero.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows().sel(year=2020)
    >>> boom = xg.change.productivity(locations="Avaria", times=1.1)
    >>> result = xg.solve(flows, boom, theta=5)
    >>> xg.trade(result, importers="Brelund", by="exporter").percent.idxmax().item()
    'Avaria'
    """
    net, value_added = as_flag("net", net), as_flag("value_added", value_added)
    kept = [choice("by", dim, (*PAIR, *SECTOR)) for dim in dict.fromkeys(as_list(by))]
    whole = checks.as_equilibrium(result, "trade")
    result = _flows_of(whole, "sector" in kept)
    known = labels_of(result, "exporter", "result").union(result.get_index("importer"), sort=False)
    indexes: dict[Hashable, pd.Index] = {"location": known}
    if "sector" in result.dims:
        indexes["sector"] = labels_of(result, "sector", "result")
    labels = Labels(indexes)
    named = [Group(name, tuple(members)) for name, members in _named(groups).items()]  # type: ignore[arg-type]
    given = {"exporters": exporters, "importers": importers, "sectors": sectors}
    selection = as_selection({name: _with_groups(at, named, name) for name, at in given.items()})
    merged = _merged(named, labels)

    chosen = {
        dim: _chosen(selection, dim, labels) for dim in (*PAIR, *SECTOR) if dim in result.dims
    }
    if sectors is not None and "sector" not in chosen:
        _chosen(selection, "sector", labels)  # This says that the data have none.
    routes = _routes(selection, labels, chosen, merged["location"])
    routes &= np.outer(*(known.isin(result.get_index(dim)) for dim in PAIR))
    if not routes.any():
        raise InputError(
            "The selection holds no international trade.",
            "For trade within a group, name it as both exporter and importer.",
        )
    chosen |= {"exporter": routes.sum(axis=1) > 0, "importer": routes.sum(axis=0) > 0}
    rows = {
        dim: _rows(dim, dim in kept, mask, _chosen(selection, dim, labels), labels, merged)
        for dim, mask in chosen.items()
    }

    flows = absorbed_value_added(whole) if value_added else (result.X, result.X_prime)
    present = result.X.notnull()
    before, after = (_add_up(X.where(present, 0.0), routes, rows, known) for X in flows)
    size = abs(before)
    if net:
        _require_reverse(result, routes, known)
        back = [_add_up(_reversed(X.where(present, 0.0)), routes, rows, known) for X in flows]
        before, after, size = before - back[0], after - back[1], size + abs(back[0])
    is_known = _add_up(present.astype(float), routes, rows, known) > 0
    before, after = before.where(is_known), after.where(is_known)
    variables = {"before": before, "after": after, "change": after - before}
    variables["percent"] = 100 * (after - before) / before.where(abs(before) > _ROUNDING * size)
    answer = units.as_answer(variables, _about(whole, selection, net, value_added), whole)
    answer = answer.squeeze([dim for dim in rows if dim not in kept], drop=True)
    return checks.vouched(answer, whole, may_sum_sectors=not value_added)


def _flows_of(whole: xr.Dataset, needs_sectors: bool) -> xr.Dataset:
    result = whole[[name for name in ("X", "X_prime") if name in whole]]
    result = results.with_dims(result, SECTOR + PAIR)
    if "X" not in result or "X_prime" not in result or not set(PAIR) <= set(result.X.dims):
        raise InputError(
            "trade needs a result with the flows X and X_prime, by exporter and importer.",
            Remedy("Solve with ", Option("bilateral", True), ", and keep them selected."),
        )
    if needs_sectors and "sector" not in result.dims:
        raise InputError(
            "The flows have no sectors.", Remedy("Leave out ", Option("by", "sector"), ".")
        )
    places = set(checks.labels_on(whole, "location"))
    if places and all(places < set(result.get_index(dim)) for dim in PAIR):
        raise InputError(
            f"The result is selected on 'location', to {listing(sorted(places, key=str))}, which "
            "does not say whether they export or import.",
            Remedy("Select with ", Option("exporters"), " or ", Option("importers"), " instead."),
        )
    return result


def _named(groups: Groups | None) -> dict[Hashable, list[Hashable]]:
    return {} if groups is None else named_groups(groups)


def _with_groups(given: Any, groups: list[Group], owner: str) -> Any:
    """Replace each name of one of the groups by the group itself."""
    if given is None or not groups:
        return given
    by_name: dict[Hashable, Group] = {group.name: group for group in groups}
    items = given.items if isinstance(given, AllBut) else as_items(given, owner)
    items = tuple(by_name.get(item, item) for item in items)
    return AllBut(items) if isinstance(given, AllBut) else items


def _merged(groups: list[Group], labels: Labels) -> dict[str, dict[Hashable, Mask]]:
    """Sort the groups into those of locations and those of sectors, and find their members."""
    merged: dict[str, dict[Hashable, Mask]] = {"location": {}, "sector": {}}
    for group in groups:
        if not len(group):
            raise InputError(f"Group {show(group.name)} is empty.", "Name at least one member.")
        counts = {kind: sum(member in labels.of(kind) for member in group) for kind in merged}
        kind = max(counts, key=lambda kind: counts[kind])
        mask = labels.mask(kind, (group,), f"Group {show(group.name)}")
        if group.name in labels.of(kind) and group.name not in group:
            raise InputError(f"Group {show(group.name)} has the name of a {kind}.", "Rename it.")
        for other, members in merged[kind].items():
            if (members & mask).any():
                raise InputError(
                    f"The groups {listing([other, group.name])} both hold "
                    f"{listing(labels.indexes[kind][members & mask])}, which would count twice.",
                    "Ask for one of them at a time.",
                )
        merged[kind][group.name] = mask
    return merged


def _chosen(selection: Selection, dim: str, labels: Labels) -> Mask:
    items = getattr(selection, f"{dim}s")
    mask = labels.mask(dim, AllBut(()) if items is None else items, f"{dim}s")
    if not mask.any():
        raise InputError(f"{dim}s selects nothing.", "Leave it out to select all.")
    return mask


def _routes(
    selection: Selection,
    labels: Labels,
    chosen: Mapping[str, Mask],
    groups: Mapping[Hashable, Mask],
) -> Mask:
    """Select routes as a rule does, and leave out the trade within merged groups too."""
    routes = routes_of(selection, labels)
    for members in groups.values():
        is_whole = all(chosen[dim][members].all() for dim in PAIR)
        sides = (selection.exporters, selection.importers)
        if is_whole and not all(_names(items, members, labels) for items in sides):
            routes = routes & ~np.outer(members, members)
    return routes


def _names(items: Any, members: Mask, labels: Labels) -> bool:
    """Tell whether one side of a selection names the group of these members."""
    groups = [one for one in items if isinstance(one, Group)] if isinstance(items, tuple) else []
    return any((labels.mask("location", (one,), one.name) == members).all() for one in groups)


def _rows(
    dim: str,
    is_kept: bool,
    used: Mask,
    selected: Mask,
    labels: Labels,
    merged: Mapping[str, Mapping[Hashable, Mask]],
) -> Rows:
    """List the groups that are selected whole, and then the labels that are left."""
    if not is_kept:
        return Rows([0], used[None])
    kind = "sector" if dim == "sector" else "location"
    rows = {
        name: members & used
        for name, members in merged[kind].items()
        if selected[members].all() and used[members].any()
    }
    alone = used & ~np.any([np.zeros_like(used), *rows.values()], axis=0)
    singles = np.eye(len(used), dtype=bool)[alone]
    return Rows([*rows, *labels.indexes[kind][alone]], np.array([*rows.values(), *singles]))


def _add_up(
    flows: xr.DataArray, routes: Mask, rows: Mapping[str, Rows], locations: pd.Index
) -> xr.DataArray:
    """Sum the selected routes into rows. A failed problem is NaN, and stays so."""
    # The mask must never be transposed: dask would take it for the original (`inputs.task_names`).
    flows = flows.reset_coords(drop=True).transpose(..., *PAIR)
    if "sector" in rows:
        flows = _into_rows(flows, "sector", rows["sector"])
    at = [locations.get_indexer(flows.get_index(dim)) for dim in PAIR]
    flows = flows.where(xr.Variable(PAIR, routes[np.ix_(*at)]), 0.0)
    for dim, own in zip(PAIR, at, strict=True):
        flows = _into_rows(flows, dim, Rows(rows[dim].labels, rows[dim].members[:, own]))
    return flows


def _into_rows(values: xr.DataArray, dim: str, rows: Rows) -> xr.DataArray:
    # The rows of single labels come last, and are taken in one step.
    counts = rows.members.sum(axis=1)
    n_sums = int(np.flatnonzero(counts != 1).max(initial=-1)) + 1
    parts = [
        values.variable.isel({dim: np.flatnonzero(members)}).sum(dim, skipna=False, keepdims=True)
        for members in rows.members[:n_sums]
    ]
    if n_sums < len(counts):
        parts.append(values.variable.isel({dim: rows.members[n_sums:].argmax(axis=1)}))
    labels = pd.Index(rows.labels, tupleize_cols=False).to_numpy()
    coords = values.drop_vars(dim, errors="ignore").coords
    return xr.DataArray(xr.Variable.concat(parts, dim), coords).assign_coords({dim: labels})


def _reversed(flows: xr.DataArray) -> xr.DataArray:
    return flows.rename(exporter="importer", importer="exporter")


def _require_reverse(result: xr.Dataset, routes: Mask, locations: pd.Index) -> None:
    held = np.outer(*(locations.isin(result.get_index(dim)) for dim in PAIR))
    if (routes & ~held.T).any():
        raise InputError(
            "A selection from the result has removed the reverse flows, which a balance needs.",
            Remedy("Select with ", Option("exporters"), " and ", Option("importers"), " instead."),
        )


def _about(
    result: xr.Dataset, selection: Selection, net: bool, value_added: bool
) -> dict[str, tuple[str, str]]:
    """Word each variable's long name, as in "change in exports of DEU to USA"."""
    sellers, buyers, goods = (
        _in_words(items) for items in (selection.exporters, selection.importers, selection.sectors)
    )
    what = "value-added trade" if value_added else "trade"
    sides = (("of", sellers), ("with", buyers)) if net else (("from", sellers), ("to", buyers))
    phrases = [f"{word} {names}" for word, names in (*sides, ("in", goods)) if names]
    what = " ".join([f"{what} balance" if net else what, *phrases])
    prices = "at producers' prices" if value_added else "at border prices"
    new_prices = f"{prices}, {units.numeraire(result)}"
    return {
        "before": (f"{what} before, {prices}", units.MONEY),
        "after": (f"{what} after, {new_prices}", units.MONEY),
        "change": (f"change in {what}, {new_prices}", units.MONEY),
        "percent": (f"change in {what}, {new_prices}", units.PERCENT),
    }


def _in_words(items: Any) -> str:
    if items is None:
        return ""
    if isinstance(items, AllBut):
        return f"all but {_in_words(items.items)}"
    # A heading ends at the first comma.
    names = [str(item).replace(",", "") for item in items]
    return " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} more"
