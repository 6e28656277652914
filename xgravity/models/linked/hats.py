"""The reported changes. NumPy and the kernel both run these, so they stay plain arithmetic."""

from typing import NamedTuple

import numpy as np

from xgravity.models.linked.equations import Hats, SectorHats
from xgravity.numerics.arrays import Values


class Totals(NamedTuple):
    """A location's accounts. The last four deflate each sector by its own price."""

    Y: Values
    E: Values
    D: Values
    spending: Values
    output: Values
    exports: Values
    imports: Values
    domestic: Values


def by_location(
    old: Totals,
    new: Totals,
    revenue: Values,
    w_hat: Values,
    log_P: Values,
    l_hat: Values,
    Xi_hat: float,
) -> Hats:
    """``log_P`` is that of final spending."""
    P_hat = np.exp(log_P)
    return Hats(
        W_hat=new.spending / (old.spending * l_hat * P_hat),
        rw_hat=w_hat / P_hat,
        nw_hat=w_hat,
        P_hat=P_hat,
        Y_hat=new.Y / old.Y,
        E_hat=new.E / old.E,
        Q_hat=new.output / old.output,
        xi_hat=(old.Y + new.D / (w_hat * l_hat)) / (Xi_hat * (old.Y + old.D)),
        Y_prime=new.Y,
        E_prime=new.E,
        spending_prime=new.spending,
        revenue_prime=revenue,
        exports_hat=new.exports / old.exports,
        imports_hat=new.imports / old.imports,
        trade_hat=(new.exports + new.imports) / (old.exports + old.imports),
        domestic_hat=new.domestic / old.domestic,
    )


def by_sector(
    Y_hat: Values, E_hat: Values, w_hat: Values, p_hat: Values, P_hat: Values
) -> SectorHats:
    """A good that is not made, or not bought, has a hat of 0/0 and passes that on to its price."""
    return SectorHats(
        p_hat=p_hat + 0.0 * Y_hat,
        sector_P_hat=P_hat + 0.0 * E_hat,
        sector_Y_hat=Y_hat,
        sector_Q_hat=Y_hat / p_hat,
        sector_E_hat=E_hat,
        employment_hat=Y_hat / w_hat,
    )
