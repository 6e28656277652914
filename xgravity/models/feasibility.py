"""Whether the routes left open can carry the deficits that must be run."""

from typing import NamedTuple

import numpy as np

from xgravity.models.deficits import NEGLIGIBLE, Rule, spending
from xgravity.models.outcomes import Cause
from xgravity.models.search import Unsolved
from xgravity.numerics.arrays import Floats, Mask
from xgravity.numerics.network import dead_ends, separate_groups


class Network(NamedTuple):
    """Who can still sell to whom, with the baseline's flows and sales over all sectors."""

    routes: Mask
    X: Floats
    Y: Floats
    rule: Rule


def groups_of(routes: Mask, Y: Floats) -> list[Mask]:
    """Return the parts into which closed routes split the world, the largest first."""
    return sorted(separate_groups(routes), key=lambda group: -Y[group].sum())


def require_markets(network: Network) -> None:
    """Raise if a location has nowhere to sell or nowhere to buy."""
    stranded = ~(network.routes.any(axis=0) & network.routes.any(axis=1))
    if stranded.any():
        raise Unsolved(Cause.NO_MARKET, int(stranded.argmax()))


def require_closed_accounts(network: Network, groups: list[Mask]) -> None:
    """Raise unless the deficits of each separate group cancel. The largest group comes first.

    The largest needs no test: constant deficits cancel there if they do elsewhere, and its own
    Xi_hat absorbs universal ones.
    """
    for group in groups[1:]:
        deficits = [_deficits(network, excess) for excess in (0.0, _excess(network, groups[0]))]
        if all(_sign(network, D, group) for D in deficits):
            cause = Cause.DEFICIT if _sign(network, deficits[0], group) > 0 else Cause.SURPLUS
            raise Unsolved(cause, _most_to_blame(network, deficits[0], group))


def require_return_routes(network: Network) -> None:
    """Raise if a set of locations can only buy but has no deficit, or only sell but no surplus.

    With constant deficits this is a proof. Universal ones move with income and are judged here
    at baseline incomes, so for them it only explains a failure.
    """
    for group in separate_groups(network.routes):
        routes, D = (
            network.routes[np.ix_(group, group)],
            _deficits(network, _excess(network, group)),
        )
        for directed, needed in ((routes, 1), (routes.T, -1)):
            for members in dead_ends(directed):
                stranded = group.copy()
                stranded[group] = members
                if _sign(network, D, stranded) != needed:
                    fewer = min(stranded, group & ~stranded, key=np.count_nonzero)
                    raise Unsolved(Cause.ONE_WAY, _most_to_blame(network, D, fewer))


def _excess(network: Network, group: Mask) -> float:
    return float(np.average(network.rule.excess[group], weights=network.Y[group]))


def _deficits(network: Network, mean_excess: float) -> Floats:
    return spending(network.rule, network.Y, mean_excess)[1]


def _sign(network: Network, D: Floats, group: Mask) -> int:
    """Return the sign of a group's deficit, zero if that is negligible beside its trade."""
    trade = network.X[group].sum() + network.X[:, group].sum() - 2 * network.X.diagonal() @ group
    noise = NEGLIGIBLE * trade + 1e-14 * network.Y[group].sum() * network.rule.excess[group].any()
    total = D[group].sum()
    return int(np.sign(total)) if abs(total) > noise else 0


def _most_to_blame(network: Network, D: Floats, group: Mask) -> int:
    return int(np.where(group, _sign(network, D, group) * D, -np.inf).argmax())
