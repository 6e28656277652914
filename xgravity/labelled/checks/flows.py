"""Check flows, once, at the door."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import first_few, listing, nearest, show
from xgravity.inputs.notices import Checks
from xgravity.labelled.execution.grid import Place
from xgravity.models.outcomes import Status
from xgravity.numerics.arrays import Floats, Integers, Mask

# Shares of spending at home that few locations of a real world reach.
_TOO_CLOSED, _TOO_OPEN = 0.999, 0.01
_NEARLY_ALL = 2 / 3


@dataclass(frozen=True)
class CheckedFlows:
    """A model's Baselines, with ``present`` and ``status`` shaped like the grid."""

    baselines: Any
    present: Mask
    status: np.ndarray
    more: Mapping[str, Floats] = field(default_factory=dict)  # shaped like the grid too

    def __getitem__(self, name: str) -> np.ndarray:
        if name == "n_locations":
            return np.asarray(self.present.sum(axis=-1, dtype=np.int64))
        if name in self.more:
            return self.more[name]
        values = getattr(self.baselines, name)
        return values.reshape(self.status.shape + values.shape[1:])


@dataclass(frozen=True)
class FlowChecker:
    checks: Checks
    importers: Integers  # the column of each location
    required: int | None = None  # a location that must be present

    def check_flows(
        self, measure: Callable[[Floats, Mask], Any], place: Place, flows: np.ndarray
    ) -> CheckedFlows:
        """Count missing flows as zero, and find the baselines that are invalid or empty."""
        shape, n = flows.shape[: len(place.dims)], len(self.importers)
        in_order = np.array_equal(self.importers, np.arange(n))
        stack = np.array(flows if in_order else flows[..., self.importers], float, order="C")
        stack = stack.reshape(-1, *flows.shape[len(shape) :])
        X = stack if stack.ndim == 4 else stack[:, None]  # with a sector axis, whatever the model

        missing = np.isnan(X)
        present = np.ones((len(X), n), bool)
        if has_gaps := missing.any():
            present = ~(missing.all(axis=(1, 2)) & missing.all(axis=(1, 3)))
            X[missing] = 0.0
            missing &= present[:, None, :, None] & present[:, None, None, :]
        invalid = X.min(axis=(1, 2, 3)) < 0
        invalid |= np.einsum("bsii->bsi", missing).all(axis=1).any(axis=1)
        baselines = measure(stack, present)
        margins, domestic = np.stack([baselines.Y, baselines.E]), np.einsum("bsii->bi", X)
        invalid |= (present & ~((margins > 0) & (margins < np.inf))).any(axis=(0, 2))
        invalid |= ((domestic == 0) == present).all(axis=1)
        if self.required is not None:
            invalid |= ~present[:, self.required]
        status = np.where(invalid, Status.INVALID_INPUT, Status.NOT_CONVERGED).astype(np.int8)
        status[~present.any(axis=1)] = Status.EMPTY

        def where(row: Any) -> str:
            return place.name(np.unravel_index(row, shape))

        if self.checks.raises and len(bad := np.flatnonzero(status == Status.INVALID_INPUT)):
            row = bad[0]
            fault, *remedies = explain(
                X[row], missing[row], present[row], self.checks, self.required
            )
            raise InputError(f"Invalid flows{where(row)}: {fault}", *remedies)
        missing[invalid], domestic[invalid] = False, np.nan
        if has_gaps:
            self._warn_of_gaps(missing, where, place.caveat)
        self._warn_of_domestic_flows(domestic, baselines.imports, where, place.caveat)
        return CheckedFlows(baselines, present.reshape(*shape, n), status.reshape(shape))

    def _warn_of_gaps(self, missing: Mask, where: Callable[[Any], str], caveat: str) -> None:
        if not (count := np.count_nonzero(missing)):
            return
        examples = [self.checks.route(*cell) + where(row) for row, *cell in first_few(missing)]
        at_home = ""
        if len(lacking := np.argwhere(np.einsum("bsii->bsi", missing))):
            row, sector, i = lacking[0]
            at_home = (
                f" {len(lacking):,} of them are domestic, such as the one "
                f"{self.checks.route(sector, i, i)}{where(row)}: if its sales are unknown rather "
                "than zero, that location will look too open."
            )
        self.checks.notices.once(
            "missing flows",
            f"{count:,} missing flow(s) between present locations count as zero, such as "
            f"{'; '.join(examples)}.{at_home} Fill them in to silence this warning.{caveat}",
        )

    def _warn_of_domestic_flows(
        self, domestic: Floats, imports: Floats, where: Callable[[Any], str], caveat: str
    ) -> None:
        if count := np.count_nonzero(domestic == 0):
            locations = self.checks.locations
            examples = [show(locations[i]) + where(row) for row, i in first_few(domestic == 0)]
            self.checks.notices.once(
                "zero domestic flows",
                f"{count:,} domestic flow(s) are exactly zero, such as {'; '.join(examples)}. "
                f"Check that zero does not stand for missing.{caveat}",
                *NEEDS_DOMESTIC,
            )
        judged = (domestic > 0) & (imports > 0)
        with np.errstate(all="ignore"):
            home = domestic / (domestic + imports)
        for odd, share in ((home > _TOO_CLOSED, "over 99.9%"), (home < _TOO_OPEN, "under 1%")):
            counts = (odd & judged).sum(axis=1)
            if len(rows := np.flatnonzero(counts > _NEARLY_ALL * judged.sum(axis=1))):
                self.checks.notices.once(
                    "units",
                    f"{counts[rows[0]]:,} of {judged[rows[0]].sum():,} locations{where(rows[0])} "
                    f"buy {share} at home. Are trade and domestic sales in the same units, and "
                    "not one of them in thousands or millions?",
                )


NEEDS_DOMESTIC = (
    "The model needs each location's domestic sales, usually its gross output less its exports.",
    Remedy("xg.add_domestic fills them in.", action="add_domestic"),
)
_KEEP_ITS_MARKET = (
    "Leaving it out would remove its market too, and so change the others' results. If it truly "
    "makes none of this good, give it a tiny domestic flow.",
    Remedy("Or solve the sectors together with xg.baseline.", action="baseline"),
)

Fault = tuple[str | Remedy, ...]  # the problem, and then its remedies


def explain(X: Floats, missing: Mask, present: Mask, checks: Checks, required: int | None) -> Fault:
    """Say what is wrong with one baseline, over (sector, exporter, importer)."""
    if (wrong := (X < 0) | np.isinf(X)).any():
        return _bad_values(X, wrong, checks)
    locations, X, missing = checks.locations, np.nansum(X, axis=0), np.all(missing, axis=0)
    if misspelt := _misspelt(missing, present, checks):
        return misspelt
    one_sided = present & (missing[present].all(axis=0) | missing[:, present].all(axis=1))
    if not (X.diagonal() > 0).any() and not one_sided.any():
        return "there are no domestic flows.", *NEEDS_DOMESTIC

    sells, buys = (X > 0).any(axis=1), (X > 0).any(axis=0)
    if missing.diagonal().any():
        hints: tuple[str | Remedy, ...] = ()
        if one_sided.sum() > 1:
            hints = ("If these are spellings of one location, use one.",)
        elif (missing.diagonal() & ~sells).any():
            hints = _KEEP_ITS_MARKET
        lacking = listing(locations[missing.diagonal()])
        return f"the domestic flow of {lacking} is missing.", *NEEDS_DOMESTIC, *hints
    if (idle := present & ~sells & ~buys).any():
        return (
            f"{listing(locations[idle])} has no sales and no purchases, not even domestic ones.",
            "Give its flows, or make its row and column NaN to leave it out.",
        )
    if (idle := present & ~sells).any():
        return f"{listing(locations[idle])} has no sales, not even at home.", *_KEEP_ITS_MARKET
    if (idle := present & ~buys).any():
        return (
            f"{listing(locations[idle])} has no purchases, not even at home.",
            "Leaving it out would remove its supply too, so give its domestic flow, however tiny.",
        )
    if required is not None and not present[required]:
        return (
            f"the reference {show(locations[required])} is absent.",
            "Choose one that is present in every problem.",
        )
    return "their sums overflow.", "Divide all flows by a constant."


def _bad_values(X: Floats, wrong: Mask, checks: Checks) -> Fault:
    examples = [f"the flow {checks.route(*cell)} is {X[cell]:g}" for cell in first_few(wrong, 5)]
    fault = f"{np.count_nonzero(wrong):,} flow(s) are negative or infinite: {'; '.join(examples)}."
    if not (at_home := (np.einsum("sii->si", X) < 0).any(axis=0)).any():
        return fault, "Correct them at their source."
    return (
        f"{fault} The domestic flow of {listing(checks.locations[at_home])} is negative, usually "
        "because exports include re-exports, or output is value added or in other units.",
        "Correct the output.",
        Remedy("Or merge such locations into a region with xg.aggregate.", action="merge"),
    )


def _misspelt(missing: Mask, present: Mask, checks: Checks) -> Fault | None:
    """Find a label with no domestic flow and hardly any other, which resembles a filled one."""
    given = ~missing & np.outer(present, present)
    counts = given.sum(axis=0) + given.sum(axis=1) - given.diagonal()
    for i in np.flatnonzero(missing.diagonal() & (counts <= 2)):
        label = checks.locations[i]
        others = checks.locations[counts > max(counts[i], counts.max() / 2)]
        if isinstance(label, str) and (meant := nearest(label, others, cutoff=0.75)) is not None:
            return (
                f"{show(label)} has only {counts[i]} flow(s), and no domestic one.",
                Remedy(
                    f"If it is a misspelling of {show(meant)}, correct it, or read the file with ",
                    Option("relabel", {str(label): str(meant)}),
                    ".",
                ),
                *NEEDS_DOMESTIC,
            )
    return None
