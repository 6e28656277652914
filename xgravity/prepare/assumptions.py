"""Put the parameters of the short run and of scale economies on a baseline."""

from typing import Any

import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs import arguments, baselines
from xgravity.inputs.arguments import Elasticity
from xgravity.inputs.labels import widened
from xgravity.labelled.checks.parameters import as_parameter
from xgravity.labelled.models.linked import Linked
from xgravity.schema.dims import ordered
from xgravity.schema.parameters import ASSUMPTIONS


def assume(
    baseline: xr.Dataset,
    *,
    sector_mobility: Elasticity | None = None,
    value_added_elasticity: Elasticity | None = None,
    input_elasticity: Elasticity | None = None,
    final_elasticity: Elasticity | None = None,
    scale_elasticity: Elasticity | None = None,
) -> xr.Dataset:
    """Set how easily labour moves, how far buyers substitute, and how costs fall with size.

    Each parameter is a number, a list that becomes a dim with its name, or a DataArray over other
    dims, such as those of `draws`. One that is left out stays as the baseline has it.

    Parameters
    ----------
    baseline : Dataset
        A `baseline`.
    sector_mobility : optional
        How a sector's employment responds to its relative wage. The default is ``inf``, which
        gives one wage in each location, and 0 keeps labour in its sector.
    value_added_elasticity, input_elasticity, final_elasticity : optional
        The elasticities of substitution between labour and inputs, among inputs, and among goods
        in final use. The default is 1, which keeps shares of spending constant.
    scale_elasticity : optional
        How productivity rises with a sector's size, from the default of 0 up to ``1 / theta``.
        It may be a dict or an array by sector, and is 0 in those that it does not name.

    Returns
    -------
    Dataset
        The baseline with these parameters as coordinates. `rebase`, `aggregate` and `save` keep
        them, and results carry them.

    Examples
    --------
    >>> import xgravity as xg
    >>> world = xg.tutorial.synthetic_baseline(years=[2020])
    >>> short_run = xg.assume(world, sector_mobility=0, input_elasticity=[0.2, 0.5])
    >>> short_run.input_elasticity.values.tolist()
    [0.2, 0.5]
    """
    given = {name: v for name, v in locals().items() if name in ASSUMPTIONS and v is not None}
    if not isinstance(baseline, xr.Dataset):
        raise InputError(
            f"assume needs a baseline, not a {type(baseline).__name__}.",
            Remedy("Make one with xg.baseline(flows, inputs=...).", action="taxes"),
        )
    lost = [name for name in baselines.lost_assumptions(baseline) if name not in given]
    model = Linked.of(baseline.assign_attrs({baselines.ASSUMED: " ".join(lost)}))
    kept = {name: values for name, values in model.assumptions.items() if name not in given}
    used = {dim for array in (*baseline.values(), *kept.values()) for dim in array.dims}
    if taken := [name for name in given if name in used]:
        raise InputError(
            f"The baseline's data vary by {taken[0]}, as after a rebase with several values.",
            Remedy(f"Select one first, with .sel({taken[0]}=...).", action="python"),
        )
    # A dim that only the old values had would go on making separate problems.
    bare = baseline.drop_dims([dim for dim in baseline.dims if dim not in used])
    bare = bare.drop_vars(given, errors="ignore")

    arrays = {name: _checked(name, value, model) for name, value in given.items()}
    arrays = arguments.share_labels({**model.data, **kept, **arrays}, model.core)
    for name in given:
        array = arrays[name].transpose(*ordered(arrays[name].dims, model.core))
        new: dict[Any, xr.Variable]
        new = {dim: array[dim].variable for dim in array.xindexes if dim not in bare.coords}
        new[name] = xr.Variable(array.dims, array.data, {"long_name": ASSUMPTIONS[name].long_name})
        bare = bare.assign_coords(new)
    return baselines.stamped(bare)


def _checked(name: str, value: Any, model: Linked) -> xr.DataArray:
    """Read a parameter over all sectors, and refuse the values in memory that are out of range."""
    row = ASSUMPTIONS[name]
    array = arguments.as_elasticity(name, value, row.dims)
    assert row.default is not None
    known = {} if model.hidden else {dim: model.labels[dim] for dim in row.dims}
    array = as_parameter(name, widened(array, known, name, row.default), model, raises=True)
    if hidden := [dim for dim in model.hidden if dim in array.dims]:
        array = array.squeeze(hidden, drop=True)
    if array.chunks is None and (bad := array.values[~row.range.holds(array.values)]).size:
        raise InputError(f"Invalid {name}: it is {bad[0]:g}.", row.range.words)
    return array
