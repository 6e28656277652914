"""Check tariff rates, before and after a shock."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from xgravity.errors import InputError
from xgravity.inputs.labels import first_few
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.flows import CheckedFlows, FlowChecker
from xgravity.labelled.checks.shocks import Shock, find
from xgravity.labelled.execution.grid import Place
from xgravity.models.linked import baselines
from xgravity.models.outcomes import Status
from xgravity.numerics.arrays import Floats, Mask

_RULE = "Rates must be finite and above -1: 0.25 is a tariff of 25%, and -0.25 a subsidy."
SUBSIDY = -1e-3  # a rate that no rounding or small step explains
_CELLS = 1 << 20  # in a sweep, a second pass over all shocks would slow the solve


def check_trade(
    checker: FlowChecker, place: Place, flows: np.ndarray, tariff: np.ndarray
) -> CheckedFlows:
    """Check flows and their tariffs. A missing rate counts as zero."""
    flows, rates = np.broadcast_arrays(flows, tariff)
    rates, missing, invalid = np.ascontiguousarray(rates, float).view(), None, None
    if not (rates.min(initial=0) > -1 and rates.max(initial=0) < np.inf):
        missing = np.isnan(rates)
        invalid = ~missing & ~((rates > -1) & (rates < np.inf))
        given, rates = rates, np.where(missing | invalid, 0.0, rates)
        missing &= (flows > 0) & ~np.eye(flows.shape[-1], dtype=bool)

    def measure(X: Floats, present: Mask) -> object:
        return baselines.measure(X, rates.reshape(X.shape), present)

    checked, checks = checker.check_flows(measure, place, flows), checker.checks
    if found := find(missing, 2, checked.present, place, checks):
        checks.notices.once(
            "missing tariffs",
            f"{found.count:,} flow(s) have no tariff rate, which counts as zero, such as "
            f"{found.examples}. Use .fillna(0) to silence this warning.{place.caveat}",
        )
    if found := find(invalid, 2, checked.present, place, checks):
        if checks.raises:
            raise InputError(
                f"Invalid tariff: it is {given[found.first]:g} {found.first_example}"
                f"{found.others}. {_RULE}"
            )
        status = np.where(found.problems, Status.INVALID_INPUT, checked.status).astype(np.int8)
        checked = replace(checked, status=status)
    return checked


def review_change(
    place: Place, flows: CheckedFlows, shocks: Mapping[str, Shock], checks: Checks
) -> Mask | bool:
    """The problems in which ``tariff_change`` takes a rate to -1 or below."""
    change = shocks.get("tariff_change")
    if change is None or change.lowest >= 0:
        return False
    if change.lowest + flows["tariff"].min() > -1:
        _warn_of_overshoot(place, flows["tariff"], change.values, checks)
        return False
    too_low = change.values <= -1 - flows["tariff"]
    if not (found := find(too_low, 2, flows.present, place, checks)):
        _warn_of_overshoot(place, flows["tariff"], change.values, checks)
        return False
    if checks.raises:
        old, step = (
            np.broadcast_to(values, too_low.shape)[found.first]
            for values in (flows["tariff"], change.values)
        )
        raise InputError(
            f"Invalid tariff_change: {step:g} takes the rate {found.first_example} to "
            f"{old + step:g}{found.others}. {_RULE} The change is added to the baseline's rate."
        )
    return found.problems


def _warn_of_overshoot(place: Place, tariff: Floats, change: Floats, checks: Checks) -> None:
    """A cut that turns a tariff into a subsidy. Of many problems, a sample is searched."""
    tariff, change = np.broadcast_arrays(tariff, change)
    shape = tariff.shape[: len(place.dims)]
    for problem in range(0, math.prod(shape), math.ceil(tariff.size / _CELLS) or 1):
        at = np.unravel_index(problem, shape)
        old, new = tariff[at], tariff[at] + change[at]
        if new.min() > SUBSIDY:
            continue
        # A schedule that also raises rates may mean its subsidies, unless they mirror the tariffs.
        is_cut = change[at].max() <= 0 or np.isclose(new, -old, rtol=1e-12, atol=0)
        if (crossed := (new < SUBSIDY) & (old > 0) & is_cut).any():
            cell = first_few(crossed & (new == new[crossed].min()), 1)[0]
            checks.notices.once(
                "subsidies",
                f"tariff_change turns {crossed.sum():,} tariff(s) into subsidies{place.name(at)}, "
                f"such as {old[cell]:.3g} into {new[cell]:.3g} {checks.route(*cell)}. It is added "
                "to the rates, so check that none is removed twice, or cut by more than it is.",
            )
            return
