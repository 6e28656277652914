"""Spread shocks over all locations, and check them against the locations that are present."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xgravity.errors import InputError
from xgravity.labelled.flows import first_few
from xgravity.labelled.grid import Place
from xgravity.labelled.labels import show
from xgravity.labelled.notices import Notices
from xgravity.labelled.schema import PAIR_SHOCKS, SHOCKS
from xgravity.numerics.arrays import Floats, Integers, Mask

_LARGEST_PARTIAL = 700.0  # exp() overflows soon after
_RULES = {
    "partial": "It is a change in log trade and must be below 700; -inf closes a route.",
    "tau_hat": "It is a ratio of new to old costs and must be positive; inf closes a route.",
}
_SHIFTER_RULE = "It is a ratio of new to old and must be positive and finite: 1.1 adds 10%."


@dataclass(frozen=True)
class Shock:
    """A shock over all locations, and what was found in it. A mask is None if nothing was."""

    name: str
    values: Floats
    missing: Mask | None
    domestic: Mask | None  # dropped from the diagonal, by location
    invalid: Mask | None

    def __getitem__(self, name: str) -> Floats:
        return self.values


@dataclass(frozen=True)
class ShockChecker:
    locations: pd.Index
    keeps_domestic: bool
    is_recorded: bool  # shocks by pair go into the result, so must not share the input's memory
    raises: bool
    notices: Notices

    def spread_shock(
        self, name: str, positions: tuple[Integers, ...], place: Place, shock: np.ndarray
    ) -> Shock:
        """``positions`` places the shock's own labels among the locations, for each core dim."""
        n, neutral = len(self.locations), SHOCKS[name]
        if all(np.array_equal(at, np.arange(n)) for at in positions):
            values = np.array(shock, float, order="C", copy=self.is_recorded or None)
        else:
            values = np.full(shock.shape[: -len(positions)] + (n,) * len(positions), neutral)
            named: tuple[Any, ...] = (..., *np.ix_(*positions))
            values[named] = shock

        domestic = missing = invalid = None
        if name in PAIR_SHOCKS and not self.keeps_domestic:
            diagonal = np.einsum("...ii->...i", values)
            if (diagonal != neutral).any():
                domestic = (diagonal != neutral) & ~np.isnan(diagonal)
                values = np.where(np.eye(n, dtype=bool), neutral, values)
        if values.size and not _is_valid(name, _extremes(name, values)).all():
            missing = np.isnan(values)
            values = np.where(missing, neutral, values)
            invalid = ~_is_valid(name, values)
        return Shock(name, values, missing, domestic, invalid)

    def review(self, shock: Shock, present: Mask, place: Place) -> Mask | bool:
        """Warn of repairs, and tell which problems the shock makes invalid."""
        name = shock.name
        if found := self._find(shock.missing, present, place):
            self.notices.once(
                f"missing {name}",
                f"{name} has {found.count:,} NaN value(s), which mean no change, such as "
                f"{found.examples}. Use .fillna({SHOCKS[name]:g}) to silence this warning."
                + place.caveat,
            )
        if found := self._find(shock.domestic, present, place):
            self.notices.once(
                f"domestic {name}",
                f"{name} has {found.count:,} shock(s) to domestic trade, on the diagonal, which "
                f"were dropped, such as {found.examples}. Pass domestic_shocks=True to apply them."
                + place.caveat,
            )
        if shock.invalid is None or not (found := self._find(shock.invalid, present, place)):
            return False
        if self.raises:
            raise InputError(
                f"Invalid {name}: it is {shock.values[found.first]:g} {found.first_example}. "
                + _RULES.get(name, _SHIFTER_RULE)
            )
        if name in PAIR_SHOCKS:
            return np.einsum("...ij,...i,...j->...", shock.invalid, present, present)
        return np.asarray((shock.invalid & present).any(axis=-1))

    def _find(self, mask: Mask | None, present: Mask, place: Place) -> "_Found | None":
        """The entries of a shock's mask that concern present locations in some problem."""
        if mask is None or not mask.any():
            return None
        n_dims = present.ndim - 1
        applies = (
            present[..., :, None] & present[..., None, :] if mask.ndim > present.ndim else present
        )
        shared = tuple(axis for axis in range(n_dims) if mask.shape[axis] == 1)
        hits = mask & applies.any(axis=shared, keepdims=True)
        indices = first_few(hits)
        if not indices:
            return None
        examples = []
        for index in indices:
            # Name a problem in which the entry matters, where the shock spans several.
            core = index[n_dims:]
            at = [
                slice(None) if axis in shared else index[axis] % applies.shape[axis]
                for axis in range(n_dims)
            ]
            problem = list(index[:n_dims])
            for axis, position in zip(shared, np.argwhere(applies[(*at, *core)])[0], strict=True):
                problem[axis] = position
            labels = " to ".join(show(self.locations[i]) for i in core)
            examples.append(f"{'from' if len(core) == 2 else 'for'} {labels}{place.name(problem)}")
        return _Found(int(hits.sum()), indices[0], examples[0], "; ".join(examples))


@dataclass(frozen=True)
class _Found:
    count: int
    first: tuple[Any, ...]
    first_example: str
    examples: str


def _extremes(name: str, values: Floats) -> Floats:
    """The values that could break the shock's rule; NaN if there is one. One pass, if by pair."""
    if name in PAIR_SHOCKS:
        return np.array([values.max() if name == "partial" else values.min()])
    return np.array([values.min(), values.max()])


def _is_valid(name: str, values: Floats) -> Mask:
    if name == "partial":
        return values < _LARGEST_PARTIAL
    return values > 0 if name == "tau_hat" else (values > 0) & (values < np.inf)
