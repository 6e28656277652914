"""Find the figures that a table or a plot is asked for by name."""

from collections.abc import Hashable, Sequence

import pandas as pd
import xarray as xr

from xgravity.analysis import checks, units
from xgravity.analysis.groups import Groups, by_group, membership
from xgravity.analysis.indicators import INDICATORS, indicators
from xgravity.analysis.summary import PRESENT, Column, changes_of, columns_of
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import labels_of, listing, show, suggestion
from xgravity.labelled.results import reading as results
from xgravity.schema.dims import LOCATION, PAIR, SECTOR
from xgravity.schema.variables import Unit, row_of

_WITH_MEMBERS_TRADE = ("exports", "imports", "domestic")


def figures_of(
    result: xr.Dataset, names: Sequence[str], groups: Groups | None, by: str
) -> xr.Dataset:
    """Compute the named figures, and the mask ``present`` of the rows that take part.

    A name is a column of the summary, a hat, an indicator, a level, or a variable of an answer.
    Hats become percent changes. The others have a long name and units.
    """
    for dim in result.xindexes.keys() & result.dims:
        labels_of(result, dim, "The result")
    if units.is_answer(result):
        return _of_answer(result, names, groups, by)
    wanted = [name for name in names if name in INDICATORS and by == "location"]
    levels = [name for name in names if name not in wanted and _is_level(result, name)]
    columns = {n: _column(result, n, by, groups) for n in names if n not in wanted + levels}

    parts = []
    if columns:
        parts.append(changes_of(result, columns, groups, by))
        if missing := [name for name in columns if name not in parts[0]]:
            raise InputError(
                f"The result lacks what {listing(missing)} is made from.", "Keep it selected."
            )
    if wanted:
        parts.append(_indicators(result, wanted, groups))
    if levels:
        parts.append(_levels(result, levels, groups, by))
    found = {name: part[name] for name in names for part in parts if name in part}
    return xr.Dataset({**found, PRESENT: parts[0][PRESENT].drop_attrs(deep=False)})


def _of_answer(
    answer: xr.Dataset, names: Sequence[str], groups: Groups | None, by: str
) -> xr.Dataset:
    if groups is not None or by != "location":
        option = Option("by" if groups is None else "groups")
        raise InputError(
            "These figures are worked out already.",
            Remedy("Give ", option, " to xg.indicators or xg.trade instead."),
        )
    for name in names:
        if name not in answer.data_vars:
            raise InputError(f"There is no variable {show(name)}.", suggestion(name, answer))
    answer = answer.drop_vars("status", errors="ignore")
    answer = results.with_dims(answer, LOCATION).reset_coords(drop=True).compute()
    has_value = answer.to_dataarray().notnull().any("variable")
    # A problem with no value at all has failed, and keeps its rows.
    within = [dim for dim in has_value.dims if dim in results.WITHIN]
    present = has_value | ~has_value.any(within)
    others = set(present.dims) - set(answer[list(names)].dims)
    return answer[list(names)].assign({PRESENT: present.any(others).drop_attrs(deep=False)})


def _indicators(result: xr.Dataset, names: list[str], groups: Groups | None) -> xr.Dataset:
    answer = indicators(result, groups)
    for name in names:
        if name not in answer:
            raise InputError(f"This result has no {name}, which needs {INDICATORS[name].needs}.")
    if groups is not None:
        locations = results.with_dims(result, LOCATION).get_index("location")
        named = pd.Index(list(membership(groups, locations)), dtype=object, tupleize_cols=False)
        answer = answer.isel(location=answer.get_index("location").get_indexer(named))
    # The baseline's balance tells an absent location from a failed problem.
    kept = [name for name in answer if name in (*names, "trade_balance")]
    return _of_answer(answer[kept], names, None, "location")


def _is_level(result: xr.Dataset, name: str) -> bool:
    row = row_of(name, results.model_of(result))
    if row is None or name not in result:
        return False
    return row.unit in (Unit.MONEY, Unit.EMISSIONS) and row.dims in (LOCATION, SECTOR + LOCATION)


def _levels(result: xr.Dataset, names: list[str], groups: Groups | None, by: str) -> xr.Dataset:
    result = checks.as_equilibrium(result, "table")
    checks.review_selection(result, dict(zip(names, names, strict=True)))
    model = results.model_of(result)
    for name in names:
        is_by_sector = model == "linked" and "sector" not in results.foreign_dims(name, model)
        if "sector" in result.coords and is_by_sector != (by == "sector"):
            raise _not_by(result, name, by, [])
    core = SECTOR + LOCATION if by == "sector" else LOCATION
    levels = results.with_dims(result[names], core).reset_coords(drop=True).compute()
    present = results.present_locations(result).compute()
    found = {name: units.with_units_of_answers(levels[name], model) for name in names}
    if groups is not None:
        if inside := [name for name in names if name in _WITH_MEMBERS_TRADE]:
            raise InputError(
                f"A sum of {listing(inside)} would count trade between members as foreign.",
                Remedy(
                    "For a group's trade, use xg.trade with ", Option("groups"), ".", action="trade"
                ),
            )
        members = membership(groups, levels.get_index("location"))
        found = {
            name: by_group(values.where(present, 0.0), members).assign_attrs(values.attrs)
            for name, values in found.items()
        }
        present = by_group(present.astype(float), members) > 0
    return xr.Dataset({**found, PRESENT: present})


def _column(result: xr.Dataset, name: str, by: str, groups: Groups | None) -> Column:
    """Find a column of the summary, or else make one of a hat."""
    known = columns_of(result, by)
    model = results.model_of(result)
    if by == "location" and "Welfare" in known:
        known = {"RealWage": Column("rw_hat", _weights("rw_hat", model))} | known
    for label, column in known.items():
        if name in (label, column.hat):
            return column
    is_by_sector = by == "sector" and "sector" in result.dims
    hats = [
        hat
        for hat in map(str, result)
        if hat.endswith("_hat")
        and "location" in result[hat].coords
        and not set(PAIR) & set(result[hat].dims)
        and (model == "gravity" or ("sector" in result[hat].dims) == is_by_sector)
    ]
    if name not in hats:
        others = [each for each in INDICATORS if by == "location" and each.title() not in known]
        raise _not_by(result, name, by, [*known, *others, *hats])
    if groups is not None and not _weights(name, model):
        indicator = name.removesuffix("_hat")
        choices = repr(indicator) if indicator in INDICATORS else f"from {listing(known, 8)}"
        raise InputError(f"Groups have no weights for {name}.", f"Choose {choices}.")
    return Column(name, _weights(name, model))


def _weights(hat: Hashable, model: str) -> tuple[str, ...]:
    return row.weights if (row := row_of(hat, model)) else ()


def _not_by(result: xr.Dataset, name: str, by: str, known: list[str]) -> InputError:
    """Say why a name cannot be a column: it is unknown, or it has other dims."""
    problem = f"There is no variable {show(name)} by {by}."
    remedies: list[str | Remedy] = []
    if name in result and set(PAIR) & set(result[name].dims):
        trade = Remedy("For trade between partners, use xg.trade.", action="trade")
        return InputError(f"{name} is by exporter and importer, and a table is by {by}.", trade)
    if name in result and not str(name).endswith("_hat"):
        dims = " and ".join(str(dim) for dim in result[name].dims if dim in results.WITHIN)
        problem = f"{name} is no change or amount by {by}: it is by {dims or 'problem'}."
    if known:
        remedies.append(suggestion(f"sector_{name}" if f"sector_{name}" in known else name, known))
    if results.is_linked(result) and by != "sector":
        remedies.append(Remedy("For one by sector, add ", Option("by", "sector"), "."))
    return InputError(problem, *remedies)
