"""How to solve."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

from xgravity.errors import InputError
from xgravity.inputs import arguments
from xgravity.models.batch import METHODS, Settings
from xgravity.models.deficits import Deficits
from xgravity.models.search import DEFAULT_MAX_ITER


@dataclass(frozen=True)
class Options:
    """The options of `solve`, and what `conditional` and `rebase` add to them."""

    deficits: str = "constant"
    bilateral: bool = True
    domestic_shocks: bool = False
    errors: str = "raise"
    method: str = "auto"
    tol: float = 1e-12
    max_iter: int | None = None
    threads: int | None = None
    reference: Any = None  # if given, income and expenditure are held fixed
    is_rebase: bool = False  # if so, the data need not be an equilibrium

    def __post_init__(self) -> None:
        arguments.choice("deficits", self.deficits, [name.lower() for name in Deficits.__members__])
        arguments.choice("errors", self.errors, ("raise", "flag"))
        arguments.choice("method", self.method, METHODS)
        if not isinstance(self.tol, Real) or not 0 < self.tol < 1:
            raise InputError(f"tol must be between 0 and 1, such as 1e-12, not {self.tol!r}.")
        for name in ("max_iter", "threads"):
            if getattr(self, name) is not None:
                arguments.positive_integer(name, getattr(self, name))

    @property
    def treatment(self) -> int:
        return Deficits[self.deficits.upper()].value

    def settings(self, is_lazy: bool) -> Settings:
        return Settings(
            method=self.method,
            tol=float(self.tol),
            max_iter=int(self.max_iter or DEFAULT_MAX_ITER),
            bilateral=bool(self.bilateral),
            stop_at_failure=self.errors == "raise",
            threads=0 if is_lazy else self.threads and int(self.threads),
        )
