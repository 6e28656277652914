"""Spread shocks over all locations and sectors, and check them where locations are present."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import first_few
from xgravity.inputs.notices import Checks
from xgravity.inputs.rates import RATE_RULE, about_growth, looks_like_growth, looks_like_percent
from xgravity.labelled.checks.absent_locations import warn_of_absent_members
from xgravity.labelled.execution.grid import Place
from xgravity.numerics.arrays import Floats, Integers, Mask
from xgravity.schema.instruments import BY_SHOCK, PAIR_SHOCKS, SHOCKS

_CACHED_CELLS = 1 << 16


@dataclass(frozen=True)
class Shock:
    """A shock over all locations, and what was found in it. A mask is None if nothing was."""

    name: str
    values: Floats  # may be the user's own memory, and may have one sector for all
    core_shape: tuple[int, ...]  # with every sector
    missing: Mask | None = None
    domestic: Mask | None = None  # dropped from the diagonal, by location
    invalid: Mask | None = None
    by_scenario: bool = False
    names_everyone: bool = False  # so it is no news that some are absent
    is_ratio: bool = False  # its diagonal was 1 where 0 changes nothing
    lowest: float = np.nan  # not of a partial effect
    highest: float = np.nan  # not of a trade cost

    def __getitem__(self, name: str) -> Floats:
        """Return the values for a result, which must not share the user's memory."""
        shape = self.values.shape[: -len(self.core_shape)] + self.core_shape
        if self.values.flags.writeable and self.values.shape == shape:
            return self.values
        return np.broadcast_to(self.values, shape).copy()


@dataclass(frozen=True)
class ShockChecker:
    checks: Checks
    keeps_domestic: bool

    def spread_shock(
        self,
        name: str,
        axes: tuple[tuple[Integers | None, int], ...],
        place: Place,
        shock: np.ndarray,
        by_scenario: bool,
        names_everyone: bool,
    ) -> Shock:
        """Spread a shock. ``axes`` has its labels' positions and their number, by core dim."""
        neutral = SHOCKS[name]
        positions = [np.arange(1) if at is None else at for at, _ in axes]
        sizes = tuple(1 if at is None else size for at, size in axes)
        if all(np.array_equal(at, np.arange(n)) for at, n in zip(positions, sizes, strict=True)):
            values = np.asarray(shock, float, order="C").view()
            if np.may_share_memory(values, shock):
                values.flags.writeable = False
        else:
            values = np.full(shock.shape[: -len(axes)] + sizes, neutral)
            named: tuple[Any, ...] = (..., *np.ix_(*positions))
            values[named] = shock

        domestic = missing = invalid = None
        is_ratio = False
        if name in PAIR_SHOCKS and not self.keeps_domestic:
            diagonal = np.einsum("...ii->...i", values)
            if (diagonal != neutral).any():
                domestic = (diagonal != neutral) & ~np.isnan(diagonal)
                is_ratio = neutral == 0 and bool((diagonal == 1).all(axis=-1).any())
                values = np.where(np.eye(sizes[-1], dtype=bool), neutral, values)
        extremes = _extremes(name, values)
        if not BY_SHOCK[name].range.holds(extremes).all():
            missing = np.isnan(values)
            values = np.where(missing, neutral, values)
            invalid, extremes = ~BY_SHOCK[name].range.holds(values), _extremes(name, values)
        core_shape = tuple(size for _, size in axes)
        traits = by_scenario, names_everyone, is_ratio
        return Shock(name, values, core_shape, missing, domestic, invalid, *traits, *extremes)

    def review(self, shock: Shock, present: Mask, place: Place) -> Mask | bool:
        """Warn of repairs and doubts, and tell which problems the shock makes invalid."""
        name, once = shock.name, self.checks.notices.once
        n_sides = 2 if name in PAIR_SHOCKS else 1
        if found := find(shock.missing, n_sides, present, place, self.checks):
            once(
                f"missing {name}",
                f"{name} has {found.count:,} NaN value(s), which mean no change, such as "
                f"{found.examples}. A NaN also erases any shock that is combined with it."
                + place.caveat,
                Remedy(
                    f"Use .fillna({SHOCKS[name]:g}) before adding or multiplying.", action="python"
                ),
            )
        if shock.is_ratio:
            once(
                f"ratio {name}",
                f"{name} is 1 on its whole diagonal, like a ratio of new to old costs. Did you "
                f"mean tau_hat=? In {name}, 0 changes nothing. The diagonal was dropped.",
            )
        elif found := find(shock.domestic, 1, present, place, self.checks):
            once(
                f"domestic {name}",
                f"{name} has {found.count:,} shock(s) to domestic trade, on the diagonal, which "
                f"were dropped, such as {found.examples}.{place.caveat}",
                Remedy("Pass ", Option("domestic_shocks", True), " to apply them."),
            )
        if name == "tariff_change" and (typical := looks_like_percent(shock.values, shock.highest)):
            once("percent change", f"tariff_change is typically {typical:g}. {RATE_RULE}")
        may_be_growth = SHOCKS[name] == 1 and shock.lowest <= 0.25
        if may_be_growth and (typical := looks_like_growth(shock.values)):
            once(f"growth {name}", f"{name} is new over old. {about_growth(typical)}")
        if not shock.names_everyone:
            warn_of_absent_members(name, shock.values, present, place, self.checks)

        if not (found := find(shock.invalid, n_sides, present, place, self.checks)):
            return False
        if self.checks.raises:
            raise InputError(
                f"Invalid {name}: it is {shock.values[found.first]:g} {found.first_example}"
                f"{found.others}. {BY_SHOCK[name].range.words}"
            )
        return found.problems


@dataclass(frozen=True)
class Found:
    count: int
    first: tuple[Any, ...]
    first_example: str
    examples: str
    problems: Mask

    @property
    def others(self) -> str:
        return f", and as wrong in {self.count - 1:,} more place(s)" * (self.count > 1)


def find(
    mask: Mask | None, n_sides: int, present: Mask, place: Place, checks: Checks
) -> Found | None:
    """Find the entries of a mask, by location or by pair, that concern present locations."""
    if mask is None or not mask.any():
        return None
    n_dims = present.ndim - 1
    has_sector = mask.ndim > n_dims + n_sides
    applies = present[..., :, None] & present[..., None, :] if n_sides == 2 else present
    shared = tuple(axis for axis in range(n_dims) if mask.shape[axis] == 1)
    somewhere = applies.any(axis=shared, keepdims=True)
    hits = mask & (np.expand_dims(somewhere, n_dims) if has_sector else somewhere)
    if not (indices := first_few(hits)):
        return None

    examples = []
    for index in indices:
        # Name a problem in which the entry matters, where the mask spans several.
        sides, problem = index[-n_sides:], list(index[:n_dims])
        at = [
            slice(None) if axis in shared else index[axis] % applies.shape[axis]
            for axis in range(n_dims)
        ]
        for axis, position in zip(shared, np.argwhere(applies[(*at, *sides)])[0], strict=True):
            problem[axis] = position
        sector = index[n_dims] if has_sector and mask.shape[n_dims] > 1 else None
        examples.append(checks.route(sector, *sides) + place.name(problem))
    terms = "...ij,...i,...j->..." if n_sides == 2 else "...i,...i->..."
    problems = np.einsum(terms, mask.any(axis=n_dims) if has_sector else mask, *[present] * n_sides)
    return Found(int(hits.sum()), indices[0], examples[0], "; ".join(examples), problems)


def _extremes(name: str, values: Floats) -> Floats:
    """Find, in one pass, the values that could be out of range, or NaN if there is one."""
    if not values.size:
        return np.full(2, SHOCKS[name])
    if name in ("partial", "tau_hat"):
        return np.repeat(values.max() if name == "partial" else values.min(), 2)
    cells = values.reshape(-1)
    parts = (cells[at : at + _CACHED_CELLS] for at in range(0, len(cells), _CACHED_CELLS))
    lows, highs = np.transpose([(part.min(), part.max()) for part in parts])
    return np.array([lows.min(), highs.max()])
