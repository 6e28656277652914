"""Income, expenditure and deficits of baseline flows."""

import numpy as np

from xgravity.models.deficits import NEGLIGIBLE
from xgravity.models.gravity.problems import Baselines
from xgravity.numerics.arrays import Floats, Mask


def measure(X: Floats, present: Mask) -> Baselines:
    """Sum a stack of matrices free of NaN. Takes over ``X``, and blanks its absent locations."""
    diagonal = np.einsum("bii->bi", X)
    domestic = diagonal.copy()
    # Trade is summed apart from domestic sales, beside which it could vanish in rounding.
    diagonal[...] = 0.0
    with np.errstate(all="ignore"):  # invalid flows are reported by the caller
        exports = np.where(present, X.sum(axis=2), np.nan)
        imports = np.where(present, X.sum(axis=1), np.nan)
        Y, E, D = domestic + exports, domestic + imports, imports - exports
        unbalanced = (np.abs(D) > NEGLIGIBLE * (exports + imports)).any(axis=1, keepdims=True)
        E_over_Y = np.where(unbalanced, E / Y, 1.0)
        D = D * unbalanced
    diagonal[...] = domestic
    X[~present] = np.nan
    X.swapaxes(1, 2)[~present] = np.nan
    return Baselines(X, Y, E, D, E_over_Y, exports, imports)
