"""Take in the changes of a call: tell them from arrays, refuse what cannot be, and word them."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.change import words
from xgravity.change.combining import Change, terms_in
from xgravity.change.matching import Stated
from xgravity.change.policy import Policy
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.groups import as_items
from xgravity.inputs.labels import show
from xgravity.labelled.execution.options import Options
from xgravity.labelled.models.base import Model
from xgravity.schema.dims import DESCRIPTION_ATTRS
from xgravity.schema.instruments import INSTRUMENTS

Changes = Change | Mapping[Any, Change]


def second_argument(change: Any, partial: Any) -> tuple[Stated | None, Any]:
    """Tell rules from an array, which is a partial effect. Return the rules and that effect."""
    if isinstance(change, Change):
        return Stated(None, [terms_in(change)]), partial
    if isinstance(change, Mapping) and not isinstance(change, xr.Dataset):
        return _scenarios(change), partial
    if isinstance(change, list | tuple) and any(isinstance(one, Change) for one in change):
        raise InputError(
            "change is a list of changes.",
            "For a scenario each, name them in a dict. For all at once, add them with +.",
        )
    if change is not None and partial is not None:
        raise InputError("An array as change is a partial effect, and so is partial.", "Give one.")
    return None, partial if change is None else change


def _scenarios(changes: Mapping[Any, Any]) -> Stated:
    if not changes:
        raise InputError("The dict of changes is empty.", "For no change, pass xg.Change().")
    for name, change in changes.items():
        if not isinstance(change, Change):
            raise InputError(
                f"The scenario {show(name)} is a {type(change).__name__}, not a Change.",
                "State it with xg.change, or as xg.Change() for no change. Stack arrays with "
                "xg.scenarios, and pass the result as **shocks.",
            )
    names = list(as_items(list(changes), "The dict of changes"))
    if pd.api.types.infer_dtype(names).startswith("mixed") and not all(
        isinstance(name, int | float) for name in names
    ):
        is_text = [isinstance(name, str) for name in names]
        raise InputError(
            f"The scenario {names[is_text.index(False)]!r} has a name that files cannot hold"
            + (" beside text." if any(is_text) else "."),
            "Name all scenarios with text, or all with numbers.",
        )
    return Stated(names, [terms_in(change) for change in changes.values()])


def admit(stated: Stated, model: Model, arrays: Collection[str], options: Options) -> set[str]:
    """Refuse rules that the call cannot honour, and return the shocks that the others make."""
    stated.require_model(model.name, model.data)
    rows = [INSTRUMENTS[name] for name in sorted(stated.instruments())]
    for row in rows:
        if row.shock in arrays and row.action != "close":  # A closed route overrides an array.
            stated.refuse(
                row.name,
                f"The call has an array {row.shock} for the same instrument.",
                "Make the array the value of a rule, and combine the rules.",
            )
        if options.reference is not None and not row.is_by_route:
            stated.refuse(
                row.name,
                "conditional holds income and expenditure fixed, and takes only changes in trade.",
                "Use solve.",
            )
        if options.is_rebase and not row.can_rebase:
            stated.refuse(
                row.name,
                f"A baseline cannot hold {row.words}, so rebase would lose it.",
                Remedy(
                    "Solve it with and without the later policy, and see one scenario from the "
                    "other with xg.compare.",
                    action="python",
                ),
            )
        if row.deficits not in (None, options.deficits):
            stated.refuse(
                row.name,
                f"With {options.deficits} deficits, that ratio is not given.",
                Remedy("Solve with ", Option("deficits", row.deficits), "."),
            )
    return {row.shock for row in rows}


def description(policy: Policy, arrays: list[str]) -> xr.Variable:
    """Put each scenario's rules in words, and name the shocks that came as arrays beside them."""
    also = f"\nAlso {' and '.join(arrays)}, given as an array." if arrays else ""
    texts = np.array([words.describe(terms) + also for terms in policy.terms], object)
    # Without fastpath, xarray asks pandas whether the texts are dates, which is slow.
    if policy.names is None:
        return xr.Variable((), texts.reshape(()), DESCRIPTION_ATTRS, fastpath=True)
    return xr.Variable("scenario", texts, DESCRIPTION_ATTRS, fastpath=True)
