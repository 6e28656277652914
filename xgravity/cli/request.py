"""Turn the words of a command into flows, shocks and selections."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from xgravity import shocks
from xgravity.cli.words import label, narrow, number, split
from xgravity.errors import InputError
from xgravity.io.tables.read import read_flows, read_pairs
from xgravity.labelled.scenarios import scenarios


def read_request(
    data: Path,
    reader: dict[str, Any],
    value: str | None,
    duplicates: Any,
    relabel: list[str],
    years: list[str],
    partials: list[str],
    agreements: list[str],
    shifters: Mapping[str, list[str] | None],
) -> tuple[xr.DataArray, dict[str, Any]]:
    """The flows, and the shock arguments of `solve`."""
    renamed = dict(split("--relabel", entry, "usa=USA") for entry in relabel)
    reader = reader | {"relabel": {old: new or None for old, new in renamed.items()}}
    chosen = [f"year={year}" for year in years]
    flows = read_flows(data, value=value, duplicates=duplicates, **reader)
    if years and "year" not in flows.dims:
        raise InputError(f"--year is given, but {data} has no column known as the year.")
    if "scenario" in flows.dims and (partials or agreements):
        raise InputError(f"{data} has scenarios of its own. Export one of them, and solve that.")
    flows = narrow(flows, chosen)
    locations = flows.get_index("exporter")

    def located(word: str) -> Any:
        return label(word, locations)

    named: dict[str, Any] = {}
    if partials:
        repeats: Any = "equal" if duplicates == "sum" else "raise"
        columns = narrow(read_pairs(data, partials, fill=0, duplicates=repeats, **reader), chosen)
        named |= {column: columns[column] for column in partials}
    for entry in dict.fromkeys(agreements):
        listed, effect = split("--agreement", entry, "CAN,MEX,USA=0.5")
        members = [word.strip() for word in next(csv.reader([listed], skipinitialspace=True))]
        labels = [located(member) for member in members]
        name = "-".join(members)
        named[f"{name}={effect}" if name in named else name] = shocks.agreement(
            flows, labels, number("--agreement", effect)
        )

    arguments: dict[str, Any] = {"partial": scenarios(named).partial} if named else {}
    for name, entries in shifters.items():
        flag, ratios = f"--{name.replace('_', '-')}", {}
        for entry in entries or []:
            word, ratio = split(flag, entry, "CHN=1.1")
            if (key := located(word)) in ratios:
                raise InputError(f"{flag} names {word} twice. Give each location one ratio.")
            ratios[key] = number(flag, ratio)
        if ratios:
            arguments[name] = ratios
    return flows, arguments
