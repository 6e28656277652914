"""Whether the routes left open can carry the deficits that must be run."""

import numpy as np

from xgravity.models.deficits import NEGLIGIBLE, spending
from xgravity.models.gravity.economy import Economy
from xgravity.models.outcomes import Cause
from xgravity.models.search import Unsolved
from xgravity.numerics.arrays import Floats, Mask
from xgravity.numerics.network import dead_ends


def require_markets(economy: Economy) -> None:
    """Raise if a location has nowhere to sell or nowhere to buy."""
    stranded = ~(economy.K.any(axis=0) & economy.K.any(axis=1))
    if stranded.any():
        raise Unsolved(Cause.NO_MARKET, int(stranded.argmax()))


def require_closed_accounts(economy: Economy, groups: list[Mask]) -> None:
    """Raise unless the deficits of each separate group cancel. The largest group comes first.

    The largest needs no test: constant deficits cancel there if they do elsewhere, and its own
    Xi_hat absorbs universal ones.
    """
    for group in groups[1:]:
        deficits = [_deficits(economy, excess) for excess in (0.0, _excess(economy, groups[0]))]
        if all(_sign(economy, D, group) for D in deficits):
            raise _blame(economy, deficits[0], group)


def require_return_routes(economy: Economy) -> None:
    """Raise if a set of locations can only buy but has no deficit, or only sell but no surplus.

    With constant deficits this is a proof. Universal ones move with income and are judged here
    at baseline incomes, so for them it only explains a failure.
    """
    routes = economy.K > 0
    D = _deficits(economy, _excess(economy, np.ones(len(routes), bool)))
    for directed, needed in ((routes, 1), (routes.T, -1)):
        for stranded in dead_ends(directed):
            if _sign(economy, D, stranded) != needed:
                raise _blame(economy, D, min(stranded, ~stranded, key=np.count_nonzero))


def _excess(economy: Economy, group: Mask) -> float:
    return float(np.average(economy.rule.excess[group], weights=economy.Y[group]))


def _deficits(economy: Economy, mean_excess: float) -> Floats:
    return spending(economy.rule, economy.Y, mean_excess)[1]


def _sign(economy: Economy, D: Floats, group: Mask) -> int:
    """The sign of a group's deficit, zero if that is negligible beside its trade."""
    trade = economy.X[group].sum() + economy.X[:, group].sum() - 2 * economy.X.diagonal() @ group
    noise = NEGLIGIBLE * trade + 1e-14 * economy.Y[group].sum() * economy.rule.excess[group].any()
    total = D[group].sum()
    return int(np.sign(total)) if abs(total) > noise else 0


def _blame(economy: Economy, D: Floats, group: Mask) -> Unsolved:
    sign = _sign(economy, D, group)
    cause = {1: Cause.DEFICIT, -1: Cause.SURPLUS, 0: Cause.ONE_WAY}[sign]
    return Unsolved(cause, int(np.where(group, sign * D, -np.inf).argmax()))
