"""Notice a shock to a location that is absent, such as a country whose code has changed."""

import numpy as np

from xgravity.errors import Remedy
from xgravity.inputs.labels import show
from xgravity.inputs.notices import Checks
from xgravity.labelled.execution.grid import Place
from xgravity.numerics.arrays import Floats, Integers, Mask
from xgravity.schema.instruments import PAIR_SHOCKS, SHOCKS

_MOST_NAMED = 6


def warn_of_absent_members(
    name: str, values: Floats, present: Mask, place: Place, checks: Checks
) -> None:
    """Warn once in a call, but not of locations that are shocked merely as "everyone else"."""
    absent = ~present & present.any(axis=-1, keepdims=True)
    if not absent.any() or checks.notices.is_given("absent"):
        return
    n_dims, n_sides = present.ndim - 1, 2 if name in PAIR_SHOCKS else 1
    suspects = np.flatnonzero(absent.reshape(-1, absent.shape[-1]).any(axis=0))
    shocked = values != SHOCKS[name]
    if shocked.ndim > n_dims + n_sides:
        shocked = shocked.any(axis=n_dims)
    if n_sides == 1:
        named = shocked[..., suspects] & ~shocked.all(axis=-1, keepdims=True)
    else:
        anywhere = shocked.any(axis=tuple(range(n_dims)))
        if not (anywhere[suspects].any() or anywhere[:, suspects].any()):
            return
        named = _singled_out(shocked, suspects) | _singled_out(shocked.swapaxes(-1, -2), suspects)
    warn_of_named(name, "it does nothing to them", named, suspects, absent, place, checks)


def warn_of_named(
    name: str | Remedy,
    effect: str,
    named: Mask,
    suspects: Integers,
    absent: Mask,
    place: Place,
    checks: Checks,
) -> None:
    """Warn of the ``suspects`` that the argument ``name`` singles out where ``named`` holds."""
    shared = tuple(axis for axis in range(absent.ndim - 1) if absent.shape[axis] == 1)
    hits = named.any(axis=shared, keepdims=True) & absent[..., suspects]
    members = np.flatnonzero(hits.reshape(-1, len(suspects)).any(axis=0))
    if len(members):
        told = "; ".join(
            show(checks.locations[suspects[i]]) + place.spans(hits[..., i], without=shared)
            for i in members[:_MOST_NAMED]
        )
        problem = (
            f" names {len(members):,} location(s) where they have no flows, so {effect} there: "
            f"{told}{'; ...' * (len(members) > _MOST_NAMED)}. If one has another label there, name "
            f"that too.{place.caveat}"
        )
        checks.notices.once("absent", Remedy(name, problem))


def _singled_out(shocked: Mask, suspects: Integers) -> Mask:
    """Tell whether each suspect's column is shocked by a row that is not part of a bloc's border.

    A row belongs to a border if the locations that it spares are a minority, and all of them
    shock the suspect as it does.
    """
    n = shocked.shape[-1]
    spared, towards = ~shocked | np.eye(n, dtype=bool), shocked[..., suspects]
    dissent = spared.astype(np.float32) @ (~towards).astype(np.float32)
    is_border = (dissent == 0) & (2 * spared.sum(axis=-1, keepdims=True) < n)
    return (towards & ~is_border).any(axis=-2)
