"""Balances of trade that keep their precision, however little a bloc trades with the rest."""

import numpy as np

from xgravity.numerics.arrays import Floats, Mask


def bloc_deficit(D: Floats, bloc: Mask) -> float:
    """Sum a bloc's deficits. All add up to zero, so take the side where rounding matters less."""
    inside, outside = D[bloc], -D[~bloc]
    deficits = inside if np.abs(inside).sum() <= np.abs(outside).sum() else outside
    total = float(deficits.sum())
    return total if abs(total) > 1e-14 * np.abs(deficits).sum() else 0.0


def bloc_balance(trade: Floats, D: Floats, bloc: Mask) -> tuple[float, float]:
    """Return a bloc's receipts and outlays, from flows over (exporter, importer)."""
    exports, imports, deficit = bloc @ trade @ ~bloc, ~bloc @ trade @ bloc, bloc_deficit(D, bloc)
    return float(exports) + max(deficit, 0.0), float(imports) + max(-deficit, 0.0)
