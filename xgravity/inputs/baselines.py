"""The form of a baseline: its variables, and the labels that they must share."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xgravity.errors import InputError, Remedy
from xgravity.inputs.arguments import locations_of, require_dims
from xgravity.inputs.labels import difference, has_selected_sector, labels_of, listing, widened
from xgravity.inputs.notices import warn
from xgravity.schema.dims import LINKED_DIMS, LOCATION, PAIR, SECTOR, problem_dims
from xgravity.schema.variables import variable_attrs, version_attrs

DIMS = {
    "X": SECTOR + PAIR,
    "tariff": SECTOR + PAIR,
    "inputs": (*LOCATION, "input", *SECTOR),
    "final": LOCATION + SECTOR,
}


def parts(baseline: xr.Dataset) -> dict[str, xr.DataArray]:
    """The arrays of a Dataset that `baseline` made, under the names of its arguments."""
    names = set(map(str, baseline.data_vars))
    if names & {"W_hat", "X_prime", "status"}:
        raise InputError(
            "This Dataset is a result, not a baseline. To go on from a new equilibrium, make it "
            "with xg.rebase instead of xg.solve."
        )
    if not {"X", "tariff"} <= names or ("inputs" in names) != ("final" in names):
        raise InputError(
            "flows must be a DataArray, or a Dataset from xg.baseline with X and tariff, and with "
            f"both or neither of inputs and final. This Dataset has {listing(baseline)}. Pick the "
            "flows from it, or pass its variables to xg.baseline."
        )
    return {"flows" if name == "X" else name: baseline[name] for name in DIMS if name in names}


def whole_parts(baseline: xr.Dataset) -> dict[str, xr.DataArray]:
    """As `parts`, for what needs the whole economy. A selection can be an equilibrium too."""
    data, now = parts(baseline), baseline.sizes.get("sector", 1)
    if now < (before := max(baseline.attrs.get("n_sectors", 0), baseline.sizes.get("input", 0))):
        raise InputError(
            f"The baseline has {now:,} of its {before:,} sectors left, which would pass for the "
            "whole economy. Keep them all and select from the result, or merge some with "
            "xg.aggregate. If you mean that economy, make it with xg.baseline(selection.X, "
            "tariff=selection.tariff)."
        )
    if ignored := [name for name in baseline.data_vars if name not in DIMS]:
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
    psi = [data[name].coords.get("psi") for name in ("flows", "tariff")]
    # A result with a positive psi had no inputs.
    if "inputs" not in data and all(each is not None and not each.any() for each in psi):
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
    """The arrays in the order of the flows' labels, the locations, and the sectors.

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

    arrays = {}
    for name, array in data.items():
        dims = [dim for dim in DIMS.get(name, DIMS["X"]) if dim in known]
        if foreign := [dim for dim in array.dims if dim in LINKED_DIMS and dim not in dims]:
            raise InputError(
                f"{name} cannot vary by {listing(foreign)} beside flows over {flows.dims}. Give "
                "both the same sectors, on a dim named 'sector'."
            )
        if name == "tariff":
            arrays[name] = _tariff(array, {dim: known[dim] for dim in dims})
        else:
            require_dims(array, name, tuple(dims), "Rename its dims with .rename().")
            arrays[name] = _in_order(name, array, {dim: known[dim] for dim in dims})
    return arrays, locations, sectors


def assemble(variables: Mapping[str, xr.Variable], coords: Mapping[Hashable, Any]) -> xr.Dataset:
    """A baseline, with those of the coordinates that it has a use for."""
    arrays = {}
    for name, values in variables.items():
        core = (dim for dim in DIMS[name] if dim in values.dims)
        dims = (*problem_dims(values.dims, LINKED_DIMS), *core)
        arrays[name] = xr.Variable(dims, values.transpose(*dims).data, variable_attrs(name))
    used = {dim for values in arrays.values() for dim in values.dims}
    labels = {name: getattr(coord, "variable", coord) for name, coord in coords.items()}
    if "input" in used:
        labels["input"] = xr.Variable("input", labels["sector"].to_numpy())
    labels = {name: coord for name, coord in labels.items() if used.issuperset(coord.dims)}
    attrs = {"model": "linked", "n_sectors": arrays["X"].sizes.get("sector", 1)}
    return xr.Dataset(arrays, labels, attrs | version_attrs("linked"))


def _in_order(name: str, array: xr.DataArray, known: Mapping[str, pd.Index]) -> xr.DataArray:
    for dim, wanted in known.items():
        if not (own := labels_of(array, dim, name)).equals(wanted):
            if odd := difference(wanted, "flows", own, name):
                kind = "locations" if dim in LOCATION + PAIR else "sectors"
                raise InputError(
                    f"{name} must have the {kind} of flows on {dim!r}, but {odd}. Give them one "
                    "spelling, and fill in zeros for those that are left out."
                )
            array = array.isel({dim: own.get_indexer(wanted)})
    return array


def _warn_of_unnamed_locations(rates: xr.DataArray, known: Mapping[str, pd.Index]) -> None:
    """Warn of a table that lacks locations. One location's own rates are not meant to be whole."""
    sides = [dim for dim in PAIR if rates.sizes.get(dim, 0) > 1]
    lacking = (known[dim][~known[dim].isin(rates.get_index(dim))] for dim in sides)
    if unnamed := dict.fromkeys(label for labels in lacking for label in labels):
        warn(
            f"tariff lacks {len(unnamed):,} location(s), whose rates count as zero: "
            f"{listing(unnamed)}.",
            "Add their rates, with zeros where there are none.",
            Remedy("xg.read_pairs(..., like=flows, fill=0) adds the zeros.", action="python"),
        )


def _tariff(rates: xr.DataArray, known: Mapping[str, pd.Index]) -> xr.DataArray:
    """Rates on every route. Those that do not name both sides are on international trade."""
    if "sector" in known and has_selected_sector(rates):
        rates = rates.expand_dims("sector")  # a selected sector is still that sector alone
    named = {dim: labels for dim, labels in known.items() if dim in rates.dims}
    given, rates = rates, widened(rates, named, "tariff", 0.0)
    _warn_of_unnamed_locations(given, named)
    if not named.keys() >= set(PAIR):
        pairs = dict.fromkeys(PAIR, known["exporter"].to_numpy())
        abroad = xr.DataArray(~np.eye(len(known["exporter"]), dtype=bool), pairs, PAIR)
        rates = rates.drop_vars([dim for dim in PAIR if dim not in named], errors="ignore")
        rates = rates.where(abroad, 0.0)
    return rates
