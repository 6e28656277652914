"""The reported changes. NumPy and the kernels all run these, so they stay plain arithmetic."""

from typing import NamedTuple

import numpy as np

from xgravity.numerics.arrays import Values


class Hats(NamedTuple):
    """Everything reported by location."""

    W_hat: Values
    rw_hat: Values
    nw_hat: Values
    P_hat: Values
    Y_hat: Values
    E_hat: Values
    Q_hat: Values
    xi_hat: Values
    Y_prime: Values
    E_prime: Values
    spending_prime: Values
    revenue_prime: Values
    exports_hat: Values
    imports_hat: Values
    trade_hat: Values
    domestic_hat: Values
    real_gdp_hat: Values


class SectorHats(NamedTuple):
    """Everything reported by sector and location. A change from a base of zero is NaN."""

    p_hat: Values
    sector_P_hat: Values
    sector_Y_hat: Values
    sector_Q_hat: Values
    sector_E_hat: Values
    employment_hat: Values


class Totals(NamedTuple):
    """A location's accounts. From ``output`` to ``domestic``, each sector has its own deflator."""

    Y: Values
    E: Values
    D: Values
    spending: Values
    output: Values
    exports: Values
    imports: Values
    domestic: Values
    gdp: Values  # sales, less inputs, plus taxes on trade
    repriced_gdp: Values  # the same quantities, at the other equilibrium's prices and rates


def by_location(
    old: Totals,
    new: Totals,
    revenue: Values,
    w_hat: Values,
    log_P: Values,
    l_hat: Values,
    Xi_hat: float,
) -> Hats:
    """Compare a location's accounts. ``log_P`` is the price index of its final spending."""
    laspeyres, paasche = new.repriced_gdp / old.gdp, new.gdp / old.repriced_gdp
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
        real_gdp_hat=np.sqrt(laspeyres) * np.sqrt(paasche),
    )


def by_sector(
    Y_hat: Values, E_hat: Values, V_hat: Values, w_hat: Values, p_hat: Values, P_hat: Values
) -> SectorHats:
    """Compare a sector. A good not made, or not bought, passes its hat of 0/0 on to its price."""
    return SectorHats(
        p_hat=p_hat + 0.0 * Y_hat,
        sector_P_hat=P_hat + 0.0 * E_hat,
        sector_Y_hat=Y_hat,
        sector_Q_hat=Y_hat / p_hat,
        sector_E_hat=E_hat,
        employment_hat=V_hat / w_hat,
    )
