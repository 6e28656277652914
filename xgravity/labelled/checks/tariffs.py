"""Check the rates of taxes on trade, before and after a shock."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from xgravity.errors import InputError, Remedy
from xgravity.inputs.labels import first_few
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.flows import CheckedFlows, FlowChecker
from xgravity.labelled.checks.shocks import Shock, find
from xgravity.labelled.execution.grid import Place
from xgravity.models.linked import baselines
from xgravity.models.outcomes import Status
from xgravity.numerics.arrays import Floats, Mask
from xgravity.schema.instruments import RATES

SUBSIDY = -1e-3  # a rate that no rounding or small step explains
_CELLS = 1 << 20  # in a sweep, a second pass over all shocks would slow the solve


def check_trade(
    checker: FlowChecker, place: Place, flows: np.ndarray, **given: np.ndarray
) -> CheckedFlows:
    """Check flows with their ``tariff`` and any ``export_tax``. A missing rate counts as zero."""
    flows, *arrays = np.broadcast_arrays(flows, *given.values())
    given = dict(zip(given, arrays, strict=True))
    rates = {name: np.ascontiguousarray(values, float).view() for name, values in given.items()}
    doubtful = [name for name, values in rates.items() if not _are_rates(values)]
    for name in doubtful:
        rates[name] = np.where(RATES.holds(rates[name]), rates[name], 0.0)

    def measure(X: Floats, present: Mask) -> object:
        stacks = {name: values.reshape(X.shape) for name, values in rates.items()}
        return baselines.measure(X, present=present, **stacks)

    checked = checker.check_flows(measure, place, flows)
    for name in doubtful:
        checked = _judged(name, given[name], checked, place, checker.checks)
    more = {
        "export_tax": rates.get("export_tax", np.broadcast_to(0.0, flows.shape)),
        "export_tax_revenue": 0.0 * checked["Y"],
    }
    if "export_tax" in rates:
        more["export_tax_revenue"] += baselines.export_tax_revenue(checked["X"], more["export_tax"])
    return replace(checked, more=more)


def _are_rates(values: Floats) -> bool:
    return bool(values.min(initial=0) > -1 and values.max(initial=0) < np.inf)


def _judged(
    name: str, rates: Floats, flows: CheckedFlows, place: Place, checks: Checks
) -> CheckedFlows:
    """Warn of rates that are missing, and flag or refuse those that are out of range."""
    missing = np.isnan(rates)
    invalid = ~missing & ~RATES.holds(rates)
    missing &= (flows["X"] > 0) & ~np.eye(rates.shape[-1], dtype=bool)
    if found := find(missing, 2, flows.present, place, checks):
        checks.notices.once(
            f"missing {name}",
            f"{found.count:,} flow(s) have no {name} rate, which counts as zero, such as "
            f"{found.examples}.{place.caveat}",
            Remedy("Use .fillna(0) to silence this warning.", action="fill_zeros"),
        )
    if not (found := find(invalid, 2, flows.present, place, checks)):
        return flows
    if checks.raises:
        raise InputError(
            f"Invalid {name}: it is {rates[found.first]:g} {found.first_example}{found.others}.",
            RATES.words,
        )
    status = np.where(found.problems, Status.INVALID_INPUT, flows.status).astype(np.int8)
    return replace(flows, status=status)


def review_change(
    place: Place, flows: CheckedFlows, shocks: Mapping[str, Shock], checks: Checks
) -> Mask | bool:
    """Find the problems in which ``tariff_change`` takes a rate to -1 or below."""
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
            f"{old + step:g}{found.others}.",
            RATES.words,
            "The change is added to the baseline's rate.",
        )
    return found.problems


def _warn_of_overshoot(place: Place, tariff: Floats, change: Floats, checks: Checks) -> None:
    """Warn of a cut that turns a tariff into a subsidy, from a sample of the problems."""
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
