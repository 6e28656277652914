"""Refuse a result that selections, sums or joins have made into something else."""

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.labels import listing, show
from xgravity.inputs.notices import warn
from xgravity.labelled.results import reading as results
from xgravity.schema.dims import PAIR
from xgravity.schema.variables import row_of

_ROUNDING = 1e-6
_OF_ALL_PARTNERS = ("exports_hat", "imports_hat", "trade_hat", "domestic_hat", "exports", "imports")


def as_equilibrium(result: Any, function: str) -> xr.Dataset:
    """Check that each variable still has its own dims and meaning, as ``function`` needs."""
    result = results.without_quotient(results.as_dataset(result, function))
    if "statistic" in result.coords:
        raise InputError(
            "The bounds of a sum or a ratio are not the sum or the ratio of bounds.",
            Remedy(
                f"{function.capitalize()} first and take the interval second: "
                f"xg.interval(xg.{function}(result)).",
                action="python",
            ),
        )
    model = results.model_of(result)
    for name, values in result.data_vars.items():
        if (row := row_of(name, model)) is None:
            continue
        if odd := [d for d in values.dims if d in results.core_dims(result) and d not in row.dims]:
            raise InputError(
                f"{name} varies by {listing(odd)} here, which it does in no result. Arithmetic on "
                "a whole result does that, as .where and joining results of both models do.",
                Remedy(
                    f"Call xg.{function} on each result as it was solved, and mask or join its "
                    "answers afterwards.",
                    action="python",
                ),
            )
    return result


def vouched(answer: xr.Dataset, result: xr.Dataset, may_sum_sectors: bool = False) -> xr.Dataset:
    """Refuse an answer from summed sectors or joined models; for a lazy one, when it is computed.

    What depends on the baseline alone does not wait for the check, which needs the solution.
    """
    checks: dict[results.Message, xr.DataArray] = {_about_join: is_of_flows(result)}
    if not may_sum_sectors:
        checks[_about_sums] = has_summed_sectors(result)
    problems = {dim for faults in checks.values() for dim in faults.dims} - set(results.WITHIN)
    solved = [name for name, values in answer.data_vars.items() if problems <= set(values.dims)]
    guarded = results.refusing(answer[solved], checks)
    return answer.assign({name: guarded.variables[name] for name in solved})


def has_summed_sectors(result: xr.Dataset) -> xr.DataArray:
    """Find where sales are not price times quantity. A sum of n sectors has n times too little."""
    if not {"sector_Q_hat", "p_hat", "sector_Y_hat"} <= set(result.data_vars):
        return xr.DataArray(False)
    return result.sector_Q_hat * result.p_hat > 1.5 * result.sector_Y_hat


def is_of_flows(result: xr.Dataset) -> xr.DataArray:
    """Find the problems that were solved on flows, and then joined with those of a baseline."""
    if not {"spending", "E", "Y_hat"} <= set(result.data_vars):
        return xr.DataArray(False)
    return result.spending.isnull() & result.E.notnull() & result.Y_hat.notnull()


def _about_sums(faults: xr.DataArray) -> InputError:
    return InputError(
        "This result has been summed over sectors, which adds up their prices and rates too.",
        Remedy("Keep the sectors, and sum the answer instead.", action="python"),
    )


def _about_join(faults: xr.DataArray) -> InputError:
    return InputError(
        "This joins results of flows with results of a baseline, whose variables differ.",
        Remedy("Take them one at a time, and join the answers instead.", action="python"),
    )


def without_summed_sectors(result: xr.Dataset) -> xr.Dataset:
    return results.refusing(result, {_about_sums: has_summed_sectors(result)})


def review_selection(result: xr.Dataset, shown: Mapping[str, str]) -> None:
    """Object to totals that would pass for those of selected partners or sectors.

    ``shown`` maps the names that the user knows to the variables behind them.
    """
    trade = [name for name, variable in shown.items() if variable in _OF_ALL_PARTNERS]
    if trade and not results.is_conditional(result):  # whose totals are summed from the flows
        require_all_partners(result, trade)
    totals = [name for name, variable in shown.items() if _is_total(variable)]
    if totals and lacks_sectors(result):
        selected = listing(labels_on(result, "sector"))
        warn(
            f"Only {f'the sector(s) {selected}' if selected else 'some sectors'} are selected, but "
            f"{listing(totals)} will cover all sectors.",
            Remedy(
                "For their own changes, add ",
                Option("by", "sector"),
                ' to a table, or plot a variable by sector, such as "sector_Q_hat".',
            ),
        )


def _is_total(variable: str) -> bool:
    return (row := row_of(variable)) is not None and row.is_total


def require_all_partners(result: xr.Dataset, names: list[str]) -> None:
    if side := selected_side(result):
        labels = labels_on(result, side)
        raise InputError(
            f"The result is selected on {show(side)}, but {listing(names)} would cover trade with "
            "all partners.",
            Remedy(
                "For trade with some of them, use xg.trade(result, ",
                Option(f"{side}s", labels[0] if labels else ...),
                "). For their own totals, select on 'location'.",
                action="trade",
            ),
        )


def selected_side(result: xr.Dataset) -> str | None:
    """Name a side of the flows that is selected, unless all dims of places are selected alike."""
    if "location" not in result.coords or not any(dim in result.coords for dim in PAIR):
        return None
    sides = {dim: set(labels_on(result, dim)) for dim in PAIR}
    if sides["exporter"] == sides["importer"] >= set(labels_on(result, "location")):
        return None
    return min(PAIR, key=lambda dim: len(sides[dim]))


def labels_on(result: xr.Dataset, dim: Hashable) -> list[Hashable]:
    """List the labels that are left on a dim, be it a single selected one or none."""
    return result[dim].to_numpy().ravel().tolist() if dim in result.coords else []


def lacks_sectors(result: xr.Dataset) -> bool:
    """Tell whether a selection has left only some of a baseline's sectors."""
    faults = missing_sectors(result)
    if faults.chunks and results.COMPARED in result.attrs:  # It would take a second solve to tell.
        return "sector" in result.coords and "sector" not in result.dims
    return bool(faults.any())


def missing_sectors(result: xr.Dataset) -> xr.DataArray:
    """Find the locations whose sales the sectors that are left do not add up to."""
    if not results.is_linked(result):
        return xr.DataArray(False)
    if "Y" not in result or "sector_Y" not in result:
        return xr.DataArray("sector" in result.coords and "sector" not in result.dims)
    selected = (
        result.sector_Y.sum("sector", min_count=1) if "sector" in result.dims else result.sector_Y
    )
    return selected < (1 - _ROUNDING) * result.Y
