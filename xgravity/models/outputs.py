"""The results that every model gives."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def shared_outputs(status: NDArray[np.int8], flows: tuple[int, ...], bilateral: bool) -> Any:
    """Make room for them, by name. ``flows`` is the shape of one problem's flows."""
    count = len(status)
    return {
        **{name: np.empty((count * bilateral, *flows)) for name in ("X_hat", "X_prime")},
        **{name: np.full(count, np.nan) for name in ("Xi_hat", "crit", "residual")},
        "n_iter": np.zeros(count, np.int64),
        "status": status.copy(),
    }
