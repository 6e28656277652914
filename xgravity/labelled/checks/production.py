"""Check a baseline's inputs and final use, and that they fit its flows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import first_few, listing, show
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.flows import CheckedFlows
from xgravity.labelled.execution.grid import Place
from xgravity.models.linked import baselines
from xgravity.models.linked.problems import Production
from xgravity.models.outcomes import Status
from xgravity.numerics.arrays import Floats, Mask

ROUNDING = 1e-12
# A smaller gap in a good's uses, as from data in single precision, is put down to final use.
NEGLIGIBLE_GAP = 1e-5
# Below this share of sales, rounding in sales would decide whether a labour market clears.
_LEAST_VALUE_ADDED = 1e-5
_LEAVE_FINAL_OUT = Remedy(
    "Or leave ", Option("final"), " out, to have it derived.", action="python"
)


@dataclass(frozen=True)
class CheckedProduction:
    """Shares of costs and spending, with ``status`` shaped like the grid."""

    shares: Production
    status: np.ndarray
    sector_Y: Floats

    def __getitem__(self, name: str) -> Floats:
        if name == "sector_value_added":
            return self["zeta"] * self.sector_Y
        if name == "inputs":
            gamma = self.shares.gamma.reshape(self.status.shape + self.shares.gamma.shape[1:])
            return gamma * self.sector_Y.swapaxes(-1, -2)[..., None, :]
        values = getattr(self.shares, name).copy()  # the solver's may be a read-only view
        return values.reshape(self.status.shape + values.shape[1:])


class Faults:
    """The problems that are invalid. The first fault is raised instead, unless they are flagged."""

    def __init__(self, checks: Checks, place: Place, flows: CheckedFlows) -> None:
        self.checks, self.place = checks, place
        self.judged = flows.present & (flows.status == Status.NOT_CONVERGED)[..., None]
        self.invalid: Any = False

    def first(self, wrong: Mask) -> tuple[tuple[Any, ...], int] | None:
        """Note faults by (..., sector, location). To raise them, return the first and a count."""
        if not (wrong := wrong & self.judged[..., None, :]).any():
            return None
        self.invalid = self.invalid | wrong.any(axis=(-2, -1))
        return (first_few(wrong, 1)[0], int(wrong.sum())) if self.checks.raises else None

    def name(self, index: tuple[Any, ...]) -> str:
        return self.checks.route(*index[-2:]) + self.place.name(index)


def cleaned(name: str, values: np.ndarray, faults: Faults) -> Floats:
    """Return ``inputs``, or values by sector and location, with zeros for NaN."""
    values = np.asarray(values, float)
    lowest = 0 if name != "inputs" else np.finfo(float).min
    if values.min(initial=0) >= lowest and values.max(initial=0) < np.inf:
        return values

    def by_cell(mask: Mask) -> Mask:
        return mask if name != "inputs" else np.swapaxes(mask.any(axis=-2), -1, -2)

    missing = np.isnan(values)
    wrong = np.isinf(values) | ((values < 0) & (name != "inputs"))
    if found := faults.first(by_cell(wrong)):
        raise InputError(
            f"Invalid {name}: it is negative or infinite {faults.name(found[0])}, and so in "
            f"{found[1]:,} sector(s) in all.",
            "Correct it.",
            _LEAVE_FINAL_OUT if name == "final" else "",
        )
    lacking = by_cell(missing) & faults.judged[..., None, :]
    unknown = missing.all(axis=-2 if name != "inputs" else (-2, -1))
    if found := faults.first(unknown[..., None, :]):
        raise InputError(
            f"Invalid {name}: it is all NaN for {show(faults.checks.locations[found[0][-1]])}"
            f"{faults.place.name(found[0])}, which has flows. Give its values."
        )
    if (lacking := lacking & ~unknown[..., None, :]).any():
        faults.checks.notices.once(
            f"missing {name}",
            f"{name} has NaN, which counts as zero, in {np.count_nonzero(lacking):,} sector(s), "
            f"such as {faults.name(first_few(lacking, 1)[0])}.{faults.place.caveat}",
            Remedy("Use .fillna(0) to silence this warning.", action="fill_zeros"),
        )
    return np.where(missing | wrong, 0.0, values)


def check_production(
    checks: Checks,
    must_fit: bool,
    place: Place,
    flows: CheckedFlows,
    psi: Floats,
    inputs: np.ndarray | None = None,
    final: np.ndarray | None = None,
    uses: Any = None,
) -> CheckedProduction:
    """Find the shares. With ``must_fit``, the data have to be an equilibrium as they stand."""
    if uses is not None:
        inputs, final = uses.inputs, uses.final
    revenue = flows["revenue"] + flows["export_tax_revenue"]
    faults, Y, E = Faults(checks, place, flows), flows["sector_Y"], flows["sector_E"]
    with np.errstate(all="ignore"):  # invalid values are flagged
        if inputs is None or final is None:
            inputs, final = _roundabout(Y, E, psi), E
            shares = baselines.production(Y, revenue, flows["D"], inputs, final)
        else:
            if np.any(psi > 0):
                raise InputError(
                    "psi stands in for the inputs of a baseline that has none. This one has "
                    "inputs, so leave psi at 0."
                )
            inputs, final = cleaned("inputs", inputs, faults), cleaned("final", final, faults)
            shares = baselines.production(Y, revenue, flows["D"], inputs, final)
            _require_value_added(shares, Y, final, faults)
            if must_fit:
                shares = _fitted(shares, Y, E, inputs, faults)
        if must_fit:
            _require_spending(shares, flows, faults)

    shape = np.broadcast_shapes(shares.spending.shape[:-1], shares.alpha.shape[:-2])
    shape = np.broadcast_shapes(shape, psi.shape)
    cores = (values.shape[len(shape) :] for values in shares)
    stacks = (
        np.broadcast_to(values, shape + core).reshape(np.prod(shape, dtype=int), *core)
        for values, core in zip(shares, cores, strict=True)
    )
    invalid = np.broadcast_to(faults.invalid, shape)
    status = np.where(invalid, Status.INVALID_INPUT, Status.NOT_CONVERGED)
    return CheckedProduction(Production(*stacks), status, Y)


def _roundabout(Y: Floats, E: Floats, psi: Floats) -> Floats | None:
    """Let every sector spend psi / (1 + psi) of its sales on goods, as its location does."""
    if not np.any(psi > 0):
        return None
    basket = np.nan_to_num(E / E.sum(axis=-2, keepdims=True)).swapaxes(-1, -2)
    outlay = (psi / (1 + psi))[..., None, None] * np.nan_to_num(Y).swapaxes(-1, -2)
    return basket[..., :, None] * outlay[..., None, :]


def _require_value_added(shares: Production, Y: Floats, final: Floats, faults: Faults) -> None:
    if found := faults.first(shares.zeta < -NEGLIGIBLE_GAP):
        raise InputError(
            f"Invalid inputs: they exceed the sales of {found[1]:,} sector(s), such as "
            f"{faults.name(found[0])}, which leaves negative value added.",
            "Check their units and the order of input and sector.",
            Remedy("Or leave ", Option("final"), " out to have them scaled down.", action="python"),
        )
    floors: dict[str, Floats | float]
    floors = {"value added": _LEAST_VALUE_ADDED * Y.sum(axis=-2), "final use": 0.0}
    for name, totals in (("value added", shares.value_added), ("final use", final.sum(axis=-2))):
        if found := faults.first(~(totals > floors[name])[..., None, :]):
            location = show(faults.checks.locations[found[0][-1]])
            raise InputError(
                f"Invalid baseline{faults.place.name(found[0])}: {location} has no {name}, or next "
                "to none. Check that inputs and final are in the units of the flows."
            )


def _fitted(shares: Production, Y: Floats, E: Floats, inputs: Floats, faults: Faults) -> Production:
    """Take final use as what inputs leave of expenditure, if that is nearly what was given."""
    left = E - np.einsum("...jks,...sj->...kj", shares.gamma, Y)
    gap = np.abs(left - shares.alpha * shares.spending[..., None, :])
    idle = (Y == 0) & np.any(inputs, axis=-2).swapaxes(-1, -2) if (Y == 0).any() else False
    noise = ROUNDING * E.sum(axis=-2, keepdims=True) * (E == 0)
    if found := faults.first((gap > NEGLIGIBLE_GAP * E + noise) | idle):
        problem, everywhere = found[0][:-2], np.broadcast_to(E, gap.shape)
        at: tuple[Any, ...] = (
            *problem,
            *np.unravel_index(np.nanargmax(gap[problem]), gap.shape[-2:]),
        )
        share = np.nansum(gap[problem]) / np.nansum(everywhere[problem])
        raise InputError(
            f"The baseline{faults.place.name(problem)} is not an equilibrium: inputs and final use "
            f"miss the purchases of {found[1]:,} good(s), by {100 * share:.2g}% of world "
            f"expenditure in all. The largest gap is {gap[at]:.3g} of {everywhere[at]:.3g}, "
            f"{faults.checks.route(*at[-2:])}.",
            Remedy(
                "Reconcile the data first, with xg.rebase(baseline, theta=...). But if you "
                "selected locations, that would make another economy: keep them all, or merge "
                "them with xg.aggregate.",
                action="reconcile",
            ),
        )
    left[np.abs(left) <= ROUNDING * E + noise] = 0.0
    return shares._replace(alpha=np.nan_to_num(left / left.sum(axis=-2, keepdims=True)))


def _require_spending(shares: Production, flows: CheckedFlows, faults: Faults) -> None:
    broke = ~(shares.spending > ROUNDING * flows["E"])
    if found := faults.first(broke[..., None, :]):
        problem = found[0][:-2]
        who = (broke & faults.judged)[problem]
        raise InputError(
            f"Invalid baseline{faults.place.name(problem)}: the final spending of "
            f"{listing(faults.checks.locations[who])} is not positive, since its trade surplus is "
            "at least its value added and revenue.",
            "Check inputs, or lower psi.",
            Remedy(
                "Or remove deficits first, with xg.rebase(baseline, theta=..., "
                'deficits="balanced").',
                action="rebase",
            ),
        )
