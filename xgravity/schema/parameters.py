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
    results: tuple[str, ...] = ()  # those that a result has only away from the default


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

_MOBILITY = Range(
    0, inf, "It runs from 0, which keeps labour in its sector, to inf, which frees it.", True, True
)
_SUBSTITUTION = Range(
    0, inf, "It must be finite, and zero or positive: 1 keeps the shares of spending fixed.", True
)
_SCALE = Range(0, inf, "It must lie between 0, for constant returns, and 1 / theta.", True)
_NEW_USES = ("inputs_prime", "final_prime")

# The parameters that `assume` puts on a baseline, as coordinates.
# fmt: off
ASSUMPTIONS = {row.name: row for row in (
    Parameter("sector_mobility", "elasticity of labour supply across sectors", inf, _MOBILITY,
              results=("sector_wage_hat",)),
    Parameter("value_added_elasticity", "elasticity of substitution between labour and inputs",
              1.0, _SUBSTITUTION, results=_NEW_USES),
    Parameter("input_elasticity", "elasticity of substitution among inputs",
              1.0, _SUBSTITUTION, results=_NEW_USES),
    Parameter("final_elasticity", "elasticity of substitution among goods in final use",
              1.0, _SUBSTITUTION, results=_NEW_USES),
    Parameter("scale_elasticity", "elasticity of productivity to a sector's size", 0.0, _SCALE,
              SECTOR),
)}
# fmt: on

PARAMETERS = ELASTICITIES | ASSUMPTIONS
