"""Say why a problem was not solved, and give a way out that answers the same question.

Solving with ``deficits="balanced"`` is no such way: it adds the removal of deficits to the shock.
"""

from typing import Any

from xgravity.errors import ConvergenceError
from xgravity.inputs.labels import show
from xgravity.models.outcomes import Cause

_REBASE = (
    "To measure the shock alone, remove deficits first, with xg.rebase(..., theta=..., "
    'deficits="balanced") and no shock, and solve on what that returns.'
)
_REASONS = {
    Cause.SURPLUS: ("{who} cannot earn its trade surplus after this shock", _REBASE),
    Cause.DEFICIT: ("{who} cannot finance its trade deficit after this shock", _REBASE),
    Cause.ONE_WAY: (
        "trade between {who} and the rest can flow only one way, which its trade balance does not "
        "allow",
        "Keep a route open each way, or close both.",
    ),
    Cause.NO_MARKET: (
        "{who} has nowhere left to sell or to buy, not even at home",
        "Give it a domestic flow, or keep a route open.",
    ),
    Cause.NO_SOURCE: (
        "{who} needs {good} and has no source of it, not even at home",
        "Keep a route open in that sector, or merge it with one that has a source, with "
        "xg.aggregate.",
    ),
    Cause.SUBSIDY: (
        "{who} cannot pay for its import subsidies after this shock",
        "Check its rates: one below 0 is a subsidy, and tariff_change is added to the baseline's.",
    ),
    Cause.NEGATIVE_USE: (
        "the spending of {who} on {good} turns negative after this shock",
        "Set the negative inputs of that good to zero, and make the baseline again.",
    ),
    Cause.EMBARGO: (
        "the embargo leaves {who} no source of {good}, which is too much to do without",
        "Exempt that sector, or raise costs by a finite factor in place of the embargo, such as "
        "change.trade_cost(times=10).",
    ),
    Cause.BURDEN: (
        "{who} is cut off from those with whom it shares a burden, so no transfer can reach it",
        "Keep a route open, or leave it out of the coalition.",
    ),
    Cause.PATH_ENDS: (
        "as the shock grows, scale economies tip {good} in {who} into a jump or a collapse, where "
        "the path from the baseline ends. Any equilibrium beyond it would be one of several",
        "Lower that sector's scale_elasticity or sector_mobility, or try a smaller shock.",
    ),
}
_FLAG = 'Pass errors="flag" to keep the other problems.'


def no_equilibrium(problem: str, cause: Cause, location: Any, sector: Any) -> ConvergenceError:
    reason, remedy = _REASONS[cause]
    reason = reason.format(who=show(location), good="goods" if sector is None else show(sector))
    return ConvergenceError(f"No equilibrium{problem}: {reason}. {remedy} {_FLAG}")


def not_converged(
    problem: str, location: Any, n_iter: int, residual: float, max_iter: int, method: str
) -> ConvergenceError:
    remedies = ["raise max_iter"] * (n_iter >= max_iter)
    remedies += ['use method="auto"'] * (method != "auto")
    remedy = f"To go further, {' or '.join(remedies)}."
    if not remedies:
        remedy = f"A shock this large may have no equilibrium, above all with deficits. {_REBASE}"
    return ConvergenceError(
        f"Not converged{problem} after {n_iter:,} iterations: the residual, the largest "
        f"relative gap left, is {residual:.2g} for {show(location)}. {remedy} {_FLAG}"
    )
