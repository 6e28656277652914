"""One problem as a square system of equations in NumPy, with the numeraire and its split worlds."""

from typing import Any

import numpy as np

from xgravity.models import deficits
from xgravity.models.blocs import bloc_balance
from xgravity.models.feasibility import Network, groups_of
from xgravity.models.linked import conditions, economy, loading, starting
from xgravity.models.linked.equations import evaluate
from xgravity.models.linked.problems import Problems
from xgravity.models.linked.routes import log_weight, trade_by_pair
from xgravity.numerics.arrays import Floats, Integers, Mask
from xgravity.numerics.network import weak_blocs

ALL: Any = slice(None)


class System:
    """An economy and its latest state. Locations are numbered as ``members``, the present ones.

    The balance of each group's largest trader gives way to the group's numeraire, and that of a
    weak bloc's leader to the bloc's own.
    """

    def __init__(self, problems: Problems, problem: int, members: Integers) -> None:
        self.problems, self.problem, self.members = problems, problem, members
        self.theta = problems.theta[problems.rows.theta[problem]]
        self._tables, self.state = economy.allocate(problems)
        self._blocs: list[tuple[int, Integers, Mask]] = []
        loading.load_baseline(
            problems, problem, loading.economy_of(problems, problem, self._tables, 1.0)
        )
        self.economy = loading.economy_of(problems, problem, self._tables, np.nan)
        self.apply(1.0)

    def apply(self, fraction: float) -> None:
        """Load a fraction of the shock, unless it is loaded already."""
        if fraction != self.economy.parameters.fraction:
            self._load(fraction)

    def allow_for_collapse(self) -> None:
        """Load the whole shock, with unknowns that suit a location whose value added vanishes."""
        self.economy.sectors.floor[...] = 0.0
        self._load(1.0, may_collapse=True)

    def _load(self, fraction: float, may_collapse: bool = False) -> None:
        self.economy = e = loading.economy_of(self.problems, self.problem, self._tables, fraction)
        e.routes.is_shocked[...] = 1  # All weights change with their scale.
        loading.load_shock(self.problems, self.problem, e)
        if may_collapse:
            e.locations.fixed_budget[...] += e.locations.budget
        for s, log_scale in enumerate(self.state.weights.log_scale):
            largest = log_weight(e, 1.0, s, np.s_[: len(e.routes.is_home)], ALL).max(axis=0)
            log_scale[...] = np.where(np.isfinite(largest), largest, 0.0)
        starting.start(e, self.state)
        self.start = self.state.unknowns.rows.copy()
        self._find_groups()
        starting.close_idle_sectors(e, self.state)

    def _find_groups(self) -> None:
        weights, places, members = self.state.weights, self.economy.locations, self.members
        pairs = np.ix_(members, members)
        routes = (weights.border.max(axis=0) > 0)[pairs] | np.diag(
            weights.home_border.max(axis=0)[members] > 0
        )
        rule = deficits.Rule(places.level[members], places.ratio[members], places.excess[members])
        flows = self.economy.routes.shipped.sum(axis=0)[pairs]
        self.network = Network(routes, flows, places.Y[members], rule)
        self.groups = groups_of(routes, self.network.Y)
        for label, group in enumerate(self.groups):
            places.group[members[group]] = label
            if len(self.groups) > 1:
                places.level[members[group]] = deficits.cancelled(rule.level[group])

    def move_to(self, unknowns: Floats, world_moves: bool = True) -> None:
        """Evaluate the equations at these unknowns."""
        self.state.unknowns.rows[...] = unknowns
        evaluate(self.economy, self.state, world_moves)

    def choose_anchors(self) -> None:
        """Choose, by the trade of the latest state, the balances that give way."""
        trade, is_anchor = np.abs(self._trade()), self.economy.locations.is_anchor
        is_anchor[...], self._blocs = 0.0, []
        for group in self.groups:
            inside = self.members[group]
            within = trade[np.ix_(inside, inside)]
            is_anchor[inside[(within + within.T).sum(axis=1).argmax()]] = 1.0
            self._blocs += [(inside[i], inside, bloc) for i, bloc in weak_blocs(within).items()]

    def gaps(self) -> Floats:
        """Return one gap for each unknown at the latest state, zero in equilibrium."""
        gaps, new = self.state.gaps.rows.copy(), self.state.locations
        trade = self._trade() if self._blocs else np.empty(0)
        for leader, inside, bloc in self._blocs:
            inflows = (new.D + new.transfer)[inside]
            receipts, outlays = bloc_balance(trade[np.ix_(inside, inside)], inflows, bloc)
            gaps[-1, leader] = np.log(receipts) - np.log(outlays)
        np.copyto(
            gaps[-1], self.to_numeraire(new.V_hat), where=self.economy.locations.is_anchor > 0
        )
        return gaps

    def to_numeraire(self, V_hat: Floats) -> Floats:
        """Return, by location, the log change in wages that restores its group's value added."""
        V, change = self.economy.locations.V, np.zeros(len(V_hat))
        for group in self.groups:
            inside = self.members[group]
            change[inside] = np.log(V[inside].sum() / (V[inside] @ V_hat[inside]))
        return change

    def is_equilibrium(self, tol: float) -> bool:
        """Test the latest state by all the equations, with balances judged against trade."""
        limit = conditions.largest_allowed(self.theta, tol)
        if not conditions.largest_gap(self.economy, self.state) <= limit:
            return False
        self.choose_anchors()
        balances, is_anchor = np.abs(self.gaps()[-1]), self.economy.locations.is_anchor > 0
        return bool(np.all(balances <= np.where(is_anchor, limit, max(np.sqrt(tol), limit))))

    def _trade(self) -> Floats:
        trade_by_pair(self.economy, self.state, self.state.by_pair[0])
        return self.state.by_pair[0]
