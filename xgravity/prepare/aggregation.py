"""Merge locations or sectors."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs import baselines
from xgravity.inputs.arguments import locations_of
from xgravity.inputs.groups import Group
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import Checks
from xgravity.inputs.rates import RATE_TITLES
from xgravity.labelled.execution.grid import Grid
from xgravity.prepare.merging import Merger, merger
from xgravity.prepare.summing import Summing
from xgravity.schema.dims import CORE_DIMS, LINKED_DIMS, USE
from xgravity.schema.instruments import PAIR_SHOCKS

_Data = TypeVar("_Data", xr.DataArray, xr.Dataset)
_Groups = Mapping[Any, Iterable[Hashable]] | Group | Sequence[Group]

_NOT_LEVELS = re.compile(
    "|".join((*PAIR_SHOCKS, "X_hat", "tariff_prime", "export_tax(_prime)?", RATE_TITLES)), re.I
)


def aggregate(
    data: _Data,
    locations: _Groups | Iterable[Hashable] | None = None,
    sectors: _Groups | None = None,
    rest: Hashable | None = None,
) -> _Data:
    """Merge locations or sectors, in flows or in a baseline.

    Values are added up, so trade within a group becomes its domestic sales. Tariffs and export
    taxes are averaged so as to keep revenue; those within a group stay, on the diagonal. A
    baseline that was an equilibrium remains one, and keeps the parameters of `assume`. A merged
    sector needs a ``theta`` of its own.
    Trade with no domestic flows at all keeps an empty diagonal, for `add_domestic` to fill.

    Parameters
    ----------
    data : DataArray or Dataset
        Flows over (..., exporter, importer), or a `baseline`.
    locations, sectors : dict or list of groups, optional
        Lists of members by name, such as ``{"EU": [...]}``, or groups from `change.group`. They
        must not overlap. Labels that are not named stay as they are, and a group is absent where
        all its members are.
    rest : label, optional
        The name under which to merge all locations that are not named. With it, ``locations``
        may also be a list of the locations and groups to keep.

    Returns
    -------
    DataArray or Dataset
        Flows for flows, and a baseline for a baseline. It is lazy if ``data`` is.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows()
    >>> merged = xg.aggregate(flows, {"Union": ["Avaria", "Brelund"]}, rest="Others")
    >>> merged.exporter.values.tolist()
    ['Union', 'Others']
    """
    if locations is None and (sectors is None or rest is not None):
        raise InputError(
            Remedy(
                "Name what to merge with locations= or sectors=, as in {'EU': ['DEU', 'FRA']}. "
                "rest= takes the locations that locations= leaves.",
                action="python",
            )
        )
    arrays, old_locations, old_sectors = _arrays(data, merges_sectors=sectors is not None)
    by_location = merger("location", old_locations, locations, rest)
    by_sector = merger("sector", old_sectors, sectors)
    new = dict.fromkeys(CORE_DIMS, by_location.new)
    if has_sectors := old_sectors[0] is not None and "sector" in arrays["X"].dims:
        new |= dict.fromkeys(("input", "sector"), by_sector.new)
    if "uses" in arrays:
        new["use"] = baselines.users(arrays["X"], by_sector.new)

    # Sectors of plain flows that are not merged stay problems of their own.
    dims = {name: tuple(dim for dim in baselines.DIMS[name] if dim in new) for name in arrays}
    n_cells = len(old_sectors) * len(old_locations) ** 2
    grid = Grid(list(arrays.values()), {dim: len(new[dim]) for dim in new}, (), (), 8 * n_cells)
    n_copies = 6.5 if len(arrays) == 1 else 11  # as measured
    grid.require_room(8 * n_copies * n_cells * grid.count(grid.dims), "Merging")
    checks = Checks(old_locations, old_sectors if has_sectors else None, raises=True)
    fields = {name: grid.field(array, dims[name]) for name, array in arrays.items()}
    outcome = grid.apply(Summing(by_location, by_sector, rest, checks).merge, **fields)
    sums = {name: grid.variable(name, outcome, dims[name]) for name in arrays}

    coords = dict(grid.coords)
    coords |= {
        dim: xr.Variable(dim, new[dim].to_numpy()) for dim in LINKED_DIMS + USE if dim in new
    }
    if isinstance(data, xr.Dataset):
        return _with_assumptions(baselines.assemble(sums, coords), data, by_sector)
    used = {name: labels for name, labels in coords.items() if set(labels.dims) <= set(data.dims)}
    return xr.DataArray(sums["X"].transpose(*data.dims), used, name=data.name, attrs=data.attrs)


def _with_assumptions(merged: xr.Dataset, data: xr.Dataset, sectors: Merger) -> xr.Dataset:
    """Carry parameters over. Sectors that are merged must have the same values."""
    for name, values in baselines.assumptions(data).items():
        if "sector" in values.dims:
            _, firsts = np.unique(sectors.target, return_index=True)
            kept = values.isel(sector=firsts)
            others = [dim for dim in values.dims if dim != "sector"]
            differs = (kept.variable.isel(sector=sectors.target) != values.variable).any(others)
            if len(odd := sectors.new[np.unique(sectors.target[differs.to_numpy()])]):
                raise InputError(
                    f"The members of {listing(odd)} differ in {name}, which has no average.",
                    Remedy(
                        f"Merge first, and then give the new sectors a {name} with xg.assume.",
                        action="python",
                    ),
                )
            values = kept.drop_vars("sector")
        labels = {dim: values[dim].variable for dim in values.xindexes}
        merged = merged.assign_coords({**labels, name: values.variable})
    return baselines.stamped(merged)


def _arrays(
    data: xr.DataArray | xr.Dataset, merges_sectors: bool
) -> tuple[dict[str, xr.DataArray], pd.Index, pd.Index]:
    """Return the arrays in one order of labels, their locations, and a problem's sectors."""
    if isinstance(data, xr.DataArray) and _NOT_LEVELS.fullmatch(str(data.name)):
        raise InputError(
            f"{data.name} cannot be added up.",
            Remedy(
                "Merge the flows or the baseline, and build the shock on the merged ones; or "
                "report on groups with xg.summary(result, groups).",
                action="python",
            ),
        )
    arrays = baselines.whole_parts(data) if isinstance(data, xr.Dataset) else {"flows": data}
    locations = locations_of(arrays["flows"])
    if merges_sectors and "sector" not in arrays["flows"].dims:
        raise InputError(f"There are no sectors to merge: the dims are {listing(data.dims)}.")
    if isinstance(data, xr.DataArray) and not merges_sectors:
        return {"X": data.sel(importer=locations.to_numpy())}, locations, pd.Index([None])
    arrays, locations, sectors = baselines.aligned(arrays)
    return {"X": arrays.pop("flows"), **arrays}, locations, sectors
