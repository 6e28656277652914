"""Say what is wrong with invalid flows, and what to do about it."""

import numpy as np

from xgravity.labelled.labels import first_few, listing, nearest, show
from xgravity.labelled.notices import Checks
from xgravity.numerics.arrays import Floats, Mask

NEEDS_DOMESTIC = (
    "The model needs each location's domestic sales, usually its gross output less its exports, "
    "which xg.add_domestic fills in."
)
_KEEP_ITS_MARKET = (
    "Leaving it out would remove its market too, and so change the others' results. If it truly "
    "makes none of this good, solve the sectors together with xg.baseline, or give it a tiny "
    "domestic flow."
)


def explain(X: Floats, missing: Mask, present: Mask, checks: Checks, required: int | None) -> str:
    """``X`` and ``missing`` are those of one baseline, over (sector, exporter, importer)."""
    if (wrong := (X < 0) | np.isinf(X)).any():
        return _bad_values(X, wrong, checks)
    locations, X, missing = checks.locations, np.nansum(X, axis=0), np.all(missing, axis=0)
    if misspelt := _misspelt(missing, present, checks):
        return misspelt
    one_sided = present & (missing[present].all(axis=0) | missing[:, present].all(axis=1))
    if not (X.diagonal() > 0).any() and not one_sided.any():
        return f"there are no domestic flows. {NEEDS_DOMESTIC}"

    sells, buys = (X > 0).any(axis=1), (X > 0).any(axis=0)
    if missing.diagonal().any():
        hint = ""
        if one_sided.sum() > 1:
            hint = " If these are spellings of one location, use one."
        elif (missing.diagonal() & ~sells).any():
            hint = f" {_KEEP_ITS_MARKET}"
        lacking = listing(locations[missing.diagonal()])
        return f"the domestic flow of {lacking} is missing. {NEEDS_DOMESTIC}{hint}"
    if (idle := present & ~sells & ~buys).any():
        return (
            f"{listing(locations[idle])} has no sales and no purchases, not even domestic ones. "
            "Give its flows, or make its row and column NaN to leave it out."
        )
    if (idle := present & ~sells).any():
        return f"{listing(locations[idle])} has no sales, not even at home. {_KEEP_ITS_MARKET}"
    if (idle := present & ~buys).any():
        return (
            f"{listing(locations[idle])} has no purchases, not even at home. Leaving it out would "
            "remove its supply too, so give its domestic flow, however tiny."
        )
    if required is not None and not present[required]:
        return (
            f"the reference {show(locations[required])} is absent. "
            "Choose one that is present in every problem."
        )
    return "their sums overflow. Divide all flows by a constant."


def _bad_values(X: Floats, wrong: Mask, checks: Checks) -> str:
    examples = [f"the flow {checks.route(*cell)} is {X[cell]:g}" for cell in first_few(wrong, 5)]
    remedy = "Correct them at their source."
    if (at_home := (np.einsum("sii->si", X) < 0).any(axis=0)).any():
        remedy = (
            f"The domestic flow of {listing(checks.locations[at_home])} is negative, usually "
            "because exports include re-exports, or output is value added or in other units. "
            "Correct the output, or merge such locations into a region with xg.aggregate."
        )
    return (
        f"{np.count_nonzero(wrong):,} flow(s) are negative or infinite: {'; '.join(examples)}. "
        + remedy
    )


def _misspelt(missing: Mask, present: Mask, checks: Checks) -> str | None:
    """A label with no domestic flow and hardly any other, which resembles a well-filled one."""
    given = ~missing & np.outer(present, present)
    counts = given.sum(axis=0) + given.sum(axis=1) - given.diagonal()
    for i in np.flatnonzero(missing.diagonal() & (counts <= 2)):
        label = checks.locations[i]
        others = checks.locations[counts > max(counts[i], counts.max() / 2)]
        if isinstance(label, str) and (meant := nearest(label, others, cutoff=0.75)) is not None:
            return (
                f"{show(label)} has only {counts[i]} flow(s), and no domestic one. If it is a "
                f"misspelling of {show(meant)}, correct it, or read the file with "
                f"relabel={{{show(label)}: {show(meant)}}}. Otherwise: {NEEDS_DOMESTIC}"
            )
    return None
