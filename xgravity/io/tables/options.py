"""What a user may say about a file."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from xgravity.errors import InputError
from xgravity.labelled.arguments import choice


@dataclass(frozen=True)
class Hints:
    """The readers' arguments that settle what a file leaves open. None means: find out."""

    exporter: Hashable | None = None
    importer: Hashable | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    rows: str | None = None
    relabel: Mapping[Any, Any] | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        if self.rows is not None:
            choice("rows", self.rows, ("exporter", "importer"))
        if not isinstance(self.relabel, Mapping | None):
            raise InputError(
                "relabel must be a dict from old labels to new, such as {'usa': 'USA'}."
            )
