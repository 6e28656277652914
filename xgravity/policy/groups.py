"""The locations and groups whose welfare counts."""

from typing import Any

import numpy as np
import pandas as pd

from xgravity.analysis.groups import Members, membership
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.groups import as_parties
from xgravity.inputs.labels import positions
from xgravity.labelled.checks.absent_locations import warn_of_named
from xgravity.labelled.execution.block import Block
from xgravity.labelled.execution.pipeline import Plan
from xgravity.numerics.arrays import Integers, Mask

KEEP_OTHERS = Remedy("Pass ", Option("errors", "flag"), " to keep the other problems.")


def parties(name: str, given: Any, locations: pd.Index) -> Members:
    """Find the members of each group. A location on its own is a group of one."""
    if not (named := as_parties(given, name)):
        raise InputError(f"{name} is empty. Name at least one location.")
    alone = [label for label, members in named.items() if members == [label]]
    positions(alone, locations, name)  # so that a misspelt one is not called a group
    return membership(named, locations)


def as_mask(members: Integers, locations: pd.Index) -> Mask:
    return np.isin(np.arange(len(locations)), members)


def as_labels(groups: Members) -> np.ndarray:
    return pd.Index(list(groups), tupleize_cols=False).to_numpy()


def warn_of_absent(name: str, named: Mask, block: Block) -> None:
    """Warn of named locations that have no flows, unless all locations were named."""
    absent = ~block.present & block.present.any(axis=-1, keepdims=True)
    if not named.all() and (absent & named).any():
        suspects = np.flatnonzero(named)
        always = np.ones((1,) * block.status.ndim + suspects.shape, bool)
        warn_of_named(
            name, "they are left out", always, suspects, absent, block.place, block.checks
        )


def require_new_dim(dim: str, plan: Plan) -> None:
    """Refuse inputs that have a dim which the result adds."""
    if dim in plan.grid.dims:
        raise InputError(f"The dim {dim!r} has the name of one that the result adds. Rename it.")
