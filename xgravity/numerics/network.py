"""Which locations hang together: split worlds, one-way routes and weakly linked blocs."""

from collections.abc import Iterator

import numpy as np

from xgravity.numerics.arrays import Floats, Mask

# A bloc is weakly linked if its trade with the rest is below this share of a member's trade.
WEAK_LINK = 1e-3


def reachable(routes: Mask, start: int) -> Mask:
    """Return the locations that can be reached from ``start`` along the rows of ``routes``."""
    reached = np.arange(len(routes)) == start
    frontier = reached
    while frontier.any():
        frontier = routes[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    return reached


def separate_groups(routes: Mask) -> Iterator[Mask]:
    """Yield groups with no open route between them, in either direction."""
    linked = routes | routes.T
    left = np.ones(len(routes), bool)
    while left.any():
        group = reachable(linked, int(left.argmax()))
        left &= ~group
        yield group


def dead_ends(routes: Mask) -> Iterator[Mask]:
    """Yield the sets, short of the whole world, that no route leaves."""
    left = np.ones(len(routes), bool)
    while left.any():
        start = int(left.argmax())
        onward = reachable(routes, start)
        left &= ~(onward & reachable(routes.T, start))
        if not onward.all():
            yield onward


def weak_blocs(trade: Floats) -> dict[int, Mask]:
    """Find blocs whose trade with the rest would be lost in rounding, by their largest trader.

    Blocs are merged along the strongest links first, so they may be nested. The largest trader
    of the world leads none.
    """
    links = trade + trade.T
    volume = links.sum(axis=1)
    if np.all(np.delete(links[volume.argmax()] >= WEAK_LINK * volume, volume.argmax())):
        return {}
    leader = np.arange(len(links))
    blocs = {}
    for strength, i, j in sorted(_strongest_tree(links), reverse=True):
        smaller, larger = sorted((leader[i], leader[j]), key=lambda k: (volume[k], -k))
        members = leader == smaller
        if strength < WEAK_LINK * volume[smaller] and members.sum() > 1:
            blocs[int(smaller)] = members
        leader[members] = larger
    return blocs


def _strongest_tree(links: Floats) -> Iterator[tuple[float, int, int]]:
    """Yield the edges of a maximum spanning tree, by Prim's algorithm."""
    outside = np.ones(len(links), bool)
    strength = np.full(len(links), -1.0)
    partner = np.zeros(len(links), int)
    newest = 0
    for _ in range(len(links) - 1):
        outside[newest], strength[newest] = False, -np.inf
        stronger = outside & (links[newest] > strength)
        strength[stronger], partner[stronger] = links[newest, stronger], newest
        newest = int(strength.argmax())
        yield strength[newest], newest, int(partner[newest])
