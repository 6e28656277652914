"""Spare a call the checks of data that the call before it found sound.

Policies are tried one after another on the same data, and checking small data takes longer than
solving. Arrays can be changed in place, so a private copy is checked and kept, and its outcome is
used again only for data that equal it bit for bit.
"""

from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xgravity.inputs.notices import Checks
from xgravity.labelled.execution.grid import Field, Grid
from xgravity.labelled.execution.options import Options
from xgravity.labelled.models.base import Model
from xgravity.labelled.results import checksum
from xgravity.models.batch import IdleWorkspace

_MOST_BYTES = 8 << 20  # of the data; what the checks make of them may take twice as much


class Measured(NamedTuple):
    outcomes: dict[str, Field]  # of `Model.measure`
    sums: Field  # for the checksum
    idle: IdleWorkspace | None = None  # for `solve_stack`, if these are kept


class _Kept(NamedTuple):
    context: tuple[Any, ...]  # all that the checks read beside the values
    fields: Mapping[str, Field]
    measured: Measured


_last: _Kept | None = None


def measure(
    model: Model,
    grid: Grid,
    inputs: Mapping[str, xr.DataArray],
    fields: Mapping[str, Field],
    options: Options,
    checks: Checks,
) -> Measured:
    """Check and sum the ``fields``, which are the data and the parameters among the ``inputs``."""
    global _last

    def afresh(own: Mapping[str, Field]) -> Measured:
        outcomes = model.measure(grid, own, options, checks)
        return Measured(outcomes, checksum.sums(model, grid, inputs, own))

    arrays = [field.data for field in fields.values()]
    is_plain = all(type(array) is np.ndarray and array.itemsize <= 8 for array in arrays)
    if not is_plain or sum(array.nbytes for array in arrays) > _MOST_BYTES:
        _last = None
        return afresh(fields)

    context = (
        *(model.name, grid.dims, options.errors, options.reference, options.is_rebase),
        [(name, inputs[name].dims, field.data.dtype) for name, field in fields.items()],
        [str(labels.tolist()) for labels in model.labels.values()],  # As text, 1 is not 1.0.
        inputs["flows"].get_index("importer").tolist(),  # Plain flows may list them in any order.
    )
    last = _last  # Another thread may replace it.
    if last and last.context == context and all(map(_is_same, arrays, last.fields.values())):
        return last.measured
    _last = None
    copies = {name: field._replace(data=field.data.copy("K")) for name, field in fields.items()}
    measured = afresh(copies)
    if checks.notices.any_given:  # The next call must warn too.
        return measured
    if _bytes_in(measured.outcomes) > 2 * _MOST_BYTES:  # Draws can make much of few data.
        return measured
    outcomes = {name: one._replace(is_kept=True) for name, one in measured.outcomes.items()}
    measured = Measured(outcomes, measured.sums._replace(is_kept=True), IdleWorkspace())
    _last = _Kept(context, copies, measured)
    return measured


def _is_same(values: np.ndarray, kept: Field) -> bool:
    bits = f"u{values.itemsize}"  # so that NaN equals NaN
    return values.shape == kept.data.shape and bool(
        (values.view(bits) == kept.data.view(bits)).all()
    )


def _bytes_in(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    if is_dataclass(value):
        value = vars(value)
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else ()
    return sum(map(_bytes_in, parts))
