"""Say why a problem was not solved, and what to do about it."""

from typing import Any

from xgravity.errors import ConvergenceError
from xgravity.labelled.labels import show
from xgravity.models.outcomes import Cause

_OTHER_DEFICITS = {
    "constant": (
        'Try deficits="universal" or deficits="balanced", or remove deficits first: solve with '
        'deficits="balanced" and no shock, and use that result\'s X_prime as flows.'
    ),
    "balanced": "Keep a route open each way, close both, or use another treatment of deficits.",
    "fixed_income": (
        "Income and expenditure are held fixed, so keep a route open, or remove deficits first "
        'with xg.solve(..., deficits="balanced").'
    ),
}
_BALANCED = (
    'Try deficits="balanced", or remove deficits first: solve with deficits="balanced" and no '
    "shock, and use that result's X_prime as flows."
)
_FLAG = 'Pass errors="flag" to keep the other problems.'


def no_equilibrium(
    problem: str, cause: Cause, location: Any, sector: Any, treatment: str
) -> ConvergenceError:
    who, remedy = show(location), _OTHER_DEFICITS.get(treatment, _BALANCED)
    if cause is Cause.SURPLUS:
        reason = f"{who} cannot earn its trade surplus after this shock"
    elif cause is Cause.DEFICIT:
        reason = f"{who} cannot finance its trade deficit after this shock"
    elif cause is Cause.ONE_WAY:
        reason = f"trade between {who} and the rest can flow only one way, yet must balance"
        remedy = _OTHER_DEFICITS["balanced"]
    else:
        reason = f"{who} has nowhere left to sell or to buy, not even at home"
        remedy = "Give it a domestic flow, or keep a route open."
    return ConvergenceError(f"No equilibrium{problem}: {reason}. {remedy} {_FLAG}")


def not_converged(
    problem: str, location: Any, n_iter: int, residual: float, max_iter: int, method: str
) -> ConvergenceError:
    remedies = ["raise max_iter"] * (n_iter >= max_iter) + ['use method="auto"'] * (
        method != "auto"
    )
    remedy = " or ".join(remedies) or "try a smaller shock or another treatment of deficits"
    return ConvergenceError(
        f"Not converged{problem} after {n_iter:,} iterations: the residual, relative excess "
        f"demand, is {residual:.2g} for {show(location)}. To go further, {remedy}. {_FLAG}"
    )
