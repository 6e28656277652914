"""Check flows, once, at the door."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xgravity.errors import InputError
from xgravity.labelled import flow_faults
from xgravity.labelled.flow_faults import NEEDS_DOMESTIC
from xgravity.labelled.grid import Place
from xgravity.labelled.labels import first_few, show
from xgravity.labelled.notices import Checks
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

    def __getitem__(self, name: str) -> np.ndarray:
        if name == "n_locations":
            return np.asarray(self.present.sum(axis=-1, dtype=np.int64))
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
            fault = flow_faults.explain(
                X[row], missing[row], present[row], self.checks, self.required
            )
            raise InputError(f"Invalid flows{where(row)}: {fault}")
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
                f"Check that zero does not stand for missing. {NEEDS_DOMESTIC}{caveat}",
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
