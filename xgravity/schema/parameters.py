"""The table of the models' parameters."""

from dataclasses import dataclass
from math import inf

from xgravity.schema.dims import SECTOR
from xgravity.schema.instruments import Range


@dataclass(frozen=True)
class Parameter:
    name: str
    long_name: str
    default: float | None
    range: Range
    dims: tuple[str, ...] = ()  # within one problem of the linked model


# The parameters that `solve` takes as arguments.
ELASTICITIES = {
    row.name: row
    for row in (
        Parameter(
            "theta",
            "trade elasticity",
            None,
            Range(0, inf, "The trade elasticity must be positive and finite; it is sigma - 1."),
            SECTOR,
        ),
        Parameter(
            "psi",
            "supply elasticity",
            0.0,
            Range(0, inf, "The supply elasticity must be finite, and zero or positive.", True),
        ),
    )
}
