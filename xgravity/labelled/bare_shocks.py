"""Notice a tariff that is passed with no name, and so would count as a partial effect."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import xarray as xr

from xgravity.labelled.notices import warn

_P = ParamSpec("_P")
_R = TypeVar("_R")

_MARK = "may_be_tariff"


def as_possible_tariff(shock: xr.DataArray) -> xr.DataArray:
    return shock.assign_attrs({_MARK: 1})


def warn_if_tariff(shock: Any, owner: str, as_tariff: str, as_partial: str) -> None:
    """A barrier that only adds trade has the sign of a tariff."""
    is_marked = isinstance(shock, xr.DataArray) and _MARK in shock.attrs and shock.chunks is None
    if is_marked and shock.values.min(initial=0) >= 0 and shock.values.any():
        warn(
            f"{owner} has no name, so it is a partial effect, and raises trade. If it is a tariff, "
            f"pass it as {as_tariff}; if not, confirm with {as_partial}."
        )


def minding_bare_shock(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """For a function whose first two arguments are the data and ``partial``."""

    @wraps(function)
    def minded(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if len(args) == 2 and isinstance(args[0], xr.Dataset) and "tariff_change" not in kwargs:
            warn_if_tariff(args[1], "The shock", "tariff_change=", "partial=")
        return function(*args, **kwargs)

    return minded
