"""What a user may say about a file."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import pandas as pd

from xgravity.errors import InputError
from xgravity.inputs.arguments import choice

Where: TypeAlias = str | Mapping[Any, Any]
Relabel: TypeAlias = Mapping[Any, Any] | pd.Series


@dataclass(frozen=True)
class Hints:
    """The readers' arguments that settle what a file leaves open. None means: find out."""

    exporter: Hashable | None = None
    importer: Hashable | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    rows: str | None = None
    relabel: Relabel | None = None
    sector: Hashable | None = None
    where: Where | None = None
    finds_sector: Literal["sector", "sector-like"] | None = None  # titles that become that dim
    symmetric: bool = False  # if so, the pair's columns need not say which way goods go

    def __post_init__(self) -> None:
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        if self.rows is not None:
            choice("rows", self.rows, ("exporter", "importer"))
        if not isinstance(self.relabel, Mapping | pd.Series | None):
            raise InputError(
                "relabel must be a dict or a Series from old labels to new, such as {'usa': 'USA'}."
            )
        if not isinstance(self.where, Mapping | str | None):
            raise InputError(
                "where must be a dict such as {'year': [2019, 2020]}, or a query such as "
                "'year >= 2019'."
            )
