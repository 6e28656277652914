"""Turn gaps into a rough Newton step, with slopes taken from differences of the equations.

1. Each location solves for its own prices, sizes and spending as if the world stood still.
2. All prices move together, to meet the numeraire.
3. Each traded good's world price moves with its exporters' prices. Without this, a good in
   inelastic supply settles slowly, since each producer expects buyers to turn to its rivals.
"""

from xgravity.models.linked.economy import Economy
from xgravity.models.linked.equations import evaluate
from xgravity.models.linked.general.workspace import Slopes, Workspace
from xgravity.numerics.arrays import WIDTH, Floats, Integers
from xgravity.numerics.blocks import apply_blocks, invert_blocks
from xgravity.numerics.notation import packs, repeated, total
from xgravity.numerics.packs import compiled, index

_NUDGE = 1e-7
_LARGEST_ECHO = 0.9  # the share of a rise in a world price that comes back as a further rise


@compiled
def find_slopes(e: Economy, work: Workspace, slopes: Slopes, stop: Integers) -> None:
    """Take the slopes at the workspace's state, which must be evaluated, and is left so."""
    x, before, kept = work.state, work.gaps_before, work.nudged_row
    unknowns, gaps, n_sectors = x.unknowns.rows, x.gaps.rows, len(e.sectors.Y)
    n_rows, width = unknowns.shape
    _copy(gaps, before)
    for i in packs(0, width):
        for s in range(n_sectors):
            slopes.exports[s, i] = x.sectors.price_power[s, i] * x.sectors.abroad_border[s, i]

    # The first round nudges each row with the world held still, and the second each world price.
    for turn in range(n_rows + n_sectors):
        row, world_moves = turn % n_rows, turn >= n_rows
        if turn == n_rows:
            invert_blocks(slopes.inverse)
        if stop[0] or (world_moves and not e.routes.is_traded[row]):
            continue
        for i in packs(0, width):
            kept[i] = unknowns[row, i]
            unknowns[row, i] += _NUDGE
        evaluate(e, x, world_moves)
        for i in packs(0, width):
            unknowns[row, i] = kept[i]
        if world_moves:
            _add_world_price(e, work, slopes, row)
        else:
            _note_own_slopes(before, gaps, slopes, row)
    evaluate(e, x, True)


@compiled
def _note_own_slopes(before: Floats, gaps: Floats, slopes: Slopes, row: int) -> None:
    for pack in range(len(slopes.inverse)):
        i = index(pack * WIDTH)
        for a in range(len(gaps)):
            fall = (before[a, i] - gaps[a, i]) * (1.0 / _NUDGE)
            slopes.inverse[pack, a, row, index(0)] = fall
            if row < len(slopes.echoes):
                slopes.echoes[row, a, i] = fall


@compiled
def _add_world_price(e: Economy, work: Workspace, slopes: Slopes, s: int) -> None:
    """Allow for what all others' prices of a good do to each location, by Sherman and Morrison."""
    gaps, echo, step = work.state.gaps.rows, slopes.echoes[s], work.step.rows
    n_rows, width = gaps.shape
    for a in range(n_rows):
        for i in packs(0, width):
            gaps[a, i] = (gaps[a, i] - work.gaps_before[a, i]) * (1.0 / _NUDGE) + echo[a, i]
    find_step(e, work, slopes, 0.0, s)
    rounds = 1.0 / (1.0 - min(_world_price(slopes.exports, step, s), _LARGEST_ECHO))
    for a in range(n_rows):
        for i in packs(0, width):
            echo[a, i] = rounds * step[a, i]


@compiled
def find_step(
    e: Economy, work: Workspace, slopes: Slopes, to_numeraire: float, n_goods: int
) -> None:
    """Set the workspace's step from its gaps, with the world prices of the first ``n_goods``."""
    x, step = work.state, work.step
    n_sectors, width = step.price.shape
    apply_blocks(slopes.inverse, x.gaps.rows, step.rows)

    income = drift = repeated(0.0)
    for s in range(n_sectors):
        for i in packs(0, width):
            V = e.sectors.labour_share[s, i] * e.sectors.Y[s, i] * x.sectors.V_hat[s, i]
            income += V
            drift += V * step.size[s, i]
    shift = to_numeraire - total(drift) / total(income)
    for s in range(n_sectors):
        for i in packs(0, width):
            step.price[s, i] += shift * e.locations.is_present[i]
            step.size[s, i] += shift * e.sectors.is_active[s, i]

    rows, echoes = step.rows, slopes.echoes
    for s in range(n_goods):
        if e.routes.is_traded[s]:
            rise = _world_price(slopes.exports, rows, s)
            for a in range(len(rows)):
                for i in packs(0, width):
                    rows[a, i] += rise * echoes[s, a, i]


@compiled
def _world_price(exports: Floats, step: Floats, s: int) -> float:
    """Average the steps in a good's price over its exporters."""
    weight = weighted = repeated(0.0)
    for i in packs(0, exports.shape[1]):
        weight += exports[s, i]
        weighted += exports[s, i] * step[s, i]
    return total(weighted) / total(weight) if total(weight) > 0.0 else 0.0


@compiled
def _copy(values: Floats, to: Floats) -> None:
    for row in range(len(values)):
        for i in packs(0, values.shape[1]):
            to[row, i] = values[row, i]
