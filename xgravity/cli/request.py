"""Turn the words of a command into flows, shocks and selections."""

import csv
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import xarray as xr

from xgravity import shocks
from xgravity.analysis.percent import select
from xgravity.errors import InputError
from xgravity.io.tables.read import read_flows, read_pairs
from xgravity.io.tables.table import as_text
from xgravity.labelled.scenarios import scenarios

_Labelled = TypeVar("_Labelled", xr.Dataset, xr.DataArray)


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
    renamed = dict(_split("--relabel", entry, "usa=USA") for entry in relabel)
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
        return _label(word, locations)

    named: dict[str, Any] = {}
    if partials:
        repeats: Any = "equal" if duplicates == "sum" else "raise"
        columns = narrow(read_pairs(data, partials, fill=0, duplicates=repeats, **reader), chosen)
        named |= {column: columns[column] for column in partials}
    for entry in dict.fromkeys(agreements):
        listed, effect = _split("--agreement", entry, "CAN,MEX,USA=0.5")
        members = [word.strip() for word in next(csv.reader([listed], skipinitialspace=True))]
        labels = [located(member) for member in members]
        name = "-".join(members)
        named[f"{name}={effect}" if name in named else name] = shocks.agreement(
            flows, labels, _number("--agreement", effect)
        )

    arguments: dict[str, Any] = {"partial": scenarios(named).partial} if named else {}
    for name, entries in shifters.items():
        flag, ratios = f"--{name.replace('_', '-')}", {}
        for entry in entries or []:
            word, ratio = _split(flag, entry, "CHN=1.1")
            if (label := located(word)) in ratios:
                raise InputError(f"{flag} names {word} twice. Give each location one ratio.")
            ratios[label] = _number(flag, ratio)
        if ratios:
            arguments[name] = ratios
    return flows, arguments


def narrow(labelled: _Labelled, choices: list[str]) -> _Labelled:
    """Keep the labels that entries such as ``year=1990`` name."""
    wanted: dict[str, dict[Any, None]] = defaultdict(dict)
    for entry in choices:
        dim, _, word = entry.partition("=")
        if not word:
            raise InputError(f"--select needs a dim and a label, such as psi=1.24, not {entry!r}.")
        known = pd.Index(labelled[dim].values.ravel() if dim in labelled.coords else [])
        wanted[dim][_label(word, known)] = None
    return select(labelled, {dim: list(labels) for dim, labels in wanted.items()})


def _label(word: str, labels: pd.Index) -> Any:
    """The label that a word spells, or else the word, for an error further on."""
    if labels.dtype.kind in "iuf":
        number = pd.to_numeric(word, errors="coerce")
        return labels[labels == number][0] if number in labels else word
    spellings = {as_text(label).removesuffix(" 00:00:00"): label for label in labels}
    return spellings.get(as_text(word), word)


def _split(flag: str, entry: str, example: str) -> tuple[str, str]:
    left, _, right = entry.rpartition("=")
    if not left.strip():
        raise InputError(f"{flag} must look like {example}, not {entry!r}.")
    return left.strip(), right.strip()


def _number(flag: str, word: str) -> float:
    try:
        if word.lower() != "nan":
            return float(word)
    except ValueError:
        pass
    raise InputError(f"{flag} needs a number after '=', such as 0.5, not {word!r}.")
