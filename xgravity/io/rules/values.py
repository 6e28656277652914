"""The value of a rule or a parameter in TOML, in both directions.

A table is by label, unless it has one of the keys in `FORMS` and that key holds no rate.
"""

import hashlib
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xgravity.change.values import KEY_DIMS, Keyed, Table, Value, sweep
from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.io.rules.documents import require_known, typed
from xgravity.io.rules.names import Names, as_integers, as_label, kind_of

FORMS = ("array", "file", "sweep", "pairs")

_MOST_INLINE = 100  # numbers; a larger array is a variable of a netCDF file
_RATE = re.compile(r"\s*[+-]?[\d.,]+\s*%?\s*")

# It takes a value with the key "file" or "array", the rule's ``by``, and whether "25%" may stand
# in the file. It returns a stored array's numbers, or a dict, a Series or a Table.
FileReader = Callable[[Mapping[str, Any], str | None, bool], Any]


def form_of(given: Any) -> str | None:
    for form in FORMS if isinstance(given, dict) else ():
        held = given.get(form, 0)
        if not isinstance(held, int | float) and not _RATE.fullmatch(str(held)):
            return form
    return None


def read_value(
    given: Any, names: Names, read_file: FileReader, by: Any = None, takes_percent: bool = False
) -> Any:
    """Return what a constructor takes: a number, a dict, a Series, a DataArray or a Table."""
    if not isinstance(given, dict):
        return given
    if (form := form_of(given)) == "array":
        return _read_array(given, names, read_file)
    if form == "file":
        return read_file(given, by, takes_percent)
    if form == "sweep":
        require_known(given, ["sweep"])
        return _read_sweep(typed("sweep", given["sweep"], dict))
    if form == "pairs":
        words, values = _pairs(given)
        keys = [names.item(word, kind_of(by)) for word in words]
    else:
        keys, values = names.keys(list(given), by), list(given.values())
    _require_distinct(keys)
    inner = (read_value(value, names, read_file, None, takes_percent) for value in values)
    return dict(zip(keys, inner, strict=True))


def _pairs(given: dict[str, Any]) -> tuple[list[Any], list[Any]]:
    require_known(given, ["pairs"])
    pairs = typed("pairs", given["pairs"], list)
    for pair in pairs:
        if not isinstance(pair, list) or len(pair) != 2 or isinstance(pair[0], list | dict):
            raise InputError(
                "Each item of pairs must be a label and its value.",
                "Write it as pairs = [[2027, 0.5], [2032, 0]].",
            )
    return [as_label(label) for label, _ in pairs], [value for _, value in pairs]


def _require_distinct(keys: list[Any]) -> None:
    if len(set(keys)) < len(keys):
        twice = [key for key in dict.fromkeys(keys) if keys.count(key) > 1]
        raise InputError(f"It names {listing(twice)} twice.", "Keep one value for each.")


def _read_sweep(given: dict[str, Any]) -> xr.DataArray:
    keywords = dict(given)
    for dim, values in given.items():
        if form_of(values) == "pairs":
            labels, numbers = _pairs(values)
            _require_distinct(labels)
            keywords[dim] = dict(zip(labels, numbers, strict=True))
        elif isinstance(values, dict):
            keywords[dim] = dict(zip(as_integers(list(values)), values.values(), strict=True))
        elif any(isinstance(value, list | dict) for value in typed(dim, values, list)):
            raise InputError(f"The sweep of {dim} must list numbers or rates.")
    return sweep(**keywords)


def _read_array(given: dict[str, Any], names: Names, read_file: FileReader) -> Table:
    require_known(given, ["array", "dims", "labels", "file", "sparse", "origin"])
    labels = {
        dim: [names.label(word, kind_of(dim)) for word in typed(dim, words, list)]
        for dim, words in typed("labels", given.get("labels", {}), dict).items()
    }
    dims = typed("dims", given.get("dims", list(labels)), list)
    numbers = read_file(given, None, False) if isinstance(given["array"], str) else given["array"]
    try:
        coords = {dim: _as_coordinate(own) for dim, own in labels.items()}
        array = xr.DataArray(np.asarray(numbers), coords, dims)
    except (ValueError, TypeError):
        raise InputError(
            f"The array does not fit its dims, {listing(dims) or 'none'}, and their labels.",
            'Write it as { array = [[0.1, 0.2]], labels = { exporter = ["A"], importer = ["B", '
            '"C"] } }, with a level of brackets for each dim.',
        ) from None
    origin = typed("origin", given["origin"], str) if "origin" in given else None
    return Table(array, typed("sparse", given.get("sparse", False), bool), origin)


def _as_coordinate(labels: list[Any]) -> Any:
    """Keep each label's own type, where NumPy would turn numbers beside text into text."""
    return labels if len(set(map(type, labels))) == 1 else np.fromiter(labels, object)


class ValueWriter:
    """Write values, and collect the arrays that are too large for text in ``arrays``."""

    def __init__(self, file: str | None = None) -> None:
        self.arrays: dict[str, np.ndarray] = {}
        self._file = {} if file is None else {"file": file}

    def value(self, value: Value, key_of: Callable[[Any], Any] = lambda key: key) -> Any:
        if isinstance(value, Table):
            return self._table(value)
        if not isinstance(value, Keyed):
            return value
        return by_label([key_of(key) for key in value.keys], list(map(self.value, value.values)))

    def _table(self, table: Table) -> dict[str, Any]:
        labels = {str(dim): index.tolist() for dim, index in table.labels.items()}
        is_plain = not table.is_listed and not table.origin and not np.isnan(table.data).any()
        if is_plain and len(table.dims) == len(labels) == 1 and table.dims[0] not in KEY_DIMS:
            ((dim, own),), numbers = labels.items(), table.data.tolist()
            if len(numbers) <= _MOST_INLINE:
                is_own_label = repr(own) == repr(numbers)
                return {"sweep": {dim: numbers if is_own_label else by_label(own, numbers)}}
        form: dict[str, Any]
        if table.data.size <= _MOST_INLINE:
            form = {"array": table.data.tolist()}
        else:
            # Named by its numbers, so that a study file never finds others under that name.
            digest = hashlib.sha256(table.data.data)
            digest.update(repr(table.data.shape).encode())
            name = f"values_{digest.hexdigest()[:12]}"
            self.arrays[name] = table.data
            form = self._file | {"array": name}
        if list(labels) != list(table.dims):
            form["dims"] = list(table.dims)
        traits = {"labels": labels, "sparse": table.is_listed, "origin": table.origin}
        return form | {key: trait for key, trait in traits.items() if trait}


def by_label(keys: list[Any], values: list[Any]) -> dict[str, Any]:
    """Write a table by label, or pairs where a key would be read as something else."""
    if all(type(key) is str and key not in FORMS and not _RATE.fullmatch(key) for key in keys):
        return dict(zip(keys, values, strict=True))
    return {"pairs": [list(pair) for pair in zip(keys, values, strict=True)]}
