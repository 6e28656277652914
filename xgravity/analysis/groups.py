"""Groups of locations: their members, and averages over them."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs.groups import Group, as_groups, as_parties
from xgravity.inputs.labels import listing, positions, show
from xgravity.inputs.notices import warn
from xgravity.labelled.execution.grid import Place
from xgravity.labelled.results.reading import USE_COMPARE
from xgravity.numerics.arrays import Integers, Mask

Groups = Mapping[Any, Iterable[Hashable]] | Group | Sequence[Hashable]
Members = dict[Hashable, Integers]

ACCOUNTS = ("Y", "E", "exports", "imports", "domestic")

_MOST_NAMED = 6


def named_groups(groups: Any) -> dict[Hashable, list[Hashable]]:
    """Read ``groups=``. Beside a group, a location stands for itself, as in ``["USA", EU]``."""
    is_list = isinstance(groups, list | tuple) and any(isinstance(one, Group) for one in groups)
    return as_parties(groups, "groups") if is_list else as_groups(groups)


def membership(groups: Any, locations: pd.Index) -> Members:
    """Find where each group's members stand among the locations, each member once."""
    members = {}
    for name, labels in named_groups(groups).items():
        members[name] = np.unique(positions(labels, locations, f"Group {show(name)}"))
        if not len(members[name]):
            raise InputError(f"Group {show(name)} is empty.", "Name at least one location.")
    return members


def beside_locations(members: Members, locations: pd.Index) -> Members | None:
    """Keep the groups that are more than a location under its own name."""
    members = {name: at for name, at in members.items() if list(locations[at]) != [name]}
    if taken := [name for name in members if name in locations]:
        raise InputError(
            f"The group {listing(taken)} has the name of a location, and all locations are "
            "reported beside the groups.",
            "Rename the group, or leave it out.",
        )
    return members or None


def average(hat: xr.DataArray, weights: xr.DataArray, members: Members) -> xr.DataArray:
    """Average a hat over each group. A member with weight and no result makes it NaN.

    So does one that grew from nothing, since its new level cannot be told from its hat.
    """
    weights = weights.fillna(0.0)
    weighted = hat.where(weights != 0, 0.0).where(~np.isinf(hat)) * weights
    total = by_group(weights, members)
    return by_group(weighted, members) / total.where(total > 0)


def by_group(values: xr.DataArray, members: Members) -> xr.DataArray:
    """Sum over members. ``location`` then holds the groups' names."""
    sums = [
        values.variable.isel(location=at).sum("location", skipna=False) for at in members.values()
    ]
    coords = values.isel(location=0, drop=True).reset_coords(drop=True).coords
    stacked = xr.DataArray(xr.Variable.concat(sums, "location"), coords)
    return stacked.assign_coords(location=pd.Index(list(members), tupleize_cols=False).to_numpy())


def check_weights(levels: xr.Dataset, has_status: bool) -> None:
    """Object to a quotient of results, whose levels are 1, and a product, whose do not add up."""
    names = [name for name in (*ACCOUNTS, "spending", "sector_Y", "sector_E") if name in levels]
    known = [levels[name] for name in names if levels[name].count() > 1]
    if not has_status and known and all((level.fillna(1.0) == 1).all() for level in known):
        raise InputError(
            "The baseline levels, which weight groups, are all 1. Dividing results does that.",
            USE_COMPARE,
        )
    if set(levels) >= set(ACCOUNTS) and ("revenue" in levels or "spending" not in levels):
        spent = levels.domestic + levels.imports + levels.get("revenue", 0.0)
        if (abs(spent - levels.E) > 1e-3 * levels.E).any():
            warn(
                "The baseline levels, which weight groups, do not add up to E. Multiplying results "
                "does that, and spoils the groups.",
                USE_COMPARE,
            )


def warn_of_absent(members: Members, present: xr.DataArray) -> None:
    """Warn once of all members that a problem lacks. ``present`` is in memory."""
    absent = (~present & present.any("location")).transpose("location", ...)
    dims, locations, masks = absent.dims[1:], absent.get_index("location"), absent.to_numpy()
    selected = {name: coord.values[()] for name, coord in absent.coords.items() if not coord.ndim}
    place = Place(dims, {dim: absent.get_index(dim) for dim in dims}, selected, absent.sizes)
    groups_of: dict[int, list[str]] = {}
    for name, at in members.items():
        if not _is_everyone_else(name, members, len(locations)):
            for i in at[_is_missed(masks[at].reshape(len(at), -1))]:
                groups_of.setdefault(i, []).append(show(name))
    if not groups_of:
        return
    told = [
        f"{show(locations[i])} of {' and '.join(names)}{place.spans(masks[i], _alike(masks[i]))}"
        for i, names in list(groups_of.items())[:_MOST_NAMED]
    ]
    more = "; ..." if len(groups_of) > _MOST_NAMED else ""
    warn(
        f"Groups name {len(groups_of):,} location(s) where they have no flows, and are averaged "
        f"without them there: {'; '.join(told)}{more}. If one "
        "has another label there, name that too."
    )


def _is_missed(absent: Mask) -> Mask:
    """Find the members to warn of. Two that take turns, as WDEU and DEU do, are really one."""
    patterns = Counter(row.tobytes() for row in absent)
    takes_turns = [patterns[row.tobytes()] == patterns[(~row).tobytes()] for row in absent]
    return absent.any(axis=1) & (absent.all(axis=1) | ~np.array(takes_turns))


def _is_everyone_else(name: Hashable, members: Members, n_locations: int) -> bool:
    """Tell whether a group is the world, or most of it with the rest in other groups."""
    own = members[name]
    outside = [at for at in members.values() if not np.isin(at, own).any()]
    return 2 * len(own) > n_locations == len(np.unique(np.concatenate([own, *outside])))


def _alike(mask: Mask) -> list[int]:
    """List the axes along which nothing varies, such as that of draws."""
    return [axis for axis in range(mask.ndim) if (mask == mask.take([0], axis)).all()]
