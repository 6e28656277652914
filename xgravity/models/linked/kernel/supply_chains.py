"""Follow a change through all rounds of a location's own inputs at once.

With ``h`` any shares of spending at home, ``M = gamma (1 - h gamma)^-1`` turns the equations of
costs and of spending into

    log p_hat = labour log w_hat + productivity + M^T (log P_hat - h log p_hat)
    E'        = basket I'                       + M   (Y' - h E')

These hold exactly whatever ``h`` is. The nearer it is to the truth, the less is left to iterate.
"""

from xgravity.models.linked.kernel.workspace import Chains, Markets, Sectors, Unknowns
from xgravity.numerics.arrays import WIDTH, Floats, Integers
from xgravity.numerics.notation import if_positive, packs, repeated
from xgravity.numerics.packs import Pack, compiled, index, pasted


@compiled
def invert(gamma: Floats, order: Integers, chains: Chains) -> None:
    """Find M, admitting one sector's purchases at home after another (Sherman-Morrison)."""
    n_sectors = chains.inputs.shape[1]
    for pack in range(len(chains.inputs)):
        M = chains.inputs[pack]
        for lane in range(min(WIDTH, len(gamma) - pack * WIDTH)):
            for k in range(n_sectors):
                shares, row = gamma[pack * WIDTH + lane, order[k]], M[k]
                for s in range(n_sectors):
                    share = shares[order[s]]
                    row[s * WIDTH + lane] = share if share == share else 0.0

        for p in range(0, n_sectors, 2):  # two at a time; an odd one is paired with no purchases
            q, at = min(p + 1, n_sectors - 1), index(pack * WIDTH)
            _admit(M, p, q, chains.home[p, at], chains.home[q, at] * float(q - p), chains.pivots)


@pasted
def _admit(M: Floats, p: int, q: int, home_p: Pack, home_q: Pack, pivots: Floats) -> None:
    """Add M[:, p] M[p, :] h / (1 - h M[p, p]) to M, then the same for q, in one pass."""
    first, second, at_p, at_q = pivots[0], pivots[1], index(p * WIDTH), index(q * WIDTH)
    rounds_p = if_positive(home_p, home_p / (1.0 - home_p * M[p, at_p]), 0.0)
    for s in packs(0, len(first)):
        first[s], second[s] = M[p, s], M[q, s] + rounds_p * M[q, at_p] * M[p, s]
    rounds_q = if_positive(home_q, home_q / (1.0 - home_q * second[at_q]), 0.0)
    for k in range(len(M)):
        row = M[k]
        a = rounds_p * row[at_p]
        b = rounds_q * (row[at_q] + a * first[at_q])
        for s in packs(0, len(first)):
            row[s] = row[s] + a * first[s] + b * second[s]


@compiled
def propagate(M: Floats, prices: Floats, sales: Floats, n_sectors: int, out: Unknowns) -> None:
    """Add M^T prices to ``out.log_p`` and M sales to ``out.E``, among the first sectors."""
    n_sectors = min(n_sectors, M.shape[1])
    for pack in range(len(M)):
        at = index(pack * WIDTH)
        for k in range(0, n_sectors, 2):  # two rows at a time; an odd one is paired with itself
            other = min(k + 1, n_sectors - 1)
            first, second = M[pack, k], M[pack, other]
            a, b = prices[k, at], prices[other, at] * float(other - k)
            c = d = repeated(0.0)
            for s in range(n_sectors):
                column, sold = index(s * WIDTH), sales[s, at]
                c += first[column] * sold
                d += second[column] * sold
                out.log_p[s, at] = out.log_p[s, at] + a * first[column] + b * second[column]
            out.E[k, at], out.E[other, at] = out.E[k, at] + c, out.E[other, at] + d


@compiled
def follow(
    costs: Floats, final: Floats, chains: Chains, markets: Markets, size: int, out: Unknowns
) -> None:
    """Add to direct costs and final spending all that they bring about at home."""
    for s in range(len(costs)):
        for k in packs(0, size):
            out.log_p[s, k], out.E[s, k] = costs[s, k], final[s, k]
            markets.outside_prices[s, k] = chains.home[s, k] * costs[s, k]
            markets.outside_sales[s, k] = chains.home[s, k] * final[s, k]
    propagate(chains.inputs, markets.outside_prices, markets.outside_sales, len(costs), out)


@compiled
def set_contents(sectors: Sectors, chains: Chains, markets: Markets, spare: Unknowns) -> None:
    """Find ``labour`` and ``basket``, which depend on no shock."""
    n_sectors, size = sectors.E.shape
    follow(sectors.zeta, sectors.alpha, chains, markets, size, spare)
    for s in range(n_sectors):
        for k in packs(0, size):
            chains.labour[s, k], chains.basket[s, k] = spare.log_p[s, k], spare.E[s, k]


@compiled
def set_productivity(
    sectors: Sectors, chains: Chains, markets: Markets, spare: Unknowns, changes: bool
) -> None:
    n_sectors, size = sectors.E.shape
    if changes:
        follow(sectors.own_cost, sectors.alpha, chains, markets, size, spare)
    for s in range(n_sectors):
        for k in packs(0, size):
            chains.productivity[s, k] = spare.log_p[s, k] if changes else repeated(0.0)
