"""Say why a problem was not solved, and give a way out that answers the same question.

Solving with ``deficits="balanced"`` is no such way: it adds the removal of deficits to the shock.
"""

from collections.abc import Collection

from xgravity.errors import ConvergenceError, Option, Remedy
from xgravity.inputs.labels import show
from xgravity.inputs.notices import Checks
from xgravity.models.batch import Settings
from xgravity.models.outcomes import Cause, Failure, Status

_REBASE = Remedy(
    "To measure the shock alone, remove deficits first, with xg.rebase(..., theta=..., "
    'deficits="balanced") and no shock, and solve on what that returns.',
    action="rebase",
)
_REASONS: dict[Cause, tuple[str, *tuple[str | Remedy, ...]]] = {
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
        "Keep a route open in that sector.",
        Remedy(
            "Or merge it with one that has a source, with xg.aggregate.", action="merge_sectors"
        ),
    ),
    Cause.SUBSIDY: (
        "{who} cannot pay for its subsidies after this shock",
        "Check its rates: one below 0 is a subsidy, and a change is added to the baseline's.",
    ),
    Cause.NEGATIVE_USE: (
        "the spending of {who} on {good} turns negative after this shock",
        "Set the negative inputs of that good to zero, and make the baseline again.",
    ),
    Cause.EMBARGO: (
        "the embargo leaves {who}, or some of its buyers, no source of {good}, which is too much "
        "to do without",
        "Exempt that sector, or multiply trade costs by a finite factor, such as 10, in place of "
        "the embargo.",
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
_RIGID = (
    "With low elasticities and labour that cannot move, a large shock may drive a price or a wage "
    "to zero. Raise them, or try a smaller shock."
)
_FLAG = Remedy("Pass ", Option("errors", "flag"), " to keep the other problems.")


def explained(problem: str, failure: Failure, checks: Checks) -> ConvergenceError:
    """Word a failure whose cause is known."""
    reason, *remedies = _REASONS[failure.cause]
    good = "goods"
    if failure.sector is not None and checks.sectors is not None:
        good = show(checks.sectors[failure.sector])
    reason = reason.format(who=show(checks.locations[failure.location]), good=good)
    is_proven = failure.cause.status is Status.NO_EQUILIBRIUM
    heading = "No equilibrium" if is_proven else "Not converged"
    return ConvergenceError(f"{heading}{problem}: {reason}.", *remedies, _FLAG)


def not_converged(
    problem: str,
    failure: Failure,
    checks: Checks,
    progress: tuple[int, float],
    settings: Settings,
    assumed: Collection[str],
) -> ConvergenceError:
    """Word a search that ended. ``progress`` has its number of iterations and its residual."""
    (n_iter, residual), remedies = progress, list[str | Remedy]()
    if n_iter >= settings.max_iter:
        remedies.append(Remedy("To go further, raise ", Option("max_iter"), "."))
    if settings.method != "auto":
        lead = "Or use " if remedies else "To go further, use "
        remedies.append(Remedy(lead, Option("method", "auto"), "."))
    if not remedies:
        remedies += [_RIGID] if assumed else []
        remedies += [
            "A shock this large may have no equilibrium, above all with deficits.",
            _REBASE,
        ]
    return ConvergenceError(
        f"Not converged{problem} after {n_iter:,} iterations: the residual, the largest relative "
        f"gap left, is {residual:.2g} {checks.route(failure.sector, failure.location)}.",
        *remedies,
        _FLAG,
    )
