"""Add up the arrays of one block, and report the faults that their sums would hide."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xgravity.errors import InputError
from xgravity.inputs import baselines
from xgravity.inputs.labels import first_few, show
from xgravity.inputs.notices import Checks
from xgravity.labelled.checks.flows import NEEDS_DOMESTIC
from xgravity.labelled.execution.grid import Place
from xgravity.numerics.arrays import Floats, Mask
from xgravity.prepare.merging import Merger
from xgravity.schema.dims import CORE_DIMS, FINAL, USE

_MOST_NAMED = 6


@dataclass(frozen=True)
class Summing:
    """The mergers of one call of `aggregate`."""

    locations: Merger
    sectors: Merger
    rest: Hashable | None
    checks: Checks

    def merge(self, place: Place, **arrays: Floats) -> dict[str, Floats]:
        """Add up the flows and uses of one block, and average its rates."""
        given = arrays["X"]
        X = given if self.checks.sectors is not None else given[..., None, :, :]
        missing = np.isnan(X)
        present: Any = ~(missing.all(axis=(-3, -2)) & missing.all(axis=(-3, -1)))
        # Customs data have no domestic flows, and trade within a group must not pass for one.
        is_customs = np.einsum("...ii->...i", missing).all(axis=(-2, -1))[..., None, None, None]
        gaps = missing & present[..., None, :, None] & present[..., None, None, :]
        self._review(X, gaps & ~(is_customs & np.eye(X.shape[-1], dtype=bool)), place)
        self._warn_of_absent(present, place)

        arrays = _broadcast_problems(arrays, len(place.dims))
        tariff, export_tax = (arrays.pop(name, None) for name in ("tariff", "export_tax"))
        sums = {name: self._total(values, name) for name, values in arrays.items()}
        if is_customs.any():
            at_home = is_customs & np.eye(len(self.locations.new), dtype=bool)
            sums["X"] = np.where(
                at_home if X is given else at_home[..., 0, :, :], np.nan, sums["X"]
            )
        if tariff is not None:
            sums["tariff"] = self._average(tariff, arrays["X"])
        if export_tax is not None:  # Its base is what producers receive.
            sums["export_tax"] = self._average(
                export_tax, arrays["X"] / (1 + np.nan_to_num(export_tax))
            )
        return sums

    def _average(self, rates: Floats, X: Floats) -> Floats:
        """Average rates with flows as weights, or with equal ones where nothing is traded."""
        counted, flows = np.where(np.isnan(X), np.nan, 1.0), self._total(X, "X")
        rates = np.where(np.isnan(rates), 0.0, rates) * counted
        plain = self._total(rates, "X") / self._total(counted, "X")
        return np.divide(self._total(rates * X, "X"), flows, out=plain, where=flows > 0)

    def _total(self, values: Floats, name: str) -> Floats:
        """Add up over every merged dim. The sum of missing values alone is NaN."""
        known = ~np.isnan(values)
        total, count = np.where(known, values, 0.0), known
        has_sectors = self.checks.sectors is not None
        dims = [dim for dim in baselines.DIMS[name] if has_sectors or dim in CORE_DIMS]
        for axis, dim in enumerate(dims, -len(dims)):
            merger = self.locations if dim in CORE_DIMS else self.sectors
            add = (merger.with_label(FINAL) if dim in USE else merger).add
            total, count = add(total, axis), add(count, axis)
        return np.where(count > 0, total, np.nan)

    def _review(self, X: Floats, missing: Mask, place: Place) -> None:
        """Report the invalid and missing flows that a sum would hide."""
        merged = self.locations.is_merged
        hidden = self.sectors.is_merged[:, None, None] | merged[:, None] | merged

        def examples(mask: Mask) -> str:
            return "; ".join(self.checks.route(*at[-3:]) + place.name(at) for at in first_few(mask))

        if (wrong := hidden & ((X < 0) | np.isinf(X))).any():
            raise InputError(
                f"{wrong.sum():,} flow(s) to be merged are negative or infinite, such as "
                f"{examples(wrong)}. Correct them first."
            )
        missing = missing & hidden
        at_home = missing & np.eye(len(merged), dtype=bool)
        if (wrong := at_home & at_home.all(axis=-3, keepdims=True)).any():
            raise InputError(
                f"{wrong.sum():,} domestic flow(s) to be merged are missing, such as "
                f"{examples(wrong)}.",
                *NEEDS_DOMESTIC,
            )
        if missing.any():
            self.checks.notices.once(
                "missing flows",
                f"{missing.sum():,} missing flow(s) between present locations, {at_home.sum():,} "
                f"of them domestic, count as zero in the sums, such as {examples(missing)}. Fill "
                f"them in to silence this warning.{place.caveat}",
            )

    def _warn_of_absent(self, present: Mask, place: Place) -> None:
        """Warn of members that have no flows.

        A group named after a member is spared, since it joins the codes of one country.
        """
        old, new, target = self.locations
        chosen = self.locations.is_merged & ~new[target].isin([self.rest, *old])
        absent = ~present & present.any(axis=-1, keepdims=True) & chosen
        if len(members := np.flatnonzero(absent.reshape(-1, len(old)).any(axis=0))):
            told = "; ".join(
                f"{show(old[i])} of {show(new[target[i]])}{place.spans(absent[..., i])}"
                for i in members[:_MOST_NAMED]
            )
            self.checks.notices.once(
                "absent",
                f"Groups name {len(members):,} location(s) where they have no flows, and are "
                f"merged without them there: {told}{'; ...' * (len(members) > _MOST_NAMED)}. If "
                f"one has another label there, name that too.{place.caveat}",
            )


def _broadcast_problems(arrays: Mapping[str, Floats], n_dims: int) -> dict[str, Floats]:
    shape = np.broadcast_shapes(*(values.shape[:n_dims] for values in arrays.values()))
    return {name: np.broadcast_to(v, shape + v.shape[n_dims:]) for name, v in arrays.items()}
