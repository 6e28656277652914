"""Optimal tariffs, and the end of a trade war."""

import math
from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.analysis.groups import Members
from xgravity.arrays.marks import marked
from xgravity.errors import ConvergenceError, InputError, Option, Remedy
from xgravity.inputs import baselines
from xgravity.inputs.arguments import Elasticity, explaining_sigma
from xgravity.inputs.groups import members_of
from xgravity.inputs.labels import as_list, listing, positions, show
from xgravity.inputs.notices import warn
from xgravity.labelled.execution.block import Block
from xgravity.labelled.execution.options import Options
from xgravity.labelled.execution.pipeline import Plan
from xgravity.labelled.models.linked import Linked
from xgravity.models.outcomes import Failure, Status
from xgravity.numerics.arrays import Integers, Mask
from xgravity.numerics.blas import one_blas_thread
from xgravity.policy import groups, nash
from xgravity.policy.game import Game, Rules
from xgravity.progress import late_progress
from xgravity.schema.dims import LOCATION, PAIR, SECTOR, ordered
from xgravity.schema.variables import version_attrs

_BALANCED = 1e-6  # deficits as a share of trade, such as single precision leaves
_HIGHEST_PLAUSIBLE = 9  # a bound above it was more likely meant in percent


@explaining_sigma
def optimal_tariffs(
    baseline: xr.Dataset,
    players: Hashable | Iterable[Hashable] | Mapping[Any, Any],
    *,
    theta: Elasticity,
    psi: Elasticity = 0.0,
    sectors: Hashable | Iterable[Hashable] | None = None,
    by: Literal["sector"] | None = None,
    bounds: tuple[float, float] = (0, 5),
    errors: Literal["raise", "flag"] = "raise",
    progress: bool | None = None,
) -> xr.Dataset:
    """Find the tariffs that serve each player best, given those of the others.

    For one player this is its optimum, and for several a Nash equilibrium. A problem is
    ``converged`` only if no player gains from a small move within the bounds. That is a local
    test, and a game can have several equilibria or none. The rules for labels, laziness and failure
    are those of `solve`.

    Parameters
    ----------
    baseline : Dataset
        A `baseline` without deficits, as from ``xg.rebase(..., deficits="balanced")``.
    players : label, group, list or dict
        One location or group; a list of them, in which each plays for itself; or a dict such as
        ``{"EU": [...], "USA": "USA"}``. A group is a customs union: it maximises its welfare as
        weighted in `summary`, and leaves the tariffs among its members as they are. Others keep
        their rates.
    theta, psi : float, list, dict or DataArray
        As in `solve`.
    sectors : label, list or group, optional
        The sectors whose rates are set; by default, all.
    by : {None, "sector"}
        One rate replaces all of a player's rates on imports from outside, or one for each sector.
    bounds : (float, float)
        The lowest and highest rate allowed: 5 is 500%, and a negative rate is a subsidy.
    errors : {"raise", "flag"}
        With "flag", a failed or invalid problem gets NaN results and its ``status``.
    progress : bool, optional
        Whether to show a progress bar; by default, for a long run on a terminal or in a notebook.

    Returns
    -------
    Dataset
        ``rate`` over (..., player), or (..., player, sector) with NaN outside ``sectors``;
        ``tariff_change`` over (..., sector, exporter, importer), to pass to `solve`; and
        ``status``. A rate that affects nothing is not changed: ``rate`` then shows the baseline's,
        or NaN if that differs among routes.

    Raises
    ------
    InputError
        If an input is invalid, or the baseline has deficits.
    ConvergenceError
        If no such rates were found.

    Examples
    --------
    >>> import xgravity as xg
    >>> world = xg.tutorial.synthetic_baseline(n_locations=5, n_sectors=3).sel(year=2010)
    >>> world = xg.rebase(world, theta=5, deficits="balanced")
    >>> war = xg.optimal_tariffs(world, ["Avaria", "Brelund"], theta=5)
    >>> result = xg.solve(world, xg.change.tariff(add=war.tariff_change), theta=5)
    >>> war.rate.dims
    ('player',)
    """
    if not isinstance(baseline, xr.Dataset):
        raise InputError(
            "Optimal tariffs need the model with tariff revenue.",
            Remedy(
                f"Pass xg.baseline(flows, tariff=...), not a {type(baseline).__name__}.",
                action="python",
            ),
        )
    baselines.refuse_features(baseline, "optimal_tariffs")
    model = Linked(baselines.whole_parts(baseline))
    unions = groups.parties("players", players, model.labels["location"])
    player = _player_of(unions, model.labels["location"])
    if not player.any():
        raise _no_outsiders(next(iter(unions)), "")
    rules = Rules(player, _taxed_sectors(sectors, by, model), by == "sector", _as_bounds(bounds))
    dims = {"rate": SECTOR * rules.by_sector + LOCATION, "tariff_change": SECTOR + PAIR}
    plan = Plan(model, {}, theta, psi, Options("balanced", errors=errors), dims | {"status": ()})
    groups.require_new_dim("player", plan)

    shown = False if plan.grid.is_lazy else progress  # `save` shows that of a lazy run
    variables = plan.variables(partial(_play, rules, list(unions), shown))
    rate = xr.Variable(*variables["rate"]).isel(location=[each[0] for each in unions.values()])
    rate = xr.Variable((*rate.dims[:-1], "player"), rate.data)
    rate = rate.transpose(*ordered(rate.dims, model.core))
    attrs = {"model": model.name, "bounds": list(rules.bounds), **version_attrs(model.name)}
    result = plan.dataset({**variables, "rate": rate}, attrs).drop_vars("location")
    result["tariff_change"] = marked(result.tariff_change)
    return result.assign_coords(player=groups.as_labels(unions))


def _player_of(unions: Members, locations: pd.Index) -> Integers:
    """Return the number of each location's player, or -1 if it does not play."""
    counts = np.bincount(np.concatenate(list(unions.values())), minlength=len(locations))
    if len(twice := locations[counts > 1]):
        raise InputError(
            f"{len(twice):,} location(s) belong to several players: {listing(twice)}. Only one "
            "can set their tariffs, so leave them out of the others."
        )
    player = np.full(len(locations), -1)
    for number, members in enumerate(unions.values()):
        player[members] = number
    return player


def _taxed_sectors(sectors: Any, by: Any, model: Linked) -> Mask:
    if not (by is None or (isinstance(by, str) and by == "sector")):
        raise InputError(f'by must be None, for one rate a player, or "sector", not {by!r}.')
    known = model.labels["sector"]
    if known[0] is None and (by or sectors is not None):
        raise InputError("sectors= and by=\"sector\" need a baseline with a dim named 'sector'.")
    if sectors is None:
        return np.ones(len(known), bool)
    if not len(found := positions(members_of(sectors, "sectors"), known, "sectors", "sector")):
        raise InputError("sectors is empty. Name at least one sector.")
    return groups.as_mask(found, known)


def _as_bounds(bounds: Any) -> tuple[float, float]:
    pair = as_list(bounds)
    is_pair = len(pair) == 2 and all(isinstance(bound, Real) for bound in pair)
    if not (is_pair and -1 < pair[0] < pair[1] < math.inf):
        raise InputError(
            "bounds must be a lowest rate above -1 and a higher, finite one, such as (0, 5) for "
            f"0% to 500%, not {bounds!r}."
        )
    if pair[0] >= 1 or pair[1] > _HIGHEST_PLAUSIBLE:
        warn(
            f"bounds allow tariffs from {pair[0]:,.0%} to {pair[1]:,.0%}. They are fractions.",
            Remedy("For a ceiling of 25%, pass ", Option("bounds", (0, 0.25)), "."),
        )
    return float(pair[0]), float(pair[1])


def _play(
    rules: Rules, names: list[Hashable], shown: bool | None, block: Block
) -> tuple[dict[str, np.ndarray], list[Failure]]:
    """Find the players' rates in each problem of a block."""
    groups.warn_of_absent("players", rules.player >= 0, block)
    status = _status_before_play(block, rules.player, names)
    change = np.full((len(status), *block.problems.baselines.X.shape[1:]), np.nan)
    rate = np.full(change.shape[:-1], np.nan)
    pending = np.flatnonzero(status == Status.NOT_CONVERGED).tolist()
    with late_progress("Setting tariffs", shown) as reach, one_blas_thread():

        def report(done: int, share: float) -> None:
            reach((done + share) / len(pending))

        for done, problem in enumerate(pending):
            game = Game(block.problems, problem, block.members(problem), rules, block.settings)
            try:
                z = nash.equilibrium(game, partial(report, done))
            except nash.NoEquilibrium as failure:
                if block.checks.raises:
                    raise _not_found(block.name(problem), names, failure.player) from None
            else:
                change[problem] = game.tariff_change(z)
                rate[problem] = game.rates(z)[rules.player].T
                status[problem] = Status.CONVERGED
    rate = rate if rules.by_sector else rate[:, 0]
    return {"rate": rate, "tariff_change": change, "status": status}, []


def _status_before_play(block: Block, player: Integers, names: list[Hashable]) -> np.ndarray:
    """Refuse or flag the problems with deficits, or in which one player is the whole world."""
    base, rows = block.problems.baselines, block.problems.rows.baseline
    status = block.status.flatten()
    unbalanced = (np.abs(base.D) > _BALANCED * (base.exports + base.imports))[rows]
    unbalanced &= (status == Status.NOT_CONVERGED)[:, None]
    if block.checks.raises and len(found := np.flatnonzero(unbalanced.any(axis=1))):
        who = block.checks.locations[unbalanced[found[0]]]
        raise InputError(
            f"The baseline{block.name(found[0])} has trade deficits or surpluses in {len(who):,} "
            f"location(s): {listing(who)}. Optimal tariffs would then depend on the numeraire.",
            Remedy(
                'Remove them first, with xg.rebase(baseline, theta=..., deficits="balanced").',
                action="rebase",
            ),
        )
    status[unbalanced.any(axis=1)] = Status.INVALID_INPUT
    present = ~np.isnan(base.Y[rows])
    status[~present[:, player >= 0].any(axis=1)] = Status.EMPTY
    for problem in np.flatnonzero(status == Status.NOT_CONVERGED).tolist():
        if len(sides := np.unique(player[present[problem]])) == 1:
            if block.checks.raises:
                raise _no_outsiders(names[sides[0]], block.name(problem))
            status[problem] = Status.INVALID_INPUT
    return status


def _no_outsiders(name: Hashable, problem: str) -> InputError:
    return InputError(
        f"The player {show(name)} is the whole world{problem}, so it has no imports to tax.",
        "Leave some locations out of it. For a war of all against all, list each as a player.",
    )


def _not_found(problem: str, names: list[Hashable], player: int | None) -> ConvergenceError:
    reason = "the search met rates at which prices or slopes could not be pinned down"
    if player is not None:
        reason = f"{show(names[player])} still gains by changing its rates, and may always do so"
    return ConvergenceError(
        f"No optimal tariffs were found{problem}: {reason}.",
        "Try narrower bounds.",
        groups.KEEP_OTHERS,
    )
