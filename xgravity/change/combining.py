"""The Change: a frozen list of rules, and the ways to combine two."""

from typing import Any, NoReturn

import pandas as pd
import xarray as xr

from xgravity.change import words
from xgravity.change.preview import changed_cells
from xgravity.change.rules import Rule, Step, Term, terms_of
from xgravity.change.selection import KEYWORD_DIMS, as_selection
from xgravity.change.values import tables_in
from xgravity.errors import InputError, Option, Quote, Remedy


class Change:
    """A policy, stated as rules. The functions of `xgravity.change` make them.

    A Change holds no data, so it is right on any baseline. It never alters: combining makes a
    new one. ``a + b`` is both changes, in no order. ``Change()`` is no change.

    Examples
    --------
    >>> from xgravity import change
    >>> wall = change.tariff(importers="Avaria", add="10%").exempt(exporters="Brelund")
    >>> print(wall + change.tariff(exporters="Avaria", importers="Corvia", add="25%"))
    1. Add 10 points to tariffs into Avaria; except from Brelund.
    2. Add 25 points to tariffs from Avaria into Corvia.
    """

    _steps: tuple[Step, ...] = ()
    __array_ufunc__ = None  # an array must not add a Change to each of its cells

    def __add__(self, other: "Change") -> "Change":
        return self._combined("+", other)

    def __radd__(self, other: Any) -> "Change":
        is_start_of_sum = isinstance(other, int) and other == 0
        return self if is_start_of_sum else self._combined("+", other)

    def override(self, other: "Change") -> "Change":
        """Let ``other`` replace these rules for the same instrument, wherever it applies.

        Examples
        --------
        >>> from xgravity import change
        >>> general = change.tariff(importers="Avaria", add=0.1)
        >>> print(general.override(change.tariff(importers="Avaria", sectors="Metals", add=0.5)))
        1. Add 10 points to tariffs into Avaria.
        2. In place of rule 1, add 50 points to tariffs into Avaria, in Metals.
        """
        combined = self._combined("override", other)
        own, theirs = ({term.rule.instrument for term in one._terms} for one in (self, other))
        if own and theirs and not own & theirs:
            raise InputError(
                Remedy(
                    words.cited(other._terms[0].rule),
                    " overrides nothing: the change before it has only ",
                    f"{' and '.join(sorted(own))}.",
                ),
                Remedy("To have both, add them with +.", action="sum"),
            )
        return combined

    def then(self, other: "Change") -> "Change":
        """Let ``other`` act on what these rules leave.

        Examples
        --------
        >>> from xgravity import change
        >>> print(change.tariff(add=-0.05).then(change.tariff(at_least=0)))
        1. Add -5 points to tariffs everywhere.
        2. After rule 1, raise tariffs everywhere to at least 0%.
        """
        return self._combined("then", other)

    def exempt(self, **selection: Any) -> "Change":
        """Leave out the cells that meet all these keywords, which are those of the rules.

        A group on one side is just its members here.

        Examples
        --------
        >>> from xgravity import change
        >>> print(change.embargo(exporters="Avaria").exempt(sectors="Farming"))
        1. Stop trade from Avaria; except in Farming.
        """
        return self._filtered("exempt", selection)

    def only(self, **selection: Any) -> "Change":
        """Keep only the cells that meet all these keywords, as in `exempt`.

        Examples
        --------
        >>> from xgravity import change
        >>> print(change.trade_cost(times=1.1).only(exporters="Avaria", both_ways=True))
        1. Multiply trade costs everywhere by 1.1; only from Avaria and back.
        """
        return self._filtered("only", selection)

    def preview(self, data: xr.DataArray | xr.Dataset) -> pd.DataFrame:
        """List what these rules would change in flows or a baseline, without solving.

        Returns
        -------
        DataFrame
            A row for each changed cell: its labels, ``instrument``, ``before``, ``after``, and the
            numbers of the ``rules`` that made it. An embargo takes log trade from 0 to ``-inf``.
            A coalition's members, and the cells of a ``border`` or ``rebate``, go from 0 to 1.

        Examples
        --------
        >>> import xgravity as xg
        >>> flows = xg.tutorial.synthetic_flows().sel(year=2020)
        >>> xg.change.trade_cost(among=["Avaria", "Brelund"], times=0.9).preview(flows)
          exporter importer  instrument  before  after rules
        0   Avaria  Brelund  trade_cost     1.0    0.9     1
        1  Brelund   Avaria  trade_cost     1.0    0.9     1
        """
        return changed_cells(self._terms, data)

    def __str__(self) -> str:
        return words.describe(self._terms)

    def __repr__(self) -> str:
        return f"<xgravity.Change>\n{self}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Change) and self._steps == other._steps

    def __hash__(self) -> int:
        return hash(self._steps)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("A Change is frozen. Combine it with another to get a new one.")

    @property
    def _terms(self) -> list[Term]:
        return terms_of(self._steps)

    def _combined(self, operation: str, other: Any) -> "Change":
        if not isinstance(other, Change):
            raise InputError(
                f"A Change combines only with another, not with a {type(other).__name__}.",
                Remedy(
                    "Make it the value of a rule, as in change.tariff(add=...).", action="python"
                ),
            )
        if not self._steps or not other._steps:
            return self if self._steps else other
        is_sum = all(step.operation == "+" for step in other._steps)
        if is_sum and operation == "+":
            return from_steps(self._steps + other._steps)
        item = other._steps[0].item if len(other._steps) == 1 else other._steps
        return from_steps((*self._steps, Step(operation, item)))

    def _filtered(self, operation: str, keywords: dict[str, Any]) -> "Change":
        try:
            selection = as_selection(keywords, has_blocs=False)
            if not (needed := selection.keywords.keys() & KEYWORD_DIMS.keys()):
                remedy = Remedy("Give a keyword, such as ", Option("sectors"), ".")
                raise InputError("It names no cells.", remedy)
            for term in self._terms:
                _require_dims(term.rule, needed)
        except InputError as error:
            quoted = Quote(words.call(f".{operation}", keywords), f'"{operation}"')
            raise InputError(Remedy("In ", quoted, ": ", error.problem), *error.remedies) from None
        return from_steps((*self._steps, Step(operation, selection))) if self._steps else self


def from_steps(steps: tuple[Step, ...]) -> Change:
    change = Change()
    vars(change)["_steps"] = steps
    return change


def steps_of(change: Change) -> tuple[Step, ...]:
    return change._steps


def terms_in(change: Change) -> list[Term]:
    return change._terms


def sweeps(change: Change, dim: str) -> bool:
    """Tell whether the value of some rule varies along a dim."""
    return any(dim in one.dims for term in change._terms for one in tables_in(term.rule.value))


def _require_dims(rule: Rule, keywords: set[str]) -> None:
    for keyword in sorted(keywords):
        if KEYWORD_DIMS[keyword] not in (*rule.row.dims, "year"):
            raise InputError(
                Remedy(words.cited(rule), f" has no {keyword}."),
                "Narrow the other rules first, and add this one afterwards.",
            )
