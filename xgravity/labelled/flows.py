"""Check flow matrices, once, at the door."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xgravity.errors import InputError
from xgravity.labelled.grid import Place
from xgravity.labelled.labels import listing, show
from xgravity.labelled.notices import Notices
from xgravity.models.gravity.baselines import measure
from xgravity.models.gravity.problems import Baselines
from xgravity.models.outcomes import Status
from xgravity.numerics.arrays import Floats, Integers, Mask

NEEDS_DOMESTIC = (
    "The model needs each location's domestic sales, usually its gross output less its exports."
)


@dataclass(frozen=True)
class CheckedFlows:
    """Baselines, with ``present`` and ``status`` shaped like the grid."""

    baselines: Baselines
    present: Mask
    status: np.ndarray

    def __getitem__(self, name: str) -> np.ndarray:
        if name == "n_locations":
            return np.asarray(self.present.sum(axis=-1, dtype=np.int64))
        values = getattr(self.baselines, name)
        return values.reshape(self.status.shape + values.shape[1:])


@dataclass(frozen=True)
class FlowChecker:
    locations: pd.Index
    importers: Integers  # the column of each location
    required: int | None  # a location that must be present
    raises: bool
    notices: Notices

    def check_flows(self, place: Place, flows: np.ndarray) -> CheckedFlows:
        """Count missing flows as zero, and find the matrices that are invalid or empty."""
        shape, n = flows.shape[:-2], len(self.locations)
        in_order = np.array_equal(self.importers, np.arange(n))
        X = np.array(flows if in_order else flows[..., self.importers], float, order="C")
        X = X.reshape(-1, n, n)
        missing = np.isnan(X)
        present = ~(missing.all(axis=1) & missing.all(axis=2))
        X[missing] = 0.0
        missing &= present[:, :, None] & present[:, None, :]
        invalid = (X.min(axis=(1, 2)) < 0) | np.einsum("bii->bi", missing).any(axis=1)
        baselines = measure(X, present)
        margins = np.stack([baselines.Y, baselines.E])
        invalid |= (present & ~((margins > 0) & (margins < np.inf))).any(axis=(0, 2))
        no_domestic = np.einsum("bii->bi", X) == 0
        invalid |= (no_domestic == present).all(axis=1)
        if self.required is not None:
            invalid |= ~present[:, self.required]
        status = np.where(invalid, Status.INVALID_INPUT, Status.NOT_CONVERGED).astype(np.int8)
        status[~present.any(axis=1)] = Status.EMPTY

        def where(row: Any) -> str:
            return place.name(np.unravel_index(row, shape))

        if self.raises and len(bad := np.flatnonzero(status == Status.INVALID_INPUT)):
            fault = self._fault(X[bad[0]], missing[bad[0]], present[bad[0]])
            raise InputError(f"Invalid flows{where(bad[0])}: {fault}")
        missing[invalid] = no_domestic[invalid] = False
        if count := np.count_nonzero(missing):
            examples = [self._route(i, j) + where(row) for row, i, j in first_few(missing)]
            self.notices.once(
                "missing flows",
                f"{count:,} missing flow(s) between present locations count as zero, such as "
                f"{'; '.join(examples)}. Fill them in to silence this warning.{place.caveat}",
            )
        if count := np.count_nonzero(no_domestic):
            examples = [show(self.locations[i]) + where(row) for row, i in first_few(no_domestic)]
            self.notices.once(
                "zero domestic flows",
                f"{count:,} domestic flow(s) are exactly zero, such as {'; '.join(examples)}. "
                f"Check that zero does not stand for missing. {NEEDS_DOMESTIC}{place.caveat}",
            )
        return CheckedFlows(baselines, present.reshape(*shape, n), status.reshape(shape))

    def _route(self, i: int, j: int) -> str:
        return f"from {show(self.locations[i])} to {show(self.locations[j])}"

    def _fault(self, X: Floats, missing: Mask, present: Mask) -> str:
        """What is wrong with one invalid matrix, and the remedy."""
        if len(pairs := first_few((X < 0) | np.isinf(X))):
            i, j = pairs[0]
            return (
                f"the flow {self._route(i, j)} is {X[i, j]:g}. Flows must be finite and not "
                "negative: correct it, or set it to zero."
            )
        if not (X.diagonal() > 0).any() and not _one_sided(missing, present).any():
            return f"there are no domestic flows. {NEEDS_DOMESTIC}"
        if missing.diagonal().any():
            hint = " If these are spellings of one location, use one." * bool(
                _one_sided(missing, present).sum() > 1
            )
            lacking = listing(self.locations[missing.diagonal()])
            return f"the domestic flow of {lacking} is missing. {NEEDS_DOMESTIC}{hint}"
        for axis, what in ((1, "sales"), (0, "purchases")):
            if (idle := present & ~(X > 0).any(axis=axis)).any():
                return (
                    f"{listing(self.locations[idle])} has no {what}, not even domestic ones. Give "
                    "its flows, or make its row and column NaN to leave it out."
                )
        if self.required is not None and not present[self.required]:
            return (
                f"the reference {show(self.locations[self.required])} is absent. "
                "Choose one that is present in every problem."
            )
        return "their sums overflow. Divide all flows by a constant."


def first_few(mask: Mask) -> list[tuple[Any, ...]]:
    """The indices of the first three true entries."""
    return list(zip(*np.unravel_index(np.flatnonzero(mask)[:3], mask.shape), strict=True))


def _one_sided(missing: Mask, present: Mask) -> Mask:
    """Locations listed only as exporters or only as importers."""
    return present & (missing[present].all(axis=0) | missing[:, present].all(axis=1))
