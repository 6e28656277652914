"""The form of a baseline: its variables, and the labels that they must share."""

import math
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs.arguments import locations_of, require_dims
from xgravity.inputs.chunking import GO_LAZY, is_lazy, require_room
from xgravity.inputs.labels import (
    difference,
    has_selected_sector,
    is_same_order,
    labels_of,
    listing,
    widened,
)
from xgravity.inputs.notices import warn
from xgravity.schema.dims import FINAL, LINKED_DIMS, LOCATION, PAIR, SECTOR, USE, problem_dims
from xgravity.schema.parameters import ASSUMPTIONS
from xgravity.schema.variables import variable_attrs, version_attrs

DIMS = {
    "X": SECTOR + PAIR,
    "tariff": SECTOR + PAIR,
    "export_tax": SECTOR + PAIR,
    "inputs": (*LOCATION, "input", *SECTOR),
    "final": LOCATION + SECTOR,
    "uses": SECTOR + PAIR + USE,
    "emissions": LOCATION + SECTOR,
}
RATES = ("tariff", "export_tax")
ASSUMED = "assumed"  # the attribute that lists the parameters which are not at their default


def core_dims(variables: Collection[Hashable]) -> tuple[str, ...]:
    """Name the dims within one problem of a baseline with these variables."""
    return LINKED_DIMS + USE if "uses" in variables else LINKED_DIMS


def assumptions(baseline: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the parameters that `assume` has put on a baseline or passed on to a result."""
    return {
        name: baseline[name].reset_coords(drop=True)
        for name in ASSUMPTIONS
        if name in baseline.variables
    }


def assumed_attrs(named: Collection[str]) -> dict[str, str]:
    """Note which of these `features` are parameters, so that the loss of one can be noticed."""
    assumed = [name for name in named if name in ASSUMPTIONS]
    return {ASSUMED: " ".join(assumed)} if assumed else {}


def noted_assumptions(data: xr.Dataset) -> list[str]:
    """Read back the names that `assumed_attrs` has put on a baseline or a result."""
    return list(data.attrs.get(ASSUMED, "").split())


def lost_assumptions(data: xr.Dataset) -> list[str]:
    """Name the parameters that a baseline or a result had, and a selection has dropped."""
    return [name for name in noted_assumptions(data) if name not in data.variables]


def features(baseline: xr.Dataset) -> list[str]:
    """Name what takes a baseline beyond tariffs and constant shares. Lazy values may do so."""
    assumed = [
        name
        for name, values in assumptions(baseline).items()
        if values.chunks is not None or (values.to_numpy() != ASSUMPTIONS[name].default).any()
    ]
    return [name for name in ("export_tax", "uses") if name in baseline] + assumed


def refuse_features(data: xr.DataArray | xr.Dataset, function: str) -> None:
    """Refuse a baseline whose equations a function does not have."""
    if isinstance(data, xr.Dataset) and (named := features(data)):
        raise InputError(
            f"{function} does not cover a baseline with {listing(named)}.",
            "Solve the changes that interest you as scenarios, or use a baseline without that.",
        )


def parts(baseline: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the arrays of a Dataset that `baseline` made, under the names of its arguments."""
    names = set(map(str, baseline.data_vars))
    if names & {"W_hat", "X_prime", "status"}:
        raise InputError(
            "This Dataset is a result, not a baseline.",
            Remedy(
                "To go on from a new equilibrium, make it with xg.rebase instead of xg.solve.",
                action="python",
            ),
        )
    if not {"X", "tariff"} <= names or ("inputs" in names) != ("final" in names):
        raise InputError(
            "flows must be a DataArray, or a Dataset from xg.baseline with X and tariff, and with "
            f"both or neither of inputs and final. This Dataset has {listing(baseline)}.",
            Remedy(
                "Pick the flows from it, or pass its variables to xg.baseline.", action="python"
            ),
        )
    if names >= {"uses", "inputs"}:
        raise InputError(
            "The baseline has both uses and inputs, but uses take the place of inputs and final.",
            Remedy("Make it with xg.baseline, from one or the other.", action="python"),
        )
    return {"flows" if name == "X" else name: baseline[name] for name in DIMS if name in names}


def whole_parts(baseline: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the `parts` of a whole economy, since a selection can be an equilibrium too."""
    data, now = parts(baseline), baseline.sizes.get("sector", 1)
    if now < (before := max(baseline.attrs.get("n_sectors", 0), baseline.sizes.get("input", 0))):
        raise InputError(
            f"The baseline has {now:,} of its {before:,} sectors left, which would pass for the "
            "whole economy.",
            "Keep them all and select from the result.",
            Remedy(
                "Or merge some with xg.aggregate. If you mean that economy, make it with "
                "xg.baseline(selection.X, tariff=selection.tariff).",
                action="python",
            ),
        )
    if lost := lost_assumptions(baseline):
        raise InputError(
            f"The baseline has lost {listing(lost)}, and would be solved with the default.",
            Remedy(
                "Select from it without drop=True, or give the value again with xg.assume.",
                action="python",
            ),
        )
    if (now := baseline.sizes.get("exporter", 1)) < (
        before := baseline.attrs.get("n_locations", 0)
    ):
        warn(
            f"The baseline has {now:,} of its {before:,} locations left. What they bought from the "
            "others now counts as their own value added, so this is another economy.",
            "Keep them all and select from the result.",
            Remedy(
                "Or merge the others with xg.aggregate. If they had no flows, or you mean this "
                "economy, confirm with .drop_attrs().",
                action="python",
            ),
        )
    if ignored := [name for name in baseline.data_vars if name not in DIMS | ASSUMPTIONS]:
        warn(
            f"The baseline's variable(s) {listing(ignored)} will be ignored.",
            Remedy(
                "Give data to xg.baseline, and shocks to xg.solve. To keep notes beside a "
                "baseline, make them coordinates with .set_coords().",
                action="python",
            ),
        )
    warn_if_inputs_are_lost(data)
    return data


def warn_if_inputs_are_lost(data: Mapping[str, xr.DataArray]) -> None:
    """Warn of flows and tariffs that were taken from a result, and so carry its ``psi``."""
    psi = (data[name].coords.get("psi") for name in ("flows", "tariff"))
    # A result with a positive psi had no inputs.
    if not data.keys() & {"inputs", "uses"} and all(
        each is not None and not each.any() for each in psi
    ):
        warn(
            "These flows and tariffs come from a result. If its baseline had inputs, they are "
            "left out now, which changes every answer.",
            Remedy(
                "Solve on that baseline, or run an archive again with xg.open_study. If no inputs "
                "are meant, confirm with .drop_vars('psi').",
                action="open_study",
            ),
        )


def aligned(data: Mapping[str, xr.DataArray]) -> tuple[dict[str, xr.DataArray], pd.Index, pd.Index]:
    """Return the arrays in the order of the flows' labels, the locations, and the sectors.

    Flows with no such dim have one sector, whose label is None unless it was selected.
    """
    flows = data["flows"]
    locations = locations_of(flows)
    if "sector" in flows.dims:
        sectors = labels_of(flows, "sector", "flows").rename(None)
        if sectors.empty:
            raise InputError("flows has no sectors. Check the selection that made it.")
    else:
        sectors = pd.Index([flows.sector.item() if "sector" in flows.coords else None])
    known = dict.fromkeys(LOCATION + PAIR, locations)
    if "sector" in flows.dims:
        known |= dict.fromkeys(("input", "sector"), sectors)
    if "uses" in data:
        known["use"] = users(flows, sectors)

    arrays = {}
    for name, array in data.items():
        dims = [dim for dim in DIMS.get(name, DIMS["X"]) if dim in known]
        if foreign := [dim for dim in array.dims if dim in LINKED_DIMS and dim not in dims]:
            raise InputError(
                f"{name} cannot vary by {listing(foreign)} beside flows over {flows.dims}. Give "
                "both the same sectors, on a dim named 'sector'."
            )
        if name in RATES:
            arrays[name] = _rates(name, array, {dim: known[dim] for dim in dims})
        else:
            require_dims(array, name, tuple(dims), "Rename its dims with .rename().")
            arrays[name] = _in_order(name, array, {dim: known[dim] for dim in dims})
    return arrays, locations, sectors


def users(flows: xr.DataArray, sectors: pd.Index) -> pd.Index:
    """List the labels of ``use``: the sectors, and then final use."""
    if "sector" not in flows.dims:
        raise InputError("uses needs flows with a dim 'sector', even if it has only one label.")
    if FINAL in sectors:
        raise InputError(
            f"A sector is called {FINAL!r}, which in uses means final use.", "Rename that sector."
        )
    return pd.Index([*sectors, FINAL], dtype=object)


def assemble(variables: Mapping[str, xr.Variable], coords: Mapping[Hashable, Any]) -> xr.Dataset:
    """Make a baseline, with those of the coordinates that it has a use for."""
    arrays = {}
    for name, values in variables.items():
        core = (dim for dim in DIMS[name] if dim in values.dims)
        dims = (*problem_dims(values.dims, core_dims(variables)), *core)
        arrays[name] = xr.Variable(dims, values.transpose(*dims).data, variable_attrs(name))
    used = {dim for values in arrays.values() for dim in values.dims}
    labels = {name: getattr(coord, "variable", coord) for name, coord in coords.items()}
    if "input" in used:
        labels["input"] = xr.Variable("input", labels["sector"].to_numpy())
    labels = {name: coord for name, coord in labels.items() if used.issuperset(coord.dims)}
    attrs = {"model": "linked", "n_sectors": arrays["X"].sizes.get("sector", 1)}
    if "uses" in arrays:  # Unlike inputs, any selection of locations still adds up.
        attrs["n_locations"] = arrays["X"].sizes["exporter"]
    return stamped(xr.Dataset(arrays, labels, attrs))


def stamped(baseline: xr.Dataset) -> xr.Dataset:
    """Give a new baseline the oldest format that can hold it, and note what it assumes."""
    named, own = features(baseline), baseline.copy()
    own.attrs.pop(ASSUMED, None)
    return own.assign_attrs(assumed_attrs(named) | version_attrs("linked", bool(named)))


def _in_order(name: str, array: xr.DataArray, known: Mapping[str, pd.Index]) -> xr.DataArray:
    for dim, wanted in known.items():
        if not is_same_order(own := labels_of(array, dim, name), wanted):
            if odd := difference(wanted, "flows", own, name):
                kind = "locations" if dim in LOCATION + PAIR else "sectors"
                kind += f", and {FINAL!r}," if dim in USE else ""
                raise InputError(
                    f"{name} must have the {kind} of flows on {dim!r}, but {odd}. Give them one "
                    "spelling, and fill in zeros for those that are left out."
                )
            array = array.isel({dim: own.get_indexer(wanted)})
    return array


def _warn_of_unnamed_locations(
    name: str, rates: xr.DataArray, known: Mapping[str, pd.Index]
) -> None:
    """Warn of a table that lacks locations. One location's own rates are not meant to be whole."""
    sides = [dim for dim in PAIR if rates.sizes.get(dim, 0) > 1]
    lacking = (known[dim][~known[dim].isin(rates.get_index(dim))] for dim in sides)
    if unnamed := dict.fromkeys(label for labels in lacking for label in labels):
        warn(
            f"{name} lacks {len(unnamed):,} location(s), whose rates count as zero: "
            f"{listing(unnamed)}.",
            "Add their rates, with zeros where there are none.",
            Remedy("xg.read_pairs(..., like=flows, fill=0) adds the zeros.", action="python"),
        )


def _rates(name: str, rates: xr.DataArray, known: Mapping[str, pd.Index]) -> xr.DataArray:
    """Spread rates over all routes. Those that do not name both sides are on trade abroad."""
    if "sector" in known and has_selected_sector(rates):
        rates = rates.expand_dims("sector")  # a selected sector is still that sector alone
    named = {dim: labels for dim, labels in known.items() if dim in rates.dims}
    if not is_lazy(rates):
        sizes = {str(dim): size for dim, size in rates.sizes.items()}
        sizes |= {dim: len(known[dim]) for dim in (*named, *PAIR)}
        is_whole = sizes == dict(rates.sizes) and rates.dtype == float
        require_room(0 if is_whole else 8 * math.prod(sizes.values()), "The rates", GO_LAZY)
    given, rates = rates, widened(rates, named, name, 0.0)
    if rates is not given:
        _warn_of_unnamed_locations(name, given, named)
    if not named.keys() >= set(PAIR):
        pairs = dict.fromkeys(PAIR, known["exporter"].to_numpy())
        abroad = xr.DataArray(~np.eye(len(known["exporter"]), dtype=bool), pairs, PAIR)
        rates = rates.drop_vars([dim for dim in PAIR if dim not in named], errors="ignore")
        rates = rates.where(abroad, 0.0)
    return rates
