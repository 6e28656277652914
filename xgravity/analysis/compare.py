"""One equilibrium as seen from another."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xgravity.analysis import checks, relative
from xgravity.analysis.gdp import real_gdp_from_routes
from xgravity.analysis.totals import agree
from xgravity.errors import InputError, Remedy
from xgravity.inputs.arguments import share_labels
from xgravity.inputs.baselines import lost_assumptions
from xgravity.inputs.labels import first_few, listing, naming, show, suggestion
from xgravity.inputs.notices import warn
from xgravity.labelled.results import checksum
from xgravity.labelled.results import reading as results
from xgravity.schema.dims import ordered
from xgravity.schema.instruments import shocks_attr
from xgravity.schema.parameters import ASSUMPTIONS, ELASTICITIES, PARAMETERS
from xgravity.schema.variables import VARIABLES, Compared, variable_attrs

_LEVELS = [name for name, row in VARIABLES["linked"].items() if row.compared is Compared.BASE]
_KEEP_LABELS = Remedy("Select from it without drop=True.", action="python")
_TOLERANCE = 1e-8  # two runs of rebase may stop at slightly different points


def compare(result: xr.Dataset, base: xr.Dataset | Hashable) -> xr.Dataset:
    """Show a result as seen from another equilibrium on the same baseline.

    The outcome is what `solve` would give for the remaining shock, starting from ``base``. So
    `summary`, groups, intervals and plots all work on it. Lazy results give a lazy one.

    Parameters
    ----------
    result : Dataset
        A result of `solve` or `conditional`.
    base : label or Dataset
        One of the result's scenarios, or another result with the same baseline and
        elasticities. Draws, years and other shared dims are matched by label.

    Returns
    -------
    Dataset
        Hats are ratios to those of ``base``, shocks are what remains after it, and baseline
        levels are its new levels. A problem has failed if either side has. What grows from zero,
        such as trade after an embargo, has an infinite hat. With sectors, a location's real
        trade needs the flows, and is left out if either side has ``bilateral=False``. So does real
        GDP, which is also left out with ``uses`` or a carbon price. With ``uses``, so are real
        imports and domestic sales, and ``sector_P_hat`` is only close to that of a new solve.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows().sel(year=2020)
    >>> borders = {
    ...     name: xg.change.trade_effect(exporters="Avaria", both_ways=True, add=effect)
    ...     for name, effect in {"soft": -0.1, "hard": -0.3}.items()
    ... }
    >>> extra = xg.compare(xg.solve(flows, borders, theta=5), "soft")
    >>> extra.partial.sel(exporter="Avaria", importer="Corvia").round(9).values.tolist()
    [0.0, -0.2]
    """
    result = _whole(result, "result")
    if isinstance(base, xr.Dataset | xr.DataArray) and (
        base.sizes or "scenario" not in result.dims
    ):
        base, label = _whole(base, "base"), "another result"
        _require_same_model(result, base)
    else:
        base = _scenario(result, base)
        label = f"scenario {show(base.scenario.values[()])}"
    if base.sizes.get("scenario") == 1:
        base = base.squeeze("scenario")
    result, base = share_labels({"result": result, "base": base}, ()).values()  # type: ignore[assignment,dict-item]

    variables = relative.variables(result, base)
    if not any(name.endswith("_hat") for name in variables):
        raise InputError(
            f"Nothing can be compared in {listing(result)} alone. Compare whole results, and "
            "select afterwards."
        )
    compared = _assemble(variables, result, base)
    if "real_gdp_hat" in result and (hat := real_gdp_from_routes(compared)) is not None:
        compared = _assemble(variables | {"real_gdp_hat": hat}, result, base)
    compared = results.refusing(compared, _differences(result, base))
    compared = checks.vouched(checks.vouched(compared, result), base)
    return compared.assign_attrs({results.COMPARED: label})


def _whole(result: Any, name: str) -> xr.Dataset:
    if isinstance(result, xr.DataArray):
        raise InputError(
            f"{name} must be a whole result, not one of its variables.",
            Remedy(
                "Compare first and select afterwards, as in xg.compare(result, base).W_hat.",
                action="python",
            ),
        )
    result = checks.as_equilibrium(result, "compare")
    if stacked := [dim for dim in result.dims if result.get_index(dim).nlevels > 1]:
        raise InputError(
            f"{name} is stacked on {listing(stacked)}, so its problems cannot be matched by dim.",
            Remedy("Compare first and stack afterwards, or use .unstack().", action="python"),
        )
    return result


def _scenario(result: xr.Dataset, label: Any) -> xr.Dataset:
    if "scenario" not in result.xindexes:
        raise InputError(
            f"The result has no dim 'scenario' on which to find {show(label)}.",
            Remedy(
                "Pass the base as a result, such as result.sel(...), or compare before selecting a "
                "scenario.",
                action="python",
            ),
        )
    labels = result.get_index("scenario")
    label = label.item() if isinstance(label, xr.DataArray) else label
    if not isinstance(label, Hashable) or label not in labels:
        raise InputError(f"The result has no scenario {show(label)}. {suggestion(label, labels)}")
    return result.isel(scenario=labels.get_loc(label))


def _require_same_model(result: xr.Dataset, base: xr.Dataset) -> None:
    kinds = [_kind(side) for side in (result, base)]
    if kinds[0] != kinds[1]:
        raise InputError(f"result is {kinds[0]}, but base is {kinds[1]}. Solve both alike.")
    if not any(name in result and name in base for name in _LEVELS):
        raise InputError(
            "Whether result and base have the same baseline cannot be told without its levels. "
            "Keep Y and E in both."
        )
    for name, side in (("result", result), ("base", base)):
        # A selection by location alone loses a parameter by sector, which the checksum covers.
        has_sectors = "p_hat" in side
        lost = [one for one in lost_assumptions(side) if has_sectors or not PARAMETERS[one].dims]
        if lost:
            raise InputError(
                f"{name} has lost {listing(lost)}, so it may be of another economy.", _KEEP_LABELS
            )
        if has_sectors and (lost := [one for one in ELASTICITIES if one not in side.variables]):
            warn(
                f"{name} has lost {listing(lost)}, so whether both sides agree is not checked.",
                _KEEP_LABELS,
            )
    for dim in results.core_dims(result):
        own = [side[dim].variable for side in (result, base) if dim in side.coords]
        if len(own) == 2 and not all(labels.ndim for labels in own) and not own[0].equals(own[1]):
            raise InputError(
                f"result and base are different selections on {dim!r}. Compare first and select "
                "afterwards."
            )


def _kind(result: xr.Dataset) -> str:
    if results.is_conditional(result):
        return f"conditional, with the reference {result.attrs.get('reference')!r}"
    return "solved on a baseline with tariffs" if results.is_linked(result) else "solved on flows"


def _assemble(
    variables: dict[str, xr.DataArray], result: xr.Dataset, base: xr.Dataset
) -> xr.Dataset:
    core, model = results.core_dims(result), results.model_of(result)
    rank = {name: position for position, name in enumerate(VARIABLES[model])}
    arrays = {}
    for name in sorted(variables, key=lambda name: rank.get(name, len(rank))):
        values = variables[name].variable.transpose(*ordered(variables[name].dims, core))
        attrs = variable_attrs(name, model) if name in rank else result[name].attrs
        arrays[name] = xr.Variable(values.dims, values.data, attrs)
    added = {dim: base[dim].variable for dim in base.xindexes if dim not in result.dims}
    coords = {name: coord.variable for name, coord in result.coords.items()} | added
    used = {dim for values in arrays.values() for dim in values.dims}
    given = " ".join(side.attrs.get("shocks", "") for side in (result, base)).split()
    return xr.Dataset(
        arrays,
        {name: coord for name, coord in coords.items() if used.issuperset(coord.dims)},
        result.attrs | {"shocks": shocks_attr(given)},
    )


def _differences(result: xr.Dataset, base: xr.Dataset) -> dict[results.Message, xr.DataArray]:
    """Find where the two sides are not of one economy."""
    faults: dict[results.Message, xr.DataArray] = {}
    for name in (*PARAMETERS, *_LEVELS):
        first, second = (_given(side, name) for side in (result, base))
        if first is None or second is None:
            continue
        if first.data is not second.data or first.dims != second.dims:
            faults[partial(_difference, name, results.model_of(result))] = ~agree(
                first, second, _TOLERANCE
            )
    if results.is_linked(result) or not all("theta" in side.variables for side in (result, base)):
        # It covers what a result need not hold: inputs, uses, and a theta by sector.
        sums = [checksum.checksum_of(side) for side in (result, base)]
        if len(known := [xr.DataArray(x.values, x.labels) for x in sums if x]) == 2:
            faults[_other_checksum] = ~agree(known[0], known[1], _TOLERANCE)
    return faults


def _given(result: xr.Dataset, name: str) -> xr.DataArray | None:
    """Look up a level or a parameter. One that was not assumed is at its default."""
    if name in result.variables:
        return result[name].reset_coords(drop=True)
    if (row := ASSUMPTIONS.get(name)) is None or (row.dims and "p_hat" not in result):
        return None  # A selection by location alone loses a parameter by sector.
    return xr.DataArray(row.default)


def _other_checksum(faults: xr.DataArray) -> InputError:
    return InputError(
        "result and base differ in their baseline or in theta by sector, so they are not two "
        "equilibria of one economy. Solve both from the same data, with the same theta."
    )


def _difference(name: str, model: str, faults: xr.DataArray) -> InputError:
    examples = ",".join(
        naming({dim: faults.get_index(dim)[i] for dim, i in zip(faults.dims, at, strict=True)})
        for at in (first_few(faults.to_numpy()) if faults.ndim else ())
    )
    where = f" in {np.count_nonzero(faults):,} place(s), such as{examples}" if examples else ""
    if name in PARAMETERS:
        return InputError(
            f"result and base differ in {name}{where}, so they are not two equilibria of one "
            f"economy. Solve both with the same {name}."
        )
    return InputError(
        f"result and base have different baselines: the {VARIABLES[model][name].words}, {name}, "
        f"differs{where}. Solve both from the same data, and select the same years in both."
    )
