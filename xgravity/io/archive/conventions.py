"""Describe an archive as the CF conventions ask, for programs other than xgravity.

What is added on saving is taken off on opening, so that a result comes back as it was.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

FILE_ATTRS = {
    "Conventions": "CF-1.11",
    "title": "Data or results of a general equilibrium model of trade",
    "history": "Written by xgravity.save",
}

# Opening knows these by their text, so a wording that has been released must stay.
_LONG_NAMES: dict[Hashable, str] = {
    "location": "country or region",
    "exporter": "location that sells",
    "importer": "location that buys",
    "partner": "trading partner",
    "input": "sector that supplies the input",
    "use": "sector that uses the good, or final use",
    "draw": "number of the random draw",
    "welfare_of": "location or group whose welfare is measured",
}


def described(name: Hashable, attrs: dict[Any, Any]) -> dict[Any, Any]:
    """Return a variable's attributes, with a long name if it has none."""
    return {"long_name": _long_name(name)} | attrs


def restore(archive: xr.Dataset) -> None:
    """Take the descriptions that saving added off an opened archive."""
    for key, text in FILE_ATTRS.items():
        _discard(archive.attrs, key, text)
    for name, variable in archive.variables.items():
        _discard(variable.attrs, "long_name", _long_name(name))


def _long_name(name: Hashable) -> str:
    return _LONG_NAMES.get(name, str(name))


def _discard(attrs: dict[Any, Any], key: str, text: str) -> None:
    if np.array_equal(attrs.get(key, ""), text):
        del attrs[key]
