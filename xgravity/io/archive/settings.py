"""The options that a result was solved with, as the attributes of its archive record them."""

from typing import Any

import numpy as np
import xarray as xr

from xgravity.labelled.results.reading import COMPARED
from xgravity.models.deficits import Deficits

SETTINGS = ("deficits", "method", "tol", "reference", "level", "bounds", COMPARED)

_TREATMENTS = {name.lower() for name in Deficits.__members__}


def true_attrs(result: xr.Dataset) -> dict[Any, Any]:
    """Return the attributes, without the settings that a coordinate shows to be wrong.

    Joining results keeps the attributes of the first alone.
    """
    attrs = dict(result.attrs)
    for name in SETTINGS:
        if name not in attrs or (labels := _labels(result, name)) is None:
            continue
        if name == "deficits" and len(labels) == 1 and labels <= _TREATMENTS:
            attrs[name] = labels.pop()
        elif labels != {str(attrs[name])}:
            del attrs[name]
    return attrs


def _labels(result: xr.Dataset, setting: str) -> set[str] | None:
    """Return the labels of the coordinate that a setting varies along, if there is one."""
    if setting in result.coords:
        return set(map(str, np.ravel(result[setting])))
    if setting == "deficits":  # its values give it away under any name, such as "closure"
        for index in result.indexes.values():
            if len(index) > 1 and set(index) <= _TREATMENTS:
                return set(index)
    return None
