"""Exact derivatives of welfare in every trade cost, tariff and productivity."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from xgravity.errors import ConvergenceError, InputError
from xgravity.inputs import baselines
from xgravity.inputs.arguments import Elasticity, explaining_sigma
from xgravity.inputs.groups import Group
from xgravity.labelled.execution.block import Block
from xgravity.labelled.execution.options import Options
from xgravity.labelled.execution.pipeline import Plan
from xgravity.labelled.models.base import Model
from xgravity.labelled.solve import model_of
from xgravity.models.adjoints import Derivatives
from xgravity.models.batch import solve_stack
from xgravity.models.deficits import Deficits
from xgravity.models.gravity import derivatives as gravity
from xgravity.models.linked import derivatives as linked
from xgravity.models.outcomes import Failure, Status
from xgravity.numerics.arrays import Mask
from xgravity.numerics.blas import one_blas_thread
from xgravity.numerics.linear import Unresolved
from xgravity.policy import groups
from xgravity.schema.dims import ordered
from xgravity.schema.variables import version_attrs

_DERIVATIVES: dict[str, Callable[..., Derivatives]] = {
    "gravity": gravity.derivatives,
    "linked": linked.derivatives,
}
_SHOCKS = dict(zip(Derivatives._fields, ("tau_hat", "a_hat", "tariff_change"), strict=True))


@explaining_sigma
def sensitivity(
    flows: xr.DataArray | xr.Dataset,
    location: Hashable | Iterable[Hashable] | Mapping[Any, Any],
    *,
    theta: Elasticity,
    psi: Elasticity = 0.0,
    deficits: Literal["constant", "universal", "multiplicative", "balanced"] = "constant",
    errors: Literal["raise", "flag"] = "raise",
) -> xr.Dataset:
    """Differentiate one location's or group's welfare in every cost, tariff and productivity.

    These are the exact derivatives of ``log(W_hat)`` from `solve` at no shock, with all prices
    adjusting. They come from one linear system, at about the cost of a solve. Arguments other than
    ``location`` are those of `solve`, and so are the rules for labels, laziness and failure.

    Parameters
    ----------
    flows : DataArray or Dataset
        Flows over (..., exporter, importer), or a `baseline`.
    location : label, group, list or dict
        Whose welfare: a location, a group, or a list of locations that makes one, weighted as in
        `summary`. A list of groups, or a dict such as ``{"EU": [...], "USA": "USA"}``, adds the
        dim ``welfare_of``.
    deficits : {"constant", "universal", "multiplicative", "balanced"}
        With "balanced", the derivatives are taken after the deficits have gone.

    Returns
    -------
    Dataset
        ``cost_elasticity``, in ``log(tau_hat)``, over (..., exporter, importer);
        ``productivity_elasticity``, in ``log(a_hat)``, over (..., location); and ``status``. A
        baseline adds ``tariff_slope``, in ``tariff_change``, and its ``sector`` dim to all three.
        The diagonal is for domestic sales. Absent locations are NaN.

    Examples
    --------
    >>> import xgravity as xg
    >>> flows = xg.tutorial.synthetic_flows().sel(year=2020)
    >>> slopes = xg.sensitivity(flows, "Avaria", theta=5)
    >>> slopes.cost_elasticity.dims
    ('exporter', 'importer')
    """
    baselines.refuse_features(flows, "sensitivity")
    model, options = model_of(flows), Options(deficits, errors=errors)
    dims = {name: model.axes[shock] for name, shock in _SHOCKS.items() if shock in model.axes}
    plan = Plan(model, {}, theta, psi, options, dims | {"status": ()})
    locations = model.labels["location"]
    named = groups.parties("location", location, locations)
    shapes = {name: [len(model.labels[dim]) for dim in core] for name, core in dims.items()}

    def of_group(members: Any) -> dict[str, xr.Variable]:
        group = groups.as_mask(members, locations)
        arrays = plan.variables(partial(_differentiate, type(model), shapes, group))
        return {name: xr.Variable(*array) for name, array in arrays.items()}

    if _names_several(location):
        groups.require_new_dim("welfare_of", plan)
        n_cells = plan.grid.count(plan.grid.dims) * sum(map(math.prod, shapes.values()))
        n_bytes = 2 * 8 * len(named) * n_cells  # stacking copies them
        plan.grid.require_room(n_bytes, "The results", "Ask for fewer groups at a time.")
        parts = [of_group(members) for members in named.values()]
        variables = {name: _stacked([part[name] for part in parts], model) for name in parts[0]}
        whose = xr.Variable("welfare_of", groups.as_labels(named))
    else:
        variables = of_group(np.concatenate(list(named.values())))
        whose = xr.Variable(
            (), " + ".join(map(str, named)) if len(named) > 1 else next(iter(named))
        )
    attrs = {"model": model.name, "deficits": deficits, **version_attrs(model.name)}
    return plan.dataset(variables, attrs).assign_coords(welfare_of=whose)


def _names_several(location: Any) -> bool:
    """Tell whether the argument asks for the welfare of each of its items, or of their union."""
    if not isinstance(location, list | tuple | set | frozenset):
        return isinstance(location, Mapping)
    are_groups = [isinstance(item, Group) for item in location]
    if any(are_groups) and not all(are_groups):
        raise InputError(
            "location mixes groups and single locations, which could mean one group or several.",
            "Join them with xg.change.group, or give a dict with an entry for each.",
        )
    return any(are_groups)


def _stacked(parts: list[xr.Variable], model: Model) -> xr.Variable:
    stacked = xr.Variable.concat(parts, "welfare_of")
    return stacked.transpose(*ordered(stacked.dims, model.core))


def _differentiate(
    model: type[Model], shapes: Mapping[str, list[int]], group: Mask, block: Block
) -> tuple[dict[str, np.ndarray], list[Failure]]:
    """Differentiate the group's welfare in each problem of a block."""
    groups.warn_of_absent("location", group, block)
    derivatives, status, solved = _DERIVATIVES[model.name], block.status.flatten(), None
    pending = status == Status.NOT_CONVERGED
    if block.problems.deficits == Deficits.BALANCED:  # here even no shock moves the equilibrium
        solved, failures = solve_stack(model.solver, block.problems, status, block.settings)
        if failures and block.checks.raises:
            return solved.by_name(), failures
        status, pending = solved.status, solved.status == Status.CONVERGED

    results = {name: np.full((len(status), *shape), np.nan) for name, shape in shapes.items()}
    for problem in np.flatnonzero(pending).tolist():
        members = block.members(problem)
        if not group[members].any():
            status[problem] = Status.EMPTY
            continue
        try:
            with one_blas_thread():
                found = derivatives(block.problems, problem, members, group[members], solved)
        except Unresolved:
            status[problem] = Status.NOT_CONVERGED
            if block.checks.raises:
                raise _no_derivatives(block.name(problem)) from None
            continue
        status[problem] = Status.CONVERGED
        for name, values in results.items():
            sides = (members,) if name == "productivity_elasticity" else np.ix_(members, members)
            values[problem][(..., *sides)] = getattr(found, name) + 0.0  # no negative zeros
    return results | {"status": status}, []


def _no_derivatives(problem: str) -> ConvergenceError:
    return ConvergenceError(
        f"No derivatives{problem}: the equilibrium conditions leave some prices undetermined, or "
        "nearly so. Look for locations that hardly trade, or whose buyers have no other source.",
        groups.KEEP_OTHERS,
    )
