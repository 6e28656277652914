"""Those whose welfare counts: single locations, or groups of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from xgravity.analysis.groups import Members, membership
from xgravity.errors import InputError
from xgravity.inputs.labels import as_list, positions
from xgravity.labelled.checks.absent_locations import warn_of_named
from xgravity.labelled.execution.block import Block
from xgravity.labelled.execution.pipeline import Plan
from xgravity.numerics.arrays import Integers, Mask


def one_by_one(name: str, given: Any, locations: pd.Index) -> Members:
    """A dict names groups. Otherwise each location is one, under its own label."""
    if isinstance(given, Mapping) and given:
        return membership(given, locations)
    found = positions(as_list(given), locations, name)
    if not len(found):
        raise InputError(f"{name} is empty. Name at least one location.")
    return {locations[i]: np.array([i]) for i in found}


def as_mask(members: Integers, locations: pd.Index) -> Mask:
    return np.isin(np.arange(len(locations)), members)


def as_labels(groups: Members) -> np.ndarray:
    return pd.Index(list(groups), tupleize_cols=False).to_numpy()


def warn_of_absent(name: str, named: Mask, block: Block) -> None:
    """To name everyone is to single out no one."""
    absent = ~block.present & block.present.any(axis=-1, keepdims=True)
    if not named.all() and (absent & named).any():
        suspects = np.flatnonzero(named)
        always = np.ones((1,) * block.status.ndim + suspects.shape, bool)
        warn_of_named(
            name, "they are left out", always, suspects, absent, block.place, block.checks
        )


def require_free(dim: str, plan: Plan) -> None:
    if dim in plan.grid.dims:
        raise InputError(f"The dim {dim!r} has the name of one that the result adds. Rename it.")
