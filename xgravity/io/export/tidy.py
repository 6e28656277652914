"""A result as a tidy table."""

import math
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.analysis import checks
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.arguments import choice
from xgravity.inputs.chunking import require_room
from xgravity.labelled.results import reading as results
from xgravity.labelled.results.reading import PARTNERS
from xgravity.schema.dims import CORE_DIMS, LOCATION, PAIR, SECTOR, ordered
from xgravity.schema.variables import VARIABLES

By = Literal["location", "sector", "pair"]
Dims = tuple[str, ...]

_BYTES_PER_CELL = 24  # the values, their rows, and the copy that a writer makes
_TOTALS = {"remainder", *(name for name, row in VARIABLES["linked"].items() if row.dims)}


def to_frame(result: xr.Dataset | xr.DataArray, by: By | None = None) -> pd.DataFrame:
    """Turn a result into a tidy table.

    Parameters
    ----------
    result : Dataset or DataArray
        A result, or a selection from one. A lazy result is computed.
    by : {"location", "sector", "pair"}, optional
        For each problem, one row for each location; for each sector and location; or for each
        exporter and importer, and sector if there is one. The default is the first of these for
        which the result has variables, and ``"pair"`` for a decomposition. If only some sectors
        are selected, it is ``"sector"``. Optimal tariffs have a row for each player's rate,
        unless this is ``"pair"``.

    Returns
    -------
    DataFrame
        A column for each dim, each elasticity, each variable of that kind, and each variable of
        the whole problem, such as ``status``. Absent locations leave no rows.

    Examples
    --------
    >>> import xgravity as xg
    >>> boom = xg.change.productivity(locations="Avaria", times=1.1)
    >>> result = xg.solve(xg.tutorial.synthetic_flows(), boom, theta=5)
    >>> xg.to_frame(result).columns[:5].tolist()
    ['year', 'location', 'theta', 'psi', 'W_hat']
    """
    return rows_of(*select(result, by))


def select(result: xr.Dataset | xr.DataArray, by: str | None) -> tuple[xr.Dataset, Dims]:
    """Choose a table's variables, and the dims within a problem that its rows run over."""
    dataset = results.as_dataset(result, "A table").drop_vars("description", errors="ignore")
    if "rate" in dataset and "tariff_change" in dataset:  # players and routes share no rows
        other = "rate" if by == "pair" else "tariff_change"
        dataset = dataset[[name for name in dataset if name != other]]
    kinds = {"location": LOCATION, "sector": SECTOR + LOCATION, "pair": PAIR}
    if "partner" in dataset.dims and results.is_linked(dataset):
        kinds = {"pair": PARTNERS, "location": LOCATION}
        if by == "location":  # the terms add up, and so can stand beside the remainder
            parts = [name for name in dataset if "partner" in dataset[name].dims]
            within = [dim for dim in ("sector", "partner") if dim in dataset.dims]
            dataset = dataset.assign(dataset[parts].sum(within, min_count=1, keep_attrs=True))
    possible = {
        kind: (selected, core)
        for kind, core in kinds.items()
        if (selected := _variables_by(dataset, core)) is not None
    }
    if by is None:
        # What is by location alone would pass for that of the selected sectors.
        if "sector" in possible and checks.lacks_sectors(dataset):
            return possible["sector"]
        return next(iter(possible.values()), (dataset, ()))
    if choice("by", by, kinds) not in possible:
        remedy = Remedy("Leave out ", Option("by"), ".")
        if by == "pair":
            remedy = Remedy("Solve with ", Option("bilateral", True), ".")
        elif possible:
            remedy = Remedy("Try ", Option("by", next(iter(possible))), ".")
        raise InputError(f"The result has no variables by {by}.", remedy)
    return possible[by]


def _variables_by(dataset: xr.Dataset, core: Dims) -> xr.Dataset | None:
    """Select the variables by these dims. No total is repeated, or a sum would count it again."""
    within = results.core_dims(dataset)
    allowed = core if core == LOCATION else SECTOR + core
    foreign = [dim for dim in within if dim not in allowed]
    selected = dataset.drop_dims(foreign, errors="ignore")
    if (
        "sector" in selected.coords
        and "sector" not in selected.dims
        and checks.lacks_sectors(dataset)
    ):
        selected = _apart_from_totals(selected, core)
    if results.is_linked(dataset):
        spanned = set(allowed) & set(selected.dims)
        totals = [name for name in selected if name in _TOTALS]
        selected = selected.drop_vars(name for name in totals if spanned - set(selected[name].dims))
    # A selected label stays only to tell whose values they are that stand in every row.
    kinds = filter(None, (results.foreign_dims(name, "gravity") for name in selected))
    named = {dim for kind in kinds for dim in CORE_DIMS if dim not in kind}
    idle = [dim for dim in foreign if dim != "sector" and dim not in named]
    selected = results.with_dims(selected.drop_vars(idle, errors="ignore"), core)
    return selected if any(set(core) <= set(v.dims) for v in selected.values()) else None


def _apart_from_totals(selected: xr.Dataset, core: Dims) -> xr.Dataset:
    """Keep either the one selected sector's variables, or the economy's without its label."""
    totals = {name for name in selected if "sector" in results.foreign_dims(name, "linked")}
    if core != LOCATION:
        return selected.drop_vars(totals)
    return selected.drop_vars(["sector", *(set(selected) & _TOTALS) - totals])


def rows_of(selected: xr.Dataset, core: Dims) -> pd.DataFrame:
    n_cells = math.prod(selected.sizes.values()) * len(selected.variables)
    require_room(
        _BYTES_PER_CELL * n_cells,
        "The table",
        "Select fewer problems or variables, and export them one part at a time.",
        Remedy("To keep them all, write an archive with xg.save.", action="python"),
    )
    selected = selected.compute()
    dims = ordered(selected.dims, results.core_dims(selected))
    sizes = {dim: selected.sizes[dim] for dim in dims}
    present = results.is_present(selected, core) if core else xr.DataArray(True)
    kept = present.variable.set_dims(sizes).to_numpy()
    names = [*sizes, *(name for name in selected.coords if name not in sizes), *selected.data_vars]
    columns = {name: selected[name].variable.set_dims(sizes).to_numpy()[kept] for name in names}
    for axis, dim in enumerate(sizes):
        if getattr(selected[dim].dtype, "tz", None):  # NumPy has no time zones
            columns[dim] = selected.get_index(dim)[np.nonzero(kept)[axis]]
    return pd.DataFrame(columns, copy=False)


def count_rows(selected: xr.Dataset, core: Dims) -> int:
    """Count from the baseline, so that nothing is solved in vain. Give 0 if it does not tell."""
    if results.baseline_level(selected, core) is None:
        return 0
    present = results.is_present(selected, core)
    repeats = math.prod(size for dim, size in selected.sizes.items() if dim not in present.dims)
    return int(present.sum()) * repeats
