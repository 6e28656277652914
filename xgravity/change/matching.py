"""Bring the scenarios of a call and its data together: the dims that they add, and their labels."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.change import review
from xgravity.change.policy import Policy, cite
from xgravity.change.rules import Term
from xgravity.change.selection import Labels
from xgravity.change.values import KEY_DIMS, Table, tables_in
from xgravity.errors import InputError, Remedy
from xgravity.inputs.arguments import share_labels
from xgravity.inputs.labels import plain, show, sizes_of
from xgravity.schema.dims import DESCRIPTION, LINKED_DIMS, problem_dims
from xgravity.schema.instruments import INSTRUMENTS

SCENARIOS = "the dict of changes"  # what messages call the owner of the dim


class Stated(NamedTuple):
    """The rules of each scenario. ``names`` is None for a single Change."""

    names: list[Hashable] | None
    terms: list[list[Term]]

    def refuse(self, instrument: str, problem: str, *remedies: str | Remedy) -> None:
        """Raise an error that quotes the first rule for an instrument, if there is one."""
        for scenario, terms in enumerate(self.terms):
            for term in terms:
                if term.rule.instrument == instrument:
                    cited = cite(*self, scenario, term)
                    raise InputError(Remedy("In ", cited, ": ", problem), *remedies)

    def instruments(self) -> set[str]:
        return {term.rule.instrument for terms in self.terms for term in terms}

    def require_model(self, model: str, data: Collection[str]) -> None:
        """Refuse the instruments that this model lacks, or whose ``data`` the baseline lacks."""
        for row in (INSTRUMENTS[name] for name in sorted(self.instruments())):
            if (
                model not in row.models and "linked" in row.models
            ):  # A baseline has its own refusals.
                self.refuse(
                    row.name,
                    "Plain flows select a model with no taxes or transfers.",
                    Remedy(
                        "Solve xg.baseline(flows, tariff=...) instead of the flows.",
                        action="taxes",
                    ),
                )
            if row.needs and row.needs not in data:
                self.refuse(
                    row.name,
                    f"The baseline has no {row.needs}.",
                    Remedy(f"Give them, as xg.baseline(..., {row.needs}=...).", action=row.needs),
                )


def match(
    stated: Stated,
    inputs: Mapping[str, xr.DataArray],
    labels: Mapping[str, pd.Index],
    core: tuple[str, ...],
) -> tuple[dict[str, xr.DataArray], Policy]:
    """Align the inputs, with an array for each dim that the rules add, and check the rules.

    ``labels`` are those on the ``core`` dims, which lie within one problem.
    """
    flows = inputs["flows"]
    indexes: dict[Hashable, pd.Index] = {"location": labels["location"]}
    for dim in ("sector", "year"):
        if dim in core:
            if labels[dim][0] is not None:
                indexes[dim] = labels[dim]
        elif owners := [array for array in inputs.values() if dim in array.dims]:
            if dim in owners[0].xindexes:
                indexes[dim] = plain(owners[0].get_index(dim))
        elif dim in flows.coords and not flows.coords.variables[dim].ndim:
            indexes[dim] = pd.Index(np.atleast_1d(flows.coords.variables[dim].to_numpy()))

    aligned = share_labels(_added_dims(stated, indexes, inputs), core)
    sizes = sizes_of(aligned.values())
    sizes = {dim: sizes[dim] for dim in problem_dims(sizes, core)}
    for array in aligned.values():
        new = [name for name in array.dims if name in sizes and name not in indexes]
        # Years and sectors are never selected by position.
        new = [name for name in new if name in array.xindexes or name not in KEY_DIMS]
        indexes |= {name: plain(array.get_index(name)) for name in new}

    names, terms = stated
    if names is not None and (order := indexes["scenario"].tolist()) != names:
        by_name = dict(zip(names, terms, strict=True))
        names, terms = order, [by_name[name] for name in order]
    n_sectors = len(labels["sector"]) if "sector" in core else 0
    policy = Policy(names, terms, Labels(indexes), sizes, n_sectors)
    review.check(policy)
    return aligned, policy


def _added_dims(
    stated: Stated, known: Mapping[Hashable, pd.Index], inputs: Mapping[str, xr.DataArray]
) -> dict[str, xr.DataArray]:
    """Return the inputs, and an array of zeros along each dim that scenarios or values add."""
    arrays = dict(inputs)
    if stated.names is not None:
        names = pd.Index(stated.names, tupleize_cols=False).to_numpy()
        arrays[SCENARIOS] = xr.DataArray(np.zeros(len(names)), {"scenario": names}, "scenario")
    seen = set()
    for scenario, terms in enumerate(stated.terms):
        for term in terms:
            for table in () if isinstance(term.rule.value, float) else tables_in(term.rule.value):
                dims = [d for d in table.dims if _is_open(d, known)]
                sizes = dict(zip(table.dims, table.data.shape, strict=True))
                labels = {dim: table.labels[dim] for dim in dims if dim in table.labels}
                key = repr([(d, sizes[d], d in labels and labels[d].tolist()) for d in dims])
                if (key, str(table.chunks)) in seen or not (dims or table.chunks is not None):
                    continue
                seen.add((key, str(table.chunks)))
                cited = cite(*stated, scenario, term)
                owner = str(cited)
                _require_new(cited, table, dims, known, stated.names is not None)
                zeros = xr.DataArray(np.broadcast_to(0.0, [sizes[d] for d in dims]), labels, dims)
                if table.chunks is not None:
                    zeros = zeros.chunk({dim: table.chunks[dim] for dim in dims})
                while owner in arrays:  # a dict may hold several arrays
                    owner += " again"
                arrays[owner] = zeros
    return arrays


def _is_open(dim: Hashable, known: Mapping[Hashable, pd.Index]) -> bool:
    """Tell whether a value's dim is one of the problems, whose labels it must then share."""
    return dim not in KEY_DIMS or (dim == "year" and dim not in known)


def _require_new(
    owner: Remedy,
    table: Table,
    dims: Sequence[Hashable],
    known: Mapping[Hashable, pd.Index],
    has_scenarios: bool,
) -> None:
    """Refuse a dim that is one of the data's own under another name, or that they have lost."""
    for dim in dims:
        if dim == "year" and table.origin:
            raise InputError(
                f"In {owner}: Its values were recovered for each year of a panel, but the data do "
                "not say which year they are of.",
                Remedy("Select it with .sel(year=...), without drop=True.", action="python"),
            )
        if dim in (*LINKED_DIMS, "use", DESCRIPTION):
            problem = Remedy("In ", owner, f": The dim {dim!r} has the name of a result.")
            raise InputError(problem, "Rename it.")
        if dim == "scenario" and has_scenarios:
            raise InputError(
                Remedy(
                    "In ", owner, ": The value has a dim 'scenario', which the scenarios make too."
                ),
                "Rename it, or give each scenario its own value.",
            )
        own = table.labels.get(dim)
        if own is None or own.dtype.kind == "f" or dim in ("draw", "scenario", "year"):
            continue
        for kind, labels in known.items():
            if 2 * own.astype(str).isin(labels.astype(str)).sum() > len(own):
                meant = "'exporter' or 'importer'" if kind == "location" else repr(kind)
                raise InputError(
                    Remedy(
                        "In ",
                        owner,
                        f": The value's dim {show(dim)} holds the data's {kind}s, but would make a "
                        f"separate problem of each, with one value for all {kind}s.",
                    ),
                    f"If they are {kind}s, call the dim {meant}, or give the values by label. If "
                    "not, give it other labels.",
                )
