"""List the cells that rules would change, without solving."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.change import resolving, review
from xgravity.change.matching import Stated, match
from xgravity.change.policy import Policy, within
from xgravity.change.resolving import Bound
from xgravity.change.rules import Term
from xgravity.inputs import baselines
from xgravity.inputs.arguments import locations_of
from xgravity.inputs.chunking import require_room
from xgravity.schema.dims import CORE_DIMS, LOCATION, PAIR, SECTOR
from xgravity.schema.instruments import INSTRUMENTS, RATES

_ROW_BYTES = 200


def changed_cells(terms: list[Term], data: xr.DataArray | xr.Dataset) -> pd.DataFrame:
    stated, is_linked = Stated(None, [terms]), isinstance(data, xr.Dataset)
    core: tuple[str, ...]
    if isinstance(data, xr.Dataset):
        arrays, locations, sectors = baselines.aligned(baselines.whole_parts(data))
        labels, core = {"location": locations, "sector": sectors}, baselines.core_dims(arrays)
    else:
        labels, core = {"location": locations_of(data)}, CORE_DIMS
        arrays = {"flows": data.sel(importer=labels["location"].to_numpy())}
    stated.require_model("linked" if is_linked else "gravity", arrays)
    arrays, policy = match(stated, arrays, labels, core)

    has_flows = arrays["flows"].notnull()
    has_flows = has_flows.any([dim for dim in SECTOR if is_linked and dim in has_flows.dims])
    present = has_flows.variable.any("exporter") | _as_importers(has_flows.variable.any("importer"))
    frames = [
        _rows(policy, rules, arrays, _over_axes(present, policy), cover)
        for name, row in INSTRUMENTS.items()
        if (rules := policy.scenarios[0].get(name))
        for cover in (None, *row.covers)
        if cover is None or row.covers[cover] in policy.dims
    ]
    last = ["instrument", "before", "after", "rules"]
    table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=[*PAIR, *last])
    order = dict.fromkeys((*policy.sizes, *SECTOR, *PAIR, *LOCATION, *last))
    return table[[column for column in order if column in table]]


def _as_importers(by_exporter: xr.Variable) -> xr.Variable:
    dims = ["importer" if dim == "exporter" else dim for dim in by_exporter.dims]
    return xr.Variable(dims, by_exporter.data)


def _over_axes(variable: xr.Variable, policy: Policy) -> np.ndarray:
    """Give an array an axis for each dim of the problems, and for sector, exporter and importer."""
    dims = (*policy.sizes, "sector" if policy.n_sectors else "no sector", *PAIR)
    return variable.set_dims(dims).to_numpy()


def _rows(
    policy: Policy,
    rules: list[Bound],
    arrays: Mapping[str, xr.DataArray],
    present: np.ndarray,
    cover: str | None,
) -> pd.DataFrame:
    """List the cells of one instrument, or those of a ``cover`` such as its border."""
    row = rules[0].term.rule.row
    has_sectors = "sector" in row.dims and "sector" in policy.labels.indexes
    window = policy.frame().window(rules, every_sector=has_sectors or row.rate is not None)
    if piece := cover and policy.piece(0, row.covers[cover], policy.frame(), None):
        window = piece.window
    before: Any = row.neutral
    if row.rate is not None and row.rate in arrays:
        rates = np.nan_to_num(_over_axes(arrays[row.rate].variable, policy))
        rates = np.broadcast_to(rates, (*rates.shape[:-3], policy.n_sectors, *rates.shape[-2:]))
        before = within(rates, window)
    if row.rate is not None:
        review.require_rates(policy, row.name, *review.taxed_cells(arrays.get(row.rate)))

    at = window.at
    dims: list[Hashable] = [*policy.sizes, *(PAIR if row.is_by_route else LOCATION)]
    dims += SECTOR if has_sectors and policy.n_sectors else ()
    shape = np.broadcast_shapes(*(np.shape(at[dim]) for dim in dims), (1,) * present.ndim)
    require_room(
        _ROW_BYTES * int(np.prod(shape)), "The preview", "Preview fewer years, draws or rules."
    )
    effects = resolving.effects(rules, at)
    after = resolving.applied(effects, before)
    if cell := resolving.first_cell(~(RATES if row.rate else row.range).holds(after)):
        raise review.out_of_range(policy, 0, effects, at, cell, before, after)
    if piece:
        effects, before, after = piece.effects, 0.0, piece.shock
    elif row.action == "share":
        before, after = 0.0, 1.0 * (after != before)

    if row.is_by_route:
        present = present & present.swapaxes(-1, -2)[..., window.exporters, :]
    changed = np.broadcast_to((after != before) & present, shape)

    def column(values: Any) -> np.ndarray:
        return np.broadcast_to(values, shape)[changed]

    numbers = np.full(np.count_nonzero(changed), "", object)
    for effect in effects:
        numbers[column(effect.mask)] += f", {effect.bound.term.number}"
    indexes = {dim: pd.RangeIndex(size) for dim, size in policy.sizes.items()}
    indexes |= policy.labels.indexes
    columns = {dim: indexes["location" if dim in PAIR else dim][column(at[dim])] for dim in dims}
    columns |= {"instrument": cover or row.name, "before": column(before), "after": column(after)}
    return pd.DataFrame(columns | {"rules": [text.removeprefix(", ") for text in numbers]})
