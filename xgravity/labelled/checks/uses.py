"""Check flows by use, which are the largest array of all and so are seldom copied."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import first_few
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.flows import CheckedFlows
from xgravity.labelled.checks.production import NEGLIGIBLE_GAP, Faults
from xgravity.labelled.execution.grid import Place
from xgravity.models.linked import baselines
from xgravity.models.outcomes import Status
from xgravity.numerics.arrays import Floats, Mask

_ROUNDING = 1e-13


@dataclass(frozen=True)
class CheckedUses:
    """Uses that add up to their flows, with leading axes shaped like the grid."""

    values: Floats
    is_copy: bool  # if not, the values are the user's own memory, which no result may share
    sourcing: Floats  # a stack, in the solver's layout
    inputs: Floats
    final: Floats
    status: np.ndarray

    def __getitem__(self, name: str) -> Floats:
        return self.values if self.is_copy else self.values.copy()


def check_uses(checks: Checks, place: Place, flows: CheckedFlows, values: Floats) -> CheckedUses:
    """Check a baseline's uses, and find each user's purchases and suppliers."""
    faults = Faults(checks, place, flows)
    uses = fitted(values, flows, faults, include_tariffs=True)
    shape = uses.shape[:-4]
    sourcing = baselines.sourcing(uses.reshape(math.prod(shape), *uses.shape[-4:]))
    status = np.where(
        np.broadcast_to(faults.invalid, shape), Status.INVALID_INPUT, Status.NOT_CONVERGED
    )
    is_copy = not np.may_share_memory(uses, values)
    return CheckedUses(uses, is_copy, sourcing, *pooled(uses), status)


def pooled(uses: Floats) -> tuple[Floats, Floats]:
    """Add uses up over exporters, into the ``inputs`` and ``final`` that checks take."""
    goods = [np.nansum(good, axis=-3) for good in np.moveaxis(uses, -4, 0)]
    bought = np.stack(goods, axis=-2)  # over (..., importer, sector, use)
    return bought[..., :-1].copy(), bought[..., -1].swapaxes(-1, -2).copy()


def fitted(given: np.ndarray, flows: CheckedFlows, faults: Faults, include_tariffs: bool) -> Floats:
    """Return uses that add up exactly to flows with their tariffs, copied only if they do not."""
    given = np.asarray(given, float)
    if not (given.min(initial=0) >= 0 and given.max(initial=0) < np.inf):
        given = _valid(given, flows, faults)
    totals = np.stack([np.nansum(good, axis=-1) for good in np.moveaxis(given, -4, 0)], axis=-3)
    X, paid = flows["X"], flows["X"] * (1 + flows["tariff"])
    wanted, other = (paid, X) if include_tariffs else (X, paid)
    # Data in single precision miss by a little, and rounded data by a little of the good's total.
    slack = NEGLIGIBLE_GAP * np.maximum(wanted, 1e-3 * np.nansum(wanted, axis=-2, keepdims=True))
    gaps = np.abs(totals - wanted)
    if faults.first((gaps > slack).any(axis=-2)):
        fits_other = not (np.abs(totals - other) > slack).any()
        raise _misfit(gaps > slack, totals, wanted, faults, fits_other, include_tariffs)

    is_absent = np.isnan(X)
    is_exact = np.where(is_absent, totals == 0, np.abs(totals - paid) <= _ROUNDING * paid)
    if totals.shape == is_exact.shape and is_exact.all():
        return given
    with np.errstate(all="ignore"):
        uses = given * np.where(totals > 0, paid / totals, 0.0 * paid)[..., None]
    uses[..., -1] = np.where(totals > 0, uses[..., -1], paid)
    return uses


def _valid(uses: Floats, flows: CheckedFlows, faults: Faults) -> Floats:
    """Refuse or flag what is negative or infinite. Between present locations, NaN is zero."""
    wrong = (uses < 0) | np.isinf(uses)
    if faults.first((routes := wrong.any(axis=-1) & ~np.isnan(flows["X"])).any(axis=-2)):
        raise InputError(
            f"Invalid uses: they are negative or infinite on {routes.sum():,} route(s), such as "
            f"the one {_route(first_few(routes, 1)[0], faults)}.",
            "Set falls in inventories to zero, and add the uses up again to get the flows.",
            Remedy("xg.read_io does both.", action="python"),
        )
    wrong = wrong | (np.isnan(uses) & ~np.isnan(flows["X"])[..., None])
    return np.where(wrong, 0.0, uses) if wrong.any() else uses


def _misfit(
    wrong: Mask,
    totals: Floats,
    wanted: Floats,
    faults: Faults,
    fits_other: bool,
    include_tariffs: bool,
) -> InputError:
    totals, wanted = np.broadcast_arrays(totals, wanted)
    at = np.unravel_index(np.where(wrong, np.abs(totals - wanted), 0).argmax(), wrong.shape)
    remedy = Remedy(
        "Give both in one unit, with every use. After an edit, make the baseline again from "
        "flows=uses.sum('use').",
        action="python",
    )
    if fits_other:
        remedy = Remedy(
            f"They would fit {'without' if include_tariffs else 'with'} tariffs, so make the "
            "baseline with ",
            Option("uses_include_tariffs", not include_tariffs),
            ".",
        )
    return InputError(
        f"Invalid uses: they do not add up to the flows{' with tariffs' if include_tariffs else ''}"
        f" on {wrong.sum():,} route(s). The largest gap is {_route(at, faults)}, where they come "
        f"to {totals[at]:.6g} and not {wanted[at]:.6g}.",
        remedy,
    )


def _route(index: tuple[Any, ...], faults: Faults) -> str:
    return faults.checks.route(*index[-3:]) + faults.place.name(index)
